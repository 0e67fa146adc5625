"""From recordings to the figures of what a room does to sound, and the files that hold them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from roomgeom.acoustics.bands import named_bands
from roomgeom.acoustics.enclosure import with_room
from roomgeom.acoustics.figures import Acoustics
from roomgeom.errors import InputError
from roomgeom.intake.decays import whole_responses
from roomgeom.intake.statement import Statement
from roomgeom.intake.takes import open_takes
from roomgeom.io.atomic import PathLike, write_together
from roomgeom.io.room_json import load_room
from roomgeom.measurement import Responses
from roomgeom.progress import Progress
from roomgeom.quantities.units import parse_decay_time
from roomgeom.result import Room

ACOUSTICS_FILES = (
    "acoustics.json",
    "acoustics.csv",
    "decay.png",
    "modes.png",
    "acoustics-positions.csv",
)


def room_acoustics(
    inputs: Any,
    room: Room | PathLike | None = None,
    *,
    bands: str | None = None,
    target: str | float | None = None,
    array: str | None = None,
    claps: bool = False,
    rate: float | None = None,
    sweep: PathLike | Responses | None = None,
    loopback: int | None = None,
    channels: str | Sequence[int] | None = None,
    output: PathLike | None = None,
    progress: Progress | None = None,
) -> Acoustics:
    """Decay times, clarity, the centre time and speech transmission, after ISO 3382.

    Parameters
    ----------
    inputs : path, array or Responses, or a list of them
        Whole impulse responses. One channel is enough, and no positions are needed.
    room : Room or path, optional
        A result of `reconstruct`, or a plan such as "5.2x4.1x2.6". It adds the mean absorption,
        the Schroeder frequency and, for a box, the low modes.
    bands : {"octave", "third"}, optional
        Octaves from 63 Hz, or third octaves from 50 Hz to 10 kHz. Left out, octaves from 125 Hz.
    target : str or float, optional
        A decay time, as "0.3s" or in seconds. It gives the `added_absorption`, and needs a `room`.
    array : {"ambix", "fuma", "tetrahedral", "sphere"}, optional
        The figures are then those of the pressure at its centre, and not of its channels. An
        ambisonic microphone gives the lateral fraction too.
    claps, rate, sweep, loopback, channels, progress
        As for `reconstruct`.
    output : path, optional
        A folder in which to write the figures as JSON and CSV, decay.png and modes.png.

    Returns
    -------
    Acoustics
        A figure that the noise or a short response forbids is None, and `reasons` says why.

    Raises
    ------
    InputError
        If the input is silent, or is not impulse responses.
    """
    statement = Statement.among(locals())
    from roomgeom.acoustics.averages import average_decays

    centres, seconds = named_bands(bands), None if target is None else parse_decay_time(target)
    if target is not None and room is None:
        raise InputError(
            "--target needs the room's volume. Give --room too: a result, or a size such as "
            "5.2x4.1x2.6."
        )
    known = room if room is None or isinstance(room, Room) else load_room(room)
    takes = open_takes(inputs, statement, independent=True)
    responses = whole_responses(takes, progress=progress, b_format=takes.statement.is_ambisonic)
    figures = average_decays(responses, centres, b_format=takes.statement.is_ambisonic)
    figures = replace(figures, warnings=(*takes.remarks, *figures.warnings))
    if known is not None:
        figures = with_room(figures, known, seconds)
    if output is not None:
        _write_files(figures, output)
    return figures


def _write_files(figures: Acoustics, folder: PathLike) -> None:
    from roomgeom.io.tables.delimited import format_csv
    from roomgeom.report.acoustics_figures import decay_figure, modes_figure
    from roomgeom.report.acoustics_text import acoustics_to_json, csv_rows, position_csv_rows
    from roomgeom.report.canvas import png_bytes

    contents = (
        (acoustics_to_json(figures) + "\n").encode(),
        format_csv(csv_rows(figures)).encode(),
        png_bytes(lambda: decay_figure(figures)),
        png_bytes(lambda: modes_figure(figures)),
        format_csv(position_csv_rows(figures)).encode(),
    )
    write_together([Path(folder, name) for name in ACOUSTICS_FILES], contents)
