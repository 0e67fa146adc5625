"""Search the whole room, coarse to fine, for points whose echoes fall on the peaks.

Each trial puts its shortest path on the first peak, which removes the latency from the search.
That leaves three coordinates and the speed of sound.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.echoes.peaks import best_peak
from roomgeom.location.grid import DETECTIONS, Grid
from roomgeom.location.observation import Observation
from roomgeom.location.site import Site
from roomgeom.numerics.compiled import kernel

# So many trials survive the first halving of the step, and half as many each further one. On
# the coarse lattice, a thousand points may outscore the one nearest to the truth.
BEAM = 4000
FINEST_STEP = 0.025  # m: from within this, the fit finds its own way
BLUR_PER_STEP = 0.35  # the RMS error of an echo's delay within a cell of the lattice, in steps
ROUGHNESS = 0.012  # m: what an echo's delay is off by even at the right point
SLOWNESS_STEP = 1.6  # sigmas between the speeds of sound that are tried first: at least three
WIDEST_SLOWNESS_STEP = 0.02  # relative: it blurs an echo 10 m late as much as the lattice does
LONGEST_DELAY = 70.0  # m: bounds the table of evidence, at the 0.2 s that are listened to
DISTINCT = 0.08  # m: trials closer than this lead to the same fit
_HALVES = np.array(list(product((-0.25, 0.25), repeat=4)))


@dataclass(frozen=True, eq=False)
class Trial:
    """A promising point, with its slowness and departure as in `Model`, and its score in nats."""

    point: Floats
    slowness: float
    departure: float
    score: float


def scan(site: Site, grid: Grid, observation: Observation, count: int) -> list[Trial]:
    """Up to `count` distinct trials, best first."""
    reach = SLOWNESS_STEP * observation.slowness_sigma
    speeds = 2 * int(np.ceil(reach / WIDEST_SLOWNESS_STEP)) + 1
    slownesses = np.linspace(1 - reach, 1 + reach, speeds)
    steps = np.r_[np.full(3, grid.step), slownesses[1] - slownesses[0]]
    points, views = np.repeat(grid.points, speeds, axis=0), np.repeat(grid.views, speeds)
    trials, beam = np.column_stack([points, np.tile(slownesses, len(grid.points))]), BEAM
    while True:
        scores, departures = _score(grid, observation, trials, views, steps)
        best = np.argpartition(-scores, min(2 * beam, len(scores) - 1))[: 2 * beam]
        best = best[site.layout.depth(trials[best, :3]) < steps[0]]
        best = best[np.argsort(-scores[best], kind="stable")][:beam]
        if steps[0] < FINEST_STEP:
            break
        trials = (trials[best, None] + _HALVES * steps).reshape(-1, 4)
        views, steps, beam = np.repeat(views[best], len(_HALVES)), steps / 2, beam // 2

    found: list[Trial] = []
    while len(best) and len(found) < count:
        row = best[0]
        found.append(Trial(trials[row, :3], trials[row, 3], departures[row], scores[row]))
        best = best[np.linalg.norm(trials[best, :3] - trials[row, :3], axis=1) > DISTINCT]
    return found


def _score(
    grid: Grid, observation: Observation, trials: Floats, views: Integers, steps: Floats
) -> tuple[Floats, Floats]:
    """The evidence for each row of x, y, z and slowness, and the departure that it implies."""
    peaks = observation.peaks
    blur = float(np.hypot(BLUR_PER_STEP * steps[0], ROUGHNESS))
    spacing = blur / 3
    delays = np.arange(spacing / 2, min(peaks.ends[0], LONGEST_DELAY), spacing)
    owners, ratios = _nearest_peaks(
        peaks.ranges, peaks.signed_weights, delays, np.hypot(blur, delays * steps[3] / np.sqrt(12))
    )
    evidence = np.log(1 - DETECTIONS + DETECTIONS * ratios[:, None])
    scores, shortest = _sum_evidence(
        trials, views, grid.starts, grid.images, grid.detections, evidence, owners, spacing
    )
    departures = -shortest * trials[:, 3]
    scores += observation.latency_evidence(departures, blur)
    return scores - 0.5 * ((trials[:, 3] - 1) / observation.slowness_sigma) ** 2, departures


@kernel
def _nearest_peaks(
    ranges: Floats, weights: Floats, delays: Floats, sigmas: Floats
) -> tuple[Integers, Floats]:
    """For an echo at each delay: its likeliest peak, and the likelihood ratio against chance."""
    owners, ratios = np.empty(len(delays), np.int64), np.empty(len(delays))
    for row in range(len(delays)):
        owners[row], core, tail = best_peak(
            ranges, weights, 0, len(ranges), delays[row], sigmas[row]
        )
        ratios[row] = core + tail
    return owners, ratios


@kernel
def _sum_evidence(
    trials: Floats, views: Integers, starts: Integers, images: Floats, detections: Integers,
    evidence: Floats, owners: Integers, spacing: float,
) -> tuple[Floats, Floats]:  # fmt: skip
    """A peak counts once, or points near walls would win, where images come in pairs."""
    scores, shortest = np.zeros(len(trials)), np.zeros(len(trials))
    lengths = np.empty(np.diff(starts).max())
    claimed_by = np.full(owners.max() + 2, -1)
    for trial in range(len(trials)):
        first, count = starts[views[trial]], starts[views[trial] + 1] - starts[views[trial]]
        least = np.inf
        for path in range(count):
            squared = 0.0
            for axis in range(3):
                squared += (images[first + path, axis] - trials[trial, axis]) ** 2
            lengths[path] = np.sqrt(squared)
            least = min(least, lengths[path])
        total, scale = 0.0, trials[trial, 3] / spacing
        for path in range(count):
            row = int((lengths[path] - least) * scale)
            if row < len(owners):
                gain, peak = evidence[row, detections[first + path]], owners[row]
                is_new = claimed_by[peak] != trial
                total += gain if is_new or gain < 0 else 0.0
                claimed_by[peak] = trial if gain > 0 else claimed_by[peak]
        scores[trial], shortest[trial] = (total, least) if count else (-np.inf, 0.0)
    return scores, shortest
