"""Paths with a gain in each octave, to samples. All filters are of minimum phase, so causal."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from roomgeom.arrays import Floats
from roomgeom.simulation.materials import BANDS
from roomgeom.simulation.rendering import PULSE_HALF_WIDTH, converter_pulse

Spectra = NDArray[np.complex128]

ECHO_SECONDS = 0.005  # of each echo's own filter
FAINTEST = 1e-4  # of an echo's strongest band, or of a band filter's peak
CLUTTER_OVERSAMPLING = 4


def render_echoes(
    delays: Floats, gains: Floats, weights: Floats, length: int, rate: float
) -> Floats:
    """Add up pulses at (pulses,) delays in samples, whose (pulses, bands) gains share a sign.

    Between the centres of the bands, a pulse's level is straight in decibels against octaves.
    The result has a row of samples for each row of (terms, pulses) `weights`.
    """
    size = 2 ** int(np.ceil(np.log2(ECHO_SECONDS * rate + PULSE_HALF_WIDTH)))
    size = max(size, 4 * PULSE_HALF_WIDTH)
    heard = (delays < length) & gains.any(axis=1)
    whole, part = np.divmod(delays[heard], 1)
    levels = np.abs(gains[heard])
    levels = np.maximum(levels, FAINTEST * levels.max(axis=1, keepdims=True))
    logs = np.log(levels) @ _log_shapes(size, rate)
    phases = logs.imag - 2 * np.pi * np.outer(part + PULSE_HALF_WIDTH, np.fft.rfftfreq(size))
    phases = phases.astype(np.float32)  # whose sines are several times quicker
    spectra = np.exp(logs.real) * _converter(size) * (np.cos(phases) + 1j * np.sin(phases))
    pulses = np.fft.irfft(spectra) * np.sign(gains[heard].sum(axis=1, keepdims=True))
    places = whole.astype(int)[:, None] + np.arange(size)
    samples = [
        np.bincount(places.ravel(), (pulses * row[:, None]).ravel(), length + size)
        for row in weights[:, heard]
    ]
    return np.array(samples, float)[:, PULSE_HALF_WIDTH : PULSE_HALF_WIDTH + length]


def render_clutter(delays: Floats, gains: Floats, length: int, rate: float) -> Floats:
    """The same for very many pulses, whose bands have independent signs and so add in power."""
    from scipy import fft

    heard = delays < length
    size = 2 * fft.next_fast_len(int(length + 4 * ECHO_SECONDS * rate) // 2 + PULSE_HALF_WIDTH)
    whole, part = np.divmod(delays[heard] * CLUTTER_OVERSAMPLING, 1)
    places, shares = np.r_[whole, whole + 1].astype(int), np.r_[1 - part, part]
    fine = [
        np.bincount(places, np.tile(band, 2) * shares, size * CLUTTER_OVERSAMPLING)
        for band in gains[heard].T
    ]
    spectra = fft.rfft(fine)[:, : size // 2 + 1] * _band_filters(size, rate)
    samples = fft.irfft(spectra.sum(axis=0))[:length]
    # The filters' faint tails wrap round, and must not sound before the first pulse.
    samples[: max(int(delays.min(initial=length)) - PULSE_HALF_WIDTH, 0)] = 0
    return samples


def _band_weights(size: int, rate: float) -> Floats:
    """(bands, frequencies) triangles that add up to one."""
    octaves = np.log2(np.maximum(np.fft.rfftfreq(size, 1 / rate), BANDS[0]))
    return np.array([np.interp(octaves, np.log2(BANDS), row) for row in np.eye(len(BANDS))])


def _with_minimum_phase(log_magnitudes: Floats) -> Spectra:
    """The logarithms of the causal filters with these magnitudes, by folding the cepstrum."""
    cepstra = np.fft.irfft(log_magnitudes)
    middle = cepstra.shape[-1] // 2
    cepstra[..., 1:middle] *= 2
    cepstra[..., middle + 1 :] = 0
    return np.fft.rfft(cepstra)


@lru_cache(maxsize=2)
def _log_shapes(size: int, rate: float) -> Spectra:
    return _with_minimum_phase(_band_weights(size, rate))


@lru_cache(maxsize=2)
def _band_filters(size: int, rate: float) -> Spectra:
    magnitudes = np.maximum(np.sqrt(_band_weights(size, rate)), FAINTEST)
    # Sharing a pulse between two points of the fine grid dulls it by a squared sinc.
    dulling = np.sinc(np.fft.rfftfreq(size) / CLUTTER_OVERSAMPLING) ** 2
    return np.exp(_with_minimum_phase(np.log(magnitudes))) * _converter(size) / dulling


@lru_cache(maxsize=4)
def _converter(size: int) -> Floats:
    """The magnitude of the converter's low-pass filter."""
    return np.abs(np.fft.rfft(converter_pulse(2), 2 * size))[: size // 2 + 1] / 2
