"""Decays that no room can have made: those that a recorder or an editor has turned up or down.

A room's sound is a sum of falling exponentials over steady noise. So its level, in decibels, never
rises again, and falls ever more slowly.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from roomgeom.arrays import Floats
from roomgeom.echoes.raw import band_powers
from roomgeom.echoes.windows import window_score

FRAME_SECONDS = 0.005
# Hz. Lower bands waver too much to tell.
BAND_EDGES = np.array([800.0, 1600, 2400, 3400, 4600, 6000])
SHORTEST_SECONDS = 0.3  # of a response that can be judged
DEEPEST = 1e-14  # of the largest power: what stands for digital silence

ONSET_DB = 10.0  # under the loudest
BUILD_UP_SECONDS = 0.03  # after the onset, in which the sound need not fall
# The depths at which the slope may change.
KNEES_DB = np.array([*range(4, 20, 4), *range(20, 50, 5), *range(50, 130, 10)])
SPAN_DB = 20.0  # the fall after a knee over which its slope is taken
READ_DB = 40.0  # a knee further down changes no figure
FEWEST_FRAMES = 8
LAST_SHARE = 0.04  # of a response: a fade this short does no harm
# The slope after a knee against that before it, and their difference in standard errors. Less will
# do where the fall goes on to steepen plainly further down, as under a long window.
STEEPER, SLIGHTLY_STEEPER, PLAINLY_STEEPER = 1.25, 1.08, 1.4
CERTAIN, LIKELY = 5.0, 3.2  # the measured rooms reach 3.9
WINDOWED = 3.0  # standard errors in favour of a long window; the measured rooms reach 2
LEVEL_SECONDS, LEVEL_DB = 0.3, 1.0  # a stretch this long that falls by less is the background

SMOOTHING_SECONDS = 0.1
SWELL_DB = 3.5  # by which the background must rise after the decay, and stay there
TREBLE_EDGES = np.array([8000.0, 12_000, 16_000, 20_000])  # Hz, or else these shares of the rate
TREBLE_SHARES = np.array([0.25, 0.33, 0.4, 0.46])
FEWEST_BANDS, SAME_DB = 2, 1.0  # of those must end this near to where they began
HELD_SECONDS, GRADUAL_SECONDS = 0.2, 0.08  # a cough passes, and a fan starts at once

EARLY_SECONDS = 0.15  # single echoes may stand out until then
LEAP_DB, LEAP_FRAMES = 10.0, 10  # over all of so many frames before
HARMFUL_DB = -38.0  # a later sound with this much of the energy bends the curve that T30 reads


class Fault(NamedTuple):
    """A kind of fault, and what to tell the user of it, as a sentence that lacks its subject."""

    kind: str
    sentence: str


def find_fault(samples: Floats, rate: float) -> Fault | None:
    """What is unlike a room in one channel's decay, if anything."""
    edges = BAND_EDGES[: np.searchsorted(BAND_EDGES, rate / 2)]
    if len(edges) < 2 or len(samples) < SHORTEST_SECONDS * rate:
        return None
    powers = band_powers(samples, rate, edges, FRAME_SECONDS)[:, :-1]
    if not powers.any():
        return None
    powers = np.maximum(powers, DEEPEST * powers.max())
    total = powers.sum(axis=1)
    peak = int(total.argmax())
    if (len(total) - peak) * FRAME_SECONDS < SHORTEST_SECONDS:
        return None
    if swell := _swell_db(total, peak) or _swell_in_treble(samples, rate, total):
        return Fault(
            "swell",
            f"has a background that dips after the sound, and then swells by {swell:.0f} dB, as "
            "automatic gain makes it. Its decay times come out too long: record with a fixed gain.",
        )
    if (seconds := _second_sound(total[peak:])) is not None:
        return Fault(
            "second sound",
            f"has a click or another sound {seconds:.2f} s into its decay. Unless that is an echo, "
            "it lengthens the decay times: measure again.",
        )
    if _steepens(powers) or _is_windowed(powers):
        return Fault(
            "steepening",
            "decays ever faster, as no room does, so its decay times cannot be trusted. A noise "
            "gate, noise suppression or automatic gain does that, and so does a fade or a window. "
            "Record and export it without them.",
        )
    return None


def _onset(powers: Floats) -> int:
    return int(np.argmax(powers > powers.max() * 10 ** (-ONSET_DB / 10)))


def _last_sounding(powers: Floats) -> int:
    """The last frame before any padding."""
    return int(np.flatnonzero(powers > powers.min()).max(initial=0))


def _steepens(powers: Floats) -> bool:
    """Whether (frames, bands) powers fall faster after some knee than before it."""
    ratios, scores = _knees(powers)
    is_read = KNEES_DB <= READ_DB
    clear = (ratios > STEEPER) & (scores > CERTAIN)
    slight = (ratios > SLIGHTLY_STEEPER) & (scores > LIKELY)
    plain = (ratios > PLAINLY_STEEPER) & (scores > CERTAIN)
    return bool(clear[is_read].any() or (slight[is_read].any() and plain.any()))


def _is_windowed(powers: Floats) -> bool:
    """Whether (frames, bands) powers bear a window so long that it leaves no knee."""
    total, lead = powers.sum(axis=1), round(BUILD_UP_SECONDS / FRAME_SECONDS)
    kept = powers[_onset(total) + lead : _last_sounding(total)]
    return window_score(10 * np.log10(kept).mean(axis=1), lead) > WINDOWED


def _knees(powers: Floats) -> tuple[Floats, Floats]:
    """At each of `KNEES_DB`: the later slope against the earlier, and their difference's score."""
    from scipy.optimize import isotonic_regression

    total = powers.sum(axis=1)
    first = _onset(total)
    last = _last_sounding(total)
    fading = round(LAST_SHARE * (last - first))
    kept = powers[first + round(BUILD_UP_SECONDS / FRAME_SECONDS) : last - fading]
    ratios, scores = np.ones(len(KNEES_DB)), np.zeros(len(KNEES_DB))
    if len(kept) < 2 * FEWEST_FRAMES:
        return ratios, scores
    # The mean of straight lines is straight, though each band has its own decay time.
    levels = 10 * np.log10(kept).mean(axis=1)
    falling = isotonic_regression(levels, increasing=False).x
    depths, level = falling[0] - falling, round(LEVEL_SECONDS / FRAME_SECONDS)
    is_background = (depths[level:] - depths[:-level] < LEVEL_DB) & (depths[:-level] > SPAN_DB)
    if is_background.any():  # a fade of the noise alone does no harm
        depths = depths[: is_background.argmax()]
    for row, knee in enumerate(KNEES_DB):
        start, middle, end = np.searchsorted(depths, [knee - SPAN_DB, knee, knee + SPAN_DB])
        end = min(max(end, middle + FEWEST_FRAMES), len(depths))
        if min(middle - start, end - middle) >= FEWEST_FRAMES:
            # A long line is surer, and a short one suits a decay that starts steeply.
            bends = (_bend(levels[since:middle], levels[middle:end]) for since in (0, start))
            ratios[row], scores[row] = max(bends, key=lambda bend: bend[1])
    return ratios, scores


def _bend(early: Floats, late: Floats) -> tuple[float, float]:
    """How far `late` levels lie under the line through `early` ones, as a slope and as a score."""
    frames = np.arange(len(early)) - (len(early) - 1) / 2
    slope = frames @ early / (frames @ frames)
    scatter = np.std(early - slope * frames, ddof=2)
    ahead = (len(early) + len(late)) / 2  # from the middle of one to that of the other
    deficit = early.mean() + slope * ahead - late.mean()
    error = scatter * np.sqrt(1 / len(early) + 1 / len(late) + ahead**2 / (frames @ frames))
    ratio = 1 + deficit / max(-slope * len(late) / 2, DEEPEST)
    return float(ratio), float(deficit / (error + DEEPEST))


def _swell_in_treble(samples: Floats, rate: float, total: Floats) -> float:
    """The swell where the decay is over soonest, if it leads back to the background before it."""
    edges = np.minimum(TREBLE_EDGES, TREBLE_SHARES * rate)
    onset = _onset(total)
    if onset * FRAME_SECONDS < 2 * SMOOTHING_SECONDS:
        return 0.0
    swells = []
    for powers in band_powers(samples, rate, edges, FRAME_SECONDS).T[:-1]:
        if powers.all() and (swell := _swell_db(powers, onset)):
            before, after = (
                10 * np.log10(np.median(one)) for one in (powers[:onset], powers[-onset:])
            )
            swells += [swell] if abs(before - after) < SAME_DB else []
    # The noise of a deconvolved sweep wanders too, but in each band by itself.
    return max(swells) if len(swells) >= FEWEST_BANDS else 0.0


def _swell_db(powers: Floats, peak: int) -> float:
    """By how much the background rises gradually after the decay, to stay. Zero if it does not."""
    from scipy.ndimage import uniform_filter1d

    smoothed, held = (round(one / FRAME_SECONDS) for one in (SMOOTHING_SECONDS, HELD_SECONDS))
    levels = uniform_filter1d(10 * np.log10(powers), smoothed)
    after = levels[peak : max(_last_sounding(powers) - smoothed, 0)]
    lowest_to_come = np.minimum.accumulate(after[::-1])[::-1][:-held]
    if not len(lowest_to_come):
        return 0.0
    rise = lowest_to_come - lowest_to_come[0]
    midway = np.count_nonzero((rise > rise[-1] / 4) & (rise < 3 * rise[-1] / 4))
    is_swell = rise[-1] > SWELL_DB and midway * FRAME_SECONDS > GRADUAL_SECONDS
    return float(rise[-1]) if is_swell else 0.0


def _second_sound(powers: Floats) -> float | None:
    """Seconds from the peak to a leap that comes while the room still rings, if there is one."""
    early = round(EARLY_SECONDS / FRAME_SECONDS)
    earlier = sliding_window_view(powers, LEAP_FRAMES).max(axis=1)[early - LEAP_FRAMES - 1 : -2]
    background = np.quantile(powers, 0.1)
    later = powers[early:]
    is_leap = later > 10 ** (LEAP_DB / 10) * earlier
    matters = later > 10 ** (HARMFUL_DB / 10) * powers.sum()
    found = np.flatnonzero(is_leap & matters & (earlier > 3 * background))
    return float((early + found[0]) * FRAME_SECONDS) if len(found) else None
