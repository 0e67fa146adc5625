"""The log posterior of a room, by which the search and the verdict both compare rooms.

    score = sum over images of share * log(1 - P(audible) + P(audible) * LR) + log prior

LR is an image's likelihood ratio against chance, from its times (`matching`) and from its level and
sign (`levels`). P(audible) follows from the loudspeaker's beam and the walls' strengths.
docs/method.md has the whole formula.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.echoes.peaks import Peaks, uncrowded
from roomgeom.geometry.paths import MAX_ORDER, Paths, trace_paths
from roomgeom.walls.constants import EchoConstants
from roomgeom.walls.model import Model, Noise
from roomgeom.walls.observations import Observations
from roomgeom.walls.prior.setup import Prior
from roomgeom.walls.prior.structure import LEVEL
from roomgeom.walls.score.levels import audible_or_silent, fit_levels
from roomgeom.walls.score.matching import AUDIBLE_BY_ORDER, Match, match_paths

# Ceilings are treated more often than floors, so a floor is likelier the louder: by so many nats,
# once the two have clearly more evidence than so many.
HARD_FLOOR, FAINT = 2.0, 10.0
MERGED = 0.025  # m: a wall this near to a microphone doubles each pulse there, and adds none
SLACK_DISTANCE = 3.0  # m: a start is off in direction by its error in range over this distance


@dataclass(frozen=True, eq=False)
class Posterior:
    """All that a room's probability depends on."""

    observations: Observations
    prior: Prior
    constants: EchoConstants = field(default_factory=EchoConstants)

    @property
    def peaks(self) -> Peaks:
        """Those of the observations."""
        return self.observations.peaks

    @property
    def own_slack(self) -> float:
        """The share of a start's error in range that differs between microphones."""
        return min(self.observations.radius / SLACK_DISTANCE, 1.0)

    def paths(self, model: Model, order: int = MAX_ORDER) -> Paths:
        """Those that a model predicts in the channels that were recorded."""
        ends = model.sources, model.microphones
        return trace_paths(model.layout, *ends, order, wanted=self.peaks.heard, merged=MERGED)

    def match(
        self, model: Model, noise: Noise, paths: Paths,
        own_variances: Floats | float = 0.0, common_variances: Floats | float = 0.0,
    ) -> Match:  # fmt: skip
        """`match_paths` for these observations."""
        variances = own_variances, common_variances
        return match_paths(self.observations, self.constants, model, noise, paths, *variances)

    def image_shares(self, match: Match) -> Floats:
        """The weight of each image's evidence. The direct sounds are no matter of chance."""
        sources, orders = match.paths.sources[match.leads], match.paths.orders[match.leads]
        return np.where(orders > 0, self.observations.source_shares[sources], 1.0)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A model's match, the evidence of each image, and its log posterior against no echo at all."""

    match: Match
    evidence: Floats
    score: float


def log_posterior(
    posterior: Posterior, model: Model, noise: Noise,
    *, order: int = MAX_ORDER, slack: float = 0.0,
) -> Evaluation:  # fmt: skip
    """That of a room, given the model's set-up. Its echoes may be `slack` metres further off.

    Rooms with different set-ups are compared by adding `log_setup_factor`.
    """
    paths = posterior.paths(model, order)
    match = posterior.match(model, noise, paths, (posterior.own_slack * slack) ** 2, slack**2)
    shares = posterior.image_shares(match)
    shares = shares * uncrowded(paths.lengths[match.leads], posterior.observations.crowded)
    levels = fit_levels(posterior.peaks, posterior.constants, model, match, shares)
    evidence = shares * levels.evidence
    score = evidence.sum() - levels.penalty - posterior.prior.room_penalty(model)
    score += floor_loudness(model, evidence @ match.touches(len(model.layout)))
    return Evaluation(replace(match, audible=levels.audible), evidence, float(score))


def evidence_at(posterior: Posterior, model: Model, noise: Noise, microphones: Booleans) -> float:
    """The evidence for a room in the arrival times at some of the microphones alone."""
    paths = posterior.paths(model)
    match = posterior.match(model, noise, paths.where(microphones[paths.microphones]))
    audible = AUDIBLE_BY_ORDER[match.paths.orders[match.leads]]
    return float(posterior.image_shares(match) @ audible_or_silent(audible, match.evidence)[0])


def floor_loudness(model: Model, wall_evidence: Floats) -> float:
    """The log odds for a room from which of its floor and ceiling is heard the better."""
    heights = model.layout.normals[:, 2]
    evidence = np.maximum(wall_evidence, 0) * (np.abs(heights) > LEVEL)
    return HARD_FLOOR * float(-heights @ evidence / (evidence.sum() + FAINT))


def log_setup_factor(
    posterior: Posterior, model: Model, precision: Floats, covariance: Floats
) -> float:
    """What integrating out the set-up adds to the log posterior, by Laplace's method.

    That is its log prior and its Occam factor (MacKay, "Bayesian interpolation", 1992), from the
    prior's `precision` and the fit's `covariance`.
    """
    deviation, setup = posterior.prior.deviation(model), slice(len(precision))
    occam = np.linalg.slogdet(covariance[setup, setup] @ precision)[1]
    factor = float(occam - deviation @ precision @ deviation) / 2
    if posterior.peaks.has_directions:
        # Every distance is as likely, though far ones hold more room.
        factor -= float(np.log(np.sum(model.sources**2, axis=1)).sum())
    return factor
