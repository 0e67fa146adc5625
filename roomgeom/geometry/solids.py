"""Recover a layout, which knows what juts into the room, from walls as a file states them."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.planes import unit
from roomgeom.geometry.polyhedron import area_vector, outline

SAME_EDGE = 0.05  # m: outlines that were typed meet no better than this
FLAT_ANGLE = np.radians(2.0)  # two walls that bend by less are one plane, and form no corner


def layout_from_outlines(planes: Floats, outlines: Sequence[Floats]) -> Layout:
    """Walls that meet at an edge which points into the room bound the same solid.

    `planes` is (walls, 4), each normal and then its offset. An outline may run either way round.
    """
    solids = np.arange(len(planes))
    for first, second in combinations(range(len(planes)), 2):
        if _bends_behind(outlines[second], outlines[first], planes[first, :3]):
            solids[solids == solids[second]] = solids[first]
    return Layout(planes[:, :3], planes[:, 3], solids)


def layout_from_planes(planes: Floats, inside: Floats) -> Layout:
    """The convex room of these planes, unless some would be hidden behind others.

    Then the planes in front are paired into jutting corners, for as long as that uncovers a
    wall and opens no side. `inside` is any point in or near the room.
    """

    def flaws(layout: Layout) -> tuple[int, int]:
        shell = outline(layout, inside[None], np.eye(3), np.zeros(len(layout), bool))
        return len(shell.lids), sum(len(face) == 0 for face in shell.faces)

    layout = Layout(planes[:, :3], planes[:, 3], np.arange(len(planes)))
    has_rival = [wall for wall in range(len(layout)) if len(layout.rivals(planes[wall, :3])) > 1]
    corners = [
        (wall, other)
        for wall, other in combinations(has_rival, 2)
        if abs(planes[wall, :3] @ planes[other, :3]) < np.cos(FLAT_ANGLE)
    ]
    while corners and (before := flaws(layout))[1]:
        trials = [layout.joined(*corner) for corner in corners]
        after = [flaws(trial) for trial in trials]
        if min(after) >= before:
            break
        layout = trials[after.index(min(after))]
    return layout


def _bends_behind(polygon: Floats, neighbour: Floats, normal: Floats) -> bool:
    """Whether `polygon` leaves an edge of `neighbour` on the side that `normal` points to."""
    for start, end in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        length = np.linalg.norm(end - start)
        if length < SAME_EDGE:
            continue
        along = (end - start) / length
        places = (neighbour - start) @ along
        on_line = np.linalg.norm(neighbour - start - np.outer(places, along), axis=1) < SAME_EDGE
        places = np.clip(places, 0, length)
        overlaps = np.abs(places - np.roll(places, 1))[on_line & np.roll(on_line, 1)]
        if overlaps.max(initial=0) > SAME_EDGE:
            inwards = np.cross(unit(area_vector(polygon)), along)
            return bool(inwards @ normal > np.sin(FLAT_ANGLE))
    return False
