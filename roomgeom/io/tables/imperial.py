"""Lengths as a tape in feet and inches gives them: 6 ft 10.7 in, 6'-10 3/4", 82 3/4 in."""

import re
import unicodedata

INCHES_PER_FOOT = 12

_FEET = r"(?:ft\.?|feet|foot|'(?!'))"
_INCHES = r"""(?:inch(?:es)?|ins?\.?|"|'')"""
_FRACTION = r"\d{1,2}/(?:2|4|8|10|16|32|64)"  # the divisions of a tape; other pairs are dates
_AMOUNT = rf"(?:(?:\d{{1,6}}[ -])?{_FRACTION}|(?:\d{{1,6}}(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d\d?)?)"
_LENGTH = re.compile(
    rf"(?P<sign>[-+]?) ?(?:(?P<feet>\d{{1,6}})(?:[.,]0*)? ?{_FEET}(?P<joint>,? ?[-+]? ?))?"
    rf"(?P<inches>{_AMOUNT}) ?(?P<unit>{_INCHES}|{_FEET})?",
    re.IGNORECASE,
)
# The same within a line whose columns are parted by spaces.
SPACED_LENGTH = (
    rf"[-+]?(?:\d{{1,6}} ?{_FEET} ?-? ?{_AMOUNT} ?{_INCHES}|\d{{1,6}} {_FRACTION}(?: ?{_INCHES})?)"
)
_MARKS = str.maketrans(
    dict.fromkeys("\N{PRIME}\N{RIGHT SINGLE QUOTATION MARK}\N{LEFT SINGLE QUOTATION MARK}", "'")
    | dict.fromkeys(
        "\N{DOUBLE PRIME}\N{RIGHT DOUBLE QUOTATION MARK}\N{LEFT DOUBLE QUOTATION MARK}", '"'
    )
    | dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-")
    # Unicode's own normal form would turn 10¾ into 103/4.
    | {
        letter: " " + unicodedata.normalize("NFKC", letter).replace("\N{FRACTION SLASH}", "/")
        for letter in "¼½¾⅛⅜⅝⅞"
    }
    | {"\N{FRACTION SLASH}": "/"}
)


def plain_marks(text: str) -> str:
    """Text with the primes, curly quotes, dashes and fractions of word processors in ASCII."""
    return text.translate(_MARKS)


def parse_imperial(cell: str) -> tuple[float, str | None] | None:
    """The value and unit of feet with inches, or of a fraction. None for anything else.

    A minus sign in front holds for the whole length.

    >>> parse_imperial("-6'-10 3/4\\""), parse_imperial("10 3/4")
    ((-82.75, 'in'), (10.75, None))
    """
    match = _LENGTH.fullmatch(" ".join(cell.split()))
    if not match or not (match["feet"] or "/" in match["inches"]):
        return None
    amount = _amount(match["inches"])
    in_feet = re.fullmatch(_FEET, match["unit"] or "", re.IGNORECASE)
    sign = -1 if match["sign"] == "-" else 1
    if amount is None:
        return None
    if not match["feet"]:
        return sign * amount, "ft" if in_feet else "in" if match["unit"] else None
    # 1'250 is a Swiss thousand, and no foot has that many inches.
    if in_feet or (
        not match["unit"] and (amount >= INCHES_PER_FOOT or re.match(r"\d{3}", match["inches"]))
    ):
        return None
    if match["joint"].endswith(" -"):  # the inches have a sign of their own, as in 0 ft -3 in
        if sign > 0 and int(match["feet"]):
            return None
        sign = -1
    return sign * (int(match["feet"]) * INCHES_PER_FOOT + amount), "in"


def _amount(text: str) -> float | None:
    if "/" not in text:
        return float(text.replace(",", "."))
    *whole, above, below = map(int, re.split(r"[ /-]", text))
    return sum(whole) + above / below if above < below else None
