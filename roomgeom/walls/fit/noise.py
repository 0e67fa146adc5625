"""Learn the errors of timing and of the stated positions from a fit.

Each variance takes a step of MacKay's update ("Bayesian interpolation", 1992): its sum of squares
over the number of unknowns that the data have determined.
"""

from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats, logistic
from roomgeom.walls.fit.gauss_newton import fit_model, precisions
from roomgeom.walls.fit.jacobian import path_jacobian, range_variances
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.model import Noise

ROUGHEST_WALL = 0.02  # m: with a larger common error, any peak would serve any image
FINEST_SIGMA = 0.0002  # m: no timing or position is believed to be better
VERTICAL_SHARES = (0.1, 2.0)  # the least and the most for `Noise.vertical`
# An array's size is wrong with these log odds, and then by about this share. A tape that was held
# to the cases, and not to the acoustic centres, makes it so.
WRONG_SCALE_ODDS, WRONG_SCALE = -3.5, 0.025


def refit_noise(fit: Fit, times: int = 1) -> Fit:
    """Learn the noise from a fit, and fit again with it."""
    for _ in range(times):
        fit = fit_model(fit.posterior, fit.model, learn_noise(fit), rounds=2)
    return fit


def student_factor(fit: Fit) -> float:
    """Widens sigmas so that two hold 95%, though the tape's error was learnt from few positions."""
    if not fit.prior.learns_places:
        return 1.0
    freedom = max(float(np.trace(_information(fit) @ _place_prior(fit))), 3.0)
    return 1 + 1.25 / freedom + 1.53 / freedom**2  # Fisher's series for Student's t, at two sigmas


def learn_noise(fit: Fit) -> Noise:
    """The noise that suits a fit better than the one that it was made with."""
    noise, at, prior = _with_timing(fit), fit.model.columns, fit.prior
    if not prior.learns_places:
        return noise
    deviation = prior.deviation(fit.model)
    pulls = np.linalg.solve(_place_prior(fit), deviation[at.microphones : at.delays])
    information = _information(fit)

    def growth(part: Floats) -> float:
        """The factor for the sigma of one part of the places' covariance."""
        return _updated(1.0, float(pulls @ part @ pulls), np.sum(part * information))

    own, bend = prior.place_errors(noise)
    is_height = np.arange(len(pulls)) % 3 == 2
    vertical = growth((own + bend) * is_height) / growth(own + bend)
    delay, delays = noise.delay, slice(at.delays, at.walls)
    if not prior.separate_timing:
        precision = prior.precision(fit.model, noise)[delays, delays]
        freedom = len(precision) - np.sum(precision * fit.covariance[delays, delays])
        delay = _updated(delay, float(deviation[delays] @ precision @ deviation[delays]), freedom)
    return replace(
        noise,
        position=max(noise.position * growth(own), FINEST_SIGMA),
        bend=noise.bend * growth(bend),
        vertical=float(np.clip(noise.vertical * vertical, *VERTICAL_SHARES)),
        scale=_scale_sigma(fit, deviation),
        delay=delay,
    )


def _updated(sigma: float, squares: float, freedom: float) -> float:
    """`squares` are in units of `sigma`. The old value counts as one observation."""
    ratio = float(np.sqrt((squares + 1) / (max(freedom, 0) + 1)))
    # Chance matches follow the old value and hold the new one back, so the step is lengthened.
    return max(sigma * ratio * float(np.clip(ratio, 0.7, 1.1)), FINEST_SIGMA)


def _place_prior(fit: Fit) -> Floats:
    return fit.prior.place_covariance(fit.noise)


def _information(fit: Fit) -> Floats:
    """The inverse covariance of what the echoes alone say of the microphones' errors."""
    at, precision = fit.model.columns, np.linalg.inv(_place_prior(fit))
    places = slice(at.microphones, at.delays)
    return np.asarray(precision - precision @ fit.covariance[places, places] @ precision)


def _with_timing(fit: Fit) -> Noise:
    """The fit's noise, with the own and the common error of timing learnt."""
    match, noise, posterior = fit.match, fit.noise, fit.posterior
    is_echo = match.paths.orders[match.leads] > 0
    own, common = range_variances(
        *path_jacobian(fit.model, match.paths), match.bounds, fit.covariance
    )
    weights, stiffness = precisions(posterior, noise, match, 0.0, 0.0)
    pulls = match.per_image(weights)
    shifts = match.per_image(weights * match.errors) / (pulls + stiffness)
    pinned = pulls / (pulls + stiffness)
    counts = match.audible * posterior.image_shares(match)
    heard = posterior.observations.microphone_share * match.per_path(counts) * match.heard
    absorbed = np.minimum(weights * own, heard).sum() + counts @ pinned

    own_squares = weights @ (match.errors - match.per_path(shifts)) ** 2
    common_squares = (stiffness * is_echo) @ shifts**2
    common_freedom = (counts * is_echo * pinned) @ (1 - np.minimum(stiffness * pinned * common, 1))
    return replace(
        noise,
        own=_updated(noise.own, own_squares, heard.sum() - absorbed),
        common=min(_updated(noise.common, common_squares, common_freedom), ROUGHEST_WALL),
    )


def _scale_sigma(fit: Fit, deviation: Floats) -> float:
    """The error of the array's size that gives it its due share of the observed stretch.

    The delays across the array show its size times the slowness. What the air cannot account for
    is the array's.
    """
    at, prior = fit.model.columns, fit.prior
    coordinates = prior.microphones.ravel()
    if not coordinates.any():
        return 0.0
    along = coordinates / (coordinates @ coordinates)
    stretching, block = np.r_[1.0, along], slice(at.slowness, at.delays)
    before = prior.slowness_sigma**2 + along @ _place_prior(fit) @ along
    determined = max(1 - stretching @ fit.covariance[block, block] @ stretching / before, 1e-3)
    stretch = stretching @ deviation[block] / determined
    right = before / determined - fit.noise.scale**2  # its variance, if the size is right
    wrong = right + WRONG_SCALE**2
    odds = WRONG_SCALE_ODDS + (stretch**2 * (1 / right - 1 / wrong) + np.log(right / wrong)) / 2
    share = logistic(odds) * WRONG_SCALE**2 / wrong
    return float(np.sqrt(right * share / (1 - share)))
