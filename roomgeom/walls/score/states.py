"""How well one image is heard from place to place, as a hidden Markov chain.

Across a small array an image is in one state. Across a wide one, or along a walk, the beam and the
shadows change, so a wall may echo clearly at some places and not at all at others. The recursions
are the scaled forward and backward ones of Rabiner, Proceedings of the IEEE, 1989.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.peaks import TAIL_SHARE, TAIL_WIDTH
from roomgeom.numerics.compiled import kernel
from roomgeom.walls.constants import EchoConstants

# In the order of `EchoConstants.state_odds`.
IS_ROUGH = np.array([False, False, True, False, True, False])
IS_LOUD = np.array([False, False, False, True, True, False])
STATE_COUNT = len(IS_LOUD)
# The columns of a table of ratios: for the core and the tail of the timing error, of any peak and
# of a loud one.
CORE, TAIL, LOUD_CORE, LOUD_TAIL = range(4)


class States(NamedTuple):
    """For each state: its probability, that of leaving no peak, and the weight of each ratio."""

    odds: Floats
    missed: Floats
    mixing: Floats


@lru_cache(maxsize=4)
def state_table(constants: EchoConstants) -> States:
    """The states as the kernel needs them."""
    odds, detection = np.array(constants.state_odds), np.array(constants.state_detection)
    errors = np.where(IS_ROUGH[:, None], [0.0, 1 / TAIL_SHARE], 1.0) * detection[:, None]
    mixing = np.hstack([errors * ~IS_LOUD[:, None], errors * IS_LOUD[:, None]])
    return States(odds / odds.sum(), 1 - detection, mixing)


@kernel
def sum_over_states(
    states: States, ratios: Floats, tested: Floats, persistence: Floats, work: Floats,
    heard: Floats, tight: Floats,
) -> float:  # fmt: skip
    """The log likelihood ratio of one audible image, from the (paths, 4) `ratios` of its paths.

    `persistence` is the probability that each path keeps the state of the one before. Also writes
    the probability that each path's peak is its echo, and what its error counts for in a fit.
    """
    odds, missed, mixing = states
    count, total, product = len(ratios), 0.0, 1.0
    for path in range(count):
        stay, norm = persistence[path] if path else 0.0, 0.0
        for state in range(STATE_COUNT):
            emission = 1.0
            if tested[path] > 0:
                emission = missed[state]
                for column in range(4):
                    emission += mixing[state, column] * ratios[path, column]
            before = (1 - stay) * odds[state] + (stay * work[path - 1, 0, state] if path else 0.0)
            work[path, 0, state], work[path, 1, state] = before * emission, emission
            norm += before * emission
        for state in range(STATE_COUNT):
            work[path, 0, state] /= norm
        work[path, 2, 0] = norm
        product *= norm
        if not 1e-100 < product < 1e100:
            total, product = total + np.log(product), 1.0

    backward = work[-1, 0]
    backward[:] = 1.0
    for path in range(count - 1, -1, -1):
        core = tail = redrawn = 0.0
        for state in range(STATE_COUNT):
            share = work[path, 0, state] * backward[state] / work[path, 1, state]
            core += share * mixing[state, CORE] * ratios[path, CORE]
            core += share * mixing[state, LOUD_CORE] * ratios[path, LOUD_CORE]
            tail += share * mixing[state, TAIL] * ratios[path, TAIL]
            tail += share * mixing[state, LOUD_TAIL] * ratios[path, LOUD_TAIL]
            backward[state] *= work[path, 1, state] / work[path, 2, 0]
            redrawn += odds[state] * backward[state]
        if tested[path] > 0:
            heard[path], tight[path] = core + tail, core + tail / TAIL_WIDTH**2
        for state in range(STATE_COUNT):
            backward[state] += (1 - persistence[path]) * (redrawn - backward[state])
    return float(total + np.log(product))


@kernel
def work_space(paths: int) -> Floats:
    """Room for `sum_over_states` to work in, for images of up to so many paths."""
    return np.empty((paths + 1, 3, STATE_COUNT))
