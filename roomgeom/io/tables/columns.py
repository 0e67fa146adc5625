"""Which rows of a table are points, and which columns their coordinates, names and sigmas."""

import re
from dataclasses import dataclass, replace
from itertools import takewhile

from roomgeom.errors import InputError
from roomgeom.io.tables.cells import counts_up, is_gap, is_number, is_word, split_label
from roomgeom.io.tables.delimited import (
    COMMA_ADVICE,
    SPACES,
    Row,
    Table,
    data_rows,
    join_units,
    quoted,
)
from roomgeom.io.tables.lengths import is_units_row
from roomgeom.io.tables.structured import AXES

_AXIS = re.compile(r"(?:mic|source|src|pos|position|coord)*([xyz])(?:pos|position|coord\w*|axis)?")
_NOT_A_POSITION = re.compile(r"sigma|std|sd|err\w*|dev\w*|uncertainty|rot\w*|dir\w*|normal|view")
_SYNONYMS = {"easting": "x", "northing": "y", "height": "z"}
_POLAR = {"az", "azimuth", "el", "elevation", "radius", "theta", "phi", "latitude", "longitude"}
_NAME_WORDS = {"name", "label", "mic", "microphone", "source", "speaker", "id", "point"}
_NUMBER_WORDS = [{"ch", "chan", "channel", "track"}, _NAME_WORDS | {"no", "nr", "number", "index"}]
_ADVICE = "Put a header such as name,x,y,z above the numbers."


@dataclass(frozen=True)
class Layout:
    """Where things are in a table of positions. Columns are indices into a row's cells.

    `number` is a column of whole numbers that labels the rows.
    """

    table: Table
    header: Row | None
    rows: list[Row]
    axes: list[int]
    name: int | None
    number: int | None
    sigma: int | None = None


def find_layout(table: Table, *, keep_empty: bool) -> Layout:
    """Find the points in a table by its header or, failing that, by its shape."""
    table = _upright(_without_padding(table))
    points = [i for i, row in enumerate(table.rows) if _is_point(row)]
    # One row above the header may look like a point, as a date does.
    above = table.rows[: points[1]] if len(points) > 1 else table.rows
    headers = [i for i, row in enumerate(above) if _is_header(row)]
    if headers and points and headers[0] < points[0]:
        headers = [i for i in headers if i < points[0]]
    elif points and not is_word(table.rows[points[0]].cell(0)):
        headers = []
    if headers:
        return _by_header(table, headers[-1], keep_empty)
    if not points:
        raise InputError(f"{table.name} holds no positions. Give a row of x, y, z for each point.")
    first = points[0]
    while keep_empty and first and all(map(is_gap, table.rows[first - 1].cells or ["title"])):
        first -= 1
    return _by_shape(table, first, keep_empty)


def _is_point(row: Row) -> bool:
    return not row.comment and row.number_count > 1


def _is_header(row: Row) -> bool:
    return len(_axis_columns(row)) > 1


def _without_padding(table: Table) -> Table:
    """The table without the empty cells that come of lining columns up with tabs."""
    if table.separator != "\t":
        return table
    rows = [row for row in table.rows if _is_point(row) or _is_header(row)]
    if len({(sum(map(bool, row.cells)), not row.cells[0]) for row in rows}) != 1:
        return table
    lines = {row.line for row in rows}
    squeezed = [
        replace(row, cells=[*filter(None, row.cells)]) if row.line in lines else row
        for row in table.rows
    ]
    return replace(table, rows=squeezed)


def _axis_of(label: str) -> tuple[int, str] | None:
    """The axis that a label names, after a rank that is lower the more plainly it does so."""
    words, _ = split_label(label)
    if match := _AXIS.fullmatch("".join(words)):
        return 0, match[1]
    axes = [word for word in words if word in AXES]
    if len(axes) == 1 and not any(map(_NOT_A_POSITION.fullmatch, words)):
        return 1, axes[0]
    return (2, _SYNONYMS[words[0]]) if words and words[0] in _SYNONYMS else None


def _axis_columns(header: Row) -> dict[str, list[int]]:
    """For each axis, the columns whose labels name it best."""
    named = [(found, i) for i, cell in enumerate(header.cells) if (found := _axis_of(cell))]
    best = {axis: rank for (rank, axis), _ in sorted(named, reverse=True)}
    return {axis: [i for found, i in named if found == (best[axis], axis)] for axis in best}


def _upright(table: Table) -> Table:
    """The table with a row for each point, if it came with a row for each axis."""
    if any(map(_is_header, table.rows)):
        return table
    rows = [row for row in table.rows if row.width and not row.comment]
    numeric = [row for row in rows if row.number_count]
    axes = [row for row in numeric if _axis_of(row.cells[0])]
    labelled = len(axes) == 3 == len(_axis_columns(Row(0, [row.cells[0] for row in axes])))
    if labelled and all(row in axes or counts_up(row.cells[1 : row.width]) for row in numeric):
        above = rows[: rows.index(axes[0])][-1:]
        lines = [row for row in above if row.width == axes[0].width] + axes
    elif (
        len(numeric) == 3
        and all(row.number_count == row.width == numeric[0].width > 4 for row in numeric)
        and not all(re.fullmatch(r"-?\d*", cell) for row in numeric for cell in row.cells)
    ):
        lines = numeric
    else:
        return table
    titles = [Row(0, row.cells, True) for row in table.rows if row.line < lines[0].line]
    width = max(row.width for row in lines)
    turned = [Row(j + 1, [row.cell(j) for row in lines]) for j in range(width)]
    return replace(table, rows=titles + turned, row_word="column")


def _by_header(table: Table, index: int, keep_empty: bool) -> Layout:
    header = table.rows[index]
    rows = data_rows(table, index + 1, keep_empty=keep_empty)
    if rows and is_units_row(rows[0]) and not (keep_empty and all(map(is_gap, rows[0].cells))):
        rows = rows[1:]
    if not rows:
        raise InputError(f"{table.name} has a header but no positions. Add a row for each point.")
    if table.separator == SPACES:
        header = join_units(header)
        rows = [_join_name(row, header.width) for row in rows]
    firsts = [row.cell(0) for row in rows]
    if all(row.width == header.width + 1 for row in rows) and (
        counts_up(firsts) or (all(map(is_word, firsts)) and _axis_of(header.cell(0)))
    ):
        header = replace(header, cells=["", *header.cells])  # the first column has no label
    for row in rows:
        remark = table.separator == SPACES and is_word(row.cell(header.width - 1))
        if any(map(is_number, row.cells[header.width :])) and not remark:
            raise table.error(
                row,
                f"{row.width} values stand under {header.width} labels. Label every column. "
                f"{COMMA_ADVICE}",
            )
    found = _axis_columns(header)
    for axis in AXES:
        if len(found.get(axis, [])) != 1:
            count = "more than one" if axis in found else "no"
            raise table.error(header, f"there is {count} column for {axis}. Give x, y and z once.")
    axes = [found[axis][0] for axis in AXES]
    others = {j: split_label(cell)[0] for j, cell in enumerate(header.cells) if j not in axes}
    sigma = next((j for j, words in others.items() if words == ["sigma"]), None)
    names = [
        j for j, words in others.items() if _NAME_WORDS & set(words) or (j == 0 and j != sigma)
    ]
    names.sort(key=lambda j: (not {"name", "label"} & set(others[j]), _is_numbering(rows, j)))
    numbers = [j for kind in _NUMBER_WORDS for j, words in others.items() if kind & set(words)]
    number = next((j for j in numbers + names if _is_numbering(rows, j)), None)
    return Layout(table, header, rows, axes, next(iter(names), None), number, sigma)


def _by_shape(table: Table, first: int, keep_empty: bool) -> Layout:
    rows = data_rows(table, first, keep_empty=keep_empty)
    if table.separator == SPACES:
        rows = [_join_name(row, None) for row in rows]
    if rows and rows[0].cells == ["", "0", "1", "2"]:  # the labels of an unlabelled data frame
        rows = rows[1:]
    if not rows:
        raise InputError(f"{table.name} holds no positions. {_ADVICE}")
    _refuse_unknown_header(table, first)
    width = max(row.width for row in rows)
    numeric = [j for j in range(width) if any(is_number(row.cell(j)) for row in rows)]
    number = None
    if len(numeric) > 3 and counts_up([row.cell(numeric[0]) for row in rows]):
        number = numeric.pop(0)
    if len(numeric) != 3:
        odd = next((row for row in rows if row.number_count != rows[0].number_count), None)
        if odd:
            raise table.error(
                odd,
                f"{odd.number_count} numbers, where the first row has {rows[0].number_count}. "
                "Give x, y and z in each row.",
            )
        raise InputError(
            f"{table.name} has {len(numeric)} columns of numbers and no header, but a position "
            f"is x, y and z. {_ADVICE} {COMMA_ADVICE}"
        )
    if len(rows) > 3 and counts_up([row.cell(numeric[0]) for row in rows]):
        raise InputError(
            f"{table.name}: the first column could be x, or could number the rows. {_ADVICE}"
        )
    worded = (j for j in range(width) if any(is_word(row.cell(j)) for row in rows))
    name = next((j for j in worded if j not in numeric), None)
    if number is not None and name == number - 1 and table.separator == SPACES:
        name = None if len({row.cell(name) for row in rows}) == 1 else name  # "mic 1", split
    return Layout(table, None, rows, numeric, name, number)


def _refuse_unknown_header(table: Table, first: int) -> None:
    """Labels other than x, y and z may mean another order, or angles: do not pass over them."""
    for row in table.rows[:first]:
        labels = [cell for cell in row.cells if cell]
        words = split_label(" ".join(labels))[0]
        polar = len(_POLAR & set(words)) > 1
        axes = [word for word in words if word in AXES]
        spanning = len(labels) >= 3 and table.separator != SPACES and not row.comment
        if polar or axes != sorted(axes) or (spanning and not is_units_row(row)):
            raise table.error(
                row,
                f"{quoted(', '.join(labels))} does not say which columns are x, y and z. "
                "Give Cartesian coordinates under those labels, or put # before a title.",
            )


def _is_numbering(rows: list[Row], column: int) -> bool:
    return all(re.fullmatch(r"[0-9]{1,9}", row.cell(column)) for row in rows)


def _join_name(row: Row, width: int | None) -> Row:
    """Mend a leading name that spaces split. A header's `width` shows if it ends in a number."""
    count = len(list(takewhile(is_word, row.cells)))
    if count and width and row.width - count == width and row.cell(count).isdecimal():
        count += 1
    return replace(row, cells=[" ".join(row.cells[:count]), *row.cells[count:]]) if count else row
