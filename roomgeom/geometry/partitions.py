"""Planes within the masonry, which keep one wing's end wall from cutting through another wing."""

from collections.abc import Sequence

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.solids import edge_tolerance

PARTITION = "the partition between two wings"  # its name in a message


def with_partitions(layout: Layout, outlines: Sequence[Floats]) -> Layout:
    """The layout of faces with these outlines, followed by the partitions that it needs.

    The solid behind the end of a U's shorter arm would hold a part of the longer arm. A partition
    midway between the arms bounds that solid too. It faces no part of the room, so it has no echo.
    """
    if not layout.jutting.any():
        return layout
    walls, near = layout, edge_tolerance(outlines)
    for solid in sorted(set(walls.solids)):
        own = np.flatnonzero(walls.solids == solid)
        corners = np.vstack([outlines[wall] for wall in own.tolist()])
        # A partition is parallel to a wall that the whole solid stands behind.
        gaps = (corners @ walls.normals.T - walls.offsets).min(axis=0)
        behind = np.flatnonzero((gaps > near) & (walls.solids != solid))
        planes = np.column_stack([walls.normals, walls.offsets + gaps / 2])[behind]
        held = _held_points(walls, own, outlines, near)
        while len(held) and len(planes):
            is_freed = held @ planes[:, :3].T < planes[:, 3]
            best = is_freed.sum(axis=0).argmax()
            if not is_freed[:, best].any():
                break
            layout = layout.with_wall(planes[best], joining=own[0])
            held = held[~is_freed[:, best]]
    return layout


def _held_points(layout: Layout, own: Integers, outlines: Sequence[Floats], near: float) -> Floats:
    """Points of other faces that lie in the solid of the walls `own`, or level with its face."""

    def depths(points: Floats) -> Floats:
        return np.asarray((points @ layout.normals[own].T - layout.offsets[own]).min(axis=1))

    others = [face for wall, face in enumerate(outlines) if wall not in own]
    # Where faces meet, a corner touches the solid. So it counts only if it is well inside.
    corners = np.vstack(others)
    level = [face for face in others if depths(face).min() > -near]
    return np.vstack([corners[depths(corners) > near], *level])
