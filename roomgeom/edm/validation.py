"""Checks that turn what a caller passes into arrays that the algorithms can trust."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Booleans, Floats
from roomgeom.errors import InputError

# Share of the largest entry that is put down to rounding. Single precision stays below it.
ROUNDING = 1e-6


def as_numbers(values: ArrayLike, name: str) -> Floats:
    """Convert to double precision. None and masked entries become NaN."""
    try:
        if not np.iscomplexobj(values):
            return np.ma.asarray(values, dtype=float).filled(np.nan).view(np.ndarray)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must hold real numbers, in rows of equal length.")


def as_points(values: ArrayLike, name: str = "points") -> Floats:
    """Return finite points as rows. A flat list is taken for positions on a line."""
    points = as_numbers(values, name)
    if points.ndim not in (1, 2) or points.size == 0:
        raise InputError(f"{name} must have the shape (n, dim), not {points.shape}.")
    if not np.isfinite(points).all():
        raise InputError(f"{name} must be finite. Leave out the points that are unknown.")
    return points.reshape(len(points), -1)


def as_dimension(dim: int) -> int:
    """Return the number of coordinates per point."""
    if not isinstance(dim, Integral) or dim < 1:
        raise InputError(f"dim must be a whole number, 1 or more, not {dim!r}.")
    return int(dim)


def as_table(values: ArrayLike, name: str) -> Floats:
    """Return a new matrix of finite, non-negative entries, in which NaN is a gap."""
    table = as_numbers(values, name)
    if table.ndim != 2 or table.size == 0:
        raise InputError(f"{name} must be a matrix, but its shape is {table.shape}.")
    if (infinite := np.isinf(table)).any():
        raise InputError(f"{name}{first_entry(infinite)} is infinite. Mark a gap with NaN.")
    if (negative := table < -ROUNDING * largest(table)).any():
        raise InputError(
            f"{name}{first_entry(negative)} is negative ({table[negative][0]:g}). "
            "Correct it, or mark a gap with NaN."
        )
    return np.maximum(table, 0.0)


def as_symmetric(values: ArrayLike, name: str) -> Floats:
    """Return a new symmetric table. An entry given in one triangle stands for both."""
    table = as_table(values, name)
    if table.shape[0] != table.shape[1]:
        raise InputError(
            f"{name} must be square, but its shape is {table.shape}. "
            "For distances between two sets of points, use unfold."
        )
    mirrored = table.T.copy()
    if (unequal := table - mirrored > ROUNDING * largest(table)).any():
        row, column = first_entry(unequal)
        raise InputError(
            f"{name} is not symmetric: [{row}, {column}] is {table[row, column]:g} but "
            f"[{column}, {row}] is {table[column, row]:g}. If both were measured, average them."
        )
    return np.fmax(table, mirrored, out=table)


def as_edm(squared: ArrayLike, *, gaps: bool) -> Floats:
    """Return a new symmetric matrix of squared distances with a zero diagonal."""
    matrix = as_symmetric(squared, "squared")
    if (nonzero := matrix.diagonal() > ROUNDING * largest(matrix)).any():
        (index,) = first_entry(nonzero)
        raise InputError(
            f"squared[{index}, {index}] is {matrix[index, index]:g}, but a point is at distance 0 "
            "from itself. For distances between two sets of points, use unfold."
        )
    np.fill_diagonal(matrix, 0.0)
    if not gaps and (missing := np.isnan(matrix)).any():
        raise InputError(
            f"squared{first_entry(missing)} is missing, and every distance is needed here. "
            "Fill the gaps with complete."
        )
    return matrix


def as_bounds(
    lower: ArrayLike | None, upper: ArrayLike | None, count: int
) -> tuple[Floats, Floats]:
    """Return (count, count) bounds, which are 0 and infinity where none was given."""
    tables = []
    for name, values, default in (("lower", lower, 0.0), ("upper", upper, np.inf)):
        table = as_numbers(np.nan if values is None else values, name)
        if table.shape not in ((), (count, count)):
            raise InputError(f"{name} must be one number, or have the shape {(count, count)}.")
        table = np.where(np.isinf(table) | np.eye(count, dtype=bool), np.nan, table)
        table = as_symmetric(table, name)
        tables.append(np.where(np.isnan(table), default, table))
    if (crossed := tables[0] > tables[1]).any():
        raise InputError(f"lower{first_entry(crossed)} is above upper{first_entry(crossed)}.")
    return tables[0], tables[1]


def check_choice(method: str, choices: tuple[str, ...]) -> None:
    """Refuse a method that does not exist."""
    if method not in choices:
        raise InputError(f"There is no method {method!r}. Choose from {', '.join(choices)}.")


def largest(table: Floats) -> float:
    """Return the largest entry, passing over gaps, or 0."""
    return float(np.fmax.reduce(table, axis=None, initial=0.0))


def first_entry(flags: Booleans) -> list[int]:
    """Return the index of the first flag that is set, for a message."""
    return [int(index) for index in np.unravel_index(flags.argmax(), flags.shape)]
