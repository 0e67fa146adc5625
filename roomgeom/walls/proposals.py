"""Propose planes that may be walls. The search decides which of them are.

Two kinds of proposal feed it. Sorted echoes give planes at any angle, where single peaks can be
trusted. Scans along the directions that buildings favour pool the evidence of every source and
microphone, and find walls whose echoes are too faint to sort.
"""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.geometry.planes import bisector, mirror, offsets_for_range
from roomgeom.walls.fit import Fit
from roomgeom.walls.model import Model
from roomgeom.walls.screening import NEAREST_SOURCE, SCANNED_CHANNELS, Screen, make_screen
from roomgeom.walls.sorting import Images, sort_echoes
from roomgeom.walls.structure import aligned_directions, fits_a_box, nearness

FINEST_SCAN = 0.004  # m: the tolerance of a scan along a known direction, at best
# A scan through all upright planes costs lever x channels / tolerance². Its tolerance widens to
# keep that within this figure, up to so many metres.
CIRCLE_WORK, CIRCLE_SCAN = 320_000, 0.02
SWINGS = 15  # finer turns within a step of that scan: a room is a longer lever than an array
CIRCLE_PLANES = 40  # kept from such a scan
FARTHEST_WALL, BEHIND_WALL = 12.0, 2.0  # m, for scans; sorted echoes reach further
HALL_REACH = 1.5  # in a hall, scans go this many times the widest gap between opposite walls
SUMMITS_IN_CIRCLE, SUMMITS_ON_AXIS = 3, 30  # for each normal, whose later echoes are looked up
FOLDED_ANGLE = 0.02  # radians: how well the direction of a sorted image is known
# Two planes are the same proposal within this distance and angle.
SAME_OFFSET, SAME_ANGLE = 0.08, np.radians(4.0)


@dataclass(frozen=True, eq=False)
class Pool:
    """The proposals that are slow to make, and so serve for several rounds."""

    images: list[Images]
    planes: Floats  # (n, 4): normal and offset


def tolerance(fit: Fit) -> float:
    """How far from its prediction an echo of a new wall may lie, in metres."""
    at = fit.model.columns
    unsure = np.median(np.diag(fit.covariance)[at.microphones : at.delays])
    return float(np.sqrt(fit.noise.timing[1] ** 2 + unsure))


def sort_all(fit: Fit) -> list[Images]:
    """The image sources among each source's unexplained echoes."""
    return [
        sort_echoes(fit.problem.peaks, fit.model, source, tolerance(fit), fit.explained)
        for source in range(len(fit.model.sources))
    ]


def gather(fit: Fit, images: list[Images] | None = None) -> Pool:
    """Sort the unexplained echoes, unless `images` are given, and scan all upright planes."""
    images = sort_all(fit) if images is None else images
    # In a box with exact timing, sorting and the scans along its axes miss nothing.
    if fit.noise.is_exact and fits_a_box(fit.model.layout.normals):
        return Pool(images, np.empty((0, 4)))
    return Pool(images, _upright_planes(fit))


def _upright_planes(fit: Fit) -> Floats:
    """Scan by first echoes, then swing each find until its echoes with known walls agree too.

    First echoes fix an image's distance from the array well, and its direction poorly.
    """
    model = fit.model
    lever = np.std(model.sources, axis=0).max() + np.std(model.microphones, axis=0).max()
    affordable = np.sqrt(lever * min(model.delays.size, SCANNED_CHANNELS) / CIRCLE_WORK)
    sigma = max(tolerance(fit), FINEST_SCAN, min(affordable, CIRCLE_SCAN))
    screen = make_screen(fit, sigma, _reach(model))
    turns = np.linspace(0, 2 * np.pi, max(int(np.pi * lever / sigma), 90), endpoint=False)
    planes = _scan(screen, _headings(turns), sigma, SUMMITS_IN_CIRCLE)
    source = model.sources.mean(axis=0)
    distances = np.linalg.norm(mirror(source, planes[:, :3], planes[:, 3]), axis=1)
    swings = turns[1] * (np.arange(SWINGS) - SWINGS // 2) / SWINGS
    normals = _headings(np.arctan2(planes[:, 1], planes[:, 0])[:, None] + swings)
    offsets = offsets_for_range(normals, source, distances[:, None])
    planes = np.dstack([normals, offsets]).reshape(-1, 4)
    return _distinct(planes, screen.evidence(planes, with_walls=True), CIRCLE_PLANES)


def _headings(turns: Floats) -> Floats:
    return np.stack([np.cos(turns), np.sin(turns), np.zeros_like(turns)], axis=-1)


def propose(fit: Fit, pool: Pool, count: int) -> Floats:
    """The (count, 4) most promising planes, as normal and offset, roughly best first."""
    model, sigma = fit.model, max(tolerance(fit), FINEST_SCAN)
    screen = make_screen(fit, sigma, _reach(model))
    planes = [
        pool.planes,
        _scan(screen, aligned_directions(model.layout.normals), sigma, SUMMITS_ON_AXIS),
    ]
    for images in pool.images:
        points = images.placed(fit.problem.peaks, model)
        source = model.sources[images.source]
        # The known walls explain some by more bounces than are modelled.
        points = points[~_fold_onto(model, source, points)]
        # An image of second order, mirrored back through one of its walls, reveals the other.
        unfolded = mirror(points[:, None], model.layout.normals, model.layout.offsets)
        points = np.vstack([points, unfolded.reshape(-1, 3)])
        points = points[np.linalg.norm(points - source, axis=1) > 2 * NEAREST_SOURCE]
        planes.append(np.column_stack(bisector(source, points)))
    candidates = np.vstack(planes)
    evidence = screen.evidence(candidates, with_walls=True)
    for wall in model.layout.planes[~model.layout.jutting]:  # its sidelobes would crowd the list
        evidence[_alike(candidates, wall, 0.5)] = 0
    # A hall's far wall would be lost among near planes that have much less to show.
    loudest = _distinct(candidates, evidence / nearness(candidates[:, 3]), 1)
    best = np.vstack(
        [loudest[loudest[:, 3] > FARTHEST_WALL], _distinct(candidates, evidence, 2 * count)]
    )
    return best[~are_echoes_of(model, best)][:count]


def are_echoes_of(model: Model, planes: Floats) -> Booleans:
    """Which planes mirror the first source to where the walls put it by several bounces."""
    source = model.sources[0]
    echoes = _fold_onto(model, source, mirror(source, planes[:, :3], planes[:, 3]))
    # A wall's own plane, beyond the end of its face, is new.
    for wall in model.layout.planes[model.layout.jutting]:
        echoes &= ~_alike(planes, wall)
    return echoes


def _fold_onto(model: Model, source: Floats, images: Floats) -> Booleans:
    astray = np.linalg.norm(model.layout.fold(np.zeros(3), images) - source, axis=1)
    return np.asarray(astray < FOLDED_ANGLE * np.linalg.norm(images, axis=1))


def _alike(planes: Floats, plane: Floats, strictness: float = 1.0) -> Booleans:
    near = np.abs(planes[:, 3] - plane[3]) < strictness * SAME_OFFSET
    return np.asarray(near & (planes[:, :3] @ plane[:3] > np.cos(strictness * SAME_ANGLE)))


def _reach(model: Model) -> float:
    normals, offsets = model.layout.normals, model.layout.offsets
    gaps = (offsets[:, None] + offsets)[normals @ normals.T < -np.cos(SAME_ANGLE)]
    return max(FARTHEST_WALL, HALL_REACH * float(gaps.max(initial=0)))


def _scan(screen: Screen, normals: Floats, sigma: float, count: int) -> Floats:
    """Along each normal, the `count` planes whose own echoes have the most evidence."""
    layout, reach, found = screen.fit.model.layout, _reach(screen.fit.model), []
    for normal in normals:
        # Little is heard from far behind a wall, unless that wall is the side of an alcove.
        ahead = layout.offsets[(layout.normals @ normal > np.cos(SAME_ANGLE)) & ~layout.jutting]
        offsets = np.arange(0, min([reach, *(np.abs(ahead) + BEHIND_WALL)]), sigma / 2)
        planes = np.empty((len(offsets), 4))
        planes[:, :3], planes[:, 3] = normal, offsets
        evidence = screen.evidence(planes, with_walls=False)
        middle = evidence[1:-1]
        summits = np.flatnonzero((middle >= evidence[:-2]) & (middle > evidence[2:])) + 1
        found.append(planes[summits[np.argsort(-evidence[summits])[:count]]])
    return np.vstack(found)


def _distinct(planes: Floats, evidence: Floats, count: int) -> Floats:
    evidence = np.nan_to_num(evidence, nan=-1.0)
    kept: list[Floats] = []
    while len(kept) < count and evidence.max(initial=0) > 0:
        best = planes[evidence.argmax()]
        kept.append(best)
        evidence[_alike(planes, best)] = 0
    return np.array(kept).reshape(-1, 4)
