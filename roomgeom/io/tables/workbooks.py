"""A sheet of an Excel or OpenDocument workbook as CSV, so that one set of rules reads both."""

import csv
import io
import re
import zipfile
from itertools import islice
from pathlib import Path
from typing import Any

from roomgeom.errors import InputError, ResourceError, RoomgeomError
from roomgeom.io.atomic import PathLike
from roomgeom.io.files import reading
from roomgeom.io.limits import LARGEST_TABLE, MEGABYTE, MOST_CELLS

LARGEST_UNPACKED = 4 * LARGEST_TABLE  # a cell takes several times as much room in XML as in CSV

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SHEET_NAMES = {  # how the name of the right sheet may start, or a word of it
    "microphones": r"mi[ck]|receiver|array|anchor",
    "sources": r"source|(loud)?speaker",
    "distances": r"dist|range",
    "arrivals": r"arrival|echo",
}
_FILLED_CELL = re.compile(rb'<(?:\w{1,9}:)?c r="([A-Z]{1,3})(\d{1,9})"[^<>/]*>')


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
        _check_extent(path, content)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return {
            sheet.name: workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            for sheet in workbook.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        }
    except (RoomgeomError, KeyboardInterrupt, SystemExit):
        raise
    except MemoryError:
        raise ResourceError(f"{path} does not fit in memory. Save the sheet as CSV.") from None
    except BaseException as error:  # a panic in calamine, which is Rust, is no Exception
        raise InputError(
            f"{path} is not a workbook that can be read ({error}). It may be truncated, have a "
            "password, or be another kind of archive. Save the sheet as CSV."
        ) from None


def _check_extent(path: PathLike, content: bytes) -> None:
    """Refuse what would not fit in memory: calamine holds every cell up to the farthest one."""
    too_large = InputError(
        f"{path} is larger than the limit of {LARGEST_TABLE // MEGABYTE} MB, or "
        f"{LARGEST_UNPACKED // MEGABYTE} MB unpacked. Save the sheet by itself, or as CSV."
    )
    if len(content) > LARGEST_TABLE:
        raise too_large
    if not content.startswith(_ZIP):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
            raise too_large
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
                last_row, letters = 0, set()
                for cell in _FILLED_CELL.finditer(archive.read(name)):
                    last_row = max(last_row, int(cell[2]))
                    letters.add(cell[1])
                if last_row * max(map(_column_number, letters), default=0) > MOST_CELLS:
                    raise InputError(
                        f"{path} spans more than the limit of {MOST_CELLS:,} cells. "
                        "Delete the stray cells that lie far from the table."
                    )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))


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
