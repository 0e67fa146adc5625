"""Recover a layout, which knows what juts into the room, from walls as a file states them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from roomgeom.arrays import Floats, Integers, unit
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.polyhedron import Polyhedron, area_vector, face_area, outline

SAME_EDGE = 0.05  # m: outlines that were typed meet no better than this
SHORTEST_EDGE = 1e-3  # m: a shorter one is a corner that was given twice
FLAT_ANGLE = np.radians(2.0)  # two walls that bend by less are one plane, and form no corner
SHAPES_KEPT = 4  # after each corner: the one that uncovers most may leave no way to the rest
IDLE_CORNERS = 1  # in a row that uncover nothing: the stem of a T appears only with its second


def layout_from_outlines(planes: Floats, outlines: Sequence[Floats]) -> Layout:
    """Walls that meet at an edge which points into the room bound the same solid.

    `planes` is (walls, 4), each normal and then its offset. An outline may run either way round.
    """
    solids, near = np.arange(len(planes)), edge_tolerance(outlines)
    for first, second in combinations(range(len(planes)), 2):
        if _bends_behind(outlines[second], outlines[first], planes[first, :3], near):
            solids = np.array(_merged(solids, first, second))
    return Layout(planes[:, :3], planes[:, 3], solids)


def edge_tolerance(outlines: Sequence[Floats]) -> float:
    """Metres within which two edges are one. Outlines that show a small step are more exact."""
    edges = [np.linalg.norm(face - np.roll(face, 1, axis=0), axis=1) for face in outlines]
    lengths = np.concatenate([[np.inf], *edges])
    return min(SAME_EDGE, float(lengths[lengths > SHORTEST_EDGE].min()) / 3)


def layout_from_planes(planes: Floats, inside: Floats) -> Layout:
    """The convex room of these planes, unless some would be hidden behind others.

    Then the planes in front are joined into jutting corners, for as long as that uncovers a
    wall and opens no side. Of equally good shapes, the largest that holds `inside` is taken.
    """
    reach = 2 * np.abs(planes[:, :3] @ inside - planes[:, 3]).max()

    def flaws(layout: Layout) -> tuple[int, int, bool, float]:
        shell = shell_within(layout, inside, reach)
        hidden = sum(len(face) == 0 for face in shell.faces)
        area = sum(face_area(face) for face in shell.faces)
        return len(shell.lids), hidden, bool(layout.depth(inside[None])[0] > SAME_EDGE), -area

    best = Layout(planes[:, :3], planes[:, 3], np.arange(len(planes)))
    has_rival = [wall for wall in range(len(best)) if len(best.rivals(planes[wall, :3])) > 1]
    corners = [
        (wall, other)
        for wall, other in combinations(has_rival, 2)
        if abs(planes[wall, :3] @ planes[other, :3]) < np.cos(FLAT_ANGLE)
    ]
    least, kept, idle = flaws(best), [best], 0
    while corners and least[1] and idle <= IDLE_CORNERS:
        merged = {_merged(layout.solids, *corner) for layout in kept for corner in corners}
        trials = [replace(best, solids=np.array(solids)) for solids in sorted(merged)]
        ranked = sorted((flaws(trial), index) for index, trial in enumerate(trials))
        kept, idle = [trials[index] for _, index in ranked[:SHAPES_KEPT]], idle + 1
        if ranked[0][0][:2] < least[:2]:
            least, best, idle = ranked[0][0], kept[0], 0
    return best


def shell_within(layout: Layout, centre: Floats, reach: float) -> Polyhedron:
    """The faces of a layout, with lids on the sides that are still open `reach` from `centre`."""
    known = centre + reach * np.vstack([np.eye(3), -np.eye(3)])
    return outline(layout, known, np.eye(3), np.zeros(len(layout), bool))


def _merged(solids: Integers, wall: int, other: int) -> tuple[int, ...]:
    """The labels after the solids of two walls have become one, which takes the lower label."""
    pair = solids[[wall, other]]
    return tuple(np.where(np.isin(solids, pair), pair.min(), solids).tolist())


def _bends_behind(polygon: Floats, neighbour: Floats, normal: Floats, near: float) -> bool:
    """Whether `polygon` leaves an edge of `neighbour` on the side that `normal` points to."""
    for start, end in zip(polygon, np.roll(polygon, -1, axis=0), strict=True):
        length = np.linalg.norm(end - start)
        if length < near:
            continue
        along = (end - start) / length
        places = (neighbour - start) @ along
        on_line = np.linalg.norm(neighbour - start - np.outer(places, along), axis=1) < near
        places = np.clip(places, 0, length)
        overlaps = np.abs(places - np.roll(places, 1))[on_line & np.roll(on_line, 1)]
        if overlaps.max(initial=0) > near:
            inwards = np.cross(unit(area_vector(polygon)), along)
            return bool(inwards @ normal > np.sin(FLAT_ANGLE))
    return False
