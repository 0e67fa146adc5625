"""Which echoes to expect in a room, from those that were heard when it was measured."""

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.paths import MAX_ORDER, trace_paths
from roomgeom.location.site import Site
from roomgeom.result import Room
from roomgeom.walls.score.matching import AUDIBLE_BY_ORDER

SAME_PLACE = 0.3  # m: a source this near to the known one is likely the same, aimed the same way
ELSEWHERE = 0.03  # what a channel of another source counts for beside it
PRIOR_CHANNELS = 2.0  # what the usual audibility of an order counts for
DETECTION = 0.75  # the share of an audible image's paths that leave a peak
MOST_CHANNELS = 200


def audibility(site: Site, room: Room) -> Floats | None:
    """The probability that each image of the site's anchor is audible, by its label in `Paths`.

    None if the room lists no echoes of higher order.
    """
    heard = {(echo.source, echo.microphone, echo.walls) for echo in room.echoes}
    channels = sorted({(source, microphone) for source, microphone, walls in heard if walls[1:]})
    if not channels:
        return None
    distances = np.linalg.norm(room.sources - site.origin - site.anchor, axis=1)
    near = site.anchor_is_source & (distances < SAME_PLACE)
    worth = np.where(near | ~near.any(), 1.0, ELSEWHERE)
    # Other sources are aimed elsewhere, so together they say no more than a few channels do.
    worth *= 1.0 if near.any() else min(1.0, 10 / len(channels))

    labels = (len(site.layout) + 1) ** MAX_ORDER
    hits, tries, usual = np.zeros(labels), np.zeros(labels), np.full(labels, AUDIBLE_BY_ORDER[-1])
    for source, microphone in channels[:: -(-len(channels) // MOST_CHANNELS)]:
        step = 1 if site.anchor_is_source else -1
        ends = np.array([room.sources[source], room.microphones[microphone]])[::step] - site.origin
        paths = trace_paths(site.layout, ends[:1], ends[1:], MAX_ORDER)
        ways = [tuple(walls[walls >= 0][::step].tolist()) for walls in paths.walls]
        found = np.array([(source, microphone, walls) in heard for walls in ways])
        hits[paths.images] += worth[source] * found
        tries[paths.images] += worth[source]
        usual[paths.images] = AUDIBLE_BY_ORDER[paths.orders]
    rates = (hits / DETECTION + PRIOR_CHANNELS * usual) / (tries + PRIOR_CHANNELS)
    return np.clip(rates, 0.02, 0.95)
