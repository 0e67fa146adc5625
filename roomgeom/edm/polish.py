"""The nearest minimum of the raw stress, by Levenberg-Marquardt steps."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.edm.pairs import Pairs

MOST_STEPS = 300
SETTLED = 1e-9  # a step that gains less than this share of the stress is the last
PERFECT = 1e-13  # RMS error, in typical distances, at which only rounding is left
DENSE_COORDINATES = 450  # up to here a factorisation is quicker than an iterative solver
FIRST_DAMPING, LEAST_DAMPING, MOST_DAMPING = 1e-2, 1e-12, 1e8  # in typical weights


@dataclass(frozen=True)
class Fit:
    """Points, and whether the iteration that found them came to rest."""

    points: Floats
    converged: bool


def polish(
    points: Floats,
    pairs: Pairs,
    *,
    shrinkage: Floats | None = None,
    most_steps: int = MOST_STEPS,
    settled: float = SETTLED,
) -> Fit:
    """Descend on the stress from `points`. Distances and weights should be of order 1.

    `shrinkage` holds, for each axis, a penalty on the squared coordinates along it.
    """
    penalties = np.zeros(points.size) if shrinkage is None else np.tile(shrinkage, len(points))

    def cost_of(trial: Floats) -> float:
        return pair_stress(trial, pairs) + float(penalties @ trial.ravel() ** 2)

    cost, damping = cost_of(points), FIRST_DAMPING
    for _ in range(most_steps):
        if cost <= PERFECT**2 * len(pairs.first):
            return Fit(points, converged=True)
        slopes, errors = linearise(points, pairs)
        gradient = pairs.net_forces(slopes * errors[:, None]) + penalties * points.ravel()
        while True:
            step = _solve(pairs, slopes, penalties + damping, gradient)
            trial = points - step.reshape(points.shape)
            if (trial_cost := cost_of(trial)) < cost:
                break
            damping = max(damping * 10, FIRST_DAMPING**3)
            if damping > MOST_DAMPING:  # not even a tiny step leads down
                return Fit(points, converged=True)
        if cost - trial_cost < settled * cost:
            return Fit(trial, converged=True)
        points, cost, damping = trial, trial_cost, max(damping / 5, LEAST_DAMPING)
    return Fit(points, converged=False)


def pair_stress(points: Floats, pairs: Pairs) -> float:
    """Return the weighted sum of squared errors."""
    return float(pairs.weights @ pairs.errors(_lengths(pairs.differences(points))) ** 2)


def linearise(points: Floats, pairs: Pairs) -> tuple[Floats, Floats]:
    """Return the weighted errors' slopes by each pair's first point, and those errors."""
    differences = pairs.differences(points)
    lengths = _lengths(differences)
    errors, roots = pairs.errors(lengths), np.sqrt(pairs.weights)
    slack = (lengths > pairs.shortest) & (lengths < pairs.longest)
    differences *= np.where(slack, 0.0, roots / np.maximum(lengths, PERFECT))[:, None]
    return differences, roots * errors


def normal_matrix(pairs: Pairs, slopes: Floats) -> Floats:
    """Return ``J' J``, with a row for each coordinate of each point."""
    count, dim = pairs.count, slopes.shape[1]
    products = (slopes[:, :, None] * slopes[:, None, :]).ravel()
    cells = np.add.outer((pairs.first * count + pairs.second) * dim**2, np.arange(dim**2))
    blocks = np.bincount(cells.ravel(), -products, (count * dim) ** 2)
    blocks = blocks.reshape(count, count, dim, dim)
    blocks = blocks + blocks.swapaxes(0, 1)
    blocks[np.arange(count), np.arange(count)] = -blocks.sum(axis=1)
    return blocks.swapaxes(1, 2).reshape(count * dim, -1).astype(float, copy=False)


def _lengths(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def _solve(pairs: Pairs, slopes: Floats, diagonal: Floats, gradient: Floats) -> Floats:
    """Solve ``(J' J + diagonal) step = gradient``."""
    size = len(gradient)
    if size <= DENSE_COORDINATES:
        return np.linalg.solve(normal_matrix(pairs, slopes) + np.diag(diagonal), gradient)

    from scipy.sparse import csr_array, diags_array
    from scipy.sparse.linalg import LinearOperator, cg

    count, dim = slopes.shape
    ends = np.column_stack([pairs.first, pairs.second]).astype(np.int32)
    columns = np.add.outer(ends * dim, np.arange(dim, dtype=np.int32))
    row_starts = np.arange(count + 1, dtype=np.int32) * (2 * dim)
    jacobian = csr_array(
        (np.hstack([slopes, -slopes]).ravel(), columns.ravel(), row_starts), (count, size)
    )
    operator = LinearOperator(
        (size, size), lambda step: jacobian.T @ (jacobian @ step) + diagonal * step, dtype=float
    )
    stiffness = np.repeat(pairs.degrees(_lengths(slopes) ** 2) / dim, dim) + diagonal
    # A rough step will do, since the next one corrects it.
    return cg(operator, gradient, rtol=1e-3, maxiter=size, M=diags_array(1 / stiffness))[0]
