"""What the user has taped of the room: a box's sides, and the floor's height.

These enter the score as a prior. A wall that agrees with them costs less, and one that disagrees
costs more, but only so much: clear echoes overrule a wrong statement.
"""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.geometry.layout import Layout
from roomgeom.walls.prior.plan import CONTRADICTION_PENALTY
from roomgeom.walls.prior.structure import ALIGNED_PENALTY, LEVEL, OPPOSITE, UP, box_axes

TOLERANCE = 0.1  # m: people round a room's size, and its walls are not quite square

Length = float | None


@dataclass(frozen=True)
class Taped:
    """Metres, or None where nothing is stated.

    Attributes
    ----------
    sides : (2,) tuple
        The horizontal ones, in either order.
    height : float or None
    floor : float or None
        The floor's z.
    """

    sides: tuple[Length, Length] = (None, None)
    height: Length = None
    floor: Length = None

    def __bool__(self) -> bool:
        return self != Taped()

    def penalty(self, layout: Layout) -> float:
        """The log odds against a room, from how it agrees with all this."""
        if not self:
            return 0.0
        (floor, ceiling), *pairs = (reaches(layout, axis) for axis in box_axes(layout))
        spans = np.array([sum(pair) for pair in pairs])
        level = min(_penalty(spans, np.array(order, float)).sum() for order in self.orders)
        extra = 0 if self.sides == (None, None) else walls_beyond_a_box(layout)
        return float(level + self.vertical_penalty(floor, ceiling) + CONTRADICTION_PENALTY * extra)

    def vertical_penalty(self, floor: Floats | float, ceiling: Floats | float) -> Floats:
        """The same of a floor and a ceiling so far below and above the origin. NaN is none."""
        depth, height = np.array([self.floor, self.height], float) * [-1, 1]
        below = np.where(np.isnan(floor), depth, floor)
        return _penalty(floor, depth) + _penalty(below + ceiling, height)

    @property
    def orders(self) -> tuple[tuple[Length, Length], ...]:
        """The two ways in which the sides can lie along the level axes."""
        return self.sides, self.sides[::-1]

    def planes(self, layout: Layout) -> Floats:
        """(n, 4): every place for a wall that follows from another wall, or from the floor."""
        planes = [] if self.floor is None else [np.r_[-UP, -self.floor]]
        for plane in (*layout.planes[~layout.jutting], *planes):
            lengths = (self.height,) if abs(plane[2]) > LEVEL else self.sides
            planes += [np.r_[-plane[:3], side - plane[3]] for side in lengths if side is not None]
        return np.reshape(planes, (-1, 4))


def ends(layout: Layout, axis: Floats) -> list[Integers]:
    """The wall, if there is one, at each end of an axis: along it, and against it."""
    return [
        np.flatnonzero((layout.normals @ way > OPPOSITE) & ~layout.jutting)[:1]
        for way in (axis, -axis)
    ]


def walls_beyond_a_box(layout: Layout) -> int:
    """How many walls are no side of the box that suits the layout."""
    return len(layout) - sum(len(end) for axis in box_axes(layout) for end in ends(layout, axis))


def reaches(layout: Layout, axis: Floats) -> Floats:
    """How far from the origin those two walls are. NaN is none."""
    return np.array([np.r_[layout.offsets[wall], np.nan][0] for wall in ends(layout, axis)])


def _penalty(length: Floats | float, stated: Floats | float) -> Floats:
    """A wall that is where it was said to be is spared the penalty of choosing its offset."""
    wrong = 1 - 1 / (1 + ((length - stated) / TOLERANCE) ** 4)
    return np.asarray(np.nan_to_num(wrong * CONTRADICTION_PENALTY - (1 - wrong) * ALIGNED_PENALTY))
