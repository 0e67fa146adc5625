"""Where on a surface a reflection lies, in terms that a tape measure can follow."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.geometry.extent import is_upright, room_axes
from roomgeom.result import Room, Wall

SHARED_EDGE = 0.01  # m from an edge's middle to the plane of the wall that it meets
INSET = 1e-6  # m
WAYS = np.array([[[-1.0, 0], [1, 0]], [[0, -1], [0, 1]]])  # left and right, then down and up


@dataclass(frozen=True, eq=False)
class Rule:
    """A distance from a point to the edge where its surface meets `surface`, at the 2-D `end`."""

    surface: str
    length: float
    end: Floats


@dataclass(frozen=True, eq=False)
class Sheet:
    """A surface laid flat: a wall as seen from inside, and a floor or a ceiling as on the plan.

    Attributes
    ----------
    axes : (2, 3) array
        Rightwards and upwards on the sheet.
    corners : (n, 2) array
    neighbours : tuple of str or None
        The wall along each edge. None where none was heard.
    is_upright : bool
    """

    axes: Floats
    corners: Floats
    neighbours: tuple[str | None, ...]
    is_upright: bool

    def flat(self, points: Floats) -> Floats:
        """The places of (..., 3) points on the sheet."""
        return points @ self.axes.T

    def rules(self, point: Floats) -> list[Rule]:
        """From a 3-D point to the nearer side, and to the nearer end or, on a wall, the floor.

        An edge that was not heard is no place to measure from, so there may be fewer than two.
        """
        start = self.flat(point)
        # Equipment on a wall can put a bounce on the edge, or just beyond it.
        start = start.clip(self.corners.min(axis=0) + INSET, self.corners.max(axis=0) - INSET)
        across, along = ([self._rule(start, way) for way in ways] for ways in WAYS)
        if self.is_upright and along[0]:
            along = along[:1]
        known = ([rule for rule in rules if rule] for rules in (across, along))
        return [min(rules, key=lambda rule: rule.length) for rules in known if rules]

    def _rule(self, start: Floats, way: Floats) -> Rule | None:
        ahead, aside = ((self.corners - start) @ np.array([way, way[::-1]]).T).T.tolist()
        crossings = [
            (
                ahead[edge] + (ahead[end] - ahead[edge]) * aside[edge] / (aside[edge] - aside[end]),
                edge,
            )
            for edge in range(len(ahead))
            for end in [(edge + 1) % len(ahead)]
            if (aside[edge] > 0) != (aside[end] > 0)
        ]
        length, edge = min((pair for pair in crossings if pair[0] >= 0), default=(0.0, None))
        neighbour = None if edge is None else self.neighbours[edge]
        return None if neighbour is None else Rule(neighbour, length, start + length * way)


def sheets(room: Room) -> list[Sheet]:
    """One for each of ``room.walls``."""
    axes = room_axes(room)
    return [_sheet(room, wall, axes) for wall in room.walls]


def _sheet(room: Room, wall: Wall, own_axes: Floats) -> Sheet:
    upright = is_upright(wall.normal, room.up)
    if upright:
        right = unit(np.cross(wall.normal, room.up))
        axes = np.array([right, np.cross(right, wall.normal)])
    else:
        top = wall.normal if wall.normal @ room.up > 0 else -wall.normal
        right = unit(np.cross(own_axes[1], top))
        axes = np.array([right, np.cross(top, right)])
    edges = np.stack([wall.vertices, np.roll(wall.vertices, -1, axis=0)], axis=1)
    neighbours = [
        None if index in wall.open_edges else _neighbour(room, wall, edge)
        for index, edge in enumerate(edges)
    ]
    return Sheet(axes, wall.vertices @ axes.T, tuple(neighbours), upright)


def _neighbour(room: Room, wall: Wall, edge: Floats) -> str | None:
    """The other wall in whose plane a (2, 3) edge lies. Of two in one plane, the nearer."""
    meeting = [
        (float(np.linalg.norm(other.vertices[:, None] - edge, axis=2).min()), other.name)
        for other in room.walls
        if other is not wall and np.abs(edge @ other.normal - other.offset).max() < SHARED_EDGE
    ]
    return min(meeting)[1] if meeting else None
