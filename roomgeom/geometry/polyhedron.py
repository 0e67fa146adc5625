"""The faces of a room, as polygons, from the planes of its layout."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.planes import tangents

HORIZON = 8.0  # m beyond every known point: walls that have not met by there leave the room open
MARGIN = 0.5  # m beyond every known point: where an open side is drawn
SLIVER = 1e-4  # m^2: a smaller face is rounding
_ON_PLANE = 1e-6  # m
_WORLD = 1e4  # m: half the side of the square from which faces are cut


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """A watertight outline. Faces are (n, 3) arrays, counter-clockwise seen from outside.

    Attributes
    ----------
    faces : list
        One for each wall of the layout; empty for a wall that bounds nothing.
    open_edges : list
        For each face, the edges along which it meets a lid.
    lids : list of (normal, face)
        Faces that close the sides on which the layout has no wall.
    """

    faces: list[Floats]
    open_edges: list[tuple[int, ...]]
    lids: list[tuple[Floats, Floats]]

    @property
    def volume(self) -> float | None:
        """The volume, if the walls alone enclose one."""
        vectors = [(face[0], area_vector(face)) for face in self.faces if len(face)]
        if self.lids or not vectors or np.abs(sum(area for _, area in vectors)).max() > 0.01:
            return None
        return float(sum(corner @ area for corner, area in vectors) / 3)


def area_vector(polygon: Floats) -> Floats:
    """A flat polygon's normal times its area.

    >>> area_vector(np.array([[0.0, 0, 1], [2, 0, 1], [2, 3, 1], [0, 3, 1]]))
    array([0., 0., 6.])
    """
    return np.asarray(np.cross(polygon, np.roll(polygon, -1, axis=0)).sum(axis=0) / 2)


def face_area(face: Floats) -> float:
    """Square metres within an (n, 3) outline."""
    return float(np.linalg.norm(area_vector(face)))


def outline(layout: Layout, known: Floats, axes: Floats, inferred: Booleans) -> Polyhedron:
    """Cut each wall's plane down to its face.

    Open sides get lids square to the three rows of `axes`, just beyond the (n, 3) points that
    are `known` to be in the room. Walls that are only `inferred` become lids too.
    """
    directions = np.vstack([axes, -axes])
    reach = (known @ directions.T).max(axis=0)
    far = _faces(_lidded(layout, directions, reach + HORIZON))
    needed = np.array([len(face) > 0 for face in far[len(layout) :]])
    normals, offsets = directions[needed], reach[needed] + MARGIN
    faces = _faces(_lidded(layout, normals, offsets)) if needed.any() else far[: len(layout)]

    normals = np.vstack([normals, layout.normals[inferred]])
    offsets = np.r_[offsets, layout.offsets[inferred]]
    lid_faces = faces[len(layout) :] + [faces[wall] for wall in np.flatnonzero(inferred)]
    open_edges = []
    for face in faces[: len(layout)]:
        middles = (face + np.roll(face, -1, axis=0)) / 2
        on_lid = (np.abs(middles @ normals.T - offsets) < _ON_PLANE).any(axis=1)
        open_edges.append(tuple(np.flatnonzero(on_lid).tolist()))
    lids = [lid for lid in zip(normals, lid_faces, strict=True) if len(lid[1])]
    return Polyhedron(faces[: len(layout)], open_edges, lids)


def _lidded(layout: Layout, normals: Floats, offsets: Floats) -> Layout:
    for normal, offset in zip(normals, offsets, strict=True):
        layout = layout.with_wall(np.r_[normal, offset])
    return layout


def _faces(layout: Layout) -> list[Floats]:
    return [_face(layout, wall) for wall in range(len(layout))]


def _face(layout: Layout, wall: int) -> Floats:
    """The part of a wall's plane that is on its own solid and in no other."""
    origin, axes = layout.normals[wall] * layout.offsets[wall], tangents(layout.normals[wall])
    # Each wall as a line in this plane: behind it, slope @ point > intercept.
    slopes, intercepts = layout.normals @ axes.T, layout.offsets - layout.normals @ origin
    own, jutting = layout.solids == layout.solids[wall], layout.jutting

    polygon = _WORLD * np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]])
    world = polygon
    for other in np.flatnonzero((own | ~jutting) & (np.arange(len(layout)) != wall)):
        sign = -1 if own[other] else 1
        polygon = _clipped(polygon, sign * slopes[other], sign * intercepts[other])
    bites = []
    for solid in set(layout.solids[jutting & ~own]):
        bite = world
        for other in np.flatnonzero(layout.solids == solid):
            bite = _clipped(bite, -slopes[other], -intercepts[other])
        bites += [bite] if len(bite) else []
    if bites and len(polygon):
        polygon = _largest_remainder(polygon, bites)
    face = origin + polygon @ axes
    return face if face_area(face) > SLIVER else np.empty((0, 3))


def _clipped(polygon: Floats, slope: Floats, intercept: float) -> Floats:
    """The part of a convex 2-D polygon where ``slope @ point <= intercept``."""
    heights = polygon @ slope - intercept
    kept = []
    for index, (point, height) in enumerate(zip(polygon, heights, strict=True)):
        before, height_before = polygon[index - 1], heights[index - 1]
        if height * height_before < 0:
            kept.append(point + (before - point) * height / (height - height_before))
        if height <= 0:
            kept.append(point)
    return np.array(kept if len(kept) > 2 else []).reshape(-1, 2)


def _largest_remainder(polygon: Floats, bites: list[Floats]) -> Floats:
    """The largest piece of a 2-D polygon that is left outside some others."""
    import shapely

    rest = shapely.Polygon(polygon) - shapely.union_all([shapely.Polygon(bite) for bite in bites])
    if rest.area < SLIVER:
        return np.empty((0, 2))
    largest = max(shapely.get_parts(rest), key=lambda piece: piece.area)
    return np.array(shapely.orient_polygons(largest).exterior.coords)[:-1]
