"""Propose planes that may be walls. The search decides which of them are.

Two kinds of proposal feed it. Sorted echoes give planes at any angle, where single peaks can be
trusted. Scans along the directions that buildings favour pool the evidence of every source and
microphone, and find walls whose echoes are too faint to sort.
"""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.compiled import kernel
from roomgeom.geometry.planes import bisector, mirror, tangents
from roomgeom.inference.fit import Fit
from roomgeom.inference.model import Model
from roomgeom.inference.multilateration import spread_out
from roomgeom.inference.peaks import Curves, tabulate
from roomgeom.inference.sorting import Images, sort_echoes
from roomgeom.inference.structure import UP, aligned_directions, nearness

SCANNED_CHANNELS = 64  # more would add time, and little evidence
FINEST_SCAN = 0.004  # m: the tolerance of a scan along a known direction, at best
CIRCLE_SCAN = 0.02  # m: that of a scan through all upright planes, at best
CIRCLE_PLANES = 40  # kept from such a scan
FARTHEST_WALL, BEHIND_WALL = 12.0, 2.0  # m, for scans; sorted echoes reach further
HALL_REACH = 1.5  # in a hall, scans go this many times the widest gap between opposite walls
SUMMITS_IN_CIRCLE, SUMMITS_ON_AXIS = 3, 30  # for each normal, whose later echoes are looked up
# For a rough plane's echoes of first and second order: the probability that each leaves a peak,
# and how much worse than the scan's tolerance it is predicted.
DETECTION, WIDENING = (0.6, 0.3), (1.0, 2.0)
FOLDED_ANGLE = 0.02  # radians: how well the direction of a sorted image is known
SILENT_IMAGE = 1.0  # nats: the most that an image costs by being hidden or too faint
NEAREST_SOURCE = 0.1  # m: nearer the source than this, a plane is the loudspeaker's own ringing
# Two planes are the same proposal within this distance and angle.
SAME_OFFSET, SAME_ANGLE = 0.08, np.radians(4.0)


@dataclass(frozen=True, eq=False)
class Pool:
    """The proposals that are slow to make, and so serve for several rounds."""

    images: list[Images]
    planes: Floats  # (n, 4): normal and offset


@dataclass(frozen=True, eq=False)
class _Screen:
    """What is needed to guess quickly at the evidence for very many planes."""

    fit: Fit
    sources: Integers
    microphones: Integers
    shares: Floats  # of each channel, as a witness
    origins: Floats  # of each channel: what to add to a path's length to look it up
    first_order: Curves
    second_order: Curves

    def evidence(self, planes: Floats, *, with_walls: bool) -> Floats:
        """Sum each plane's own echoes and, `with_walls`, those it makes with the known walls."""
        model = self.fit.model
        walls = model.layout.planes[: None if with_walls else 0]
        return nearness(planes[:, 3]) * _screen(
            np.ascontiguousarray(planes), walls, model.sources[self.sources],
            model.microphones[self.microphones],
            self.shares, self.origins,
            self.first_order.values, model.slowness / self.first_order.step,
            self.second_order.values, model.slowness / self.second_order.step,
        )  # fmt: skip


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
    model, sigma = fit.model, max(tolerance(fit), CIRCLE_SCAN)
    images = sort_all(fit) if images is None else images
    if fit.noise.is_exact:  # then sorting misses nothing that pooling would find
        return Pool(images, np.empty((0, 4)))
    screen = _prepare(fit, sigma)
    lever = np.std(model.sources, axis=0).max() + np.std(model.microphones, axis=0).max()
    turns = np.linspace(0, 2 * np.pi, max(int(np.pi * lever / sigma), 90), endpoint=False)
    normals = np.c_[np.cos(turns), np.sin(turns)] @ tangents(UP)
    planes = _scan(screen, normals, sigma, SUMMITS_IN_CIRCLE)
    return Pool(images, _distinct(planes, screen.evidence(planes, with_walls=True), CIRCLE_PLANES))


def propose(fit: Fit, pool: Pool, count: int) -> Floats:
    """The (count, 4) most promising planes, as normal and offset, roughly best first."""
    model, sigma = fit.model, max(tolerance(fit), FINEST_SCAN)
    screen = _prepare(fit, sigma)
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


def _prepare(fit: Fit, sigma: float) -> _Screen:
    model, peaks = fit.model, fit.problem.peaks
    sources = spread_out(model.sources, int(np.sqrt(SCANNED_CHANNELS)))
    microphones = spread_out(model.microphones, SCANNED_CHANNELS // len(sources))
    channels = (sources[:, None] * len(model.microphones) + microphones).ravel()
    first, second = (
        tabulate(
            peaks, channels, fit.explained,
            sigma=widening * sigma, detection=detection,
            longest=3 * _reach(model),
        )
        for detection, widening in zip(DETECTION, WIDENING, strict=True)
    )  # fmt: skip
    shares = np.outer(fit.noise.source_shares, fit.noise.microphone_shares).ravel()[channels]
    origins = (model.zeros.ravel()[channels] - first.first) / model.slowness
    return _Screen(fit, sources, microphones, shares, origins, first, second)


def _scan(screen: _Screen, normals: Floats, sigma: float, count: int) -> Floats:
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


@kernel
def _mirrored(
    planes: Floats, row: int, x: float, y: float, z: float
) -> tuple[float, float, float, float]:
    """A point's image in a plane, and its clearance in front of it."""
    a, b, c = planes[row, 0], planes[row, 1], planes[row, 2]
    clearance = planes[row, 3] - a * x - b * y - c * z
    return x + 2 * clearance * a, y + 2 * clearance * b, z + 2 * clearance * c, clearance


@kernel
def _heard(
    x: float, y: float, z: float, microphones: Floats, first_channel: int, shares: Floats,
    origins: Floats, curves: np.ndarray, steps_per_metre: float,
) -> float:  # fmt: skip
    """The evidence for one image source, over all microphones."""
    total, last = 0.0, curves.shape[1] - 1
    for m in range(len(microphones)):
        squared = (x - microphones[m, 0]) ** 2 + (y - microphones[m, 1]) ** 2
        distance = np.sqrt(squared + (z - microphones[m, 2]) ** 2)
        channel = first_channel + m
        step = int((origins[channel] + distance) * steps_per_metre + 0.5)
        total += shares[channel] * curves[channel, min(max(step, 0), last)]
    return max(total, -SILENT_IMAGE)


@kernel
def _screen(
    planes: Floats, walls: Floats, sources: Floats, microphones: Floats, shares: Floats,
    origins: Floats, first: np.ndarray, first_rate: float, second: np.ndarray, second_rate: float,
) -> Floats:  # fmt: skip
    """Visibility is ignored. Of the two orders in which adjacent walls can be met, half counts."""
    evidence = np.zeros(len(planes))
    for s in range(len(sources)):
        sx, sy, sz, channel = sources[s, 0], sources[s, 1], sources[s, 2], s * len(microphones)
        for plane in range(len(planes)):
            x, y, z, clearance = _mirrored(planes, plane, sx, sy, sz)
            if clearance < NEAREST_SOURCE:
                continue
            total = _heard(x, y, z, microphones, channel, shares, origins, first, first_rate)
            for wall in range(len(walls)):
                cosine = 0.0
                for axis in range(3):
                    cosine += planes[plane, axis] * walls[wall, axis]
                wx, wy, wz, ahead = _mirrored(walls, wall, sx, sy, sz)
                if cosine > 0.7 or ahead < 0:
                    continue
                square = abs(cosine) < 0.003  # then both orders give the same image
                for turn in range(1 if square else 2):
                    if turn:
                        a, b, c, _ = _mirrored(planes, plane, wx, wy, wz)
                    else:
                        a, b, c, _ = _mirrored(walls, wall, x, y, z)
                    share = 1.0 if square or cosine < -0.7 else 0.5
                    total += share * _heard(
                        a, b, c, microphones, channel, shares, origins, second, second_rate
                    )
            evidence[plane] += total
    return evidence
