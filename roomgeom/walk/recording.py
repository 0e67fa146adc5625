"""Cut impulse responses out of a walk's recording, and undo the loudspeakers and the phone."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from roomgeom.arrays import Floats, Integers
from roomgeom.echoes.equalisation import ECHO_TILT, ramp
from roomgeom.walk.finding import inverse_sweep
from roomgeom.walk.signal import HIGH, LOW, SWEEP_SECONDS

BEFORE, AFTER = 0.006, 0.07  # s kept around the direct sound: echoes up to 24 m behind it
FINE_RATE = 128_000.0  # Hz, or a little more: a parabola then fits a peak
TIMING_REACH = 0.0004  # s: the direct sound lies this near to its onset
PULSE_LEAD, PULSE_TRAIL = 0.0008, 0.003  # s: a loudspeaker's pulse with its ringing
WEAK_BAND = 0.01  # of the pulse's mean power: weaker bands are noise, and stay weak
PULSE_FRAMES = 160  # enough for the echoes to average out of the mean pulse


@dataclass(frozen=True, eq=False)
class Recording:
    """The phone's samples, from which responses are cut."""

    samples: Floats
    rate: float

    @cached_property
    def size(self) -> int:
        """The length of a frame's transform."""
        return 2 * int(fft.next_fast_len(round((BEFORE + AFTER + SWEEP_SECONDS) * self.rate / 2)))

    @cached_property
    def frequencies(self) -> Floats:
        """Those of a frame's spectrum, up to the top of the sweep."""
        every = fft.rfftfreq(self.size, 1 / self.rate)
        return np.asarray(every[every <= HIGH])

    @cached_property
    def _inverse(self) -> np.ndarray:
        return inverse_sweep(self.size, self.rate)[: len(self.frequencies)]

    def spectrum(self, time: float) -> np.ndarray:
        """The spectrum of the response that has the recorder's `time` at BEFORE seconds."""
        first = round((time - BEFORE) * self.rate)
        rows = np.clip(first + np.arange(self.size), 0, len(self.samples) - 1)
        spectrum = fft.rfft(self.samples[rows].astype(float))[: len(self.frequencies)]
        early = time - BEFORE - first / self.rate
        return np.asarray(spectrum * self._inverse * np.exp(2j * np.pi * self.frequencies * early))

    def response(self, time: float) -> Floats:
        """The samples of that response, up to AFTER seconds later."""
        return np.asarray(
            fft.irfft(self.spectrum(time), self.size)[: round((BEFORE + AFTER) * self.rate)]
        )

    @cached_property
    def fine_size(self) -> int:
        """The length of a transform that gives a response at about the FINE_RATE."""
        return int(fft.next_fast_len(round(self.size * FINE_RATE / self.rate), real=True))

    @property
    def fine_rate(self) -> float:
        """The rate that it gives."""
        return self.rate * self.fine_size / self.size


@dataclass(frozen=True, eq=False)
class Equalised:
    """A recording, with the filter for each side that makes its sounds narrow, upright pulses."""

    recording: Recording
    filters: tuple[np.ndarray, np.ndarray]

    def pulses(self, time: float, side: int, band: Floats | float = 1.0) -> Floats:
        """The response around a `time`, at the fine rate, weighted at each frequency by `band`."""
        recording = self.recording
        spectrum = recording.spectrum(time) * self.filters[side] * band
        length = round((BEFORE + AFTER) * recording.fine_rate)
        return np.asarray(fft.irfft(spectrum, recording.fine_size)[:length])


def equalise(recording: Recording, times: Floats, sides: Integers) -> Equalised:
    """Learn the filters from direct sounds near these `times`."""
    left, right = (_inverse_pulse(recording, times[sides == side]) for side in (0, 1))
    return Equalised(recording, (left, right))


def direct_sample(pulses: Floats, rate: float) -> float:
    """Where the highest point near BEFORE seconds lies, between samples."""
    first, last = (round((BEFORE + reach) * rate) for reach in (-TIMING_REACH, TIMING_REACH))
    top = first + int(pulses[first : last + 1].argmax())
    before, at, after = pulses[top - 1 : top + 2]
    curvature = min(before - 2 * at + after, -1e-300)
    return top + float(np.clip(0.5 * (before - after) / curvature, -1, 1))


def _inverse_pulse(recording: Recording, times: Floats) -> np.ndarray:
    """The mean of the direct sounds is the pulse of loudspeaker and phone, since echoes move."""
    spectra = [recording.spectrum(time) for time in times[:: len(times) // PULSE_FRAMES + 1]]
    frequencies, size = recording.frequencies, recording.size
    lags = np.arange(size) / recording.rate - BEFORE
    window = ramp(lags, -PULSE_LEAD, -PULSE_LEAD / 2) * ramp(lags, PULSE_TRAIL, PULSE_TRAIL / 3)
    band = ramp(frequencies, LOW, 2 * LOW) * ramp(frequencies, frequencies[-1], frequencies[-1] / 2)
    shape = band * (np.maximum(frequencies, LOW) / HIGH) ** -ECHO_TILT
    inverse = np.ones(len(frequencies), complex)
    for by_envelope in (True, False):
        mean = np.mean(list(_aligned(recording, spectra, inverse, by_envelope)), axis=0)
        pulse = fft.rfft(fft.irfft(mean, size) * window)[: len(frequencies)]
        pulse *= np.exp(2j * np.pi * frequencies * BEFORE)
        power = np.abs(pulse) ** 2
        inverse = shape * pulse.conj() / (power + WEAK_BAND * power.mean())
    return inverse


def _aligned(
    recording: Recording, spectra: list[np.ndarray], inverse: np.ndarray, by_envelope: bool
) -> Iterator[np.ndarray]:
    """Each spectrum at one level, and moved so that its direct sound is at BEFORE seconds."""
    rate = recording.fine_rate
    for spectrum in spectra:
        if by_envelope:
            pulses = np.abs(fft.ifft(spectrum * inverse, recording.fine_size))
        else:
            pulses = fft.irfft(spectrum * inverse, recording.fine_size)
        late = direct_sample(pulses, rate) / rate - BEFORE
        level = np.linalg.norm(spectrum) + 1e-300
        yield spectrum * np.exp(2j * np.pi * recording.frequencies * late) / level
