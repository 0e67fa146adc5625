"""Tell a raw recording of a sweep, of noise or of speech from an impulse response."""

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.errors import InputError
from roomgeom.measurement import Responses

FRAME_SECONDS = 0.02
FRAMES_AT_ONCE = 512  # bounds the memory on long recordings
SUSTAINED_SECONDS = 0.5  # a test signal lasts at least this long
NOISE_CREST = 7.0  # peak over RMS that hours of Gaussian noise stay under
LOWEST_BAND = 250.0  # Hz: below it, hum and room modes ring on in any response
BAND_PROMINENCE = 30.0  # a band's largest power over its median: noise alone gives under 20
FEWEST_BANDS = 5  # fewer fall into order by chance
BAND_LAG = 0.05  # s: a response starts within this in all bands
ORDERED_SHARE = 0.6  # of the pairs of bands; two separate bangs cannot put more in order
CLIPPED_SAMPLES = 8  # fewer at the extreme are chance, and harmless
CLIPPED_WITHIN, NEARLY_CLIPPED_WITHIN = 1e-4, 5e-3  # of the extreme
CLIPPED_EXCESS = 3.0  # the first over the second kind; a coarsely quantised sine reaches 2.4
HIGHEST_VOICE = 4000.0  # Hz
PITCHES, VOICED_SECONDS = (400.0, 75.0), 0.025  # Hz, and on either side of the loudest moment
VOICED = 0.55  # the correlation of a vowel from one period to the next
RISE_FRAME = 0.01  # s
RISE_FROM, RISE_TO = 3e-4, 0.1  # of the largest power, which may come well after the direct sound
SMOOTHED_FRAMES = 3
WAVERING = 3.0  # times its power: how far a steady or a falling sound may seem to rise
LONGEST_RISE = 0.1  # s from the start of a response to its loudest
CHANNELS_TRIED = 4  # the loudest few: one may be time code, or a cable that hums


def check_is_response(responses: Responses) -> None:
    """Raise `InputError` if this is a recording of a test signal, and not a response.

    A response starts at all frequencies at once, and has a peak that stands above whatever
    lasts. One channel with such a peak is enough to rule out noise, as the others may be dead.
    """
    samples, rate = responses.samples, responses.rate
    if samples.shape[1] < SUSTAINED_SECONDS * rate or rate < 4 * LOWEST_BAND:
        return
    live = loudest_first(samples)
    if any(is_sweep(samples[channel], rate) for channel in live[:CHANNELS_TRIED]):
        raise InputError(
            f"{responses.name} is a sweep or a recording of one, not an impulse response. Add "
            "--sweep FILE with the file that was played, or run `roomgeom deconvolve` first."
        )
    if len(live) and all(_is_steady(samples[channel], rate) for channel in live):
        raise InputError(
            f"{responses.name} holds steady sound in which no impulse stands out, so it is not an "
            "impulse response. If it is a recording of noise or another test signal, add --sweep "
            "FILE with the file that was played. If not, measure again with the loudspeaker louder."
        )


def stray_share(samples: Floats, rate: float) -> tuple[float, int] | None:
    """The share of one channel's sound that is no part of its loudest's decay, and that sample.

    Speech and music go on and on, and a response comes once. None if there is only background.
    """
    from scipy.ndimage import uniform_filter1d

    edges = np.array([LOWEST_BAND, min(HIGHEST_VOICE, rate / 2)])
    powers = band_powers(samples, rate, edges, FRAME_SECONDS)[:, 0]
    powers = uniform_filter1d(powers.astype(float), SMOOTHED_FRAMES)
    background = np.quantile(powers[powers > 0], 0.1) if powers.any() else 0.0
    sound, peak = np.maximum(powers - WAVERING * background, 0), int(powers.argmax())
    if powers.max() <= WAVERING**2 * background:
        return None
    rise = round(LONGEST_RISE / FRAME_SECONDS)
    decay = WAVERING * np.minimum.accumulate(powers[peak + rise :])
    stray = sound[: max(peak - rise, 0)].sum() + np.maximum(sound[peak + rise :] - decay, 0).sum()
    return float(stray / sound.sum()), peak * int(FRAME_SECONDS * rate)


def rise_seconds(samples: Floats, rate: float) -> float:
    """For how long one channel sounds without a break before it is loud.

    A response starts with its direct sound, all at once. A word swells, with or without a pitch.
    """
    edges = np.array([LOWEST_BAND, min(HIGHEST_VOICE, rate / 2)])
    powers = band_powers(samples, rate, edges, RISE_FRAME)[:, 0]
    if not powers.any():
        return 0.0
    background = np.median(powers[powers > 0])
    faint = max(RISE_FROM * powers.max(), WAVERING**2 * background)
    loud = int(np.argmax(powers > RISE_TO * powers.max()))
    return float(RISE_FRAME * (loud - np.flatnonzero(powers[:loud] < faint).max(initial=0)))


def is_voiced(samples: Floats, rate: float, loudest: int) -> bool:
    """Whether a sound swells to its `loudest` and has a pitch there, as a word or a note does."""
    size = round(VOICED_SECONDS * rate)
    if loudest < 2 * size:
        return False
    changes = np.diff(samples[loudest - size : loudest + size]).astype(float)
    start = samples[max(loudest - round(4 * LONGEST_RISE * rate), 0) : loudest + size]
    if np.abs(np.diff(start)).max() > NOISE_CREST * changes.std():  # an impulse began it
        return False
    likeness = np.fft.irfft(np.abs(np.fft.rfft(changes, 4 * size)) ** 2)
    shortest, longest = (round(rate / hertz) for hertz in PITCHES)
    is_bright = likeness[:shortest].min() < 0  # a room's ringing in the bass has a pitch too
    return bool(is_bright and likeness[shortest:longest].max() > VOICED * likeness[0])


def has_clipped(samples: Floats) -> bool:
    """Whether the samples of a sweep pile up at the extreme, which need not be full scale."""
    magnitudes = np.abs(samples)
    extreme = magnitudes >= magnitudes.max() * (1 - CLIPPED_WITHIN)
    if extreme.all():
        return False
    next_level = np.max(magnitudes, where=~extreme, initial=0)
    nearly = magnitudes >= min(magnitudes.max() * (1 - NEARLY_CLIPPED_WITHIN), next_level)
    piled = np.count_nonzero(extreme)
    return bool(piled >= max(CLIPPED_SAMPLES, CLIPPED_EXCESS * (np.count_nonzero(nearly) - piled)))


def loudest_first(samples: Floats) -> Integers:
    """The channels of (channels, time) that are not constant, by falling power."""
    # Unlike `var`, this copies nothing.
    powers = np.einsum("ct,ct->c", samples, samples, dtype=float) / samples.shape[1]
    powers -= samples.mean(axis=1, dtype=float) ** 2
    powers[np.ptp(samples, axis=1) == 0] = 0
    return np.argsort(-powers, kind="stable")[: np.count_nonzero(powers > 0)]


def is_sweep(samples: Floats, rate: float) -> bool:
    """Whether the frequency bands of one channel sound one after another, up or down."""
    edges = LOWEST_BAND * 2 ** np.arange(0, np.log2(rate / 2 / LOWEST_BAND) - 0.25, 0.5)
    powers = band_powers(samples, rate, edges, FRAME_SECONDS)
    largest = powers.max(axis=0)
    prominent = largest > BAND_PROMINENCE * np.median(powers, axis=0)
    # The first loud frame, not the loudest, for the sweep may have been played several times.
    onsets = np.argmax(powers >= largest / 2, axis=0)[prominent] * FRAME_SECONDS
    if len(onsets) < FEWEST_BANDS:
        return False
    lags = np.subtract.outer(onsets, onsets)[np.triu_indices(len(onsets), 1)]
    return bool(abs(np.mean(np.sign(lags) * (np.abs(lags) > BAND_LAG))) > ORDERED_SHARE)


def band_powers(samples: Floats, rate: float, edges: Floats, seconds: float) -> Floats:
    """(frames, bands) powers. A band runs from one of `edges` to the next, the last on up."""
    frames = _frames(samples, rate, seconds)
    first_bins = np.round(edges * frames.shape[1] / rate).astype(int)
    window = np.hanning(frames.shape[1])
    powers = []
    for first in range(0, len(frames), FRAMES_AT_ONCE):
        spectra = np.fft.rfft(frames[first : first + FRAMES_AT_ONCE] * window)
        powers.append(np.add.reduceat(np.abs(spectra) ** 2, first_bins, axis=1))
    return np.concatenate(powers)


def _is_steady(samples: Floats, rate: float) -> bool:
    # Differences keep a peak and lose the hum that could bury it.
    return not (_has_impulse(samples, rate) or _has_impulse(np.diff(samples), rate))


def _has_impulse(samples: Floats, rate: float) -> bool:
    frames = _frames(samples, rate)
    powers = np.sort(np.einsum("ft,ft->f", frames, frames)) / frames.shape[1]
    sustained = powers[-min(round(SUSTAINED_SECONDS / FRAME_SECONDS), len(powers))]
    return bool(max(frames.max(), -frames.min()) > NOISE_CREST * np.sqrt(sustained))


def _frames(samples: Floats, rate: float, seconds: float = FRAME_SECONDS) -> Floats:
    size = int(seconds * rate)
    return samples[: len(samples) // size * size].reshape(-1, size)
