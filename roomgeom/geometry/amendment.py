"""The shape of a room after the user has accepted, rejected or taped some of its walls."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from roomgeom.errors import InputError
from roomgeom.geometry.extent import array_centre
from roomgeom.geometry.layout import MOUNTING_DEPTH, Layout
from roomgeom.geometry.plan import TAPE_SIGMAS, stated_wall
from roomgeom.geometry.reshaping import (
    OFF_PLANE,
    planes_of,
    reshaped,
    room_layout,
    shell_layout,
)
from roomgeom.geometry.solids import layout_from_planes
from roomgeom.result import Room, Wall

DECISIONS = ("accepted", "rejected", "taped", "moved")
REJECTED = "The user rejected it as a wall."
# Warnings that a changed room gets. A stated wall that was dropped leaves no other trace.
OPENED = "After your decisions, the room is open"
EDITED = (
    "The planes of the walls were edited in the file, and the outlines and the volume follow "
    'them. Each wall\'s "normal" and "offset" count, and its "vertices" do not.'
)


def is_amended(room: Room) -> bool:
    """Whether the user has decided on any surface, by `amend` or in the file."""
    is_decided = any(surface.decision for surface in (*room.walls, *room.reflectors))
    return is_decided or any(warning.startswith((OPENED, EDITED)) for warning in room.warnings)


def without_walls(room: Room, rejected: Sequence[Wall]) -> Room:
    """The room with some walls turned into reflectors. One that was only stated is just dropped."""
    if not rejected:
        return room
    layout = room_layout(room)
    kept = [row for row, wall in enumerate(room.walls) if wall not in rejected]
    # A corner juts in until all its faces are rejected, and is open where the others were.
    earlier = [one for one in room.reflectors if one.decision == "rejected"]
    gaps = np.abs(layout.planes[:, None] - planes_of([*rejected, *earlier])).max(axis=2)
    is_rejected = gaps.min(axis=1) < OFF_PLANE
    others = [row for row in range(len(layout)) if row not in kept]
    rows = kept + [row for row in others if not is_rejected[layout.solid_of(row)].all()]
    layout = Layout(layout.normals[rows], layout.offsets[rows], layout.solids[rows])
    shaped = reshaped(room, [room.walls[row] for row in kept], layout)
    reflectors = [_as_reflector(wall, REJECTED, "rejected") for wall in rejected if wall.heard]
    return _without_hidden(replace(shaped, reflectors=(*room.reflectors, *reflectors)), room)


def with_walls(room: Room, added: Sequence[Wall]) -> Room:
    """The room with more walls. One that they hide, or that hides them, becomes a reflector."""
    if not added:
        return room
    before = room
    names = {wall.name for wall in added}
    room = replace(room, reflectors=tuple(one for one in room.reflectors if one.name not in names))
    walls, layout = [*room.walls, *added], _layout_with(room, added)
    shaped = reshaped(room, walls, layout)
    if _hidden(shaped):
        jutting = reshaped(room, walls, layout_from_planes(planes_of(walls), array_centre(room)))
        shaped = shaped if _hidden(jutting) else jutting
    if unseen := [row for row in _hidden(shaped) if row >= len(room.walls)]:
        behind = walls[unseen[0]]
        in_front = [walls[row] for row in layout.rivals(behind.normal) if row < len(room.walls)]
        if not in_front:
            raise InputError(
                f"{behind.name} would lie outside the room, behind its other walls. Reject the "
                "wall that hides it, or leave it out."
            )
        reason = f"It stands before {behind.name}, which the user made the wall."
        cleared = without_walls(before, in_front)
        names = {wall.name for wall in in_front}
        reflectors = [
            _as_reflector(one, reason, "") if one.name in names else one
            for one in cleared.reflectors
        ]
        return with_walls(replace(cleared, reflectors=tuple(reflectors)), added)
    shaped = _without_hidden(shaped, room)
    if fault := shut_out(shaped, room, added):
        raise InputError(f"With {fault}. Check the name, and any length.")
    return shaped


def taped_wall(start: Wall, span: float, name: str) -> Wall:
    """The wall that lies `span` metres across the room from another, and parallel to it."""
    sigmas = math.hypot(start.distance_sigma, TAPE_SIGMAS[0]), start.angle_sigma_degrees
    plane = np.r_[-start.normal + 0.0, span - start.offset]
    wall = stated_wall(name, plane, sigmas, (start.vertices - span * start.normal)[::-1])
    return replace(wall, decision="taped")


def _layout_with(room: Room, added: Sequence[Wall]) -> Layout:
    """The room's walls, the added ones, and then the open faces of corners that remain open."""
    shell, count = shell_layout(room.walls, room.openings), len(room.walls)
    gaps = list(range(count, len(shell)))
    solids: list[int] = []
    for wall in added:
        facing = [row for row in shell.rivals(wall.normal).tolist() if row in gaps]
        misses = np.abs(shell.normals[facing] @ wall.vertices.mean(axis=0) - shell.offsets[facing])
        if facing:
            gaps.remove(filled := facing[misses.argmin()])
        solids.append(shell.solids[filled] if facing else len(shell) + len(solids))
    gaps = [row for row in gaps if shell.jutting[row]]
    planes = np.vstack([shell.planes[:count], planes_of(added), shell.planes[gaps]])
    labels = np.r_[shell.solids[:count], solids, shell.solids[gaps]].astype(np.int64)
    return Layout(planes[:, :3], planes[:, 3], labels)


def _hidden(room: Room) -> list[int]:
    return [row for row, wall in enumerate(room.walls) if not len(wall.vertices)]


def _without_hidden(room: Room, before: Room) -> Room:
    """Walls that no longer face the room become reflectors, with the outlines that they had."""
    names = {room.walls[row].name for row in _hidden(room)}
    reason = "It lies behind the walls as the user amended them."
    lost = [_as_reflector(w, reason, "") for w in before.walls if w.name in names and w.heard]
    walls = tuple(wall for wall in room.walls if wall.name not in names)
    return replace(room, walls=walls, reflectors=(*room.reflectors, *lost))


def _as_reflector(wall: Wall, reason: str, decision: str) -> Wall:
    edges = tuple(range(len(wall.vertices)))
    return replace(wall, reason=reason, decision=decision, open_edges=edges)


def shut_out(room: Room, before: Room, added: Sequence[Wall]) -> str:
    """If an `added` wall shuts out what stood in the room `before`, words to follow "with"."""
    used = np.delete(room.microphones, list(room.unused_microphones), axis=0)
    equipment = np.vstack([used, room.sources])
    depths, earlier = (room_layout(one).depth(equipment) for one in (room, before))
    is_outside = (depths > MOUNTING_DEPTH) & (earlier <= MOUNTING_DEPTH)
    if not is_outside.any():
        return ""
    point = equipment[is_outside][depths[is_outside].argmax()]
    wall = max(added, key=lambda wall: wall.normal @ point - wall.offset)
    return (
        f"{wall.name} as a wall, a microphone or a loudspeaker would stand "
        f"{depths[is_outside].max():.2f} m outside the room"
    )
