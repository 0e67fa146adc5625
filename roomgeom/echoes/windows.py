"""Find the window that an editor put on a response, by fitting one to its decay.

The levels are taken to be a room's, which fall ever more slowly, plus those of a raised cosine.
Its last steep fall shows where it ends, and the bend before that how early it starts.
"""

from itertools import product

import numpy as np

from roomgeom.arrays import Floats

POINTS, KNOTS = 60, 20  # to which the levels are averaged, and at which a room's slope may ease
ENDS = (1.0, 1.02, 1.05, 1.1, 1.17, 1.25)  # of the sound, whose end may be cut or rounded away
# The share of a window over which it falls: a fade's or a Tukey window's, and half a Hann window's.
# Those between cannot be told from either.
TAPERS = (0.05, 0.12, 0.25, 0.37, 1.0)
FITTED = 0.96  # of the sound: the rest hangs too much on the very sample at which the window ends
LEAST_SCATTER_DB = 0.1  # no room follows a formula better
FADED_DB = 2.0  # under any room's levels at the end; a sound that builds up bends only the start
READ_DB = 30.0  # the fall over which decay times are read
HARMFUL = 0.05  # of that fall: a window that adds more shortens them by as much


def window_score(levels: Floats, lead: int) -> float:
    """By how many standard errors a window that shortens the decay fits better than any other.

    `levels` are decibels at equal steps, from `lead` steps after the onset to the last sound.
    """
    size = int(FITTED * len(levels)) // POINTS
    if not size:
        return 0.0
    count = int(FITTED * len(levels)) // size
    times = (lead + np.arange(count * size)) / (lead + len(levels))

    def averaged(values: Floats) -> Floats:
        return np.asarray(values[: count * size].reshape(count, size).mean(axis=1))

    heard = averaged(levels)
    room, harmless = _room_fit(heard)
    if room[-1] - heard[-1] < FADED_DB:
        return 0.0
    harmful = np.inf
    for end, taper in product(ENDS, TAPERS):
        phases = np.maximum(1 - (1 - times / end) / taper, 0)
        window = averaged(40 * np.log10(np.cos(np.pi / 2 * phases)))
        room, misfit = _room_fit(heard - window)
        is_read = room[0] - room < READ_DB
        if not is_read.all() and -window[is_read][-1] > HARMFUL * READ_DB:
            harmful = min(harmful, misfit)
        else:
            harmless = min(harmless, misfit)
    if harmful >= harmless:
        return 0.0
    variance = harmful / (count - KNOTS / 3)  # at about a third of the knots, the slope changes
    return float(np.sqrt((harmless - harmful) / max(variance, LEAST_SCATTER_DB**2)))


def _room_fit(levels: Floats) -> tuple[Floats, float]:
    """The nearest levels that fall ever more slowly, and their squared misfit."""
    from scipy.optimize import nnls

    times, knots = np.linspace(0, 1, len(levels)), np.linspace(0, 1, KNOTS + 1)[1:]
    ramps = np.maximum(knots - times[:, None], 0)
    ramps -= ramps.mean(axis=0)
    weights, residual = nnls(ramps, levels - levels.mean())
    return ramps @ weights + levels.mean(), float(residual**2)
