"""The signal that was played, made ready to be undone."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.echoes.raw import loudest_first
from roomgeom.echoes.sweep import NARROWEST
from roomgeom.errors import InputError
from roomgeom.measurement import Responses

SILENCE = 1e-3  # of the peak: above dither, and below any part of a fade that matters
SHORTEST_SECONDS = 0.05
PAUSE_SECONDS = 0.125  # twice this much silence parts a signal from its repeat
REPEAT_ERROR = 0.01  # of the peak: a repeat differs by its dither at most
BAND_RESOLUTION = 2.0  # Hz
BAND_FLOOR = 1e-3  # of the largest power per octave: below it, nothing was played
REGULARISATION = 1e-5  # of the same: keeps the division from blowing up noise outside the band
HIGHEST_SHARE = 0.49  # of the rate: a filter needs some room below the Nyquist frequency
TOP_TAPER = 0.05  # of the highest frequency: the inverse fades out over this much beyond it
STOP_DECIBELS = 45.0  # by which the band's abrupt edges, which ring both ways, are suppressed
# A sweep that ends below this many hertz times no echo, and its decay needs all of its band.
BASS_ONLY, BASS_ORDER = 1000.0, 14
LOW_ORDER, HIGH_ORDER = 4, 6  # of the filters at those edges: steeper ones ring for longer


@dataclass(frozen=True, eq=False)
class Excitation:
    """A test signal without the silence round it.

    Attributes
    ----------
    samples : (time,) array
    rate : float
        That of the recording.
    silence : int
        Samples that were cut from its start.
    high : float
        Its highest frequency, in hertz.
    period : float
        Samples after which the file plays it again. Zero if it does not.
    """

    samples: Floats
    rate: float
    silence: int
    high: float
    period: float = 0.0


def prepare(sweep: Responses, rate: float) -> Excitation:
    """The loudest channel of a sweep file, at another `rate` if need be."""
    channels = loudest_first(sweep.samples)
    if not len(channels):
        raise InputError(f"{sweep.name} is silent. Give the file that was played.")
    samples, period = _first_playing(sweep.samples[channels[0]], sweep.rate)
    samples = resampled(samples, sweep.rate, rate)
    sounding = _sounding(samples)
    first, end = int(sounding.argmax()), len(samples) - int(sounding[::-1].argmax())
    samples = samples[first:end].astype(np.float32)
    if len(samples) >= SHORTEST_SECONDS * rate:
        low, high = band(samples, rate)
        if high >= NARROWEST * low:
            return Excitation(samples, rate, first, high, period * rate / sweep.rate)
    raise InputError(
        f"{sweep.name} is not a sweep: it lasts under {1000 * SHORTEST_SECONDS:g} ms or covers "
        "under three octaves. Give the file that was played."
    )


def _sounding(samples: Floats) -> Booleans:
    return np.abs(samples) > SILENCE * np.abs(samples).max()


def _first_playing(samples: Floats, rate: float) -> tuple[Floats, int]:
    """A file up to where it starts to repeat itself, and the period. All and zero, if it never."""
    sounding = _sounding(samples)
    first, pause = int(sounding.argmax()), round(PAUSE_SECONDS * rate)
    blocks = sounding[first : first + (len(samples) - first) // pause * pause]
    heard = np.any(blocks.reshape(-1, pause), axis=1)
    end = first + pause * int(heard.argmin()) if heard.size else first
    if end == first or not sounding[end:].any():
        return samples, 0
    once, again = samples[first:end], end + int(sounding[end:].argmax())
    once = once[: len(once) - int(sounding[first:end][::-1].argmax())]
    loudest = np.abs(once).max()
    # Dither moves the first audible sample, but not the first loud one.
    period = int(np.argmax(np.abs(samples[again:]) > loudest / 2)) + again
    period -= int(np.argmax(np.abs(once) > loudest / 2)) + first
    twin = samples[first + period :][: len(once)]
    if len(twin) < len(once) or np.abs(twin - once).max() > REPEAT_ERROR * loudest:
        return samples, 0
    return samples[:end], period


def resampled(samples: Floats, rate: float, new_rate: float) -> Floats:
    """One channel at another rate, with no delay and no aliasing."""
    from scipy.fft import next_fast_len
    from scipy.signal import resample

    if rate == new_rate:
        return samples
    up, down = Fraction(new_rate / rate).limit_denominator(10_000).as_integer_ratio()
    periods = next_fast_len(len(samples) // down + 1, real=True)
    padded = np.pad(samples, (0, periods * down - len(samples)))
    return resample(padded, periods * up)[: len(samples) * up // down]


def band(samples: Floats, rate: float) -> tuple[float, float]:
    """The lowest and the highest frequency of a test signal, in hertz."""
    from scipy.fft import next_fast_len, rfft

    size = next_fast_len(len(samples), real=True)
    power = np.abs(rfft(samples, size)) ** 2
    group = max(round(BAND_RESOLUTION * size / rate), 1)
    power = power[: len(power) // group * group].reshape(-1, group).mean(axis=1)
    hertz = (np.arange(len(power)) + 0.5) * group * rate / size
    played = hertz[power * hertz >= BAND_FLOOR * np.max(power * hertz)]
    return float(played[0]), float(min(played[-1], HIGHEST_SHARE * rate))


def inverse_spectrum(played: Excitation, size: int, advance: float) -> np.ndarray:
    """The real transform, of that `size`, that undoes a signal and leads by `advance` samples."""
    from scipy.fft import rfft

    spectrum = rfft(played.samples, size)
    cycles = np.arange(len(spectrum), dtype=np.float32) / np.float32(size)  # per sample
    cycles[0] = cycles[1]
    power = np.abs(spectrum) ** 2
    power += REGULARISATION * np.max(power * cycles) / cycles
    np.conjugate(spectrum, out=spectrum)
    spectrum /= power
    # Above the band there is only noise, and the loudspeaker's harmonics.
    spectrum *= np.clip(1 + (1 - cycles * (played.rate / played.high)) / TOP_TAPER, 0, 1)
    spectrum *= np.exp(np.complex64(2j * np.pi * advance) * cycles)
    return spectrum


def causal_band_pass(low: float, high: float, rate: float) -> Floats:
    """Second-order sections that pass what lies well within a band, and ring only afterwards."""
    from scipy.signal import cheby2

    order = BASS_ORDER if high < BASS_ONLY else HIGH_ORDER
    return np.vstack(
        [
            cheby2(LOW_ORDER, STOP_DECIBELS, low, "highpass", fs=rate, output="sos"),
            cheby2(order, STOP_DECIBELS, high, "lowpass", fs=rate, output="sos"),
        ]
    )
