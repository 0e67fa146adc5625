"""From recordings to the figures of what a room does to sound, and the files that hold them."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from roomgeom.acoustics.figures import Acoustics
from roomgeom.api.claps import split_claps, with_hint_of_claps
from roomgeom.api.directional import pressure
from roomgeom.api.listening import as_responses
from roomgeom.api.statement import AMBISONIC_ARRAYS, Statement
from roomgeom.echoes.clocks import responses_moved
from roomgeom.echoes.deconvolution import with_loopback
from roomgeom.errors import InputError
from roomgeom.io.atomic import PathLike
from roomgeom.io.audio.channels import AUDIO_SUFFIXES, read_audio
from roomgeom.io.inputs import open_inputs
from roomgeom.io.room_json import load_room
from roomgeom.measurement import Responses
from roomgeom.progress import Progress, quiet
from roomgeom.result import Room, Stated

ACOUSTICS_FILES = ("acoustics.json", "acoustics.csv", "decay.png", "modes.png")
DECONVOLVED = 5.0  # s of response taken from a sweep: enough for a church
REPORTED_RESPONSES = 32  # for the decay in a reconstruction's own report, which should be quick
DRAWN = (0.02, 0.5)  # s before and after the sound left, of which a report draws a part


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
    known = room if room is None or isinstance(room, Room) else load_room(room)
    Statement(array=array, claps=claps, sweep=sweep)  # refuses what cannot be
    takes = whole_responses(
        inputs, Stated(array=array, claps=claps), rate=rate, sweep=sweep, loopback=loopback,
        channels=channels, progress=progress, separately=True,
    )  # fmt: skip
    figures = measure_decay(takes, known)
    if output is not None:
        _write_files(figures, output)
    return figures


def curves_and_decay(room: Room, takes: Iterable[Responses]) -> tuple[list[Responses], Acoustics]:
    """For a report: the stretch of each of the room's own takes that is drawn, and their decay."""
    drawn: list[Responses] = []

    def keeping() -> Iterator[Responses]:
        for take in takes:
            if len(drawn) == len(room.sources) or len(take.samples) != len(room.microphones):
                raise mismatch
            if room.clock_offsets is not None:
                take = responses_moved(take, room.clock_offsets[len(drawn)])
            left = np.nan_to_num(room.latencies[len(drawn)]) - take.start
            first = max(round((left - DRAWN[0]) * take.rate), 0)
            samples = take.samples[:, first : first + round(sum(DRAWN) * take.rate)].copy()
            if not samples.size:
                raise mismatch
            drawn.append(replace(take, samples=samples, start=take.start + first / take.rate))
            yield take

    mismatch = InputError(
        f"The result was made from {len(room.sources)} loudspeaker positions of "
        f"{len(room.microphones)} channels each, and these recordings differ. Give the same ones, "
        "with the same --channels, and without any that the reconstruction left out."
    )
    figures = measure_decay(keeping(), room)
    if len(drawn) < len(room.sources):
        raise mismatch
    return drawn, figures


def decay_for_report(room: Room, takes: Iterable[Responses]) -> Acoustics | None:
    """The decay of the first few positions. None if they cannot be read again, as a pipe cannot."""
    positions = math.ceil(REPORTED_RESPONSES / len(room.microphones))
    try:
        return measure_decay(islice(takes, positions), room)
    except InputError:
        return None


def measure_decay(takes: Iterable[Responses], room: Room | None) -> Acoustics:
    """The figures of some responses, and of the room if it is known."""
    from roomgeom.acoustics.averages import average_decays
    from roomgeom.acoustics.enclosure import with_room

    figures = average_decays(takes)
    return figures if room is None else with_room(figures, room)


def whole_responses(
    inputs: Any,
    stated: Stated | None = None,
    *,
    rate: float | None = None,
    sweep: PathLike | Responses | None = None,
    loopback: int | None = None,
    channels: str | Sequence[int] | None = None,
    progress: Progress | None = None,
    separately: bool = False,
) -> Iterator[Responses]:
    """Read one position at a time, to its end, and deconvolve it if there is a sweep.

    `stated` names the equipment. Of an ambisonic microphone or a sphere, the pressure is kept.
    `separately` takes each audio file by itself. Files then need not share a clock, a rate or a
    number of channels, none of which a decay needs.
    """
    if loopback is not None and sweep is None:
        raise InputError("A loopback channel is for raw recordings. Give their --sweep as well.")
    stated = stated or Stated()
    if stated.claps:
        inputs, _ = split_claps(inputs, rate=rate, channels=channels)
    tracks, loopback = with_loopback(channels, loopback)
    files = _audio_files(inputs) if separately and tracks is None and stated.array is None else []
    harmonics = stated.array in AMBISONIC_ARRAYS
    opened = None if files else open_inputs(inputs, rate=rate, channels=tracks, harmonics=harmonics)
    played = (
        sweep if sweep is None or isinstance(sweep, Responses) else read_audio(sweep, rate=rate)
    )
    for done, take in enumerate(opened or map(read_audio, files)):
        (progress or quiet)("reading the decay", done, len(opened or files))
        if not isinstance(take, Responses):
            raise InputError(
                f"{take.name} holds arrival times, which show no decay. Give the audio."
            )
        whole = as_responses(
            take, played, loopback, separate=stated.separate_timing, duration=DECONVOLVED
        )
        whole = with_hint_of_claps(whole) if played is None and not stated.claps else whole
        assert isinstance(whole, Responses)
        yield whole if stated.array is None else pressure(whole, stated.array)


def _audio_files(inputs: Any) -> list[Path]:
    """The inputs, if all are audio files or folders of them."""
    items = inputs if isinstance(inputs, list | tuple) else [inputs]
    if not all(isinstance(item, str | os.PathLike) and os.access(item, os.R_OK) for item in items):
        return []
    paths = [Path(item) for item in items]
    return (
        paths
        if all(path.is_dir() or path.suffix.lower() in AUDIO_SUFFIXES for path in paths)
        else []
    )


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
