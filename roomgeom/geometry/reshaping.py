"""A result's outlines, openings and volume, made anew from the planes of its walls."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.extent import SQUARE_DEGREES, dimensions, room_axes
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.partitions import with_partitions
from roomgeom.geometry.polyhedron import MARGIN, SLIVER, area_vector, face_area, outline
from roomgeom.geometry.solids import layout_from_outlines
from roomgeom.result import Opening, Room, Wall

OFF_PLANE = 0.002  # m: an outline that was stored lies in its plane far better than this
WATERTIGHT = 0.01  # m² by which the faces' area vectors may fail to cancel
SAME_SPACE = 0.02  # the share of a volume that outlines which were typed may be off by


def planes_of(faces: Sequence[Wall | Opening]) -> Floats:
    """(faces, 4): each normal, then its offset."""
    offsets = [
        face.offset if isinstance(face, Wall) else face.normal @ face.vertices[0] for face in faces
    ]
    return np.column_stack([np.reshape([face.normal for face in faces], (-1, 3)), offsets])


def room_layout(room: Room) -> Layout:
    """The layout of a result's walls, then of openings that end a jutting corner, and partitions.

    Without that opening, the corner's other face would hide all that lies behind its plane.
    """
    shell = shell_layout(room.walls, room.openings)
    is_opening = np.arange(len(shell)) >= len(room.walls)
    return shell.without(np.flatnonzero(is_opening & ~shell.jutting))


def shell_layout(walls: Sequence[Wall], openings: Sequence[Opening]) -> Layout:
    """The layout of walls, openings and then partitions, from the way in which outlines meet."""
    faces: list[Wall | Opening] = [*walls, *openings]
    outlines = [face.vertices for face in faces]
    return with_partitions(layout_from_outlines(planes_of(faces), outlines), outlines)


def reshaped(room: Room, walls: Sequence[Wall], layout: Layout) -> Room:
    """The room with these walls, each cut to where it meets the others.

    `layout` holds their planes and then any that only stand for a side that is not known.
    A wall that bounds nothing is left without vertices.
    """
    axes, unknown = room_axes(room), np.arange(len(layout)) >= len(walls)
    shell = outline(layout, _known_space(room, axes), axes, unknown)
    cut = tuple(
        replace(wall, vertices=face, open_edges=edges, area=face_area(face))
        for wall, face, edges in zip(walls, shell.faces, shell.open_edges, strict=False)
    )
    openings = tuple(Opening(normal, face) for normal, face in shell.lids if walls)
    return replace(room, walls=cut, openings=openings, volume=shell.volume)


def with_size_errors(room: Room, before: Room) -> Room:
    """The room with error bars of its volume and sides. A side that did not change keeps its own.

    The walls' errors are taken to be independent.
    """
    sides = zip(dimensions(before), before.dimension_sigmas, strict=True)
    earlier = {round(side, 3): sigma for side, sigma in sides if side is not None}
    length, width, height = (
        None if side is None else earlier.get(round(side, 3)) or _span_sigma(room, axis)
        for side, axis in zip(dimensions(room), room_axes(room), strict=True)
    )
    volume_sigma = math.hypot(*(wall.area * wall.distance_sigma for wall in room.walls))
    is_known = room.closed and math.isfinite(volume_sigma)
    return replace(
        room,
        volume_sigma=volume_sigma if is_known else None,
        dimension_sigmas=(length, width, height),
    )


def enclosed_volume(walls: Sequence[Wall]) -> float | None:
    """The volume within the walls' outlines, or None if they leave a gap."""
    areas = np.reshape([area_vector(wall.vertices) for wall in walls], (-1, 3))
    if not walls or np.abs(areas.sum(axis=0)).max() > WATERTIGHT:
        return None
    return float(np.sum(areas * [wall.vertices[0] for wall in walls]) / 3)


def misshapen_wall(room: Room) -> Wall | None:
    """If the room's layout encloses another space than its outlines do, the wall most at odds."""
    shaped = reshaped(room, room.walls, room_layout(room))
    lost = [abs(old.area - new.area) for old, new in zip(room.walls, shaped.walls, strict=True)]
    shares = np.divide(lost, [max(wall.area, SLIVER) for wall in room.walls])
    has_volume = abs((shaped.volume or 0) - (room.volume or 0)) <= SAME_SPACE * (room.volume or 0)
    return None if has_volume or not room.closed else room.walls[shares.argmax()]


def is_off_plane(wall: Wall) -> bool:
    """Whether a wall's outline and its plane disagree, as after one of them was edited."""
    return bool(np.abs(wall.vertices @ wall.normal - wall.offset).max() > OFF_PLANE)


def _known_space(room: Room, axes: Floats) -> Floats:
    """Points such that an open side is drawn where the drawing ended, and beyond the equipment."""
    known = np.vstack([room.microphones, room.sources])
    known = known[np.isfinite(known).all(axis=1)]
    if not room.walls:
        return known
    corners = np.vstack([wall.vertices for wall in room.walls]) @ axes.T
    ends = np.array([corners.min(axis=0) + MARGIN, corners.max(axis=0) - MARGIN])
    return np.vstack([known, ends @ axes])


def _span_sigma(room: Room, axis: Floats) -> float | None:
    """From the outermost wall at each end that faces along an axis, or else from the vaguest."""
    sigmas = []
    for way in (axis, -axis):
        facing = [w for w in room.walls if w.normal @ way > math.cos(math.radians(SQUARE_DEGREES))]
        if facing:
            sigmas.append(max(facing, key=lambda wall: wall.offset).distance_sigma)
        else:
            sigmas.append(max(wall.distance_sigma for wall in room.walls))
    sigma = math.hypot(*sigmas)
    return sigma if math.isfinite(sigma) else None
