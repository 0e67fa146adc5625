"""Points, their distance matrix and their Gram matrix, and how well they agree."""

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Floats
from roomgeom.edm.validation import ROUNDING, as_edm, as_numbers, as_points, as_symmetric
from roomgeom.errors import InputError


def edm_from_points(points: ArrayLike, others: ArrayLike | None = None) -> Floats:
    """Compute the squared distances between points.

    Parameters
    ----------
    points : (n, dim) array_like
    others : (m, dim) array_like, optional
        A second set. The distances then run from `points` (rows) to `others` (columns).

    Returns
    -------
    (n, n) or (n, m) ndarray

    Examples
    --------
    >>> edm_from_points([[0, 0], [3, 4]]).tolist()
    [[0.0, 25.0], [25.0, 0.0]]
    """
    rows = as_points(points)
    columns = rows if others is None else as_points(others, "others")
    if rows.shape[1] != columns.shape[1]:
        raise InputError(
            f"points have {rows.shape[1]} coordinates but others have {columns.shape[1]}."
        )
    # Differences, unlike inner products, stay exact for close points far from the origin.
    squared = np.zeros((len(rows), len(columns)))
    for row_coordinates, column_coordinates in zip(rows.T, columns.T, strict=True):
        squared += np.subtract.outer(row_coordinates, column_coordinates) ** 2
    return squared


def gram_from_edm(squared: ArrayLike) -> Floats:
    """Compute the inner products of the points about their centroid, ``-J D J / 2``.

    Parameters
    ----------
    squared : (n, n) array_like
        Squared distances, without gaps.

    Returns
    -------
    (n, n) ndarray
    """
    return centred_inner_products(as_edm(squared, gaps=False))


def edm_from_gram(gram: ArrayLike) -> Floats:
    """Compute squared distances from inner products about any origin.

    Parameters
    ----------
    gram : (n, n) array_like

    Returns
    -------
    (n, n) ndarray
    """
    products = as_numbers(gram, "gram")
    if products.ndim != 2 or products.shape[0] != products.shape[1]:
        raise InputError(f"gram must be square, but its shape is {products.shape}.")
    return np.add.outer(products.diagonal(), products.diagonal()) - (products + products.T)


def is_edm(squared: ArrayLike, dim: int | None = None, *, tolerance: float = ROUNDING) -> bool:
    """Tell whether some points have these squared distances (Schoenberg 1935, Gower 1982).

    Parameters
    ----------
    squared : (n, n) array_like
        Anything asymmetric, negative, incomplete or with a non-zero diagonal is no EDM.
    dim : int, optional
        Also require that the points fit in this many dimensions.
    tolerance : float
        Eigenvalues of the Gram matrix below this share of the largest count as zero.

    Examples
    --------
    >>> is_edm([[0, 1, 4], [1, 0, 1], [4, 1, 0]], dim=1)
    True
    >>> is_edm([[0, 1, 9], [1, 0, 1], [9, 1, 0]])  # 1 + 1 < 3
    False
    """
    matrix = as_numbers(squared, "squared")
    try:
        positive, negative = _inertia(matrix, tolerance)
    except InputError:
        return False
    return bool(negative == 0 and (dim is None or positive <= dim) and not np.isnan(matrix).any())


def embedding_dimension(squared: ArrayLike, *, tolerance: float = ROUNDING) -> int:
    """Count the dimensions that the points span.

    Parameters
    ----------
    squared : (n, n) array_like
        Squared distances, without gaps.
    tolerance : float
        Eigenvalues of the Gram matrix below this share of the largest do not count. They go with
        the square of the extent: the default passes over an axis 1,000 times shorter than the
        longest. Raise it for noisy distances.
    """
    return _inertia(squared, tolerance)[0]


def stress(points: ArrayLike, squared: ArrayLike, *, weights: ArrayLike | None = None) -> float:
    """Sum the squared errors of the plain distances: Kruskal's raw stress.

    Parameters
    ----------
    points : (n, dim) array_like
    squared : (n, n) array_like
        Measured squared distances. NaN is a gap. Each pair counts once.
    weights : (n, n) array_like, optional
        A factor for each pair's squared error.
    """
    return _misfit(points, squared, weights, power=0.5)


def s_stress(points: ArrayLike, squared: ArrayLike, *, weights: ArrayLike | None = None) -> float:
    """Sum the squared errors of the squared distances (Takane, Young and de Leeuw 1977).

    The arguments are those of `stress`.
    """
    return _misfit(points, squared, weights, power=1.0)


def centred_inner_products(squared: Floats) -> Floats:
    """Return ``-J D J / 2`` for a square or rectangular matrix, without forming J."""
    products = squared - squared.mean(axis=0)
    products -= products.mean(axis=1, keepdims=True)
    products *= -0.5
    return products


def pair_weights(weights: ArrayLike | None, squared: Floats) -> Floats:
    """Return a weight for each entry of an EDM: zero at its gaps and on its diagonal."""
    table = 1.0 if weights is None else as_symmetric(weights, "weights")
    if np.shape(table) not in ((), squared.shape):
        raise InputError(f"weights must have the shape {squared.shape}, not {np.shape(table)}.")
    table = np.where(np.isnan(squared) | np.isnan(table), 0.0, table)
    np.fill_diagonal(table, 0.0)
    return table


def _inertia(squared: ArrayLike, tolerance: float) -> tuple[int, int]:
    """Count the positive and the negative eigenvalues of the Gram matrix."""
    values = np.linalg.eigvalsh(gram_from_edm(squared))
    floor = tolerance * np.abs(values).max()
    return int((values > floor).sum()), int((values < -floor).sum())


def _misfit(
    points: ArrayLike, squared: ArrayLike, weights: ArrayLike | None, *, power: float
) -> float:
    fitted, measured = edm_from_points(points), as_edm(squared, gaps=True)
    if fitted.shape != measured.shape:
        raise InputError(f"There are {len(fitted)} points, but squared has {len(measured)} rows.")
    errors = fitted**power - measured**power
    return float(np.nansum(pair_weights(weights, measured) * errors**2) / 2)
