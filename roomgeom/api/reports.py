"""What a stored result's report shows of recordings: its own curves, and a decay."""

from collections.abc import Sequence
from typing import Any

from roomgeom.acoustics.bands import named_bands
from roomgeom.acoustics.enclosure import with_room
from roomgeom.acoustics.figures import Acoustics
from roomgeom.acoustics.levels import with_levels
from roomgeom.api.acoustics import room_acoustics
from roomgeom.errors import InputError
from roomgeom.geometry.extent import is_plan
from roomgeom.intake.decays import curves_and_decay, whole_responses
from roomgeom.intake.statement import Statement
from roomgeom.intake.takes import open_takes
from roomgeom.io.atomic import PathLike
from roomgeom.measurement import Responses
from roomgeom.progress import Progress
from roomgeom.quantities.units import parse_decay_time
from roomgeom.result import Room


def with_recordings(
    room: Room, inputs: Sequence[PathLike], decays: Sequence[PathLike], *, bands: str | None,
    target: str | None, progress: Progress, **reading: Any,
) -> tuple[Room, Sequence[Responses | None] | None, Acoustics | None]:  # fmt: skip
    """The room, the responses to draw and the decay, as `write_report` takes them.

    The `inputs` are the room's own recordings, and `decays` responses that were measured apart.
    `reading` says how to read the former or, if there are none, the latter.
    """
    if is_plan(room):  # it has no recordings of its own
        inputs, decays = [], [*inputs, *decays]
    responses: Sequence[Responses | None] | None = None
    figures = None
    if inputs and room.path is not None:
        from roomgeom.intake.walk import responses_of_result

        takes = open_takes(inputs, Statement(channels=reading["channels"]))
        responses = responses_of_result(room, takes)
    elif inputs:
        statement = Statement.of_result(room, **reading)
        takes = open_takes(inputs, statement, lone=len(room.microphones) == 1)
        whole = whole_responses(takes, room, progress)
        responses, figures = curves_and_decay(room, whole, named_bands(bands))
        figures = with_room(figures, room, parse_decay_time(target) if target else None)
        if any(wall.decision for wall in room.walls):  # amend had no recordings to read
            room = with_levels(room, responses)
    if decays:
        own = {} if inputs else reading
        figures = room_acoustics(decays, room, bands=bands, target=target, progress=progress, **own)
    if (target or bands) and figures is None:
        raise InputError("--target and --bands need a decay. Name the recordings, or give --decay.")
    return room, responses, figures
