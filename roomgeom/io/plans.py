"""Read a room that the user knows: a box, an outline, the planes of its walls, or a result."""

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Floats, unit
from roomgeom.errors import InputError
from roomgeom.geometry.layout import MOUNTING_DEPTH, Layout
from roomgeom.geometry.plan import (
    CUT_OFF,
    Plan,
    box_plan,
    free_name,
    numbered,
    prism_plan,
    stated_wall,
)
from roomgeom.geometry.polyhedron import area_vector
from roomgeom.geometry.reshaping import (
    enclosed_volume,
    is_off_plane,
    misshapen_wall,
    reshaped,
    room_layout,
)
from roomgeom.io.atomic import PathLike
from roomgeom.io.json_fields import (
    direction,
    list_of,
    number,
    optional,
    points,
    positive,
    required,
    text,
)
from roomgeom.io.json_text import plain
from roomgeom.io.room_documents import read_document, room_file
from roomgeom.io.sizes import LONGEST_SIDE, SHORTEST_SIDE, Size, parse_size
from roomgeom.quantities.air import ROOM_CELSIUS, speed_at
from roomgeom.quantities.units import METRES_PER, listed, parse_length_unit
from roomgeom.result import Room

PlanLike = Room | Mapping[str, Any] | PathLike | Sequence[float]
T = TypeVar("T")

MOST_READ = 200  # the time to find how they meet grows with the square of this
SAME_CORNER = 1e-3  # m
# Numbers, units and the signs between them, of which one parts two sides. No file is named so.
BOX_TEXT = re.compile(
    r"(?=.*[\d?].*([x*,;\s\N{MULTIPLICATION SIGN}]|by).*[\d?])"
    r"([\d\Wx]|by|(centi|milli)?met(re|er)s?|cm|m|ft|feet|foot|in(ch(es)?)?)+",
    re.IGNORECASE,
)
LONGEST_BOX_TEXT = 100  # characters


def is_box_text(room: object) -> bool:
    """Whether what was typed for a room is its size, and not the name of a file."""
    is_typed = isinstance(room, str | os.PathLike) and not os.path.lexists(room)
    return is_typed and len(str(room)) <= LONGEST_BOX_TEXT and bool(BOX_TEXT.fullmatch(str(room)))


def load_plan(room: PlanLike, length_unit: str | None = None) -> Plan:
    """The geometry of a box, a result, a file, or a mapping with a file's fields.

    `length_unit` is that of a box or an outline that names none. Planes are always in metres.
    """
    if isinstance(room, Room):
        room = {**vars(room), "walls": [asdict(wall) for wall in room.walls], "peaks": ()}
    if isinstance(room, Mapping):
        return plan_of_document(plain(dict(room)), "The room", length_unit)
    if is_box_text(room):
        return _box(str(room), length_unit)
    if isinstance(room, str | os.PathLike):
        path = room_file(room)
        return plan_of_document(read_document(path), str(path), length_unit)
    if isinstance(room, Sequence | np.ndarray):
        return _box([*room], length_unit)
    raise InputError(f"The room must be a Room, a path, a mapping or a size, not {room!r:.40}.")


def plan_of_document(document: dict[str, Any], name: str, length_unit: str | None = None) -> Plan:
    """The plan that the fields of a file state. Errors call the file `name`."""
    is_outline = "outline" in document
    try:
        return _outline(document, length_unit) if is_outline else _planes(document)
    except ValueError as error:
        needs = (
            '"outline", the corners [x, y] in their order around the room, and "height"'
            if is_outline
            else '"walls", each with a "normal" of length 1 that points out of the room and an '
            '"offset" in metres'
        )
        raise InputError(f"{name} cannot be used: {error}. It needs {needs}.") from None


def room_of_plan(plan: Plan, name: str) -> Room:
    """A result whose walls are all stated, with nothing measured in it."""
    if not plan.names:
        raise InputError(f"{name} has no wall. Give its walls.")
    outlines = plan.outlines or [plan.inside[None]] * len(plan.names)
    walls = tuple(map(stated_wall, plan.names, plan.planes, plan.taped_sigmas, outlines))
    nowhere = np.empty((0, 3))
    room = Room(
        walls=walls, reflectors=(), openings=(), volume=enclosed_volume(walls), up=plan.up,
        microphones=nowhere, sources=nowhere, microphone_names=(), unused_microphones=(),
        position_error=math.nan, speed_of_sound=plan.speed_of_sound or speed_at(ROOM_CELSIUS),
        latencies=np.empty(0), echoes=(), warnings=(),
    )  # fmt: skip
    if room.volume and not any(map(is_off_plane, walls)):
        return room
    if plan.outlines is None:  # an open side is drawn as far off as the furthest wall
        reach = np.abs(plan.planes[:, :3] @ plan.inside - plan.planes[:, 3]).max()
        room = replace(room, sources=plan.inside + reach * np.array([[-1.0] * 3, [1.0] * 3]))
    room = replace(reshaped(room, walls, plan.layout), sources=nowhere)
    if hidden := [wall.name for wall in room.walls if not len(wall.vertices)]:
        raise InputError(
            f"{name} cannot be used: no part of {listed(hidden)} faces the room. Check that each "
            'normal points out of the room, or give the room as an "outline" and a "height".'
        )
    return room


def with_equipment(
    room: Room, microphones: PathLike | ArrayLike, sources: PathLike | ArrayLike
) -> Room:
    """A plan with seats and loudspeakers in it, and the first reflections that it foretells."""
    from roomgeom.acoustics.prediction import with_predicted_peaks
    from roomgeom.io.tables.positions import as_positions

    check_shape(room)
    seats, speakers = as_positions(microphones), as_positions(sources, role="sources")
    for placed in (seats, speakers):
        check_inside(room_layout(room), placed.points, placed.names)
    warning = "Nothing was measured. The levels are those that hard walls would give."
    return replace(
        with_predicted_peaks(room, seats.points, speakers.points),
        microphone_names=seats.names,
        source_names=speakers.names,
        warnings=(warning, *seats.warnings, *speakers.warnings),
    )


def check_shape(plan: Room) -> None:
    """Raise `InputError` if sound cannot be traced through a plan as it was drawn."""
    layout = room_layout(plan)
    buried = (wall for wall in plan.walls if layout.depth(wall.vertices).max() > CUT_OFF)
    if wall := misshapen_wall(plan) or next(buried, None):
        x, y, z = wall.vertices.mean(axis=0)
        raise InputError(
            f"The plan is too intricate to trace echoes through near {wall.name}, at ({x:z.1f}, "
            f"{y:z.1f}, {z:z.1f}) m: its walls there turn back on themselves, as round a hook or "
            "a pillar. Leave that recess or projection out of the plan."
        )


def check_inside(layout: Layout, points: Floats, names: Sequence[str]) -> None:
    """Raise `InputError` if a stated position is outside a plan."""
    depths = layout.depth(points)
    if depths.max() > MOUNTING_DEPTH:
        row = int(depths.argmax())
        place = ", ".join(f"{value:g}" for value in points[row])
        raise InputError(
            f"{names[row]}, at ({place}) m, lies {depths[row]:.2f} m outside the room. Give the "
            "positions in the plan's frame. A box has a corner at the origin, and its sides along "
            "x, y and z in that order."
        )


def _box(size: Size, length_unit: str | None) -> Plan:
    length, width, height = parse_size(size, length_unit)
    if length is None or width is None or height is None:
        raise InputError(
            f"The room '{size}' lacks a side, and a plan needs all three. If you know only some, "
            "give them to reconstruct as --size."
        )
    return box_plan(length, width, height)


def _metres_per_unit(data: dict[str, Any], default: str) -> float:
    """A unit that went unread would give a room in feet that is three times too large."""
    key = next((key for key in data if str(key).lower() in ("unit", "units")), "unit")
    return METRES_PER[parse_length_unit(optional(data, key, text, default))]


def _outline(data: dict[str, Any], length_unit: str | None) -> Plan:
    import shapely

    scale = _metres_per_unit(data, length_unit or "m")
    corners = scale * np.reshape(required(data, "outline", list_of(list_of(number, 2))), (-1, 2))
    height = scale * required(data, "height", positive)
    # A drawing program repeats the first corner at the end, and may put one along a straight wall.
    corners = corners[np.linalg.norm(corners - np.roll(corners, -1, axis=0), axis=1) > SAME_CORNER]
    if not 3 <= len(corners) <= MOST_READ:
        raise ValueError(f"it has {len(corners)} corners, and takes from 3 to {MOST_READ}")
    polygon = shapely.Polygon(corners)
    if not polygon.is_valid:
        raise ValueError("its outline crosses itself")
    for size in (*np.ptp(corners, axis=0), height):
        if not SHORTEST_SIDE <= size <= LONGEST_SIDE:
            raise ValueError(
                f'it measures {size:g} m one way, which no room does. Add a "unit", such as "cm"'
            )
    bends = shapely.MultiPoint(polygon.simplify(SAME_CORNER).exterior.coords)
    return prism_plan(corners[shapely.intersects(shapely.points(corners), bends)], height)


def _planes(data: dict[str, Any]) -> Plan:
    def each_wall(read: Callable[[Any], T]) -> tuple[T, ...]:
        return required(data, "walls", list_of(read))

    def plane(wall: Any) -> Floats:
        normal = required(wall, "normal", direction)
        return np.r_[normal, required(wall, "offset", number)] / np.linalg.norm(normal)

    def sigmas(wall: Any) -> list[float]:
        keys = "distance_sigma", "angle_sigma_degrees"
        return [abs(optional(wall, key, number, math.nan)) for key in keys]

    if _metres_per_unit(data, "m") != 1:
        raise ValueError('only an "outline" may have another unit than metres')
    planes = np.reshape(each_wall(plane), (-1, 4))
    if len(planes) > MOST_READ:
        raise ValueError(f"it has {len(planes)} walls, and takes at most {MOST_READ}")
    up = unit(optional(data, "up", direction, np.array([0.0, 0.0, 1.0])))
    names = list(each_wall(lambda wall: optional(wall, "name", text, "").strip()))
    for row, normal in enumerate(planes[:, :3]):
        if names[row] in names[:row]:  # decisions and panels go by name
            names[row] = numbered(names[row], [*names, f"{names[row]} 1"])
        names[row] = names[row] or free_name(normal, up, names)
    nowhere: Floats = np.empty((0, 3))
    outlines = each_wall(lambda wall: optional(wall, "vertices", points(least=3), nowhere))
    outlines = tuple(
        face if area_vector(face) @ normal >= 0 else face[::-1]
        for face, normal in zip(outlines, planes[:, :3], strict=True)
    )
    microphones = optional(data, "microphones", points(least=1, gaps=True), nowhere)
    return Plan(
        names=tuple(names),
        planes=planes,
        outlines=outlines if all(map(len, outlines)) else None,
        sigmas=np.reshape(each_wall(sigmas), (-1, 2)),
        up=up,
        microphones=microphones[np.isfinite(microphones).all(axis=1)],
        speed_of_sound=optional(data, "speed_of_sound", positive, 0.0) or None,
    )
