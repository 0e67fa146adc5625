"""How high rooms are, and how high people put microphones and loudspeakers in them.

Floor and ceiling are given as metres below and above the array. NaN is one that was not heard.
"""

import numpy as np

from roomgeom.arrays import Floats

# Usual heights in metres, each with its spread. A room's is wider upwards than downwards.
STAND, TABLE, SOURCE_HEIGHT, ROOM_HEIGHT = (1.4, 0.35), (0.75, 0.08), (1.35, 0.7), (2.65, 0.15, 0.7)
HIGHEST_STAND, USUAL_WIDTH = 1.75, 5.5
LEVEL_WITH_ARRAY = (
    0.1,
    1.5,
)  # m, and the nats for sources that were set so near the array's height
CLOSE_TO_SURFACE = (0.35, 5.0)  # m, and the nats against sources so near to floor or ceiling
ON_SURFACE = 0.06  # m: an array this near to floor or ceiling lies on it, and stands on nothing
TABLE_PENALTY = 1.5  # nats, against a stand at its most usual height
LOWEST_CEILING, CRAMPED_PENALTY = 2.15, 40.0  # m, and nats for each metre less: people must stand
PRIOR_WEIGHT = 2.0  # the evidence overstates itself by about this much, so the prior does too


def standing_penalty(floor: Floats | float, source: Floats | float) -> Floats:
    """The log odds against sources that are so high above the array."""
    usual, spread = SOURCE_HEIGHT
    unheard = _unusual((STAND[0] + source - usual) / np.hypot(spread, STAND[1])) - _unusual(0.0)
    standing = np.where(np.isnan(floor), unheard, _unusual((floor + source - usual) / spread))
    near, gain = LEVEL_WITH_ARRAY
    return np.asarray(standing - gain * np.exp(-0.5 * np.square(source / near)))


def clearance_penalty(floor: float, ceiling: float, source: float) -> float:
    """The log odds against sources that stand right by the floor or the ceiling."""
    gap, penalty = CLOSE_TO_SURFACE
    clearance = np.fmin(np.fmin(floor + source, ceiling - source), np.inf)
    return float(penalty * np.exp(-((max(clearance, 0.0) / gap) ** 2)))


def height_penalty(floor: Floats | float, ceiling: Floats | float, width: float = 0.0) -> Floats:
    """The log odds against the room's height, and against the array's height in it.

    A room that is known to be wide may well be tall.
    """
    usual, lower, higher = ROOM_HEIGHT
    higher *= max(width / USUAL_WIDTH, 1.0) ** 2
    hangs = np.less(ceiling, ON_SURFACE)
    height = ceiling + np.where(np.isnan(floor), np.where(hangs, usual, STAND[0]), floor)
    spreads = np.where(height < usual, np.where(np.isnan(floor), STAND[1], lower), higher)
    cramped = np.nan_to_num(np.clip((LOWEST_CEILING - ceiling - floor) * CRAMPED_PENALTY, 0, 20))

    # People keep microphones clear of floor and ceiling, as far as their stands reach.
    stand = np.where(np.isnan(ceiling), STAND[0], np.minimum(height / 2, HIGHEST_STAND))
    on_stand = _unusual((floor - stand) / STAND[1])
    on_table = _unusual((floor - TABLE[0]) / TABLE[1]) + TABLE_PENALTY
    array = np.where(hangs | np.less(floor, ON_SURFACE), 0.0, np.minimum(on_stand, on_table))
    return np.asarray(array + _unusual((height - usual) / spreads) + cramped)


def _unusual(misfit: Floats | float) -> Floats:
    """Student's t with four degrees of freedom, against a flat prior of about twice its width."""
    penalty = PRIOR_WEIGHT * (2.5 * np.log1p(np.square(misfit) / 4) - 0.5)
    return np.where(np.isnan(penalty), 0.0, penalty)
