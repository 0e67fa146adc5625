"""The whole way from recordings to a room."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.acoustics.conditions import air_warnings
from roomgeom.acoustics.levels import with_levels
from roomgeom.api.claps import split_claps
from roomgeom.api.listening import Heard, listen, listen_for_directions
from roomgeom.api.repairs import Geometry
from roomgeom.api.statement import Statement
from roomgeom.echoes.clocks import responses_moved
from roomgeom.errors import InputError
from roomgeom.io.atomic import PathLike
from roomgeom.io.tables.distances import as_distances
from roomgeom.io.tables.positions import Positions, as_positions
from roomgeom.measurement import Responses
from roomgeom.planning.choice import next_position
from roomgeom.progress import Progress, quiet
from roomgeom.quantities.air import ROOM_CELSIUS, speed_at
from roomgeom.report.warning_text import without_folder
from roomgeom.result import Room, Stated
from roomgeom.walls.room import infer_room
from roomgeom.walls.score.taped import Taped
from roomgeom.walls.survey import FEWEST_MICROPHONES, Survey, check_array, check_takes


def reconstruct(
    inputs: Any,
    microphones: PathLike | ArrayLike | None = None,
    *,
    rate: float | None = None,
    microphone_distances: PathLike | ArrayLike | None = None,
    sources: PathLike | ArrayLike | None = None,
    latency: str | float | None = None,
    temperature: float | None = None,
    speed_of_sound: float | None = None,
    humidity: float | None = None,
    shape: str = "auto",
    up: str | None = None,
    timing: str = "auto",
    claps: bool = False,
    array: str | None = None,
    size: str | Sequence[float | None] | None = None,
    floor: str | float | None = None,
    sweep: PathLike | Responses | None = None,
    loopback: int | None = None,
    channels: str | Sequence[int] | None = None,
    unit: str | None = None,
    output: PathLike | None = None,
    progress: Progress | None = None,
) -> Room:
    """Find the walls of a room from its impulse responses.

    Parameters
    ----------
    inputs : path, array, Responses or Arrivals, or a list of them
        One for each loudspeaker position: a multichannel file, a folder of mono files or a
        (microphones, time) array. SOFA and a CSV of arrival times may hold several.
    microphones : path or (microphones, 3) array_like, optional
        Positions in channel order. Without them, the recordings are used to calibrate.
    rate : float, optional
        Samples per second, for arrays.
    microphone_distances : path or (microphones, microphones) array_like, optional
        Instead of positions: the distances between the microphones, with NaN for gaps.
    sources : path or (sources, 3) array_like, optional
        Rough loudspeaker positions, which are refined.
    latency : str or float, optional
        When in the input the sound left: "3.5ms", "168samples", or seconds. Estimated if left out.
    temperature, speed_of_sound : float, optional
        Degrees Celsius, or m/s. Estimated if both are left out.
    humidity : float, optional
        Relative, in percent. It enters the speed of sound with `temperature`, and the sound that
        the air absorbs.
    shape : {"auto", "free", "box"}
        "auto" prefers level floors and right angles unless the echoes say otherwise, "free" has
        no preference, and "box" accepts only walls that are square to each other.
    up : {"x", "y", "z"}, optional
        The vertical axis of the positions. Left out, it is z unless the walls contradict that.
    timing : {"auto", "shared", "separate"}
        "separate" is for one microphone that was carried about: each channel has its own unknown
        start, and `sources` are needed. "auto" chooses that where the files show it.
    claps : bool
        Each input is a long recording of claps or balloons at several places. Each is a source.
    array : {"ambix", "fuma", "tetrahedral", "sphere"}, optional
        "ambix" and "fuma" are B-format, and "tetrahedral" is A-format in the order FLU, FRD, BLD,
        BRU. These take no `microphones`, and results are in the microphone's own frame. "sphere"
        is for microphones on a rigid sphere.
    size : str or sequence of three, optional
        The two horizontal sides of a box, in either order, and its height: "5.2x4.1x2.6" or
        (5.2, 4.1, 2.6). "?" or None leaves one open.
    floor : float or str, optional
        The floor's height along the vertical axis, in the frame of the microphones.
    sweep : path or Responses, optional
        What was played, if the inputs are raw recordings.
    loopback : int, optional
        The track of those recordings, counting from 1, that is wired to the player's output.
    channels : str or sequence of int, optional
        The tracks that are microphones, counting from 1, such as "1-4,7".
    unit : {"m", "cm", "mm", "ft", "in"}, optional
        Of the positions, distances, `size` and `floor`, where they name none. Results are in
        metres.
    output : path, optional
        A folder in which to write room.json, pictures and report.html.
    progress : callable, optional
        Called with the current stage, the steps done in it, and their total.

    Returns
    -------
    Room
        It may be open, or have no wall at all. Its warnings then say why.

    Raises
    ------
    InputError
        If the input cannot be used.

    References
    ----------
    Dokmanić, Parhizkar, Ranieri and Vetterli, "Euclidean Distance Matrices: Essential Theory,
    Algorithms and Applications", IEEE Signal Processing Magazine, 2015.
    """
    told = Statement.among(locals())
    progress = progress or quiet
    stated = stated_positions(microphones, microphone_distances, unit)
    counted: list[str] = []
    if claps:
        inputs, counted = split_claps(inputs, rate=rate, channels=channels)
    reading: dict[str, Any] = {"rate": rate, "sweep": sweep, "loopback": loopback}
    heard = _listen(inputs, stated, told, **reading, channels=channels, progress=progress)
    if heard.directional is not None:
        positions = replace(as_positions(heard.directional.centre), names=("microphone",))
        stated = replace(positions, warnings=stated.warnings if stated else ())
    has_frame = microphones is not None or (heard.microphones is not None and (array or not stated))
    rough = _rough_sources(
        sources, heard, unit, has_frame=bool(has_frame), is_own=not stated or bool(array)
    )
    separate, remarks = _choose_timing(told, heard, has_sources=rough is not None)
    remarks += counted + [heard.other_format] * bool(heard.other_format)
    positions = stated or _own_positions(heard, heard.latency(latency), told.speed, progress)

    usable, left_out = check_takes(heard.takes, positions.points)
    sides = told.sides or (None, None, None)
    survey = Survey(
        microphones=positions.points,
        names=positions.names,
        sources=None if rough is None else rough[usable],
        latency=None if separate else heard.latency(latency),
        speed_of_sound=told.speed,
        shape=shape,
        position_sigma=None if positions.sigmas is None else float(np.median(positions.sigmas)),
        scaled_by_sound=positions.sigmas is not None and microphone_distances is None,
        up=told.up_vector,
        separate_timing=separate,
        tracks=tuple(heard.tracks[usable[0]]),
        taped=Taped(sides[:2], sides[2], told.floor_height),
    )
    if floor is not None and not has_frame:
        raise InputError("--floor needs --mics, since it is a height in their frame.")
    room = infer_room([heard.takes[take] for take in usable], survey, progress)
    room = replace(room, warnings=(*remarks, *positions.warnings, *left_out, *room.warnings))
    room, responses = _on_one_clock(room, heard, usable)
    given = Stated(
        temperature, speed_of_sound, survey.latency, humidity, array, separate, bool(claps)
    )
    room = _completed(room, responses, given, [take.name for take in heard.takes])
    if output is not None:
        from roomgeom.api.acoustics import decay_for_report, whole_responses
        from roomgeom.api.outputs import write_report

        progress("drawing", 0, 1)
        split = replace(given, claps=False)  # `inputs` holds each clap by itself already
        whole = whole_responses(inputs, split, **reading, channels=survey.tracks)
        decay = decay_for_report(room, whole) if any(responses) else None
        write_report(room, output, responses, acoustics=decay)
    return room


def _listen(inputs: Any, stated: Positions | None, told: Statement, **reading: Any) -> Heard:
    points = None if stated is None else stated.points
    if told.array is not None:
        speed = told.speed or speed_at(ROOM_CELSIUS)
        return listen_for_directions(inputs, told.array, points, speed, **reading)
    if points is None:
        heard = listen(inputs, timing=told.timing, **reading)
        if heard.other_format and heard.microphones is None:
            raise InputError(heard.other_format)
        return heard
    geometry = Geometry(points, told.speed)
    return listen(
        inputs, microphone_count=len(points), geometry=geometry, timing=told.timing, **reading
    )


def _choose_timing(told: Statement, heard: Heard, *, has_sources: bool) -> tuple[bool, list[str]]:
    """Whether each channel has its own start, and what the user should know of that."""
    lost = heard.lost_timing
    if told.timing == "shared" or (told.timing == "auto" and not lost):
        return False, [f"{lost}, but --timing shared was given."] * bool(lost)
    if not has_sources:
        raise InputError(
            f"{lost or 'With --timing separate the channels share no clock'}, so the direct sound "
            "cannot place the loudspeaker. Tape its positions too, and give them with --sources, "
            "in the frame of --mics."
            + " If the channels do share a clock, give --timing shared." * (told.timing == "auto")
            + f" {heard.other_format}".rstrip()
        )
    remarks = []
    if told.timing == "auto":
        remarks.append(
            f"{lost}, so each was timed from its own direct sound, as with --timing separate."
        )
    if told.latency is not None:
        remarks.append("With separate timing there is no one latency, so --latency was not used.")
    return True, remarks


def _on_one_clock(
    room: Room, heard: Heard, usable: Sequence[int]
) -> tuple[Room, list[Responses | None]]:
    """The responses on the room's clock, and the room with its offsets from the input's."""
    responses = [heard.responses[take] for take in usable]
    if room.clock_offsets is None:
        return room, responses
    moved = [
        one and responses_moved(one, offsets)
        for one, offsets in zip(responses, room.clock_offsets, strict=True)
    ]
    offsets = room.clock_offsets + np.array([heard.offsets[take] for take in usable])
    return replace(room, clock_offsets=offsets), moved


def _completed(
    room: Room, responses: Sequence[Responses | None], stated: Stated, inputs: Sequence[str]
) -> Room:
    """The room with what its responses show of it, what was stated, and its warnings in order."""
    room = replace(with_levels(room, responses), stated=stated, next_position=next_position(room))
    return replace(room, warnings=without_folder((*room.warnings, *air_warnings(room)), inputs))


def stated_positions(
    microphones: PathLike | ArrayLike | None,
    distances: PathLike | ArrayLike | None,
    unit: str | None,
) -> Positions | None:
    """The microphones, from their coordinates or from the distances between them."""
    if microphones is not None and distances is not None:
        raise InputError("Give the microphones' positions or their distances, and not both.")
    if microphones is not None:
        positions = as_positions(microphones, unit=unit)
    elif distances is not None:
        from roomgeom.calibration import positions_from_distances

        table = as_distances(distances, square=True, unit=unit)
        points, sigmas, warnings = positions_from_distances(table.values)
        positions = replace(as_positions(points), sigmas=sigmas, warnings=table.warnings + warnings)
        positions = replace(positions, names=table.row_names or positions.names)
    else:
        return None
    given = distances if microphones is None else microphones
    name = os.fspath(given) if isinstance(given, str | os.PathLike) else "the array"
    check_array(positions.points, str(name))
    return positions


def _own_positions(
    heard: Heard, latency: float | None, speed: float | None, progress: Progress
) -> Positions:
    """The positions that the input states, or else those that its direct sounds give."""
    if heard.microphones is not None:
        return as_positions(heard.microphones)
    if (count := len(heard.takes[0].seconds)) < FEWEST_MICROPHONES:
        raise InputError(
            f"{heard.takes[0].name} has {count} channels. Placing walls in 3-D takes at least "
            "four microphones, recorded together."
        )
    from roomgeom.calibration import calibrate_arrivals

    progress("calibrating", 0, 1)
    try:
        found = calibrate_arrivals(heard.takes, speed_of_sound=speed, latency=latency)
    except InputError as error:
        raise InputError(
            f"No microphone positions were given (--mics), so they must be calibrated. {error}"
        ) from None
    positions = as_positions(found.microphones)
    return replace(positions, sigmas=found.microphone_sigmas, warnings=found.warnings)


def _rough_sources(
    sources: PathLike | ArrayLike | None, heard: Heard, unit: str | None,
    *, has_frame: bool, is_own: bool,
) -> np.ndarray | None:  # fmt: skip
    """Stated loudspeaker positions. The input's own count only with its own microphones."""
    if sources is None:
        return heard.sources if is_own else None
    if not has_frame:
        raise InputError("--sources needs --mics, since the two must be in the same frame.")
    points = as_positions(sources, unit=unit, role="sources").points
    if len(points) != len(heard.takes):
        raise InputError(
            f"There are {len(points)} source positions, but {len(heard.takes)} loudspeaker "
            "positions were recorded. Give one row for each input."
        )
    return points
