import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist
from scipy.stats import ortho_group

from roomgeom import edm
from roomgeom.edm.spectrum import leading_eigenpairs
from roomgeom.errors import InputError

seeds = st.integers(0, 10_000)
TRIANGLE = [[0, 9, 16], [9, 0, 25], [16, 25, 0]]


@given(seeds, st.integers(1, 6), st.sampled_from([1e-9, 1e-3, 1, 1e6]))
def test_points_survive_the_trip_through_edm_and_gram(seed, dim, scale):
    points = scale * np.random.default_rng(seed).standard_normal((12, dim))
    squared = edm.edm_from_points(points)
    centred = points - points.mean(axis=0)
    close = {"atol": 1e-9 * scale**2, "rtol": 0}
    assert np.allclose(squared, cdist(points, points, "sqeuclidean"), **close)
    assert np.allclose(edm.gram_from_edm(squared), centred @ centred.T, **close)
    assert np.allclose(edm.edm_from_gram(points @ points.T), squared, **close)
    assert np.allclose(pdist(edm.classical_mds(squared, dim)) ** 2, pdist(points) ** 2, **close)
    assert edm.embedding_dimension(squared) == dim
    assert edm.is_edm(squared, dim) and not edm.is_edm(squared, dim - 1)


def test_close_points_far_from_the_origin_keep_their_distance():
    assert edm.edm_from_points([[1e9, 0]], [[1e9 + 1, 0], [1e9, 2]]).tolist() == [[1, 4]]


@pytest.mark.parametrize(
    "matrix",
    [
        [[0, 1], [2, 0]],
        [[0, -1], [-1, 0]],
        [[1, 1], [1, 1]],
        [[0, 1], [np.nan, 0]],
        [[0, 1, 2]],
        # Every triangle holds, but no point is 1.1 from all corners of a triangle of side 2.
        [[0, 4, 4, 1.21], [4, 0, 4, 1.21], [4, 4, 0, 1.21], [1.21, 1.21, 1.21, 0]],
    ],
)
def test_what_is_no_edm(matrix):
    assert not edm.is_edm(matrix)


def test_stresses_count_each_known_pair_once():
    points, squared = [0, 1, 3], [[0, 4, None], [4, 0, 16], [None, 16, 0]]
    assert edm.stress(points, squared) == 1 + 2**2
    assert edm.s_stress(points, squared) == 3**2 + 12**2
    assert edm.stress(points, squared, weights=[[0, 10, 1], [10, 0, 0], [1, 0, 0]]) == 10


def test_mds_takes_positive_eigenvalues_over_larger_negative_ones():
    x, y, z = np.linalg.qr(np.vander(np.arange(6.0), 4, increasing=True))[0].T[1:]
    gram = 100 * np.outer(x, x) + np.outer(y, y) - 2 * np.outer(z, z)
    points = edm.classical_mds(edm.edm_from_gram(gram), 2)
    assert np.allclose(np.sum(points**2, axis=0), [100, 1])


def test_mds_pads_the_axes_that_are_not_needed():
    points = edm.classical_mds(TRIANGLE, 5)
    assert points.shape == (3, 5) and not points[:, 2:].any()
    assert np.allclose(pdist(points), [3, 4, 5])
    assert edm.classical_mds([[0]], 2).tolist() == [[0, 0]]
    assert not edm.classical_mds(np.zeros((200, 200)), 2).any()


def test_large_mds_finds_both_axes_of_a_perfect_ring():
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    assert np.allclose(pdist(edm.classical_mds(edm.edm_from_points(ring), 3)), pdist(ring))


@pytest.mark.parametrize("by_magnitude", [False, True])
@pytest.mark.parametrize("planted", [(900, -700, 500, 400), (0, 0, 0, 0)])
def test_leading_eigenpairs_agree_with_lapack(planted, by_magnitude):
    matrix = np.random.default_rng(0).standard_normal((300, 300))
    matrix = matrix + matrix.T + np.diag(np.pad(planted, (0, 296)))
    expected = sorted(np.linalg.eigvalsh(matrix), key=abs if by_magnitude else None)[:-4:-1]
    values, vectors = leading_eigenpairs(matrix, 3, by_magnitude=by_magnitude)
    assert np.allclose(values, expected) and np.allclose(matrix @ vectors, vectors * values)


@given(seeds, st.integers(2, 5))
def test_a_few_anchors_restore_all_the_points(seed, dim):
    rng = np.random.default_rng(seed)
    points = rng.standard_normal((10, dim))
    moved = points @ ortho_group.rvs(dim, random_state=rng) + 7
    indices = rng.permutation(10)[: dim + 1]
    assert np.allclose(edm.align(moved, points[indices], indices=indices), points)
    assert np.allclose(edm.align(3 * moved, points, rescale=True), points)
    assert np.allclose(pdist(edm.align(3 * moved, points)), 3 * pdist(points))


def test_alignment_without_reflection_keeps_the_handedness():
    points = np.random.default_rng(0).standard_normal((4, 3))
    mirrored = points * [1, 1, -1]
    turned = edm.align(mirrored, points, reflect=False)
    assert np.isclose(np.linalg.det(turned[1:] - turned[0]), -np.linalg.det(points[1:] - points[0]))
    assert np.allclose(edm.align(points * [-1, 1, -1], points, reflect=False), points)


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        (edm.classical_mds, ([[0, 1], [2, 0]], 1), r"not symmetric: \[1, 0\] is 2"),
        (edm.classical_mds, ([[0, -1], [-1, 0]], 1), r"\[0, 1\] is negative"),
        (edm.classical_mds, ([[0, np.inf], [np.inf, 0]], 1), "infinite"),
        (edm.classical_mds, ([[0, np.nan], [np.nan, 0]], 1), "missing.*complete"),
        (edm.classical_mds, ([[1, 2], [2, 0]], 1), "from itself"),
        (edm.classical_mds, ([[0, 1, 2], [1, 0, 2]], 1), "square.*unfold"),
        (edm.classical_mds, ([1, 2, 3], 1), "must be a matrix"),
        (edm.classical_mds, ([[0, 1], [1]], 1), "equal length"),
        (edm.classical_mds, (np.zeros((2, 2), complex), 1), "real numbers"),
        (edm.classical_mds, (TRIANGLE, 0), "dim must be"),
        (edm.classical_mds, (TRIANGLE, 2.5), "dim must be"),
        (edm.edm_from_points, ([],), r"shape \(n, dim\)"),
        (edm.edm_from_points, ([[0, np.nan]],), "finite"),
        (edm.edm_from_points, ([[0, 1]], [[0, 1, 2]]), "2 coordinates but others have 3"),
        (edm.edm_from_gram, ([[0, 1]],), "gram must be square"),
        (edm.stress, ([0, 1], TRIANGLE), "2 points, but squared has 3"),
        (edm.align, ([[0, 1]], [[0, 1, 2]]), "one anchor per index"),
        (lambda: edm.align([0, 1], [0], indices=[2]), (), "from 0 to 1"),
    ],
)
def test_unusable_input_is_explained(call, arguments, message):
    with pytest.raises(InputError, match=message):
        call(*arguments)


def test_importing_loads_no_heavy_library():
    code = "import sys, roomgeom.edm; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "roomgeom.edm" in loaded
    assert not {"scipy", "numba", "cvxpy", "matplotlib"} & set(loaded)
