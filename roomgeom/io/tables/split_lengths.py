"""Tables that give each length in two columns, one of feet and one of inches."""

from dataclasses import replace
from itertools import islice

from roomgeom.io.tables.cells import is_gap, parse_number, split_label
from roomgeom.io.tables.delimited import SAMPLE_ROWS, SPACES, Row, Table, join_units
from roomgeom.io.tables.imperial import INCHES_PER_FOOT
from roomgeom.io.tables.lengths import is_units_row

SAME_LENGTH = 0.7  # inches; feet that are rounded to a tenth are off by less


def join_feet_and_inches(table: Table) -> Table:
    """The table with each such pair as one column, whose cells read like 6 ft 10.7 in."""
    for index, row in enumerate(islice(table.rows, SAMPLE_ROWS)):
        if row.number_count > 1:
            break
        labels = join_units(row) if table.separator == SPACES else row
        if pairs := _pairs(labels):
            return _with_pairs_joined(table, index, labels, pairs)
    return table


def _with_pairs_joined(table: Table, index: int, labels: Row, pairs: dict[int, int]) -> Table:
    above, below = table.rows[:index], table.rows[index + 1 :]
    if above and is_units_row(labels):  # then the row above names the columns
        above[-1] = _without(above[-1], pairs)
    # Some tables give the whole length twice, once in each unit.
    twice = all(_is_said_twice(row, *pair) for row in below for pair in pairs.items())
    joined = [_joined(row, pairs, twice=twice) for row in below]
    return replace(table, rows=[*above, _without(labels, pairs), *joined])


def _pairs(labels: Row) -> dict[int, int]:
    """For each column of feet, that of its inches: the one of the same name, or the next."""
    named = [split_label(cell) if cell else ([], None) for cell in labels.cells]
    feet = {tuple(words): column for column, (words, unit) in enumerate(named) if unit == "ft"}
    pairs = {}
    for column, (words, unit) in enumerate(named):
        if unit == "in" and words and tuple(words) in feet:
            pairs[feet.pop(tuple(words))] = column
        elif unit == "in" and not words and column and named[column - 1][1] == "ft":
            pairs[column - 1] = column
    return pairs


def _is_said_twice(row: Row, feet_column: int, inch_column: int) -> bool:
    feet, inches = (parse_number(row.cell(column)) for column in (feet_column, inch_column))
    if feet is None or inches is None:
        return feet is inches
    return abs(feet.value * INCHES_PER_FOOT - inches.value) < SAME_LENGTH


def _without(row: Row, pairs: dict[int, int]) -> Row:
    dropped = set(pairs.values())
    return replace(row, cells=[cell for j, cell in enumerate(row.cells) if j not in dropped])


def _joined(row: Row, pairs: dict[int, int], *, twice: bool) -> Row:
    cells = list(row.cells)
    for column in filter(len(cells).__gt__, pairs):
        feet, inches = row.cell(column), row.cell(pairs[column])
        if not (is_gap(feet) and is_gap(inches)):
            whole = [] if twice or not feet else [_with_unit(feet, "ft")]
            cells[column] = " ".join(whole + ([_with_unit(inches, "in")] if inches else []))
    return _without(replace(row, cells=cells), pairs)


def _with_unit(cell: str, unit: str) -> str:
    number = parse_number(cell)
    return f"{cell} {unit}" if number and not number.unit else cell
