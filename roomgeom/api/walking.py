"""From the recording of a walk to a room."""

from dataclasses import replace

from roomgeom.acoustics.levels import with_levels
from roomgeom.api.outputs import write_report
from roomgeom.errors import InputError
from roomgeom.geometry.plan import Plan
from roomgeom.intake.known_room import known_walls
from roomgeom.intake.takes import Takes
from roomgeom.intake.walk import WalkMeasurement, survey_walk
from roomgeom.io.atomic import PathLike
from roomgeom.progress import Progress
from roomgeom.result import Room
from roomgeom.walk.registration import place_plan
from roomgeom.walls.room import infer_room


def refuse_positions(*positions: object) -> None:
    """Raise `InputError` unless all of these are None."""
    if any(given is not None for given in positions):
        raise InputError(
            "A walk finds its own positions. With --walk, leave out --mics, --mic-distances and "
            "--sources."
        )


def reconstruct_walk(
    takes: Takes, plan: Plan | None, start: Room | None, output: PathLike | None, progress: Progress
) -> Room:
    """What `reconstruct` does with a walk. Only its listening places keep their peaks."""
    measurement = survey_walk(takes, progress)
    room = infer_room(measurement.arrivals, measurement.survey, progress, start=start)
    if plan is not None:
        room = _with_plan(room, plan, measurement, progress)
    room, responses = measurement.completed(room)
    room = with_levels(room, responses)
    peaks = tuple(peak for peak in room.peaks if peak.microphone in room.listening_places)
    room = replace(room, peaks=peaks)
    if output is not None:
        progress("drawing", 0, 1)
        write_report(room, output, responses)
    return room


def _with_plan(heard: Room, plan: Plan, measurement: WalkMeasurement, progress: Progress) -> Room:
    """The room again, with a plan as its prior, once what was `heard` has given that its place."""
    if (placement := place_plan(plan.layout, plan.up, heard)) is None:
        warning = (
            "The plan fits nowhere round the walk, so --room was not used. Check its sizes and "
            "its unit."
        )
        return replace(heard, warnings=(warning, *heard.warnings))
    survey = replace(measurement.survey, plan=known_walls(plan).in_frame(*placement))
    return infer_room(measurement.arrivals, survey, progress)
