"""Robust least squares on the ranges, for many layouts at once."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.calibration.model import Layouts, Problem

CAUCHY_WIDTH = 3.0  # noise deviations at which a range has lost half its weight
ANCHOR_SIGMA = 0.005  # m per coordinate; a careful tape measurement
REACH_SPREADS = 20.0  # a faint pull to within this many spreads keeps loose points finite
SHORTEST_REACH = 10.0  # m; a compact array's sources may still be across the room
FIRST_DAMPING, LEAST_DAMPING = 0.1, 1e-7  # in units of one range's weight
SETTLED = 1e-3  # nats; a step that gains less ends the refinement


@dataclass(frozen=True, eq=False)
class _Reduced:
    """Normal equations in the microphones and the mean offset, with the sources eliminated.

    The sources' step, offsets included, is ``alone - response @ step``. `weighted` holds each
    range's slopes in its source's position and offset, times its weight.
    """

    matrix: Floats
    vector: Floats
    alone: Floats
    response: Floats
    weighted: Floats


def reach(problem: Problem) -> float:
    """How far from the rest a point may be, in metres, when no range says where it is."""
    return max(SHORTEST_REACH, REACH_SPREADS * problem.spread)


def range_cost(residuals: Floats, noise: Floats | float) -> Floats:
    """Cauchy's loss in nats. It is least squares for small residuals."""
    return CAUCHY_WIDTH**2 / 2 * np.log1p((residuals / (CAUCHY_WIDTH * noise)) ** 2)


def _pulls(problem: Problem) -> tuple[Floats, Floats, Floats]:
    """Where the priors pull each microphone, how firmly, and where they pull the sources."""
    anchors = problem.anchors
    if anchors is None:
        count = len(problem.ranges)
        return np.zeros((count, 3)), np.full((count, 1), reach(problem) ** -2), np.zeros(3)
    centre, loose = np.nanmean(anchors, axis=0), np.isnan(anchors[:, :1])
    firmness = np.where(loose, reach(problem), ANCHOR_SIGMA) ** -2
    return np.where(loose, centre, anchors), firmness, centre


def _mean_offset(problem: Problem, layouts: Layouts) -> Floats:
    """The (layouts, 1) likeliest value of the mean that the offsets are tied to."""
    ties = layouts.offsets.shape[1] * problem.model.scatter**-2
    share = ties / (ties + problem.model.mean_sigma**-2) if ties else 0.0
    return share * layouts.offsets.mean(axis=1, keepdims=True)


def cost(problem: Problem, layouts: Layouts, noise: Floats) -> Floats:
    """Each layout's negative log posterior in nats, given (layouts,) noise in metres."""
    targets, firmness, centre = _pulls(problem)
    mean = _mean_offset(problem, layouts)
    priors = (
        np.sum(firmness * (layouts.microphones - targets) ** 2, axis=(1, 2))
        + np.sum((layouts.sources - centre) ** 2, axis=(1, 2)) / reach(problem) ** 2
        + np.sum((layouts.offsets - mean) ** 2, axis=1) / problem.model.scatter**2
        + mean[:, 0] ** 2 / problem.model.mean_sigma**2
    )
    return range_cost(problem.residuals(layouts), noise[:, None, None]).sum((1, 2)) + priors / 2


def _reduce(problem: Problem, layouts: Layouts, noise: Floats, damping: Floats) -> _Reduced:
    """Linearise, and take the Schur complement: no range joins two sources."""
    count, (microphones, sources) = len(layouts), problem.ranges.shape
    residuals = problem.residuals(layouts)
    weights = problem.measured / (noise[:, None, None] ** 2 + (residuals / CAUCHY_WIDTH) ** 2)
    stiffness = (damping / noise**2)[:, None, None]
    targets, firmness, centre = _pulls(problem)
    tie, mean = problem.model.scatter**-2, _mean_offset(problem, layouts)

    # A range's slopes in its source's position and offset; in its microphone, the opposite.
    slopes = np.ones((count, microphones, sources, 4))
    slopes[..., :3] = layouts.sources[:, None] - layouts.microphones[:, :, None]
    slopes[..., :3] /= np.maximum(layouts.distances(), np.finfo(float).eps)[..., None]
    weighted = weights[..., None] * slopes
    products = weighted[..., None] * slopes[..., None, :]
    forces = weighted * residuals[..., None]

    source_blocks = products.sum(axis=1) + stiffness[..., None] * np.eye(4)
    source_blocks += np.diag([*[reach(problem) ** -2] * 3, tie])
    source_forces = forces.sum(axis=1)
    source_forces[..., :3] -= (layouts.sources - centre) / reach(problem) ** 2
    source_forces[..., 3] -= tie * (layouts.offsets - mean)

    size = 3 * microphones + 1
    coupling = np.zeros((count, sources, 4, size))
    coupling[..., :-1] = -products[..., :3].transpose(0, 2, 3, 1, 4).reshape(count, sources, 4, -1)
    coupling[..., 3, -1] = -tie
    inverses = np.linalg.inv(source_blocks)
    response = (inverses @ coupling).reshape(count, -1, size)
    alone = (inverses @ source_forces[..., None]).reshape(count, -1, 1)
    coupling = coupling.reshape(count, -1, size).swapaxes(1, 2)

    matrix, vector = -coupling @ response, -coupling @ alone
    rows = np.arange(size - 1).reshape(-1, 3)
    matrix[:, rows[:, :, None], rows[:, None]] += products[..., :3, :3].sum(axis=2)
    matrix[:, rows, rows] += firmness + stiffness
    matrix[:, -1, -1] += sources * tie + problem.model.mean_sigma**-2 + stiffness[:, 0, 0]
    vector[:, rows, 0] -= forces[..., :3].sum(axis=2) + firmness * (layouts.microphones - targets)
    return _Reduced(matrix, vector, alone, response, weighted)


def refine(problem: Problem, layouts: Layouts, noise: Floats | float, *, steps: int) -> Layouts:
    """Move each layout downhill by Levenberg-Marquardt, for at most `steps` steps.

    `noise`, in metres for all layouts or for each, sets the width of the robust loss.
    """
    noise = np.broadcast_to(noise, len(layouts))
    layouts = layouts[np.arange(len(layouts))]  # a copy
    costs = cost(problem, layouts, noise)
    damping = np.full(len(layouts), FIRST_DAMPING)
    moving = np.arange(len(layouts))
    for _ in range(steps):
        now = layouts[moving]
        reduced = _reduce(problem, now, noise[moving], damping[moving])
        step = np.linalg.solve(reduced.matrix, reduced.vector)
        source_step = (reduced.alone - reduced.response @ step).reshape(len(now), -1, 4)
        trial = Layouts(
            now.microphones + step[:, :-1].reshape(len(now), -1, 3),
            now.sources + source_step[..., :3],
            now.offsets + source_step[..., 3],
        )
        gains = costs[moving] - cost(problem, trial, noise[moving])
        better = gains > 0
        moved = moving[better]
        layouts.microphones[moved] = trial.microphones[better]
        layouts.sources[moved] = trial.sources[better]
        layouts.offsets[moved] = trial.offsets[better]
        costs[moved] -= gains[better]
        # Heavy damping alone can make a step small, far from the bottom of a shallow valley.
        settled = (np.abs(gains) < SETTLED) & (damping[moving] < np.sqrt(LEAST_DAMPING))
        damping[moving] = np.maximum(damping[moving] * np.where(better, 0.2, 8), LEAST_DAMPING)
        moving = moving[~settled]
        if not len(moving):
            break
    return layouts


def microphone_precision(problem: Problem, layout: Layouts, noise: float) -> Floats:
    """The inverse covariance of one layout's microphone coordinates, in 1 / m^2.

    Sources and offsets are integrated out. Without anchors, the frame is held only faintly.
    """
    matrix = _at_rest(problem, layout, noise).matrix[0]
    return matrix[:-1, :-1] - np.outer(matrix[:-1, -1], matrix[-1, :-1]) / matrix[-1, -1]


def microphone_shifts(
    problem: Problem, layout: Layouts, noise: float, errors: Iterable[Floats]
) -> Iterator[Floats]:
    """How far errors in the ranges move one layout's microphones, to first order.

    `errors` has a (sources, k) array for each microphone in turn: k patterns of error in its own
    ranges. Each gives (coordinates of all microphones, k) shifts.
    """
    reduced = _at_rest(problem, layout, noise)
    inverse = np.linalg.inv(reduced.matrix[0])[:-1]
    by_source = (reduced.response[0] @ inverse.T).reshape(problem.ranges.shape[1], 4, -1)
    for row, (weighted, patterns) in enumerate(zip(reduced.weighted[0], errors, strict=True)):
        direct = inverse[:, 3 * row : 3 * row + 3] @ weighted[:, :3].T
        yield -(direct + np.einsum("sa,sai->is", weighted, by_source)) @ patterns


def _at_rest(problem: Problem, layout: Layouts, noise: float) -> _Reduced:
    faint = (noise / reach(problem)) ** 2
    return _reduce(problem, layout, np.array([noise]), np.array([faint]))
