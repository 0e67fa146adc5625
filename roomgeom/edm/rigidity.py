"""Whether the known distances allow one arrangement of the points only."""

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.edm.pairs import Pairs, measured_pairs
from roomgeom.edm.polish import linearise, normal_matrix

CORE_POINTS = 40  # a part this large is tested first, in the hope that the rest hangs on it
MOST_COORDINATES = 3000  # beyond this a dense decomposition takes too long
NULL = 1e-9  # of the largest eigenvalue; anything smaller is rounding error


def is_globally_rigid(linked: Booleans, dim: int) -> bool | None:
    """Tell whether points in general position are fixed by the distances marked in `linked`.

    Returns None if the pattern is too large and too sparse to tell.
    """
    count = len(linked)
    order, support = _growth_order(linked)
    # A simplex is rigid, and a point with dim + 1 distances to a rigid part extends that part.
    if (support >= np.minimum(np.arange(count), dim + 1)).all():
        return True
    if linked.sum(axis=1).min() <= dim:
        return False
    core = order[: max(CORE_POINTS, np.flatnonzero(support <= dim).max() + 1)]
    for part in (core, order) if len(core) < count else (order,):
        if len(part) * dim > MOST_COORDINATES:
            return None
        if _has_full_stress(linked[np.ix_(part, part)], dim):
            return True
    return False


def mirror_twins(points: Floats, pairs: Pairs) -> tuple[Floats, Floats]:
    """Mirror each point in the plane that best fits those it is paired with.

    Returns the images, and the stress that each would add if it alone replaced its point.
    """
    dim = points.shape[1]
    linked = pairs.adjacency().astype(float)
    linked /= np.maximum(linked.sum(axis=1, keepdims=True), 1)
    centres = linked @ points
    moments = linked @ (points[:, :, None] * points[:, None, :]).reshape(-1, dim**2)
    scatter = moments.reshape(-1, dim, dim) - centres[:, :, None] * centres[:, None, :]
    normals = np.linalg.eigh(scatter)[1][:, :, 0]
    twins = points - 2 * np.sum((points - centres) * normals, axis=1, keepdims=True) * normals

    def costs(starts: Floats, ends: Floats) -> Floats:
        return pairs.weights * pairs.errors(np.linalg.norm(starts - ends, axis=1)) ** 2

    first, second = pairs.first, pairs.second
    before = costs(points[first], points[second])
    added = np.bincount(first, costs(twins[first], points[second]) - before, pairs.count)
    added += np.bincount(second, costs(points[first], twins[second]) - before, pairs.count)
    return twins, added.astype(float)


def _growth_order(linked: Booleans) -> tuple[Integers, Integers]:
    """Take points one by one, always that with the most links to those taken, and count these."""
    links = np.zeros(len(linked))
    order, support = np.empty((2, len(linked)), dtype=int)
    for step in range(len(linked)):
        order[step] = point = links.argmax()
        support[step] = links[point]
        links += linked[point]
        links[point] = -np.inf
    return order, support


def _has_full_stress(linked: Booleans, dim: int) -> bool:
    """Apply the randomised test of Gortler, Healy and Thurston (2010).

    A pattern is globally rigid exactly if, at random points, a random set of forces along its
    pairs that is in equilibrium has a matrix of rank ``n - dim - 1``.
    """
    rng = np.random.default_rng(0)
    count = len(linked)
    pairs = measured_pairs(np.zeros(linked.shape), linked.astype(float))
    points = rng.standard_normal((count, dim))
    directions = linearise(points, pairs)[0]
    values, modes = np.linalg.eigh(normal_matrix(pairs, directions))
    stiff = values > NULL * values[-1]
    if stiff.sum() < count * dim - dim * (dim + 1) // 2 or stiff.sum() == len(directions):
        return False  # it flexes, or has no distance to spare
    # What no motion of the points can absorb of random forces is in equilibrium.
    forces = rng.standard_normal(len(directions))
    loads = pairs.net_forces(directions * forces[:, None])
    motion = modes[:, stiff] @ (loads @ modes[:, stiff] / values[stiff])
    forces -= np.sum(directions * pairs.differences(motion.reshape(count, dim)), axis=1)

    matrix = np.zeros((count, count))
    matrix[pairs.first, pairs.second] = forces / np.linalg.norm(pairs.differences(points), axis=1)
    matrix += matrix.T
    matrix -= np.diag(matrix.sum(axis=1))
    return bool(np.linalg.matrix_rank(matrix, rtol=NULL, hermitian=True) >= count - dim - 1)
