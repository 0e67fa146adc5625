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
# The centre of the penalty. It is set by hand, so that a room which is left out has no say in it.
GUESSED_ECHOES = EchoConstants(
    state_odds=(0.33, 0.17, 0.14, 0.19, 0.09, 0.08),
    state_detection=(0.92, 0.45, 0.75, 0.85, 0.75, 0.05),
    patch_size=6.0, beam_towards_array=0.5, reflection=-0.45, level_sigmas=(0.37, 0.43, 0.48, 0.53),
    low_bounce_risk=0.25, high_bounce_risk=0.08, grazed_share=0.25, stray_sign=0.12,
)  # fmt: skip
GUESSED_CALIBRATION = Calibration(
    dispersion=1.2, dispersion_growth=1.2, knee=4.0, stray=-1.0, stray_per_angle=2.0,
    stray_if_indirect=2.0, moved=0.0,
    furniture=0.0, furniture_per_angle=1.5, corner=4.0, recess=0.8, extent_weight=1.0,
)  # fmt: skip
# On the unbounded scale, how far a constant may move from there at the cost of half a nat.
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
        GUESSED_ECHOES, lambda constants: weights @ echo_scores(fits, constants), ECHO_LEEWAY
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
        GUESSED_CALIBRATION, lambda weights: plane_scores(planes, weights).sum(), CALIBRATION_LEEWAY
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
