"""From recordings to the figures of what a room does to sound, and the files that hold them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from roomgeom.acoustics.figures import Acoustics
from roomgeom.intake.decays import measure_decay, whole_responses
from roomgeom.intake.statement import Statement
from roomgeom.intake.takes import open_takes
from roomgeom.io.atomic import PathLike
from roomgeom.io.room_json import load_room
from roomgeom.measurement import Responses
from roomgeom.progress import Progress
from roomgeom.result import Room

ACOUSTICS_FILES = ("acoustics.json", "acoustics.csv", "decay.png", "modes.png")


def room_acoustics(
    inputs: Any,
    room: Room | PathLike | None = None,
    *,
    array: str | None = None,
    claps: bool = False,
    rate: float | None = None,
    sweep: PathLike | Responses | None = None,
    loopback: int | None = None,
    channels: str | Sequence[int] | None = None,
    output: PathLike | None = None,
    progress: Progress | None = None,
) -> Acoustics:
    """Decay times, clarity and definition in octave bands, after ISO 3382.

    Parameters
    ----------
    inputs : path, array or Responses, or a list of them
        Whole impulse responses. One channel is enough, and no positions are needed.
    room : Room or path, optional
        A result of `reconstruct`. It adds the mean absorption, the Schroeder frequency and, for a
        box, the low modes.
    array : {"ambix", "fuma", "tetrahedral", "sphere"}, optional
        The figures are then those of the pressure at its centre, and not of its channels.
    claps, rate, sweep, loopback, channels, progress
        As for `reconstruct`.
    output : path, optional
        A folder in which to write acoustics.json, acoustics.csv, decay.png and modes.png.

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
    known = room if room is None or isinstance(room, Room) else load_room(room)
    takes = open_takes(inputs, statement, independent=True)
    figures = measure_decay(whole_responses(takes, progress=progress), known)
    if output is not None:
        _write_files(figures, output)
    return figures


def _write_files(figures: Acoustics, folder: PathLike) -> None:
    from roomgeom.api.outputs import write_together
    from roomgeom.io.tables.delimited import format_csv
    from roomgeom.report.acoustics_figures import decay_figure, modes_figure
    from roomgeom.report.acoustics_text import acoustics_to_json, csv_rows
    from roomgeom.report.canvas import png_bytes

    contents = (
        (acoustics_to_json(figures) + "\n").encode(),
        format_csv(csv_rows(figures)).encode(),
        png_bytes(lambda: decay_figure(figures)),
        png_bytes(lambda: modes_figure(figures)),
    )
    write_together([Path(folder, name) for name in ACOUSTICS_FILES], contents)
