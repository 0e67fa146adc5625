"""What one cell of a table says: a number, a gap, or a column's label and unit."""

import math
import re
import unicodedata
from typing import NamedTuple

from roomgeom.io.tables.imperial import parse_imperial, plain_marks
from roomgeom.quantities.units import unit_symbol

LONGEST_NUMBER = 400  # characters: any float, written out in full

_GAPS = {
    "",
    "-",
    "--",
    "\N{EN DASH}",
    "\N{EM DASH}",
    "?",
    "nan",
    "na",
    "n/a",
    "#n/a",
    "null",
    "none",
}
_NUMBER = re.compile(r"([-+]?[\d.,]*\d[.]?(?:[eE][-+]?\d+)?) ?([^\W\d]*\.?|''?|\")")
_GROUPING_SPACE = re.compile(r"(?<=\d)[\u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


class Number(NamedTuple):
    """A number as it was written.

    Attributes
    ----------
    value : float
    unit : str or None
        The symbol of the unit written after it.
    decimal_mark : str
        "." or ",", or "" for a whole number.
    doubtful : bool
        Whether the mark could group thousands instead, as in 1,250.
    """

    value: float
    unit: str | None
    decimal_mark: str
    doubtful: bool


def is_gap(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return cell.lower() in _GAPS


def parse_number(cell: str) -> Number | None:
    """The finite number in a cell, or None.

    >>> parse_number("-1,5 cm")
    Number(value=-1.5, unit='cm', decimal_mark=',', doubtful=False)
    """
    if not cell or len(cell) > LONGEST_NUMBER:
        return None
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", plain_marks(_GROUPING_SPACE.sub("", cell)))
    match = _NUMBER.fullmatch(cell)
    if not match:
        taped = parse_imperial(cell)
        return taped and Number(*taped, decimal_mark="", doubtful=False)
    digits, word = match.groups()
    unit = unit_symbol(word) if word else None
    doubtful = False
    for mark, pattern in _GROUPED.items():
        if pattern.fullmatch(digits):
            doubtful = digits.count(",") + digits.count(".") == 1
            digits = digits if doubtful else digits.replace(mark, "")
            break
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        return None
    if not math.isfinite(value) or (word and unit is None):
        return None
    return Number(value, unit, "," if "," in digits else "." if "." in digits else "", doubtful)


def is_number(cell: str) -> bool:
    """Whether a cell holds a finite number."""
    return parse_number(cell) is not None


def is_word(cell: str) -> bool:
    """Whether a cell holds text: neither a number nor a gap."""
    return not is_gap(cell) and not is_number(cell)


def is_split_decimal(cell: str) -> bool:
    """Whether a cell looks like the digits after a decimal comma, such as 025."""
    return cell[:1] == "0" and cell.isdecimal() and bool(cell.strip("0"))


def counts_up(cells: list[str]) -> bool:
    """Whether cells read 0, 1, 2, ... or 1, 2, 3, ..., as labels do and measurements do not."""
    numbers = [cell.lstrip("0") or "0" for cell in cells if cell]
    return len(numbers) == len(cells) > 1 and any(
        numbers == [str(first + step) for step in range(len(cells))] for first in (0, 1)
    )


def split_label(cell: str) -> tuple[list[str], str | None]:
    """The lower-case words of a column's label, and the symbol of the unit that ends it.

    >>> split_label("PosX [mm]"), split_label("z in cm"), split_label("x_in")
    ((['pos', 'x'], 'mm'), (['z'], 'cm'), (['x'], 'in'))
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", plain_marks(cell)))
    spaced = re.sub(r"""[(\[](['"])[)\]]$""", lambda mark: f" {unit_symbol(mark[1])}", spaced)
    spaced = re.sub(r"(?i)^([xyz])([cm]?m|ft|in)$", r"\1 \2", spaced)
    words = re.findall(r"[^\W\d_]+|\d+", spaced.lower())
    unit = unit_symbol(words[-1]) if words else None
    if unit:
        words.pop()
        if words[-1:] == ["in"]:
            words.pop()
    return words, unit
