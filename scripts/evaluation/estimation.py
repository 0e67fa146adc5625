"""Estimate the constants of the model by penalised maximum likelihood."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from roomgeom.arrays import Floats
from roomgeom.walls.constants import Calibration, EchoConstants
from roomgeom.walls.decide.belief import SAME_WALL, distribution
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.score.posterior import log_posterior
from scripts.evaluation.labelled import LabelledPlane

Constants = TypeVar("Constants", EchoConstants, Calibration)

# Each is estimated on a scale on which it has no bounds.
PROBABILITIES = {"state_odds", "state_detection", "grazed_share", "stray_sign"}
POSITIVE = {
    "patch_size", "level_sigmas", "low_bounce_risk", "high_bounce_risk",
    "dispersion", "dispersion_growth", "knee", "extent_weight",
}  # fmt: skip
# On that scale, how far a constant may move from its value before at the cost of half a nat.
ECHO_LEEWAY, CALIBRATION_LEEWAY = 0.25, 0.5
ROOM_CHANNELS = 60  # each room's echoes count as those of so many channels, however many it has
RIGHT = 0.1  # m: a plane this near to a true wall is right
ITERATIONS = 8


def estimate_echoes(fits: Sequence[Fit], rooms: Sequence[str]) -> EchoConstants:
    """The constants under which true rooms are likeliest, with their geometry held."""
    channels = Counter[str]()
    for fit, room in zip(fits, rooms, strict=True):
        channels[room] += int(fit.posterior.peaks.heard.sum())
    weights = np.array([min(ROOM_CHANNELS / channels[room], 1.0) for room in rooms])
    found = _maximised(
        EchoConstants(), lambda constants: weights @ echo_scores(fits, constants), ECHO_LEEWAY
    )
    return found._replace(
        state_odds=tuple(np.divide(found.state_odds, sum(found.state_odds)).tolist())
    )


def echo_scores(fits: Sequence[Fit], constants: EchoConstants) -> Floats:
    """The log posterior of each fit under some constants."""
    return np.array(
        [
            log_posterior(replace(fit.posterior, constants=constants), fit.model, fit.noise).score
            for fit in fits
        ]
    )


def estimate_calibration(planes: Sequence[LabelledPlane]) -> Calibration:
    """The calibration that best foretells which planes are right, near a wall, or false."""
    return _maximised(
        Calibration(), lambda weights: plane_scores(planes, weights).sum(), CALIBRATION_LEEWAY
    )


def plane_scores(planes: Sequence[LabelledPlane], calibration: Calibration) -> Floats:
    """The log probability that was foretold for each plane's outcome."""
    scores = []
    for plane in planes:
        weights, gaps = distribution(plane.readings, calibration)
        edges = [max(RIGHT, 2 * plane.readings.sigma + plane.readings.depth), SAME_WALL]
        foretold = weights[
            np.digitize(gaps, sorted(edges)) == np.digitize(plane.error, sorted(edges))
        ]
        scores.append(np.log(foretold.sum() + 1e-3))  # no reading foresees every error
    return np.array(scores)


def _maximised(
    before: Constants, log_likelihood: Callable[[Constants], float], leeway: float
) -> Constants:
    start = _unbounded(before)

    def cost(values: Floats) -> float:
        penalty = 0.5 * np.sum(((values - start) / leeway) ** 2)
        return float(penalty - log_likelihood(_bounded(before, values)))

    # Matches change in steps, so the slopes are taken over a distance that smooths them.
    found = minimize(cost, start, method="L-BFGS-B", options={"maxiter": ITERATIONS, "eps": 0.02})
    return _bounded(before, found.x)


def _unbounded(constants: Constants) -> Floats:
    parts = []
    for name, value in constants._asdict().items():
        scale = logit if name in PROBABILITIES else np.log if name in POSITIVE else np.asarray
        parts.append(np.ravel(scale(value)))
    return np.concatenate(parts)


def _bounded(like: Constants, values: Floats) -> Constants:
    fields, first = {}, 0
    for name, value in like._asdict().items():
        scale = expit if name in PROBABILITIES else np.exp if name in POSITIVE else np.asarray
        own = scale(values[first : first + np.size(value)]).tolist()
        fields[name], first = tuple(own) if isinstance(value, tuple) else own[0], first + len(own)
    return type(like)(**fields)
