"""How far the sheets of a workbook reach, found without unpacking their cells.

calamine holds every cell up to the farthest one, and ends the process if they do not fit.
"""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from xml.parsers import expat

from roomgeom.errors import InputError
from roomgeom.io.atomic import PathLike
from roomgeom.io.limits import LARGEST_TABLE, MEGABYTE, MOST_CELLS

LARGEST_UNPACKED = 4 * LARGEST_TABLE  # a cell takes several times as much room in XML as in CSV
# A sheet may span this many cells, and so many more for each byte that it takes to write them down.
# Even a table of distances that is 99% gaps stays within that.
FREE_CELLS, CELLS_PER_BYTE = 200_000, 5

_FILLED_CELL = re.compile(rb'<(?:\w{1,9}:)?c\s[^<>]{0,99}?\br="([A-Z]{1,3})(\d{1,9})"[^<>/]*>')
_ROW_RECORD, _VALUE_RECORDS = 0, range(2, 12)  # in Excel's binary format


def check_extents(path: PathLike, content: bytes) -> int:
    """Refuse a workbook that is too large or has a stray cell. Returns its size, unpacked."""
    if len(content) > LARGEST_TABLE:
        raise _too_large(path)
    if not content.startswith(b"PK"):  # old Excel, whose sheets are small enough to open
        return len(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > LARGEST_UNPACKED:
            raise _too_large(path)
        for name in archive.namelist():
            if name == "content.xml":
                _OpenDocument(path, archive.read(name)).check()
            elif kind := re.fullmatch(r"xl/worksheets/[^/]*\.(xml|bin)", name):
                data, rows, columns = archive.read(name), 0, 0
                for row, column in _xml_cells(data) if kind[1] == "xml" else _binary_cells(data):
                    rows, columns = max(rows, row), max(columns, column)
                check_span(path, rows, columns, len(data))
    return size


def check_span(path: PathLike, rows: int, columns: int, size: int) -> None:
    """Refuse a sheet that reaches much farther than its `size` in bytes could fill."""
    most = min(FREE_CELLS + CELLS_PER_BYTE * size, MOST_CELLS)
    if rows * columns > most:
        raise InputError(
            f"{path} reaches to row {rows:,} and column {columns:,}, which is more than the limit "
            f"of {most:,} cells. Delete the stray cells that lie far from the table."
        )


def _too_large(path: PathLike) -> InputError:
    return InputError(
        f"{path} is larger than the limit of {LARGEST_TABLE // MEGABYTE} MB, or "
        f"{LARGEST_UNPACKED // MEGABYTE} MB unpacked. Save the sheet by itself, or as CSV."
    )


def _xml_cells(data: bytes) -> Iterator[tuple[int, int]]:
    """The row and the column of each filled cell, counting from 1."""
    for cell in _FILLED_CELL.finditer(data):
        column = 0
        for letter in cell[1]:
            column = 26 * column + letter - ord("A") + 1
        yield int(cell[2]), column


def _binary_cells(data: bytes) -> Iterator[tuple[int, int]]:
    """The same in .xlsb, where a record of a row or of a cell starts with its index."""
    offset = row = 0
    while offset < len(data):
        kind, offset = _varint(data, offset)
        length, offset = _varint(data, offset)
        if kind == _ROW_RECORD:
            (row,) = struct.unpack_from("<I", data, offset)
        elif kind in _VALUE_RECORDS:
            yield row + 1, struct.unpack_from("<I", data, offset)[0] + 1
        offset += length


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    value = 0
    for place, byte in enumerate(data[offset : offset + 4]):
        value |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return value, offset + place + 1
    raise ValueError("a record is cut short")


class _OpenDocument:
    """Walks through an .ods, in which one element may stand for any number of rows or cells."""

    def __init__(self, path: PathLike, data: bytes) -> None:
        self.path, self.data = path, data
        self.row = self.column = self.widest = 0
        self.repeated_rows = 1
        self.copies = 0  # of the cell that is being read
        self.characters = 0

    def check(self) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.CharacterDataHandler = lambda text: self._count(len(text))
        parser.EndElementHandler = self._end
        parser.Parse(self.data, True)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.row = self.widest = 0
        elif tag == "table:table-row":
            self.repeated_rows = int(attributes.get("table:number-rows-repeated", 1))
            self.row, self.column = self.row + self.repeated_rows, 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            repeated = int(attributes.get("table:number-columns-repeated", 1))
            self.column, self.copies = self.column + repeated, repeated * self.repeated_rows
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                self.widest = max(self.widest, self.column)
                check_span(self.path, self.row, self.widest, len(self.data))
        elif tag == "text:s":  # so many spaces
            self._count(int(attributes.get("text:c", 1)))

    def _end(self, tag: str) -> None:
        if tag.endswith("table-cell"):
            self.copies = 0

    def _count(self, characters: int) -> None:
        self.characters += characters * self.copies
        if self.characters > LARGEST_UNPACKED:
            raise _too_large(self.path)
