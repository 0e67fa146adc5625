"""Decay times and clarity of one response in bands, after ISO 3382.

pyfar filters. pyrato finds where the decay meets the noise (Lundeby and others, 1995), integrates
backwards (Schroeder, 1965) and reads the figures. The noise's mean is subtracted first (Chu, 1978).
"""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np
import pyfar
import pyrato
from scipy.stats import linregress

from roomgeom.acoustics.bands import USUAL, Bands, band_filters
from roomgeom.acoustics.coverage import recorded_seconds, was_played
from roomgeom.acoustics.figures import CURVE_STEP, NEEDED_RANGE_DB
from roomgeom.acoustics.speech import transmission_index
from roomgeom.arrays import Floats
from roomgeom.measurement import Coverage

RUMBLE = 60.0  # Hz; below this, sound is ignored in finding the start
ONSET_DB = -20.0  # the standard's start of a response, against its peak
LONGEST_RISE = 0.1  # s from that start to the peak
BLOCK = 0.001  # s over which energy is summed
SMOOTHING = 0.01  # s, for the first look at the decay
PLATEAU_SECONDS = 0.4  # at least, and half of the time before it
PLATEAU_FALL_DB = 0.5  # from its first half to its second; a decay time of 10 s makes 1.2
PLATEAU_DEPTH_DB = 20.0  # below the loudest
NOISE_KEPT = 1.6  # times the length of the decay; what follows may be faded out or hold a cough
LEAST_NOISE = 0.1  # s after the decay, if the response has them
LEVELS_OFF = 0.75  # of a response's length; a corner after this is no sign of noise
SHORTEST_WHOLE = 0.3  # s; a shorter response that lacks a figure was cut, whatever its noise
MEASURED_LATE = 2.0  # the late energy must be this many times the part of it that is extrapolated
# Noise has less than this share of the decay's slope, by so many standard errors.
FLAT_SHARE, FLAT_ERRORS = 0.3, 3.0
SAME_SHARE, SAME_DB = 0.08, 1.0  # by which two readings of one figure may differ
RANGE_SLACK_DB = 3.0
SMOOTHING_FALLBACK = 1e5  # Hz; stands for pyrato's shortest window, which a very dry room needs

ABOVE_RATE = "the sample rate is too low for this band"
CUT_SHORT = "the response ends too soon"
RECORDING_ENDS = "the recording ends too soon after the sweep"
NOT_PLAYED = "the response holds no sound in this band"
NOISE = "the noise is too close"


@dataclass(frozen=True, eq=False)
class BandDecay:
    """One response in one band.

    Attributes
    ----------
    limit : str
        What ends the decay, and so forbids the figures that are missing.
    range_db : float
        How far the decay curve falls before that.
    figures : dict
        By the keys of `NEEDED_RANGE_DB`.
    curve_db : (n,) array
        The decay curve at every `CURVE_STEP` from the start.
    transmission : float or None
        The band's part in the speech transmission index.
    """

    limit: str
    range_db: float = 0.0
    figures: dict[str, float] = field(default_factory=dict)
    curve_db: Floats = field(default_factory=lambda: np.empty(0))
    transmission: float | None = None


def band_decays(
    samples: Floats,
    rate: float,
    bands: Bands = USUAL,
    *,
    backwards: bool = False,
    coverage: Coverage | None = None,
) -> list[BandDecay]:
    """One for each band, from a single channel that is not silent.

    Filtered `backwards`, a band rings before the decay and not into it. That lets a narrow band
    show a short decay time, and spoils the other figures.
    """
    # Zeros that pad a file would pass for a very low noise floor.
    samples = np.trim_zeros(np.asarray(samples, float), "b")
    samples = (samples - np.median(samples)) / np.abs(samples).max()
    filters, delays = band_filters(bands, rate)
    decays = []
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        # What pyrato warns of comes back as NaN, and is given a reason.
        warnings.simplefilter("ignore")
        samples = samples[onset(samples, rate) :]
        block = max(round(BLOCK * rate), 1)
        blocks = len(samples) // block
        if blocks * BLOCK < 6 * SMOOTHING:
            return [BandDecay(CUT_SHORT)] * len(bands.centres)
        way = -1 if backwards else 1
        signal = pyfar.Signal(samples[: blocks * block][::way], rate)
        filtered = filters.process(signal).time[..., ::way]
        energies = (filtered.reshape(len(delays), blocks, block) ** 2).sum(axis=2)
        for energy, band, delay, output in zip(
            energies, bands.centres, delays, filtered.reshape(len(delays), -1), strict=False
        ):
            edges = bands.edges(band)
            if not was_played(output, rate, edges, coverage):
                decays.append(BandDecay(NOT_PLAYED))
                continue
            recorded = recorded_seconds(edges, coverage) * rate / block
            decay = _band_decay(energy[: int(min(recorded, blocks))], rate / block, band, delay)
            if recorded < blocks and decay.limit == CUT_SHORT:
                decay = replace(decay, limit=RECORDING_ENDS)
            decays.append(decay)
    return decays + [BandDecay(ABOVE_RATE)] * (len(bands.centres) - len(decays))


def onset(samples: Floats, rate: float) -> int:
    """The sample at which a response starts, as the standard defines it."""
    steady = pyfar.dsp.filter.butterworth(pyfar.Signal(samples, rate), 2, RUMBLE, "highpass")
    heights = np.abs(steady.time[0])
    first = max(int(heights.argmax() - LONGEST_RISE * rate), 0)
    loud = heights[first:] > heights.max() * 10 ** (ONSET_DB / 20)
    return max(first + int(loud.argmax()) - 1, 0)


def _band_decay(energy: Floats, rate: float, band: int, delay: float) -> BandDecay:
    if len(energy) < 6 * SMOOTHING * rate:
        return BandDecay(CUT_SHORT)
    corner, steady = _noise_span(energy, rate)
    levels_off = corner < LEVELS_OFF * len(energy)
    limit = NOISE if levels_off and len(energy) > SHORTEST_WHOLE * rate else CUT_SHORT
    kept = energy[: min(int(max(NOISE_KEPT * corner, corner + LEAST_NOISE * rate)), steady)]
    curve = _decay_curve(kept, rate, band, subtract=levels_off)
    if curve is None:
        return BandDecay(limit)
    curve_db = 10 * np.log10(curve)
    range_db, figures = float(-curve_db[-1]), _figures(curve, rate, delay)
    if steady >= len(energy) - SMOOTHING * rate and not _ends_in_noise(energy, rate, corner):
        # What looks like noise may be a lull in the decay. A figure must hold either way.
        continued = _continued_curve(energy, rate)
        others = _figures(continued, rate, delay, slack=RANGE_SLACK_DB)
        agreed = {name: one for name, one in figures.items() if _agree(name, one, others.get(name))}
        if len(agreed) < len(figures):
            lost = min(NEEDED_RANGE_DB[name] for name in figures.keys() - agreed.keys())
            range_db = min(range_db, float(-10 * np.log10(continued[-1])), lost - 1)
            limit, figures = CUT_SHORT, agreed
    times = np.arange(len(curve)) / rate
    steps = np.arange(0, times[-1] - delay, CURVE_STEP) + delay
    speech = transmission_index(curve, rate) if "ts" in figures else None
    return BandDecay(limit, range_db, figures, np.interp(steps, times, curve_db), speech)


def _figures(curve: Floats, rate: float, delay: float, slack: float = 0.0) -> dict[str, float]:
    """Those for which the curve falls far enough, or within `slack` decibels of that."""
    decay = pyfar.TimeData(curve, np.arange(len(curve)) / rate)
    range_db = -10 * np.log10(curve[-1]) + slack
    figures = {
        name: _figure(name, decay, delay)
        for name, needed in NEEDED_RANGE_DB.items()
        if range_db >= needed
    }
    return {name: value for name, value in figures.items() if np.isfinite(value)}


def _agree(name: str, value: float, other: float | None) -> bool:
    if other is None:
        return False
    return abs(value - other) < (SAME_DB if name in ("c50", "c80") else SAME_SHARE * value)


def _figure(name: str, decay: pyfar.TimeData, delay: float) -> float:
    if name in ("t20", "t30", "edt"):
        seconds = pyrato.parameters.reverberation_time_linear_regression(decay, name.upper())[0]
        return float(seconds) if seconds > 0 else np.nan
    # The filter holds the early sound back, so times are moved with it.
    if name == "ts":
        return max(float(pyrato.parameters.center_time(decay)[0]) - float(delay), 0.0)
    limit_ms = float(name[1:]) + 1000 * float(delay)
    late = np.interp(limit_ms / 1000, decay.times, decay.time[0])
    if late < MEASURED_LATE * decay.time[0, -1]:
        return np.nan
    ratio = pyrato.parameters.definition if name == "d50" else pyrato.parameters.clarity
    return float(ratio(decay, limit_ms)[0])


def _levels(energy: Floats, rate: float) -> tuple[Floats, int]:
    """Decibels of the mean energy in stretches of so many blocks."""
    size = max(round(SMOOTHING * rate), len(energy) // 400)
    means = energy[: len(energy) // size * size].reshape(-1, size).mean(axis=1)
    return 10 * np.log10(means + 1e-30), size


def _ends_in_noise(energy: Floats, rate: float, corner: int) -> bool:
    """Whether the level after the `corner` is flat for long enough to be no chance."""
    levels, size = _levels(energy, rate)
    top, bend = int(levels.argmax()), corner // size
    if (len(levels) - bend) * size < LEAST_NOISE * rate or bend - top < 2:
        return False
    falling, level = (
        linregress(np.arange(len(one)), one) for one in (levels[top:bend], levels[bend:])
    )
    return bool(level.slope - FLAT_ERRORS * level.stderr > FLAT_SHARE * falling.slope)


def _continued_curve(energy: Floats, rate: float) -> Floats:
    """The decay curve if there is no noise, and the decay goes on along its line past the end."""
    levels, size = _levels(energy, rate)
    first = min(int(levels.argmax()) + 1, len(levels) // 2)
    slope = np.polyfit(np.arange(first, len(levels)), levels[first:], 1)[0] / size
    falling = max(-slope * np.log(10) / 10, 1e-6)  # nepers in a block
    late = energy[len(energy) // 2 :]
    at_end = np.mean(late * np.exp(-falling * np.arange(len(late), 0, -1)))
    curve = np.cumsum(energy[::-1])[::-1] + at_end / falling
    return np.asarray(curve / curve[0])


def _noise_span(energy: Floats, rate: float) -> tuple[int, int]:
    """Roughly where the noise starts and ends, by the best fit of a falling and a level line."""
    levels, size = _levels(energy, rate)
    top = int(levels.argmax())
    levels = _to_first_plateau(levels[top:], size / rate)
    if len(levels) < 6:
        return top * size, len(energy)
    corners = np.unique(np.geomspace(2, len(levels), 60).round())
    ramps = np.minimum(np.arange(len(levels)), corners[:, None])
    # Earlier levels count for more, so that a long faded tail does not outvote the decay.
    weights = 1 / (np.arange(len(levels)) + 10.0) ** 1.5
    weights /= weights.sum()
    ramps = ramps - (ramps @ weights)[:, None]
    corner = corners[np.argmax(((ramps * levels) @ weights) ** 2 / (ramps**2 @ weights))] * size
    return int(top * size + corner), (top + len(levels)) * size


def _to_first_plateau(levels: Floats, step: float) -> Floats:
    """Without what follows the first steady stretch: the silence after a window or a recording."""
    for start in range(0, len(levels), 3):
        half = max(round(PLATEAU_SECONDS / step / 2), start // 4, 1)
        if start + 2 * half > len(levels):
            break
        earlier, later = levels[start : start + 2 * half].reshape(2, -1).mean(axis=1)
        if earlier - later < PLATEAU_FALL_DB and earlier < levels[0] - PLATEAU_DEPTH_DB:
            return levels[: start + 2 * half]
    return levels


def _decay_curve(energy: Floats, rate: float, band: int, *, subtract: bool) -> Floats | None:
    """The share of the energy that is still to come, up to where the decay meets the noise."""
    for smoothing in (float(band), SMOOTHING_FALLBACK):
        try:
            meeting, seconds, noise = np.ravel(
                pyrato.edc.intersection_time_lundeby(
                    pyfar.Signal(energy, rate), smoothing, is_energy=True
                )
            )
        except (ValueError, IndexError, OverflowError, ZeroDivisionError):  # no decay stands out
            continue
        if meeting * rate >= 2 and seconds > 0:
            break
    else:
        return None
    end = min(round(meeting * rate), len(energy))
    # What the decay would have added, had it gone on at its late slope.
    falling = 6 * np.log(10) / seconds
    tail = noise * np.exp(falling * (meeting - end / rate)) * rate / falling
    kept = pyfar.Signal(energy[:end] - noise * subtract, rate)
    curve = pyrato.edc.schroeder_integration(kept, is_energy=True).time[0] + tail
    return curve / curve[0] if np.all(curve > 0) else None
