"""Match the paths that a model predicts to the peaks that were heard, one image at a time."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.echoes.peaks import (
    TAIL_SHARE,
    TAIL_WIDTH,
    direction_ratio,
    error_density,
    first_after,
)
from roomgeom.geometry.paths import Paths
from roomgeom.numerics.compiled import kernel
from roomgeom.walls.model import COMMON_BY_ORDER, OWN_BY_ORDER, Model, Noise
from roomgeom.walls.problem import Problem

# An audible image is clear, patchy (heard at some microphones only), or rough (with all its timing
# errors in the tail, as from an uneven wall). A clear or a rough one may also be loud. By state:
STATE_ODDS = np.array([0.35, 0.2, 0.15, 0.2, 0.1])
STATE_IS_LOUD = np.array([False, False, False, True, True])
STATE_DETECTION = np.array([0.92, 0.45, 0.75, 0.85, 0.75])
STATE_CORE = np.array([1.0, 1.0, 0.0, 1.0, 0.0])  # multiplies the core of the error's density
STATE_TAIL = np.array([1.0, 1.0, 1 / TAIL_SHARE, 1.0, 1 / TAIL_SHARE])
AUDIBLE_BY_ORDER = np.array([0.99, 0.7, 0.45, 0.25])  # before anything is known of the levels
INVERTED_PENALTY = 1.5  # nats: an inverted reading of an image must be this much better
# An array tells apart about (1 + this * spread / timing error) directions along each of two axes.
RESOLVING_POWER = 1.5
WIDE_ARRAY_POWER = 3.0  # few stray images reach all of an array that is metres wide
FITTED_PER_PATH = 0.7  # nats, with one source
# An image's shift is sought so far each way, in at most so many steps.
SHIFT_SIGMAS, MOST_SHIFTS = 3.0, 24
PULSE_LEAD, PULSE_TRAIL = 0.06, 0.1  # m before and after its peak
BLURRED_TIMING = 0.003  # m: a timing error below this shows pulses to be so much the narrower
LONGEST_RINGING, RINGING_ANGLE = 1.0, np.radians(5.0)  # m after the direct sound, and beside it
CONFIDENT = 0.5  # the probability above which a peak counts as explained by its path


@dataclass(frozen=True, eq=False)
class Match:
    """How each path and each image fared.

    Attributes
    ----------
    paths : Paths
    peaks : (paths,) array of int
        The peak that the path would explain, or -1.
    errors : (paths,) array
        That peak's range, less the predicted one.
    heard, weights : (paths,) arrays
        If its image is audible: the probability that the peak is this path's echo, and what the
        error counts for in a fit, which is at most that.
    backgrounds : (paths,) array
        The amplitude that the echo would need in order to be heard. Zero where it is hidden.
    bounds : (images + 1,) array of int
        Image i has the paths ``bounds[i]:bounds[i + 1]``.
    evidence : (images,) array
        The log likelihood ratio of the image's being audible, against its being silent.
    inverted : (images,) array of bool
    audible : (images,) array
        The probability of that.
    """

    paths: Paths
    peaks: Integers
    errors: Floats
    heard: Floats
    weights: Floats
    backgrounds: Floats
    bounds: Integers
    evidence: Floats
    inverted: Booleans
    audible: Floats

    @property
    def leads(self) -> Integers:
        """The first path of each image."""
        return self.bounds[:-1]

    @property
    def probabilities(self) -> Floats:
        """For each path, that its peak is its echo."""
        return self.per_path(self.audible) * self.heard

    @property
    def confident(self) -> Booleans:
        """Which paths were heard."""
        return self.probabilities > CONFIDENT

    def per_path(self, values: np.ndarray) -> np.ndarray:
        """Each image's value, repeated for its paths."""
        return np.repeat(values, np.diff(self.bounds), axis=0)

    def per_image(self, values: np.ndarray) -> np.ndarray:
        """The sum of the values of each image's paths."""
        return np.add.reduceat(values, self.leads, axis=0) if len(values) else values


def image_bounds(paths: Paths) -> Integers:
    """Where the paths of each image begin, and where the last ones end."""
    return np.append(np.flatnonzero(np.diff(paths.images, prepend=-1)), len(paths))


def log_directions(problem: Problem, sigma: Floats | float) -> Floats:
    """The log odds against a stray image from the very direction of a predicted one.

    That is the most that agreement between microphones can say, at a timing error of `sigma`.
    """
    resolved = sum(np.log1p(RESOLVING_POWER * spread / sigma) for spread in problem.spreads[:2])
    return np.asarray(resolved + WIDE_ARRAY_POWER * np.log1p(np.sum(problem.spreads**2)))


def match_paths(
    problem: Problem, model: Model, noise: Noise, paths: Paths,
    own_variances: Floats | float = 0.0, common_variances: Floats | float = 0.0,
) -> Match:  # fmt: skip
    """Give each path its likeliest peak. No two audible images explain the same one.

    Where the model is unsure, the variances of each path and of each image widen the search.
    """
    peaks, bounds = problem.peaks, image_bounds(paths)
    orders = paths.orders[bounds[:-1]]
    channels = paths.sources * len(model.microphones) + paths.microphones
    predicted = model.zeros.ravel()[channels] + model.slowness * paths.lengths
    tested = peaks.heard.ravel()[channels] & (predicted < peaks.ends[paths.sources])
    own = np.sqrt((noise.own * OWN_BY_ORDER[paths.orders]) ** 2 + own_variances)
    common = np.sqrt((noise.common * COMMON_BY_ORDER[orders]) ** 2 + common_variances)
    agreement = log_directions(problem, own[bounds[:-1]])
    # Fitting the positions uses up some of an image's evidence, as it would of a stray one's.
    agreement += FITTED_PER_PATH * np.diff(bounds) / np.sqrt(len(model.sources))
    agreement[len(model.microphones) == 1] = np.inf
    if len(model.microphones) > 1 or peaks.has_directions:
        agreement[_may_be_ringing(problem, model, paths, bounds[:-1])] = 0.0
    agreement[orders == 0] = np.inf

    chosen, (heard, weights, backgrounds) = np.full(len(paths), -1), np.zeros((3, len(paths)))
    inverted, (evidence, audible) = np.zeros(len(orders), bool), np.zeros((2, len(orders)))
    _match_images(
        peaks.ranges, peaks.weights, peaks.loud_weights, peaks.log_weights,
        peaks.inverted, peaks.backgrounds, peaks.directions, peaks.concentrations,
        peaks.starts[channels], peaks.starts[channels + tested], predicted, paths.directions, own,
        bounds, common, agreement, AUDIBLE_BY_ORDER[orders], problem.microphone_share,
        min(np.hypot(noise.own, noise.common) / BLURRED_TIMING, 1.0),
        chosen, heard, weights, backgrounds, evidence, inverted, audible,
    )  # fmt: skip
    errors = np.where(chosen >= 0, peaks.ranges[chosen] - predicted, 0.0)
    return Match(
        paths, chosen, errors, heard, weights, backgrounds, bounds, evidence, inverted, audible
    )


def _may_be_ringing(problem: Problem, model: Model, paths: Paths, leads: Integers) -> Booleans:
    """Images just behind their source. Its own ringing comes from the same direction as they do."""
    direct = model.sources[paths.sources[leads]] - model.microphones[paths.microphones[leads]]
    distances = np.linalg.norm(direct, axis=1)
    least = np.cos(RINGING_ANGLE * (1 + 3 * problem.peaks.has_directions)) * distances
    soon = paths.lengths[leads] - distances < LONGEST_RINGING
    return np.asarray(soon & (np.sum(direct * paths.directions[leads], axis=1) > least))


@kernel
def _match_images(
    ranges: Floats, weights: Floats, loud_weights: Floats, log_weights: Floats,
    troughs: Booleans, floors: Floats, directions: Floats, concentrations: Floats,
    starts: Integers, stops: Integers, predicted: Floats, arriving: Floats, own: Floats,
    bounds: Integers, common: Floats, agreement: Floats, priors: Floats,
    share: float, blur: float,
    chosen: Integers, heard: Floats, tight: Floats, backgrounds: Floats,
    evidence: Floats, inverted: Booleans, audible: Floats,
) -> None:  # fmt: skip
    """Images come in rising order, so that the simpler path has the first claim on a peak."""
    claimed, nearest = np.zeros(len(ranges), np.bool_), np.empty(len(predicted), np.int64)
    core, tail, louder = (
        np.zeros(len(predicted)),
        np.zeros(len(predicted)),
        np.zeros(len(predicted)),
    )
    gains, states = np.empty((4, 2 * MOST_SHIFTS + 1)), np.empty(len(STATE_ODDS))
    for image in range(len(common)):
        first, end = bounds[image], bounds[image + 1]
        for path in range(first, end):
            earliest = predicted[path] - SHIFT_SIGMAS * common[image] - 2 * TAIL_WIDTH * own[path]
            nearest[path] = first_after(ranges, starts[path], stops[path], earliest)
        shift, inverted[image] = _best_shift(
            ranges, log_weights, troughs, directions, concentrations, claimed, nearest, stops,
            predicted, arriving, own, first, end, common[image], gains,
        )  # fmt: skip

        for path in range(first, end):
            peak, centre, masked = nearest[path], predicted[path] + shift, False
            while peak < stops[path] and ranges[peak] < centre + 2 * TAIL_WIDTH * own[path]:
                if abs(ranges[peak] - centre) < 2 * TAIL_WIDTH * own[path]:
                    in_core, in_tail = error_density(ranges[peak] - centre, own[path])
                    weight = direction_ratio(directions, concentrations, peak, arriving, path)
                    weight *= weights[peak]
                    ratio = weight * (in_core + in_tail)
                    if claimed[peak]:
                        masked = masked or ratio > 1
                    elif troughs[peak] == inverted[image] and ratio > core[path] + tail[path]:
                        chosen[path], louder[path] = peak, loud_weights[peak] / weights[peak]
                        core[path], tail[path] = weight * in_core, weight * in_tail
                peak += 1
            if masked and core[path] + tail[path] < 1:  # hidden by another echo, and not absent
                chosen[path] = -1
            elif starts[path] < stops[path]:
                backgrounds[path] = floors[min(peak, stops[path] - 1)]

        total = _sum_states(
            core, tail, louder, backgrounds, first, end, share, states, heard, tight
        )
        precision, count, log_weight = 0.0, 1e-9, 0.0
        for path in range(first, end):
            precision += share * tight[path] / own[path] ** 2
            count += heard[path]
            log_weight += heard[path] * log_weights[chosen[path]]
        # The shift is integrated out by Laplace's method.
        total -= 0.5 * (shift / common[image]) ** 2 + 0.5 * np.log1p(precision * common[image] ** 2)
        # However well the microphones agree, the image may be a stray one, as of furniture.
        spread = np.sqrt(common[image] ** 2 + own[first] ** 2 / max(count, 1.0))
        limit = log_weight / count - 0.5 * (shift / spread) ** 2 - np.log(2.5 * spread)
        limit = max(limit + agreement[image], 0.0)
        evidence[image] = min(total, limit) - np.log1p(np.exp(-abs(total - limit)))
        evidence[image] += np.log1p(np.exp(-limit))
        odds = priors[image] * np.exp(
            min(evidence[image] - INVERTED_PENALTY * inverted[image], 50.0)
        )
        audible[image] = odds / (odds + 1 - priors[image])
        for path in range(first, end):
            if audible[image] * heard[path] > CONFIDENT:
                _claim(ranges, log_weights, starts[path], stops[path], chosen[path], blur, claimed)


@kernel
def _claim(
    ranges: Floats,
    log_weights: Floats,
    start: int,
    stop: int,
    peak: int,
    blur: float,
    claimed: Booleans,
) -> None:
    """An echo explains its peak, and the lesser ones of its pulse on either side."""
    other = peak
    while other > start and ranges[other - 1] > ranges[peak] - blur * PULSE_LEAD:
        other -= 1
    while other < stop and ranges[other] < ranges[peak] + blur * PULSE_TRAIL:
        claimed[other] |= log_weights[other] <= log_weights[peak]
        other += 1


@kernel
def _best_shift(
    ranges: Floats, log_weights: Floats, troughs: Booleans, directions: Floats,
    concentrations: Floats, claimed: Booleans, nearest: Integers, stops: Integers,
    predicted: Floats, arriving: Floats, own: Floats,
    first: int, end: int, common: float, gains: Floats,
) -> tuple[float, bool]:  # fmt: skip
    """The common shift and the sign at which an image's microphones agree best.

    Rows 0 and 1 of `gains` sum the upright and the inverted reading; 2 and 3 are one channel's.
    """
    step = max(0.5 * own[first], SHIFT_SIGMAS * common / MOST_SHIFTS)
    reach = int(SHIFT_SIGMAS * common / step)
    size = 2 * reach + 1
    for k in range(size):
        gains[0, k] = -0.5 * ((k - reach) * step / common) ** 2
        gains[1, k], gains[2, k], gains[3, k] = gains[0, k] - INVERTED_PENALTY, 0.0, 0.0
    for path in range(first, end):
        sigma, peak = max(1.3 * own[path], 0.7 * step), nearest[path]
        log_height = -np.log(0.6 * sigma)  # of the density's peak, over the chance of no peak
        while peak < stops[path] and ranges[peak] < predicted[path] + reach * step + 3 * sigma:
            if not claimed[peak]:
                place, row = (ranges[peak] - predicted[path]) / step + reach, 2 + troughs[peak]
                low, high = int(place - 3 * sigma / step + 1), int(place + 3 * sigma / step + 1)
                top = log_weights[peak] + log_height
                if len(directions):
                    top += np.log(direction_ratio(directions, concentrations, peak, arriving, path))
                for k in range(max(low, 0), min(high, size)):
                    gain = top - 0.5 * ((k - place) * step / sigma) ** 2
                    gains[row, k] = max(gains[row, k], gain)
            peak += 1
        for k in range(size):
            gains[0, k] += gains[2, k]
            gains[1, k] += gains[3, k]
            gains[2, k] = gains[3, k] = 0.0
    row, best = 0, reach
    for sign in range(2):
        for k in range(size):
            if gains[sign, k] > gains[row, best]:
                row, best = sign, k
    between = 0.0
    if 0 < best < size - 1:
        before, after = gains[row, best - 1], gains[row, best + 1]
        between = 0.5 * (before - after) / (before - 2 * gains[row, best] + after - 1e-12)
    return (best - reach + between) * step, row == 1


@kernel
def _sum_states(
    core: Floats, tail: Floats, louder: Floats, tested: Floats, first: int, end: int, share: float,
    states: Floats, heard: Floats, tight: Floats,
) -> float:  # fmt: skip
    """The log likelihood ratio of one audible image. Also writes `heard` and `tight`."""
    total = 0.0
    for state in range(len(states)):
        product, detection = 1.0, STATE_DETECTION[state]
        for path in range(first, end):
            if tested[path] > 0:
                ratio = STATE_CORE[state] * core[path] + STATE_TAIL[state] * tail[path]
                ratio *= louder[path] if STATE_IS_LOUD[state] else 1.0
                product = min(product * (1 - detection + detection * ratio), 1e250)
        states[state] = STATE_ODDS[state] * product**share + 1e-300
        total += states[state]
    for path in range(first, end):
        for state in range(len(states) if tested[path] > 0 else 0):
            detection = STATE_DETECTION[state]
            scale = detection * (louder[path] if STATE_IS_LOUD[state] else 1.0)
            in_core = scale * STATE_CORE[state] * core[path]
            in_tail = scale * STATE_TAIL[state] * tail[path]
            posterior = states[state] / total / (1 - detection + in_core + in_tail)
            heard[path] += posterior * (in_core + in_tail)
            tight[path] += posterior * (in_core + in_tail / TAIL_WIDTH**2)
    return float(np.log(total))
