"""From recordings, or a table of distances, to the positions of the microphones."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from roomgeom.air import speed_at
from roomgeom.echoes.deconvolution import deconvolve, with_loopback
from roomgeom.echoes.detection import detect_arrivals
from roomgeom.echoes.raw import check_is_response
from roomgeom.errors import InputError
from roomgeom.inference.calibration import (
    Anchors,
    Calibration,
    calibrate_arrivals,
    calibrate_ranges,
)
from roomgeom.io.anchors import read_anchors
from roomgeom.io.atomic import PathLike
from roomgeom.io.audio import read_audio
from roomgeom.io.distances import as_distances
from roomgeom.io.inputs import open_inputs
from roomgeom.measurement import Responses
from roomgeom.units import parse_latency


def calibrate(
    inputs: Any = None,
    *,
    distances: PathLike | ArrayLike | None = None,
    rate: float | None = None,
    offsets: str = "auto",
    anchors: PathLike | Anchors | None = None,
    latency: str | float | None = None,
    temperature: float | None = None,
    speed_of_sound: float | None = None,
    sweep: PathLike | None = None,
    loopback: int | None = None,
    channels: str | Sequence[int] | None = None,
    unit: str | None = None,
    seed: int = 0,
    progress: Callable[[str, int, int], None] | None = None,
) -> Calibration:
    """Find the positions of microphones and loudspeakers from the direct sound between them.

    Parameters
    ----------
    inputs : paths or arrays
        Impulse responses or arrival times from several loudspeaker positions, as for
        `reconstruct`.
    distances : path or (microphones, sources) array_like
        Instead of `inputs`: distances plus any offsets, with NaN for gaps.
    offsets : {"auto", "none", "common", "per-source"}
        The unknown delay in the times or distances. "auto" takes what the data support.
    anchors : path, or mapping of int to (3,) array_like, optional
        Known positions of three or more microphones, which set the frame. A mapping counts
        microphones from 0 and is in metres; a file counts them from 1.
    latency : str or float, optional
        When the sound left, such as "3.5ms", or seconds. It is trusted to a few centimetres.
    temperature, speed_of_sound : float, optional
        Degrees Celsius, or m/s. Either sets the scale of the result.
    rate, sweep, loopback, channels, progress : optional
        As for `reconstruct`.
    unit : {"m", "cm", "mm", "ft", "in"}, optional
        For `distances` and a file of `anchors`, where they name none.
    seed : int
        For the random starts of the search.

    Raises
    ------
    InputError
        If the input cannot be read, or holds too few ranges to fix the positions.
    """
    if (inputs is None) == (distances is None):
        raise InputError(
            "Give either the recordings from several loudspeaker positions or a table of "
            "distances (--distances), and not both."
        )
    report = progress or (lambda stage, done, total: None)
    if distances is not None:
        _refuse_with_distances(
            rate=rate,
            latency=latency,
            temperature=temperature,
            speed_of_sound=speed_of_sound,
            sweep=sweep,
            loopback=loopback,
            channels=channels,
        )
        table = as_distances(distances, square=False, unit=unit)
        known = _as_anchors(anchors, table.row_names, unit)
        report("calibrating", 0, 1)
        found = calibrate_ranges(table.values, offsets=offsets, anchors=known, seed=seed)
        return replace(found, microphone_names=table.row_names)

    if temperature is not None:
        if speed_of_sound is not None:
            raise InputError("Give the temperature or the speed of sound, and not both.")
        speed_of_sound = speed_at(temperature)
    tracks, loopback = with_loopback(channels, loopback)
    takes, arrivals = open_inputs(inputs, rate=rate, channels=tracks), []
    played = None if sweep is None else read_audio(sweep)
    for done, take in enumerate(takes):
        report("finding arrivals", done, len(takes))
        if isinstance(take, Responses):
            rate = take.rate
            if played is None:
                check_is_response(take)
            else:
                take = deconvolve(take, played, loopback=loopback)
            take = detect_arrivals(take)
        arrivals.append(take)
    names = tuple(f"mic {index + 1}" for index in range(len(arrivals[0].seconds)))
    report("calibrating", 0, 1)
    found = calibrate_arrivals(
        arrivals,
        speed_of_sound=speed_of_sound,
        latency=None if latency is None else parse_latency(latency, rate),
        offsets=offsets,
        anchors=_as_anchors(anchors, names, unit),
        seed=seed,
    )
    unheard = (warning for position in arrivals for warning in position.warnings)
    return replace(found, microphone_names=names, warnings=(*unheard, *found.warnings))


def _refuse_with_distances(**options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(
                f"The {name.replace('_', ' ')} option is for recordings, and would change nothing "
                "in a table of distances. Leave it out."
            )


def _as_anchors(
    anchors: PathLike | Anchors | None, names: Sequence[str], unit: str | None
) -> Anchors | None:
    if isinstance(anchors, str | os.PathLike):
        return read_anchors(anchors, names, unit=unit)
    return anchors
