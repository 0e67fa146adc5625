"""Tell a raw recording of a sweep or of noise from an impulse response."""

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


def loudest_first(samples: Floats) -> Integers:
    """The channels of (channels, time) that are not constant, by falling power."""
    # Unlike `var`, this copies nothing.
    powers = np.einsum("ct,ct->c", samples, samples, dtype=float) / samples.shape[1]
    powers -= samples.mean(axis=1, dtype=float) ** 2
    powers[np.ptp(samples, axis=1) == 0] = 0
    return np.argsort(-powers, kind="stable")[: np.count_nonzero(powers > 0)]


def is_sweep(samples: Floats, rate: float) -> bool:
    """Whether the frequency bands of one channel sound one after another, up or down."""
    powers = _band_powers(samples, rate)
    largest = powers.max(axis=0)
    prominent = largest > BAND_PROMINENCE * np.median(powers, axis=0)
    # The first loud frame, not the loudest, for the sweep may have been played several times.
    onsets = np.argmax(powers >= largest / 2, axis=0)[prominent] * FRAME_SECONDS
    if len(onsets) < FEWEST_BANDS:
        return False
    lags = np.subtract.outer(onsets, onsets)[np.triu_indices(len(onsets), 1)]
    return bool(abs(np.mean(np.sign(lags) * (np.abs(lags) > BAND_LAG))) > ORDERED_SHARE)


def _band_powers(samples: Floats, rate: float) -> Floats:
    """(frames, bands) powers in half-octaves."""
    frames = _frames(samples, rate)
    edges = LOWEST_BAND * 2 ** np.arange(0, np.log2(rate / 2 / LOWEST_BAND) - 0.25, 0.5)
    first_bins = np.round(edges * FRAME_SECONDS).astype(int)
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


def _frames(samples: Floats, rate: float) -> Floats:
    size = int(FRAME_SECONDS * rate)
    return samples[: len(samples) // size * size].reshape(-1, size)
