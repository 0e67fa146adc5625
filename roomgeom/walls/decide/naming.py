"""Which way is up, and what people would call each wall."""

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.plan import numbered
from roomgeom.geometry.planes import tangents
from roomgeom.result import Room
from roomgeom.walls.prior.plan import KnownWalls
from roomgeom.walls.prior.structure import UP

LINED_UP = np.radians(4.0)  # a wall this near to level or upright confirms the frame's z
TALLEST = 5.0  # m: opposite surfaces further apart are more likely walls
USUAL_HEIGHTS = (2.1, 3.6)  # m
TOO_TALL = 1.2  # times such a width: few rooms are so much higher than they are wide
STANDING = 1.2  # m from an array to a floor or a ceiling that was not heard
LYING = np.cos(np.radians(45.0))  # a surface that slopes less is a floor or a ceiling


def find_up(layout: Layout) -> Floats:
    """The frame's z, unless the walls contradict it. Then the room's shortest axis."""
    normals, heights = layout.normals, np.abs(layout.normals @ UP)
    agree = (heights < np.sin(LINED_UP)) | (heights > np.cos(LINED_UP))
    if len(layout) < 3 or 2 * agree.sum() > len(layout):
        return UP
    cosines = normals @ normals.T
    spans = np.where(cosines < -np.cos(LINED_UP), layout.offsets[:, None] + layout.offsets, np.inf)
    if spans.min() < TALLEST:
        pair = np.unravel_index(spans.argmin(), spans.shape)
        floor = min(pair, key=lambda wall: layout.offsets[wall])  # microphones stand low
    else:  # the nearest of the surfaces that most others stand square on
        floor = np.lexsort((layout.offsets, -np.sum(np.abs(cosines) < np.sin(LINED_UP), axis=1)))[0]
    up = -normals[floor]
    return np.asarray(-up if up @ UP < -LYING else up)


def likelier_axis(room: Room) -> str | None:
    """The axis, x or y, along which a room has a usual height, if along z it has none.

    A box on its side has level and upright walls too, so only its proportions can tell.
    """

    def reaches(axis: Floats) -> list[float]:
        """From the array to the outermost wall on each side that has one."""
        ends = [
            [w.offset - w.normal @ centre for w in room.walls if w.normal @ way > np.cos(LINED_UP)]
            for way in (axis, -axis)
        ]
        return [max(end) for end in ends if end]

    centre = room.microphones.mean(axis=0)
    *level, upright = map(reaches, np.eye(3))
    widths = [sum(own) if len(own) == 2 else np.nan for own in level]
    height = sum(upright) + STANDING * (len(upright) == 1)
    for name, width in (("y", widths[1]), ("x", widths[0])):
        is_usual = USUAL_HEIGHTS[0] < width < USUAL_HEIGHTS[1]
        if is_usual and height > max(USUAL_HEIGHTS[1], TOO_TALL * width):
            return name
    return None


def name_walls(layout: Layout, up: Floats, asserted: Booleans) -> dict[int, str]:
    """Each asserted wall's name, in the order of listing: floor, ceiling, then anticlockwise."""
    heights, level = layout.normals @ up, layout.normals @ tangents(up).T
    # Starting just short of the x axis keeps a wall on that axis first, whatever its rounding.
    turns = np.round((np.arctan2(level[:, 1], level[:, 0]) + 0.2) % (2 * np.pi), 1)
    around = np.lexsort((layout.offsets, turns))
    names: dict[int, str] = {}
    for kind, members in (
        ("floor", heights < -LYING),
        ("ceiling", heights > LYING),
        ("wall", np.abs(heights) <= LYING),
    ):
        walls = around[(members & asserted)[around]].tolist()
        is_numbered = kind == "wall" or len(walls) > 1
        names |= {wall: f"{kind} {n}" if is_numbered else kind for n, wall in enumerate(walls, 1)}
    return names


def named_as_planned(names: dict[int, str], plan: KnownWalls, layout: Layout) -> dict[int, str]:
    """The walls of a plan under its names and in its order. One that was moved keeps its name."""
    known = plan.identify(layout)
    for lost in plan.missing(layout):
        moved = [wall for wall in layout.rivals(plan.layout.normals[lost]) if known[wall] < 0]
        known[moved[:1]] = lost
    planned = sorted((wall for wall in names if known[wall] >= 0), key=lambda wall: known[wall])
    named = {wall: plan.names[known[wall]] for wall in planned}
    for wall in (wall for wall in names if known[wall] < 0):
        named[wall] = numbered("added wall", [*plan.names, *named.values()])
    return named
