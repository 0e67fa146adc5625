"""A sheet of an Excel or OpenDocument workbook as CSV, so that one set of rules reads both."""

import csv
import io
import re
from itertools import islice
from pathlib import Path
from typing import Any

from roomgeom.errors import InputError, ResourceError, RoomgeomError
from roomgeom.io.atomic import PathLike
from roomgeom.io.files import reading
from roomgeom.io.limits import LARGEST_TABLE
from roomgeom.io.tables.extents import check_extents, check_span

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SHEET_NAMES = {  # how the name of the right sheet may start, or a word of it
    "microphones": r"mi[ck]|receiver|array|anchor",
    "sources": r"source|(loud)?speaker",
    "distances": r"dist|range",
    "arrivals": r"arrival|echo",
}


def is_workbook(head: bytes) -> bool:
    """Whether a file starts as workbooks do. So do other archives, which are refused on reading."""
    return head.startswith((_ZIP, _OLD_EXCEL))


def is_workbook_file(path: PathLike) -> bool:
    """The same for a path. A pipe is not looked into, since that would use it up."""
    if not Path(path).is_file():
        return False
    with reading(path) as file:
        return is_workbook(file.read(len(_ZIP)))


def read_sheet(path: PathLike, *, holding: str) -> tuple[str, str | None]:
    """The text of the sheet that is `holding` what is wanted, and its separator if that is known.

    A line of the text is a row of the sheet. Formulas give the values that were saved with them.
    """
    rows = _choose(path, _sheets(path), holding)
    if all(not any(row[1:]) for row in rows):  # CSV that was opened into a single column
        return "".join(f"{row[0]}\n" for row in rows), None
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue(), ","


def _sheets(path: PathLike) -> dict[str, list[list[Any]]]:
    """The rows of each sheet that is not hidden."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with reading(path) as file:
        content = file.read(LARGEST_TABLE + 1)
    try:
        size = check_extents(path, content)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {}
        for entry in workbook.sheets_metadata:
            if entry.typ == SheetTypeEnum.WorkSheet and entry.visible == SheetVisibleEnum.Visible:
                sheet = workbook.get_sheet_by_name(entry.name)
                row, column = sheet.end or (0, 0)
                check_span(path, row + 1, column + 1, size)
                sheets[entry.name] = sheet.to_python(skip_empty_area=False)
        return sheets
    except (RoomgeomError, KeyboardInterrupt, SystemExit):
        raise
    except MemoryError:
        raise ResourceError(f"{path} does not fit in memory. Save the sheet as CSV.") from None
    except BaseException as error:  # a panic in calamine, which is Rust, is no Exception
        raise InputError(
            f"{path} is not a workbook that can be read ({error}). It may be truncated, have a "
            "password, or be another kind of archive. Save the sheet as CSV."
        ) from None


def _choose(path: PathLike, sheets: dict[str, list[list[Any]]], holding: str) -> list[list[str]]:
    filled = [name for name, rows in sheets.items() if any(c != "" for row in rows for c in row)]
    if not filled:
        raise InputError(f"{path} has no sheet with anything on it. Check that it was saved.")

    def is_for(kind: str, name: str) -> bool:
        return bool(re.search(rf"(?<![a-z])({_SHEET_NAMES[kind]})", name.lower()))

    def is_claimed(name: str) -> bool:
        return any(is_for(kind, name) for kind in _SHEET_NAMES if kind != holding)

    tables = [name for name in filled if _rows_of_numbers(sheets[name]) > 1]
    unclaimed = [name for name in tables if not is_claimed(name)]
    named = [name for name in filled if is_for(holding, name) and _rows_of_numbers(sheets[name])]
    best = (
        [name for name in named if not is_claimed(name)]
        or named
        or unclaimed
        or tables
        or filled[:1]
    )
    if len(best) > 1:
        raise InputError(
            f"{path} has several sheets that could hold the {holding}: {', '.join(best[:6])}. "
            f"Call only the right one '{holding}'."
        )
    return [[_text(cell) for cell in row] for row in sheets[best[0]]]


def _rows_of_numbers(rows: list[list[Any]]) -> int:
    """How many rows hold several numbers, counted up to two. Notes seldom have two."""
    counts = (sum(bool(re.match(r"[-+.\s]*\d", str(cell))) for cell in row) for row in rows)
    return len(list(islice((count for count in counts if count > 1), 2)))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"  # as many digits as a spreadsheet keeps
    return re.sub(r"[\r\n]+", " ", str(cell))
