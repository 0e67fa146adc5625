"""Match the paths that a model predicts to the peaks that were heard, one image at a time."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.echoes.peaks import TAIL_WIDTH, direction_ratio, error_density, first_after
from roomgeom.geometry.paths import Paths
from roomgeom.numerics.compiled import kernel
from roomgeom.walls.constants import EchoConstants
from roomgeom.walls.model import COMMON_BY_ORDER, OWN_BY_ORDER, Model, Noise
from roomgeom.walls.observations import Observations
from roomgeom.walls.score.states import (
    CORE,
    LOUD_CORE,
    LOUD_TAIL,
    TAIL,
    States,
    state_table,
    sum_over_states,
    work_space,
)
from roomgeom.walls.score.strays import odds_against_strays

AUDIBLE_BY_ORDER = np.array([0.99, 0.7, 0.45, 0.25])  # before anything is known of the levels
INVERTED_PENALTY = 1.5  # nats: an inverted reading of an image must be this much better
# Fitting the positions uses up some of an image's evidence, as it would of a stray one's: with one
# source, so many nats for each peak.
FITTED_PER_PEAK = 0.8
# An image's shift is sought so far each way, in at most so many steps.
SHIFT_SIGMAS, MOST_SHIFTS = 3.0, 24
PULSE_LEAD, PULSE_TRAIL = 0.06, 0.1  # m before and after its peak
BLURRED_TIMING = 0.003  # m: a timing error below this shows pulses to be so much the narrower
OVERLAP = 0.008  # m: two echoes this close add up to one peak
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
    pile_ups : (paths,) array
        The log of the factor by which the echoes that it hides should raise its peak.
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
    pile_ups: Floats
    bounds: Integers
    evidence: Floats
    inverted: Booleans
    audible: Floats

    @cached_property
    def counts(self) -> Integers:
        """How many paths each image has."""
        return self.bounds[1:] - self.bounds[:-1]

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

    def touches(self, wall_count: int) -> Booleans:
        """(images, walls): which images are made by which walls."""
        return np.asarray(
            (self.paths.walls[self.leads, :, None] == np.arange(wall_count)).any(axis=1)
        )

    def per_path(self, values: np.ndarray) -> np.ndarray:
        """Each image's value, repeated for its paths."""
        return values.repeat(self.counts, axis=0)

    def per_image(self, values: np.ndarray) -> np.ndarray:
        """The sum of the values of each image's paths."""
        return np.add.reduceat(values, self.leads, axis=0) if len(values) else values


def image_bounds(paths: Paths) -> Integers:
    """Where the paths of each image begin, and where the last ones end."""
    padded = np.concatenate([[-1], paths.images, [-2]])
    return np.flatnonzero(padded[1:] != padded[:-1])


class _Peaks(NamedTuple):
    """The fields of `Peaks` that the kernels read, and which peaks an image has claimed."""

    ranges: Floats
    weights: Floats
    loud_weights: Floats
    log_weights: Floats
    inverted: Booleans
    backgrounds: Floats
    directions: Floats
    concentrations: Floats
    claimed: Booleans


class _Paths(NamedTuple):
    """For each path: its channel's peaks, and when, whence and how surely it is due."""

    starts: Integers
    stops: Integers
    due: Floats
    directions: Floats
    sigmas: Floats
    persistence: Floats


class _Images(NamedTuple):
    """For each image: its paths, their common error, the odds against strays, and P(audible)."""

    bounds: Integers
    sigmas: Floats
    stray_odds: Floats
    priors: Floats


def match_paths(
    observations: Observations, constants: EchoConstants, model: Model, noise: Noise, paths: Paths,
    own_variances: Floats | float = 0.0, common_variances: Floats | float = 0.0,
) -> Match:  # fmt: skip
    """Give each path its likeliest peak. No two audible images explain the same one.

    Where the model is unsure, the variances of each path and of each image widen the search.
    """
    peaks, bounds = observations.peaks, image_bounds(paths)
    orders = paths.orders[bounds[:-1]]
    channels = paths.sources * len(model.microphones) + paths.microphones
    due = model.ranges(paths)
    stops = peaks.starts[channels + (due < peaks.ends[paths.sources])]
    own = np.sqrt((noise.own * OWN_BY_ORDER[paths.orders]) ** 2 + own_variances)
    common = np.sqrt((noise.common * COMMON_BY_ORDER[orders]) ** 2 + common_variances)
    before = np.concatenate([paths.microphones[:1], paths.microphones[:-1]])
    persistence = np.exp(observations.spacings[before, paths.microphones] / -constants.patch_size)
    stray_odds = odds_against_strays(observations, model, paths, bounds, own)

    by_peak, by_path, inverted, (evidence, audible) = _match_images(
        _Peaks(
            peaks.ranges, peaks.weights, peaks.loud_weights, peaks.log_weights, peaks.inverted,
            peaks.backgrounds, peaks.directions, peaks.concentrations,
            np.zeros(len(peaks.ranges), bool),
        ),
        _Paths(peaks.starts[channels], stops, due, paths.directions, own, persistence),
        _Images(bounds, common, stray_odds, AUDIBLE_BY_ORDER[orders]),
        state_table(constants),
        observations.microphone_share,
        FITTED_PER_PEAK / np.sqrt(len(model.sources)),
        min(np.hypot(noise.own, noise.common) / BLURRED_TIMING, 1.0),
    )  # fmt: skip
    (chosen, hiding), (heard, weights, backgrounds) = by_peak, by_path
    errors = np.where(chosen >= 0, peaks.ranges[chosen] - due, 0.0)
    return Match(
        paths, chosen, errors, heard, weights, backgrounds, _pile_ups(paths, due, chosen, hiding),
        bounds, evidence, inverted, audible,
    )  # fmt: skip


def _pile_ups(paths: Paths, due: Floats, chosen: Integers, hiding: Integers) -> Floats:
    """For each path, the log of how much higher its peak is for the echoes that hide in it."""
    pile_ups, hidden = np.zeros(len(paths)), np.flatnonzero(hiding >= 0)
    if len(hidden):
        owners = np.zeros(max(chosen.max(), hiding.max()) + 2, np.int64)
        owners[chosen[::-1]] = np.arange(len(paths))[::-1]
        owners = owners[hiding[hidden]]
        overlaps = np.exp(-0.5 * ((due[hidden] - due[owners]) / OVERLAP) ** 2)
        loudness = AUDIBLE_BY_ORDER[paths.orders[hidden]] / AUDIBLE_BY_ORDER[paths.orders[owners]]
        same_peak = chosen[owners] == hiding[hidden]
        pile_ups = np.log1p(np.bincount(owners, same_peak * overlaps * loudness, len(paths)))
    return pile_ups


@kernel
def _match_images(
    peaks: _Peaks,
    paths: _Paths,
    images: _Images,
    states: States,
    share: float,
    fitted: float,
    blur: float,
) -> tuple[Integers, Floats, Booleans, Floats]:
    """Images come in rising order, so that the simpler path has the first claim on a peak."""
    count, own, log_weights = len(paths.due), paths.sigmas, peaks.log_weights
    by_peak, by_path = np.full((2, count), -1), np.zeros((3, count))
    chosen, nearest = by_peak[0], np.empty(count, np.int64)
    inverted, by_image = np.zeros(len(images.sigmas), np.bool_), np.zeros((2, len(images.sigmas)))
    heard, tight, backgrounds = by_path[0], by_path[1], by_path[2]
    ratios, gains = np.zeros((count, 4)), np.empty((4, 2 * MOST_SHIFTS + 1))
    work = work_space(count)
    for image, common in enumerate(images.sigmas):
        first, end = images.bounds[image], images.bounds[image + 1]
        for path in range(first, end):
            earliest = paths.due[path] - SHIFT_SIGMAS * common - 2 * TAIL_WIDTH * own[path]
            nearest[path] = first_after(
                peaks.ranges, paths.starts[path], paths.stops[path], earliest
            )
        shift, inverted[image] = _best_shift(peaks, paths, nearest, first, end, common, gains)
        _choose_peaks(
            peaks, paths, nearest, first, end, shift, inverted[image], by_peak, ratios, backgrounds
        )
        total = share * sum_over_states(
            states, ratios[first:end], backgrounds[first:end], paths.persistence[first:end], work,
            heard[first:end], tight[first:end],
        )  # fmt: skip

        precision, hits, log_weight = 0.0, 1e-9, 0.0
        for path in range(first, end):
            precision += share * tight[path] / own[path] ** 2
            hits += heard[path]
            log_weight += heard[path] * log_weights[chosen[path]]
        # The shift is integrated out by Laplace's method.
        total -= 0.5 * (shift / common) ** 2 + 0.5 * np.log1p(precision * common**2)
        # However well the microphones agree, the image may be a stray one, as of furniture.
        spread = np.sqrt(common**2 + own[first] ** 2 / max(hits, 1.0))
        limit = log_weight / hits - 0.5 * (shift / spread) ** 2 - np.log(2.5 * spread)
        furniture, equipment = images.stray_odds[image]
        limit = max(limit + min(furniture + fitted * hits, equipment), 0.0)
        evidence = min(total, limit) - np.log1p(np.exp(-abs(total - limit)))
        evidence += np.log1p(np.exp(-limit))
        prior = images.priors[image]
        odds = prior * np.exp(min(evidence - INVERTED_PENALTY * inverted[image], 50.0))
        audible = odds / (odds + 1 - prior)
        by_image[0, image], by_image[1, image] = evidence, audible
        for path in range(first, end):
            if audible * heard[path] > CONFIDENT:
                _claim(peaks, paths.starts[path], paths.stops[path], chosen[path], blur)
    return by_peak, by_path, inverted, by_image


@kernel
def _choose_peaks(
    peaks: _Peaks, paths: _Paths, nearest: Integers, first: int, end: int,
    shift: float, inverted: bool, by_peak: Integers, ratios: Floats, backgrounds: Floats,
) -> None:  # fmt: skip
    """Write the best free peak of each of an image's paths, or the one that hides it."""
    chosen, hiding = by_peak[0], by_peak[1]
    ranges, weights, claimed = peaks.ranges, peaks.weights, peaks.claimed
    directions, concentrations, arriving = peaks.directions, peaks.concentrations, paths.directions
    for path in range(first, end):
        peak, stop, centre = nearest[path], paths.stops[path], paths.due[path] + shift
        reach, best, masking, mask = 2 * TAIL_WIDTH * paths.sigmas[path], 0.0, 1.0, -1
        while peak < stop and ranges[peak] < centre + reach:
            if ranges[peak] > centre - reach:
                core, tail = error_density(ranges[peak] - centre, paths.sigmas[path])
                aimed = direction_ratio(directions, concentrations, peak, arriving, path)
                weight, loud = aimed * weights[peak], aimed * peaks.loud_weights[peak]
                if claimed[peak]:
                    if weight * (core + tail) > masking:
                        mask, masking = peak, weight * (core + tail)
                elif peaks.inverted[peak] == inverted and weight * (core + tail) > best:
                    chosen[path], best = peak, weight * (core + tail)
                    ratios[path, CORE], ratios[path, TAIL] = weight * core, weight * tail
                    ratios[path, LOUD_CORE], ratios[path, LOUD_TAIL] = loud * core, loud * tail
            peak += 1
        if mask >= 0 and best < 1:  # hidden by another echo, and not absent
            chosen[path], hiding[path] = -1, mask
        elif paths.starts[path] < stop:
            backgrounds[path] = peaks.backgrounds[min(peak, stop - 1)]


@kernel
def _claim(peaks: _Peaks, start: int, stop: int, peak: int, blur: float) -> None:
    """An echo explains its peak, and the lesser ones of its pulse on either side."""
    ranges, log_weights, other = peaks.ranges, peaks.log_weights, peak
    while other > start and ranges[other - 1] > ranges[peak] - blur * PULSE_LEAD:
        other -= 1
    while other < stop and ranges[other] < ranges[peak] + blur * PULSE_TRAIL:
        peaks.claimed[other] |= log_weights[other] <= log_weights[peak]
        other += 1


@kernel
def _best_shift(
    peaks: _Peaks, paths: _Paths, nearest: Integers, first: int, end: int, common: float,
    gains: Floats,
) -> tuple[float, bool]:  # fmt: skip
    """The common shift and the sign at which an image's microphones agree best.

    Rows 0 and 1 of `gains` sum the upright and the inverted reading; 2 and 3 are one channel's.
    """
    ranges, _, _, log_weights, troughs, _, directions, concentrations, claimed = peaks
    _, stops, predicted, arriving, own, _ = paths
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
