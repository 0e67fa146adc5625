"""Learn the errors of timing and of the stated positions from a fit."""

import numpy as np

from roomgeom.walls.fit.jacobian import path_jacobian, range_variances
from roomgeom.walls.fit.settle import Fit, precisions, settle
from roomgeom.walls.model import Noise
from roomgeom.walls.score.judge import image_shares

ROUGHEST_WALL = 0.02  # m: with a larger common error, any peak would serve any image
FINEST_SIGMA = 0.0002  # m: no timing or position is believed to be better


def refresh(fit: Fit, times: int = 1) -> Fit:
    """Learn the noise from a fit, and settle again with it."""
    for _ in range(times):
        fit = settle(fit.problem, fit.model, learn_noise(fit), rounds=2)
    return fit


def student_factor(fit: Fit) -> float:
    """Widens sigmas so that two hold 95%, though the tape's error was learnt from few positions."""
    at = fit.model.columns
    freedom = max(_determined(fit, slice(at.microphones, at.delays), fit.noise.position), 3.0)
    return 1 + 1.25 / freedom + 1.53 / freedom**2  # Fisher's series for Student's t, at two sigmas


def _determined(fit: Fit, columns: slice, sigma: float) -> float:
    """How many of some unknowns, with a prior of width `sigma`, the data have pinned down."""
    return float(np.sum(1 - np.diag(fit.covariance)[columns] / sigma**2))


def learn_noise(fit: Fit) -> Noise:
    """One step of MacKay's update: each sum of squares over the freedom that is left in it."""
    match, noise, at = fit.match, fit.noise, fit.model.columns
    orders = match.paths.orders
    own, common = range_variances(
        *path_jacobian(fit.model, match.paths), match.bounds, fit.covariance
    )
    weights, stiffness = precisions(fit.problem, noise, match, 0.0, 0.0)
    pulls = match.per_image(weights)
    shifts = match.per_image(weights * match.errors) / (pulls + stiffness)
    pinned = pulls / (pulls + stiffness)
    counts = match.audible * image_shares(fit.problem, match)

    def updated(sigma: float, squares: float, freedom: float) -> float:
        """`squares` are in units of `sigma`. The old value counts as one observation."""
        ratio = float(np.sqrt((squares + 1) / (max(freedom, 0) + 1)))
        # Chance matches follow the old value and hold the new one back, so the step is lengthened.
        return max(sigma * ratio * float(np.clip(ratio, 0.7, 1.1)), FINEST_SIGMA)

    heard = fit.problem.microphone_share * match.per_path(counts) * match.heard
    absorbed = np.minimum(weights * own, heard).sum() + counts @ pinned
    scaled = counts * (orders[match.leads] > 0) * pinned
    strain = fit.problem.strain(fit.model)

    def spread(columns: slice, sigma: float) -> float:
        squares = float(np.sum(strain[columns] ** 2)) / sigma**2
        return updated(sigma, squares, _determined(fit, columns, sigma))

    shared = updated(
        noise.common,
        float((stiffness * (orders[match.leads] > 0)) @ shifts**2),
        float(scaled @ (1 - np.minimum(stiffness * pinned * common, 1))),
    )
    return Noise(
        updated(
            noise.own,
            float(weights @ (match.errors - match.per_path(shifts)) ** 2),
            heard.sum() - absorbed,
        ),
        min(shared, ROUGHEST_WALL),
        spread(slice(at.microphones, at.delays), noise.position),
        noise.delay
        if fit.problem.separate_timing
        else spread(slice(at.delays, at.walls), noise.delay),
    )
