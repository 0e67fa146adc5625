"""From recordings, or a table of distances, to the positions of the microphones."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from roomgeom.calibration import (
    Anchors,
    Calibration,
    calibrate_arrivals,
    calibrate_ranges,
)
from roomgeom.errors import InputError
from roomgeom.intake.arrivals import find_arrivals
from roomgeom.intake.statement import Statement
from roomgeom.intake.takes import open_takes
from roomgeom.io.atomic import PathLike
from roomgeom.io.tables.anchors import read_anchors
from roomgeom.io.tables.distances import as_distances
from roomgeom.measurement import Responses
from roomgeom.progress import Progress, quiet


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
    sweep: PathLike | Responses | None = None,
    loopback: int | None = None,
    channels: str | Sequence[int] | None = None,
    unit: str | None = None,
    seed: int = 0,
    progress: Progress | None = None,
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
    report = progress or quiet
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
        warnings = (*table.warnings, *found.warnings)
        return replace(found, microphone_names=table.row_names, warnings=warnings)

    statement = Statement.among(locals())
    detected = find_arrivals(open_takes(inputs, statement), progress=report)
    if detected.lost_timing:
        raise InputError(
            f"{detected.lost_timing}, and calibration needs the delays between them. In REW, "
            "measure with a loopback timing reference, and export each impulse response as text."
        )
    names = tuple(f"mic {index + 1}" for index in range(len(detected.takes[0].seconds)))
    report("calibrating", 0, 1)
    found = calibrate_arrivals(
        detected.takes,
        speed_of_sound=statement.speed,
        latency=detected.latency,
        offsets=offsets,
        anchors=_as_anchors(anchors, names, unit),
        seed=seed,
    )
    unheard = (warning for position in detected.takes for warning in position.warnings)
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
