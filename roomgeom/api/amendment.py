"""Correct a result by what the user knows of the room."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from roomgeom.acoustics.retracing import retraced
from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.geometry.amendment import OPENED, taped_wall, with_walls, without_walls
from roomgeom.geometry.extent import is_plan, side_name
from roomgeom.geometry.layout import RIVAL_ANGLE
from roomgeom.geometry.plan import free_name, numbered
from roomgeom.geometry.reshaping import enclosed_volume, with_size_errors
from roomgeom.io.atomic import PathLike
from roomgeom.io.plans import check_shape
from roomgeom.io.room_json import load_room
from roomgeom.io.sizes import parse_span
from roomgeom.planning.choice import next_position
from roomgeom.quantities.units import listed
from roomgeom.report.options import renamed
from roomgeom.result import Room, Wall

KINDS = ("floor", "ceiling", "wall")
SAME_SPAN = 0.1  # m within which a tape agrees with a wall that was heard
# A warning with one of these phrases is about the room's shape before the decisions.
OUTDATED = (
    "next position",
    "could not close the room",
    "No wall was",
    "No echo was traced",
    OPENED,
)


def amend(
    room: Room | PathLike,
    *,
    accept: str | Iterable[str] = (),
    reject: str | Iterable[str] = (),
    span: Mapping[str, str | float] | None = None,
    output: PathLike | None = None,
) -> Room:
    """Accept reflectors as walls, reject walls, or close sides by a tape. It needs no recordings.

    The outlines, the volume, the echoes and their levels follow. Each surface that was decided on
    says so in its `decision`.

    Parameters
    ----------
    room : Room or path
        A result or a plan. It is not changed.
    accept : str, or several
        Reflectors that are walls. A wall that one of them hides, or is hidden by, becomes a
        reflector. "reflector 2" gets a wall's name.
    reject : str, or several
        Walls that are none. Each becomes a reflector of the same name.
    span : mapping, optional
        The taped distance from a wall to the side opposite, such as ``{"floor": 2.6}`` or
        ``{"wall 2": "410cm"}``. A stated wall is put there, parallel to it.
    output : path, optional
        A folder in which to write room.json, pictures and report.html.

    Raises
    ------
    InputError
        If a name is not the result's, or if a wall would leave a microphone outside the room.
    """
    before = room if isinstance(room, Room) else load_room(room)
    if is_plan(before):
        check_shape(before)
    accepted, rejected = _surfaces(before, accept), _surfaces(before, reject)
    if both := [one.name for one in accepted if one in rejected]:
        raise InputError(f"{both[0]} is both accepted and rejected. Leave out one of the two.")
    if not (accepted or rejected or span):
        raise InputError("There is nothing to amend. Give --accept, --reject or --span.")

    amended = without_walls(before, [wall for wall in rejected if wall in before.walls])
    added = [_decided(one, "accepted") for one in accepted if one in before.reflectors]
    amended = _marked(with_walls(amended, added), accepted, rejected)
    for name, length in (span or {}).items():
        amended = _with_span(amended, name, parse_span(length))
    if not amended.walls and not len(amended.microphones):
        raise InputError("No wall of the plan would be left. Reject fewer.")
    if not amended.openings:  # the user has settled the doubt that may have withheld it
        amended = replace(amended, volume=enclosed_volume(amended.walls))
    amended = _in_order(_with_fitting_names(amended))
    amended = _with_advice(with_size_errors(retraced(amended, before), before), before)
    if output is not None:
        from roomgeom.api.outputs import write_report

        write_report(amended, output)
    return amended


def _surfaces(room: Room, names: str | Iterable[str]) -> list[Wall]:
    """The walls and reflectors of these names, in any letter case."""
    present = {surface.name: surface for surface in (*room.walls, *room.reflectors)}
    loose = {"".join(name.lower().split()): surface for name, surface in present.items()}
    found = []
    for name in [names] if isinstance(names, str) else names:
        surface = present.get(name) or loose.get("".join(str(name).lower().split()))
        if surface is None:
            choices = ", ".join(map(repr, present)) or "none"
            raise InputError(f"There is no surface {name!r}. The result has {choices}.")
        found.append(surface)
    return list(dict.fromkeys(found))


def _decided(surface: Wall, decision: str) -> Wall:
    return replace(surface, decision=decision, reason="")


def _marked(room: Room, accepted: Sequence[Wall], rejected: Sequence[Wall]) -> Room:
    """To accept a wall or to reject a reflector changes no shape, but settles a doubt."""

    def marked(surfaces: Sequence[Wall], chosen: Sequence[Wall], decision: str) -> tuple[Wall, ...]:
        names = {one.name for one in chosen}
        return tuple(
            replace(one, decision=decision) if one.name in names and one.heard else one
            for one in surfaces
        )

    return replace(
        room,
        walls=marked(room.walls, accepted, "accepted"),
        reflectors=marked(room.reflectors, rejected, "rejected"),
    )


def _with_span(room: Room, name: str, span: float) -> Room:
    (start,) = _surfaces(room, name)
    if start in room.reflectors:
        raise InputError(
            f"{start.name} is a reflector, and a span is taped from a wall. Name the wall that "
            "faces the open side, or accept this one too."
        )

    def faces_start(normal: Floats) -> bool:
        return bool(normal @ start.normal < -math.cos(RIVAL_ANGLE))

    if not any(faces_start(opening.normal) for opening in room.openings):
        opposite = [wall for wall in room.walls if faces_start(wall.normal)]
        gaps = {
            wall: start.offset - float(wall.vertices.mean(axis=0) @ start.normal)
            for wall in opposite
        }
        if nearest := min(gaps, key=lambda wall: abs(gaps[wall] - span), default=None):
            if nearest.heard and abs(gaps[nearest] - span) > SAME_SPAN:
                raise InputError(
                    f"{nearest.name} was heard {gaps[nearest]:.2f} m from {start.name}, and the "
                    f'span is {span:.2f} m. If the tape is right, add --reject "{nearest.name}".'
                )
            if nearest.heard:
                return _marked(room, [nearest], [])
            wall = taped_wall(start, span, nearest.name)
            return with_walls(without_walls(room, [nearest]), [wall])
    taken = [surface.name for surface in (*room.walls, *room.reflectors)]
    return with_walls(room, [taped_wall(start, span, free_name(-start.normal, room.up, taken))])


def _with_fitting_names(room: Room) -> Room:
    """An accepted "reflector 2" gets a wall's name, and the only ceiling is "ceiling"."""
    for wall in room.walls:
        walls = [one.name for one in room.walls if one.name != wall.name]
        reflectors = [one.name for one in room.reflectors]
        plain = free_name(wall.normal, room.up, walls)
        if plain in ("floor", "ceiling") and re.fullmatch(rf"(reflector|{plain}) \d+", wall.name):
            former = {plain: numbered("reflector", [*reflectors, wall.name])}
            room = renamed(room, {wall.name: plain} | (former if plain in reflectors else {}))
        elif re.fullmatch(r"reflector \d+", wall.name):
            room = renamed(room, {wall.name: free_name(wall.normal, room.up, walls + reflectors)})
    return room


def _in_order(room: Room) -> Room:
    """The walls as a search lists them: floor, ceiling, then by number. Other names come last."""

    def place(wall: Wall) -> tuple[int, int]:
        found = re.fullmatch(r"(floor|ceiling|wall) ?(\d*)", wall.name)
        return (KINDS.index(found[1]), int(found[2] or 0)) if found else (len(KINDS), 0)

    return replace(room, walls=tuple(sorted(room.walls, key=place)))


def _with_advice(room: Room, before: Room) -> Room:
    """The room with the warnings and the next position that suit its new shape."""
    settled = tuple(
        f"There are two readings of {one.name}:"
        for one in (*room.walls, *room.reflectors)
        if one.decision or one in room.reflectors
    )
    outdated = (*OUTDATED, *settled)
    warnings = [one for one in room.warnings if not any(phrase in one for phrase in outdated)]
    if room.openings:
        sides = dict.fromkeys(side_name(room, opening.normal) for opening in room.openings)
        warnings.append(f"{OPENED} {listed(list(sides))}.")
    is_in_doubt = before.next_position is not None or bool(room.openings and room.echoes)
    advice = next_position(room) if is_in_doubt else None
    return replace(room, warnings=tuple(warnings), next_position=advice)
