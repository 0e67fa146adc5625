"""Cells to metres: the unit, wherever the file states it, and the meaning of 1,250."""

import re
from collections.abc import Sequence

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.io.tables.cells import Number, is_gap, is_split_decimal, parse_number, split_label
from roomgeom.io.tables.delimited import COMMA_ADVICE, Row, Table, quoted
from roomgeom.quantities.units import METRES_PER, parse_length_unit, unit_symbol

WIDEST_UNSTATED = 50.0  # m; an array wider than this is more likely in cm or mm than in a hangar
LARGE_NUMBER = 100  # beside one this large, 1,250 may well mean over a thousand

_UNIT_IN_TITLE = re.compile(
    r"""(?: (?: [(\[] | \b(?i:in|units?)\b [\s:=]* ) ([^\W\d]+)   # (mm), in mm, Unit: mm
          | (?<![\d\s]) \s* \b ([cm]m|feet|inches|(?:centi|milli)met(?:er|re)s)  # not "5 cm apart"
        ) \b (?! [)\]]? [\s:=]* \d[\d.,]* (?:\s|$) )  # nor "Ceiling (cm): 280"
    """,
    re.VERBOSE,
)
_OTHER_UNITS = {"km", "dm", "um", "μm", "yd", "yards", "px", "deg", "degrees", "rad"}


def read_lengths(
    table: Table,
    rows: Sequence[Row],
    columns: Sequence[int],
    *,
    header: Row | None,
    unit: str | None,
) -> tuple[Floats, bool]:
    """Some cells of a table in metres, with NaN for gaps, and whether any unit was stated.

    A unit may stand in a cell, in a column called "unit", in the header, in a row below the
    header, or in the title. `unit` serves where none does, and must not contradict the file.
    """
    given = None if unit is None else parse_length_unit(unit)
    numbers = [[_number(table, row, column) for column in columns] for row in rows]
    by_column = _column_units(table, rows, columns, header)
    by_row = [_row_unit(table, row, header) for row in rows]
    stated = {number.unit for line in numbers for number in line if number}
    named = {symbol for symbol in (*stated, *by_column, *by_row) if symbol}
    cells = (row.cell(column) for row in rows for column in columns)
    if (
        given == "ft"
        and "in" in named
        and any(re.search(r"(?i)f|['\u2019\u2032]", cell) for cell in cells)
    ):
        named.add("ft")  # feet with inches are counted in inches
    if given and named and given not in named:
        raise InputError(
            f"{table.name} states its lengths in {' and '.join(sorted(named))}, but --unit says "
            f"{given}. Drop the option, or correct the file."
        )
    grouping = _grouping_marks(table, rows, columns, numbers, {given, *named})
    values = np.full((len(rows), len(columns)), np.nan)
    for i, row in enumerate(rows):
        for j, number in enumerate(numbers[i]):
            if number is None:
                continue
            symbol = number.unit or by_row[i] or by_column[j] or given
            if symbol is None and named - {"m"} and number.value:
                raise table.error(
                    row,
                    f"{quoted(row.cell(columns[j]))} has no unit, while other values have. "
                    "State the unit of each, or give --unit for the rest.",
                )
            thousands = number.doubtful and number.decimal_mark in grouping
            values[i, j] = number.value * (1000 if thousands else 1) * METRES_PER[symbol or "m"]
    return values, bool(given or named)


def check_room_sized(name: str, extent: float) -> None:
    """Refuse lengths of no stated unit that are too large to be metres."""
    if extent > WIDEST_UNSTATED:
        raise InputError(
            f"{name} names no unit, and in metres its points would lie {extent:.0f} m apart. "
            "Give --unit mm, cm, in or ft, or --unit m if that is right."
        )


def is_units_row(row: Row) -> bool:
    """Whether a row holds nothing but units and placeholders, as one below a header may."""
    cells = [cell for cell in row.cells if cell]
    labels = [split_label(cell) for cell in cells]
    marked = any(unit for _, unit in labels) or set(cells) <= {"-", "[-]"}
    return bool(cells) and marked and all(words in ([], ["unit"], ["units"]) for words, _ in labels)


def _number(table: Table, row: Row, column: int) -> Number | None:
    cell = row.cell(column)
    if is_gap(cell):
        return None
    if table.separator == "," and is_split_decimal(cell):
        raise table.error(row, f"{quoted(cell)} starts with a zero. {COMMA_ADVICE}")
    number = parse_number(cell)
    if number is None or (number.unit and number.unit not in METRES_PER):
        raise table.error(
            row, f"{quoted(cell)} is not a length. Write a number, such as -1.25 or 6 ft 10.5 in."
        )
    return number


def _column_units(
    table: Table, rows: Sequence[Row], columns: Sequence[int], header: Row | None
) -> list[str | None]:
    above = table.rows[: next(i for i, row in enumerate(table.rows) if row.line == rows[0].line)]
    labelled = [row for row in above if is_units_row(row)] + ([header] if header else [])
    units: list[str | None] = [None] * len(columns)
    for row in labelled:
        units = [unit or _label_unit(table, row, j) for unit, j in zip(units, columns, strict=True)]
    found = {unit for unit in units if unit}
    if not found:
        titles = [*above, *(row for row in table.rows[len(above) :] if not row.number_count)]
        found = _title_units(" | ".join(" ".join(row.cells) for row in titles))
        if len(found) > 1:
            raise InputError(
                f"{table.name} mentions {' and '.join(sorted(found))} in its notes. "
                "State the unit in the header, as in x (mm)."
            )
    # "x, y, z (mm)" speaks for all three.
    return [*found] * len(columns) if len(found) == 1 else units


def _label_unit(table: Table, row: Row, column: int) -> str | None:
    cell = row.cell(column)
    words, unit = split_label(cell)
    if not is_units_row(row) and not words:  # a point that is called M or S
        return None
    if unit in METRES_PER:
        return unit
    if (unit and re.search(r"[(\[]", cell)) or _OTHER_UNITS & set(words[1:]):
        raise table.error(
            row, f"the unit of {quoted(cell)} is none of {', '.join(METRES_PER)}. Convert it."
        )
    return None


def _title_units(title: str) -> set[str]:
    symbols = (unit_symbol(first or second) for first, second in _UNIT_IN_TITLE.findall(title))
    return {symbol for symbol in symbols if symbol and symbol in METRES_PER}


def _row_unit(table: Table, row: Row, header: Row | None) -> str | None:
    for column, label in enumerate(header.cells if header else []):
        if label.lower() in ("unit", "units") and row.cell(column):
            try:
                return parse_length_unit(row.cell(column))
            except InputError as error:
                raise table.error(row, str(error)) from None
    return None


def _grouping_marks(
    table: Table,
    rows: Sequence[Row],
    columns: Sequence[int],
    numbers: list[list[Number | None]],
    units: set[str | None],
) -> set[str]:
    """The marks that group thousands in this table. Raises where that cannot be told."""
    found = [
        (number, row, row.cell(column))
        for row, line in zip(rows, numbers, strict=True)
        for column, number in zip(columns, line, strict=True)
        if number
    ]
    decimal = {number.decimal_mark for number, _, _ in found if not number.doubtful}
    if table.separator == ",":
        decimal.add(".")
    grouping = {
        "," if number.decimal_mark == "." else "."
        for number, _, cell in found
        if "," in cell and "." in cell
    } - decimal
    small_units = [METRES_PER[unit] for unit in ("mm", "cm") if unit in units]
    if small_units:  # 553,290 mm cannot be half a kilometre
        decimal |= {
            number.decimal_mark
            for number, _, _ in found
            if abs(number.value) * 1000 * small_units[0] > WIDEST_UNSTATED
        } - grouping
    large = small_units or any(abs(number.value) >= LARGE_NUMBER for number, _, _ in found)
    for number, row, cell in found:
        if number.doubtful and number.decimal_mark not in decimal | grouping and large:
            raise table.error(
                row,
                f"{quoted(cell)} could be {number.value:g} or {number.value * 1000:g}. Save the "
                "table without thousands separators, or with another number of decimals.",
            )
    return grouping
