"""Classical multidimensional scaling."""

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Floats
from roomgeom.edm.matrices import gram_from_edm
from roomgeom.edm.spectrum import leading_eigenpairs
from roomgeom.edm.validation import as_dimension


def classical_mds(squared: ArrayLike, dim: int) -> Floats:
    """Find points from all their squared distances (Torgerson 1952).

    Parameters
    ----------
    squared : (n, n) array_like
        Squared distances, exact or noisy, without gaps.
    dim : int
        Coordinates per point. Axes that the data do not need are zero.

    Returns
    -------
    (n, dim) ndarray
        Points about their centroid, with the longest axis first.

    Examples
    --------
    >>> classical_mds([[0, 1, 25], [1, 0, 16], [25, 16, 0]], 1).round(6).tolist()
    [[-2.0], [-1.0], [3.0]]
    """
    return points_from_gram(gram_from_edm(squared), as_dimension(dim))


def points_from_gram(gram: Floats, dim: int) -> Floats:
    """Factor the nearest positive semidefinite matrix of rank `dim`."""
    # The largest positive eigenvalues: a large negative one is misfit, and no axis.
    values, vectors = leading_eigenpairs(gram, dim)
    rounding = len(gram) * np.finfo(float).eps * abs(values[0])
    return _standard_form(vectors * np.sqrt(np.where(values > rounding, values, 0.0)), dim)


def principal_axes(points: Floats, dim: int) -> Floats:
    """Centre points, put their longest axes first, and cut or pad them to `dim` coordinates."""
    centred = points - points.mean(axis=0)
    axes = np.linalg.svd(centred, full_matrices=False)[2]
    return _standard_form(centred @ axes[:dim].T, dim)


def _standard_form(points: Floats, dim: int) -> Floats:
    """Pad with zeros, and point each axis at its farthest point, as LAPACK's signs vary."""
    farthest = points[np.abs(points).argmax(axis=0), np.arange(points.shape[1])]
    padding = np.zeros((len(points), dim - points.shape[1]))
    return np.hstack([np.where(farthest < 0, -points, points), padding])
