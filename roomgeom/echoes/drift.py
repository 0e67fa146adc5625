"""Drift between the clocks of a player and a recorder that are different devices.

If the recorder counts 1 + d samples for each of the player's, it holds the signal stretched by
that much. A frequency f that is played at time t(f) then seems to arrive d t(f) late:

    H'(f) = H(f) exp(-2 pi i d f t(f))

So every arrival is smeared into the same chirp. A signal that is played twice gives d exactly,
by the time between its two responses. A single sweep gives the d that makes the response sharpest,
but that includes the loudspeaker's own dispersion, which no single sweep can tell from drift.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats, parabola_vertices
from roomgeom.echoes.excitation import HIGHEST_SHARE, Excitation

PPM = 1e-6
MOST_DRIFT = 1000 * PPM  # quartz clocks are within a few hundred of each other
MOST_SMEARED = 2500 * PPM  # a single sweep is searched this far; beyond, see `speed`
LEAST_DRIFT = 2 * PPM  # under half a sample over a sweep of 5 s
LEAST_LIKENESS = 0.8  # correlation between the responses to two playings
RUMBLE = 300.0  # Hz: lower frequencies count for less in that comparison

TOP, TOP_SHARE, OCTAVES = 20_000.0, 0.92, 4  # the band that is judged: Hz, of the sweep's, width
LONGEST_SMEAR = 0.01  # s across that band; it bounds the search under a long sweep
PULSE_SECONDS = 0.004  # kept on either side of the smear
SMOOTHING, WHITENING_FLOOR = 1500.0, 0.01  # Hz, and share of the largest power
STEPS_A_PERIOD = 2  # of the top frequency: the search's step in the smear
# The treble's delay after the bass, in seconds. Crossovers make it negative: to -0.55 ms in the
# loudspeakers of six measured rooms. The equalisation of the direct sound undoes that much anyway.
LOUDSPEAKER_SMEAR = (-0.0006, 0.00015)
CLEAR_GAIN = 1.5  # in sharpness. Outside that range, those rooms reach 1.4 with no drift.
FAR_GAIN = 1.25  # by which a drift beyond that of quartz clocks must beat any within it
# A loudspeaker that rings has several such maxima. Drift has one: this far from it, in seconds of
# smear, the sharpness is under that share.
SUMMIT_WIDTH, RIVAL_SHARE = 0.001, 0.55
# Where what is left is a pulse of one phase, as from a cable, no loudspeaker made the smear.
PURE, PURE_SECONDS, SLIGHT_GAIN = 0.998, 0.0007, 1.05
PURE_PERIODS = 2.0  # of the top frequency in that time: over fewer, any pulse has one phase


@dataclass(frozen=True)
class Drift:
    """By what share the recorder's clock is fast, and whether a repeat has measured that."""

    share: float
    exact: bool

    def warning(self, name: str) -> str:
        """What to tell the user of the recording `name`, once this is undone."""
        amount = f"{abs(self.share) / PPM:.0f} ppm {'faster' if self.share > 0 else 'slower'}"
        if self.exact:
            return (
                f"In {name} the recorder's clock ran {amount} than the player's, and that drift "
                "was undone."
            )
        return (
            f"{name} was smeared as if the recorder's clock ran {amount} than the player's, and "
            "that drift was undone. The figure includes the loudspeaker's own dispersion; a sweep "
            "made with --twice measures the clocks alone."
        )


def stretched(played: Excitation, drift: float) -> Excitation:
    """The signal as a recorder holds it whose clock is fast by the share `drift`."""
    from scipy.signal import resample

    # Padded to the length that grows by a whole number of samples.
    count = len(played.samples)
    more = math.ceil(abs(drift) * count) + 1
    size = round(more / abs(drift))
    padded = np.pad(played.samples, (0, size - count))
    samples = resample(padded, size + int(math.copysign(more, drift)))
    return replace(
        played,
        samples=samples[: math.ceil(count * (1 + drift))],
        high=min(played.high / (1 + drift), HIGHEST_SHARE * played.rate),
        period=played.period * (1 + drift),
    )


def lag_between(first: Floats, second: Floats, rate: float) -> float | None:
    """Samples by which one (channels, time) response follows another. None if they are unlike."""
    fineness, size = 16, 2 * first.shape[1]
    # Weighted like a sweep's own spectrum, which evens out the noise that deconvolution raised.
    hertz = np.fft.rfftfreq(size, 1 / rate)
    spectra = np.fft.rfft([first, second], size) * hertz**2 / (hertz + RUMBLE) ** 2.5
    energy = np.prod(np.linalg.norm(spectra, axis=(1, 2)))
    cross = np.sum(spectra[1] * spectra[0].conj(), axis=0)
    likeness = np.fft.fftshift(np.fft.irfft(cross, fineness * size)) * (fineness * size / 2)
    best = int(likeness.argmax())
    if not likeness[best] > LEAST_LIKENESS * energy:
        return None
    return _parabolic_peak(likeness, best) / fineness - size / 2


@dataclass(frozen=True, eq=False)
class Smear:
    """Pulses as flat spectra, with the `phase` that a drift of one would turn them by.

    `span` is the seconds that the sweep takes over their band, and `most` the largest drift that
    they can show.
    """

    spectra: np.ndarray
    phase: Floats
    hertz: Floats
    span: float
    most: float

    def pulses(self, drift: float) -> np.ndarray:
        """The analytic pulses, with that drift undone."""
        size = 1 << (2 * len(self.hertz)).bit_length()
        return np.fft.ifft(self.spectra * np.exp(1j * drift * self.phase), size)

    def sharpness(self, drift: float) -> float:
        """How few samples then hold their energy."""
        return float(np.sum(np.abs(self.pulses(drift)) ** 4))

    def scan(self, most: float = MOST_SMEARED) -> tuple[float, Floats, Floats]:
        """The drift that makes the pulses sharpest, all that were tried, and their sharpness."""
        most = min(most, self.most)
        steps = math.ceil(most * abs(self.span) * self.hertz[-1] * STEPS_A_PERIOD)
        drifts = np.linspace(-most, most, 2 * steps + 1)
        sharpness = np.array([self.sharpness(drift) for drift in drifts])
        best = _parabolic_peak(sharpness, int(sharpness.argmax()))
        return float(np.interp(best, np.arange(len(drifts)), drifts)), drifts, sharpness


def read_smear(responses: Floats, played: Excitation) -> Smear | None:
    """That of unfiltered (channels, time) responses. None if the signal cannot show a drift."""
    top = min(TOP, TOP_SHARE * played.high)
    bottom = top / 2**OCTAVES
    half = round((LONGEST_SMEAR + PULSE_SECONDS) * played.rate)
    hertz = np.fft.rfftfreq(2 * half, 1 / played.rate)
    hertz = hertz[hertz <= top]
    seconds = time_of_playing(played, hertz)
    early, middle, late = np.interp([bottom, top / 2, top], hertz, seconds)
    span = late - early
    if abs(span) * MOST_DRIFT * top < 1:  # noise plays all its frequencies at once
        return None
    most = min(MOST_SMEARED, LONGEST_SMEAR / abs(span))
    reach = round((most * abs(span) + PULSE_SECONDS) * played.rate)
    spectra = np.array([_flattened(one, reach, half, hertz, bottom) for one in responses])
    return Smear(spectra, 2 * np.pi * hertz * (seconds - middle), hertz, span, most)


def drift_from_smear(smear: Smear) -> Drift | None:
    """The drift that makes the pulses sharpest, if clearly more or other than a loudspeaker's."""
    drift, drifts, sharpness = smear.scan(MOST_DRIFT)
    if max(sharpness[0], sharpness[-1]) > RIVAL_SHARE * sharpness.max():  # no summit lies within
        wider = smear.scan()
        if wider[2].max() > FAR_GAIN * sharpness.max():
            drift, drifts, sharpness = wider
    undisturbed = sharpness[len(drifts) // 2]
    gain = sharpness.max() / undisturbed if undisturbed else 0.0
    rival = sharpness[np.abs((drifts - drift) * smear.span) > SUMMIT_WIDTH].max(initial=0)
    clear = gain > CLEAR_GAIN and rival < RIVAL_SHARE * sharpness.max()
    beyond = not LOUDSPEAKER_SMEAR[0] < drift * smear.span < LOUDSPEAKER_SMEAR[1]
    pulses = smear.pulses(drift)
    near = round(PURE_SECONDS * pulses.shape[1] * smear.hertz[1])
    can_tell = gain > SLIGHT_GAIN and PURE_SECONDS * smear.hertz[-1] >= PURE_PERIODS
    pure = can_tell and max(_purity(one, near) for one in pulses) > PURE
    return Drift(drift, exact=False) if pure or (clear and beyond) else None


def time_of_playing(played: Excitation, hertz: Floats) -> Floats:
    """The signal's group delay in seconds, averaged round each of some evenly spaced `hertz`."""
    from scipy.fft import next_fast_len, rfft

    count = len(played.samples)
    size = next_fast_len(count, real=True)
    spectrum = rfft(played.samples, size)
    timed = rfft(played.samples * np.arange(count, dtype=np.float32), size)
    edges = np.r_[0, np.round((hertz + hertz[1] / 2) * size / played.rate).astype(int)]
    moments, powers = (
        np.add.reduceat((one * spectrum.conj()).real, edges, dtype=float)[:-1]
        for one in (timed, spectrum)
    )
    return moments / np.maximum(powers, np.finfo(float).tiny) / played.rate


def _flattened(response: Floats, reach: int, half: int, hertz: Floats, bottom: float) -> np.ndarray:
    """The spectrum of what lies within `reach` of the steepest peak: flat, and of unit energy."""
    from scipy.ndimage import uniform_filter1d

    peak = int(np.abs(np.diff(response)).argmax())
    pulse = np.pad(response, reach)[peak : peak + 2 * reach] * np.sqrt(np.hanning(2 * reach))
    spectrum = np.fft.rfft(pulse, 2 * half)[: len(hertz)]
    spectrum *= np.clip(hertz / bottom - 1, 0, 1)
    power = uniform_filter1d(np.abs(spectrum) ** 2, round(SMOOTHING / hertz[1]))
    if not power.any():
        return spectrum
    spectrum /= np.sqrt(np.maximum(power, WHITENING_FLOOR * power.max()))
    spectrum *= np.clip(hertz / bottom - 1, 0, 1) * np.clip(5 * (1 - hertz / hertz[-1]), 0, 1)
    return spectrum / np.linalg.norm(spectrum)


def _purity(analytic: np.ndarray, near: int) -> float:
    """The height of a pulse, against that which it would have with all its phases in line."""
    around = np.arange(-near, near + 1) + np.abs(analytic).argmax()
    pulse = analytic.take(around, mode="wrap") * np.sqrt(np.hanning(len(around)))
    spectrum = np.fft.fft(pulse)
    finely = np.abs(np.fft.ifft(spectrum, 16 * len(spectrum))).max() * 16
    return float(finely / np.abs(spectrum).mean()) if spectrum.any() else 0.0


def _parabolic_peak(values: Floats, best: int) -> float:
    """Where the parabola through the largest value and its neighbours peaks."""
    if not 0 < best < len(values) - 1:
        return float(best)
    return float(parabola_vertices(values, best))
