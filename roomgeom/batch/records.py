"""What a batch leaves on disk, from which it can resume."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from roomgeom.batch.jobs import Answer, file_digest
from roomgeom.errors import RoomgeomError
from roomgeom.io.atomic import write_text
from roomgeom.io.room_documents import FILE_NAME as ROOM
from roomgeom.io.tables.delimited import format_csv

RECORD, SUMMARY = "record.json", "summary.csv"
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
    """Write an answer. The record comes last and names the room, so no kill can part them."""
    folder = output / name
    if answer.room is not None:
        write_text(folder / ROOM, answer.room)
    elif (folder / ROOM).exists():
        try:
            (folder / ROOM).unlink()
        except OSError as error:
            raise RoomgeomError(
                f"Cannot remove the outdated {folder / ROOM}: {error.strerror}."
            ) from error
    record = {
        "fingerprint": fingerprint if answer.final else None,
        "room": file_digest(folder / ROOM),
        "error": answer.error,
    }
    write_text(folder / RECORD, json.dumps(record, indent=2) + "\n")
    return _outcome(name, answer, reused=False)


def recall(output: Path, name: str, fingerprint: str) -> Outcome | None:
    """The outcome of an earlier run, if it is whole and was made from the same."""
    folder = output / name
    with suppress(OSError, ValueError, KeyError, TypeError):  # missing or damaged: do it again
        record = json.loads((folder / RECORD).read_bytes())
        if record["fingerprint"] == fingerprint and record["room"] == file_digest(folder / ROOM):
            room = (folder / ROOM).read_text("utf-8") if record["room"] else None
            return _outcome(name, Answer(room, record["error"]), reused=True)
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
