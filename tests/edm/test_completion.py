import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist, squareform

from roomgeom import edm
from roomgeom.edm import rigidity
from roomgeom.edm.descent import _lowest_root
from roomgeom.errors import InputError, RoomgeomError

METHODS = ["auto", "rank", "optspace", "descent", "sdr"]


def measure(points, *, gaps=0, noise=0.0, seed=0):
    rng = np.random.default_rng(seed)
    lengths = pdist(points)
    lengths += rng.normal(0, noise, len(lengths))
    lengths[rng.permutation(len(lengths))[:gaps]] = np.nan
    return squareform(lengths**2, checks=False)


def only(points, pairs):
    squared, full = np.full((len(points),) * 2, np.nan), measure(points)
    for pair in pairs:
        squared[pair] = full[pair]
    return squared


def error(result, points):
    return np.linalg.norm(result.edm - measure(points)) / np.linalg.norm(measure(points))


def cloud(count, dim, seed=1):
    return np.random.default_rng(seed).random((count, dim))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("dim", "scale"), [(1, 1e-3), (2, 1e6), (4, 1.0)])
def test_every_method_fills_gaps_at_any_scale(method, dim, scale):
    points = scale * cloud(24, dim)
    squared = measure(points, gaps=25)
    before = squared.copy()
    result = edm.complete(squared, dim, method=method)
    assert error(result, points) < 1e-4
    assert result.converged and result.determined and result.warnings == ()
    assert np.allclose(result.edm, measure(result.points), atol=1e-12 * scale**2)
    assert np.array_equal(squared, before, equal_nan=True)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_denoises(method):
    points = cloud(25, 2)
    squared = measure(points, noise=0.01)
    result = edm.complete(squared, 2, method=method)
    assert np.linalg.norm(result.edm - measure(points)) < np.linalg.norm(squared - measure(points))
    assert result.stress == pytest.approx(edm.stress(result.points, squared))
    assert result.warnings == ()


@pytest.mark.parametrize("method", METHODS)
def test_zero_is_a_distance(method):
    points = cloud(16, 2)[[*range(16), 0, 0, 5]]
    assert error(edm.complete(measure(points, gaps=15), 2, method=method), points) < 1e-3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("points", [[[0]], [[0], [3]], [[1], [1], [1]], [[0, 0], [3, 0], [0, 4]]])
def test_a_handful_of_points(method, points):
    result = edm.complete(edm.edm_from_points(points).tolist(), 3, method=method)
    assert result.points.shape == (len(points), 3) and result.determined
    assert np.allclose(pdist(result.points), pdist(points), atol=1e-3)


@given(st.integers(0, 10_000), st.integers(1, 4))
def test_auto_is_right_or_says_that_it_may_not_be(seed, dim):
    points = cloud(16, dim, seed)
    result = edm.complete(measure(points, gaps=55, seed=seed), dim)
    assert error(result, points) < 1e-5 or not result.determined


def test_auto_solves_most_cases_with_120_of_190_distances_deleted():
    cases = [cloud(20, 2, seed) for seed in range(30)]
    results = [edm.complete(measure(x, gaps=120, seed=seed), 2) for seed, x in enumerate(cases)]
    assert np.mean([error(*case) < 0.01 for case in zip(results, cases, strict=True)]) >= 0.75


def test_auto_fits_noise_better_than_each_single_method_and_repeats_itself():
    squared = measure(cloud(20, 2), gaps=90, noise=0.02)
    auto, *others = (edm.complete(squared, 2, method=method) for method in METHODS)
    assert all(auto.stress < other.stress for other in others)
    assert np.array_equal(auto.points, edm.complete(squared, 2).points)


def test_flat_points_in_a_larger_space():
    points = cloud(20, 2)
    result = edm.complete(measure(points, gaps=40), 3)
    assert error(result, points) < 1e-6 and result.warnings == ()


@pytest.mark.parametrize("method", ["auto", "optspace"])
def test_a_ring_whose_neighbours_do_not_hear_each_other(method):
    angles = np.linspace(0, 2 * np.pi, 240, endpoint=False)
    points = (1 + 0.02 * cloud(240, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    squared = measure(points, noise=1e-3)
    squared[measure(points) < 0.5] = np.nan
    result = edm.complete(squared, 2, method=method)
    assert np.abs(edm.align(result.points, points) - points).max() < 1e-3
    assert result.warnings == ()


@pytest.mark.parametrize("method", ["auto", "optspace", "descent", "sdr"])
def test_weights_mute_a_bad_distance(method):
    points = cloud(15, 2)
    squared, weights = measure(points), np.full((15, 15), 1e4)
    squared[0, 1] = squared[1, 0] = 3.0
    weights[0, 1] = weights[1, 0] = 1e-4
    assert error(edm.complete(squared, 2, method=method), points) > 0.01
    assert error(edm.complete(squared, 2, method=method, weights=weights), points) < 1e-3


@pytest.mark.parametrize("method", ["auto", "sdr"])
def test_a_bound_decides_which_way_a_hinge_folds(method):
    points = np.array([[0, 0], [2, 0], [1, 1], [1, 2]])
    squared = only(points, [(0, 1), (0, 2), (1, 2), (0, 3), (1, 3)])
    bound = np.full((4, 4), np.nan)
    bound[2, 3] = 1.0001
    assert edm.complete(squared, 2, method=method, upper=bound).edm[2, 3] < 1.001
    bound[2, 3] = 4
    opened = edm.complete(squared, 2, method=method, lower=bound)
    assert opened.edm[2, 3] == pytest.approx(9, abs=0.01)


def test_points_from_intervals_alone():
    squared = measure(cloud(12, 3))
    lower, upper = 0.95 * squared, 1.05 * squared
    result = edm.complete(np.full((12, 12), np.nan), 3, lower=lower, upper=upper)
    assert np.all((lower - 1e-6 <= result.edm) & (result.edm <= upper + 1e-6))
    assert not result.determined


def test_bounds_that_need_more_dimensions_are_reported():
    result = edm.complete(np.full((4, 4), np.nan), 2, lower=1, upper=1.1)
    assert "of the bounds" in result.warnings[-1]


def test_the_relaxation_stays_bounded_on_a_long_chain():
    points = np.arange(20.0)[:, None]
    result = edm.complete(only(points, itertools.pairwise(range(20))), 1, method="sdr")
    assert error(result, points) < 1e-3  # pulled straight


def test_a_failure_of_the_solver_is_an_error_of_ours(monkeypatch):
    import cvxpy

    def fail(*_, **__):
        raise cvxpy.SolverError

    monkeypatch.setattr(cvxpy.Problem, "solve", fail)
    with pytest.raises(RoomgeomError, match="found no solution"):
        edm.complete(measure(cloud(4, 2)), 2, method="sdr")


@pytest.mark.parametrize("method", METHODS)
def test_running_out_of_iterations_is_reported(method):
    squared = measure(cloud(15, 2), gaps=20, noise=0.01)
    result = edm.complete(squared, 2, method=method, max_iterations=2)
    assert not result.converged and "had not converged after 2" in result.warnings[-1]


def test_a_method_that_stops_short_says_so():
    squared = only(cloud(25, 3), itertools.product(range(20), range(20, 25)))
    assert "method" in edm.complete(squared, 3, method="optspace").warnings[-1]


def test_too_few_dimensions_are_reported():
    assert "need more than 1-D" in edm.complete(measure(cloud(15, 3)), 1).warnings[-1]


def test_a_point_with_too_few_distances_is_named():
    squared = only(cloud(5, 2), [*itertools.combinations(range(4), 2), (0, 4), (1, 4)])
    result = edm.complete(squared, 2, names="ABCDE")
    assert not result.determined and result.warnings[0].startswith("Undetermined: E.")


@pytest.mark.parametrize(("shared", "determined"), [(1, False), (2, False), (3, True)])
def test_two_rigid_parts_need_three_points_in_common(shared, determined):
    pairs = [*itertools.combinations(range(5), 2), *itertools.combinations(range(5 - shared, 9), 2)]
    result = edm.complete(only(cloud(9, 2), pairs), 2)
    assert result.determined == determined
    assert determined or "flex or fold" in result.warnings[0]


def test_a_pattern_too_large_to_test_is_not_called_determined(monkeypatch):
    monkeypatch.setattr(rigidity, "MOST_COORDINATES", 10)
    result = edm.complete(only(cloud(12, 2), itertools.product(range(6), range(6, 12))), 2)
    assert not result.determined and "to test" in result.warnings[0]


@pytest.mark.parametrize(
    ("rows", "columns", "rigid"), [(5, 5, False), (6, 4, False), (7, 4, True), (30, 3, False)]
)
def test_rigidity_agrees_with_the_theory_of_bipartite_frameworks(rows, columns, rigid):
    side = np.arange(rows + columns) < rows
    assert rigidity.is_globally_rigid(np.not_equal.outer(side, side), 3) == rigid


@given(st.tuples(*[st.floats(-5, 5)] * 3))
def test_descent_moves_to_the_lowest_point_of_the_quartic(coefficients):
    quartic = np.poly1d([1, *coefficients]).integ()
    lowest = quartic(np.linspace(-7, 7, 2001)).min()
    assert quartic(_lowest_root(*coefficients)) <= lowest + 1e-9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "best"}, "no method 'best'. Choose from auto"),
        ({"method": "rank", "weights": np.ones((4, 4))}, "takes no weights"),
        ({"method": "descent", "upper": 2}, "takes no bounds"),
        ({"weights": np.ones((3, 3))}, r"weights must have the shape \(4, 4\)"),
        ({"weights": -np.ones((4, 4))}, "negative"),
        ({"weights": np.kron(np.eye(2), np.ones((2, 2)))}, "disconnected.*point 2, point 3"),
        ({"lower": [1, 2]}, "one number"),
        ({"lower": 2, "upper": 1}, "is above upper"),
        ({"names": ["a"]}, "1 names for 4 points"),
        ({"max_iterations": 0}, "max_iterations must be"),
    ],
)
def test_unusable_options_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        edm.complete(measure(cloud(4, 2)), 2, **options)


def test_the_relaxation_refuses_impossible_bounds_and_large_problems():
    impossible = [[0, 1, 9], [1, 0, 1], [9, 1, 0]]
    with pytest.raises(InputError, match="No points satisfy"):
        edm.complete(impossible, 2, method="sdr", lower=impossible, upper=impossible)
    with pytest.raises(InputError, match="up to 100"):
        edm.complete(measure(cloud(101, 2)), 2, method="sdr")
