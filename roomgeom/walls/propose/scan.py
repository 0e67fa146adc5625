"""A quick, coarse version of the score, for looking through millions of image sources.

It sums tabulated evidence over the microphones, at the best of a few common shifts. For a small
array that is a delay-and-sum beamformer. It knows no levels, and lets two images share a peak.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.echoes.curves import Curves, tabulate
from roomgeom.echoes.peaks import CROWDED
from roomgeom.numerics.compiled import kernel
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.model import Model
from roomgeom.walls.propose.directed import DirectedPeaks, best_matches, index_peaks
from roomgeom.walls.score.posterior import Posterior

COARSE_STEP, FINE_STEP = 0.006, 0.002  # m between the tabulated ranges
COARSE_ANGLE, FINE_ANGLE = 0.008, 0.003  # radians: the error of a scanned image's direction
# In such steps: the shifts of an image that are tried, their standard deviation, and the distance
# between the planes of a scan.
SHIFTS, SHIFT_SIGMA, PLANE_SPACING = 16, 5.0, 5
AUDIBLE = np.array([0.99, 0.5, 0.25])  # by order, for a wall that may be a soft one
# The probability that an audible image leaves a peak at a microphone, and the radius of an array,
# in metres, at which shadows and the beam halve it.
DETECTION, PATCHY_RADIUS = 0.75, 2.5
# m: the error of a scanned image's range at one microphone that hears directions. It is larger
# until the sources' bearings, which are a few degrees off, have been chosen.
DIRECTED_SIGMA, UNPLACED_SIGMA = 0.03, 0.07
LONGEST = 45.0  # m after the direct sound
_TAPER = 0.5 * ((np.arange(SHIFTS) - (SHIFTS - 1) / 2) / SHIFT_SIGMA) ** 2
_LOG_ODDS = np.log(AUDIBLE / (1 - AUDIBLE))


class _Tables(NamedTuple):
    """What the kernels need. `bounds` holds the largest of the SHIFTS values from each one on."""

    values: np.ndarray
    bounds: np.ndarray
    microphones: np.ndarray  # (3, microphones)
    steps_per_metre: float
    share: float
    shift_penalty: float
    limit: float
    directed: DirectedPeaks
    first: float
    step: float


@dataclass(frozen=True, eq=False)
class Scanner:
    """The evidence of every channel, ready for scans."""

    posterior: Posterior
    curves: Curves
    bounds: np.ndarray
    directed: DirectedPeaks

    @property
    def spacing(self) -> float:
        """Metres between the planes of a scan."""
        return PLANE_SPACING * self.curves.step

    def hiding(self, explained: Booleans) -> "Scanner":
        """The same, in which `explained` peaks give no evidence."""
        return replace(
            self, curves=self.curves.hiding(explained), directed=self.directed.hiding(explained)
        )

    def image_gains(
        self, model: Model, source: int, zeros: Floats, images: Floats, orders: Integers
    ) -> np.ndarray:
        """(n, k) evidence of a source's (n, k, 3) images, given (n, microphones) `zeros`."""
        gains = _image_gains(self._tables(model), source, self._columns(zeros), images, orders)
        return np.asarray(gains * self.posterior.observations.source_shares[source])

    def plane_gains(
        self, model: Model, known: Floats, normals: Floats, firsts: Floats, count: int
    ) -> Floats:
        """(normals, count) evidence of the planes at offsets ``firsts + k * spacing``.

        It is that of their first echoes, and of their second ones with the (n, 4) `known` walls.
        """
        shares = self.posterior.observations.source_shares
        return _plane_gains(
            self._tables(model), self._columns(model.zeros), np.ascontiguousarray(model.sources),
            shares, np.ascontiguousarray(known), np.ascontiguousarray(normals),
            np.ascontiguousarray(firsts), self.spacing, count,
        )  # fmt: skip

    def joint_gains(self, model: Model, normal: Floats, widths: Floats) -> Floats:
        """The evidence of the two echoes that bounce on both of two opposite walls, by width."""
        shifts = 2 * np.outer(np.r_[widths, -widths], normal)
        orders = np.full(len(shifts), 2)
        gains = [
            self.image_gains(model, source, model.zeros[[source]], (point + shifts)[None], orders)
            for source, point in enumerate(model.sources)
        ]
        return np.asarray(np.reshape(gains, (-1, len(widths))).sum(axis=0))

    def _columns(self, zeros: Floats) -> np.ndarray:
        return ((zeros - self.curves.first) / self.curves.step - SHIFTS / 2 + 1).astype(np.float32)

    def _tables(self, model: Model) -> _Tables:
        sigma, count = self.curves.sigma, len(model.microphones)
        detection = _detection(self.posterior)
        return _Tables(
            self.curves.values,
            self.bounds,
            np.ascontiguousarray(model.microphones.T, np.float32),
            model.slowness / self.curves.step,
            self.posterior.observations.microphone_share,
            0.5 * np.log1p(detection * count * (SHIFT_SIGMA * self.curves.step / sigma) ** 2),
            2 + float(self.posterior.observations.log_directions(sigma)),
            self.directed,
            self.curves.first + (SHIFTS / 2 - 1) * self.curves.step,
            self.curves.step,
        )


class Scanners:
    """A coarse scanner for the scan of whole rooms, and finer ones as fits learn the noise."""

    def __init__(self, posterior: Posterior, misfit: float) -> None:
        self._posterior, self._radius = posterior, posterior.observations.radius
        self._misfit = misfit
        self._fine: dict[int, Scanner] = {}
        sigma = np.hypot(1.3 * misfit, COARSE_ANGLE * self._radius)
        self.coarse = self.placing = _make_scanner(posterior, sigma, COARSE_STEP)
        if posterior.peaks.has_directions:
            unplaced = index_peaks(posterior.peaks, UNPLACED_SIGMA, LONGEST)
            self.coarse = replace(self.placing, directed=unplaced)

    @cached_property
    def vertical(self) -> Scanner:
        """The scanner for floors and ceilings. Their echoes err much as the direct sound does."""
        if self._posterior.prior.separate_timing or self._posterior.peaks.has_directions:
            return self.placing
        sigma = np.hypot(0.6 * self._misfit, COARSE_ANGLE * min(self._radius, 1.0))
        return _make_scanner(self._posterior, sigma, COARSE_STEP)

    def fine(self, fit: Fit) -> Scanner:
        """The scanner for planes that line up with the walls of a fit."""
        sigma = np.hypot(fit.tolerance, FINE_ANGLE * self._radius)
        rung = round(2 * np.log2(max(sigma / FINE_STEP, 1)))
        if rung not in self._fine:
            sigma = FINE_STEP * 2 ** (rung / 2)
            self._fine[rung] = _make_scanner(self._posterior, sigma, min(sigma, COARSE_STEP))
        return self._fine[rung]


def _detection(posterior: Posterior) -> float:
    return DETECTION / (1 + (posterior.observations.radius / PATCHY_RADIUS) ** 2)


def _make_scanner(posterior: Posterior, sigma: float, step: float) -> Scanner:
    """Tabulate all channels, for echoes that miss their scanned places by `sigma` metres."""
    curves = tabulate(
        posterior.peaks, np.arange(posterior.peaks.heard.size), sigma=max(sigma, 0.85 * step),
        step=step, detection=_detection(posterior), longest=LONGEST,
        loud=True,
    ).hiding(posterior.peaks.is_direct)  # fmt: skip
    bounds, width = curves.values.copy(), 1
    while width < SHIFTS:
        bounds[:, :-width] = np.maximum(bounds[:, :-width], bounds[:, width:])
        width *= 2
    return Scanner(posterior, curves, bounds, index_peaks(posterior.peaks, DIRECTED_SIGMA, LONGEST))


@kernel
def _image_gains(
    tables: _Tables, source: int, zeros: np.ndarray, images: Floats, orders: Integers
) -> np.ndarray:
    gains = np.empty(images.shape[:2], np.float32)
    for row in range(len(images)):
        _add_images(tables, source, zeros[row], images[row], orders, gains[row])
    return gains


@kernel
def _add_images(
    tables: _Tables, source: int, zeros: np.ndarray, images: Floats, orders: Integers,
    gains: np.ndarray,
) -> None:  # fmt: skip
    """Write the log likelihood ratio of each of (n, 3) images."""
    if len(tables.directed.firsts):
        zero, slowness = tables.first + tables.step * zeros[0], tables.steps_per_metre * tables.step
        best_matches(tables.directed, source, zero, slowness, images, gains)
        for k in range(len(gains)):
            gains[k] = max(gains[k] + _LOG_ODDS[orders[k]], 0.0)
    else:
        _sum_channels(tables, source, zeros, images, orders, gains)
    for k in range(len(gains)):
        gains[k] /= 1 + (images[k, 0] ** 2 + images[k, 1] ** 2 + images[k, 2] ** 2) / CROWDED**2


@kernel
def _sum_channels(
    tables: _Tables, source: int, zeros: np.ndarray, images: Floats, orders: Integers,
    gains: np.ndarray,
) -> None:  # fmt: skip
    values, bounds, width = tables.values.ravel(), tables.bounds.ravel(), tables.values.shape[1]
    count, total = len(zeros), len(gains)
    xs, ys, zs = (
        images[:, 0].astype(np.float32),
        images[:, 1].astype(np.float32),
        images[:, 2].astype(np.float32),
    )
    columns, most = np.empty((count, total), np.uint32), np.zeros(total, np.float32)
    scale, last = np.float32(tables.steps_per_metre), np.float32(width - SHIFTS)
    for m in range(count):
        x, y, z = tables.microphones[0, m], tables.microphones[1, m], tables.microphones[2, m]
        zero, start, row = zeros[m], np.int32((source * count + m) * width), columns[m]
        for k in range(total):  # a loop of its own, which the compiler vectorises
            dx, dy, dz = xs[k] - x, ys[k] - y, zs[k] - z
            column = zero + scale * np.sqrt(dx * dx + dy * dy + dz * dz)
            row[k] = start + np.int32(min(max(column, np.float32(0)), last))
        for k in range(total):
            most[k] += bounds[row[k]]
    sums = np.empty(SHIFTS, np.float32)
    for k in range(total):
        gain, bonus = 0.0, _LOG_ODDS[orders[k]] - tables.shift_penalty
        if tables.share * most[k] + bonus > gain + 1:
            for shift in range(SHIFTS):
                sums[shift] = 0
            for m in range(count):
                column = columns[m, k]
                for shift in range(SHIFTS):
                    sums[shift] += values[column + np.uint32(shift)]
            for shift in range(SHIFTS):
                gain = max(gain, tables.share * sums[shift] - _TAPER[shift] + bonus)
            # Past its limit an image gains slowly, so that the best offset still stands out.
            gain = min(gain, 0.8 * tables.limit + 0.2 * gain)
        gains[k] = gain


@kernel
def _plane_gains(
    tables: _Tables, zeros: np.ndarray, sources: Floats, shares: Floats, known: Floats,
    normals: Floats, firsts: Floats, spacing: float, count: int,
) -> Floats:  # fmt: skip
    totals = np.zeros((len(normals), count))
    most = count * (1 + 2 * len(known))
    images, orders = np.empty((most, 3)), np.empty(most, np.int64)
    bins, gains, plane = np.empty(most, np.int64), np.empty(most, np.float32), np.empty(4)
    for row in range(len(normals)):
        for axis in range(3):
            plane[axis] = normals[row, axis]
        for source in range(len(sources)):
            x, y, z, found = sources[source, 0], sources[source, 1], sources[source, 2], 0
            for k in range(count):
                new = plane[0], plane[1], plane[2], firsts[row] + k * spacing
                if _behind(new, (x, y, z)) >= 0:
                    continue
                image = _mirrored(new, (x, y, z))
                images[found, 0], images[found, 1], images[found, 2] = image
                orders[found], bins[found], found = 1, k, found + 1
                for wall in range(len(known)):
                    old = known[wall, 0], known[wall, 1], known[wall, 2], known[wall, 3]
                    for first, last in ((old, new), (new, old)):
                        once = _mirrored(first, (x, y, z))
                        twice = _mirrored(last, once)
                        # Seen from the array's centre, the last wall must come first.
                        seen = _behind(last, twice) * first[3] > _behind(first, twice) * last[3]
                        if seen and _behind(last, once) < 0 and _behind(first, (x, y, z)) < 0:
                            images[found, 0], images[found, 1], images[found, 2] = twice
                            orders[found], bins[found], found = 2, k, found + 1
            _add_images(tables, source, zeros[source], images[:found], orders, gains[:found])
            for k in range(found):
                totals[row, bins[k]] += shares[source] * gains[k]
    return totals


_Plane = tuple[float, float, float, float]
_Point = tuple[float, float, float]


@kernel
def _behind(plane: _Plane, point: _Point) -> float:
    return plane[0] * point[0] + plane[1] * point[1] + plane[2] * point[2] - plane[3]


@kernel
def _mirrored(plane: _Plane, point: _Point) -> _Point:
    step = 2 * _behind(plane, point)
    return point[0] - step * plane[0], point[1] - step * plane[1], point[2] - step * plane[2]
