"""From takes, and the positions that the user states, to what the wall search starts from."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.echoes.clocks import responses_moved
from roomgeom.errors import InputError
from roomgeom.geometry.plan import Plan
from roomgeom.intake.arrivals import Detections, find_arrivals
from roomgeom.intake.known_room import is_array, with_plan
from roomgeom.intake.statement import Statement
from roomgeom.intake.takes import Takes
from roomgeom.io.atomic import PathLike
from roomgeom.io.tables.distances import as_distances
from roomgeom.io.tables.positions import Positions, as_positions
from roomgeom.measurement import Arrivals, Responses
from roomgeom.progress import Progress
from roomgeom.result import Room, Stated
from roomgeom.walls.prior.taped import Taped
from roomgeom.walls.survey import FEWEST_MICROPHONES, Survey, check_array, check_takes


@dataclass(frozen=True, eq=False)
class Measurement:
    """All that is known before the walls are. `usable` numbers the takes that are searched."""

    detections: Detections
    usable: Sequence[int]
    survey: Survey
    warnings: tuple[str, ...]
    source_names: tuple[str, ...] = ()

    @property
    def arrivals(self) -> list[Arrivals]:
        """Those of the usable takes."""
        return [self.detections.takes[take] for take in self.usable]

    @property
    def stated(self) -> Stated:
        """What a result keeps of the user's statement."""
        given = self.detections.statement
        return Stated(
            given.temperature, given.speed_of_sound, self.survey.latency, given.humidity,
            given.array, self.survey.separate_timing, bool(given.claps),
        )  # fmt: skip

    def on_one_clock(self, room: Room) -> tuple[Room, list[Responses | None]]:
        """The room with its offsets from the input's clock, and the responses on the room's."""
        responses = [self.detections.responses[take] for take in self.usable]
        if room.clock_offsets is None:
            return room, responses
        moved = [
            one and responses_moved(one, offsets)
            for one, offsets in zip(responses, room.clock_offsets, strict=True)
        ]
        removed = np.array([self.detections.offsets[take] for take in self.usable])
        return replace(room, clock_offsets=room.clock_offsets + removed), moved


def survey_takes(
    takes: Takes, stated: Positions | None, sources: PathLike | ArrayLike | None,
    *, from_distances: bool, progress: Progress, plan: Plan | None = None,
) -> Measurement:  # fmt: skip
    """Find the arrivals, and settle where the microphones stood and whether they share a clock.

    The `stated` microphones have no frame of the user's if they come `from_distances`.
    """
    statement = takes.statement
    # A plan does without an array, if the tape says where the loudspeakers are.
    is_sparse = plan is not None and stated is not None and not is_array(stated)
    if is_sparse and sources is None:
        raise InputError(
            "So few microphones cannot place a loudspeaker. Tape each loudspeaker too, and give "
            "them with --sources, in the frame of --room."
        )
    found = find_arrivals(takes, None if stated is None else stated.points, progress)
    if found.other_format and stated is None and found.microphones is None:
        raise InputError(found.other_format)
    is_own = stated is None or found.directional is not None
    has_frame = (is_own and found.microphones is not None) or not (is_own or from_distances)
    if found.directional is not None:
        centre = replace(as_positions(found.directional.centre), names=("microphone",))
        stated = replace(centre, warnings=stated.warnings if stated else ())
    if plan is not None and not has_frame and found.directional is None:
        raise InputError("--room needs --mics, with the positions in the frame of the plan.")
    rough = _rough_sources(sources, found, statement.unit, has_frame=has_frame, is_own=is_own)
    separate, remarks = _choose_timing(statement, found, has_sources=rough is not None)
    separate = separate or is_sparse
    positions = stated or _own_positions(found, progress)
    usable, left_out = check_takes(found.takes, positions.points, needs_array=not is_sparse)
    if statement.claps and len(usable) < len(takes):
        left_out.append(f"Of the {len(takes)} claps that were found, {len(usable)} were usable.")
    if statement.floor is not None and not has_frame:
        raise InputError("--floor needs --mics, since it is a height in their frame.")
    sides = statement.sides or (None, None, None)
    survey = Survey(
        microphones=positions.points,
        names=positions.names,
        sources=None if rough is None else rough.points[usable],
        latency=None if separate else found.latency,
        speed_of_sound=statement.speed,
        shape=statement.shape,
        position_sigma=None if positions.sigmas is None else float(np.median(positions.sigmas)),
        scaled_by_sound=positions.sigmas is not None and not from_distances,
        up=statement.up_vector,
        separate_timing=separate,
        tracks=tuple(found.tracks[usable[0]]),
        taped=Taped(sides[:2], sides[2], statement.floor_height),
    )
    if plan is not None:
        survey = with_plan(survey, plan, rough, is_directional=found.directional is not None)
    warnings = (*remarks, *found.remarks, found.other_format, *positions.warnings, *left_out)
    names = tuple(rough.names[take] for take in usable) if rough and sources is not None else ()
    return Measurement(found, usable, survey, tuple(filter(None, warnings)), names)


def _choose_timing(
    statement: Statement, found: Detections, *, has_sources: bool
) -> tuple[bool, list[str]]:
    """Whether each channel has its own start, and what the user should know of that."""
    lost = found.lost_timing
    if statement.timing == "shared" or (statement.timing == "auto" and not lost):
        return False, [f"{lost}, but --timing shared was given."] if lost else []
    if not has_sources:
        raise InputError(
            f"{lost or 'With --timing separate the channels share no clock'}, so the direct sound "
            "cannot place the loudspeaker. Tape its positions too, and give them with --sources, "
            "in the frame of --mics."
            + " If the channels do share a clock, give --timing shared."
            * (statement.timing == "auto")
            + f" {found.other_format}".rstrip()
        )
    remarks = []
    if statement.timing == "auto":
        remarks.append(
            f"{lost}, so each was timed from its own direct sound, as with --timing separate."
        )
    if statement.latency is not None:
        remarks.append("With separate timing there is no one latency, so --latency was not used.")
    return True, remarks


def stated_positions(
    microphones: PathLike | ArrayLike | None,
    distances: PathLike | ArrayLike | None,
    unit: str | None,
    *,
    needs_array: bool = True,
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
    try:
        check_array(positions.points, str(name))
    except InputError as error:
        if needs_array:
            raise InputError(
                f"{error} In a room that you have taped, any will do: give --room and --sources."
            ) from None
    return positions


def _own_positions(found: Detections, progress: Progress) -> Positions:
    """The positions that the input states, or else those that its direct sounds give."""
    if found.microphones is not None:
        return as_positions(found.microphones)
    if (count := len(found.takes[0].seconds)) < FEWEST_MICROPHONES:
        raise InputError(
            f"{found.takes[0].name} has {count} channels. Placing walls in 3-D takes at least "
            "four microphones, recorded together."
        )
    from roomgeom.calibration import calibrate_arrivals

    progress("calibrating", 0, 1)
    try:
        calibrated = calibrate_arrivals(
            found.takes, speed_of_sound=found.statement.speed, latency=found.latency
        )
    except InputError as error:
        raise InputError(
            f"No microphone positions were given (--mics), so they must be calibrated. {error}"
        ) from None
    positions = as_positions(calibrated.microphones)
    return replace(positions, sigmas=calibrated.microphone_sigmas, warnings=calibrated.warnings)


def _rough_sources(
    sources: PathLike | ArrayLike | None, found: Detections, unit: str | None,
    *, has_frame: bool, is_own: bool,
) -> Positions | None:  # fmt: skip
    """Stated loudspeaker positions. The input's own count only with its own microphones."""
    if sources is None:
        return Positions(found.sources, ()) if is_own and found.sources is not None else None
    if not has_frame:
        raise InputError("--sources needs --mics, since the two must be in the same frame.")
    stated = as_positions(sources, unit=unit, role="sources")
    if len(stated.points) != len(found.takes):
        raise InputError(
            f"There are {len(stated.points)} source positions, but {len(found.takes)} loudspeaker "
            "positions were recorded. Give one row for each input."
        )
    return _in_order_of(stated, [PurePath(take.name).stem for take in found.takes])


def _in_order_of(sources: Positions, stems: Sequence[str]) -> Positions:
    """The sources in the order of the recordings, if those are named after them."""
    names, wanted = ([name.casefold() for name in some] for some in (sources.names, stems))
    if len(set(names)) < len(names) or sorted(names) != sorted(wanted):
        return sources
    rows = [names.index(name) for name in wanted]
    return Positions(sources.points[rows], tuple(sources.names[row] for row in rows))
