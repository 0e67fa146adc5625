"""Fit one trial point to its echoes, and give its marginal likelihood.

The anchor and the walls are fitted too, under priors, since they were measured as well. The width
of those priors and the timing error are hyperparameters, chosen by marginal likelihood.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.peaks import CROWDED
from roomgeom.geometry.paths import MAX_ORDER, Paths, trace_paths
from roomgeom.location.observation import (
    LATENCY_SIGMA,
    UNKNOWN_LATENCY_SIGMA,
    Observation,
)
from roomgeom.location.scan import Trial
from roomgeom.location.site import Site
from roomgeom.walls.fit.jacobian import path_jacobian
from roomgeom.walls.fit.settle import DOUBT
from roomgeom.walls.model import OWN_BY_ORDER, Model, Noise
from roomgeom.walls.problem import Problem
from roomgeom.walls.propose.moves import MOUNTED
from roomgeom.walls.score import structure
from roomgeom.walls.score.judge import judge
from roomgeom.walls.score.levels import audible_or_silent
from roomgeom.walls.score.matching import INVERTED_PENALTY, Match, match_paths

ROUNDS = 4  # of matching and fitting
ANYWHERE = 2.0  # m: the spread of a point in a room, before any echo is heard
USUAL_SIZE = 5.0  # m: the side of a cube like a living room. In a hall, long paths are less crowded
USUAL_AUDIBILITY = np.array([0.99, 0.9, 0.55, 0.25])  # by order, where nothing more is known
HELD = 1e-9  # m: the prior of an unknown that one channel has no use for
START_SIGMA = 0.01  # m: how far the scan's best trial is from the fit, along each axis
START_SLOWNESS_SIGMA = 0.001  # relative, likewise
TILT_LEVER = 4.0  # m: a wall is taken to be off by its slack at this distance along it
TIMINGS = (0.0005, 0.001, 0.002, 0.004, 0.008, 0.016)  # m: from simulations to 8 kHz recordings
SLACKS = (0.0003, 0.001, 0.003, 0.008, 0.02)  # m: from exact geometry to a careless tape


class ErrorScale(NamedTuple):
    """How closely echoes follow the stated geometry: indices into TIMINGS and SLACKS."""

    timing: int
    slack: int


FIRST_SCALES = (ErrorScale(2, 1), ErrorScale(4, 3))  # a sharp and a rough one, to start from


@dataclass(frozen=True, eq=False)
class Estimate:
    """A point during its fit. Its model has the anchor as source, and the point as microphone.

    Attributes
    ----------
    model : Model
    deviation, covariance : arrays
        Of all the model's unknowns: how far they have moved from what was stated, and how
        well they are known.
    keeps_latency : bool
        Whether it is held to a stated latency.
    """

    model: Model
    deviation: Floats
    covariance: Floats
    keeps_latency: bool

    @property
    def point(self) -> Floats:
        """Where it is."""
        return self.model.microphones[0]

    @property
    def point_covariance(self) -> Floats:
        """(3, 3), in square metres."""
        at = self.model.columns
        return self.covariance[at.microphones : at.delays, at.microphones : at.delays]


@dataclass(frozen=True, eq=False)
class Candidate(Estimate):
    """An estimate that has converged. Its score is its log marginal likelihood against chance."""

    scale: ErrorScale
    match: Match
    evidence: Floats  # of each image
    score: float


def refine(site: Site, observation: Observation, trial: Trial) -> Candidate:
    """Fit a trial of the scan, at the better of the first error scales."""
    keeps_latency = observation.agrees(trial.departure)
    departure = observation.departure if keeps_latency else trial.departure
    stated = Model(
        layout=site.layout,
        sources=site.anchor[None],
        microphones=trial.point[None],
        departures=np.array([departure]),
        slowness=1.0,
        delays=np.zeros((1, 1)),
    )
    at = stated.columns
    deviation = np.zeros(at.end)
    deviation[at.departures] = trial.departure - stated.departures[0]
    deviation[at.slowness] = trial.slowness - 1
    start = Estimate(stated.moved(deviation), deviation, np.empty(0), keeps_latency)
    candidates = []
    for scale in FIRST_SCALES:
        sigmas = _prior_sigmas(site, observation, start, scale)
        sigmas[at.departures : at.delays] = START_SIGMA
        sigmas[at.slowness] = START_SLOWNESS_SIGMA
        start = replace(start, covariance=np.diag(sigmas**2))
        candidates.append(settle(site, observation, start, scale))
    return max(candidates, key=lambda candidate: candidate.score)


def best_scale(site: Site, observation: Observation, candidate: Candidate) -> Candidate:
    """Hill-climb to the error scale at which a candidate is likeliest."""
    tried = {candidate.scale}
    while True:
        timing, slack = candidate.scale
        steps = (timing - 1, slack), (timing + 1, slack), (timing, slack - 1), (timing, slack + 1)
        scales = [
            ErrorScale(*step)
            for step in steps
            if step not in tried and 0 <= step[0] < len(TIMINGS) and 0 <= step[1] < len(SLACKS)
        ]
        tried.update(scales)
        others = [settle(site, observation, candidate, scale) for scale in scales]
        best = max([candidate, *others], key=lambda other: other.score)
        if best is candidate:
            return best
        candidate = best


def settle(site: Site, observation: Observation, start: Estimate, scale: ErrorScale) -> Candidate:
    """Alternate between matching echoes and fitting to them, then score as a room is scored."""
    model, deviation, covariance = start.model, start.deviation, start.covariance
    sigmas, timing = _prior_sigmas(site, observation, start, scale), TIMINGS[scale.timing]
    # One microphone cannot tell its own error from the one that an image has at all of them.
    noise = Noise(timing, timing / 10, 0.0, 0.0)
    problem = Problem(observation.peaks, model.microphones, None, None, 0.0, "free", model.sources)
    for _ in range(ROUNDS):
        paths = trace_paths(model.layout, model.sources, model.microphones, MAX_ORDER)
        slopes = _slopes(model, paths)
        variances = np.sum(slopes @ covariance * slopes, axis=1)
        match = match_paths(problem, model, noise, paths, variances)
        weights = match.per_path(match.audible) * match.weights
        weights /= (timing * OWN_BY_ORDER[paths.orders]) ** 2 + DOUBT * variances
        scaled = slopes * sigmas
        hessian = np.eye(len(sigmas)) + scaled.T * weights @ scaled
        covariance = np.linalg.inv(hessian) * np.outer(sigmas, sigmas)
        step = covariance @ (slopes.T @ (weights * match.errors) - deviation / sigmas**2)
        moved = model.moved(step)
        # Outside the room few paths are visible, and so few can be missed.
        if site.layout.depth(moved.microphones)[0] < MOUNTED:
            model, deviation = moved, deviation + step

    match, evidence, score = _scored(site, problem, model, noise)
    score -= (np.sum((deviation / sigmas) ** 2) + np.linalg.slogdet(hessian)[1]) / 2
    if observation.departure is not None and not start.keeps_latency:
        score += np.log(observation.doubt)
    return Candidate(
        model, deviation, covariance, start.keeps_latency, scale, match, evidence, score
    )


def _scored(
    site: Site, problem: Problem, model: Model, noise: Noise
) -> tuple[Match, Floats, float]:
    """The match, each image's evidence, and their sum plus the log prior of the levels."""
    paths = trace_paths(model.layout, model.sources, model.microphones, MAX_ORDER)
    match, known = match_paths(problem, model, noise, paths), site.audibility
    prior = USUAL_AUDIBILITY[paths.orders] if known is None else known[paths.images]
    log_ratios = match.evidence - INVERTED_PENALTY * match.inverted
    evidence, audible = audible_or_silent(prior[match.leads], log_ratios)
    by_times = replace(match, audible=audible), evidence, float(evidence.sum())
    if known is not None:
        return by_times
    # Levels can excuse a silent wall, but those of one channel may be too erratic to help. The
    # beam belongs to the loudspeaker's end.
    if not site.anchor_is_source:
        model = replace(model, sources=model.microphones, microphones=model.sources)
    judged = judge(problem, model, noise, crowded=CROWDED * max(site.size / USUAL_SIZE, 1.0))
    score = judged.score + structure.penalty(model.layout, model.sources, problem.shape)
    return (judged.match, judged.evidence, score) if score > by_times[2] else by_times


def _prior_sigmas(
    site: Site, observation: Observation, start: Estimate, scale: ErrorScale
) -> Floats:
    at, slack = start.model.columns, SLACKS[scale.slack]
    sigmas = np.full(at.end, HELD)
    sigmas[: at.departures] = slack
    sigmas[at.departures] = LATENCY_SIGMA if start.keeps_latency else UNKNOWN_LATENCY_SIGMA
    sigmas[at.slowness] = observation.slowness_sigma
    sigmas[at.microphones : at.delays] = ANYWHERE
    # Much of a measured wall's error is shared with the known end, and with the speed of sound.
    stated = site.wall_sigmas * (scale.slack == len(SLACKS) - 1 or site.audibility is None)
    wall_slack = slack / np.array([TILT_LEVER, TILT_LEVER, 1])
    sigmas[at.walls :] = np.hypot(stated, wall_slack).ravel()
    return sigmas


def _slopes(model: Model, paths: Paths) -> Floats:
    """(paths, unknowns): how each path's range changes with each unknown."""
    columns, slopes = path_jacobian(model, paths)
    dense = np.zeros((len(paths), model.columns.end))
    np.add.at(dense, (np.arange(len(paths))[:, None], columns), slopes)
    return dense
