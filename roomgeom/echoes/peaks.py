"""Arrivals as evidence: how much a peak at some time says, against chance.

Each peak gets a weight, the inverse of the local density of peaks at least as strong. Blurred
by the timing error, the weights make a curve that averages one. Its height is therefore a
likelihood ratio: an echo is here, against this is a time picked at random.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.compiled import kernel
from roomgeom.measurement import Arrivals

NEIGHBOURHOOD = 1.0  # m of path: the Gaussian width within which peaks are rivals
AMPLITUDE_BLUR = 0.1  # peaks this close in log amplitude are about equally strong
# Timing errors are Gaussian, but for this share of them, which are this many times wider.
TAIL_SHARE, TAIL_WIDTH = 0.2, 3.0
REACH = 3 * TAIL_WIDTH  # sigmas: a peak further off than this adds nothing
TYPICAL_DIRECT_PATH = 3.0  # m: stands in for the true one in undoing spherical spreading
OWN_RINGING = 0.4  # m after the direct sound, within which peaks may be the loudspeaker's own
CURVE_STEPS_PER_SIGMA = 2.0


@dataclass(frozen=True, eq=False)
class Peaks:
    """The arrivals of all channels, end to end. Channel = source * microphones + microphone.

    Attributes
    ----------
    ranges : (peaks,) array
        Time since the source's epoch, times a nominal speed of sound. Rising within a channel.
    weights, amplitudes : (peaks,) arrays
    starts : (channels + 1,) array of int
        Where each channel begins.
    epochs : (sources,) array
        Each source's typical direct arrival, in seconds.
    speed : float
        The nominal speed of sound.
    """

    ranges: Floats
    weights: Floats
    amplitudes: Floats
    starts: Integers
    epochs: Floats
    speed: float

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


def weigh_peaks(arrivals: Sequence[Arrivals], speed: float) -> Peaks:
    """Gather the arrivals of every source, and weigh each by how surprising it is."""
    epochs = np.array([np.median([t[0] for t in take.seconds if len(t)]) for take in arrivals])
    ranges = [
        speed * (seconds - epoch)
        for take, epoch in zip(arrivals, epochs, strict=True)
        for seconds in take.seconds
    ]
    amplitudes = [np.asarray(heights, float) for take in arrivals for heights in take.amplitudes]
    return Peaks(
        np.concatenate(ranges),
        np.concatenate([_weights(*channel) for channel in zip(ranges, amplitudes, strict=True)]),
        np.concatenate(amplitudes),
        np.cumsum([0, *map(len, ranges)]),
        epochs,
        speed,
    )


def _weights(ranges: Floats, amplitudes: Floats) -> Floats:
    if not len(ranges):
        return np.empty(0)
    delays = ranges - ranges[0]
    strengths = np.maximum(amplitudes, 1e-12 * amplitudes.max() + 1e-300)
    if np.ptp(strengths) > 0:
        strengths = strengths * (delays + TYPICAL_DIRECT_PATH)
    return _surprise(delays, (strengths / strengths.max()) ** (1 / AMPLITUDE_BLUR) + 1e-300)


@kernel
def _surprise(delays: Floats, powers: Floats) -> Floats:
    """One over the count of stronger neighbours, scaled to a local density of one per metre."""
    count = len(delays)
    rarity, weights = np.empty(count), np.empty(count)
    for second_pass in range(2):
        first = 0
        for peak in range(count):
            while delays[peak] - delays[first] > 3 * NEIGHBOURHOOD:
                first += 1
            total, other = 0.0, first
            while other < count and delays[other] - delays[peak] < 3 * NEIGHBOURHOOD:
                # The triweight window of standard deviation NEIGHBOURHOOD.
                nearness = (1 - ((delays[other] - delays[peak]) / (3 * NEIGHBOURHOOD)) ** 2) ** 3
                stronger = powers[other] / (powers[other] + powers[peak])
                total += nearness * (rarity[other] if second_pass else stronger)
                other += 1
            if second_pass:
                weights[peak] = rarity[peak] / total * 3 * NEIGHBOURHOOD * 32 / 35
            else:
                rarity[peak] = 1 / (total + 0.5)
    return weights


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
def best_peak(
    ranges: Floats, weights: Floats, start: int, stop: int, predicted: float, sigma: float
) -> tuple[int, float, float]:
    """The likeliest peak of a channel for an echo, or -1, and its two parts of the evidence."""
    low, high = start, stop
    while low < high:
        middle = (low + high) // 2
        if ranges[middle] < predicted - REACH * sigma:
            low = middle + 1
        else:
            high = middle
    best, best_core, best_tail = -1, 0.0, 0.0
    while low < stop and ranges[low] < predicted + REACH * sigma:
        core, tail = error_density(ranges[low] - predicted, sigma)
        if weights[low] * (core + tail) > best_core + best_tail:
            best, best_core, best_tail = low, weights[low] * core, weights[low] * tail
        low += 1
    return best, best_core, best_tail


@dataclass(frozen=True, eq=False)
class Curves:
    """The log evidence for an echo at each range, tabulated for quick scans.

    `values[channel, k]` holds it for the range ``first + k * step``. The last column is zero,
    and stands for every range beyond the table.
    """

    values: np.ndarray
    first: float
    step: float


def tabulate(
    peaks: Peaks,
    channels: Integers,
    explained: Booleans,
    *,
    sigma: float,
    detection: float,
    longest: float,
) -> Curves:
    """Evidence curves of some channels, up to the range `longest`.

    An echo that falls on an `explained` peak is hidden by it, and counts neither way.
    """
    step, first = sigma / CURVE_STEPS_PER_SIGMA, float(np.nanmin(peaks.direct)) - 0.5
    size = int((min(longest, peaks.ranges.max() + 0.5) - first) / step) + 2
    ratios = np.full((len(channels), size), 1 - detection, np.float32)
    _add_peaks(
        ratios, peaks.ranges - first, peaks.weights * detection, explained,
        peaks.starts[channels], peaks.starts[channels + 1], step, sigma,
    )  # fmt: skip
    ratios[:, -1] = 1
    ratios[np.diff(peaks.starts)[channels] == 0] = 1
    return Curves(np.log(ratios, out=ratios), first, step)


@kernel
def _add_peaks(
    ratios: np.ndarray, ranges: Floats, weights: Floats, explained: Booleans,
    starts: Integers, stops: Integers, step: float, sigma: float,
) -> None:  # fmt: skip
    reach = int(REACH * sigma / step)
    shape = np.empty(2 * reach + 1)
    for k in range(len(shape)):
        core, tail = error_density((k - reach) * step, sigma)
        shape[k] = core + tail
    for row in range(len(ratios)):
        absent = ratios[row, 0]
        for peak in range(starts[row], stops[row]):
            first = int(ranges[peak] / step + 0.5) - reach
            for k in range(max(-first, 0), min(len(shape), ratios.shape[1] - first)):
                ratio = absent + weights[peak] * shape[k]
                ratio = min(ratio, 1.0) if explained[peak] else ratio
                ratios[row, first + k] = max(ratios[row, first + k], ratio)
