"""Paths to samples.

pyroomacoustics' own renderer delays every arrival by 40 samples and has one pulse for all
directions. This one puts a pulse's peak at its time of arrival, and takes a gain per band.
"""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats

PEAK = 0.5  # of full scale: the largest sample that is made, so that no file format clips it
RESPONSE_SNR = 60.0  # dB from peak to noise: an ordinary measurement
RECORDING_SNR = 40.0  # dB from RMS to noise: a sweep at talking level in a quiet room
OVERSAMPLING = 16  # arrivals are shared between two points of a grid this much finer
PULSE_HALF_WIDTH = 16  # samples
BANDWIDTH = 0.9  # of the Nyquist frequency, as in a converter: aliasing would shift the peaks


@dataclass(frozen=True)
class Clock:
    """A response of `length` samples at `rate`, in which the sound leaves at `latency` seconds."""

    rate: float
    length: int
    latency: float
    speed: float

    @property
    def metres(self) -> Floats:
        """How far the sound has travelled at each sample."""
        return np.maximum(np.arange(self.length) / self.rate - self.latency, 0) * self.speed

    def samples_at(self, metres: Floats) -> Floats:
        """When the sound has travelled so far, in samples."""
        return (self.latency + metres / self.speed) * self.rate


def converter_pulse(oversampling: int) -> Floats:
    """A band-limited pulse of unit gain, on a grid so many times finer than the samples."""
    from scipy.signal import firwin

    taps = 2 * PULSE_HALF_WIDTH * oversampling + 1
    return oversampling * firwin(taps, BANDWIDTH / oversampling, window=("kaiser", 5.0))


def render(delays: Floats, gains: Floats, length: int) -> Floats:
    """Add up band-limited pulses.

    Parameters
    ----------
    delays : (channels, pulses) array
        In samples, not negative.
    gains : (bands, channels, pulses) array
    length : int

    Returns
    -------
    (bands, channels, length) array
    """
    from scipy.signal import resample_poly

    pulse = converter_pulse(OVERSAMPLING)
    samples = np.zeros((*gains.shape[:2], length))
    span = min(length, int(delays.max()) + PULSE_HALF_WIDTH + 1)
    for band, channel in np.ndindex(gains.shape[:2]):
        heard = (gains[band, channel] != 0) & (delays[channel] < span)
        heights = gains[band, channel, heard]
        whole, part = np.divmod(delays[channel, heard] * OVERSAMPLING, 1)
        fine = np.zeros(span * OVERSAMPLING + 1)
        np.add.at(fine, whole.astype(int), heights * (1 - part))
        np.add.at(fine, whole.astype(int) + 1, heights * part)
        samples[band, channel, :span] = resample_poly(fine, 1, OVERSAMPLING, window=pulse)[:span]
    return samples


def add_noise(samples: Floats, level: float, snr: float | None, rng: np.random.Generator) -> Floats:
    """Add white noise whose RMS is `snr` decibels below `level`, or none for None."""
    if snr is None:
        return samples
    return samples + rng.normal(scale=level * 10 ** (-snr / 20), size=samples.shape)
