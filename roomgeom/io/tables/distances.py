"""Tables of distances: a matrix, a triangle of one, or a list of pairs."""

import os
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.io.atomic import PathLike
from roomgeom.io.limits import MOST_POINTS, MOST_POSITION_ROWS
from roomgeom.io.tables.cells import counts_up, is_gap, is_number, is_word, split_label
from roomgeom.io.tables.delimited import SPACES, Row, Table, data_rows, quoted, unguard
from roomgeom.io.tables.lengths import check_room_sized, is_units_row, read_lengths
from roomgeom.io.tables.positions import as_real_array
from roomgeom.io.tables.structured import read_table
from roomgeom.quantities.units import METRES_PER, parse_length_unit

# Of the median distance. Two tapings of one pair differ by less; a slip of the pen by more.
ASYMMETRY_TOLERANCE = 0.1

_DISTANCE_WORDS = {"distance", "dist", "length", "range"}
_CORNER_WORDS = {"name", "label", "id", "mic", "microphone", "channel", "from"}

Names = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class DistanceTable:
    """Plain distances between named points.

    Attributes
    ----------
    values : (rows, columns) array
        In metres, with NaN for a gap.
    row_names, column_names : tuple of str
        From the file, or else "mic 1", ... and, for the columns of a table that is not square,
        "source 1", ...
    warnings : tuple of str
        What had to be guessed in reading the file.
    """

    values: Floats
    row_names: Names
    column_names: Names
    warnings: tuple[str, ...] = ()


def read_distances(
    path: PathLike, *, square: bool, unit: str | None = None, room_sized: bool = True
) -> DistanceTable:
    """Read distances from a delimited table, a workbook or JSON.

    Parameters
    ----------
    path : path
    square : bool
        Whether the distances are within one set of points. The result is then symmetric, with
        zeros on its diagonal, and one triangle is enough. Otherwise rows are microphones and
        columns are sounds, and values may be negative, as ranges with unknown offsets are.
    unit : {"m", "cm", "mm", "ft", "in"}, optional
        For a file that names none. Metres if left out.
    room_sized : bool
        Whether the points are microphones and sources, so that a table is refused if it names
        no unit and is too large for a room in metres. Otherwise any size will do, and unnamed
        points are "point 1", ... or, if the table is not square, "row 1", ... and "column 1", ...

    Raises
    ------
    InputError
        If the file cannot be read, or could be read in more than one way.
    """
    table = read_table(path, holding="distances", most_rows=_most_rows)
    header, rows = _split(table)
    read = _read_pairs if _lists_pairs(header, rows) else _read_matrix
    found, has_unit = read(table, header, rows, square, unit)
    found = _finish(table.name, found, square=square, room_sized=room_sized, has_unit=has_unit)
    return replace(found, warnings=table.warnings)


def as_distances(
    distances: PathLike | ArrayLike,
    *,
    square: bool,
    unit: str | None = None,
    room_sized: bool = True,
) -> DistanceTable:
    """Distances from a path or a matrix. The options are those of `read_distances`."""
    if isinstance(distances, str | os.PathLike):
        return read_distances(distances, square=square, unit=unit, room_sized=room_sized)
    name = "The array of distances"
    values = as_real_array(name, distances) * METRES_PER[parse_length_unit(unit or "m")]
    if values.ndim != 2 or np.isinf(values).any():
        raise InputError(f"{name} must be a matrix of finite numbers, with NaN for a gap.")
    found = DistanceTable(values, (), ())
    return _finish(name, found, square=square, room_sized=room_sized, has_unit=unit is not None)


def _most_rows(top: Table) -> int:
    """Only a list of pairs can be much longer than its points are many."""
    return MOST_POINTS**2 if _lists_pairs(*_split(top)) else MOST_POSITION_ROWS


def _split(table: Table) -> tuple[Row | None, list[Row]]:
    """The last row of labels above the numbers, if there is one, and the rows of numbers."""
    live = [(i, row) for i, row in enumerate(table.rows) if not row.comment]
    numbered = [(i, row) for i, row in live if row.number_count]
    # A title may hold a number, as in "Temperature,21", but data rows hold several.
    full = next((i for i, row in numbered if row.number_count > 1), len(table.rows))
    labels = [
        i
        for i, row in enumerate(table.rows[:full])
        if not row.number_count and sum(map(is_word, row.cells)) > 1 and not is_units_row(row)
    ]
    start = next((i for i, _ in numbered if i > max(labels, default=-1)), None)
    if start is None:
        raise InputError(f"{table.name} holds no distances. Give a row of them for each point.")
    rows = data_rows(table, start)
    if not rows:
        raise InputError(f"{table.name} holds only totals. Give a row of distances for each point.")
    rows = _without_crosses(_without_titles(rows))
    width = max(row.width for row in rows)
    header = table.rows[labels[-1]] if labels else None
    if header is None or header.width < width - 1 or (header.comment and header.width != width):
        return None, rows
    if table.separator == SPACES and header.width > width + 1:  # a title, split into words
        return None, rows
    # The first row of a lower triangle holds only its name.
    rows = [row for row in data_rows(table, labels[-1] + 1) if not is_units_row(row)]
    return header, _without_crosses(rows)


def _without_titles(rows: list[Row]) -> list[Row]:
    """Drop rows such as "Temperature,21" from the top of a table whose rows have no names."""
    titles = list(takewhile(lambda row: row.width == 2 and is_word(row.cell(0)), rows))
    rest = rows[len(titles) :]
    return rest if rest and not any(is_word(row.cell(0)) for row in rest) else rows


def _without_crosses(rows: list[Row]) -> list[Row]:
    """Empty a diagonal that is crossed out."""
    if not all(sum(cell in ("x", "X") for cell in row.cells) == 1 for row in rows):
        return rows
    return [replace(row, cells=["" if c in ("x", "X") else c for c in row.cells]) for row in rows]


def _lists_pairs(header: Row | None, rows: list[Row]) -> bool:
    if header is None:
        return all(row.width == 3 and all(map(is_word, row.cells[:2])) for row in rows)
    found = [bool(_DISTANCE_WORDS & set(split_label(cell)[0])) for cell in header.cells[:3]]
    return found == [False, False, True]


def _read_pairs(
    table: Table, header: Row | None, rows: list[Row], square: bool, unit: str | None
) -> tuple[DistanceTable, bool]:
    lengths, has_unit = read_lengths(table, rows, [2], header=header, unit=unit)
    pairs = [(row.cell(0), row.cell(1)) for row in rows]
    firsts, seconds = zip(*pairs, strict=True)
    across = _in_order([name for pair in pairs for name in pair] if square else [*seconds])
    down = across if square else _in_order([*firsts])
    _check_point_count(table, max(len(down), len(across)))
    values = np.full((len(down), len(across)), np.nan)
    for row, (first, second), (length,) in zip(rows, pairs, lengths, strict=True):
        if not first or not second or not np.isnan(values[down[first], across[second]]):
            raise table.error(row, "each row must name a pair of points that no other row names.")
        values[down[first], across[second]] = length
    return DistanceTable(values, tuple(down), tuple(across)), has_unit


def _in_order(names: list[str]) -> dict[str, int]:
    """The place of each name: by its number if all end in one, or else as they first appear."""
    unique = list(dict.fromkeys(names))
    stems = {name.rstrip("0123456789") for name in unique}
    if len(stems) == 1:
        unique.sort(key=lambda name: (len(name), name))
    return {name: place for place, name in enumerate(unique)}


def _read_matrix(
    table: Table, header: Row | None, rows: list[Row], square: bool, unit: str | None
) -> tuple[DistanceTable, bool]:
    if header is None and _is_numbered_header(rows, square):
        header, rows = rows[0], rows[1:]
    width = max(row.width for row in rows)
    _check_point_count(table, max(len(rows), width - 1))
    label = _label_column(header, rows, square)
    columns = [j for j in range(width) if j != label and not _is_remarks(rows, j)]
    if not square:
        _refuse_ragged(table, rows, max(columns, default=0) + 1)
    if header and label == 0 and header.width == width - 1 and header.cell(0) and not square:
        header = replace(header, cells=["", *header.cells])  # no cell above the names
    values, has_unit = read_lengths(table, rows, columns, header=header, unit=unit)
    down = () if label is None else tuple(row.cell(label) for row in rows)
    across = tuple(header.cell(j) for j in columns) if header else ()
    if square:
        values = _padded_triangle(values)
        if header and len(across) != len(values):
            across = tuple(header.cells[: header.width][-len(values) :])
        if down and sorted(down) == sorted(across) and len(set(down)) == len(down):
            values = values[:, [across.index(name) for name in down]]
        spaced_title = table.separator == SPACES and not down
        down = across = down if len(down) == len(values) else () if spaced_title else across
    return DistanceTable(values, down, across), has_unit


def _is_numbered_header(rows: list[Row], square: bool) -> bool:
    first = rows[0].cells[: rows[0].width]
    if len(rows) < 2:
        return False
    if not is_number(first[0]):  # a corner above the rows' labels
        return counts_up(first[1:]) and all(row.cell(0) for row in rows[1:])
    return counts_up(first) and (len(rows) == len(first) + 1 if square else len(first) > 2)


def _label_column(header: Row | None, rows: list[Row], square: bool) -> int | None:
    width = max(row.width for row in rows)
    for column in dict.fromkeys([0, width - 1]):
        cells = [row.cell(column) for row in rows]
        if sum(map(is_word, cells)) > len(rows) / 2 and (
            column == 0 or len(set(cells)) == len(rows)
        ):
            return column
    firsts = [row.cell(0) for row in rows]
    if header and not header.cell(0) and all(firsts):
        return 0
    if header and header.cell(0).lower() in _CORNER_WORDS:
        return 0
    if square:
        wide = max(width, header.width if header else 0) == len(rows) + 1
        return 0 if wide and counts_up(firsts) else None
    return 0 if counts_up(firsts) and len(rows) > 2 else None


def _is_remarks(rows: list[Row], column: int) -> bool:
    cells = [row.cell(column) for row in rows if not is_gap(row.cell(column))]
    return (
        bool(cells)
        and not any(cell[0].isdigit() or cell[0] in "#-+(" for cell in cells)
        and (not any(map(is_number, cells)))
    )


def _refuse_ragged(table: Table, rows: list[Row], width: int) -> None:
    for row in rows:
        if len(row.cells) < width:
            raise table.error(
                row,
                f"{len(row.cells)} cells, where other rows have {width}. "
                "Write nan for each missing distance.",
            )


def _check_point_count(table: Table, count: int) -> None:
    if count > MOST_POINTS:
        raise InputError(f"{table.name} has {count} points, and the limit is {MOST_POINTS}.")


def _padded_triangle(values: Floats) -> Floats:
    """A triangle without its diagonal lacks its last row or column: put that back."""
    rows, columns = values.shape
    if abs(rows - columns) != 1 or not np.isnan(np.diagonal(values)).all():
        return values
    size = max(rows, columns)
    return np.pad(values, [(0, size - rows), (0, size - columns)], constant_values=np.nan)


def _finish(
    name: str, found: DistanceTable, *, square: bool, room_sized: bool, has_unit: bool
) -> DistanceTable:
    values = found.values
    if np.isnan(values).all():
        raise InputError(f"{name} holds no distances. Give a row of them for each point.")
    row, column = ("mic", "source") if room_sized else ("point" if square else "row", "column")
    down = _names(found.row_names, len(values), row)
    across = down if square else _names(found.column_names, values.shape[1], column)
    if square:
        values = _symmetric(name, values, down)
    if room_sized and not has_unit:
        # Differences down a column are bounded by the array's size, whatever the offsets.
        spreads = np.fmax.reduce(values) - np.fmin.reduce(values)
        check_room_sized(name, float(np.nanmedian(spreads)))
    return DistanceTable(values, down, across)


def _names(cells: Names, count: int, kind: str) -> Names:
    if len(cells) != count or counts_up([*cells]):
        cells = ("",) * count
    return tuple(unguard(cell) or f"{kind} {index + 1}" for index, cell in enumerate(cells))


def _symmetric(name: str, values: Floats, names: Names) -> Floats:
    if values.shape[0] != values.shape[1]:
        raise InputError(
            f"{name} has {values.shape[0]} rows and {values.shape[1]} columns of distances. "
            "Give a row and a column for each point."
        )
    if (own := np.flatnonzero(np.abs(np.diagonal(values)) > 0)).size:
        raise InputError(
            f"{name}: the distance from {quoted(names[own[0]])} to itself is not 0. "
            "Put the points in the same order down and across, with 0 on the diagonal."
        )
    if (values < 0).any():
        i, j = np.argwhere(values < 0)[0]
        raise InputError(
            f"{name}: the distance from {quoted(names[i])} to {quoted(names[j])} is negative. "
            "Leave a missing distance empty."
        )
    upper = np.triu(np.ones(values.shape, dtype=bool), 1)
    for half in (upper, upper.T):
        if not values[half].any() and (values[half.T] > 0).any():  # zeros that only fill space
            values = np.where(half, np.nan, values)
    larger, smaller = np.fmax(values, values.T), np.fmin(values, values.T)
    known = larger[larger > 0]
    clashes = np.argwhere(
        larger - smaller > ASYMMETRY_TOLERANCE * np.median(known if known.size else 0)
    )
    if clashes.size:
        i, j = clashes[0]
        raise InputError(
            f"{name}: {quoted(names[i])} to {quoted(names[j])} is {values[i, j]:g} m one way and "
            f"{values[j, i]:g} m the other. Correct one, or leave it empty."
        )
    mean = (larger + smaller) / 2
    np.fill_diagonal(mean, 0.0)
    return mean
