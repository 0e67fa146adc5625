"""Flat outlines, convex or not, as one mesh of triangles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from roomgeom.arrays import Floats, Integers
from roomgeom.errors import InputError
from roomgeom.geometry.planes import tangents
from roomgeom.result import Wall

WELD = 1e-5  # m; corners this close are one, since single precision may not tell them apart


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles that share their corners, so that a closed room is watertight.

    Attributes
    ----------
    vertices : (n, 3) array
    triangles : one (k, 3) array per wall
        Rows of `vertices`, counter-clockwise seen from outside.
    """

    vertices: Floats
    triangles: tuple[Integers, ...]


def triangulate(walls: Sequence[Wall]) -> Mesh:
    """Join the outlines of one or more walls into a mesh."""
    corners = np.concatenate([wall.vertices for wall in walls])
    first_twin = [np.argmax(np.linalg.norm(corners - corner, axis=1) < WELD) for corner in corners]
    kept, rows = np.unique(first_twin, return_inverse=True)
    vertices = corners[kept]
    rings = np.split(rows, np.cumsum([len(wall.vertices) for wall in walls])[:-1])
    triangles = (
        _fill(wall, vertices, _with_junctions(vertices, ring))
        for wall, ring in zip(walls, rings, strict=True)
    )
    return Mesh(vertices, tuple(triangles))


def _with_junctions(vertices: Floats, ring: Integers) -> list[int]:
    """The ring, with the corners of other walls that lie on its edges. Each would be a crack."""
    joined = []
    for start, end in zip(ring, np.roll(ring, -1), strict=True):
        if start == end:
            continue
        edge, offsets = vertices[end] - vertices[start], vertices - vertices[start]
        share = offsets @ edge / (edge @ edge)
        on_line = np.linalg.norm(offsets - share[:, None] * edge, axis=1) < WELD
        on_line[[start, end]] = False
        between = np.flatnonzero(on_line & (share > 0) & (share < 1))
        joined += [int(start), *between[np.argsort(share[between])].tolist()]
    return joined


def _fill(wall: Wall, vertices: Floats, ring: list[int]) -> Integers:
    if len(set(ring)) < 3:  # the whole wall was welded away
        return np.empty((0, 3), dtype=int)
    flat = vertices[ring] @ tangents(wall.normal).T
    polygon = shapely.Polygon(flat)
    if not polygon.is_valid:
        raise InputError(
            f"The outline of {wall.name} crosses itself, so it has no inside. "
            "Run `roomgeom reconstruct` again to replace the result."
        )
    row_at = {tuple(point): row for point, row in zip(flat.tolist(), ring, strict=True)}
    pieces = shapely.orient_polygons(shapely.constrained_delaunay_triangles(polygon).geoms)
    return np.array([[row_at[point] for point in piece.exterior.coords[:3]] for piece in pieces])
