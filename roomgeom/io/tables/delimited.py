"""Rows of cells from delimited text as people save it, and CSV that is safe in a spreadsheet."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from roomgeom.errors import InputError
from roomgeom.io.tables.cells import is_number, is_word, split_label
from roomgeom.io.tables.imperial import SPACED_LENGTH, plain_marks

SPACES = " "  # as a separator: any run of spaces and tabs
SAMPLE_ROWS = 60  # from which the separator is judged; more than any title takes
SAMPLE_LETTERS = 50_000  # at most, of those rows
LONGEST_LINE = 250_000  # characters: a row of the largest table of distances, at 60 for each
QUOTED_LETTERS = 40  # of a cell, in a message

COMMA_ADVICE = "If commas mark decimals, separate the columns with semicolons."

_SEPARATORS = ("\t", ";", ",", "|", SPACES)  # in order of preference
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average):?", re.IGNORECASE)
# A spreadsheet runs a cell that starts with = + - or @, and the reader takes # or % for a comment.
_NEEDS_GUARD = re.compile(r"'*(\s*[-=+@#%]|[\t\r])")
_LENGTH_WITH_SPACES = re.compile(
    rf"(?<!\S)(?:{SPACED_LENGTH}|[-+]?[\d.,]{{1,30}} (?:[cm]?m|ft|in))(?!\S)"
)
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Row:
    """The trimmed cells of a row, the number of its line, and whether # made it a comment."""

    line: int
    cells: list[str]
    comment: bool = False

    def cell(self, column: int) -> str:
        """The text in a column, which is empty past the row's end."""
        return self.cells[column] if column < len(self.cells) else ""

    @cached_property
    def width(self) -> int:
        """The number of cells up to the last that holds something."""
        return max((column + 1 for column, cell in enumerate(self.cells) if cell), default=0)

    @cached_property
    def number_count(self) -> int:
        """How many cells hold a number."""
        return sum(map(is_number, self.cells))


@dataclass(frozen=True)
class Table:
    """The rows of a file. `row_word` is what messages call one: a line, or an entry of JSON."""

    name: str
    rows: list[Row]
    separator: str = ","
    row_word: str = "line"
    warnings: tuple[str, ...] = ()

    def error(self, row: Row, problem: str) -> InputError:
        """An error that names the file and the row."""
        return InputError(f"{self.name}, {self.row_word} {row.line}: {problem}")


def quoted(cell: str) -> str:
    """A cell as a message shows it: short, and without control characters."""
    return repr(cell if len(cell) <= QUOTED_LETTERS else cell[:QUOTED_LETTERS] + "...")


def parse_table(name: str, text: str, separator: str) -> Table:
    """Split delimited text into rows."""
    rows = list(split_rows(name, text, separator))
    if all(row.comment for row in rows if row.number_count > 1):
        # Where no other row holds numbers, #1 and #2 are names.
        rows = [
            Row(row.line, ["#" + row.cells[0], *row.cells[1:]])
            if row.comment and row.number_count > 3 and row.cells[0].isdecimal()
            else row
            for row in rows
        ]
    return Table(name, rows, separator)


def find_separator(name: str, text: str) -> str:
    """The separator under which the most rows fall cleanly into numbers."""
    sample = text[:SAMPLE_LETTERS]

    def clean_rows(separator: str) -> int:
        try:
            rows = list(islice(split_rows(name, sample, separator), SAMPLE_ROWS))
        except InputError:
            return -1
        return sum(
            len(row.cells) > 1
            and row.number_count > 0
            and not any(_is_glued(cell, separator) for cell in row.cells)
            for row in rows
        )

    scores = {separator: clean_rows(separator) for separator in _SEPARATORS}
    best = max(scores, key=lambda separator: scores[separator])
    if scores[best] > 0:
        return best
    return next((separator for separator in _SEPARATORS if separator in text), ",")


def split_rows(name: str, text: str, separator: str) -> Iterator[Row]:
    """The rows of delimited text, one at a time. A blank line has no cells."""
    lines = _lines(text)
    if separator == SPACES:
        lines = map(_with_whole_lengths, lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if any(cell.count("\n") > 1 for cell in raw) and any(map(_swallows_rows, raw)):
                raise csv.Error("a quotation mark is never closed")
            yield _row(line, [] if cells == [""] else cells, separator)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}. Save it again as CSV.") from None


def data_rows(table: Table, start: int, *, keep_empty: bool = False) -> list[Row]:
    """The rows from `start` on, without comments, empty rows, totals and notes.

    With `keep_empty`, a row of separators alone stays.
    """
    rows = [row for row in table.rows[start:] if not row.comment]
    last = max((index for index, row in enumerate(rows) if row.number_count), default=-1)
    # Text below the last number is a footnote, if an empty row sets it off.
    end = next((index for index in range(last + 1, len(rows)) if not rows[index].width), None)
    return [
        row
        for row in (rows if keep_empty else rows[:end])
        if (row.cells if keep_empty else row.width) and not is_note(row, table.separator)
    ]


def is_note(row: Row, separator: str) -> bool:
    """Whether a row among the data is a total, or a line of prose."""
    if _SUMMARY.fullmatch(row.cell(0)):
        return True
    unparted = len(row.cells) == 1 or separator == SPACES
    return unparted and all(
        is_word(cell) and not re.search(r"\d[.,]\d", cell) for cell in row.cells
    )


def join_units(header: Row) -> Row:
    """Mend "x (mm)", which spaces split in two."""
    cells: list[str] = []
    for cell in header.cells:
        if cells and not split_label(cell)[0]:
            cells[-1] += " " + cell
        else:
            cells.append(cell)
    return replace(header, cells=cells)


def unguard(cell: str) -> str:
    """A name as it was before `format_csv` protected it."""
    return cell[1:] if cell.startswith("'") and _NEEDS_GUARD.match(cell) else cell


def format_csv(rows: Iterable[Iterable[object]]) -> str:
    """CSV in which text stays text: what a spreadsheet would run gets an apostrophe before it.

    None and NaN become empty cells.

    >>> print(format_csv([["name", "x"], ["=1+1", -0.5]]), end="")
    name,x
    '=1+1,-0.5
    """
    return "".join(",".join(map(_format_cell, row)) + "\n" for row in rows)


def _format_cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    text = str(value)
    if _NEEDS_GUARD.match(text) and not _PLAIN_NUMBER.fullmatch(text):
        text = "'" + text
    # Spreadsheets in many countries split at semicolons, which would start a new cell.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def _lines(text: str) -> Iterator[str]:
    for match in re.finditer(r"[^\n]*+\n|[^\n]+", text):
        if match.end() - match.start() > LONGEST_LINE:
            raise csv.Error(f"the line is longer than the limit of {LONGEST_LINE:,} characters")
        yield match[0]


def _with_whole_lengths(line: str) -> str:
    """A line parted by spaces, in which those within 52 cm or 6 ft 10 in part nothing."""
    line = line.replace("\t", " ").strip()
    marked = (
        line
        if line.isascii()
        else re.sub(r"(?<=\d)[^\w\x00-\x7f]|[¼-¾⅛-⅞]", lambda mark: plain_marks(mark[0]), line)
    )
    return _LENGTH_WITH_SPACES.sub(lambda length: length[0].replace(" ", "\xa0"), marked) + "\n"


def _row(line: int, cells: list[str], separator: str) -> Row:
    # #N/A and #DIV/0! are a spreadsheet's errors, and their rows must not vanish as comments.
    if not cells or cells[0][:1] not in ("#", "%") or re.match(r"#(N/A|[A-Z/0]+[!?])$", cells[0]):
        return Row(line, cells)
    first = cells[0].lstrip("#% ")
    return Row(line, [first, *cells[1:]] if first or separator != SPACES else cells[1:], True)


def _is_glued(cell: str, separator: str) -> bool:
    """Whether a cell is numbers that another separator would have parted."""
    if is_number(cell):
        return False
    if separator == SPACES and re.search(r"[^\W\d][;,|][-+]?\d|['\"][;,|][-+]?\d", cell):
        return True  # the "in,5" of 6 ft 2 in,5 ft 3 in
    parts = re.split(r"[\t;,| ]+", cell)
    return len(parts) > 1 and all(is_number(part) or not part for part in parts)


def _swallows_rows(cell: str) -> bool:
    return sum(bool(re.search(r"\d[,;\t ]++-?\d", line)) for line in cell.split("\n")[:-1]) > 1
