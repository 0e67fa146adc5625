"""The semidefinite relaxation (Dokmanić and others 2015, Algorithm 5), through cvxpy."""

import warnings

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.edm.matrices import centred_inner_products, edm_from_gram
from roomgeom.edm.mds import points_from_gram
from roomgeom.edm.polish import Fit
from roomgeom.errors import InputError, RoomgeomError

MOST_POINTS = 100  # the solver's memory grows with the fourth power of this, and time the sixth
FIDELITY_FACTORS = (1, 10, 100, 10_000)  # on the paper's multiplier, until the problem is bounded


def relax(
    squared: Floats,
    weights: Floats,
    dim: int,
    most_iterations: int,
    bounds: tuple[Floats, Floats] | None = None,
) -> Fit:
    """Drop the limit on the dimension, and stretch the points apart so that they flatten.

    This maximises ``trace(G) - multiplier * norm(weighted errors)`` over centred Gram matrices G.
    """
    count = len(squared)
    if count > MOST_POINTS:
        raise InputError(
            f'The method "sdr" would exhaust time and memory on {count} points; it takes up to '
            f'{MOST_POINTS}. Use "auto".'
        )
    import cvxpy

    # Holding the first point at the origin removes the null space of G, as the paper's matrix V
    # does, and has the same optimum. Unlike V, it keeps the constraints sparse.
    reduced = cvxpy.Variable((count - 1, count - 1), PSD=True)
    embedding = np.eye(count)[:, 1:]
    gram = embedding @ reduced @ embedding.T

    def fitted(first: Integers, second: Integers) -> cvxpy.Expression:
        return gram[first, first] + gram[second, second] - 2 * gram[first, second]

    misfit = cvxpy.Constant(0.0)
    if (known := np.nonzero(np.triu(weights, 1)))[0].size:
        errors = fitted(*known) - squared[known]
        misfit = cvxpy.norm(cvxpy.multiply(np.sqrt(2 * weights[known]), errors))  # both triangles
    constraints = []
    if bounds is not None:
        lower, upper = bounds
        if (floored := np.nonzero(np.triu(lower > 0, 1)))[0].size:
            constraints.append(fitted(*floored) >= lower[floored])
        if (capped := np.nonzero(np.triu(np.isfinite(upper), 1)))[0].size:
            constraints.append(fitted(*capped) <= upper[capped])

    spread = cvxpy.trace(reduced) - cvxpy.sum(reduced) / count
    multiplier = np.sqrt(np.count_nonzero(weights == 0))
    for factor in FIDELITY_FACTORS:
        problem = cvxpy.Problem(cvxpy.Maximize(spread - factor * multiplier * misfit), constraints)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # the status says the same
                problem.solve(solver=cvxpy.CLARABEL, max_iter=most_iterations)
        except cvxpy.SolverError:
            continue
        if problem.status in (cvxpy.INFEASIBLE, cvxpy.INFEASIBLE_INACCURATE):
            raise InputError("No points satisfy these bounds, in any dimension. Loosen them.")
        if reduced.value is not None:
            products = centred_inner_products(edm_from_gram(gram.value))
            return Fit(points_from_gram(products, dim), problem.status != cvxpy.USER_LIMIT)
    raise RoomgeomError('The semidefinite solver found no solution. Use the method "auto".')
