"""Fit one trial point to its echoes, and weigh it against others.

The anchor and the walls may give a little, since they were measured too. By how much, and how
sharply the echoes are timed, is chosen by marginal likelihood.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.peaks import CROWDED
from roomgeom.geometry.paths import MAX_ORDER, Paths, trace_paths
from roomgeom.location.hearing import (
    LATENCY_SIGMA,
    UNKNOWN_LATENCY_SIGMA,
    Hearing,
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
from roomgeom.walls.score.matching import INVERTED_PRICE, Match, match_paths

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


class Grade(NamedTuple):
    """How closely echoes follow the stated geometry: indices into TIMINGS and SLACKS."""

    timing: int
    slack: int


FIRST_GRADES = (Grade(2, 1), Grade(4, 3))  # a sharp and a rough one, from which to climb


@dataclass(frozen=True, eq=False)
class Estimate:
    """A point on its way to a fit. In its model, the anchor is the source and it the microphone.

    Attributes
    ----------
    model : Model
    strain, covariance : arrays
        Of all the model's unknowns: how far they have moved from what was stated, and how
        well they are known.
    keeps_latency : bool
        Whether it is held to a stated latency.
    """

    model: Model
    strain: Floats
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
    """An estimate that has settled. Its score is its log marginal likelihood against chance."""

    grade: Grade
    match: Match
    evidence: Floats  # of each image
    score: float


def refine(site: Site, hearing: Hearing, trial: Trial) -> Candidate:
    """Settle a trial of the scan, at the better of the first grades."""
    keeps_latency = hearing.agrees(trial.departure)
    departure = hearing.departure if keeps_latency else trial.departure
    stated = Model(
        layout=site.layout,
        sources=site.anchor[None],
        microphones=trial.point[None],
        departures=np.array([departure]),
        slowness=1.0,
        delays=np.zeros((1, 1)),
    )
    at = stated.columns
    strain = np.zeros(at.end)
    strain[at.departures] = trial.departure - stated.departures[0]
    strain[at.slowness] = trial.slowness - 1
    start = Estimate(stated.moved(strain), strain, np.empty(0), keeps_latency)
    candidates = []
    for grade in FIRST_GRADES:
        sigmas = _prior_sigmas(site, hearing, start, grade)
        sigmas[at.departures : at.delays] = START_SIGMA
        sigmas[at.slowness] = START_SLOWNESS_SIGMA
        start = replace(start, covariance=np.diag(sigmas**2))
        candidates.append(settle(site, hearing, start, grade))
    return max(candidates, key=lambda candidate: candidate.score)


def regrade(site: Site, hearing: Hearing, candidate: Candidate) -> Candidate:
    """Climb to the grade at which a candidate is likeliest."""
    tried = {candidate.grade}
    while True:
        timing, slack = candidate.grade
        steps = (timing - 1, slack), (timing + 1, slack), (timing, slack - 1), (timing, slack + 1)
        grades = [
            Grade(*step)
            for step in steps
            if step not in tried and 0 <= step[0] < len(TIMINGS) and 0 <= step[1] < len(SLACKS)
        ]
        tried.update(grades)
        others = [settle(site, hearing, candidate, grade) for grade in grades]
        best = max([candidate, *others], key=lambda other: other.score)
        if best is candidate:
            return best
        candidate = best


def settle(site: Site, hearing: Hearing, start: Estimate, grade: Grade) -> Candidate:
    """Alternate between matching echoes and fitting to them, then score as a room is scored."""
    model, strain, covariance = start.model, start.strain, start.covariance
    sigmas, timing = _prior_sigmas(site, hearing, start, grade), TIMINGS[grade.timing]
    # One microphone cannot tell its own error from the one that an image has at all of them.
    noise = Noise(timing, timing / 10, 0.0, 0.0)
    problem = Problem(hearing.peaks, model.microphones, None, None, 0.0, "free", model.sources)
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
        step = covariance @ (slopes.T @ (weights * match.errors) - strain / sigmas**2)
        moved = model.moved(step)
        # Outside the room few paths are visible, and so few can be missed.
        if site.layout.depth(moved.microphones)[0] < MOUNTED:
            model, strain = moved, strain + step

    match, evidence, score = _judged(site, problem, model, noise)
    score -= (np.sum((strain / sigmas) ** 2) + np.linalg.slogdet(hessian)[1]) / 2
    if hearing.departure is not None and not start.keeps_latency:
        score += np.log(hearing.doubt)
    return Candidate(model, strain, covariance, start.keeps_latency, grade, match, evidence, score)


def _judged(
    site: Site, problem: Problem, model: Model, noise: Noise
) -> tuple[Match, Floats, float]:
    """The match, each image's evidence, and their sum less the price of the levels."""
    paths = trace_paths(model.layout, model.sources, model.microphones, MAX_ORDER)
    match, known = match_paths(problem, model, noise, paths), site.audibility
    prior = USUAL_AUDIBILITY[paths.orders] if known is None else known[paths.images]
    prior = prior[match.leads]
    heard = prior * np.exp(match.evidence - INVERTED_PRICE * match.inverted)
    evidence = np.log(1 - prior + heard)
    by_times = replace(match, audible=heard / (1 - prior + heard)), evidence, float(evidence.sum())
    if known is not None:
        return by_times
    # Levels can excuse a silent wall, but those of one channel may be too erratic to help. The
    # beam belongs to the loudspeaker's end.
    if not site.anchor_is_source:
        model = replace(model, sources=model.microphones, microphones=model.sources)
    judged = judge(problem, model, noise, crowded=CROWDED * max(site.size / USUAL_SIZE, 1.0))
    score = judged.score + structure.price(model.layout, model.sources, problem.shape)
    return (judged.match, judged.evidence, score) if score > by_times[2] else by_times


def _prior_sigmas(site: Site, hearing: Hearing, start: Estimate, grade: Grade) -> Floats:
    at, slack = start.model.columns, SLACKS[grade.slack]
    sigmas = np.full(at.end, HELD)
    sigmas[: at.departures] = slack
    sigmas[at.departures] = LATENCY_SIGMA if start.keeps_latency else UNKNOWN_LATENCY_SIGMA
    sigmas[at.slowness] = hearing.slowness_sigma
    sigmas[at.microphones : at.delays] = ANYWHERE
    # Much of a measured wall's error is shared with the known end, and with the speed of sound.
    stated = site.wall_sigmas * (grade.slack == len(SLACKS) - 1 or site.audibility is None)
    wall_slack = slack / np.array([TILT_LEVER, TILT_LEVER, 1])
    sigmas[at.walls :] = np.hypot(stated, wall_slack).ravel()
    return sigmas


def _slopes(model: Model, paths: Paths) -> Floats:
    """(paths, unknowns): how each path's range changes with each unknown."""
    columns, slopes = path_jacobian(model, paths)
    dense = np.zeros((len(paths), model.columns.end))
    np.add.at(dense, (np.arange(len(paths))[:, None], columns), slopes)
    return dense
