"""Flat rectangles that reflect sound and stand in its way, and where lines meet them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers, unit
from roomgeom.geometry.planes import tangents
from roomgeom.simulation.enclosure import Enclosure
from roomgeom.simulation.materials import reflection_factors

TOUCHING = 1e-9  # m: a point this near a plane lies in it


@dataclass(frozen=True, eq=False)
class Face:
    """A flat side of a piece of furniture, or of a window's recess.

    Attributes
    ----------
    name : str
        Such as "wardrobe 1 front" or "window 2 pane".
    kind : {"furniture", "window"}
    material : str
    vertices : (4, 3) array
        A rectangle, counter-clockwise seen from behind, as a wall is from outside.
    opens : int or None
        Of a pane, the index of the room's surface that has a hole in front of it.
    """

    name: str
    kind: Literal["furniture", "window"]
    material: str
    vertices: Floats
    opens: int | None = None

    @property
    def sides(self) -> Floats:
        """(2, 3) vectors along the two edges that leave the first vertex."""
        return self.vertices[[1, 3]] - self.vertices[0]

    @property
    def normal(self) -> Floats:
        """The unit vector that points out of the air and into the face, as a wall's does."""
        return unit(np.cross(*self.sides)) + 0.0

    @property
    def offset(self) -> float:
        """The face lies in the plane ``normal @ x == offset``."""
        return float(self.normal @ self.vertices[0])


@dataclass(frozen=True, eq=False)
class Scenery:
    """A room's surfaces, followed by the faces within it, as arrays with a row for each.

    Attributes
    ----------
    normals : (n, 3) array
    offsets : (n,) array
    axes : (n, 2, 3) array
        Unit vectors in each plane.
    extents, holes : (n, 2, 2) arrays
        The lowest and the highest coordinates along those axes, of the rectangle and of a hole
        in it. They are infinite where other surfaces bound it anyway.
    areas : (n,) array
        Infinite for the room's own surfaces, which continue in their mirror images.
    reflection : (n, bands) array
        The signed share of the pressure that returns.
    is_furniture : (n,) boolean array
    """

    normals: Floats
    offsets: Floats
    axes: Floats
    extents: Floats
    holes: Floats
    areas: Floats
    reflection: Floats
    is_furniture: Booleans

    def __len__(self) -> int:
        return len(self.offsets)

    def clearances(self, points: Floats) -> Floats:
        """(points, n) distances in front of each plane; negative behind it."""
        return self.offsets - points @ self.normals.T

    def covers(self, faces: Integers, points: Floats) -> Booleans:
        """Whether each of (k, 3) points, in the plane of its own face, is on that face."""
        # `take` is several times quicker than indexing, and this is the simulator's inner loop.
        axes, extents, holes = (
            rows.take(faces, 0) for rows in (self.axes, self.extents, self.holes)
        )
        places = np.einsum("kai,ki->ka", axes, points)
        return _within(places, extents) & ~_within(places, holes)

    def crossings(self, starts: Floats, ends: Floats) -> tuple[Integers, Integers]:
        """The pairs of a segment and a face that it passes through, from either side."""
        before, after = self.clearances(starts), self.clearances(ends)
        apart = (before * after < 0) & (np.abs(before) > TOUCHING) & (np.abs(after) > TOUCHING)
        segments, faces = np.nonzero(apart)
        shares = before[apart] / (before[apart] - after[apart])
        met = self.covers(faces, starts[segments] + shares[:, None] * (ends - starts)[segments])
        return segments[met], faces[met]

    def in_sight(self, eye: Floats, points: Floats) -> Booleans:
        """Which of very many (k, 3) points can be seen from one. Quicker than `crossings`."""
        seen, spokes = np.ones(len(points), bool), np.ascontiguousarray((points - eye).T)
        clearances = self.clearances(eye)
        for face in np.flatnonzero(clearances > TOUCHING):
            depths = self.normals[face] @ spokes
            behind = np.flatnonzero(depths > clearances[face] + TOUCHING)
            places = self.axes[face] @ spokes.take(behind, 1) * (clearances[face] / depths[behind])
            places = (places + (self.axes[face] @ eye)[:, None]).T
            met = _within(places, self.extents[face]) & ~_within(places, self.holes[face])
            seen[behind[met]] = False
        return seen

    def first_hits(self, origins: Floats, directions: Floats) -> tuple[Integers, Floats]:
        """The face that each ray meets first, and how far on: infinity if it meets none."""
        clearances, closing = self.clearances(origins), directions @ self.normals.T
        ahead = (clearances > TOUCHING) & (closing > 0)
        pairs = np.flatnonzero(ahead)
        rays, faces = np.divmod(pairs, len(self))
        metres = clearances.take(pairs) / closing.take(pairs)
        met = self.covers(faces, origins.take(rays, 0) + metres[:, None] * directions.take(rays, 0))
        distances = np.full(clearances.shape, np.inf)
        distances.put(pairs[met], metres[met])
        return distances.argmin(axis=1), distances.min(axis=1)


def scenery_of(room: Enclosure, reflection: Floats, faces: Sequence[Face] = ()) -> Scenery:
    """Gather a room, whose surfaces have (surfaces, bands) `reflection`, and the faces in it."""
    surfaces = len(room.names)
    normals = np.vstack([room.normals, *(face.normal for face in faces)])
    axes = tangents(normals)
    extents = np.tile([[-np.inf], [np.inf]], (len(normals), 1, 2))
    holes = -extents
    for wall, outline in enumerate(room.outlines[2:], 2):
        axes[wall] = unit(outline[1] - outline[0]), (0, 0, 1)
        extents[wall, :, 0] = outline[:2] @ axes[wall, 0]
    for row, face in enumerate(faces, surfaces):
        axes[row] = unit(face.sides)
        extents[row] = _extent(face.vertices, axes[row])
        if face.opens is not None:
            holes[face.opens] = _extent(face.vertices, axes[face.opens])
    return Scenery(
        normals=normals,
        offsets=np.r_[room.offsets, [face.offset for face in faces]],
        axes=axes,
        extents=extents,
        holes=holes,
        areas=np.prod(extents[:, 1] - extents[:, 0], axis=1),
        reflection=np.vstack([reflection, *(reflection_factors(face.material) for face in faces)]),
        is_furniture=np.array([False] * surfaces + [face.kind == "furniture" for face in faces]),
    )


def _extent(vertices: Floats, axes: Floats) -> Floats:
    places = vertices @ axes.T
    return np.array([places.min(axis=0), places.max(axis=0)])


def _within(places: Floats, extents: Floats) -> Booleans:
    across, up = (
        (places[:, axis] >= extents[..., 0, axis]) & (places[:, axis] <= extents[..., 1, axis])
        for axis in (0, 1)
    )
    return across & up
