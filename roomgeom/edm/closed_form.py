"""Multidimensional unfolding in closed form (Schönemann 1970; Crocco and others 2012)."""

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.edm.matrices import centred_inner_products, edm_from_points

FLAT = 1e-10  # of the largest squared distance; a weaker singular value is rounding error
LEAST_METRIC = 1e-3  # of the metric's largest eigenvalue; replaces one that noise made negative


def points_needed(dim: int) -> int:
    """Count the points that one side needs: one per unknown, so 6 in a plane and 10 in space."""
    return (dim + 1) * (dim + 2) // 2


def unfold_closed_form(squared_cross: Floats, dim: int) -> tuple[Floats, Floats]:
    """Find both sets of points from an (m, k) matrix of squared distances without gaps.

    The answer is exact if one set has `points_needed` points that lie on no quadric (a sphere, a
    pair of planes) and the other spans the space. Otherwise it is only a start for a fit.
    """
    forward = _unfold_from_rows(squared_cross, dim)
    backward = _unfold_from_rows(squared_cross.T, dim)[::-1]
    return min(
        forward, backward, key=lambda sets: np.sum((edm_from_points(*sets) - squared_cross) ** 2)
    )


def _unfold_from_rows(squared_cross: Floats, dim: int) -> tuple[Floats, Floats]:
    """Solve with one equation per row.

    The centred inner products factor as ``A B'``, so the rows' points are ``A T`` and the
    columns' are ``B inv(T') + c``. Row i's mean is then ``a' (T T') a - 2 a' (T c) + constant``,
    which is linear in the metric ``T T'`` and in ``T c``.
    """
    left, strengths, right = np.linalg.svd(
        centred_inner_products(squared_cross), full_matrices=False
    )
    rank = int(np.sum(strengths[:dim] > FLAT * squared_cross.max()))
    row_factors, column_factors = left[:, :rank], right[:rank].T * strengths[:rank]

    first, second = np.triu_indices(rank)
    quadratic = row_factors[:, first] * row_factors[:, second] * np.where(first == second, 1, 2)
    design = np.column_stack([quadratic, -2 * row_factors, np.ones(len(row_factors))])
    solution = np.linalg.lstsq(design, squared_cross.mean(axis=1), rcond=FLAT)[0]
    metric = np.zeros((rank, rank))
    metric[first, second] = metric[second, first] = solution[: len(first)]

    values, axes = np.linalg.eigh(metric)
    floor = LEAST_METRIC * (np.abs(values).max(initial=0.0) or squared_cross.max())
    stretch = np.sqrt(np.where(values > 0, values, np.maximum(-values, floor)))
    rows = row_factors @ axes * stretch
    columns = (column_factors + solution[len(first) : -1]) @ axes / stretch
    padding = ((0, 0), (0, dim - rank))
    return np.pad(rows, padding), np.pad(columns, padding)
