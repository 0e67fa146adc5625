"""Samples that were lost, or put in, while a sweep was recorded.

A sweep plays each frequency once. If n samples go missing at some moment, all that is played
later seems to arrive n samples sooner, and every echo splits in two. The moment shows as a click,
since the tone jumps in phase. The number is the lag between the responses to the stretches of the
sweep on either side of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from roomgeom.arrays import Floats
from roomgeom.echoes.excitation import Excitation, inverse_spectrum
from roomgeom.measurement import Responses

FRAME = 128  # samples; frames overlap by half
FRAMES_AT_ONCE = 2048  # bounds the memory on long sweeps
CLICK_DECIBELS = 3.0  # over the frames around, on average over frequency
SUDDEN_DECIBELS = 2.5  # over all the frames just before
FRAMES_AROUND = 31
CLOSEST_CLICKS = 0.015  # s; the buzz of the mains repeats sooner
MOST_CLICKS = 8  # the loudest, that are looked into
SEARCHED = (0.05, 0.99)  # of the sweep: its own start and end are clicks too
SIDE_SHARE, SHORTEST_SIDE = 0.11, 0.01  # of the sweep: about an octave, and a tenth of one
LONGEST_GAP = 0.25  # s
RESPONSE_SECONDS = 0.1  # compared, on either side of the largest peak
SMOOTHING_SECONDS = 0.02  # the decay is taken off at this scale, which leaves the single echoes
# Of the two responses' envelopes. At the right lag, neighbouring octaves of a measured room reach
# 0.5 to 0.9, and at any other under 0.3. The lag must also fit twice as well as none.
LEAST_CORRELATION, SHARE_AT_NO_LAG = 0.4, 0.5
NARROWEST_SIDE = 400.0  # Hz; a narrower band shows modes, and no single echoes
LOUDSPEAKER_LAG = 0.001  # s; a crossover may delay one octave this much against the next
PREDICTOR_ORDER, PREDICTOR_SAMPLES = 24, 1024
BREAK_OVER_RESIDUAL = 8.0  # times the RMS of the prediction's error
SAME_MOMENT = 1  # samples; sound through the air reaches the microphones farther apart
FEWEST_CHANNELS = 3  # fewer are reached together by chance
HAS_DROPOUT = "has a dropout at"


@dataclass(frozen=True)
class Dropout:
    """A break in a recording, at a sample.

    `lost` is negative where samples were put in, and zero where no shift can be measured.
    """

    sample: int
    lost: int


def find_clicks(channels: Sequence[Floats], played: Excitation, start: int) -> list[int]:
    """The samples that click, loudest first, during a sweep that is heard from `start` on."""
    length, recorded = len(played.samples), len(channels[0])
    first, end = (int(np.clip(start + share * length, 0, recorded)) for share in SEARCHED)
    return _clicks(channels, first, end, apart=round(CLOSEST_CLICKS * played.rate))


def sudden_clicks(channels: Sequence[Floats], clicks: Sequence[int]) -> list[int]:
    """Those that come out of nothing. Distortion swells and fades as the sweep passes."""

    def is_sudden(click: int) -> bool:
        stretch = slice(max(click - 4 * FRAME, 0), click + FRAME // 2)
        levels = np.mean([_levels(samples[stretch]) for samples in channels], axis=0)
        return bool(levels[-1] - levels[:-3].max(initial=-np.inf) > SUDDEN_DECIBELS)

    return list(filter(is_sudden, clicks))


def find_dropouts(
    channels: Sequence[Floats], played: Excitation, start: int, all_clicks: Sequence[int]
) -> list[Dropout]:
    """The breaks among the clicks in some channels of a recording."""
    length, recorded = len(played.samples), len(channels[0])
    clicks: list[int] = []
    for click in all_clicks:
        is_apart = all(abs(click - louder) >= SHORTEST_SIDE * length for louder in clicks)
        if is_apart and len(clicks) < MOST_CLICKS:
            clicks.append(click)
    breaks = [click for click in clicks if _breaks_at_once(channels, click)]
    side, found, heard = round(SIDE_SHARE * length), [], []
    for click in clicks:
        before = max([click - side, 0, *(other for other in breaks if other < click)])
        after = min([click + side, recorded, *(other for other in breaks if other > click)])
        lost = _lag(channels, played, start, (before, click, after))
        if click in breaks:
            found.append(Dropout(click, lost))
        elif abs(lost) > LOUDSPEAKER_LAG * played.rate:  # a player's dropout sounds like a knock
            heard.append(Dropout(click, lost))
    # Any knock near a dropout has its lag between its two sides.
    for dropout in heard:
        if all(abs(dropout.sample - other.sample) > side for other in found):
            found.append(dropout)
    return sorted(found, key=lambda dropout: dropout.sample)


def mended(recording: Responses, dropouts: Sequence[Dropout]) -> Responses:
    """The recording with silence for what was lost, and a warning for each dropout."""
    samples, warnings = recording.samples, []
    for dropout in reversed(dropouts):
        if dropout.lost:
            at, silence = dropout.sample, max(dropout.lost, 0)
            gap = np.zeros((len(samples), silence), samples.dtype)
            samples = np.hstack([samples[:, :at], gap, samples[:, at + silence - dropout.lost :]])
    for dropout in dropouts:
        when = f"{recording.start + dropout.sample / recording.rate:.2f} s"
        if dropout.lost:
            fault = "lost" if dropout.lost > 0 else "put in"
            outcome = f"about {abs(dropout.lost)} samples were {fault}, and the timing was restored"
        else:
            outcome = "all channels click at once, so samples may have been lost"
        warnings.append(f"{recording.name} {HAS_DROPOUT} {when}: {outcome}.")
    return replace(recording, samples=samples, warnings=(*recording.warnings, *warnings))


def tells_of_dropout(warning: str) -> bool:
    """Whether a warning is one of those that `mended` adds."""
    return HAS_DROPOUT in warning


def _clicks(channels: Sequence[Floats], first: int, end: int, *, apart: int) -> list[int]:
    """The samples at which the whole spectrum leaps, most first. The sweep fills little of it."""
    from scipy.ndimage import median_filter
    from scipy.signal import find_peaks

    if end - first < FRAME * FRAMES_AROUND:
        return []
    levels = np.mean([_levels(samples[first:end]) for samples in channels], axis=0)
    leaps = levels - median_filter(levels, FRAMES_AROUND)
    frames, _ = find_peaks(leaps, CLICK_DECIBELS, distance=max(2 * apart // FRAME, 1))
    return [first + (int(frame) + 1) * FRAME // 2 for frame in frames[np.argsort(-leaps[frames])]]


def _levels(samples: Floats) -> Floats:
    """The mean over frequency of each frame's decibels."""
    frames, window = sliding_window_view(samples, FRAME)[:: FRAME // 2], np.hanning(FRAME) ** 2
    floor = 1e-6 * max(samples.max(), -samples.min()) + np.finfo(float).tiny
    levels = []
    for first in range(0, len(frames), FRAMES_AT_ONCE):
        spectra = np.abs(np.fft.rfft(frames[first : first + FRAMES_AT_ONCE] * window))
        levels.append(20 * np.log10(spectra + floor).mean(axis=1))
    return np.concatenate(levels)


def _lag(
    channels: Sequence[Floats], played: Excitation, start: int, sides: tuple[int, int, int]
) -> int:
    """By how many samples the response after a click leads that before it. Zero if unclear."""
    from scipy.fft import fft, ifft, next_fast_len, rfft
    from scipy.ndimage import uniform_filter1d

    first, click, end = sides
    stretches = (played.samples[max(a - start, 0) : b - start] for a, b in pairwise(sides))
    if min(_bandwidth(stretch, played.rate) for stretch in stretches) < NARROWEST_SIDE:
        return 0
    reach = round(LONGEST_GAP * played.rate)
    half = reach + round(RESPONSE_SECONDS * played.rate)
    size = next_fast_len(len(played.samples) + 4 * half, real=True)
    inverse = inverse_spectrum(played, size, 0)

    def response(samples: Floats, begin: int, stop: int) -> np.ndarray:
        """The analytic response to a stretch, round the largest peak, at unit energy."""
        whole = ifft(rfft(samples[begin:stop], size) * inverse, size)
        kept = whole.take(np.arange(-half, half) + start - begin, mode="wrap").astype(complex)
        return kept / (np.linalg.norm(kept) or 1.0)

    def correlation(one: np.ndarray, other: np.ndarray) -> Floats:
        both = ifft(fft(one, 4 * half) * fft(other, 4 * half).conj()).real
        return both[np.arange(-reach, reach + 1)]

    likeness, sharpness = np.zeros((2, 2 * reach + 1))
    for samples in channels:
        early, late = response(samples, first, click), response(samples, click, end)
        powers = np.abs([early, late]) ** 2
        echoes = powers - uniform_filter1d(powers, round(SMOOTHING_SECONDS * played.rate))
        likeness += correlation(*echoes) / (np.linalg.norm(echoes, axis=1).prod() or 1.0)
        # The terms of the sum of |early + late| ** 4 that depend on the lag.
        sharpness += 4 * correlation(*powers) + 2 * correlation(early**2, late**2)
        sharpness += 4 * (
            correlation(powers[0] * early, late) + correlation(early, powers[1] * late)
        )
    best = likeness.max()
    if best < LEAST_CORRELATION * len(channels) or likeness[reach] > SHARE_AT_NO_LAG * best:
        return 0
    # The envelopes give the lag to a few periods. Within those, the phases must join up.
    return int(np.argmax(np.where(likeness > SHARE_AT_NO_LAG * best, sharpness, -np.inf))) - reach


def _bandwidth(stretch: Floats, rate: float) -> float:
    """The hertz that hold all but the outer hundredths of a stretch's energy."""
    if len(stretch) < FRAME:
        return 0.0
    energy = np.cumsum(np.abs(np.fft.rfft(stretch)) ** 2)
    low, high = np.searchsorted(energy, np.array([0.01, 0.99]) * energy[-1])
    return float((high - low) * rate / len(stretch))


def _breaks_at_once(channels: Sequence[Floats], click: int) -> bool:
    """Whether a click starts at one sample in all channels, as no sound in a room does."""
    onsets = [_break(samples, click) for samples in channels]
    found = [onset for onset in onsets if onset is not None]
    return len(found) >= FEWEST_CHANNELS and max(found) - min(found) <= SAME_MOMENT


def _break(samples: Floats, click: int) -> int | None:
    """The first sample near a click that the samples before it do not predict."""
    first = click - FRAME - PREDICTOR_SAMPLES - PREDICTOR_ORDER
    if first < 0:
        return None
    rows = sliding_window_view(samples[first : click + FRAME].astype(float), PREDICTOR_ORDER + 1)
    past = rows[:PREDICTOR_SAMPLES]
    weights = np.linalg.lstsq(past[:, :-1], past[:, -1])[0]
    errors = np.abs(rows[:, -1] - rows[:, :-1] @ weights)
    broken = errors[PREDICTOR_SAMPLES:] > BREAK_OVER_RESIDUAL * np.sqrt(
        np.mean(errors[:PREDICTOR_SAMPLES] ** 2)
    )
    return int(broken.argmax()) if broken.any() else None
