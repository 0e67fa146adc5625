"""Fit walls, sources, microphones, latency and the speed of sound together to the echoes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.geometry.paths import MAX_ORDER, trace_paths
from roomgeom.geometry.planes import tangents
from roomgeom.walls.fit.jacobian import (
    accumulate,
    image_slopes,
    image_sums,
    path_jacobian,
    range_variances,
)
from roomgeom.walls.model import COMMON_BY_ORDER, OWN_BY_ORDER, Model, Noise
from roomgeom.walls.problem import Problem
from roomgeom.walls.score import structure
from roomgeom.walls.score.judge import image_shares, judge, own_slack
from roomgeom.walls.score.matching import Match, image_bounds, match_paths

ROUNDS = 4  # of matching and fitting; each one narrows the search for the next
# While the model is unsure, a match may be the wrong peak. It is trusted as if this share of
# the model's variance were timing noise.
DOUBT = 0.3
# A wall moves by at most about this much in a round: its two tilts in radians, its shift in m.
WALL_STEP = np.array([0.05, 0.05, 0.1])
SOURCE_STEP = 0.3  # m, likewise


@dataclass(frozen=True, eq=False)
class Fit:
    """A model that has settled.

    Attributes
    ----------
    problem, model, noise, match
    evidence : (images,) array
        Each image's log likelihood ratio against chance.
    covariance : (unknowns, unknowns) array
    judged : float
        The score of `judge`, which compares rooms that share this one's microphones and sources.
    score : float
        The log of the posterior probability, against that of no echo at all. It compares any two.
    """

    problem: Problem
    model: Model
    noise: Noise
    match: Match
    evidence: Floats
    covariance: Floats
    judged: float
    score: float

    def explained(self, without: list[int] | None = None) -> Booleans:
        """Which peaks have their path, leaving out the paths that touch some walls."""
        heard = self.match.confident
        if without:
            heard = heard & ~np.isin(self.match.paths.walls, without).any(axis=1)
        explained = np.zeros(len(self.problem.peaks.ranges), bool)
        explained[self.match.peaks[heard]] = True
        return explained

    @cached_property
    def touches(self) -> Booleans:
        """(images, walls): which images are made by which walls."""
        walls = self.match.paths.walls[self.match.leads]
        return np.asarray((walls[:, :, None] == np.arange(len(self.model.layout))).any(axis=1))

    @property
    def penalty(self) -> float:
        """The part of the score that is the log odds against such a room."""
        return self.problem.penalty(self.model)

    @property
    def tolerance(self) -> float:
        """How far from its prediction a microphone may hear an echo of a new wall, in metres."""
        at = self.model.columns
        unsure = np.median(np.diag(self.covariance)[at.microphones : at.delays])
        return float(np.sqrt(self.noise.own**2 + unsure))

    @property
    def wall_evidence(self) -> Floats:
        """(walls,): the evidence of the images that each wall takes part in."""
        return self.evidence @ self.touches

    @property
    def typical_evidence(self) -> float:
        """That of the median wall."""
        return float(np.median(self.wall_evidence)) if len(self.model.layout) else 0.0

    @cached_property
    def unexplained_share(self) -> float:
        """Of the energy of the early echoes, which come before most of those of second order."""
        peaks, paths = self.problem.peaks, self.match.paths
        direct = np.median(paths.lengths[paths.orders == 0]) if np.any(paths.orders == 0) else 0.0
        latest = np.median(paths.lengths[paths.orders == min(paths.orders.max(initial=0), 2)])
        energy = peaks.amplitudes**2 * (peaks.ranges < latest - direct)
        energy[peaks.starts[:-1][peaks.heard.ravel()]] = 0
        return float(energy[~self.explained()].sum() / (energy.sum() + 1e-12))

    @cached_property
    def explains_all(self) -> bool:
        """Whether this is a bare box with exact timing, whose first echoes are all heard."""
        layout, match = self.model.layout, self.match
        first = match.confident[match.paths.orders == 1]
        is_box = len(layout) == 6 and structure.fits_a_box(layout.normals)
        return bool(self.noise.is_exact and is_box and first.mean() > 0.9)

    @property
    def visited(self) -> Floats:
        """(n, 3) points that sound is known to have reached: sources, microphones and bounces."""
        paths = self.match.paths
        bounced = (np.arange(MAX_ORDER) < paths.orders[:, None]) & self.match.confident[:, None]
        return np.vstack([self.model.occupied, paths.points[:, 1:-1][bounced]])


def settle(
    problem: Problem, model: Model, noise: Noise,
    *, new_walls: int = 0, slack: float = 0.0, rounds: int = ROUNDS,
) -> Fit:  # fmt: skip
    """Alternate between matching echoes and fitting the model to them.

    The fit's covariance says how far off each prediction may be, and so how widely to look for
    its peak. The first round has none, and looks `slack` metres further instead: for every echo,
    or for those of the last `new_walls`.
    """
    precision = problem.precision(model, noise)
    covariance: Floats = np.empty(0)
    for done in range(rounds):
        order = MAX_ORDER - (slack > 0 and done == 0)
        paths = trace_paths(model.layout, model.sources, model.microphones, order)
        columns, slopes = path_jacobian(model, paths)
        bounds = image_bounds(paths)
        if done:
            own, common = range_variances(columns, slopes, bounds, covariance)
        else:
            rough = (paths.walls.max(axis=1) >= len(model.layout) - new_walls) | (new_walls == 0)
            variances = rough * slack**2 * np.maximum(paths.orders, 1)
            own, common = own_slack(problem) ** 2 * variances, variances[bounds[:-1]]
        match = match_paths(problem, model, noise, paths, own, common)
        hessian, gradient = _prior_terms(problem, model, precision)
        weights, stiffness = precisions(problem, noise, match, DOUBT * own, DOUBT * common)
        accumulate(columns, slopes, weights, match.errors, hessian, gradient)
        if problem.peaks.has_directions:
            _add_directions(problem, model, match, columns, hessian, gradient)
        # Each image's common shift is an unknown too, and is eliminated by Schur's complement.
        sums = image_sums(columns, slopes, weights, bounds, len(gradient))
        absorbing = sums.T / (match.per_image(weights) + stiffness)
        covariance = _inverse(hessian - absorbing @ sums)
        gradient -= absorbing @ match.per_image(weights * match.errors)
        model = model.moved(covariance @ gradient)

    judged, strain, setup = (
        judge(problem, model, noise),
        problem.strain(model),
        slice(len(precision)),
    )
    occam = np.linalg.slogdet(covariance[setup, setup] @ precision)[1]
    score = judged.score + float(occam - strain @ precision @ strain) / 2
    if problem.peaks.has_directions:  # every distance is as likely, though far ones hold more room
        score -= float(np.log(np.sum(model.sources**2, axis=1)).sum())
    return Fit(
        problem, model, noise, judged.match, judged.evidence, covariance, judged.score, score
    )


def wall_sigmas(fit: Fit) -> tuple[Floats, Floats]:
    """Standard deviations of each wall's distance from the origin, and of its angle in radians."""
    variances = np.diag(fit.covariance)[fit.model.columns.walls :].reshape(-1, 3)
    return np.sqrt(variances[:, 2]), np.sqrt(variances[:, :2].sum(axis=1))


def precisions(
    problem: Problem, noise: Noise, match: Match, own: Floats | float, common: Floats | float
) -> tuple[Floats, Floats]:
    """The precision of each path's own error, and of each image's shift, with added variances."""
    orders, trust = match.paths.orders, match.audible * image_shares(problem, match)
    weights = problem.microphone_share * match.per_path(trust) * match.weights
    weights[weights < 1e-3] = 0
    return (
        weights / ((noise.own * OWN_BY_ORDER[orders]) ** 2 + own),
        (trust + 1e-9) / ((noise.common * COMMON_BY_ORDER[orders[match.leads]]) ** 2 + common),
    )


def _add_directions(
    problem: Problem, model: Model, match: Match, columns: Integers,
    hessian: Floats, gradient: Floats,
) -> None:  # fmt: skip
    """Add to the normal equations the two angles by which each echo misses its image."""
    paths, peaks = match.paths, problem.peaks
    chosen = np.where(paths.orders == 0, peaks.starts[paths.sources], match.peaks)
    heard, concentrations = peaks.directions[chosen], peaks.concentrations[chosen]
    versines = 1 - np.sum(heard * paths.directions, axis=1)
    trust = np.where(
        paths.orders == 0, 1.0, match.probabilities * problem.source_shares[paths.sources]
    )
    weights = trust * concentrations * 1.5 / (1 + concentrations * versines / 2)  # Student's t
    for across in tangents(paths.directions).swapaxes(0, 1):
        slopes = image_slopes(model, paths, across) / paths.lengths[:, None]
        accumulate(columns, slopes, weights, np.sum(heard * across, axis=1), hessian, gradient)


def _prior_terms(problem: Problem, model: Model, precision: Floats) -> tuple[Floats, Floats]:
    """The Hessian and downhill gradient of all that is not an echo."""
    at = model.columns
    hessian, gradient = np.zeros((at.end, at.end)), np.zeros(at.end)
    setup, walls = slice(at.walls), slice(at.walls, None)
    hessian[setup, setup], gradient[setup] = precision, -precision @ problem.strain(model)
    alignment = structure.alignment_prior(model.layout.normals, problem.shape)
    hessian[walls, walls], gradient[walls] = alignment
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
