"""Arrivals as evidence: how much a peak at some time says, against chance.

Each peak gets a weight, the inverse of the local density of peaks at least as strong. Blurred
by the timing error, the weights make a curve that averages one. Its height is therefore a
likelihood ratio: "an echo is here" against "this time is random".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.measurement import Arrivals, DirectedArrivals
from roomgeom.numerics.compiled import kernel

NEIGHBOURHOOD = 1.0  # m of path: the Gaussian width within which peaks are ranked
LOUD_NEIGHBOURHOOD = 2.0  # m, likewise
AMPLITUDE_BLUR = 0.1  # peaks this close in log amplitude are about equally strong
# Timing errors are Gaussian, but for this share of them, which are this many times wider.
TAIL_SHARE, TAIL_WIDTH = 0.2, 3.0
REACH = 3 * TAIL_WIDTH  # sigmas: a peak further off than this adds nothing
TYPICAL_DIRECT_PATH = 3.0  # m: assumed in undoing spherical spreading
# A source rings with up to this share of its direct sound, and fades over so many metres.
RINGING, OWN_RINGING = 0.5, 0.3
PULSE_WIDTH = 0.07  # m: the background is the height of all peaks, each spread over this much
INVERTED_ODDS = 0.2  # that an echo points the other way than the direct sound
# Beyond this path length, in metres, evidence is discounted. Late peaks are mostly images of
# higher order than are modelled, and their regular lattice would flatter a distant plane.
CROWDED = 20.0
# An echo as loud as the background has its direction pulled aside by so many radians. The direct
# sound overlaps nothing, and has this share of a loud echo's error.
PULLED_ASIDE, DIRECT_DIRECTION_SHARE = 0.22, 0.6


@dataclass(frozen=True, eq=False)
class Peaks:
    """The arrivals of all channels, end to end. Channel = source * microphones + microphone.

    Attributes
    ----------
    ranges : (peaks,) array
        Time since the source's epoch, times a nominal speed of sound. Rising within a channel.
    weights, loud_weights : (peaks,) arrays
        For an echo of any strength, and for one that is among the loudest far around.
    amplitudes : (peaks,) array
        Positive, and relative to the channel's first arrival.
    inverted : (peaks,) array of bool
        Whether the peak points the other way than the first arrival.
    backgrounds : (peaks,) array
        The amplitude below which an echo near this peak would be lost among the others.
    directions, concentrations : (peaks, 3) and (peaks,) arrays
        Where each peak comes from, and the inverse variance of that. Empty for plain microphones.
    starts : (channels + 1,) array of int
        Where each channel begins.
    epochs : (sources,) array
        Each source's typical direct arrival, in seconds.
    speed : float
        The nominal speed of sound.
    """

    ranges: Floats
    weights: Floats
    loud_weights: Floats
    amplitudes: Floats
    inverted: Booleans
    backgrounds: Floats
    directions: Floats
    concentrations: Floats
    starts: Integers
    epochs: Floats
    speed: float

    @cached_property
    def log_weights(self) -> Floats:
        """The natural logarithms of the weights."""
        return np.log(self.weights + 1e-300)

    @cached_property
    def signed_weights(self) -> Floats:
        """The weights for an echo whose sign is not known, and so is probably upright."""
        return self.weights * np.where(self.inverted, INVERTED_ODDS, 1.0)

    @cached_property
    def mean_weights(self) -> Floats:
        """The same for an echo that may as well be a loud one."""
        return self.signed_weights * (1 + self.loud_weights / (self.weights + 1e-300)) / 2

    @cached_property
    def is_direct(self) -> Booleans:
        """Which peaks are direct sounds: the first of each channel."""
        return np.isin(np.arange(len(self.ranges)), self.starts)

    @cached_property
    def has_levels(self) -> bool:
        """False for arrival times that came without amplitudes."""
        return bool(np.ptp(self.amplitudes) > 0)

    @property
    def has_directions(self) -> bool:
        """Whether the peaks are those of one microphone that hears directions."""
        return len(self.directions) > 0

    @cached_property
    def ends(self) -> Floats:
        """(sources,) ranges after which nothing was listened for."""
        last = np.append(self.ranges, 0)[self.starts[1:] - 1].reshape(self.heard.shape)
        return np.where(self.heard, last, -np.inf).max(axis=1) + NEIGHBOURHOOD

    @cached_property
    def heard(self) -> Booleans:
        """(sources, microphones): which channels hold anything."""
        return (np.diff(self.starts) > 0).reshape(len(self.epochs), -1)

    @property
    def direct(self) -> Floats:
        """(sources, microphones) ranges of the first arrivals; NaN in an empty channel."""
        first = np.append(self.ranges, np.nan)[self.starts[:-1]].reshape(self.heard.shape)
        return np.where(self.heard, first, np.nan)

    def span(self, source: int, microphone: int) -> slice:
        """The peaks of one channel."""
        channel = source * (len(self.starts) - 1) // len(self.epochs) + microphone
        return slice(self.starts[channel], self.starts[channel + 1])


def weigh_peaks(
    arrivals: Sequence[Arrivals], speed: float, neighbourhood: float = NEIGHBOURHOOD
) -> Peaks:
    """Gather the arrivals of every source, and weigh each by how surprising it is."""
    epochs = np.array([np.median([t[0] for t in take.seconds if len(t)]) for take in arrivals])
    ranges = [
        speed * (seconds - epoch)
        for take, epoch in zip(arrivals, epochs, strict=True)
        for seconds in take.seconds
    ]
    signed = [np.asarray(heights, float) for take in arrivals for heights in take.amplitudes]
    signed = [heights / heights[0] if len(heights) else heights for heights in signed]
    channels = [_weigh(*channel, neighbourhood) for channel in zip(ranges, signed, strict=True)]
    weights, loud_weights, backgrounds = np.hstack(channels)
    amplitudes, starts = np.concatenate(signed), np.cumsum([0, *map(len, ranges)])
    directions, concentrations = np.empty((0, 3)), np.empty(0)
    if directed := [take for take in arrivals if isinstance(take, DirectedArrivals)]:
        directions = np.vstack([take.directions for take in directed])
        sigmas = np.hypot(directed[0].direction_sigma, PULLED_ASIDE * backgrounds / amplitudes)
        sigmas[starts[:-1]] = DIRECT_DIRECTION_SHARE * directed[0].direction_sigma
        concentrations = sigmas**-2
    return Peaks(
        np.concatenate(ranges),
        weights,
        loud_weights,
        np.abs(amplitudes),
        amplitudes < 0,
        backgrounds,
        directions,
        concentrations,
        starts,
        epochs,
        speed,
    )


def _weigh(ranges: Floats, amplitudes: Floats, neighbourhood: float) -> Floats:
    """(3, peaks): the weights, the loud weights and the backgrounds of one channel."""
    if not len(ranges):
        return np.empty((3, 0))
    delays, heights = ranges - ranges[0], np.abs(amplitudes)
    strengths = np.maximum(heights, 1e-12 * heights.max() + 1e-300)
    if np.ptp(strengths) > 0:
        strengths = strengths * (delays + TYPICAL_DIRECT_PATH)
    powers = (strengths / strengths.max()) ** (1 / AMPLITUDE_BLUR) + 1e-300
    inverted, echoes = amplitudes < 0, np.r_[0.0, heights[1:]]
    weights, backgrounds = _surprise(delays, powers, echoes, inverted, 3 * neighbourhood, 1)
    powers[0] = 1e-300  # the direct sound does not lower the rank of the loudest echoes
    loud, _ = _surprise(
        delays, powers, echoes, inverted, 3 * max(neighbourhood, LOUD_NEIGHBOURHOOD), 2
    )
    ringing = RINGING * np.exp(-delays / OWN_RINGING) * (delays > 0)
    unexpected = 1 / (1 + (ringing / heights) ** 2)
    return np.array([weights * unexpected, loud * unexpected, np.hypot(backgrounds, ringing / 2)])


@kernel
def _surprise(
    delays: Floats, powers: Floats, heights: Floats, inverted: Booleans, reach: float, exponent: int
) -> Floats:
    """(2, peaks): weights and backgrounds, among the peaks within `reach`.

    A weight falls as the `exponent` of the peak's rank. They sum to about one in each metre.
    """
    count, width = len(delays), reach * 32 / 35  # the area under the window
    rarity, result = np.empty(count), np.empty((2, count))
    for second_pass in range(2):
        first = end = 0
        for peak in range(count):
            while delays[peak] - delays[first] > reach:
                first += 1
            while end < count and delays[end] - delays[peak] < reach:
                end += 1
            stronger, upright, troughs, height = 0.5, 0.0, 0.0, 1e-9
            for other in range(first, end):
                nearness = (1 - ((delays[other] - delays[peak]) / reach) ** 2) ** 3  # triweight
                if second_pass:
                    troughs += nearness * rarity[other] * inverted[other]
                    upright += nearness * rarity[other] * (not inverted[other])
                    height += nearness * heights[other]
                else:
                    rivalry = INVERTED_ODDS if inverted[other] and not inverted[peak] else 1.0
                    stronger += rivalry * nearness * powers[other] / (powers[other] + powers[peak])
            if second_pass:
                result[0, peak] = rarity[peak] / max(upright, troughs) * width
                result[1, peak] = height / width * PULSE_WIDTH
            else:
                rarity[peak] = 1 / stronger**exponent
    return result


def independence(points: Floats, sigma: float) -> Floats:
    """The share of an independent observation that each microphone or source counts for.

    Two of them at a distance d hear a stray wave at delays that differ uniformly within d, so
    their evidence correlates by about sqrt(pi) * sigma / d.
    """
    squared = np.sum((points[:, None] - points) ** 2, axis=-1)
    return 1 / np.sum(1 / np.sqrt(1 + squared / (np.pi * sigma**2)), axis=1)


def uncrowded(lengths: Floats, crowded: float = CROWDED) -> Floats:
    """The share of its evidence that a path of some length keeps."""
    return 1 / (1 + (lengths / crowded) ** 2)


@kernel
def first_after(ranges: Floats, start: int, stop: int, least: float) -> int:
    """The first of the peaks `start:stop` whose range is at least `least`, or else `stop`."""
    while start < stop:
        middle = (start + stop) // 2
        if ranges[middle] < least:
            start = middle + 1
        else:
            stop = middle
    return start


@kernel
def error_density(error: float, sigma: float) -> tuple[float, float]:
    """The core's and the tail's part of the probability density of a timing error."""
    half_square = 0.5 * (error / sigma) ** 2
    height = 1 / (np.sqrt(2 * np.pi) * sigma)
    return (
        height * (1 - TAIL_SHARE) * np.exp(-half_square),
        height * TAIL_SHARE / TAIL_WIDTH * np.exp(-half_square / TAIL_WIDTH**2),
    )


@kernel
def direction_ratio(
    directions: Floats, concentrations: Floats, peak: int, predicted: Floats, path: int
) -> float:
    """The likelihood ratio of a peak's direction, against one picked at random.

    Its error has Student's distribution with four degrees of freedom. Without directions, one.
    """
    if not len(directions):
        return 1.0
    versine = 1.0
    for axis in range(3):
        versine -= directions[peak, axis] * predicted[path, axis]
    return float(2 * concentrations[peak] / (1 + concentrations[peak] * versine / 2) ** 3)


@kernel
def best_peak(
    ranges: Floats, weights: Floats, start: int, stop: int, predicted: float, sigma: float
) -> tuple[int, float, float]:
    """The likeliest peak of a channel for an echo, or -1, and its two parts of the evidence."""
    low = first_after(ranges, start, stop, predicted - REACH * sigma)
    best, best_core, best_tail = -1, 0.0, 0.0
    while low < stop and ranges[low] < predicted + REACH * sigma:
        core, tail = error_density(ranges[low] - predicted, sigma)
        if weights[low] * (core + tail) > best_core + best_tail:
            best, best_core, best_tail = low, weights[low] * core, weights[low] * tail
        low += 1
    return best, best_core, best_tail
