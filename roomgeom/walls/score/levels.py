"""How loud each image should be, and so what its presence or its silence says.

The level of an image, in nepers and with spherical spreading undone, is

    gain[source] + beam[source] · direction of leaving + sum of reflection[wall] over its bounces

and its sign is the product of its walls' signs and its source's. All of these are fitted. So the
wall behind a loudspeaker may be silent at no cost, while a second bounce cannot be loud where the
first ones are faint.
"""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.echoes.peaks import Peaks
from roomgeom.numerics.compiled import kernel
from roomgeom.walls.constants import EchoConstants
from roomgeom.walls.model import Model
from roomgeom.walls.score.matching import AUDIBLE_BY_ORDER, Match

# Of the prior, in nepers. That of a reflection must reach soft walls, which are seldom labelled.
GAIN_SIGMA, BEAM_SIGMAS, REFLECTION_SIGMA = 1.0, (0.6, 0.6, 0.25), 0.5
CHANNEL_SIGMA = 0.4  # of one microphone's level about the mean of its image
FURNITURE_ABOVE_SOURCE = 0.8  # m
# A room's clutter multiplies the risk of an obstacle by one of these, at a penalty in nats.
CLUTTERS, CLUTTER_PENALTIES = np.array([0.2, 1.0, 3.0, 15.0]), np.array([1.0, 0.0, 1.0, 4.0])
HIDDEN = 10.0  # nepers: the background of an image that other echoes hide
GRAZED = (0.5, 2.0)  # an image that grazes an obstacle: so much fainter, so many times the spread
LEVEL_RANGE = 2.0  # nepers over which the levels of stray peaks are spread
INVERTING_PENALTY = 2.5  # nats for a wall that inverts its echoes
ITERATIONS = 3


@dataclass(frozen=True, eq=False)
class Levels:
    """The fitted levels, and each image's evidence given them.

    Attributes
    ----------
    evidence : (images,) array
        The log likelihood ratio against chance, allowing that the image may be silent.
    audible : (images,) array
        The probability that it is not.
    penalty : float
        What fitting them costs, in nats.
    """

    evidence: Floats
    audible: Floats
    penalty: float


def fit_levels(
    peaks: Peaks, constants: EchoConstants, model: Model, match: Match, shares: Floats
) -> Levels:
    """Fit beams, reflections and signs to a match, each of whose images counts for its share."""
    paths, leads = match.paths, match.leads
    orders = paths.orders[leads]
    if not peaks.has_levels or not len(leads):
        return Levels(*audible_or_silent(AUDIBLE_BY_ORDER[orders], match.evidence), 0.0)

    observed, backgrounds = _observed_levels(peaks, model, match)
    bounces = (paths.walls[leads, :, None] == np.arange(len(model.layout))).sum(axis=1)
    by_source = paths.sources[leads, None] == np.arange(len(model.sources))
    leaving = match.per_image(paths.leaving) / match.counts[:, None]
    beams = (by_source[:, :, None] * leaving[:, None]).reshape(len(leads), -1)
    design = np.hstack([by_source, beams, bounces])
    mean, sigmas = _prior(constants, model)

    flippable = np.hstack([by_source & (orders > 0)[:, None], bounces % 2 == 1])
    signs, sign_penalty = _sign_evidence(constants.stray_sign, flippable, match, shares)
    ratios = np.exp(np.minimum(match.evidence + signs, 200)) * (backgrounds < HIDDEN - 1)
    spreads = np.sqrt(np.square(constants.level_sigmas)[orders] + CHANNEL_SIGMA**2 / match.counts)
    options = _unobstructed(constants, model, match)
    values, precision = mean, np.diag(sigmas**-2)
    for iteration in range(ITERATIONS + 1):
        heard, above, rising, fading = _likelihood(
            design @ values, observed, backgrounds, spreads, ratios, constants.grazed_share
        )
        clutter = np.argmax(np.log1p(options * (heard - above)) @ shares - CLUTTER_PENALTIES)
        clear = options[clutter]
        total = 1 + clear * (heard - above)
        if iteration < ITERATIONS:
            scales = shares * clear / total
            hessian = design.T * (scales * (heard / spreads**2 + fading)) @ design + precision
            gradient = design.T @ (scales * (rising - fading)) + precision @ (mean - values)
            values = values + np.linalg.solve(hessian, gradient)
    # The levels are integrated out by Laplace's method.
    occam = np.linalg.slogdet(hessian * np.outer(sigmas, sigmas))[1]
    penalty = (np.sum(((values - mean) / sigmas) ** 2) + occam) / 2
    penalty += sign_penalty + CLUTTER_PENALTIES[clutter]
    return Levels(np.log(total), clear * heard / total, float(penalty))


def audible_or_silent(prior: Floats, log_ratios: Floats) -> tuple[Floats, Floats]:
    """Each image's ``log(1 - prior + prior * LR)``, and the posterior that it is audible."""
    audible = np.log(prior) + log_ratios
    evidence = np.logaddexp(np.log1p(-prior), audible)
    return evidence, np.exp(audible - evidence)


def _unobstructed(constants: EchoConstants, model: Model, match: Match) -> Floats:
    """(clutters, images): the probability that no furniture stands in each image's way."""
    paths, leads = match.paths, match.leads
    high = paths.points[leads, 1:-1, 2] > model.sources[:, 2].mean() + FURNITURE_ABOVE_SOURCE
    risks = np.where(high, constants.high_bounce_risk, constants.low_bounce_risk)
    bounces = risks * (paths.walls[leads] >= 0)
    # Even a crowded room gives first echoes.
    clutters = np.where(
        paths.orders[leads] > 1, CLUTTERS[:, None], np.minimum(CLUTTERS, 1)[:, None]
    )
    return np.asarray(0.99 * np.exp(-clutters * bounces.sum(axis=1)))


def _observed_levels(peaks: Peaks, model: Model, match: Match) -> tuple[Floats, Floats]:
    """Each image's level, and that of the background, against the direct sound.

    An image that cannot be tested, since other echoes hide it, has a background that is very loud.
    """
    paths = match.paths
    direct = np.linalg.norm(model.sources[:, None] - model.microphones, axis=-1)
    spreading = np.log(paths.lengths / direct[paths.sources, paths.microphones])
    weights, tested = match.heard + 1e-9, match.backgrounds > 0
    levels = np.log(peaks.amplitudes[match.peaks]) + spreading - match.pile_ups
    backgrounds = np.where(tested, np.log(match.backgrounds + 1e-30) + spreading, HIDDEN)
    counts = tested + 1e-9
    return (
        match.per_image(weights * levels) / match.per_image(weights),
        match.per_image(counts * backgrounds) / match.per_image(counts),
    )


def _prior(constants: EchoConstants, model: Model) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of gains, beams and reflections."""
    sources, walls = len(model.sources), len(model.layout)
    towards, reflection = constants.beam_towards_array, constants.reflection
    beams = towards * unit(model.microphones.mean(axis=0) - model.sources + 1e-12) * [1, 1, 0]
    return (
        np.concatenate([np.full(sources, -towards), beams.ravel(), np.full(walls, reflection)]),
        np.array([GAIN_SIGMA] * sources + [*BEAM_SIGMAS] * sources + [REFLECTION_SIGMA] * walls),
    )


def _sign_evidence(
    stray_sign: float, flippable: np.ndarray, match: Match, shares: Floats
) -> tuple[Floats, float]:
    """The log probability of each image's sign, and the penalty of the flips that explain most."""
    wrong, penalty = match.inverted.copy(), 0.0
    stakes = shares * match.audible * -np.log(stray_sign)
    for _ in range(flippable.shape[1]):
        gains = np.where(wrong, stakes, -stakes) @ flippable
        if gains.max() < INVERTING_PENALTY:
            break
        wrong ^= flippable[:, gains.argmax()]
        penalty += INVERTING_PENALTY
    return np.where(wrong & (match.evidence > 0), np.log(stray_sign), 0.0), penalty


@kernel
def _likelihood(
    expected: Floats,
    observed: Floats,
    backgrounds: Floats,
    sigmas: Floats,
    ratios: Floats,
    grazed: float,
) -> Floats:
    """(4, images), for an image that nothing obstructs: its likelihood ratio if it is heard, the
    probability that it is, and the slope of each with the expected level."""
    terms = np.zeros((4, len(expected)))
    for image in range(len(expected)):
        for odds, drop, spread in ((1 - grazed, 0.0, 1.0), (grazed, *GRAZED)):
            mean, sigma = expected[image] - drop, spread * sigmas[image]
            misfit = (observed[image] - mean) / sigma
            heard = odds * ratios[image] * LEVEL_RANGE * np.exp(-0.5 * misfit**2) / (2.507 * sigma)
            # A logistic curve stands in for the normal distribution's.
            above = 1 / (1 + np.exp(min(1.7 * (backgrounds[image] - mean) / sigma, 30.0)))
            terms[0, image] += heard
            terms[1, image] += odds * above
            terms[2, image] += heard * misfit / sigma
            terms[3, image] += odds * above * (1 - above) * 1.7 / sigma
    return terms
