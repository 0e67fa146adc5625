"""Divide a stretch of a recording by the sweep, in the frequency domain."""

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.excitation import Excitation, inverse_spectrum

GUARD_SECONDS = 0.1  # computed on both sides and dropped, while the filters settle
SURROUNDING_SECONDS = 0.5  # a peak is judged against this much on either side
PEAK_OVERSAMPLING = 64


def best_match(samples: Floats, played: Excitation) -> tuple[int, Floats]:
    """The lag of the largest correlation with the sweep's phase, and the correlation round it."""
    from scipy.fft import irfft, next_fast_len, rfft

    count, margin = len(played.samples), round(SURROUNDING_SECONDS * played.rate)
    step = min(max(count, 8 * margin), len(samples) + count)
    size = next_fast_len(count + step + 2 * margin, real=True)
    matched = inverse_spectrum(played, size, 0)
    matched *= np.abs(rfft(played.samples, size))
    height, best = -1.0, (0, np.zeros(0))
    for first in range(-count // 2, len(samples), step):
        block = irfft(rfft(_stretch(samples, first - margin, size)) * matched, size)
        top = int(np.abs(block[margin : margin + step]).argmax())
        if abs(block[margin + top]) > height:
            height = abs(block[margin + top])
            best = first + top, block[top : top + 2 * margin].copy()
    return best


def divide(
    channels: list[Floats], played: Excitation, band_pass: Floats, first: float, length: int
) -> Floats:
    """(channels, length) responses from lag `first` on, which need not be a whole sample."""
    from scipy.fft import irfft, next_fast_len, rfft
    from scipy.signal import sosfilt, unit_impulse

    guard = round(GUARD_SECONDS * played.rate)
    size = next_fast_len(len(played.samples) + length + 2 * guard, real=True)
    filter_delay = peak_position(sosfilt(band_pass, unit_impulse(2 * guard, guard))) - guard
    whole, part = divmod(first, 1)
    inverse = inverse_spectrum(played, size, part + filter_delay)
    responses = np.empty((len(channels), length), np.float32)
    for response, samples in zip(responses, channels, strict=True):
        divided = irfft(rfft(_stretch(samples, int(whole) - guard, size)) * inverse, size)
        response[:] = sosfilt(band_pass, divided[: guard + length])[guard:]
    return responses


def peak_position(pulse: Floats) -> float:
    """Where the envelope is largest, to a fraction of a sample."""
    spectrum = np.fft.rfft(pulse)
    nearest = np.abs(np.fft.ifft(spectrum, len(pulse))).argmax()
    near = nearest + np.linspace(-1, 1, 2 * PEAK_OVERSAMPLING + 1)
    cycles = np.fft.rfftfreq(len(pulse))
    return float(max(near, key=lambda at: abs(spectrum @ np.exp(2j * np.pi * cycles * at))))


def _stretch(samples: Floats, first: int, size: int) -> Floats:
    """`size` samples from `first` on, without their offset, and zero beyond the recording."""
    stretch = np.zeros(size, np.float32)
    held = samples[max(first, 0) : max(first + size, 0)]
    if len(held):
        stretch[max(-first, 0) :][: len(held)] = held - held.mean()
    return stretch
