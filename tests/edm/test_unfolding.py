import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

from roomgeom import edm
from roomgeom.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::roomgeom.edm.UndeterminedWarning")


def sets(rows, columns, dim=3, seed=0):
    return np.split(np.random.default_rng(seed).random((rows + columns, dim)), [rows])


def cross(rows, columns):
    return cdist(rows, columns, "sqeuclidean")


def error(found, truth):
    assert [len(points) for points in found] == [len(points) for points in truth]
    true = pdist(np.vstack(truth))
    return np.abs(pdist(np.vstack(found)) - true).max() / true.max()


@pytest.mark.parametrize("method", ["auto", "closed_form"])
@given(st.integers(0, 10_000), st.integers(1, 4), st.sampled_from([1e-3, 1e3]), st.booleans())
def test_exact_distances_unfold_in_any_dimension(method, seed, dim, scale, swapped):
    truth = [scale * points for points in sets(20, dim + 2, dim, seed)][:: -1 if swapped else 1]
    assert error(edm.unfold(cross(*truth).tolist(), dim, method=method), truth) < 1e-6


@pytest.mark.parametrize("method", ["sdr", "descent"])
def test_unfolding_by_completion(method):
    truth = sets(14, 12)
    assert error(edm.unfold(cross(*truth), method=method), truth) < 1e-3


def test_too_few_points_for_the_closed_form():
    truth = sets(7, 6)
    assert error(edm.unfold(cross(*truth)), truth) < 1e-6


def test_microphones_on_a_sphere_defeat_the_closed_form_but_not_auto():
    rows, columns = sets(20, 6)
    truth = (rows - 0.5) / np.linalg.norm(rows - 0.5, axis=1, keepdims=True), 4 * columns - 2
    assert error(edm.unfold(cross(*truth)), truth) < 1e-6
    with pytest.warns(edm.UndeterminedWarning, match="stopped far from"):
        edm.unfold(cross(*truth), method="closed_form")


def test_gaps_noise_and_weights():
    rng, truth = np.random.default_rng(0), sets(20, 10)
    lengths, weights = rng.normal(cdist(*truth), 1e-3), np.ones((20, 10))
    lengths[rng.random(lengths.shape) < 0.15] = np.nan
    lengths[3, 4], weights[3, 4] = 9, 0
    assert error(edm.unfold(lengths**2, weights=weights), truth) < 0.01


def test_sets_that_share_a_plane_are_determined():
    truth = sets(15, 6, dim=2)
    assert error(edm.unfold(cross(*truth), 3), truth) < 1e-6


def test_three_sources_are_too_few():
    with pytest.warns(edm.UndeterminedWarning, match="row 0, .* and 14 more"):
        edm.unfold(cross(*sets(20, 3)))


def test_sources_in_one_plane_leave_mirror_images():
    rows, columns = sets(15, 8)
    columns[:, 2] = 0.5
    with pytest.warns(edm.UndeterminedWarning, match="mirror image"):
        edm.unfold(cross(rows, columns))


def test_a_small_cluster_of_sources_magnifies_noise():
    rows, columns = sets(20, 8)
    lengths = np.random.default_rng(0).normal(cdist(rows, 0.5 + 0.06 * columns), 1e-3)
    with pytest.warns(edm.UndeterminedWarning, match="Poorly determined"):
        edm.unfold(lengths**2)


def test_measured_distances_give_the_surveyed_microphones(measured):
    folder = measured / "calibration" / "lund"
    truth = np.genfromtxt(folder / "true_mics.csv", delimiter=",")[-12:, -3:]
    microphones, _ = edm.unfold(np.loadtxt(folder / "distances.csv", delimiter=",") ** 2)
    assert np.sqrt(np.mean(np.sum((edm.align(microphones, truth) - truth) ** 2, axis=1))) < 0.08


@pytest.mark.parametrize(
    ("squared", "options", "message"),
    [
        ([[1, -1]], {}, r"squared_cross\[0, 1\] is negative"),
        ([[1, 1], [np.nan, np.nan]], {}, "disconnected.*row 1"),
        ([[1, 1]], {"method": "best"}, "closed_form"),
        ([[1, 1]], {"weights": [[1]]}, r"shape \(1, 2\)"),
        ([[1, np.nan]], {"method": "closed_form"}, "neither gaps nor weights"),
        (np.ones((9, 9)), {"method": "closed_form"}, "10 points in one set and 4"),
    ],
)
def test_unusable_input_is_explained(squared, options, message):
    with pytest.raises(InputError, match=message):
        edm.unfold(squared, **options)
