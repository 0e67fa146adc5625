"""Which way is up, and what people would call each wall."""

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.planes import tangents, unit
from roomgeom.walls.score.structure import UP

LINED_UP = np.radians(4.0)  # a wall this near to level or upright confirms the frame's z
TALLEST = 5.0  # m: opposite surfaces further apart are more likely walls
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


def room_axes(layout: Layout, up: Floats) -> Floats:
    """Two level directions, the first square to the best-aligned wall, and `up`, as rows."""
    level = layout.normals - np.outer(layout.normals @ up, up)
    standing = unit(level[np.abs(layout.normals @ up) < LYING])
    if not len(standing):
        return np.vstack([tangents(up), up])
    agreement = np.cos(4 * np.arccos(np.clip(standing @ standing.T, -1, 1))).sum(axis=1)
    first = standing[agreement.argmax()]
    return np.array([first, np.cross(up, first), up])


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
        numbered = kind == "wall" or len(walls) > 1
        names |= {wall: f"{kind} {n}" if numbered else kind for n, wall in enumerate(walls, 1)}
    return names
