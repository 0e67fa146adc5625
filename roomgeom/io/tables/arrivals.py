"""Arrival times as a CSV that a person can edit: source,microphone,seconds[,amplitude,...]."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.io.atomic import PathLike
from roomgeom.io.files import read_text
from roomgeom.io.limits import LARGEST_LISTING, MOST_POSITIONS
from roomgeom.io.tables.cells import is_gap, is_split_decimal, parse_number, split_label
from roomgeom.io.tables.delimited import (
    COMMA_ADVICE,
    SAMPLE_ROWS,
    Row,
    Table,
    find_separator,
    is_note,
    quoted,
    split_rows,
)
from roomgeom.io.tables.lengths import is_units_row
from roomgeom.io.tables.workbooks import is_workbook_file, read_sheet
from roomgeom.measurement import Arrivals
from roomgeom.quantities.units import MOST_CHANNELS, SECONDS_PER

HEADER = "source,microphone,seconds"
LATEST_ECHO = 10.0  # s after the direct sound, or 3.4 km: a longer list is not in seconds

_LABELS = {
    "source": {"source", "src", "loudspeaker", "speaker"},
    "microphone": {"microphone", "mic", "receiver"},
    "amplitude": {"amplitude", "amp"},
    "polarity": {"polarity"},
}
_TIME_WORDS = {"time", "arrival", "t", "toa"}


@dataclass(frozen=True)
class _Columns:
    header: Row
    source: int
    microphone: int
    time: int
    unit: str
    amplitude: int | None
    polarity: int | None


def read_arrivals(path: PathLike) -> list[Arrivals]:
    """Read arrival times, in any row order: an `Arrivals` for each source that has rows.

    Sources and microphones count from 0. A microphone with no rows gets empty arrays, and so does
    one whose only row has no time. An empty amplitude becomes the median of its channel's.
    """
    if is_workbook_file(path):
        text, separator = read_sheet(path, holding="arrivals")
    else:
        text, separator = read_text(path, limit=LARGEST_LISTING).content, None
    table = Table(str(path), [], separator or find_separator(str(path), text))
    rows = split_rows(table.name, text, table.separator)  # not held: there may be millions
    columns = _find_columns(table, rows)
    heard: dict[tuple[int, int], array[float]] = defaultdict(lambda: array("d"))
    for row in rows:
        if row.comment or not any(row.cells):
            continue
        if not row.cell(columns.source).isdecimal() and _is_passed_over(table, row, columns):
            continue
        source = _index(table, row, columns.source, "source", MOST_POSITIONS)
        microphone = _index(table, row, columns.microphone, "microphone", MOST_CHANNELS)
        heard[source, microphone].extend(_arrival(table, row, columns))
    if not any(heard.values()):
        raise InputError(f"{path} holds no arrival times. Add a row for each sound heard.")
    count = 1 + max(microphone for _, microphone in heard)
    sources = sorted({source for (source, _), values in heard.items() if values})
    return [
        _gather(
            table.name if len(sources) == 1 else f"{path} (source {source})",
            [np.reshape(heard.get((source, index), []), (-1, 2)) for index in range(count)],
        )
        for source in sources
    ]


def format_arrivals(takes: Iterable[Arrivals]) -> str:
    """The CSV that `read_arrivals` reads, with times to the nanosecond.

    A last microphone that heard nothing gets a row without a time, which keeps the count.
    """
    lines = [f"{HEADER},amplitude,polarity\n"]
    for source, take in enumerate(takes):
        for microphone, channel in enumerate(zip(take.seconds, take.amplitudes, strict=True)):
            lines += (
                f"{source},{microphone},{time:.9f},{abs(amplitude):.6g},{np.sign(amplitude):.0f}\n"
                for time, amplitude in zip(*channel, strict=True)
            )
        if take.seconds and not len(take.seconds[-1]):
            lines.append(f"{source},{len(take.seconds) - 1},,,\n")
    return "".join(lines)


def _find_columns(table: Table, rows: Iterator[Row]) -> _Columns:
    for row in islice(rows, SAMPLE_ROWS):
        labels = [split_label(cell) for cell in row.cells]
        source, microphone, amplitude, polarity = (
            next((j for j, (words, _) in enumerate(labels) if known & set(words[:1])), None)
            for known in _LABELS.values()
        )
        if source is None or microphone is None:
            continue
        times = [
            (j, unit)
            for j, (words, unit) in enumerate(labels)
            if unit in SECONDS_PER and set(words) <= _TIME_WORDS
        ]
        if len(times) != 1:
            raise table.error(
                row, "one column must give the time and its unit. Call it 'seconds' or 'time (ms)'."
            )
        if amplitude is not None and "db" in row.cell(amplitude).lower():
            raise table.error(row, "amplitudes are in dB. Give them on a linear scale.")
        return _Columns(row, source, microphone, *times[0], amplitude, polarity)
    raise InputError(
        f"{table.name} is not audio, nor a response that REW exported as text, nor arrival times "
        f"under the header {HEADER}. If it holds positions, give it with --mics."
    )


def _is_passed_over(table: Table, row: Row, columns: _Columns) -> bool:
    if is_units_row(row):
        unit = split_label(row.cell(columns.time))[1]
        if unit not in (None, columns.unit):
            raise table.error(row, f"the unit {unit} contradicts the header. Keep one of them.")
        return True
    return row.cells == columns.header.cells or is_note(row, table.separator)


def _index(table: Table, row: Row, column: int, kind: str, limit: int) -> int:
    value = _value(row.cell(column), None)
    if not (0 <= value < limit and value.is_integer()):
        raise table.error(
            row,
            f"the {kind} is {quoted(row.cell(column))}. "
            f"Give a whole number from 0 to the limit of {limit - 1}.",
        )
    return int(value)


def _arrival(table: Table, row: Row, columns: _Columns) -> tuple[float, ...]:
    """The time and the amplitude in a row, or nothing if it only holds a microphone's place."""
    surplus = any(cell[:1].isdigit() for cell in row.cells[len(columns.header.cells) :])
    # 0,0114 fits under "seconds,amplitude", but as an amplitude with a zero in front.
    if surplus or (row.cell(columns.time) == "0" and is_split_decimal(row.cell(columns.time + 1))):
        raise table.error(row, f"more values than labels. {COMMA_ADVICE}")
    time = row.cell(columns.time)
    level = "" if columns.amplitude is None else row.cell(columns.amplitude)
    if not time and not level:
        return ()
    seconds = _value(time, columns.unit) * SECONDS_PER[columns.unit]
    if not math.isfinite(seconds):
        raise table.error(row, f"the time is {quoted(time)}. Give a number, or delete the row.")
    if is_gap(level):
        return seconds, math.nan
    amplitude = abs(_value(level, None))  # the sign is only the microphone's polarity
    if not 0 < amplitude < math.inf:
        raise table.error(
            row, f"the amplitude is {quoted(level)}. Give a positive number, or leave it empty."
        )
    sign = "" if columns.polarity is None else row.cell(columns.polarity)
    if not is_gap(sign) and abs(_value(sign, None)) != 1:
        raise table.error(row, f"the polarity is {quoted(sign)}. Give 1 or -1, or leave it empty.")
    return seconds, amplitude if is_gap(sign) else amplitude * _value(sign, None)


def _value(cell: str, unit: str | None) -> float:
    """The number in a cell, which may repeat its column's `unit`, or NaN."""
    try:
        return math.nan if "_" in cell else float(cell)
    except ValueError:
        number = parse_number(cell)
        return number.value if number and number.unit in (None, unit) else math.nan


def _gather(name: str, channels: list[Floats]) -> Arrivals:
    seconds, amplitudes, warnings = [], [], []
    for index, channel in enumerate(channels):
        times, kept = np.unique(channel[:, 0], return_index=True)
        levels = channel[kept, 1]
        known = np.abs(levels[~np.isnan(levels)])
        if not len(times):
            warnings.append(f"{name} has no arrivals for mic {index + 1} ({index} in the file).")
        elif times[-1] - times[0] > LATEST_ECHO:
            raise InputError(
                f"{name}: the rows for microphone {index} span {times[-1] - times[0]:.0f} s, which "
                "no room's echoes do. If they are milliseconds, call the column 'time (ms)'."
            )
        seconds.append(times)
        amplitudes.append(np.where(np.isnan(levels), np.median(known) if len(known) else 1, levels))
    return Arrivals(tuple(seconds), tuple(amplitudes), name, tuple(warnings))
