"""From the recording of a walk to a room."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from roomgeom.acoustics.levels import with_levels
from roomgeom.api.outputs import write_report
from roomgeom.errors import InputError
from roomgeom.intake.statement import Statement
from roomgeom.intake.takes import open_takes
from roomgeom.io.atomic import PathLike
from roomgeom.progress import Progress
from roomgeom.result import Room
from roomgeom.walls.room import infer_room


def reconstruct_walk(
    inputs: Any, statement: Statement, positions: Sequence[object], output: PathLike | None,
    progress: Progress,
) -> Room:  # fmt: skip
    """What `reconstruct` does with a walk. The `positions` that it was given must all be None."""
    from roomgeom.intake.walk import survey_walk

    if any(given is not None for given in positions):
        raise InputError(
            "A walk finds its own positions. With --walk, leave out --mics, --mic-distances and "
            "--sources."
        )
    measurement = survey_walk(open_takes(inputs, statement), progress)
    room = infer_room(measurement.arrivals, measurement.survey, progress)
    room, responses = measurement.completed(room)
    room = with_levels(room, responses)
    peaks = tuple(peak for peak in room.peaks if peak.microphone in room.listening_places)
    room = replace(room, peaks=peaks)
    if output is not None:
        progress("drawing", 0, 1)
        write_report(room, output, responses)
    return room
