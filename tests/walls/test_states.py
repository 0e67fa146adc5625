"""The chain of an image's states, against the sum over every sequence of them."""

from itertools import product

import numpy as np
import pytest

from roomgeom.walls.constants import EchoConstants
from roomgeom.walls.score.states import state_table, sum_over_states, work_space

STATES = state_table(EchoConstants())


def summed(ratios, persistence):
    heard, tight = np.zeros((2, len(ratios)))
    tested, work = np.ones(len(ratios)), work_space(len(ratios))
    return sum_over_states(STATES, ratios, tested, persistence, work, heard, tight), heard


@pytest.mark.parametrize("seed", range(3))
def test_the_recursions_equal_the_sum_over_all_sequences(seed):
    rng = np.random.default_rng(seed)
    ratios, persistence = rng.exponential(3, (4, 4)), np.r_[0, rng.random(3)]
    hits = ratios @ STATES.mixing.T
    total, heard = 0.0, np.zeros(4)
    for sequence in map(np.array, product(range(len(STATES.odds)), repeat=4)):
        stays = persistence * (sequence == np.roll(sequence, 1))
        emissions = STATES.missed[sequence] + hits[range(4), sequence]
        weight = np.prod((stays + (1 - persistence) * STATES.odds[sequence]) * emissions)
        total, heard = total + weight, heard + weight * hits[range(4), sequence] / emissions
    found, found_heard = summed(ratios, persistence)
    assert found == pytest.approx(np.log(total))
    np.testing.assert_allclose(found_heard, heard / total)


def test_an_echo_heard_along_one_stretch_counts_for_more_than_one_heard_here_and_there():
    stretch, scattered = np.zeros((2, 30, 4))
    stretch[10:18], scattered[::4] = [15, 2, 30, 4], [15, 2, 30, 4]
    together, apart = (summed(ratios, np.full(30, 0.9))[0] for ratios in (stretch, scattered))
    assert together > 10 and together > apart + 4
