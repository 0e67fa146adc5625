import numpy as np
import pytest

from roomgeom.echoes.curves import tabulate
from roomgeom.echoes.peaks import independence, weigh_peaks
from roomgeom.measurement import Arrivals


@pytest.mark.parametrize("count", [100, 400])
def test_chance_peaks_give_a_likelihood_ratio_of_one_on_average(count):
    rng = np.random.default_rng(0)
    take = Arrivals((np.sort(rng.uniform(0, 30, count)),), (rng.rayleigh(size=count),))
    peaks = weigh_peaks([take], speed=1)
    curves = tabulate(peaks, np.array([0]), sigma=0.002, step=0.001, detection=0.8, longest=99)
    assert np.exp(curves.values).mean() == pytest.approx(1, abs=0.12)


def test_a_lone_weak_peak_outweighs_a_crowded_strong_one():
    seconds = np.r_[0, np.linspace(3, 5, 21), 20]
    weights = weigh_peaks([Arrivals((seconds,), (np.r_[np.ones(22), 0.05],))], speed=1).weights
    assert weights[-1] > 10 * weights[11]


def test_microphones_at_one_place_are_one_witness():
    points = np.array([[0.0, 0, 0], [0, 0, 0], [0, 0, 0], [2, 0, 0]])
    np.testing.assert_allclose(independence(points, 0.001), [1 / 3, 1 / 3, 1 / 3, 1], atol=0.01)
