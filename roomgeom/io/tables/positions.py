"""Positions of microphones or loudspeakers, from a file or an array, and back to a file."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.io.atomic import PathLike, write_text
from roomgeom.io.tables.columns import Layout, find_layout
from roomgeom.io.tables.delimited import format_csv, quoted, unguard
from roomgeom.io.tables.lengths import check_room_sized, read_lengths
from roomgeom.io.tables.structured import AXES, read_table
from roomgeom.quantities.units import METRES_PER, parse_length_unit

Role = Literal["microphones", "sources"]

DECIMALS = 6  # of a metre, in a written file: far below what sound resolves


@dataclass(frozen=True, eq=False)
class Positions:
    """Named points.

    Attributes
    ----------
    points : (n, 3) array
        In metres.
    names : tuple of str
        From the file, or else "mic 1", "mic 2", ...
    sigmas : (n,) array or None
        One standard deviation of each position, in metres, where the file states it.
    warnings : tuple of str
        What had to be guessed in reading the file.
    """

    points: Floats
    names: tuple[str, ...]
    sigmas: Floats | None = None
    warnings: tuple[str, ...] = ()


def read_positions(
    path: PathLike,
    *,
    unit: str | None = None,
    role: Role = "microphones",
) -> Positions:
    """Read positions from a delimited table, a workbook, JSON or Acoular's XML.

    Parameters
    ----------
    path : path
    unit : {"m", "cm", "mm", "ft", "in"}, optional
        For a file that names none. Metres if left out.
    role : {"microphones", "sources"}
        Which list to take from JSON that holds both, and what to call unnamed points.

    Raises
    ------
    InputError
        If the file cannot be read, or could be read in more than one way.
    """
    layout = find_layout(read_table(path, holding=role), keep_empty=False)
    table, rows = layout.table, layout.rows
    columns = [*layout.axes, *([] if layout.sigma is None else [layout.sigma])]
    values, has_unit = read_lengths(table, rows, columns, header=layout.header, unit=unit)
    points = values[:, :3]
    if np.isnan(points).any():
        index, axis = np.argwhere(np.isnan(points))[0]
        raise table.error(rows[index], f"{AXES[axis]} has no value. Fill it in, or delete the row.")
    if not has_unit:
        check_room_sized(table.name, _extent(points))
    order = _channel_order(layout)
    names = [
        _name(layout, index) or _default_name(role, place) for place, index in enumerate(order)
    ]
    sigmas = None if layout.sigma is None else _sigmas(layout, values[:, 3], order)
    return Positions(points[order], tuple(names), sigmas, table.warnings)


def as_positions(
    positions: PathLike | ArrayLike | Positions,
    *,
    unit: str | None = None,
    role: Role = "microphones",
) -> Positions:
    """Positions from a path or an (n, 3) array. The options are those of `read_positions`.

    An array of shape (3, n), as pyroomacoustics and Acoular hold them, is turned round where
    n > 3 leaves no doubt.

    >>> as_positions([[0, 0, 120], [50, 0, 120]], unit="cm").points
    array([[0. , 0. , 1.2],
           [0.5, 0. , 1.2]])
    """
    if isinstance(positions, Positions):
        return positions
    if isinstance(positions, str | os.PathLike):
        return read_positions(positions, unit=unit, role=role)
    name = f"The array of {role}"
    points = np.atleast_2d(as_real_array(name, positions))
    if points.ndim == 2 and len(points) == 3 and points.shape[1] not in (2, 3):
        points = points.T
    if points.ndim != 2 or points.shape[1] != 3 or not len(points):
        turn = " If its columns are the points, transpose it." if len(points) == 3 else ""
        raise InputError(
            f"{name} has shape {points.shape}, but needs a row of x, y, z for each point.{turn}"
        )
    unusable = ~np.isfinite(points)
    if unusable.any():
        raise InputError(
            f"{name} holds NaN or infinity at index {np.argwhere(unusable)[0, 0]}. "
            "Give three numbers for each point."
        )
    if unit is None:
        check_room_sized(name, _extent(points))
    names = tuple(_default_name(role, index) for index in range(len(points)))
    scale = METRES_PER[parse_length_unit(unit or "m")]
    return Positions(np.ascontiguousarray(points * scale), names)


def as_real_array(name: str, values: object) -> Floats:
    """A float64 copy of `values`, or an `InputError` that calls them `name`."""
    try:
        if np.iscomplexobj(np.asarray(values)):
            raise TypeError
        return np.ma.array(values, dtype=float, copy=True).filled(np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold real numbers, in rows of equal length.") from None


def write_positions(
    path: PathLike,
    points: ArrayLike,
    *,
    names: Sequence[str] | None = None,
    sigmas: ArrayLike | None = None,
) -> None:
    """Write (n, dim) points in metres as CSV, atomically, with a name and a sigma if given."""
    values = np.asarray(points, dtype=float)
    dim = values.shape[1]
    header = [*AXES[:dim]] if dim <= len(AXES) else [f"x{axis + 1}" for axis in range(dim)]
    if sigmas is not None:
        header.append("sigma")
        values = np.column_stack([values, np.asarray(sigmas)])
    rows = [[f"{x:z.{DECIMALS}f}" if np.isfinite(x) else "" for x in row] for row in values]
    if names is not None:
        header.insert(0, "name")
        rows = [[name, *row] for name, row in zip(names, rows, strict=True)]
    write_text(path, format_csv([header, *rows]))


def _default_name(role: Role, index: int) -> str:
    return f"{'mic' if role == 'microphones' else 'source'} {index + 1}"


def _name(layout: Layout, index: int) -> str:
    cell = "" if layout.name is None else layout.rows[index].cell(layout.name)
    # Bare numbers may count from 0, while everything that people read counts from 1.
    return "" if layout.name == layout.number or cell == "null" else unguard(cell)


def _extent(points: Floats) -> float:
    return float(np.ptp(points, axis=0).max())


def _sigmas(layout: Layout, sigmas: Floats, order: list[int]) -> Floats | None:
    if np.isnan(sigmas).all():
        return None
    if (sigmas < 0).any():
        row = layout.rows[int(np.argmax(sigmas < 0))]
        raise layout.table.error(row, "sigma is negative. Give a standard deviation.")
    return np.where(np.isnan(sigmas), np.nanmax(sigmas), sigmas)[order]


def _channel_order(layout: Layout) -> list[int]:
    """The rows in channel order: as they stand, unless a column of channels says otherwise."""
    order = list(range(len(layout.rows)))
    if layout.number is None:
        return order
    numbers = [int(row.cell(layout.number)) for row in layout.rows]
    if numbers == sorted(numbers) or sorted(numbers) not in (order, [i + 1 for i in order]):
        return order
    label = layout.header.cell(layout.number) if layout.header else ""
    if not re.match(r"(ch|chan|channel|track)\b", label.lower()):
        raise InputError(
            f"{layout.table.name}: the rows are numbered {quoted(str(numbers)[1:-1])}, so their "
            "order is in doubt. Sort them into channel order, or call that column 'channel'."
        )
    return sorted(order, key=lambda index: numbers[index])
