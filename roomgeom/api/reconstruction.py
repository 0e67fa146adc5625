"""The whole way from recordings to a room."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from roomgeom.acoustics.conditions import air_warnings
from roomgeom.acoustics.levels import with_levels
from roomgeom.api.outputs import check_folder, write_report
from roomgeom.intake.ambisonic import is_upside_down, turned_over
from roomgeom.intake.decays import decay_for_report
from roomgeom.intake.known_room import stated_plan
from roomgeom.intake.statement import Statement
from roomgeom.intake.survey import Measurement, stated_positions, survey_takes
from roomgeom.intake.takes import open_takes
from roomgeom.io.atomic import PathLike
from roomgeom.io.plans import PlanLike
from roomgeom.measurement import Responses
from roomgeom.planning.choice import next_position
from roomgeom.progress import Progress, quiet
from roomgeom.report.warning_text import without_folder
from roomgeom.result import Room
from roomgeom.walls.prior.structure import UP
from roomgeom.walls.room import infer_room


def reconstruct(
    inputs: Any,
    microphones: PathLike | ArrayLike | None = None,
    *,
    rate: float | None = None,
    microphone_distances: PathLike | ArrayLike | None = None,
    sources: PathLike | ArrayLike | None = None,
    room: PlanLike | None = None,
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
    walk: PathLike | Responses | None = None,
    loopback: int | None = None,
    channels: str | Sequence[int] | None = None,
    unit: str | None = None,
    start: Room | None = None,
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
    room : str, path, mapping or Room, optional
        A plan, in the frame of the microphones: a box such as "5.2x4.1x2.6" with a corner at the
        origin, an outline with a height, the planes of the walls, or an earlier result. The echoes
        refine it. With `sources`, one microphone is enough, and each mono file is a position.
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
    walk : path or Responses, optional
        The `walk_signal` that played, if the input is the recording of a walk. It takes no
        positions. The origin is the left loudspeaker, x runs to the right one, and z is up.
    loopback : int, optional
        The track of those recordings, counting from 1, that is wired to the player's output.
    channels : str or sequence of int, optional
        The tracks that are microphones, counting from 1, such as "1-4,7".
    unit : {"m", "cm", "mm", "ft", "in"}, optional
        Of the positions, distances, `size` and `floor`, where they name none. Results are in
        metres.
    start : Room, optional
        An earlier result in the same frame, as from fewer positions. The search starts from it,
        which is quicker, and gives it up if it no longer fits.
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
    statement = Statement.among(locals())
    progress = progress or quiet
    if output is not None:  # now, and not after the search
        check_folder(output)
    plan = None if room is None else stated_plan(room, statement)
    if walk is not None:
        from roomgeom.api.walking import reconstruct_walk, refuse_positions

        refuse_positions(microphones, microphone_distances, sources)
        return reconstruct_walk(open_takes(inputs, statement), plan, start, output, progress)
    positions = stated_positions(microphones, microphone_distances, unit, needs_array=plan is None)
    takes = open_takes(inputs, statement, lone=positions is not None and len(positions.points) == 1)
    measurement = survey_takes(
        takes, positions, sources, from_distances=microphone_distances is not None,
        progress=progress, plan=plan,
    )  # fmt: skip
    found = _search(measurement, start, progress)
    found, responses = _completed(found, measurement)
    if output is not None:
        progress("drawing", 0, 1)
        decay = decay_for_report(found, takes) if any(responses) else None
        write_report(found, output, responses, acoustics=decay)
    return found


def _search(measurement: Measurement, start: Room | None, progress: Progress) -> Room:
    """The room, and the right way up if a stated floor shows that a microphone was not."""
    survey, statement = measurement.survey, measurement.detections.statement
    room = infer_room(measurement.arrivals, survey, progress, start=start)
    floor, up = statement.floor_height, UP if survey.up is None else survey.up
    if not statement.is_ambisonic or floor is None or not is_upside_down(room, floor, up):
        return room
    arrivals, warning = turned_over(measurement.arrivals, up)
    room = infer_room(arrivals, survey, progress)
    return replace(room, warnings=(warning, *room.warnings))


def _completed(room: Room, measurement: Measurement) -> tuple[Room, list[Responses | None]]:
    """The room with its levels, what was stated and all warnings, and the responses to draw."""
    room, responses = measurement.on_one_clock(room)
    room = replace(room, source_names=measurement.source_names)
    room = replace(
        with_levels(room, responses), stated=measurement.stated, next_position=next_position(room)
    )
    warnings = (*measurement.warnings, *room.warnings, *air_warnings(room))
    names = [take.name for take in measurement.detections.takes]
    return replace(room, warnings=without_folder(warnings, names)), responses
