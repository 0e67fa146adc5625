"""Fit walls, sources, microphones, latency and the speed of sound together to the echoes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.geometry.paths import MAX_ORDER, Paths
from roomgeom.geometry.planes import tangents
from roomgeom.walls.fit.jacobian import (
    accumulate,
    image_slopes,
    image_sums,
    path_jacobian,
    range_variances,
)
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.model import COMMON_BY_ORDER, OWN_BY_ORDER, Model, Noise
from roomgeom.walls.observations import Observations
from roomgeom.walls.prior import structure
from roomgeom.walls.prior.setup import Prior
from roomgeom.walls.score.matching import Match, image_bounds
from roomgeom.walls.score.posterior import Posterior, log_posterior, log_setup_factor

ROUNDS = 4  # of matching and fitting; each one narrows the search for the next
# While the model is unsure, a match may be the wrong peak. It is trusted as if this share of
# the model's variance were timing noise.
DOUBT = 0.3
# A wall moves by at most about this much in a round: its two tilts in radians, its shift in m.
WALL_STEP = np.array([0.05, 0.05, 0.1])
SOURCE_STEP = 0.3  # m, likewise


def fit_model(
    posterior: Posterior, model: Model, noise: Noise,
    *, new_walls: int = 0, slack: float = 0.0, rounds: int = ROUNDS,
) -> Fit:  # fmt: skip
    """Climb from a model to the nearest summit of the posterior, and score it there.

    The first round looks `slack` metres further than usual for each peak: for every echo, or for
    those of the last `new_walls`.
    """
    precision = posterior.prior.precision(model, noise)
    paths = posterior.paths(model, MAX_ORDER - (slack > 0))
    rough = (paths.walls.max(axis=1) >= len(model.layout) - new_walls) | (new_walls == 0)
    variances = rough * slack**2 * np.maximum(paths.orders, 1)
    unsure = posterior.own_slack**2 * variances, variances[image_bounds(paths)[:-1]]
    model, covariance = _step(posterior, model, noise, precision, paths, lambda *_: unsure)
    for _ in range(rounds - 1):
        model, covariance = gauss_newton_step(posterior, model, noise, precision, covariance)
    room = log_posterior(posterior, model, noise)
    score = room.score + log_setup_factor(posterior, model, precision, covariance)
    return Fit(posterior, model, noise, room.match, room.evidence, covariance, room.score, score)


def gauss_newton_step(
    posterior: Posterior, model: Model, noise: Noise, precision: Floats, covariance: Floats
) -> tuple[Model, Floats]:
    """Match the echoes, and fit to them. Returns the new model and its covariance.

    `precision` is the prior's. The `covariance` so far says how far off each prediction may be,
    and so how widely to look for its peak.
    """
    variances = partial(range_variances, covariance=covariance)
    return _step(posterior, model, noise, precision, posterior.paths(model), variances)


def _step(
    posterior: Posterior, model: Model, noise: Noise, precision: Floats, paths: Paths,
    variances: Callable[[Integers, Floats, Integers], tuple[Floats, Floats]],
) -> tuple[Model, Floats]:  # fmt: skip
    (columns, slopes), bounds = path_jacobian(model, paths), image_bounds(paths)
    own, common = variances(columns, slopes, bounds)
    match = posterior.match(model, noise, paths, own, common)
    hessian, gradient = _prior_terms(posterior.prior, model, precision)
    weights, stiffness = precisions(posterior, noise, match, DOUBT * own, DOUBT * common)
    accumulate(columns, slopes, weights, match.errors, hessian, gradient)
    if posterior.peaks.has_directions:
        _add_directions(posterior.observations, model, match, columns, hessian, gradient)
    # Each image's common shift is an unknown too, and is eliminated by Schur's complement.
    sums = image_sums(columns, slopes, weights, bounds, len(gradient))
    absorbing = sums.T / (match.per_image(weights) + stiffness)
    covariance = np.linalg.inv(hessian - absorbing @ sums)
    gradient -= absorbing @ match.per_image(weights * match.errors)
    return model.moved(covariance @ gradient), covariance


def precisions(
    posterior: Posterior, noise: Noise, match: Match, own: Floats | float, common: Floats | float
) -> tuple[Floats, Floats]:
    """The precision of each path's own error, and of each image's shift, with added variances."""
    orders, trust = match.paths.orders, match.audible * posterior.image_shares(match)
    weights = posterior.observations.microphone_share * match.per_path(trust) * match.weights
    weights[weights < 1e-3] = 0
    return (
        weights / ((noise.own * OWN_BY_ORDER[orders]) ** 2 + own),
        (trust + 1e-9) / ((noise.common * COMMON_BY_ORDER[orders[match.leads]]) ** 2 + common),
    )


def _add_directions(
    observations: Observations, model: Model, match: Match, columns: Integers,
    hessian: Floats, gradient: Floats,
) -> None:  # fmt: skip
    """Add to the normal equations the two angles by which each echo misses its image."""
    paths, peaks = match.paths, observations.peaks
    chosen = np.where(paths.orders == 0, peaks.starts[paths.sources], match.peaks)
    heard, concentrations = peaks.directions[chosen], peaks.concentrations[chosen]
    versines = 1 - np.sum(heard * paths.directions, axis=1)
    trust = np.where(
        paths.orders == 0, 1.0, match.probabilities * observations.source_shares[paths.sources]
    )
    weights = trust * concentrations * 1.5 / (1 + concentrations * versines / 2)  # Student's t
    for across in tangents(paths.directions).swapaxes(0, 1):
        slopes = image_slopes(model, paths, across) / paths.lengths[:, None]
        accumulate(columns, slopes, weights, np.sum(heard * across, axis=1), hessian, gradient)


def _prior_terms(prior: Prior, model: Model, precision: Floats) -> tuple[Floats, Floats]:
    """The Hessian and downhill gradient of all that is not an echo."""
    at = model.columns
    hessian, gradient = np.zeros((at.end, at.end)), np.zeros(at.end)
    setup, walls = slice(at.walls), slice(at.walls, None)
    hessian[setup, setup], gradient[setup] = precision, -precision @ prior.deviation(model)
    alignment = structure.alignment_prior(model.layout, prior.shape)
    hessian[walls, walls], gradient[walls] = alignment
    if prior.plan is not None:
        curvature, slope = prior.plan.normal_equations(model.layout)
        hessian[walls, walls] += curvature
        gradient[walls] += slope
    steps = np.full(at.end, np.inf)
    steps[: at.departures], steps[walls] = SOURCE_STEP, np.tile(WALL_STEP, len(model.layout))
    hessian[np.diag_indices(at.end)] += steps**-2.0
    return hessian, gradient
