"""First guesses at the points, for a fit to polish."""

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.edm.closed_form import unfold_closed_form
from roomgeom.edm.matrices import centred_inner_products
from roomgeom.edm.mds import points_from_gram, principal_axes
from roomgeom.edm.pairs import Pairs, hops_from
from roomgeom.edm.polish import PERFECT, polish

LANDMARKS = 100  # points from which shortest paths are traced; more barely improve the guess
FILLING_ROUNDS = 50  # of rank alternation, which only has to bring a gap near its value
SHRINKAGES = (0.003, 0.03, 0.3)  # successive penalties on the spare axes, in typical weights
ROUGH_STEPS, ROUGHLY_SETTLED = 15, 1e-2  # a stage on the way down need not converge


def two_set_start(pairs: Pairs, dim: int) -> Floats | None:
    """Unfold in closed form, if every distance runs between two sets of points."""
    odd = hops_from(0, pairs.adjacency()) % 2 == 1
    if (odd[pairs.first] == odd[pairs.second]).any():
        return None
    squared = np.full((pairs.count, pairs.count), np.nan)
    squared[pairs.first, pairs.second] = _typical_lengths(pairs) ** 2
    cross = np.fmax(squared, squared.T)[np.ix_(~odd, odd)]
    points = np.empty((pairs.count, dim))
    points[~odd], points[odd] = unfold_closed_form(_filled(cross, rank=dim + 2), dim)
    return points


def shortest_path_start(pairs: Pairs, dim: int, rng: np.random.Generator) -> Floats:
    """Fill each gap with the shortest path of distances, and use landmark MDS."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    lengths = _typical_lengths(pairs)
    # Of a pair that is both measured and bounded, the measurement comes first and is kept.
    kept = np.unique(pairs.first * pairs.count + pairs.second, return_index=True)[1]
    kept = kept[np.isfinite(lengths[kept])]
    ends = pairs.first[kept].astype(np.int32), pairs.second[kept].astype(np.int32)
    graph = csr_array((lengths[kept] + PERFECT, ends), (pairs.count, pairs.count))
    landmarks = rng.permutation(pairs.count)[: max(LANDMARKS, 2 * dim)]
    squared = dijkstra(graph, directed=False, indices=landmarks) ** 2
    among = squared[:, landmarks]
    placed = points_from_gram(centred_inner_products(among), dim)
    return np.linalg.lstsq(placed, (among.mean(axis=1, keepdims=True) - squared) / 2)[0].T


def flattened(points: Floats, pairs: Pairs, dim: int) -> Floats:
    """Fit points that have spare axes, and shrink those axes away by a rising penalty.

    A part that is folded the wrong way traps a fit. With room to spare, it can turn over.
    """
    spare = np.arange(points.shape[1]) >= dim
    for penalty in (0.0, *SHRINKAGES):
        fit = polish(
            points,
            pairs,
            shrinkage=penalty * spare,
            most_steps=ROUGH_STEPS,
            settled=ROUGHLY_SETTLED,
        )
        points = principal_axes(fit.points, len(spare))
    return points[:, :dim]


def _typical_lengths(pairs: Pairs) -> Floats:
    return (pairs.shortest + pairs.longest) / 2


def _filled(cross: Floats, rank: int) -> Floats:
    """Fill the gaps of a rectangular matrix so that it comes near to `rank`."""
    gaps = ~np.isfinite(cross)
    filled = np.where(gaps, cross[~gaps].mean(), cross)
    for _ in range(FILLING_ROUNDS if gaps.any() else 0):
        left, strengths, right = np.linalg.svd(filled, full_matrices=False)
        filled[gaps] = (left[:, :rank] * strengths[:rank] @ right[:rank])[gaps]
    return filled
