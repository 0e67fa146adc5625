"""Completion from rank alone: an EDM of points in `dim` dimensions has rank `dim + 2` at most."""

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.edm.matrices import centred_inner_products
from roomgeom.edm.mds import points_from_gram
from roomgeom.edm.polish import Fit
from roomgeom.edm.spectrum import leading_eigenpairs

AT_REST = 1e-7  # change of the matrix in one iteration, as a share of its norm
OVER_REPRESENTED = 2  # times the mean number of entries in a row
SHORTEST_STEP = 1e-10  # of a full step; if not even this leads down, it is a minimum


def alternate_rank(squared: Floats, weights: Floats, dim: int, most_iterations: int) -> Fit:
    """Enforce the rank and the known entries in turn (Dokmanić and others 2015, Algorithm 2)."""
    known = weights > 0
    matrix = np.where(known, squared, squared[known].mean())
    np.fill_diagonal(matrix, 0.0)
    for _ in range(most_iterations):
        # By magnitude, since all but one of an EDM's eigenvalues are negative.
        values, vectors = leading_eigenpairs(matrix, dim + 2, by_magnitude=True)
        previous, matrix = matrix, np.maximum(vectors * values @ vectors.T, 0.0)
        np.copyto(matrix, squared, where=known)
        np.fill_diagonal(matrix, 0.0)
        if _at_rest(matrix, previous):
            return _fit(matrix, dim, converged=True)
    return _fit(matrix, dim, converged=False)


def optspace(squared: Floats, weights: Floats, dim: int, most_iterations: int) -> Fit:
    """Fit ``A S A'`` by descent over the subspace A (Keshavan, Montanari and Oh 2010).

    The gradient is scaled by the inverse of S (Ngo and Saad 2012), since an EDM's eigenvalues
    differ by orders of magnitude and plain descent would crawl.
    """
    target = np.where(weights > 0, squared, 0.0)
    weights = weights + np.eye(len(weights))  # the zero diagonal is known too
    counts = np.count_nonzero(weights, axis=1)
    kept = counts <= OVER_REPRESENTED * counts.mean()
    basis = leading_eigenpairs(target * np.outer(kept, kept), dim + 2, by_magnitude=True)[1]

    weighted = weights * target
    row_weights = weights.mean(axis=1, keepdims=True)

    def fit_within(basis: Floats) -> tuple[Floats, Floats, float]:
        core = _best_core(basis, weights, weighted)
        matrix = basis @ core @ basis.T
        errors = matrix - target
        return core, matrix, float(np.einsum("ij,ij,ij->", weights, errors, errors))

    core, matrix, cost = fit_within(basis)
    length = 1.0
    for _ in range(most_iterations):
        slope = (weights * matrix - weighted) @ basis @ np.linalg.pinv(core) / row_weights
        slope -= basis @ (basis.T @ slope)
        previous, previous_cost = matrix, cost
        while True:
            trial = np.linalg.qr(basis - length * slope)[0]
            core, matrix, cost = fit_within(trial)
            if cost < previous_cost:
                break
            length /= 2
            if length < SHORTEST_STEP:
                return _fit(previous, dim, converged=True)
        basis, length = trial, min(2 * length, 1.0)
        if _at_rest(matrix, previous):
            return _fit(matrix, dim, converged=True)
    return _fit(matrix, dim, converged=False)


def _best_core(basis: Floats, weights: Floats, weighted: Floats) -> Floats:
    """Solve for the S that brings ``A S A'`` closest to the known entries."""
    count, rank = basis.shape
    products = (basis[:, :, None] * basis[:, None, :]).reshape(count, rank**2)
    normal = (products.T @ weights @ products).reshape((rank,) * 4).swapaxes(1, 2)
    moments = basis.T @ weighted @ basis
    return np.linalg.lstsq(normal.reshape(rank**2, -1), moments.ravel())[0].reshape(rank, rank)


def _at_rest(matrix: Floats, previous: Floats) -> bool:
    return bool(np.linalg.norm(matrix - previous) <= AT_REST * np.linalg.norm(matrix))


def _fit(matrix: Floats, dim: int, *, converged: bool) -> Fit:
    return Fit(points_from_gram(centred_inner_products(matrix), dim), converged)
