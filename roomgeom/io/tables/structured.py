"""Workbooks, JSON and Acoular's XML as tables, so that one set of rules reads every form."""

import json
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import Any
from xml.parsers import expat

from roomgeom.errors import InputError
from roomgeom.io.atomic import PathLike
from roomgeom.io.files import read_text
from roomgeom.io.limits import (
    LARGEST_TABLE,
    MOST_CELLS,
    MOST_POINTS,
    MOST_POSITION_CELLS,
    MOST_POSITION_ROWS,
)
from roomgeom.io.tables.delimited import (
    SAMPLE_LETTERS,
    SPACES,
    Row,
    Table,
    find_separator,
    parse_table,
)
from roomgeom.io.tables.split_lengths import join_feet_and_inches
from roomgeom.io.tables.workbooks import is_workbook_file, read_sheet
from roomgeom.quantities.units import METRES_PER, unit_symbol

AXES = ("x", "y", "z")
EMPTY_CELLS_ALLOWED = 4  # times the limit on cells
MOST_CONTAINERS = 1_000_000  # JSON's lists and objects: a room.json has two for each echo
LARGEST_HANDWRITTEN = 1_000_000  # characters of JSON in which comments are looked for
MOST_KEYS = 100  # of those in all entries together; a point needs about five

_KEYS = {  # under which a JSON object may hold each kind of list, best first
    "microphones": ("microphones", "mics", "receivers", "positions", "points"),
    "sources": ("sources", "loudspeakers", "speakers", "positions", "points"),
    "distances": ("distances", "matrix"),
}
# A string that is never closed ends with its line, so that no quote in it is tried again.
_STRING = r'("(?:[^"\\\n]|\\.)*+"?)'


def read_table(
    path: PathLike, *, holding: str, most_rows: Callable[[Table], int] | None = None
) -> Table:
    """Delimited text, a workbook, JSON or XML, told apart by content.

    `holding` is "microphones", "sources" or "distances", and picks the list from a JSON object or
    the sheet from a workbook. `most_rows` gives a limit, from the first rows of delimited text.
    """
    name, separator, guess = str(path), None, None
    if is_workbook_file(path):
        text, separator = read_sheet(path, holding=holding)
    else:
        text, guess = read_text(path, limit=LARGEST_TABLE)
    most_cells = MOST_CELLS if holding == "distances" else MOST_POSITION_CELLS
    bare = re.sub(r"(?m)^```.*$", "", text)  # the fence around text that was copied from a chat
    if not separator and re.match(r"\s*+(?://.*+\s*+)*+(\{|\[\s*+[-\d\[\]{/])", bare):
        table = _json_table(name, bare, holding, most_cells)
    elif not separator and re.match(r"\s*+<(\?xml|!|MicArray)", bare):
        table = _xml_table(name, bare)
    else:
        table = _delimited_table(name, text, separator, most_cells, most_rows)
    widest = max((row.width for row in table.rows), default=0)
    _check_count(name, widest * sum(bool(row.width) for row in table.rows), most_cells, "cells")
    table = join_feet_and_inches(table)
    if guess is None:
        return table
    warning = (
        f"{path} is not UTF-8, and was read as {guess}. If names look wrong, save it as UTF-8."
    )
    return replace(table, warnings=(warning,))


def _check_count(name: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"{name} spans more than the limit of {limit:,} {what}. "
            "Check that it is the right file."
        )


def _delimited_table(
    name: str,
    text: str,
    separator: str | None,
    most_cells: int,
    most_rows: Callable[[Table], int] | None,
) -> Table:
    """Delimited text, whose size is checked before its cells are looked at."""
    # A spreadsheet may save a million empty rows below the table.
    filled = len(text.rstrip(",;\t\n "))
    text = text[:filled] + "\n".join(text[filled:].split("\n", MOST_POINTS)[:MOST_POINTS])
    separator = separator or find_separator(name, text)
    if (rows := text.count("\n", 0, filled)) > MOST_POSITION_ROWS:
        top = text[: text.rfind("\n", 0, SAMPLE_LETTERS) + 1]
        limit = most_rows(parse_table(name, top, separator)) if most_rows else MOST_POSITION_ROWS
        _check_count(name, rows, limit, "rows")
    if separator == SPACES:
        cells = sum(
            1 for _ in islice(re.finditer(r"\S+", text), 2 * EMPTY_CELLS_ALLOWED * most_cells)
        )
    else:
        cells = text.count(separator)
    # Empty cells to the right of the table cost less, and only the filled ones are limited.
    _check_count(name, cells // EMPTY_CELLS_ALLOWED, most_cells, "cells")
    return parse_table(name, text, separator)


def _json_table(name: str, text: str, holding: str, most_cells: int) -> Table:
    _check_count(name, text.count("[") + text.count("{"), MOST_CONTAINERS, "lists and objects")
    content = _parse_json(name, text)
    title, names = [], None
    if isinstance(content, dict):
        fields = {key.lower(): value for key, value in content.items()}
        if unit := fields.get("unit", fields.get("units")):
            if unit_symbol(str(unit)) not in METRES_PER:
                raise InputError(f"{name}: {unit!r} is not a unit. Use {', '.join(METRES_PER)}.")
            title = [Row(0, [f"unit: {unit_symbol(str(unit))}"], comment=True)]
            content = {key: content[key] for key in content if key.lower() not in ("unit", "units")}
        if key := next((key for key in _KEYS[holding] if key in fields), None):
            content, names = fields[key], fields.get("names")
        elif other := next((key for keys in _KEYS.values() for key in keys if key in fields), None):
            raise InputError(f'{name} holds "{other}", but no "{holding}". Name another file.')
    if isinstance(content, dict) and {key.lower() for key in content} >= set(AXES):
        columns = [value if isinstance(value, list) else [value] for value in content.values()]
        _check_count(name, sum(map(len, columns)), most_cells, "cells")
        if len({len(column) for column in columns}) > 1:
            raise InputError(f"{name}: its lists differ in length. Give a value for each point.")
        content = [dict(zip(content, row, strict=True)) for row in zip(*columns, strict=True)]
    elif isinstance(content, dict):
        names, content = list(content), list(content.values())
    if isinstance(content, list) and content and not isinstance(content[0], list | dict):
        content = [content]
    if not isinstance(content, list) or not content:
        raise InputError(f'{name} lists no {holding}. Write {{"{holding}": [[...], [...]]}}.')
    cells = sum(len(entry) if isinstance(entry, list | dict) else 1 for entry in content)
    _check_count(name, cells, most_cells, "cells")
    if holding != "distances":
        _check_count(name, len(content), MOST_POSITION_ROWS, "entries")
    if names is not None and (not isinstance(names, list) or len(names) != len(content)):
        raise InputError(f'{name}: "names" must be a list with one name for each entry.')
    return Table(name, title + _entry_rows(name, content, names), row_word="entry")


def _parse_json(name: str, text: str) -> Any:
    # Comments and trailing commas are not JSON, but hand-written files have them.
    for extra in (r"//.*", r",(?=\s*+[\]}])") if len(text) <= LARGEST_HANDWRITTEN else ():
        text = re.sub(f"{_STRING}|{extra}", lambda match: match[1] or "", text)

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise InputError(f"{name} repeats a key in one object. Make each key unique.")
        return dict(pairs)

    try:
        return json.loads(text, object_pairs_hook=unique, parse_int=str, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: not valid JSON ({error.msg}).") from None
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be a list of points.") from None


def _entry_rows(name: str, entries: list[Any], names: list[Any] | None) -> list[Row]:
    if all(isinstance(entry, list) for entry in entries):
        labels = [[_cell(label)] for label in names] if names else [[]] * len(entries)
        return [
            Row(number, [*label, *map(_cell, entry)])
            for number, (label, entry) in enumerate(zip(labels, entries, strict=True), start=1)
        ]
    if not all(isinstance(entry, dict) for entry in entries):
        raise InputError(
            f"{name}: cannot tell where the points are. "
            'Write each as [1.0, 2.0, 0.5] or as {"x": 1.0, "y": 2.0, "z": 0.5}.'
        )
    records = [_flatten(entry) for entry in entries]
    if names:
        records = [{"name": label} | record for label, record in zip(names, records, strict=True)]
    return _record_rows(list(enumerate(records, start=1)))


def _flatten(entry: dict[str, Any]) -> dict[str, Any]:
    """`entry` with a nested position spread into x, y and z."""
    record: dict[str, Any] = {}
    for key, value in entry.items():
        nested = re.match(r"pos|xyz|coord|loc", key.lower())
        if nested and isinstance(value, dict):
            record |= value
        elif nested and isinstance(value, list) and len(value) == len(AXES):
            record |= dict(zip(AXES, value, strict=True))
        else:
            record[key] = value
    return record


def _record_rows(records: list[tuple[int, dict[str, Any]]]) -> list[Row]:
    lowered = [(line, {key.lower(): item[key] for key in item}) for line, item in records]
    keys = list(dict.fromkeys(key for _, item in lowered for key in item))[:MOST_KEYS]
    rows = [Row(line, [_cell(item.get(key)) for key in keys]) for line, item in lowered]
    return [Row(0, keys), *rows]


def _cell(value: object) -> str:
    return "null" if value is None else str(value).strip()


def _xml_table(name: str, text: str) -> Table:
    records: list[tuple[int, dict[str, Any]]] = []
    parser = expat.ParserCreate()

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag.lower() == "pos":
            _check_count(name, len(records), MOST_POSITION_ROWS, "points")
            records.append((len(records) + 1, attributes))

    def refuse_definitions(*_: object) -> None:
        raise InputError(
            f"{name} has a DOCTYPE, whose entities could expand without limit. Remove it."
        )

    parser.StartElementHandler = start
    parser.StartDoctypeDeclHandler = refuse_definitions
    try:
        # The text is decoded already, and expat knows only version 1.0 where Acoular writes 1.1.
        parser.Parse(re.sub(r"\A\s*+<\?xml[^>]*\?>", "", text, count=1), True)
    except expat.ExpatError as error:
        raise InputError(f"{name} is not valid XML: {error}.") from None
    if not records:
        raise InputError(
            f'{name} is not an Acoular geometry: it has no <pos x="..." y="..." z="..."/>.'
        )
    return Table(name, _record_rows(records), row_word="point")
