"""The shapes of simulated rooms: upright walls on a floor plan, under a flat or sloping ceiling."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike

from roomgeom.arrays import Floats, unit
from roomgeom.errors import InputError


@dataclass(frozen=True, eq=False)
class Enclosure:
    """The surfaces of a room: the floor (at z = 0), the ceiling, then one wall per edge.

    Attributes
    ----------
    corners : (n, 2) array
        The floor plan, counter-clockwise. "wall 1" runs from the first corner to the second.
    names : tuple of str
    outlines : one (vertices, 3) array per surface
        Counter-clockwise seen from outside.
    normals : (n + 2, 3) array
        Unit vectors that point out of the room.
    offsets : (n + 2,) array
        Each surface lies in the plane ``normal @ x == offset``.
    areas : (n + 2,) array
    volume : float
    """

    corners: Floats
    names: tuple[str, ...]
    outlines: tuple[Floats, ...]
    normals: Floats
    offsets: Floats
    areas: Floats
    volume: float

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lowest and the highest corner of the box around the room."""
        vertices = np.concatenate(self.outlines[:2])
        return vertices.min(axis=0), vertices.max(axis=0)

    def clearance(self, points: Floats) -> Floats:
        """Distance from each of (n, 3) points to the nearest surface; negative outside."""
        plan = shapely.Polygon(self.corners)
        feet = shapely.points(points[:, :2])
        sideways = shapely.distance(plan.exterior, feet) * np.where(plan.contains(feet), 1, -1)
        vertical = self.offsets[:2] - points @ self.normals[:2].T
        return np.minimum(sideways, vertical.min(axis=1))

    def in_sight(self, point: Floats, others: Floats) -> bool:
        """Whether no wall stands between a point in the room and any of (n, 3) others."""
        lines = shapely.linestrings([[point[:2], other[:2]] for other in others])
        return bool(np.all(shapely.covers(shapely.Polygon(self.corners), lines)))


def floor_plan(
    corners: ArrayLike, height: float, *, slope: tuple[float, float] = (0.0, 0.0)
) -> Enclosure:
    """A room on any floor plan, convex or not.

    Parameters
    ----------
    corners : (n, 2) array
        Metres, in order around the room. A clockwise plan is walked the other way round from
        its first corner.
    height : float
        Of the ceiling above the plan's centroid.
    slope : (float, float)
        The ceiling's rise per metre along x and along y.

    Examples
    --------
    >>> floor_plan([(0, 0), (4, 0), (0, 3)], 2.5).volume
    15.0
    """
    plan = _simple_polygon(np.asarray(corners, dtype=float))
    ring = np.array(plan.exterior.coords[:-1])
    heights = height + (ring - plan.centroid.coords[0]) @ np.array(slope)
    if not np.all(np.isfinite(heights) & (heights > 0)):
        raise InputError(
            "The ceiling must be above the floor at every corner. Raise it, or lessen its slope."
        )
    low, high = np.column_stack([ring, np.zeros(len(ring))]), np.column_stack([ring, heights])
    walls = np.stack([low, np.roll(low, -1, axis=0), np.roll(high, -1, axis=0), high], axis=1)
    outlines = (low[::-1], high, *walls)
    vector_areas = np.array(
        [np.cross(outline, np.roll(outline, -1, axis=0)).sum(axis=0) / 2 for outline in outlines]
    )
    normals = unit(vector_areas) + 0.0  # adding zero clears negative zeros
    return Enclosure(
        corners=ring,
        names=("floor", "ceiling", *(f"wall {index + 1}" for index in range(len(ring)))),
        outlines=outlines,
        normals=normals,
        offsets=np.sum(normals * [outline[0] for outline in outlines], axis=1) + 0.0,
        areas=np.linalg.norm(vector_areas, axis=1),
        volume=float(plan.area * height),
    )


def shoebox(length: float, width: float, height: float) -> Enclosure:
    """A box with a corner at the origin. Walls 1 to 4 face -y, +x, +y and -x."""
    return _stretched([(0, 0), (1, 0), (1, 1), (0, 1)], length, width, height)


def l_shape(length: float, width: float, height: float) -> Enclosure:
    """An L within that box: the corner far from the origin is cut away, 45% of each side."""
    corners = [(0, 0), (1, 0), (1, 0.55), (0.55, 0.55), (0.55, 1), (0, 1)]
    return _stretched(corners, length, width, height)


def t_shape(length: float, width: float, height: float) -> Enclosure:
    """A T within that box: a bar along y = 0, and from it a stem half as wide as the bar."""
    corners = [(0, 0), (1, 0), (1, 0.5), (0.75, 0.5), (0.75, 1), (0.25, 1), (0.25, 0.5), (0, 0.5)]
    return _stretched(corners, length, width, height)


def out_of_square(room: Enclosure, degrees: float, rng: np.random.Generator) -> Enclosure:
    """The room with its corners moved, so that its shorter walls turn by about `degrees`, RMS."""
    if degrees == 0:
        return room
    lengths = np.linalg.norm(np.roll(room.corners, -1, axis=0) - room.corners, axis=1)
    sigmas = np.radians(degrees) * np.minimum(lengths, np.roll(lengths, 1)) / np.sqrt(2)
    along_x, along_y = -room.normals[1, :2] / room.normals[1, 2]
    corners = rng.normal(room.corners, sigmas[:, None])
    return floor_plan(corners, room.volume / room.areas[0], slope=(along_x, along_y))


def _stretched(corners: ArrayLike, length: float, width: float, height: float) -> Enclosure:
    if not (length > 0 and width > 0):
        raise InputError(f"A room's length and width must be positive, not {length} and {width}.")
    return floor_plan(np.asarray(corners) * [length, width], height)


def _simple_polygon(corners: Floats) -> shapely.Polygon:
    if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3:
        raise InputError("A floor plan needs three or more corners, each with an x and a y.")
    if not np.isfinite(corners).all() or not shapely.Polygon(corners).is_valid:
        raise InputError(
            "The floor plan crosses itself or has no area. List its corners in order around it."
        )
    return shapely.orient_polygons(shapely.remove_repeated_points(shapely.Polygon(corners)))
