"""Undo the loudspeaker, so that every arrival becomes one narrow, upright pulse.

Two steps, both estimated from the channel itself: flatten its smoothed spectrum, which removes
ringing, then cancel the phase of its direct sound, which removes dispersion and polarity.
"""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats

LOW_EDGE = (150.0, 500.0)  # Hz: below this lie hum and room modes, which carry no timing
TOP_FREQUENCY = 20_000.0  # Hz: loudspeakers and microphones give little above it
TOP_TAPER = 0.3  # share of the band that is faded out, to keep sidelobes low
OVERSAMPLING = 8  # samples per period of the top frequency, so that a parabola fits a peak
RINGING_SECONDS = 0.0015  # colouring up to this long is the loudspeaker's; longer is the room's
WHITENING_FLOOR = 0.01  # of the mean power: bands weaker than this are noise, and stay weak
# Echoes lose treble on the way, so a slight tilt to the bass suits them. The amplitude falls as
# frequency to this power.
ECHO_TILT = 0.25
PULSE_LEAD, PULSE_TRAIL = 0.0003, 0.0008  # s: the direct pulse's extent around its peak
EDGE_SECONDS = 0.02  # the signal is faded out over this long beyond each end


@dataclass(frozen=True, eq=False)
class Whitened:
    """One channel's flattened spectrum, within the useful band."""

    spectrum: np.ndarray
    gains: np.ndarray  # of the filter that flattened it
    frequencies: Floats
    top: float  # Hz, the band's upper edge
    rate: float  # of the signals made from it
    size: int  # of their transform
    length: int  # of the part of them that was recorded

    def analytic(self) -> np.ndarray:
        """The complex signal, whose magnitude is the envelope."""
        return np.fft.ifft(self.spectrum, self.size)


def whiten(samples: Floats, rate: float) -> Whitened:
    """Band-pass one channel and flatten its spectrum with a minimum-phase filter."""
    size = 1 << int(np.ceil(np.log2(len(samples) + 2 * EDGE_SECONDS * rate)))
    frequencies = np.fft.rfftfreq(size, 1 / rate)
    top = min(TOP_FREQUENCY, rate / 2)
    spectrum = np.fft.rfft(_padded(samples, size, rate))
    band = ramp(frequencies, *LOW_EDGE) * ramp(frequencies, top, top * (1 - TOP_TAPER))
    gains = band * _minimum_phase(_smooth_power(spectrum, frequencies, rate, top) ** -0.5)
    fine_size = 1 << round(np.log2(size * OVERSAMPLING * top / rate))
    within = frequencies <= top
    return Whitened(
        (spectrum * gains)[within],
        gains[within],
        frequencies[within],
        top,
        rate * fine_size / size,
        fine_size,
        len(samples) * fine_size // size,
    )


def align_phase(whitened: Whitened, analytic: np.ndarray, direct: float) -> Floats:
    """The real signal in which the pulse at sample `direct`, and its like, peak upwards."""
    spectrum = whitened.spectrum * _alignment(whitened, analytic, direct)
    return np.fft.irfft(spectrum, whitened.size)[: whitened.length]


def equalised_like(
    channels: Floats, rate: float, whitened: Whitened, analytic: np.ndarray, direct: float
) -> np.ndarray:
    """The spectra of other channels through the filters of one, which keeps their ratios."""
    size = round(whitened.size * rate / whitened.rate)
    length = round(whitened.length * rate / whitened.rate)
    spectra = np.fft.rfft([_padded(samples[:length], size, rate) for samples in channels])
    gains = whitened.gains * _alignment(whitened, analytic, direct)
    return np.asarray(spectra[:, : len(gains)] * gains)


def _alignment(whitened: Whitened, analytic: np.ndarray, direct: float) -> np.ndarray:
    lead, trail = (
        round((seconds + 2 / whitened.top) * whitened.rate) for seconds in (PULSE_LEAD, PULSE_TRAIL)
    )
    around = np.arange(-lead, trail) + round(direct)
    window = ramp(around, direct - lead, direct) * ramp(around, direct + trail, direct)
    pulse = np.zeros_like(analytic)
    pulse[around] = analytic[around] * window
    phase = np.angle(np.fft.fft(pulse)[: len(whitened.spectrum)])
    phase += 2 * np.pi * whitened.frequencies * direct / whitened.rate
    tilt = (np.maximum(whitened.frequencies, LOW_EDGE[1]) / whitened.top) ** -ECHO_TILT
    return np.asarray(tilt * np.exp(-1j * phase))


def dulled(aligned: Floats, rate: float, top: float) -> Floats:
    """An aligned signal, faded out towards the frequency `top`."""
    size = 1 << int(np.ceil(np.log2(len(aligned) + EDGE_SECONDS * rate)))
    fade = ramp(np.fft.rfftfreq(size, 1 / rate), top, 0)
    return np.fft.irfft(np.fft.rfft(aligned, size) * fade, size)[: len(aligned)]


def ramp(values: np.ndarray, zero: float, one: float) -> Floats:
    """A smooth step, from nothing at the value `zero` to all at `one`."""
    return np.sin(np.pi / 2 * np.clip((values - zero) / (one - zero), 0, 1)) ** 2


def _padded(samples: Floats, size: int, rate: float) -> Floats:
    """Pad without a step, since hum or an offset cut short would click like an arrival."""
    fade = int(EDGE_SECONDS * rate)
    falling = ramp(np.arange(fade), fade, 0)
    padded = np.zeros(size)
    padded[: len(samples)] = samples
    padded[len(samples) : len(samples) + fade] += np.median(samples[-7:]) * falling
    padded[-fade:] += np.median(samples[:7]) * falling[::-1]
    return padded


def _smooth_power(spectrum: np.ndarray, frequencies: Floats, rate: float, top: float) -> Floats:
    power = np.abs(spectrum * ramp(frequencies, *LOW_EDGE)) ** 2
    correlation = np.fft.irfft(power / power[frequencies < top].mean())
    lags = np.arange(len(correlation))
    lags = np.minimum(np.minimum(lags, len(lags) - lags) / (RINGING_SECONDS * rate), 1)
    # Bohman's window has no negative lobes, so the smoothed power stays positive.
    window = (1 - lags) * np.cos(np.pi * lags) + np.sin(np.pi * lags) / np.pi
    smooth = np.fft.rfft(correlation * window).real + WHITENING_FLOOR
    # The band's lower edge comes from our filter, not the loudspeaker, and must not be flattened.
    edge = np.searchsorted(frequencies, LOW_EDGE[1])
    smooth[:edge] = smooth[edge]
    return smooth


def _minimum_phase(magnitude: Floats) -> np.ndarray:
    cepstrum = np.fft.irfft(np.log(magnitude))
    half = len(cepstrum) // 2
    cepstrum[1:half] *= 2
    cepstrum[half + 1 :] = 0
    return np.exp(np.fft.rfft(cepstrum))
