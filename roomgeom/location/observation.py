"""One channel's peaks, and what was stated about its clock."""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.peaks import Peaks, weigh_peaks
from roomgeom.measurement import Arrivals

LATENCY_SIGMA = 0.06  # m: a stated latency seldom includes the loudspeaker's own delay
UNKNOWN_LATENCY_SIGMA = 3.0  # m: the spread of the direct paths in a room
MISSTATED = 0.01  # the probability that the latency or the air is not as stated
# The air and the latency may still be as when the room was measured: to this relative error in
# the speed of sound, and unless they have changed, which is this probable.
REMEMBERED_SPEED_SIGMA, CHANGED = 0.002, 0.1
CHANGED_SPEED_SIGMA = 0.012  # relative: 7 degrees, where the air is not known
DOUBTED_SPEED_SIGMA = 0.025  # relative: 15 degrees, which reaches from frost to a heatwave
# m within which peaks are ranked against each other. With no other microphone to confirm it,
# a ripple in a quiet stretch must not pass for an echo.
NEIGHBOURHOOD = 3.0
SCRAMBLE = 0.5  # m: moves a peak off its echo, yet not out of its stretch of the response


@dataclass(frozen=True, eq=False)
class Observation:
    """Times are ranges, as in `Peaks`, counted from the first arrival.

    Attributes
    ----------
    peaks : Peaks
    departure : float or None
        The range at which the sound left, if the latency is stated.
    slowness_sigma : float
        The relative error of the nominal speed of sound.
    doubt : float
        The probability that the latency or the speed of sound is quite another.
    """

    peaks: Peaks
    departure: float | None
    slowness_sigma: float
    doubt: float = MISSTATED

    def latency_evidence(self, departures: Floats, blur: float = 0.0) -> Floats:
        """The log of how much likelier the stated latency makes each departure."""
        if self.departure is None:
            return np.zeros_like(departures)
        sigma = np.hypot(LATENCY_SIGMA, blur)
        closeness = np.exp(-0.5 * ((departures - self.departure) / sigma) ** 2)
        return np.log(self.doubt + closeness * UNKNOWN_LATENCY_SIGMA / sigma)

    def agrees(self, departure: float) -> bool:
        """Whether a latency is stated, and is likelier right than wrong given this departure."""
        evidence = self.latency_evidence(np.array(departure))
        return self.departure is not None and bool(evidence > np.log(2 * self.doubt))

    def seconds(self, departure: float) -> float:
        """A range as a time on the clock of the input."""
        return float(self.peaks.epochs[0] + departure / self.peaks.speed)

    def stretched(self, factor: float) -> "Observation":
        """What would have been heard if the room, and all in it, were so many times the size."""
        departure = None if self.departure is None else factor * self.departure
        return replace(self, peaks=_scaled(self.peaks, factor), departure=departure)

    def scrambled(self, seed: int) -> "Observation":
        """The same peaks, each but the first moved at random."""
        peaks = self.peaks
        shifts = np.random.default_rng(seed).uniform(-SCRAMBLE, SCRAMBLE, len(peaks.ranges))
        ranges = np.r_[0.0, np.abs(peaks.ranges + shifts)[1:]]
        order = np.argsort(ranges, kind="stable")
        marks = "weights", "loud_weights", "amplitudes", "inverted", "backgrounds"
        moved = {name: getattr(peaks, name)[order] for name in marks}
        return replace(self, peaks=replace(peaks, ranges=ranges[order], **moved))

    def doubted(self) -> "Observation":
        """The same peaks, as if the latency or the speed of sound had been misstated."""
        return Observation(self.peaks, None, DOUBTED_SPEED_SIGMA)


def observe(
    arrivals: Arrivals, speed: float, slowness_sigma: float, latency: float | None
) -> Observation:
    """Weigh the peaks of one channel, at a nominal speed of sound."""
    peaks = weigh_peaks([arrivals], speed, NEIGHBOURHOOD)
    departure = None if latency is None else speed * float(latency - peaks.epochs[0])
    return Observation(peaks, departure, slowness_sigma)


def _scaled(peaks: Peaks, factor: float) -> Peaks:
    """The same peaks, further apart. A weight is the inverse of a density, so it grows too."""
    return replace(
        peaks,
        ranges=factor * peaks.ranges,
        weights=factor * peaks.weights,
        loud_weights=factor * peaks.loud_weights,
    )
