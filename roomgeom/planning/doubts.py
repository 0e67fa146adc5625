"""The planes on which a result may be wrong, and which another take should therefore sound."""

import math
from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.extent import side_name
from roomgeom.geometry.layout import Layout
from roomgeom.planning.space import Space
from roomgeom.result import Room, Wall

SETTLED = 0.05  # a closed room needs no further take once no doubt is likelier than this
TOLERANCE = 0.1  # m: a wall that is further off counts as wrong


@dataclass(frozen=True, eq=False)
class Doubt:
    """A plane whose echoes would settle something.

    Attributes
    ----------
    probability : float
        That the result is wrong about it.
    layout : Layout
        The room as it is if the plane is a wall.
    wall : int
        The plane's place in that layout.
    reason : str
    """

    probability: float
    layout: Layout
    wall: int
    reason: str


def doubts_about(room: Room, space: Space) -> list[Doubt]:
    """One for each heard wall, each unheard side and each reflector. The user's word is trusted."""
    layout = space.likely_layout
    doubts = [
        _doubt_of_wall(wall, layout, index)
        for index, wall in enumerate(room.walls)
        if wall.heard and not wall.decision
    ]
    for index in np.flatnonzero(space.unheard).tolist():
        side = side_name(room, layout.normals[index])
        reason = f"to hear what lies {side}" if room.walls else "to hear a first wall"
        doubts.append(Doubt(1.0, layout, index, reason))
    for reflector in (one for one in room.reflectors if not one.decision):
        other = _with_plane(layout, np.r_[reflector.normal, reflector.offset])
        reason = f"to tell whether {reflector.name} is a wall"
        doubts.append(Doubt(reflector.probability or 0.0, other, len(other) - 1, reason))
    return doubts


def _doubt_of_wall(wall: Wall, layout: Layout, index: int) -> Doubt:
    """Its probability and its error bar allow for furniture and for the rival rooms."""
    absent = 0.0 if wall.probability is None else 1 - wall.probability
    sigma = wall.distance_sigma
    misplaced = (1 - absent) * math.erfc(TOLERANCE / sigma / math.sqrt(2)) if sigma > 0 else 0.0
    name = f"the {wall.name}" if wall.name in ("floor", "ceiling") else wall.name
    reason = f"to fix the distance of {name}" if misplaced > absent else f"to confirm {name}"
    return Doubt(absent + misplaced, layout, index, reason)


def _with_plane(layout: Layout, plane: Floats) -> Layout:
    """The layout with a plane last, in place of the outer walls on its side."""
    rivals = layout.rivals(plane[:3])
    return layout.without(rivals[~layout.jutting[rivals]]).with_wall(plane)
