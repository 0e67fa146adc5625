"""Place each point afresh from the points on the other side, whatever its outliers.

Refinement cannot carry a point over to its mirror image, nor make it give up an outlier that
it has come to fit. Solving from a few ranges at a time, in closed form, does both.
"""

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.calibration.fit import range_cost
from roomgeom.calibration.model import EXACT, Layouts, Problem

DRAWS = 16  # subsets per point; with 30% outliers, 99% of points get a clean one
OUTLIER_COST = 8.0  # nats; about what `assess` charges for an outlier, however far out it is
RIDGE = 1e-9  # m; keeps the equations of coincident or collinear points solvable


def _intersections(known: Floats, ranges: Floats, rng: np.random.Generator) -> Floats:
    """Both points at three `ranges` from three `known` points, or at four with an offset.

    Takes (..., k, 3) and (..., k) arrays, and returns (..., 2, 4) positions and offsets. Where
    the spheres do not meet, the result is near to where they come closest.
    """
    size = ranges.shape[-1]
    metric = np.array([1.0, 1.0, 1.0, -1.0])
    # Ranges less the offset are distances: a point lies on the light cone of each of these.
    events = np.concatenate([known, ranges[..., None]], axis=-1)
    origin, others = events[..., :1, :], events[..., 1:, :] - events[..., :1, :]

    # The differences of the cones' equations are linear, and leave a line of solutions.
    matrix = rng.normal(size=(*ranges.shape[:-1], 4, 4))
    matrix[..., : size - 1, :] = 2 * others * metric + RIDGE * matrix[..., : size - 1, :]
    sides = np.zeros((*ranges.shape[:-1], 4, 2))
    sides[..., : size - 1, 0] = others**2 @ metric
    sides[..., 3, 1] = 1.0
    if size == 3:
        matrix[..., 2, :] = [0.0, 0.0, 0.0, 1.0]
        sides[..., 2, 0] = -ranges[..., 0]
    start, along = np.moveaxis(np.linalg.solve(matrix, sides), -1, 0)

    squared, mixed, constant = along**2 @ metric, (start * along) @ metric, start**2 @ metric
    root = np.sqrt(np.maximum(mixed**2 - squared * constant, 0.0))
    travel = (np.stack([root, -root], axis=-1) - mixed[..., None]) / squared[..., None]
    return origin + start[..., None, :] + travel[..., None] * along[..., None, :]


def candidates(
    points: Floats,
    known: Floats,
    ranges: Floats,
    noise: Floats,
    rng: np.random.Generator,
    *,
    free_offsets: bool,
) -> tuple[Floats, Floats]:
    """Places where each point could be, and what each would cost in nats.

    Parameters
    ----------
    points : (layouts, n, 4) array
        Positions and offsets so far, which come first among the candidates. NaN if unplaced.
    known : (layouts, m, 3) array
    ranges : (layouts, n, m) array
        With NaN for gaps.
    noise : (layouts,) array

    Returns
    -------
    places : (layouts, n, candidates, 4) array
    costs : (layouts, n, candidates) array
        Infinite where there were too few ranges.
    """
    count, n, m = ranges.shape
    held = np.zeros((count, n, 1)) if free_offsets else points[..., 3:]
    keys = rng.random((count, n, DRAWS, m)) + np.isnan(ranges)[:, :, None]
    drawn = np.argsort(keys, axis=-1)[..., : 3 + free_offsets]
    found = _intersections(
        known[np.arange(count)[:, None, None, None], drawn],
        np.take_along_axis((ranges - held)[:, :, None], drawn, axis=-1),
        rng,
    ).reshape(count, n, -1, 4)
    found[..., 3] += held
    places = np.concatenate([points[:, :, None], found], axis=2)

    spokes = places[..., None, :3] - known[:, None, None]
    predicted = np.sqrt(np.einsum("...i,...i", spokes, spokes)) + places[..., 3:]
    each = range_cost(ranges[:, :, None] - predicted, noise[:, None, None, None])
    costs = np.nansum(np.minimum(each, OUTLIER_COST), axis=-1)
    return places, np.where(np.isfinite(places).all(axis=-1), costs, np.inf)


def _cheapest(places: Floats, costs: Floats) -> Floats:
    return np.take_along_axis(places, costs.argmin(axis=2)[..., None, None], axis=2)[:, :, 0]


def microphone_candidates(
    problem: Problem, layouts: Layouts, noise: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The `candidates` of the microphones, given the sources that have a place."""
    points = np.pad(layouts.microphones, ((0, 0), (0, 0), (0, 1)))
    ranges = problem.ranges - layouts.offsets[:, None]
    ranges = np.where(np.isnan(layouts.sources[:, None, :, 0]), np.nan, ranges)
    return candidates(points, layouts.sources, ranges, noise, rng, free_offsets=False)


def replace_points(
    problem: Problem, layouts: Layouts, noise: Floats, rng: np.random.Generator
) -> Layouts:
    """Move each source, and then each microphone, to the best of its candidate places.

    A point that is NaN gets a place if enough of its ranges reach points that have one.
    """
    points = np.concatenate([layouts.sources, layouts.offsets[..., None]], axis=-1)
    ranges = np.where(np.isnan(layouts.microphones[:, None, :, 0]), np.nan, problem.ranges.T)
    free = problem.model.scatter > EXACT
    best = _cheapest(
        *candidates(points, layouts.microphones, ranges, noise, rng, free_offsets=free)
    )
    layouts = Layouts(layouts.microphones, best[..., :3], best[..., 3])
    microphones = _cheapest(*microphone_candidates(problem, layouts, noise, rng))[..., :3]
    return Layouts(microphones, layouts.sources, layouts.offsets)
