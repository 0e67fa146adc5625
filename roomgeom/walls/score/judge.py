"""The score of a room: the log likelihood ratio of its images, less the log odds against it.

    score = sum over images of share * log(1 - P(audible) + P(audible) * LR) - penalty

LR is an image's likelihood ratio from its times (`matching`) and its level and sign (`levels`).
P(audible) follows from the loudspeaker's beam and the walls' strengths, and the penalty from what
rooms are like (`structure`). docs/method.md has the whole formula.
"""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.peaks import CROWDED, uncrowded
from roomgeom.geometry.paths import MAX_ORDER, trace_paths
from roomgeom.walls.model import Model, Noise
from roomgeom.walls.problem import Problem
from roomgeom.walls.score.levels import fit_levels
from roomgeom.walls.score.matching import Match, match_paths

# The dispersion of a quasi-likelihood: scores are divided by this, and by one more for so many nats
# of a typical wall. The model leaves out furniture and later bounces, whose echoes line up, so it
# overstates every difference, and the more so the clearer the echoes are.
DISPERSION, DISPERSION_EVIDENCE = 1.4, 100.0
SLACK_DISTANCE = 3.0  # m: a start is off in direction by its error in range over this distance


@dataclass(frozen=True, eq=False)
class Judgement:
    """A model's match, the evidence of each image, and their sum less the penalty of the room."""

    match: Match
    evidence: Floats
    score: float


def judge(
    problem: Problem, model: Model, noise: Noise,
    *, order: int = MAX_ORDER, slack: float = 0.0, crowded: float = CROWDED,
) -> Judgement:  # fmt: skip
    """Score a model as it stands. Its echoes may be `slack` metres further off than usual."""
    paths = trace_paths(model.layout, model.sources, model.microphones, order)
    match = match_paths(problem, model, noise, paths, (own_slack(problem) * slack) ** 2, slack**2)
    shares = image_shares(problem, match) * uncrowded(paths.lengths[match.leads], crowded)
    levels = fit_levels(problem, model, match, shares)
    evidence = shares * levels.evidence
    penalty = levels.penalty + problem.penalty(model)
    return Judgement(replace(match, audible=levels.audible), evidence, evidence.sum() - penalty)


def dispersion(typical_evidence: float) -> float:
    """What a difference of scores is divided by, to give honest log odds."""
    return DISPERSION + min(max(typical_evidence, 0.0) / DISPERSION_EVIDENCE, 2.0)


def own_slack(problem: Problem) -> float:
    """The share of a start's error in range that differs between microphones."""
    return min(float(np.linalg.norm(problem.spreads)) / SLACK_DISTANCE, 1.0)


def image_shares(problem: Problem, match: Match) -> Floats:
    """The weight of each image's evidence. The direct sounds are no matter of chance."""
    paths, leads = match.paths, match.leads
    return np.where(paths.orders[leads] > 0, problem.source_shares[paths.sources[leads]], 1.0)
