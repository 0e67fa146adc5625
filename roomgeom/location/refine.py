"""Fit one trial point to its echoes, and give its marginal likelihood.

The anchor and the walls are fitted too, under priors, since they were measured as well. The width
of those priors and the timing error are hyperparameters, chosen by marginal likelihood.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from roomgeom.arrays import Floats
from roomgeom.echoes.peaks import CROWDED
from roomgeom.location.observation import LATENCY_SIGMA, UNKNOWN_LATENCY_SIGMA, Observation
from roomgeom.location.scan import Trial
from roomgeom.location.site import Site
from roomgeom.walls.fit.gauss_newton import ROUNDS, gauss_newton_step
from roomgeom.walls.model import Model, Noise
from roomgeom.walls.observations import Observations
from roomgeom.walls.prior.plan import KnownWalls
from roomgeom.walls.prior.setup import Prior
from roomgeom.walls.propose.moves import MOUNTED
from roomgeom.walls.score.levels import audible_or_silent
from roomgeom.walls.score.matching import INVERTED_PENALTY, Match
from roomgeom.walls.score.posterior import Posterior, log_posterior

ANYWHERE = 2.0  # m: the spread of a point in a room, before any echo is heard
USUAL_SIZE = 5.0  # m: the side of a cube like a living room. In a hall, long paths are less crowded
USUAL_AUDIBILITY = np.array([0.99, 0.9, 0.55, 0.25])  # by order, where nothing more is known
HELD = 1e-6  # m: the prior of an unknown that one channel has no use for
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
    covariance : (unknowns, unknowns) array
    trial : Trial
        Where the fit began.
    keeps_latency : bool
        Whether it is held to a stated latency.
    """

    model: Model
    covariance: Floats
    trial: Trial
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
    model = Model(
        layout=site.layout,
        sources=site.anchor[None],
        microphones=trial.point[None],
        departures=np.array([trial.departure]),
        slowness=trial.slowness,
        delays=np.zeros((1, 1)),
    )
    at, candidates = model.columns, []
    start = Estimate(model, np.empty(0), trial, observation.agrees(trial.departure))
    for scale in FIRST_SCALES:
        prior = _posterior(site, observation, start, scale).prior
        variances = 1 / np.diag(_precision(prior, model, _noise(scale)))
        variances[at.departures] = variances[at.microphones : at.delays] = START_SIGMA**2
        variances[at.slowness] = START_SLOWNESS_SIGMA**2
        start = replace(start, covariance=np.diag(variances))
        candidates.append(fit_point(site, observation, start, scale))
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
        others = [fit_point(site, observation, candidate, scale) for scale in scales]
        best = max([candidate, *others], key=lambda other: other.score)
        if best is candidate:
            return best
        candidate = best


def fit_point(
    site: Site, observation: Observation, start: Estimate, scale: ErrorScale
) -> Candidate:
    """Fit as a room is fitted, with the walls as a prior, and integrate all unknowns out."""
    posterior, noise = _posterior(site, observation, start, scale), _noise(scale)
    model, covariance, prior = start.model, start.covariance, posterior.prior
    precision = prior.precision(model, noise)
    for _ in range(ROUNDS):
        moved, covariance = gauss_newton_step(posterior, model, noise, precision, covariance)
        # Outside the room few paths are visible, and so few can be missed.
        if site.layout.depth(moved.microphones)[0] < MOUNTED:
            model = moved

    match, evidence, score = _log_likelihood(site, posterior, model, noise)
    deviation = prior.deviation(model)
    occam = np.linalg.slogdet(covariance @ _precision(prior, start.model, noise))[1]
    score += (occam - deviation @ precision @ deviation) / 2 - prior.stated_penalty(model.layout)
    if observation.departure is not None and not start.keeps_latency:
        score += np.log(observation.doubt)
    return Candidate(
        model, covariance, start.trial, start.keeps_latency, scale, match, evidence, score
    )


def _log_likelihood(
    site: Site, posterior: Posterior, model: Model, noise: Noise
) -> tuple[Match, Floats, float]:
    """The match, each image's evidence, and their sum plus the log prior of the levels."""
    paths = posterior.paths(model)
    match, known = posterior.match(model, noise, paths), site.audibility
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
    with_levels = log_posterior(posterior, model, noise)
    score = with_levels.score + posterior.prior.room_penalty(model)
    return (with_levels.match, with_levels.evidence, score) if score > by_times[2] else by_times


def _noise(scale: ErrorScale) -> Noise:
    """One microphone cannot tell its own error from the one that an image has at all of them."""
    timing = TIMINGS[scale.timing]
    return Noise(own=timing, common=timing / 10, position=0.0, delay=HELD)


def _posterior(
    site: Site, observation: Observation, start: Estimate, scale: ErrorScale
) -> Posterior:
    peaks, slack = observation.peaks, SLACKS[scale.slack]
    point, anchor = start.trial.point[None], site.anchor[None]
    # Much of a measured wall's error is shared with the known end, and with the speed of sound.
    stated = site.wall_sigmas * (scale.slack == len(SLACKS) - 1 or site.audibility is None)
    sigmas = np.hypot(stated, slack * np.array([1, np.sqrt(2) / TILT_LEVER]))
    prior = Prior(
        microphones=point,
        microphone_sigma=ANYWHERE,
        epochs=peaks.speed * peaks.epochs,
        sources=anchor,
        source_sigma=slack,
        departures=np.array(
            [observation.departure if start.keeps_latency else start.trial.departure]
        ),
        departure_sigma=LATENCY_SIGMA if start.keeps_latency else UNKNOWN_LATENCY_SIGMA,
        slowness_sigma=observation.slowness_sigma,
        creep=(0.0, HELD),
        shape="free",
        plan=KnownWalls(site.layout, sigmas),
    )
    crowded = CROWDED * max(site.size / USUAL_SIZE, 1.0)
    return Posterior(Observations(peaks, point, anchor, crowded), prior)


def _precision(prior: Prior, model: Model, noise: Noise) -> Floats:
    """The prior's, of the set-up and the walls."""
    assert prior.plan is not None
    walls = prior.plan.normal_equations(prior.plan.layout)[0]
    return np.asarray(block_diag(prior.precision(model, noise), walls))
