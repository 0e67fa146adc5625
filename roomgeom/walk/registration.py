"""Lay a plan over the walls that a walk heard. The two have frames that nobody has related."""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.planes import tangents
from roomgeom.geometry.reshaping import planes_of
from roomgeom.result import Room

ALIKE = np.cos(np.radians(4.0))  # two planes that face so alike may be the same
AGREEMENT = 0.1  # m between two planes that count as half the same
LEAST_SPREAD = 0.5  # the determinant of three normals that fix a point
OUTSIDE = 0.15  # m by which a wrong plan may leave out a part of the walk
LEAST_WEIGHT = 0.2  # of a reflector, which may be a wall whatever its probability
TIE_BREAK = 0.01  # in favour of the least turn, since a box fits both ways round


def place_plan(plan: Layout, up: Floats, room: Room) -> tuple[Floats, Floats] | None:
    """The axes and the origin of a walk's frame in that of a plan, if the plan fits anywhere."""
    surfaces = [wall for wall in (*room.walls, *room.reflectors) if wall.heard]
    heard = planes_of(surfaces)
    weights = np.array([max(wall.probability or 0.0, LEAST_WEIGHT) for wall in surfaces])
    occupied = np.vstack([room.sources, room.microphones])
    best, placement = 0.0, None
    for axes in _headings(plan, up, heard):
        normals = heard[:, :3] @ axes
        found, planned = np.nonzero(normals @ plan.normals.T > ALIKE)
        # Each pair of planes is one equation for the origin, and three fix it.
        rows, sides = plan.normals[planned], plan.offsets[planned] - heard[found, 3]
        for three in map(list, combinations(range(len(rows)), 3)):
            if abs(np.linalg.det(rows[three])) < LEAST_SPREAD:
                continue
            origin = np.linalg.solve(rows[three], sides[three])
            shares = weights[found] / (1 + ((rows @ origin - sides) / AGREEMENT) ** 4)
            score = shares.sum() + TIE_BREAK * np.trace(axes)
            if score > best and plan.depth(occupied @ axes + origin).max() < OUTSIDE:
                roots = np.sqrt(shares)
                origin = np.linalg.lstsq(rows * roots[:, None], sides * roots)[0]
                best, placement = score, (axes, origin)
    return placement


def _headings(plan: Layout, up: Floats, heard: Floats) -> Iterator[Floats]:
    """The upright frames that turn the first heard wall parallel to one of the plan's."""
    level = tangents(up)
    own, planned = (
        flat[np.hypot(*flat.T) > ALIKE] for flat in (heard[:, :2], plan.normals @ level.T)
    )
    for (x, y), (along, across) in product(own[:2], planned):
        turn = np.arctan2(across, along) - np.arctan2(y, x)
        cosine, sine = np.cos(turn), np.sin(turn)
        yield np.vstack([np.array([[cosine, sine], [-sine, cosine]]) @ level, up])
