"""The models that are one step away from the current one, given some proposed planes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.planes import bounce_points, mirror
from roomgeom.walls import structure
from roomgeom.walls.fit import Fit
from roomgeom.walls.model import Model

MOUNTED = 0.08  # m: a microphone on a wall may seem to lie this far behind it
# Two walls within this angle and distance of each other are one uneven wall, fitted twice.
DOUBLE_ANGLE, DOUBLE_OFFSET = np.radians(6.0), 0.1
CORNER_PLANES = 5  # the best proposals that may call for a corner
CORNER_ANGLE = np.cos(np.radians(45.0))  # the two faces of a corner differ by more than this
CORNER_CLEARANCE = 0.3  # m from what must stay in the room, for a face that is only inferred


@dataclass(frozen=True, eq=False)
class Move:
    """A model whose last few walls are new, and the offset of the plane that prompted it."""

    model: Model
    new_walls: int
    offset: float


def is_allowed(model: Model, shape: str) -> bool:
    """Whether a layout has the shape asked for, no wall twice, and room for all that is in it."""
    layout = model.layout
    if shape == "box" and (layout.jutting.any() or not structure.fits_a_box(layout.normals)):
        return False
    if any(len(doubles(layout, plane)) > 1 for plane in layout.planes[~layout.jutting]):
        return False
    return bool(layout.depth(model.occupied).max() < MOUNTED)


def doubles(layout: Layout, plane: Floats) -> Integers:
    """The walls that nearly lie in a plane. Faces of corners may do so, and do not count."""
    near = np.abs(layout.offsets - plane[3]) < DOUBLE_OFFSET
    parallel = layout.normals @ plane[:3] > np.cos(DOUBLE_ANGLE)
    return np.flatnonzero(near & parallel & ~layout.jutting)


def plain_moves(fit: Fit, planes: Floats) -> Iterator[Move]:
    """Add each plane, alone or in place of a wall that faces the same way."""
    layout = fit.model.layout
    for plane in planes:
        yield Move(replace(fit.model, layout=layout.with_wall(plane)), 1, plane[3])
        for rival in layout.rivals(plane[:3]):
            swapped = layout.with_wall(plane, joining=rival).without(rival)
            yield Move(replace(fit.model, layout=swapped), 1, plane[3])


def corner_moves(fit: Fit, planes: Floats) -> Iterator[Move]:
    """Make room for planes that a convex room cannot hold, with a corner that juts into it.

    Either a source or a known bounce lies behind a plane, so it must end somewhere. Or its own
    echoes bounce behind a known wall, so that wall must.
    """
    model, layout, match = fit.model, fit.model.layout, fit.match
    heard = match.paths.points[match.confident & (match.paths.orders == 1), 1]
    known = np.vstack([model.occupied, heard])
    for index, plane in enumerate(planes[:CORNER_PLANES]):
        added, others = layout.with_wall(plane), np.delete(planes, index, axis=0)
        yield from _with_sources_mirrored(model, added, plane)
        behind = known[known @ plane[:3] - plane[3] > MOUNTED]
        ends = [(len(layout), behind)] if len(behind) else []
        facing = model.sources[model.sources @ plane[:3] < plane[3]]
        bounces = bounce_points(facing, np.zeros(3), plane[:3], plane[3])
        buried = bounces @ layout.normals.T - layout.offsets > MOUNTED
        ends += [(int(w), bounces[buried[:, w]]) for w in np.flatnonzero(buried.any(axis=0))]
        for wall, free in ends:
            for cornered in _corners(added, wall, free, others):
                kept = cornered.without(_superseded(cornered, wall))
                yield Move(replace(model, layout=kept), len(cornered) - len(layout), plane[3])


def _superseded(layout: Layout, wall: int) -> Integers:
    """The faces of other corners that point the same way as this wall's, and share a plane."""
    own = layout.solids == layout.solids[wall]
    parallel = layout.normals @ layout.normals[own].T > np.cos(DOUBLE_ANGLE)
    shared = parallel & (np.abs(layout.offsets[:, None] - layout.offsets[own]) < DOUBLE_OFFSET)
    solids = np.setdiff1d(layout.solids[shared.any(axis=1)], layout.solids[~parallel.any(axis=1)])
    return np.flatnonzero(np.isin(layout.solids, solids) & layout.jutting & ~own)


def _with_sources_mirrored(model: Model, layout: Layout, plane: Floats) -> Iterator[Move]:
    """A source round a corner is first heard off a wall, and so was located behind that wall."""
    behind = model.sources @ plane[:3] > plane[3]
    if behind.any():
        mirrored = mirror(model.sources, plane[:3], plane[3])
        sources = np.where(behind[:, None], mirrored, model.sources)
        yield Move(replace(model, layout=layout, sources=sources), 1, plane[3])


def _corners(layout: Layout, wall: int, free: Floats, proposed: Floats) -> Iterator[Layout]:
    """Ways to end a wall at a second face, so that the `free` points behind it are in the room."""

    def can_end_it(planes: Floats) -> np.ndarray:
        clear = np.all(free @ planes[:, :3].T < planes[:, 3], axis=0)
        return np.flatnonzero(clear & (np.abs(planes[:, :3] @ layout.normals[wall]) < CORNER_ANGLE))

    directions = structure.aligned_directions(layout.normals[[wall]])  # level or upright
    inferred = np.c_[directions, (free @ directions.T).max(axis=0) + CORNER_CLEARANCE]
    for partner in can_end_it(layout.planes):
        if layout.jutting[partner]:  # as in a T, whose two corners share a plane
            yield layout.with_wall(layout.planes[partner], joining=wall)
        else:
            yield layout.joined(partner, wall)
    for planes in (proposed, inferred):
        yield from (layout.with_wall(planes[k], joining=wall) for k in can_end_it(planes))
