"""Whether a sweep that was just recorded is fit to keep: its levels, gaps and repeatability."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.drift import lag_between
from roomgeom.echoes.raw import NOISE_CREST
from roomgeom.measurement import Responses

FULL_SCALE = 0.999
DIGITAL_SILENCE = -140.0  # dB: under any converter's noise
RUMBLE = 200.0  # Hz: noise below this hides no echo
FAR_BELOW = 50.0  # dB under the median channel: such a sweep is crosstalk
PLAINLY_HEARD = 6.0  # dB over the noise
GAP_SAMPLES = 32  # zeros in a row; no driver has a smaller buffer
BEFORE_GAP = 0.01  # of the peak: the level from which only a fault drops to zero at once
COMPARED_SECONDS = 0.1  # of two responses: the direct sound and the early echoes
# Hz, at their lower edges. Above these, two clocks' drift alone would make two sweeps differ.
OCTAVES = np.array([500.0, 1000, 2000, 4000, 8000])
WEAKEST_OCTAVE = 0.01  # of the strongest one's energy per hertz: a weaker one may be noise
LEAST_COHERENCE = 0.8


@dataclass(frozen=True, eq=False)
class Levels:
    """What the microphones made of a sweep. Levels are decibels against full scale.

    Attributes
    ----------
    output : float
        The level at which it was played.
    channels : tuple of int
        The device's number for each microphone.
    peak, noise : (microphones,) arrays
        The largest sample, and the RMS above 200 Hz before the sweep began.
    snr : (microphones,) array
        The sweep's RMS over that noise, in decibels.
    clipped, dead : tuple of int
        The channels that reached their limit, and those that did not hear the sweep.
    """

    output: float
    channels: tuple[int, ...]
    peak: Floats
    noise: Floats
    snr: Floats
    clipped: tuple[int, ...]
    dead: tuple[int, ...]


def read_levels(
    recording: Responses, responses: Responses | None, sweep: slice,
    *, output: float, channels: tuple[int, ...],
) -> Levels:  # fmt: skip
    """The levels of a recording whose `sweep` sounds at those samples, after some silence.

    `responses` are its deconvolution, or None if the sweep could not be found.
    """
    from scipy.signal import butter, sosfilt

    samples = recording.samples[: len(channels)]
    filtered = sosfilt(butter(2, RUMBLE, "highpass", fs=recording.rate, output="sos"), samples)
    # A converter may still be settling in the first half of the silence.
    noise = _decibels(filtered[:, sweep.start // 2 : sweep.start].std(axis=1))
    heard, peak = _decibels(filtered[:, sweep].std(axis=1)), np.abs(samples).max(axis=1)
    clipped, dead = peak >= FULL_SCALE, np.ones(len(channels), bool)
    if responses is not None:
        clipped[list(responses.clipped)] = True
        # Responses are judged, not recordings: deconvolution finds a sweep far under the noise.
        pulses = np.diff(responses.samples)
        dead = np.abs(pulses).max(axis=1) <= NOISE_CREST * pulses.std(axis=1)
        dead &= heard < noise + PLAINLY_HEARD
        dead |= heard < np.median(heard) - FAR_BELOW
    numbers = np.array(channels)
    return Levels(
        output, channels, _decibels(peak), noise, heard - noise,
        tuple(numbers[clipped].tolist()), tuple(numbers[dead].tolist()),
    )  # fmt: skip


def has_gap(samples: Floats) -> bool:
    """Whether (channels, time) samples drop from sound to zero, as a driver's lost buffer does."""
    loudest = np.abs(samples).max(axis=0)
    edges = np.flatnonzero(np.diff(loudest == 0, prepend=False, append=False))
    return any(
        end - first >= GAP_SAMPLES
        and loudest[max(first - GAP_SAMPLES, 0) : first].max(initial=0) > BEFORE_GAP * loudest.max()
        for first, end in edges.reshape(-1, 2)
    )


def are_alike(one: Responses, other: Responses) -> bool:
    """Whether two takes have the same responses in every octave, but for their level and latency.

    A dropout shifts the frequencies that follow it, and moving anything shifts the echoes.
    """
    if one.rate != other.rate:
        return False
    size = round(COMPARED_SECONDS * one.rate)
    first, second = (_from_onset(take.samples, size) for take in (one, other))
    if (lag := lag_between(first, second, one.rate)) is None:
        return False
    cycles = np.fft.rfftfreq(2 * size)
    a, b = np.fft.rfft([first, second], 2 * size)
    products = np.sum([a * a.conj(), b * b.conj(), b * a.conj()], axis=1)
    products[2] *= np.exp(2j * np.pi * cycles * lag)
    edges, hertz = OCTAVES[one.rate / 2 > 1.5 * OCTAVES], cycles * one.rate
    within = (hertz >= edges[:, None]) & (hertz < 2 * edges[:, None])
    energy, other_energy, shared = products.real @ within.T
    heard = energy / edges > WEAKEST_OCTAVE * np.max(energy / edges)
    return bool(np.all((shared > LEAST_COHERENCE * np.sqrt(energy * other_energy))[heard]))


def _from_onset(samples: Floats, size: int) -> Floats:
    """`size` samples from a little before the first that is half as large as the largest."""
    loudest = np.abs(samples).max(axis=0)
    first = max(int(np.argmax(loudest > loudest.max() / 2)) - size // 10, 0)
    kept = samples[:, first : first + size]
    return np.pad(kept, [(0, 0), (0, size - kept.shape[1])])


def _decibels(amplitudes: Floats) -> Floats:
    return 20 * np.log10(np.maximum(amplitudes, 10 ** (DIGITAL_SILENCE / 20)))
