"""The models that are one step away from the current one, given some proposed planes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats, Integers, norms, unit
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.planes import mirror, offsets_for_range
from roomgeom.sorting.multilateration import array_radius
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.model import Model
from roomgeom.walls.prior import structure

MOUNTED = 0.08  # m: a microphone on a wall may seem to lie this far behind it
MOUNTED_SHARE = 0.03  # of the array's radius: so much further, since a wide one is taped roughly
# Two walls within this angle and distance of each other are one uneven wall, fitted twice.
DOUBLE_ANGLE, DOUBLE_OFFSET = np.radians(6.0), 0.1
NARROWEST_CORNER = 0.5  # m: of a corner, and of the wing beside it
RANGE_STEPS = np.array([-0.24, -0.12, 0.12, 0.24])  # m further from the array, for rival sources
EDGE_STEP = 0.6  # m between the places at which a wall is ended, where no second face echoes


@dataclass(frozen=True, eq=False)
class Move:
    """A model whose last few walls are new."""

    model: Model
    new_walls: int


def is_allowed(model: Model, shape: str) -> bool:
    """Whether a layout has the shape asked for, no wall twice, and room for all that is in it."""
    layout = model.layout
    if shape == "box" and (layout.jutting.any() or not structure.fits_a_box(layout.normals)):
        return False
    parallel = layout.normals @ layout.normals.T > np.cos(DOUBLE_ANGLE)
    if parallel[np.ix_(~layout.jutting, ~layout.jutting)].sum() > np.sum(~layout.jutting):
        return False
    allowance = MOUNTED + MOUNTED_SHARE * array_radius(model.microphones)
    return bool(layout.depth(model.occupied).max() < allowance)


def with_wall_at(model: Model, wall: int, plane: Floats) -> Model:
    """The model in which a plane takes the place of a wall, and comes last."""
    return replace(model, layout=model.layout.with_wall(plane, joining=wall).without(wall))


def other_latencies(model: Model) -> Iterator[Model]:
    """The same first echoes, from sources that are nearer and later, or further and sooner.

    A fit holds on to the later echoes that it has matched, and does not slide that far itself.
    """
    layout, distances = model.layout, norms(model.sources)[:, None] + 1e-9
    ranges = norms(mirror(model.sources.mean(axis=0), layout.normals, layout.offsets))
    for step in RANGE_STEPS[-distances.min() / 2 < RANGE_STEPS]:
        sources = model.sources * (1 + step / distances)
        offsets = offsets_for_range(layout.normals, sources.mean(axis=0), ranges + step)
        yield replace(
            model, layout=replace(layout, offsets=offsets), sources=sources,
            departures=model.departures - model.slowness * step,
        )  # fmt: skip


def plain_moves(model: Model, planes: Floats) -> Iterator[Move]:
    """Add each plane, alone or in place of a wall that faces the same way."""
    for plane in planes:
        yield Move(replace(model, layout=model.layout.with_wall(plane)), 1)
        for rival in model.layout.rivals(plane[:3]):
            yield Move(with_wall_at(model, rival, plane), 1)


def corner_moves(fit: Fit, plane: Floats, faces: Callable[[Floats], Floats]) -> Iterator[Move]:
    """Make room for an upright plane that a convex room cannot hold, with a corner that juts in.

    If the plane lies behind a wall, that wall must end somewhere. Otherwise the plane itself may.
    `faces` gives the offsets along a normal at which a face seems to echo.
    """
    model, layout = fit.model, fit.model.layout
    added = layout.with_wall(plane)
    yield from _with_sources_mirrored(model, added, plane)
    nearer = [w for w in layout.rivals(plane[:3]) if layout.offsets[w] < plane[3] - DOUBLE_OFFSET]
    plain = [wall for wall in nearer if not layout.jutting[wall]]
    wall = plain[0] if plain else len(layout)
    if nearer and not plain:
        yield Move(replace(model, layout=added), 1)
    behind = model.occupied[model.occupied @ added.normals[wall] > added.offsets[wall] + MOUNTED]
    along = unit(np.cross(added.normals[wall], structure.UP))
    for normal in (along, -along):
        beyond = [w for w in layout.rivals(normal) if not layout.jutting[w]]
        # The corner leaves room for all that stands behind the wall, and has some width itself.
        least = np.max(behind @ normal, initial=(fit.visited @ normal).min() + NARROWEST_CORNER)
        most = min(layout.offsets[beyond], default=(fit.visited @ normal).max()) - NARROWEST_CORNER
        for offset in np.r_[faces(normal), np.arange(least + EDGE_STEP / 2, most, EDGE_STEP)]:
            if least < offset < most:
                cornered = added.with_wall(np.r_[normal, offset], joining=wall)
                yield Move(replace(model, layout=cornered.without(_superseded(cornered, wall))), 2)
        if beyond and len(behind):  # what was taken for a whole wall may be the corner's other face
            yield Move(replace(model, layout=added.joined(beyond[0], wall)), 1)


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
        yield Move(replace(model, layout=layout, sources=sources), 1)
