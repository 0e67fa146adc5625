"""The colours and labels by which every picture knows a surface."""

import re
from itertools import cycle

import numpy as np
import shapely

from roomgeom.arrays import Floats, unit
from roomgeom.geometry.extent import is_upright
from roomgeom.geometry.planes import tangents
from roomgeom.geometry.polyhedron import area_vector
from roomgeom.result import Room, Wall

INK = "#1d2733"
MUTED = "#66717f"
FAINT = "#d9dee5"
SOURCE = "#d1342f"
REFLECTOR = "#9a7b2f"
AXES = "#0b7a75"
FLOOR = "#8c7460"
CEILING = "#6b8499"
# Dark enough for text on white. No picture relies on colour alone: each surface is also named.
WALLS = (
    *("#1f6fc4", "#d9730d", "#1a936f", "#a24bb5", "#c9457a"),
    *("#0e95ad", "#7d8c12", "#5a55c9", "#a8502f", "#3f7d3a"),
)


def wall_colours(room: Room) -> list[str]:
    """A colour for each of ``room.walls``."""
    bright = cycle(WALLS)
    return [
        next(bright)
        if is_upright(wall.normal, room.up)
        else (FLOOR if is_floor(room, wall) else CEILING)
        for wall in room.walls
    ]


def is_floor(room: Room, wall: Wall) -> bool:
    """Whether a surface lies underfoot."""
    return not is_upright(wall.normal, room.up) and bool(wall.normal @ room.up < 0)


def short_name(name: str) -> str:
    """A surface's name where there is little space.

    >>> short_name("floor"), short_name("wall 12"), short_name("window side")
    ('F', 'W12', 'window')
    """
    if not re.fullmatch(r"(floor|ceiling|wall)( \d+)?", name):
        return " ".join(name.split()[:1])[:8]
    return name[:1].upper() + re.sub(r"\D", "", name[1:])


def label_point(outline: Floats) -> Floats:
    """Where to write a surface's name: well inside its (n, 3) outline, convex or not."""
    normal = unit(area_vector(outline))
    frame = tangents(normal)
    polygon = shapely.Polygon(outline @ frame.T)
    middle = polygon.centroid
    if not polygon.contains(middle):
        middle = polygon.representative_point()
    return np.array(middle.coords[0]) @ frame + (outline[0] @ normal) * normal
