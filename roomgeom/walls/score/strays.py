"""How well something other than a wall could imitate an image, which caps the image's evidence."""

import numpy as np

from roomgeom.arrays import Floats, Integers, norms
from roomgeom.echoes.peaks import TAIL_WIDTH
from roomgeom.geometry.paths import Paths
from roomgeom.walls.model import Model
from roomgeom.walls.observations import Observations

# The equipment rings for so many metres, and is then less likely to by so many nats a metre.
LONGEST_RINGING, RINGING_DECAY = 1.0, 10.0
RINGING_ANGLE = np.radians(20.0)  # from the direct sound, at a microphone that hears directions


def odds_against_strays(
    observations: Observations, model: Model, paths: Paths, bounds: Integers, sigmas: Floats
) -> Floats:
    """(images, 2): the log odds that furniture, and that the equipment, echoes in no such way.

    Furniture must put an image in that very direction. The source's ringing, and the stands,
    follow the direct sound alike at all microphones. `sigmas` are the paths' errors.
    """
    leads, counts = bounds[:-1], bounds[1:] - bounds[:-1]
    odds = np.full((len(leads), 2), np.inf)
    spokes = model.sources[paths.sources] - model.microphones[paths.microphones]
    distances = norms(spokes)
    delays = paths.lengths - distances
    late = RINGING_DECAY * np.maximum(delays[leads] - LONGEST_RINGING, 0)
    if observations.peaks.has_directions:
        cosines = np.sum(spokes * paths.directions, axis=1) / distances
        odds[:, 1] = np.where(cosines[leads] > np.cos(RINGING_ANGLE), late, np.inf)
    elif len(model.microphones) > 1 and len(leads):
        squares = np.add.reduceat(delays**2, leads) - np.add.reduceat(delays, leads) ** 2 / counts
        unlike = np.maximum(squares / (TAIL_WIDTH * sigmas[leads]) ** 2 - counts, 0) / 2
        odds[:, 0], odds[:, 1] = observations.log_directions(sigmas[leads]), late + unlike
    odds[paths.orders[leads] == 0] = np.inf
    return odds
