"""A room's size, or one length, as a person types it."""

import math
import re
from collections.abc import Sequence
from numbers import Real

from roomgeom.errors import InputError
from roomgeom.io.tables.cells import Number, is_gap, parse_number
from roomgeom.quantities.units import METRES_PER, parse_length_unit

Sides = tuple[float | None, float | None, float | None]
Size = str | Sequence[float | str | None]

SHORTEST_SIDE, LONGEST_SIDE = 0.5, 150.0  # m: outside these, the unit is more likely wrong

# The first that parts the text in three is meant. A comma comes last, as it may be a decimal mark.
_SEPARATORS = (
    r"(?i)[x*\N{MULTIPLICATION SIGN}\N{MULTIPLICATION X}]|(?<![a-z])by(?![a-z])",
    r";",
    r",\s",
    r"\s+(?=[-+.,\d?])",
    r",",
)


def parse_size(size: Size, unit: str | None = None) -> Sides:
    """Two horizontal sides and the height in metres, with None for one that is left open.

    A side that names no unit has that of the others, or else `unit`, or else is in metres.

    >>> parse_size("5,2 x 4,1 x ?"), parse_size("500 400 250 cm"), parse_size([None, 4, 2.5])
    ((5.2, 4.1, None), (5.0, 4.0, 2.5), (None, 4.0, 2.5))
    """
    cells = _cells(size)
    numbers = [None if is_gap(cell) else _length(cell) for cell in cells]
    if len(cells) != 3 or any(
        not cell or (number is None and not is_gap(cell))
        for cell, number in zip(cells, numbers, strict=True)
    ):
        raise InputError(
            f"Cannot read the size '{size}'. Give the two horizontal sides and then the height, "
            "such as 5.2x4.1x2.6, with ? for one that you do not know."
        )
    named = {_leading_unit(cell, one) for cell, one in zip(cells, numbers, strict=True) if one}
    units = named - {None}
    if None in named and len(units) > 1:
        raise InputError(f"The size '{size}' mixes units. Write its unit after each side.")
    common = units.pop() if units else unit
    first, second, height = (None if one is None else _metres(one, common) for one in numbers)
    for side in (first, second, height):
        if side is not None and not SHORTEST_SIDE <= side <= LONGEST_SIDE:
            raise InputError(
                f"The size '{size}' has a side of {side:g} m, and a room's lie between "
                f"{SHORTEST_SIDE:g} and {LONGEST_SIDE:g} m. Name the unit, as in 520x410x260cm, "
                "and write ? for a side that you do not know."
            )
    return first, second, height


def parse_height(height: str | float, unit: str | None = None) -> float:
    """A height in metres. One that names no unit is in `unit`, or else in metres.

    >>> parse_height("-120 cm"), parse_height(-1200, "mm")
    (-1.2, -1.2)
    """
    number = _length(_text(height))
    if number is None:
        raise InputError(f"Cannot read the height '{height}'. Give one such as -1.2 or -120cm.")
    return _metres(number, unit)


def parse_span(span: str | float) -> float:
    """The distance across a room in metres, which it is in unless it names a unit.

    >>> parse_span("410 cm"), parse_span("4,1"), parse_span(2.6)
    (4.1, 4.1, 2.6)
    """
    number = _length(_text(span))
    if number is None or not SHORTEST_SIDE <= _metres(number, None) <= LONGEST_SIDE:
        raise InputError(
            f"'{span}' is not a span from {SHORTEST_SIDE:g} to {LONGEST_SIDE:g} m. Give the "
            "distance that you taped, such as 4.1 or 410cm."
        )
    return _metres(number, None)


def _cells(size: Size) -> list[str]:
    if isinstance(size, str):
        text = size.strip().strip("()[]").strip()
        splits = (re.split(separator, text) for separator in _SEPARATORS)
        return next(([cell.strip() for cell in cells] for cells in splits if len(cells) == 3), [])
    try:
        return [_text(side) for side in size]
    except TypeError:
        return []


def _text(length: object) -> str:
    """A number is written with an exponent, so that 1.25 is never taken for a thousand."""
    if isinstance(length, Real) and not isinstance(length, bool) and math.isfinite(length):
        return f"{float(length):.15e}"
    return str(length).strip()


def _length(cell: str) -> Number | None:
    number = parse_number(cell)
    return number if number and number.unit in (None, *METRES_PER) else None


def _leading_unit(cell: str, number: Number) -> str | None:
    """Feet with inches are counted in inches, but the bare numbers beside them are feet."""
    has_feet = re.search(r"(?i)\d\s*(f|['\u2019\u2032](?!'))", cell)
    return "ft" if has_feet else number.unit


def _metres(number: Number, unit: str | None) -> float:
    symbol = number.unit or parse_length_unit(unit or "m")
    is_thousands = number.doubtful and symbol == "mm"  # 5,200 mm
    return round(number.value * (1000 if is_thousands else 1) * METRES_PER[symbol], 9)
