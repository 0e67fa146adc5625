import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import pdist

from roomgeom import edm
from roomgeom.edm.matching import match_in_order
from roomgeom.errors import InputError

seeds = st.integers(0, 10_000)


def distances(positions):
    return np.sort(pdist(np.reshape(positions, (-1, 1))))


def error(found, truth):
    truth = np.sort(truth) - np.min(truth)
    return min(np.abs(found - image).max() for image in (truth, truth[-1] - truth[::-1]))


@given(seeds, st.integers(1, 25), st.sampled_from([1e-9, 1, 1e6]))
def test_random_points_come_back(seed, count, scale):
    rng = np.random.default_rng(seed)
    truth = scale * rng.random(count)
    assert error(edm.turnpike(rng.permutation(distances(truth)).tolist()), truth) <= 1e-9 * scale


@pytest.mark.filterwarnings("ignore::roomgeom.edm.UndeterminedWarning")
@given(st.lists(st.integers(0, 15), min_size=2, max_size=12))
def test_repeated_distances_and_coincident_points(truth):
    assert np.allclose(distances(edm.turnpike(distances(truth), tolerance=0)), distances(truth))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("kind", ["scattered", "grid"])
def test_noisy_distances(kind, seed):
    rng = np.random.default_rng(seed)
    truth = rng.random(14) if kind == "scattered" else rng.permutation(40)[:14] / 40
    noisy = np.abs(distances(truth) + rng.uniform(-1e-3, 1e-3, 91))
    assert error(edm.turnpike(noisy, tolerance=1e-3), truth) < 2e-3


def test_a_set_and_its_mirror_image_give_one_answer():
    assert edm.turnpike(distances([0, 6, 9, 10])).tolist() == [0, 1, 4, 10]


def test_two_sets_with_the_same_distances_are_reported():
    with pytest.warns(edm.UndeterminedWarning, match="have these distances too"):
        found = edm.turnpike(distances([0, 1, 4, 10, 12, 17]))
    assert found.tolist() in ([0, 1, 4, 10, 12, 17], [0, 1, 8, 11, 13, 17])


@given(seeds)
def test_matching_is_as_good_as_the_hungarian_method(seed):
    rng = np.random.default_rng(seed)
    wanted, available = np.sort(rng.random(8)), np.sort(rng.random(12))
    costs = np.subtract.outer(wanted, available) ** 2
    matched = match_in_order(wanted, available, 1.0)
    assert len(set(matched)) == 8
    assert np.isclose(costs[range(8), matched].sum(), costs[linear_sum_assignment(costs)].sum())


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("equal", "noise"), [(False, 0), (True, 0), (False, 1e-3)])
def test_spikes_come_back_from_fourier_magnitudes(seed, equal, noise):
    rng, signal = np.random.default_rng(seed), np.zeros(64)  # so short that lags collide
    signal[rng.permutation(64)[:7]] = 1 if equal else rng.uniform(1, 2, 7) * rng.choice([-1, 1], 7)
    magnitudes = rng.normal(np.abs(np.fft.fft(signal, 128)), noise)
    found = np.trim_zeros(edm.sparse_phase_retrieval(magnitudes, tolerance=noise or 1e-6), "b")
    images = [sign * np.trim_zeros(signal)[::way] for sign in (1, -1) for way in (1, -1)]
    assert any(np.allclose(found, image, atol=1e-6 + 10 * noise) for image in images)


def test_one_spike_and_none():
    assert np.allclose(edm.sparse_phase_retrieval([2, 2, 2, 2]), [2, 0, 0, 0])
    assert not edm.sparse_phase_retrieval([0, 0]).any()


@pytest.mark.parametrize(
    ("call", "values", "options", "message"),
    [
        (edm.turnpike, [1, 2, 3, 4], {}, "3 points have 3 and 4 have 6"),
        (edm.turnpike, [[1, 2, 3]], {}, "flat list"),
        (edm.turnpike, [1, -2, 3], {}, "none negative"),
        (edm.turnpike, [1, np.nan, 3], {}, "finite"),
        (edm.turnpike, [1, 2, 3], {"tolerance": -1}, "zero or more"),
        (edm.turnpike, [1, 1, 1], {}, "Found no points"),
        (edm.sparse_phase_retrieval, [[1, 2]], {}, "flat list"),
        (edm.sparse_phase_retrieval, [1, 2], {"tolerance": 0}, "between 0 and 1"),
        (edm.sparse_phase_retrieval, [9, 1, 5, 2], {}, "not symmetric"),
        # The autocorrelation has lags 4 and 1, but no 3 to go with them.
        (edm.sparse_phase_retrieval, np.fft.hfft([9, 1, 0, 0, 1, 0]) ** 0.5, {}, "no sparse real"),
    ],
)
def test_unusable_input_is_explained(call, values, options, message):
    with pytest.raises(InputError, match=message):
        call(values, **options)
