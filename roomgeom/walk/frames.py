"""The frames of a walk: the direct sound and the peaks of each sweep that was heard."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.echoes.curves import Curves, tabulate
from roomgeom.echoes.detection import echo_peaks
from roomgeom.echoes.peaks import Peaks, weigh_peaks
from roomgeom.measurement import Arrivals
from roomgeom.walk.finding import Schedule, Sightings
from roomgeom.walk.recording import AFTER, BEFORE, Equalised, direct_sample
from roomgeom.walk.signal import LOW

# Hz. Only the treble is tracked: a woofer below the tweeter would draw every echo's track twice.
CROSSOVER = 4000.0
CURVE_STEP = 0.01  # m
DETECTION = 0.5  # the chance that an echo leaves a peak


@dataclass(frozen=True, eq=False)
class Frames:
    """What the phone heard of each sweep, in order of time.

    Attributes
    ----------
    times : (frames,) array
        When the direct sound reached the phone, on the recorder's clock.
    sides : (frames,) array of int
        0 for the left loudspeaker and 1 for the right.
    ranges : (frames,) array
        The distance to that loudspeaker plus the clocks' offset, in metres.
    levels : (frames,) array
        The direct sound's amplitude.
    arrivals : Arrivals
        With a channel for each frame, timed from its direct sound.
    speed : float
        The nominal speed of sound.
    """

    times: Floats
    sides: Integers
    ranges: Floats
    levels: Floats
    arrivals: Arrivals
    speed: float

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def peaks(self) -> Peaks:
        """The arrivals as evidence, by their path beyond the direct sound's."""
        return weigh_peaks([self.arrivals], self.speed)

    def curves(self, sigma: float) -> Curves:
        """Each frame's evidence for an echo that is predicted to within `sigma`."""
        return tabulate(
            self.peaks, np.arange(len(self)), sigma=sigma, step=CURVE_STEP, detection=DETECTION,
            longest=AFTER * self.speed,
        )  # fmt: skip

    def only(self, chosen: Integers | Booleans) -> "Frames":
        """Some of the frames."""
        rows = np.arange(len(self))[chosen]
        arrivals = replace(
            self.arrivals,
            seconds=tuple(self.arrivals.seconds[row] for row in rows),
            amplitudes=tuple(self.arrivals.amplitudes[row] for row in rows),
        )
        times, ranges, levels = self.times[rows], self.ranges[rows], self.levels[rows]
        return Frames(times, self.sides[rows], ranges, levels, arrivals, self.speed)

    def both_sides(self, values: Floats, times: Floats) -> Floats:
        """(2, times): a value of each frame, interpolated for each loudspeaker."""
        sides = (self.sides == 0, self.sides == 1)
        return np.array([np.interp(times, self.times[own], values[own]) for own in sides])


def cut_frames(
    equalised: Equalised, schedule: Schedule, sightings: Sightings, speed: float
) -> Frames:
    """Time the direct sound of each sweep that was heard finely, and list its peaks."""
    rough, sides = sightings.seconds[sightings.heard], schedule.sides[sightings.heard]
    rate, frequencies = equalised.recording.fine_rate, equalised.recording.frequencies
    treble = 1 / np.hypot(1, (CROSSOVER / np.maximum(frequencies, LOW)) ** 1.5)
    gains = [np.abs(own).mean() for own in equalised.filters]
    times, levels, seconds, amplitudes = [], [], [], []
    for time, side in zip(rough, sides, strict=True):
        pulses = equalised.pulses(time, side, treble)
        direct = direct_sample(pulses, rate)
        level = abs(pulses[round(direct)]) + 1e-300
        samples, heights = echo_peaks(pulses, rate, frequencies[-1], direct)
        times.append(time - BEFORE + direct / rate)
        levels.append(level / gains[side])
        seconds.append(np.r_[0, samples - direct] / rate)
        amplitudes.append(np.r_[1, heights / level])
    delays = np.array(times) - schedule.onsets[sightings.heard]
    ranges = speed * (delays - np.median(delays))
    arrivals = Arrivals(tuple(seconds), tuple(amplitudes))
    return Frames(np.array(times), sides, ranges, np.array(levels), arrivals, speed)
