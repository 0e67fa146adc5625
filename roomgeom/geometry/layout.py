"""The shape of a room, convex or not, described by the blocks of masonry that surround it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.geometry.planes import tangents

RIVAL_ANGLE = np.radians(35.0)
MOUNTING_DEPTH = 0.3  # m behind a wall, to which error can put what is mounted on it or set into it
CLEARANCE = 0.005  # m in front of a wall, from where it still reflects
MOST_FOLDS = 20  # bounces: more than an echo that can be sorted has made


@dataclass(frozen=True, eq=False)
class Layout:
    """Walls, grouped into the solids that surround the room.

    A solid is the space behind all of its walls at once. A wall of a convex room is a solid by
    itself, a half-space. The corner that juts into an L-shaped room is one solid of two walls.

    Attributes
    ----------
    normals : (walls, 3) array
        Unit vectors that point out of the room.
    offsets : (walls,) array
    solids : (walls,) array of int
        Walls with the same label bound the same solid.
    """

    normals: Floats = field(default_factory=lambda: np.empty((0, 3)))
    offsets: Floats = field(default_factory=lambda: np.empty(0))
    solids: Integers = field(default_factory=lambda: np.empty(0, np.int64))

    def __len__(self) -> int:
        return len(self.offsets)

    @cached_property
    def jutting(self) -> np.ndarray:
        """Which walls share their solid with another."""
        return (self.solids[:, None] == self.solids).sum(axis=1) > 1

    @cached_property
    def planes(self) -> Floats:
        """(walls, 4): each normal, then its offset."""
        return np.column_stack([self.normals, self.offsets])

    @cached_property
    def tangents(self) -> Floats:
        """(walls, 2, 3): the two directions in each wall about which it may tilt."""
        return tangents(self.normals)

    def in_frame(self, axes: Floats, origin: Floats) -> "Layout":
        """The same walls for points that have become ``(point - origin) @ axes.T``."""
        return Layout(self.normals @ axes.T, self.offsets - self.normals @ origin, self.solids)

    def with_wall(self, plane: Floats, *, joining: int | None = None) -> "Layout":
        """Add a plane last: a solid of its own, or a face of the solid of wall `joining`."""
        solid = self.solids.max(initial=-1) + 1 if joining is None else self.solids[joining]
        return Layout(
            np.vstack([self.normals, plane[:3]]),
            np.append(self.offsets, plane[3]),
            np.append(self.solids, solid),
        )

    def joined(self, wall: int, other: int) -> "Layout":
        """Make a wall a face of the solid of another."""
        solids = self.solids.copy()
        solids[wall] = solids[other]
        return Layout(self.normals, self.offsets, solids)

    def without(self, walls: int | Integers | list[int]) -> "Layout":
        """Remove walls. The others keep their order."""
        kept = np.ones(len(self), bool)
        kept[walls] = False
        return Layout(self.normals[kept], self.offsets[kept], self.solids[kept])

    def solid_of(self, wall: int) -> Integers:
        """The walls that bound the same solid as this one, itself included."""
        return np.flatnonzero(self.solids == self.solids[wall])

    def hides(self, plane: Floats) -> bool:
        """Whether a wall that faces much the same way stands in front of a plane."""
        return bool(np.any(self.offsets[self.rivals(plane[:3])] < plane[3]))

    def rivals(self, normal: Floats) -> Integers:
        """The walls that face much the same way as `normal`, and so may hide a wall of it."""
        return np.flatnonzero(self.normals @ normal > np.cos(RIVAL_ANGLE))

    def fold(self, eye: Floats, images: Floats) -> Floats:
        """Where (n, 3) points really are, if an eye in the room sees them in its mirror walls."""
        starts, ends = np.tile(eye, (len(images), 1)), images.copy()
        siblings = (self.solids[:, None] == self.solids) & ~np.eye(len(self), dtype=bool)
        for _ in range(MOST_FOLDS if len(self) else 0):
            before, after = (points @ self.normals.T - self.offsets for points in (starts, ends))
            crosses = (before < 0) & (after > 1e-9)
            shares = before / np.where(crosses, before - after, -1.0)
            at_crossing = before[:, None] + shares[..., None] * (after - before)[:, None]
            crosses &= ~np.any(siblings & (at_crossing < 0), axis=-1)
            rays = np.flatnonzero(crosses.any(axis=1))
            if not len(rays):
                break
            walls = np.where(crosses, shares, np.inf)[rays].argmin(axis=1)
            starts[rays] += shares[rays, walls, None] * (ends - starts)[rays]
            ends[rays] -= 2 * after[rays, walls, None] * self.normals[walls]
        return ends

    def in_front(self, points: Floats) -> Floats:
        """(n, 3) points, with those on a wall or slightly behind it moved just in front of it."""
        points = points.copy()
        for _ in range(min(len(self), 3)):  # a point in a corner is behind three walls
            depths = self.depth(points)
            rows = np.flatnonzero((depths > -CLEARANCE / 2) & (depths < MOUNTING_DEPTH))
            behind = points[rows] @ self.normals.T - self.offsets
            walls = np.abs(behind - depths[rows, None]).argmin(axis=1)
            points[rows] -= (depths[rows, None] + CLEARANCE) * self.normals[walls]
        return points

    def depth(self, points: Floats) -> Floats:
        """How far each of (n, 3) points lies inside a solid. Negative in the room."""
        behind = points @ self.normals.T - self.offsets
        depths = [behind[:, self.solids == solid].min(axis=1) for solid in set(self.solids)]
        return np.max(depths, axis=0) if depths else np.full(len(points), -np.inf)
