"""Fit walls, sources, microphones, latency and the speed of sound together to the echoes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.compiled import kernel
from roomgeom.geometry.paths import MAX_ORDER, Paths, trace_paths
from roomgeom.geometry.planes import tangents
from roomgeom.walls import structure
from roomgeom.walls.matching import Match, independence, match_paths
from roomgeom.walls.model import Model, Noise, Problem

ROUNDS = 5  # of matching and fitting; each one narrows the search for the next
# While the model is unsure, a match may be the wrong peak. It is trusted as if this share of
# the model's variance were timing noise.
DOUBT = 0.3
# A wall moves by at most about this much in a round: its two tilts in radians, its shift in m.
WALL_STEP = np.array([0.05, 0.05, 0.1])
SOURCE_STEP = 0.3  # m, likewise
FINEST_SIGMA = 0.0002  # m: no timing or position is believed to be better
ROUGHER_PER_BOUNCE = 1.8  # the most by which one more bounce multiplies the timing error
_TERMS = 3 * MAX_ORDER + 9  # unknowns that one path depends on


@dataclass(frozen=True, eq=False)
class Fit:
    """A model that has settled, with its match, its covariance and its score in nats."""

    problem: Problem
    model: Model
    noise: Noise
    match: Match
    covariance: Floats
    variances: Floats  # of each path's predicted range
    score: float

    @cached_property
    def explained(self) -> Booleans:
        """Which peaks have their path."""
        peaks = self.problem.peaks
        explained = np.zeros(len(peaks.ranges), bool)
        explained[self.match.peaks[self.match.confident]] = True
        return explained

    @property
    def visited(self) -> Floats:
        """(n, 3) points that sound is known to have reached: sources, microphones and bounces."""
        paths = self.match.paths
        bounced = (np.arange(MAX_ORDER) < paths.orders[:, None]) & self.match.confident[:, None]
        return np.vstack([self.model.occupied, paths.points[:, 1:-1][bounced]])

    def strength(self, wall: int, source: int | None = None) -> float:
        """The typical amplitude of a wall's first echoes, with spreading undone."""
        match, paths = self.match, self.match.paths
        first = (paths.orders == 1) & paths.touching(wall)
        first &= source is None or paths.sources == source
        heights = np.where(match.confident, self.problem.peaks.amplitudes[match.peaks], 0)
        return float(np.median((heights * paths.lengths)[first])) if first.any() else 0.0


def noise_of(model: Model, timing: Floats, position: float, delay: float) -> Noise:
    """Complete a noise model with what follows from its timing error."""
    shares = (independence(points, timing[1]) for points in (model.sources, model.microphones))
    return Noise(timing, position, delay, *shares)


def judge(
    problem: Problem, model: Model, noise: Noise, *, order: int = MAX_ORDER, slack: float = 0.0
) -> tuple[Match, float]:
    """Match a model as it stands, and score its echoes less the price of its walls."""
    paths = trace_paths(model.layout, model.sources, model.microphones, order)
    variances = (slack * paths.orders) ** 2
    match = match_paths(problem.peaks, model, noise, paths, variances)
    price = structure.prices(model.layout, problem.shape).sum()
    return match, match.total - float(price)


def settle(
    problem: Problem,
    model: Model,
    noise: Noise,
    *,
    new_walls: int = 0,
    slack: float = 0.0,
    rounds: int = ROUNDS,
) -> Fit:
    """Alternate between matching echoes and fitting the model to them.

    The fit's covariance says how far off each prediction may be, and so how widely to look for
    its peak. The first round has none, and looks `slack` metres further instead. The last
    `new_walls` are too rough for it to use their echoes of higher order.
    """
    precision, covariance = problem.precision(noise), None
    for _ in range(rounds):
        paths = trace_paths(model.layout, model.sources, model.microphones, MAX_ORDER)
        columns, slopes = path_jacobian(model, paths)
        if covariance is None:
            rough = paths.walls.max(axis=1) >= len(model.layout) - new_walls
            variances = np.where(rough | (new_walls == 0), slack**2, 0.0)
            usable = ~rough | (paths.orders <= 1)
        else:
            variances, usable = _variances(columns, slopes, covariance), np.ones(len(paths), bool)
        match = match_paths(problem.peaks, model, noise, paths, variances)
        weights = usable * match.weights / (noise.timing[paths.orders] ** 2 + DOUBT * variances)
        hessian, gradient = _prior_terms(problem, model, precision)
        _accumulate(columns, slopes, weights, match.errors, hessian, gradient)
        covariance = _inverse(hessian)
        model = model.moved(covariance @ gradient)

    assert covariance is not None
    match, score = judge(problem, model, noise)
    strain = model.setup() - problem.stated.setup()
    score -= float(strain @ precision @ strain) / 2
    variances = _variances(*path_jacobian(model, match.paths), covariance)
    return Fit(problem, model, noise, match, covariance, variances, score)


def refresh(fit: Fit, times: int = 1) -> Fit:
    """Learn the noise from a fit, and settle again with it."""
    for _ in range(times):
        fit = settle(fit.problem, fit.model, learn_noise(fit), rounds=2)
    return fit


def marginal_score(fit: Fit) -> float:
    """The score less Occam's factor, which compares fits whose priors differ in width."""
    setup = slice(fit.model.columns.walls)
    shrinkage = fit.covariance[setup, setup] @ fit.problem.precision(fit.noise)
    return fit.score + float(np.linalg.slogdet(shrinkage)[1]) / 2


def wall_sigmas(fit: Fit) -> tuple[Floats, Floats]:
    """Standard deviations of each wall's distance from the origin, and of its angle in radians."""
    variances = np.diag(fit.covariance)[fit.model.columns.walls :].reshape(-1, 3)
    return np.sqrt(variances[:, 2]), np.sqrt(variances[:, :2].sum(axis=1))


def student_factor(fit: Fit) -> float:
    """Widens sigmas so that two hold 95%, though the tape's error was learnt from few positions."""
    at = fit.model.columns
    freedom = max(_determined(fit, slice(at.microphones, at.delays), fit.noise.position), 3.0)
    return 1 + 1.25 / freedom + 1.53 / freedom**2  # Fisher's series for Student's t, at two sigmas


def _determined(fit: Fit, columns: slice, sigma: float) -> float:
    """How many of some unknowns, with a prior of width `sigma`, the data have pinned down."""
    return float(np.sum(1 - np.diag(fit.covariance)[columns] / sigma**2))


def learn_noise(fit: Fit) -> Noise:
    """One step of expectation-maximisation for the timing and position errors."""
    match, noise, at = fit.match, fit.noise, fit.model.columns

    def by_order(values: Floats) -> Floats:
        return np.asarray(np.bincount(match.paths.orders, values, MAX_ORDER + 1), float)

    # The old values count as this many observations, which matters while echoes are few.
    inertia = 3.0
    heard = by_order(match.probabilities * match.independence)
    # No path absorbs more than its own error. Its variance may say so, being linearised.
    absorbed = np.minimum(match.weights * fit.variances, noise.timing[match.paths.orders] ** 2)
    squares = by_order(match.weights * match.errors**2 + absorbed)
    timing = np.sqrt((squares + inertia * noise.timing**2) / (heard + inertia))
    timing = np.maximum.accumulate(np.maximum(timing, FINEST_SIGMA))
    for order in range(2, MAX_ORDER + 1):  # or a few chance matches would widen it without end
        timing[order] = min(timing[order], ROUGHER_PER_BOUNCE * timing[order - 1])

    strain = fit.model.setup() - fit.problem.stated.setup()

    def spread(columns: slice, sigma: float) -> float:
        """MacKay's update: only the unknowns that the data have pinned down count."""
        determined = _determined(fit, columns, sigma)
        variance = (np.sum(strain[columns] ** 2) + sigma**2) / (determined + 1)
        return max(float(np.sqrt(variance)), FINEST_SIGMA)

    return noise_of(
        fit.model,
        timing,
        position=spread(slice(at.microphones, at.delays), noise.position),
        delay=spread(slice(at.delays, at.walls), noise.delay),
    )


def _prior_terms(problem: Problem, model: Model, precision: Floats) -> tuple[Floats, Floats]:
    """The Hessian and downhill gradient of all that is not an echo."""
    at = model.columns
    hessian, gradient = np.zeros((at.end, at.end)), np.zeros(at.end)
    setup, walls = slice(at.walls), slice(at.walls, None)
    hessian[setup, setup] = precision
    gradient[setup] = precision @ (problem.stated.setup() - model.setup())
    hessian[walls, walls], gradient[walls] = structure.springs(
        model.layout.normals, problem.shape, problem.capture
    )
    steps = np.full(at.end, np.inf)
    steps[: at.departures], steps[walls] = SOURCE_STEP, np.tile(WALL_STEP, len(model.layout))
    hessian[np.diag_indices(at.end)] += steps**-2.0
    return hessian, gradient


def _inverse(hessian: Floats) -> Floats:
    """By Cholesky's factors, which take a third of the work, unless rounding has spoilt them."""
    factor, failed = lapack.dpotrf(hessian, lower=True)
    if failed:
        return np.linalg.inv(hessian)
    triangle: Floats = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    inverse = np.add(triangle, triangle.T, order="C")
    np.fill_diagonal(inverse, triangle.diagonal())
    return inverse


def path_jacobian(model: Model, paths: Paths) -> tuple[Integers, Floats]:
    """For each path, the unknowns that its range depends on and the slope along each."""
    at = model.columns
    columns, slopes = np.zeros((len(paths), _TERMS), np.int64), np.zeros((len(paths), _TERMS))
    columns[:, :3] = at.sources + 3 * paths.sources[:, None] + np.arange(3)
    columns[:, 3:6] = at.microphones + 3 * paths.microphones[:, None] + np.arange(3)
    columns[:, 6] = at.departures + paths.sources
    columns[:, 7] = at.delays + paths.sources * len(model.microphones) + paths.microphones
    columns[:, 8] = at.slowness
    columns[:, 9:] = np.repeat(at.walls + 3 * paths.walls, 3, axis=1) + np.tile(
        [0, 1, 2], MAX_ORDER
    )
    normals = model.layout.normals
    _length_slopes(paths.points, paths.walls, paths.orders, normals, tangents(normals), slopes)
    slopes *= model.slowness
    slopes[:, 6:8], slopes[:, 8] = 1.0, paths.lengths
    return columns, slopes


@kernel
def _length_slopes(
    points: Floats, walls: Integers, orders: Integers, normals: Floats, sideways: Floats,
    slopes: Floats,
) -> None:  # fmt: skip
    """Moving a wall out by d at the bounce lengthens the path by 2 d cos(incidence)."""
    heading = np.empty(3)
    for path in range(len(orders)):
        squared = 1e-24
        for axis in range(3):
            heading[axis] = points[path, 1, axis] - points[path, 0, axis]
            squared += heading[axis] ** 2
        for axis in range(3):
            heading[axis] /= np.sqrt(squared)
            slopes[path, axis] = -heading[axis]
        for step in range(orders[path]):
            wall, cosine = walls[path, step], 0.0
            for axis in range(3):
                cosine += heading[axis] * normals[wall, axis]
            for axis in range(3):
                heading[axis] -= 2 * cosine * normals[wall, axis]
                for tilt in range(2):
                    lever = sideways[wall, tilt, axis] * points[path, step + 1, axis]
                    slopes[path, 9 + 3 * step + tilt] -= 2 * cosine * lever
            slopes[path, 11 + 3 * step] = 2 * cosine
        for axis in range(3):
            slopes[path, 3 + axis] = heading[axis]


@kernel
def _variances(columns: Integers, slopes: Floats, covariance: Floats) -> Floats:
    variances = np.empty(len(columns))
    for path in range(len(columns)):
        total = 0.0
        for i in range(_TERMS):
            if slopes[path, i] != 0:
                row, crossed = covariance[columns[path, i]], 0.0
                for j in range(i):  # the covariance is symmetric
                    crossed += slopes[path, j] * row[columns[path, j]]
                total += slopes[path, i] * (2 * crossed + slopes[path, i] * row[columns[path, i]])
        variances[path] = max(total, 0.0)
    return variances


@kernel
def _accumulate(
    columns: Integers, slopes: Floats, weights: Floats, errors: Floats,
    hessian: Floats, gradient: Floats,
) -> None:  # fmt: skip
    for path in range(len(columns)):
        for i in range(_TERMS):
            weighted = weights[path] * slopes[path, i]
            if weighted != 0:
                gradient[columns[path, i]] += weighted * errors[path]
                for j in range(_TERMS):
                    hessian[columns[path, i], columns[path, j]] += weighted * slopes[path, j]
