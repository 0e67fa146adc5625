"""Echo sorting: find the sets of peaks, one from each microphone, that come from one point.

Nothing is enumerated beyond three microphones. Their peaks, within the windows that their
distances allow, fix two points. Each point predicts an arrival at every other microphone, where
the evidence is looked up. The best points are then refined by s-stress on all microphones, so
the cost is linear in their number.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers, unit
from roomgeom.echoes.curves import tabulate
from roomgeom.echoes.peaks import Peaks, best_peak, independence, uncrowded
from roomgeom.numerics.compiled import kernel
from roomgeom.sorting.multilateration import array_radius, refine_points, spread_out

COARSE_MICROPHONES = 12  # well-spread microphones that take part in the coarse stage
# An echo may be missing at any microphone, so several triples are tried. Few microphones share
# most of theirs, so that a short wall's echo may reach none of them, and then all are tried.
TRIPLES, FEW_MICROPHONES = 8, 6
ANCHOR_PEAKS = 80  # of each microphone of a triple, the most surprising
SHORTLIST = 300  # points that are refined
MOST_IMAGES = 60
DETECTION = 0.8  # the probability that an image leaves a peak at a microphone
COARSE_WIDENING = 2.0  # three microphones predict a fourth this much worse than it is timed
LONGEST_DETOUR = 50.0  # m after the direct sound: later echoes are too dense to sort


@dataclass(frozen=True, eq=False)
class Receivers:
    """The microphones as one source finds them.

    A path of some length to microphone m arrives at the range ``zeros[m] + slowness * length``.
    """

    source: int
    microphones: Floats
    zeros: Floats
    slowness: float = 1.0


@dataclass(frozen=True, eq=False)
class Images:
    """Points from which one source seems to sound again, best first.

    Attributes
    ----------
    points : (n, 3) array
    peaks : (n, microphones) array of int
        The peak that each microphone contributes, or -1.
    trust : (n, microphones) array
        The probability that it is the right one.
    evidence : (n,) array
        In nats, less the log of the number of places where chance could have put a point.
    """

    points: Floats
    peaks: Integers
    trust: Floats
    evidence: Floats

    def placed(self, peaks: Peaks, receivers: Receivers) -> Floats:
        """The points again, as other positions, latency and speed of sound put them."""
        distances = (peaks.ranges[self.peaks] - receivers.zeros) / receivers.slowness
        if peaks.has_directions:
            return np.asarray(distances * peaks.directions[self.peaks[:, 0]])
        return refine_points(receivers.microphones, self.points, distances, self.trust)


def sort_echoes(peaks: Peaks, receivers: Receivers, sigma: float, explained: Booleans) -> Images:
    """The image sources among the peaks that are not yet `explained`.

    `sigma` is the timing error in metres. A flat array gives every image with its mirror twin.
    """
    if peaks.has_directions:
        return _single_peaks(peaks, receivers, explained)
    live = np.flatnonzero(peaks.heard[receivers.source])
    subset = live[spread_out(receivers.microphones[live], COARSE_MICROPHONES)]
    points = _propose(peaks, receivers, subset, sigma, explained)
    weights = np.where(explained, 0.0, peaks.signed_weights)
    for widening in (COARSE_WIDENING, 1.0):
        chosen, ratios = _listen(peaks, weights, receivers, points, widening * sigma)
        trust = ratios / (1 - DETECTION + ratios)
        enough = np.sum(trust > 0.3, axis=1) >= min(4, len(live))
        images = Images(points[enough], chosen[enough], trust[enough], np.empty(0))
        points = images.placed(peaks, receivers)
    chosen, ratios = _listen(peaks, weights, receivers, points, sigma)
    shares = independence(receivers.microphones, sigma) * peaks.heard[receivers.source]
    evidence = np.log(1 - DETECTION + ratios) @ shares
    evidence = evidence * uncrowded(np.linalg.norm(points, axis=1)) - _log_places(
        receivers.microphones, sigma
    )
    trust = ratios / (1 - DETECTION + ratios)
    best = _distinct(points, np.where(trust > 0.5, chosen, -1), evidence)
    return Images(points[best], chosen[best], trust[best], evidence[best])


def _single_peaks(peaks: Peaks, receivers: Receivers, explained: Booleans) -> Images:
    """A peak that has a direction is an image by itself, so there is nothing to sort."""
    own = np.arange(len(explained))[peaks.span(receivers.source, 0)][1:]
    own = own[~explained[own]]
    evidence = peaks.log_weights[own] * uncrowded(peaks.ranges[own])
    best = np.argsort(-evidence, kind="stable")[:MOST_IMAGES]
    images = Images(np.empty(0), own[best, None], np.ones((len(best), 1)), evidence[best])
    return replace(images, points=images.placed(peaks, receivers))


def _log_places(microphones: Floats, sigma: float) -> float:
    """The log of how many points the array can tell apart within a metre of range."""
    return float(np.log(1 / sigma) + 2 * np.log1p(array_radius(microphones) / sigma))


def _propose(
    peaks: Peaks, receivers: Receivers, subset: Integers, sigma: float, explained: Booleans
) -> Floats:
    """The most promising points that triples of microphones give."""
    curves = tabulate(
        peaks,
        receivers.source * len(receivers.microphones) + subset,
        sigma=COARSE_WIDENING * sigma,
        step=sigma,
        detection=DETECTION,
        longest=LONGEST_DETOUR,
    ).hiding(explained)
    positions, zeros = receivers.microphones[subset], receivers.zeros[subset]
    anchors = []
    for microphone, zero in zip(subset, zeros, strict=True):
        span = peaks.span(receivers.source, microphone)
        ranges = peaks.ranges[span]
        # Early echoes are likelier to be of first order, and to be heard everywhere.
        merit = ~explained[span] * peaks.signed_weights[span] / np.maximum(ranges - zero, 1.0) ** 2
        merit[ranges > LONGEST_DETOUR] = 0
        best = np.argsort(-merit, kind="stable")[: min(ANCHOR_PEAKS, np.count_nonzero(merit))]
        anchors.append((ranges[np.sort(best)] - zero) / receivers.slowness)

    found = [np.empty((0, 4))]
    for first, second, third in _triples(positions):
        along = unit(positions[second] - positions[first])
        normal = unit(np.cross(along, positions[third] - positions[first]))
        frame = np.array([along, np.cross(normal, along), normal])
        local = (positions - positions[first]) @ frame.T
        rows = np.empty((2 * len(anchors[first]) * len(anchors[second]) * len(anchors[third]), 4))
        count = _trilaterate(
            anchors[first], anchors[second], anchors[third], local, second, third, 3 * sigma,
            curves.values, (zeros - curves.first) / curves.step + 0.5,
            receivers.slowness / curves.step, rows,
        )  # fmt: skip
        rows = rows[:count]
        rows[:, 3] *= uncrowded(np.linalg.norm(rows[:, :3], axis=1))
        if count > SHORTLIST:
            rows = rows[np.argpartition(-rows[:, 3], SHORTLIST)[:SHORTLIST]]
        found.append(np.c_[rows[:, :3] @ frame + positions[first], rows[:, 3]])
    rows = np.vstack(found)
    return rows[np.argsort(-rows[:, 3], kind="stable")[: 2 * SHORTLIST], :3]


def _triples(positions: Floats) -> list[Integers]:
    """Large triangles that share as few microphones as possible."""
    triples = np.array(list(combinations(range(len(positions)), 3)), np.int64).reshape(-1, 3)
    sides = positions[triples[:, 1:]] - positions[triples[:, :1]]
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    uses = np.zeros(len(positions))
    chosen: list[Integers] = []
    most = len(triples) if len(positions) <= FEW_MICROPHONES else TRIPLES
    while len(chosen) < most and areas.max(initial=0) > 1e-6:
        best = int(np.argmax(areas / 2 ** uses[triples].sum(axis=1)))
        chosen.append(triples[best])
        uses[triples[best]] += 1
        areas[best] = 0
    return chosen


@kernel
def _trilaterate(
    firsts: Floats, seconds: Floats, thirds: Floats, local: Floats, second: int, third: int,
    margin: float, curves: np.ndarray, origins: Floats, steps_per_metre: float, rows: Floats,
) -> int:  # fmt: skip
    """Write x, y, z and evidence of each point, in the frame of a triple.

    In it, the first microphone is the origin, the second is on the x axis and the third has z = 0.
    """
    baseline, across, up = local[second, 0], local[third, 0], local[third, 1]
    count, last = 0, curves.shape[1] - 1
    xs, ys, zs = local[:, 0].copy(), local[:, 1].copy(), local[:, 2].copy()
    steps = np.empty(len(local), np.uint32)
    for a in firsts:
        for b in seconds:
            if abs(a - b) > baseline + margin:
                continue
            x = (a * a - b * b + baseline**2) / (2 * baseline)
            for c in thirds:
                y = (a * a - c * c + across**2 + up**2 - 2 * across * x) / (2 * up)
                if x * x + y * y > (a * (1 + margin / up)) ** 2:
                    continue
                z = np.sqrt(max(a * a - x * x - y * y, 1e-4 * a * a))
                for side in (-z, z):
                    for m in range(len(local)):  # a loop of its own, which the compiler vectorises
                        squared = (x - xs[m]) ** 2 + (y - ys[m]) ** 2 + (side - zs[m]) ** 2
                        step = origins[m] + np.sqrt(squared) * steps_per_metre
                        steps[m] = np.int32(min(step, last) if step > 0 else 0)
                    evidence = 0.0
                    for m in range(len(local)):
                        evidence += curves[m, steps[m]]
                    if evidence > 0:
                        rows[count, 0], rows[count, 1], rows[count, 2] = x, y, side
                        rows[count, 3] = evidence
                        count += 1
    return count


def _listen(
    peaks: Peaks, weights: Floats, receivers: Receivers, points: Floats, sigma: float
) -> tuple[Integers, Floats]:
    """For each point and microphone, the likeliest peak and its evidence."""
    distances = np.linalg.norm(points[:, None] - receivers.microphones, axis=-1)
    predicted = receivers.zeros + receivers.slowness * distances
    chosen, ratios = np.empty(predicted.shape, np.int64), np.empty(predicted.shape)
    starts = peaks.starts[receivers.source * len(receivers.microphones) :]
    _best_peaks(peaks.ranges, weights, starts, predicted, sigma, chosen, ratios)
    return chosen, DETECTION * ratios


@kernel
def _best_peaks(
    ranges: Floats, weights: Floats, starts: Integers, predicted: Floats, sigma: float,
    chosen: Integers, ratios: Floats,
) -> None:  # fmt: skip
    for row in range(len(predicted)):
        for m in range(predicted.shape[1]):
            chosen[row, m], core, tail = best_peak(
                ranges, weights, starts[m], starts[m + 1], predicted[row, m], sigma
            )
            ratios[row, m] = core + tail


def _distinct(points: Floats, chosen: Integers, evidence: Floats) -> list[int]:
    """The best images, without those that mostly reuse the peaks of a better one.

    A mirror twin is kept: it has the same peaks and nearly the same evidence, somewhere else.
    """
    alive = np.isfinite(evidence)
    kept: list[int] = []
    for best in np.argsort(-evidence, kind="stable"):
        if len(kept) == MOST_IMAGES:
            break
        if alive[best]:
            kept.append(int(best))
            shared = np.sum((chosen == chosen[best]) & (chosen >= 0), axis=1)
            apart = np.linalg.norm(points - points[best], axis=1) > 0.1 * np.linalg.norm(
                points[best]
            )
            twin = apart & (evidence > evidence[best] - 2)
            alive &= (2 * shared <= np.sum(chosen >= 0, axis=1)) | twin
    return kept
