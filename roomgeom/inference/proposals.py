"""Propose planes that may be walls. The search decides which of them are.

Two kinds of proposal feed it. Sorted echoes give planes at any angle, where single peaks can be
trusted. Scans along the directions that buildings favour pool the evidence of every source and
microphone, and find walls whose echoes are too faint to sort.
"""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.compiled import kernel
from roomgeom.geometry.planes import bisector, mirror, tangents, unit
from roomgeom.inference.fit import Fit
from roomgeom.inference.multilateration import spread_out
from roomgeom.inference.peaks import Curves, tabulate
from roomgeom.inference.sorting import Images, sort_echoes
from roomgeom.inference.structure import UP, nearness

SCANNED_CHANNELS = 100  # more would add time, and little evidence
FINEST_SCAN = 0.004  # m: the tolerance of a scan along a known direction, at best
CIRCLE_SCAN = 0.02  # m: that of a scan through all upright planes, at best
CIRCLE_PLANES = 40  # kept from such a scan
FARTHEST_WALL = 15.0  # m, for scans; sorted echoes reach further
# For a rough plane's echoes of first and second order: the probability that each leaves a peak,
# and how much worse than the scan's tolerance it is predicted.
DETECTION, WIDENING = (0.6, 0.3), (1.0, 2.0)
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
    first_order: Curves
    second_order: Curves

    def evidence(self, planes: Floats, *, with_walls: bool) -> Floats:
        """Sum each plane's own echoes and, `with_walls`, those it makes with the known walls."""
        model, chosen = self.fit.model, np.ix_(self.sources, self.microphones)
        noise = self.fit.noise
        walls = np.c_[model.layout.normals, model.layout.offsets][: None if with_walls else 0]
        return nearness(planes[:, 3]) * _screen(
            np.ascontiguousarray(planes), walls, model.sources[self.sources],
            model.microphones[self.microphones],
            np.outer(noise.source_shares, noise.microphone_shares)[chosen].ravel(),
            (model.zeros[chosen].ravel() - self.first_order.first) / model.slowness,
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
    screen = _prepare(fit, sigma)
    lever = np.std(model.sources, axis=0).max() + np.std(model.microphones, axis=0).max()
    turns = np.linspace(0, 2 * np.pi, max(int(2 * np.pi * lever / sigma), 90), endpoint=False)
    normals = np.c_[np.cos(turns), np.sin(turns)] @ tangents(UP)
    planes, evidence = _scan(screen, normals, sigma, with_walls=False)
    return Pool(
        sort_all(fit) if images is None else images, _distinct(planes, evidence, CIRCLE_PLANES)
    )


def propose(fit: Fit, pool: Pool, count: int) -> Floats:
    """The (count, 4) most promising planes, as normal and offset, best first."""
    model, sigma = fit.model, max(tolerance(fit), FINEST_SCAN)
    screen = _prepare(fit, sigma)
    planes = [pool.planes, _scan(screen, _axes(model.layout.normals), sigma, with_walls=True)[0]]
    for images in pool.images:
        points = images.placed(fit.problem.peaks, model)
        # An image of second order, mirrored back through one of its walls, reveals the other.
        unfolded = mirror(points[:, None], model.layout.normals, model.layout.offsets)
        points = np.vstack([points, unfolded.reshape(-1, 3)])
        source = model.sources[images.source]
        points = points[np.linalg.norm(points - source, axis=1) > 2 * NEAREST_SOURCE]
        planes.append(np.column_stack(bisector(source, points)))
    candidates = np.vstack(planes)
    return _distinct(candidates, screen.evidence(candidates, with_walls=True), count)


def _prepare(fit: Fit, sigma: float) -> _Screen:
    model, peaks = fit.model, fit.problem.peaks
    sources = spread_out(model.sources, int(np.sqrt(SCANNED_CHANNELS)))
    microphones = spread_out(model.microphones, SCANNED_CHANNELS // len(sources))
    channels = (sources[:, None] * len(model.microphones) + microphones).ravel()
    first, second = (
        tabulate(
            peaks, channels, fit.explained,
            sigma=widening * sigma, detection=detection,
            longest=3 * FARTHEST_WALL,
        )
        for detection, widening in zip(DETECTION, WIDENING, strict=True)
    )  # fmt: skip
    return _Screen(fit, sources, microphones, first, second)


def _axes(normals: Floats) -> Floats:
    """The directions in which a wall would be parallel or square to known ones."""
    known = np.vstack([normals, UP])
    crossed = np.cross(known[:, None], known).reshape(-1, 3)
    directions = np.vstack([known, -known, unit(crossed[np.linalg.norm(crossed, axis=1) > 0.9])])
    repeats = np.triu(directions @ directions.T > np.cos(np.radians(0.7)), 1).any(axis=0)
    return directions[~repeats]


def _scan(
    screen: _Screen, normals: Floats, sigma: float, *, with_walls: bool
) -> tuple[Floats, Floats]:
    """The few best planes along each normal, and their evidence."""
    offsets = np.arange(0, FARTHEST_WALL, sigma / 2)
    planes = np.empty((len(normals), len(offsets), 4))
    planes[..., :3], planes[..., 3] = normals[:, None], offsets
    evidence = screen.evidence(planes.reshape(-1, 4), with_walls=with_walls)
    evidence = evidence.reshape(planes.shape[:2])
    summit = (evidence >= np.roll(evidence, 1, axis=1)) & (evidence > np.roll(evidence, -1, axis=1))
    best = np.argpartition(np.where(summit, -evidence, np.inf), 4, axis=1)[:, :4]
    rows = np.arange(len(normals))[:, None]
    return planes[rows, best].reshape(-1, 4), evidence[rows, best].ravel()


def _distinct(planes: Floats, evidence: Floats, count: int) -> Floats:
    kept, evidence = [], np.nan_to_num(evidence, nan=-1.0)
    while len(kept) < count and evidence.max(initial=0) > 0:
        best = planes[evidence.argmax()]
        kept.append(best)
        same = planes[:, :3] @ best[:3] > np.cos(SAME_ANGLE)
        evidence[same & (np.abs(planes[:, 3] - best[3]) < SAME_OFFSET)] = 0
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
    return total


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
