"""What a batch leaves on disk, from which it can resume."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from roomgeom.batch.jobs import Answer
from roomgeom.errors import InputError, RoomgeomError
from roomgeom.io.atomic import replacing_together, write_text
from roomgeom.io.decisions import amended_room, refuse_losing_decisions
from roomgeom.io.json_text import format_json
from roomgeom.io.ownership import file_digest, foreign_file, is_replaceable
from roomgeom.io.room_documents import FILE_NAME as ROOM
from roomgeom.io.room_json import room_to_json
from roomgeom.io.tables.delimited import format_csv

RECORD, SUMMARY = "record.json", "summary.csv"
STUMP_BYTES = 32  # a damaged file that is this short cannot show whose it was
COLUMNS = ("measurement", "status", "walls", "volume", "warnings", "error")


@dataclass(frozen=True)
class Outcome:
    """How one measurement ended.

    Attributes
    ----------
    measurement : str
        Its path below the data set's folder, and that of its results below the output folder.
    status : {"closed", "partial", "no walls", "failed"}
    walls : int or None
    volume : float or None
        Cubic metres, if the room is closed.
    warnings : tuple of str
    error : str or None
    reused : bool
        Whether it was kept from an earlier run.
    """

    measurement: str
    status: str
    walls: int | None = None
    volume: float | None = None
    warnings: tuple[str, ...] = ()
    error: str | None = None
    reused: bool = False


def store(output: Path, name: str, fingerprint: str, answer: Answer) -> Outcome:
    """Write an answer with the record that names it. A file of anyone else's is left alone."""
    room, record = output / name / ROOM, output / name / RECORD
    if not _may_replace(record, beside=room):
        return Outcome(name, "failed", error=str(foreign_file(record)))
    if answer.room is not None and not _may_replace(room, beside=record):
        return Outcome(name, "failed", error=str(foreign_file(room)))
    if answer.room is None:
        _remove_outdated(room, record)
    elif refusal := refusal_to_replace(output, name):
        return refusal
    digest = None
    with replacing_together() as stage:
        if answer.room is not None:
            with stage(room) as temporary:
                temporary.write_bytes(answer.room.encode())
                digest = file_digest(temporary)
        fields = {"fingerprint": fingerprint if answer.final else None, "room": digest}
        with stage(record) as temporary:
            temporary.write_bytes((format_json(fields | {"error": answer.error}) + "\n").encode())
    return _outcome(name, answer, reused=False)


def refusal_to_replace(output: Path, name: str) -> Outcome | None:
    """A failure, if the user has amended the result that stands there."""
    try:
        refuse_losing_decisions(output / name / ROOM)
    except InputError as error:
        return Outcome(name, "failed", error=str(error))
    return None


def _document(path: Path) -> dict[str, Any]:
    """The fields of a JSON file. One that is missing or damaged has none."""
    with suppress(OSError, ValueError, RecursionError):
        if path.is_file() and isinstance(fields := json.loads(path.read_bytes()), dict):
            return fields
    return {}


def _may_replace(path: Path, *, beside: Path) -> bool:
    """Whether one of a result's two files is ours, or is the stump of one `beside` the other."""
    if is_replaceable(path):
        return True
    return path.stat().st_size <= STUMP_BYTES and beside.is_file() and is_replaceable(beside)


def _remove_outdated(room: Path, record: Path) -> None:
    """Delete a room only if it is the very one that an earlier batch wrote."""
    written = _document(record).get("room")
    if written is None or written != file_digest(room):
        return
    try:
        room.unlink()
    except OSError as error:
        raise RoomgeomError(f"Cannot remove the outdated {room}: {error.strerror}.") from error


def recall(output: Path, name: str, fingerprint: str) -> Outcome | None:
    """The outcome of an earlier run, if it was made from the same, and is whole or amended."""
    folder = output / name
    with suppress(OSError, ValueError, KeyError, TypeError):  # missing or damaged: do it again
        record = _document(folder / RECORD)
        if record["fingerprint"] != fingerprint:
            return None
        if record["room"] is None or record["room"] == file_digest(folder / ROOM):
            room = (folder / ROOM).read_text("utf-8") if record["room"] else None
            return _outcome(name, Answer(room, record["error"]), reused=True)
        if amended := amended_room(folder / ROOM):
            return _outcome(name, Answer(room_to_json(amended)), reused=True)
    return None


def write_summary(output: Path, outcomes: Sequence[Outcome]) -> None:
    """Write the table of all outcomes."""
    rows = [
        (one.measurement, one.status, one.walls, one.volume, " ".join(one.warnings), one.error)
        for one in outcomes
    ]
    write_text(output / SUMMARY, format_csv([COLUMNS, *rows]))


def _outcome(name: str, answer: Answer, *, reused: bool) -> Outcome:
    if answer.room is None:
        return Outcome(name, "failed", error=answer.error, reused=reused)
    room = json.loads(answer.room)
    status = "closed" if room["closed"] else "partial" if room["walls"] else "no walls"
    return Outcome(
        name, status, len(room["walls"]), room["volume"], tuple(room["warnings"]), reused=reused
    )
