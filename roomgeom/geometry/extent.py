"""A room's own axes, its size along them, and what stands in it."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from roomgeom.arrays import Booleans, Floats, unit
from roomgeom.geometry.planes import tangents
from roomgeom.result import Dimensions, Opening, Room, Wall

LONGEST_STRIDE = 1.0  # s between two rows of a path that are joined by a line
UPRIGHT_DEGREES = 45.0  # a surface that leans further is a floor or a ceiling
SQUARE_DEGREES = 3.0  # a tilt below this is taken for error of measurement, not for shape
UNHEARD_DEGREES = 70.0  # an opening that faces within this of an axis leaves its length unknown
SAME_CORNER = 1e-6  # m; neighbouring walls share their corners to rounding error


def dimensions(room: Room) -> Dimensions:
    """Measure a room along its own axes, whatever the frame of its microphones.

    For a box these are the distances between the middles of opposite walls. For any other shape
    they are the overall extents along the wall that `room_axes` chooses, across it, and upwards.
    """
    return Dimensions(*(_span(room, axis) for axis in room_axes(room)))


def room_axes(room: Room) -> Floats:
    """The directions of length, width and height: the rows of a (3, 3) rotation."""
    up = unit(room.up)
    by_size = sorted(room.walls, key=lambda wall: -wall.area)
    axes = square_axes([wall.normal for wall in by_size], up)
    if not any(is_upright(wall.normal, up) for wall in by_size):
        return axes
    across, along = axes[0], -axes[1]
    if (_span(room, across) or 0) > (_span(room, along) or 0):
        along = across
    # Of the two ways along, take the one that turns the user's frame least.
    if along @ tangents(up)[0] < 0:
        along = -along
    return np.array([along, np.cross(up, along), up])


def square_axes(normals: Iterable[Floats], up: Floats) -> Floats:
    """Rows: the level normal of the wall that the others are most square to, its turn, and `up`.

    This is a median, so that one skewed wall does not turn the plan. The earlier wall wins a tie.
    """
    upright = [normal - (normal @ up) * up for normal in normals if is_upright(normal, up)]
    if not upright:
        return np.array([*tangents(up), up])
    level = unit(np.array(upright))
    off_square = np.arccos(np.clip(np.cos(4 * np.arccos((level @ level.T).clip(-1, 1))), -1, 1))
    misfits = np.minimum(np.degrees(off_square) / 4, SQUARE_DEGREES).sum(axis=1)
    first = level[misfits.round(3).argmin()]
    return np.array([first, np.cross(up, first), up])


def is_box(room: Room) -> bool:
    """Whether six walls close the room, each square to its axes."""
    if not room.closed or len(room.walls) != 6:
        return False
    cosines = np.array([wall.normal for wall in room.walls]) @ room_axes(room).T
    return bool(abs(cosines).max(axis=1).min() > math.cos(math.radians(SQUARE_DEGREES)))


def is_plan(room: Room) -> bool:
    """Whether a room was only stated, with nothing measured in it."""
    return bool(room.walls) and not room.echoes and not any(wall.heard for wall in room.walls)


def own_frame(room: Room) -> tuple[Floats, Floats]:
    """Axes and an origin by which ``points @ axes.T - origin`` are in the room's own frame."""
    axes = room_axes(room)
    corners = np.vstack([wall.vertices for wall in room.walls] or [np.zeros(3)])
    return axes, (corners @ axes.T).min(axis=0)


def in_own_frame(room: Room) -> Room:
    """The same room, moved so that x is its length, y its width and z its height, each from 0."""
    axes, origin = own_frame(room)

    def moved(points: Floats) -> Floats:
        return points @ axes.T - origin

    def moved_wall(wall: Wall) -> Wall:
        normal = axes @ wall.normal
        offset = float(wall.offset - normal @ origin)
        return replace(wall, normal=normal, offset=offset, vertices=moved(wall.vertices))

    if (advice := room.next_position) is not None:
        advice = replace(advice, position=moved(advice.position), aim=axes @ advice.aim)
    return replace(
        room,
        walls=tuple(map(moved_wall, room.walls)),
        reflectors=tuple(map(moved_wall, room.reflectors)),
        openings=tuple(Opening(axes @ gap.normal, moved(gap.vertices)) for gap in room.openings),
        up=np.array([0.0, 0.0, 1.0]),
        microphones=moved(room.microphones),
        sources=moved(room.sources),
        next_position=advice,
        path=None if room.path is None else np.c_[room.path[:, 0], moved(room.path[:, 1:])],
    )


def is_upright(normal: Floats, up: Floats) -> bool:
    """Whether a surface is more of a wall than a floor or a ceiling."""
    return bool(abs(normal @ up) < math.sin(math.radians(UPRIGHT_DEGREES)))


def array_centre(room: Room) -> Floats:
    """The mean of the microphones that were used, from which walls' distances are stated.

    A plan has no microphones, and the middle of its corners serves.
    """
    if not len(room.microphones):
        return np.asarray(np.vstack([wall.vertices for wall in room.walls]).mean(axis=0))
    return np.delete(room.microphones, list(room.unused_microphones), axis=0).mean(axis=0)


def named_microphones(room: Room) -> list[tuple[str, Floats]]:
    """The name and position of each microphone that was used. Of a walk, those of its seats."""
    named = zip(room.microphone_names, room.microphones, strict=True)
    return [
        (name, point)
        for row, (name, point) in enumerate(named)
        if row not in room.unused_microphones and np.isfinite(point).all()
        if room.path is None or row in room.listening_places
    ]


def path_pieces(room: Room) -> list[Floats]:
    """The rows of a walk's path, split where its track was lost. Empty if there was no walk."""
    if room.path is None:
        return []
    return np.split(room.path, np.flatnonzero(np.diff(room.path[:, 0]) > LONGEST_STRIDE) + 1)


def named_sources(room: Room) -> list[tuple[str, Floats]]:
    """The name and position of each source that was located."""
    rows = np.flatnonzero(np.isfinite(room.sources).all(axis=1))
    return [(source_name(room, row), room.sources[row]) for row in rows.tolist()]


def source_name(room: Room, row: int) -> str:
    """The user's name for a loudspeaker position, or else its number."""
    return room.source_names[row] if room.source_names else f"source {row + 1}"


def source_names(room: Room) -> list[str]:
    """The `source_name` of each."""
    return [source_name(room, row) for row in range(len(room.sources))]


def wall_label(wall: Wall) -> str:
    """What a drawing calls a wall: its name, marked if it rests on the user's word."""
    return f"{wall.name} ({mark})" if (mark := wall_mark(wall)) else wall.name


def wall_mark(wall: Wall) -> str:
    """One word for what a wall owes to the user: "stated", a decision, or nothing."""
    return wall.decision if wall.heard else "stated"


def side_name(room: Room, normal: Floats) -> str:
    """Where a side without a wall lies, as a phrase such as "opposite wall 2"."""
    if not is_upright(normal, room.up):
        return "above (the ceiling)" if normal @ room.up > 0 else "below (the floor)"
    facing = math.cos(math.radians(UPRIGHT_DEGREES))
    opposite = [wall.name for wall in room.walls if wall.normal @ normal < -facing]
    return f"opposite {opposite[0]}" if opposite else "to the side"


def wall_distance(room: Room, wall: Wall) -> float:
    """Metres from the array's centre to a wall's plane. Negative if the centre is behind it."""
    return float(wall.offset - wall.normal @ array_centre(room))


def bounds(room: Room, axis: Floats) -> tuple[float, float] | None:
    """Where the room starts and ends along a unit vector, or None if either end was not heard."""
    facing = math.cos(math.radians(UNHEARD_DEGREES))
    if not room.walls or any(abs(opening.normal @ axis) > facing for opening in room.openings):
        return None
    return -_reach(room.walls, -axis), _reach(room.walls, axis)


def _span(room: Room, axis: Floats) -> float | None:
    ends = bounds(room, axis)
    return None if ends is None else ends[1] - ends[0]


def _reach(walls: tuple[Wall, ...], direction: Floats) -> float:
    """How far the walls go in a direction."""
    furthest = max(float((wall.vertices @ direction).max()) for wall in walls)
    for wall in walls:
        # The far corner of a slightly tilted wall would overstate the room. Its middle does not.
        depths = wall.vertices @ direction
        square = wall.normal @ direction > math.cos(math.radians(SQUARE_DEGREES))
        if square and depths.max() > furthest - SAME_CORNER:
            return float(depths.min() + depths.max()) / 2
    return furthest


def on_outline(wall: Wall, points: Floats, margin: float) -> Booleans:
    """Which of (n, 3) points in a wall's plane are within its outline, or `margin` metres of it."""
    # Seen along the axis that the wall faces most, inside stays inside and the margin hardly grows.
    facing = int(abs(wall.normal).argmax())
    corner_x, corner_y = wall.vertices[:, facing - 1], wall.vertices[:, facing - 2]
    following = np.arange(1 - len(corner_x), 1)
    edge_x, edge_y = corner_x[following] - corner_x, corner_y[following] - corner_y
    x, y = points[:, facing - 1, None] - corner_x, points[:, facing - 2, None] - corner_y
    # A point is inside if a ray from it along x crosses an odd number of edges.
    crossed = ((y < 0) != (y < edge_y)) & ((x * edge_y < y * edge_x) == (edge_y > 0))
    along = ((x * edge_x + y * edge_y) / (edge_x**2 + edge_y**2 + 1e-12)).clip(0, 1)
    near = (x - along * edge_x) ** 2 + (y - along * edge_y) ** 2 < margin**2
    return np.asarray((crossed.sum(axis=1) % 2 == 1) | near.any(axis=1))
