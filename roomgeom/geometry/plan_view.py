"""A room's floor plan: a level cut halfway up, with the lengths to write beside it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.geometry.extent import bounds, own_frame
from roomgeom.result import Room

SHORTEST_LINE = 1e-3  # m; the cut only grazes a corner
DIMENSION_GAP = 0.06  # of the plan's longer side, between a wall and its dimension line
LEANING_TEXT = 80.0  # degrees; not 90, or the text on two parallel walls could face opposite ways
FULL_SIDE = 0.95  # a wall that spans this much of the room is a whole side
SAME_LENGTH = 0.005  # m; a wall this near to the room's length makes that redundant
AXIS_SHARE = 0.1  # of the plan's longer side, for the length of an axis


@dataclass(frozen=True, eq=False)
class Line:
    """Where the cut meets a surface. The room lies to the left, looking from start to end.

    Attributes
    ----------
    start, end : (2,) arrays
    wall : int or None
        Index into `Room.walls`, or None for an opening.
    measured : bool
        Whether heard walls end it on both sides, so that its length is known.
    note : str
        What to write after its length.
    """

    start: Floats
    end: Floats
    wall: int | None
    measured: bool
    note: str = ""

    @property
    def length(self) -> float:
        """Metres from start to end."""
        return float(np.linalg.norm(self.end - self.start))

    @property
    def outward(self) -> Floats:
        """The unit vector that points out of the room."""
        along = unit(self.end - self.start)
        return np.array([along[1], -along[0]])

    @property
    def text_degrees(self) -> float:
        """The angle of text along the line that reads from below or from the right."""
        across, up = self.end - self.start
        return (math.degrees(math.atan2(up, across)) + LEANING_TEXT) % 180 - LEANING_TEXT


@dataclass(frozen=True, eq=False)
class PlanView:
    """A plan in x and y.

    Attributes
    ----------
    lines : tuple of Line
    overall : tuple of Line
        The room's length and width, where they are known and no single wall shows them.
    gap : float
        How far outside a line to draw its dimension, in metres.
    """

    lines: tuple[Line, ...]
    overall: tuple[Line, ...]
    gap: float


def plan_view(room: Room) -> PlanView:
    """Cut a room, whose z must be up, halfway between its lowest and highest points."""
    if not room.walls:
        return PlanView((), (), 0.0)
    outlines = [wall.vertices for wall in room.walls] + [gap.vertices for gap in room.openings]
    corners = np.concatenate(outlines)
    low, high = corners.min(axis=0), corners.max(axis=0)
    height = float(low[2] + high[2]) / 2
    lines = [
        Line(start, end, index, measured=not edges & set(wall.open_edges))
        for index, wall in enumerate(room.walls)
        for start, end, edges in _cut(wall.vertices, wall.normal, height)
    ] + [
        Line(start, end, None, measured=False)
        for opening in room.openings
        for start, end, _ in _cut(opening.vertices, opening.normal, height)
    ]
    gap = DIMENSION_GAP * float((high - low)[:2].max())
    # Overall lengths stand below and to the left, beyond the walls' own.
    overall = _overall(room, lines, low[:2] - 1.5 * gap)
    return PlanView(tuple(lines), tuple(overall), gap)


def file_axes(room: Room) -> dict[str, Floats]:
    """The level axes of the microphone file, as (2, 2) strokes on the plan in the room's own frame.

    They start at that file's origin if it is on the plan, and otherwise in the plan's middle.
    """
    if not room.walls:
        return {}
    axes, origin = own_frame(room)
    size = (np.vstack([wall.vertices for wall in room.walls]) @ axes.T - origin).max(axis=0)[:2]
    length, start = AXIS_SHARE * size.max(), -origin[:2]
    if not np.all((start > -length) & (start < size + length)):
        start = size / 2
    return {
        name: np.array([start, start + length * unit(way)])
        for name, way in zip("xyz", axes[:2].T, strict=True)
        if np.linalg.norm(way) > 0.7
    }


def _cut(
    vertices: Floats, normal: Floats, height: float
) -> Iterator[tuple[Floats, Floats, set[int]]]:
    """The pieces of a polygon at one height: start, end, and the two edges that end each."""
    following = np.roll(vertices, -1, axis=0)
    edges = np.flatnonzero((vertices[:, 2] > height) != (following[:, 2] > height))
    steps = following[edges] - vertices[edges]
    points = (vertices[edges] + steps * (height - vertices[edges, 2:]) / steps[:, 2:])[:, :2]
    order = np.argsort(points @ [-normal[1], normal[0]])
    for enter, leave in order.reshape(-1, 2):
        if np.linalg.norm(points[leave] - points[enter]) > SHORTEST_LINE:
            yield points[enter], points[leave], {int(edges[enter]), int(edges[leave])}


def _overall(room: Room, lines: list[Line], corner: Floats) -> Iterator[Line]:
    for axis, direction in enumerate(np.eye(3)[:2]):
        ends = bounds(room, direction)
        spans = [abs(line.end - line.start)[axis] for line in lines if line.measured]
        size = ends[1] - ends[0] if ends else 0.0
        sides = [span for span in spans if span > FULL_SIDE * size]
        if ends and not any(abs(side - size) < SAME_LENGTH for side in sides):
            points = np.array([corner, corner])
            points[:, axis] = ends if axis == 0 else ends[::-1]
            yield Line(points[0], points[1], None, True, "between the middles" if sides else "")
