"""Two sets of points from the distances between them, and none within."""

import warnings
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Floats
from roomgeom.edm.ambiguity import UndeterminedWarning, ambiguities, check_convergence, poor_fit
from roomgeom.edm.closed_form import points_needed, unfold_closed_form
from roomgeom.edm.completion import MOST_ITERATIONS, Method, complete
from roomgeom.edm.matrices import pair_weights
from roomgeom.edm.mds import principal_axes
from roomgeom.edm.pairs import measured_pairs
from roomgeom.edm.validation import as_dimension, as_table, check_choice
from roomgeom.errors import InputError


def unfold(
    squared_cross: ArrayLike,
    dim: int = 3,
    *,
    method: Method | Literal["closed_form"] = "auto",
    weights: ArrayLike | None = None,
    seed: int = 0,
) -> tuple[Floats, Floats]:
    """Place two sets of points, such as microphones and sources, from the distances between them.

    Parameters
    ----------
    squared_cross : (m, k) array_like
        Squared distances from each of m points to each of k others. NaN is a gap.
    dim : int
        Coordinates per point.
    method : {"auto", "closed_form", "rank", "optspace", "descent", "sdr"}
        "closed_form" (Schönemann 1970; Crocco, Del Bue and Murino 2012) takes no gaps and, in
        3-D, needs 10 points in one set and 4 in the other. "auto" polishes it, and goes on to
        other starts unless the fit is exact. The rest are the methods of `complete`.
    weights : (m, k) array_like, optional
        A factor for each distance's squared error. Not for "closed_form" or "rank".
    seed : int
        For the random starts of "auto".

    Returns
    -------
    row_points : (m, dim) ndarray
    column_points : (k, dim) ndarray
        In one frame, about their common centroid.

    Warns
    -----
    UndeterminedWarning
        If other points may fit as well, or the method did not reach a fit.

    Examples
    --------
    >>> from roomgeom.edm import edm_from_points
    >>> microphones, sources = np.split(np.random.default_rng(0).random((17, 3)), [12])
    >>> rows, columns = unfold(edm_from_points(microphones, sources))
    >>> np.allclose(edm_from_points(rows), edm_from_points(microphones))
    True
    """
    cross, dim = as_table(squared_cross, "squared_cross"), as_dimension(dim)
    check_choice(method, (*MOST_ITERATIONS, "closed_form"))
    rows, columns = cross.shape
    names = [f"row {i}" for i in range(rows)] + [f"column {i}" for i in range(columns)]
    if method == "closed_form":
        _check_closed_form(cross, dim, weighted=weights is not None)
        points = principal_axes(np.vstack(unfold_closed_form(cross, dim)), dim)
        unit = cross.mean() or 1.0
        squared = two_set_matrix(cross / unit)
        pairs = measured_pairs(squared, pair_weights(None, squared))
        refined, shortfall = check_convergence(points / np.sqrt(unit), pairs, method)
        messages = (*ambiguities(refined, pairs, names), *(shortfall or poor_fit(refined, pairs)))
    else:
        if weights is not None:
            table = as_table(weights, "weights")
            if table.shape != cross.shape:
                raise InputError(f"weights must have the shape {cross.shape}, not {table.shape}.")
            weights = two_set_matrix(table)
        result = complete(
            two_set_matrix(cross), dim, method=method, weights=weights, names=names, seed=seed
        )
        points, messages = result.points, result.warnings
    for message in messages:
        warnings.warn(message, UndeterminedWarning, stacklevel=2)
    return points[:rows], points[rows:]


def two_set_matrix(cross: Floats) -> Floats:
    """Set a block into the upper triangle of a matrix, for both sets, that is otherwise gaps."""
    rows, columns = cross.shape
    return np.pad(cross, ((0, columns), (rows, 0)), constant_values=np.nan)


def _check_closed_form(cross: Floats, dim: int, *, weighted: bool) -> None:
    if weighted or np.isnan(cross).any():
        raise InputError('The closed form takes neither gaps nor weights. Use the method "auto".')
    if max(cross.shape) < points_needed(dim) or min(cross.shape) <= dim:
        raise InputError(
            f"In {dim}-D the closed form needs {points_needed(dim)} points in one set and "
            f'{dim + 1} in the other, not {cross.shape[0]} and {cross.shape[1]}. Use "auto".'
        )
