"""Responses whose start lies at the end of their file, where circular deconvolution leaves it."""

from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.raw import NOISE_CREST
from roomgeom.measurement import Responses

LONGEST_WRAP, LONGEST_SHARE = 0.1, 0.25  # s, and of the file: what may lie at its end
ONSET = 0.1  # of a channel's peak: where a response starts, by ISO 3382
WEAKEST_DIRECT = 0.3  # of that peak. A sweep's harmonics wrap round too, but are far weaker
BEFORE_SECONDS = 0.02  # the end of the decay, which the start must stand out of
RISE_SECONDS = 0.001
OPENING_SECONDS = 0.005
STANDS_OUT = 1.5  # times the largest of the late echoes
LOUDER = 3.0  # times the amplitude
LEAD_SECONDS = 0.01  # moved to the front with the start


def unwrapped(take: Responses) -> Responses:
    """The take with its start in front, on the same clock. Any other is returned unchanged."""
    length = take.samples.shape[1]
    reach = min(round(LONGEST_WRAP * take.rate), round(LONGEST_SHARE * length))
    if reach < BEFORE_SECONDS * take.rate:
        return take
    wrapped = max(_wrapped_samples(samples, take.rate, reach) for samples in take.samples)
    if not wrapped:
        return take
    shift = wrapped + round(LEAD_SECONDS * take.rate)
    warning = (
        f"The first {1000 * wrapped / take.rate:.1f} ms of {take.name} were wrapped round to the "
        "file's end, as circular deconvolution leaves them, and were put back in front."
    )
    return replace(
        take,
        samples=np.roll(take.samples, shift, axis=1),
        start=take.start - shift / take.rate,
        warnings=(*take.warnings, warning),
    )


def _wrapped_samples(samples: Floats, rate: float, reach: int) -> int:
    """How many of a channel's last `reach` samples belong before its first."""
    heights = np.abs(np.diff(samples))  # differences lose hum and any offset
    peak, ending = heights.max(), heights[-reach:].max()
    before, rise = round(BEFORE_SECONDS * rate), round(RISE_SECONDS * rate)
    is_split = heights[:rise].max() == peak and heights[-rise:].max() > ONSET * peak
    stands_out = ending > STANDS_OUT * heights[len(heights) // 2 : -reach].max()
    if not (stands_out and (ending > WEAKEST_DIRECT * peak or is_split)):
        return 0
    # The end of a short response may itself be as loud as an onset.
    decayed = _rms(heights[-reach - before : -reach])
    loud = heights[-reach:] > max(ONSET * peak, NOISE_CREST * decayed)
    if not loud.any():
        return 0
    onset = len(heights) - reach + int(loud.argmax())
    quiet = heights[onset - rise - before : onset - rise]
    if ending < NOISE_CREST * _rms(quiet):
        return 0
    # A file that opens with its own noise holds a response that is merely late, or a click.
    opening = heights[: round(OPENING_SECONDS * rate)]
    is_dense = np.median(opening) > max(LOUDER * np.median(quiet), 1e-3 * peak)
    echoes_follow = ending == peak and _rms(heights[:before]) > LOUDER * _rms(quiet)
    # After a click at the very end there is silence, and after a direct sound there are echoes.
    after = heights[onset + before :]
    has_gap = len(after) > before and _rms(after) < ONSET * _rms(heights[:before])
    return len(samples) - onset if (is_dense or echoes_follow) and not has_gap else 0


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values, dtype=float))))
