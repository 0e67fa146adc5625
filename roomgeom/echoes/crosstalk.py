"""The player's signal, leaking into the inputs ahead of the sound."""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.measurement import Arrivals, Responses

SAME_TIME = 0.00004  # s: a leak reaches all inputs at once, and this is 14 mm of sound
FEWEST_LEAKING = 3  # channels; fewer start together by chance
PULSE = 0.0007  # s on either side of a leak's peak that belong to it
SHORTEST_GAP = 0.0012  # s from the leak to the sound: a loudspeaker 40 cm away
LONGEST_CUT = 0.003  # s on either side
ONSET = 0.25  # of a channel's largest later peak: where its sound starts
QUIET = 0.04  # of that peak: the most RMS in the gap


@dataclass(frozen=True, eq=False)
class Leak:
    """A first pulse that may be crosstalk.

    Attributes
    ----------
    channels : list of int
        Those that begin with it.
    is_weaker : bool
        Whether something louder follows in each of them.
    without : Responses
        With the pulse cut out, on the same clock.
    """

    channels: list[int]
    is_weaker: bool
    without: Responses


def find_leak(responses: Responses, arrivals: Arrivals) -> Leak | None:
    """The earliest pulse, if the channels that have it have it at once, and silence follows."""
    firsts = np.nan_to_num(arrivals.direct_seconds, nan=np.inf)
    live, rate = np.isfinite(firsts), responses.rate
    lags = firsts - (earliest := firsts.min(initial=1e9))
    leaking = lags < max(SAME_TIME, 1 / rate)
    if live.sum() < FEWEST_LEAKING or np.any(~leaking & (lags < SHORTEST_GAP)):
        return None
    peak, pulse = round((earliest - responses.start) * rate), round(PULSE * rate)
    # Differences lose the hum, and the slow tail of the leak.
    changes = np.abs(np.diff(responses.samples[leaking]))
    later = changes[:, peak + pulse :]
    if not later.size:
        return None
    largest = later.max(axis=1, keepdims=True)
    gap = pulse + int(np.argmax(later > ONSET * largest, axis=1).min())
    gap = int(min(gap, rate * lags[~leaking].min(initial=np.inf)))
    if gap < SHORTEST_GAP * rate:
        return None
    between = changes[:, peak + gap // 2 : peak + 3 * gap // 4]
    if np.median(np.sqrt(np.mean((between / (largest + 1e-30)) ** 2, axis=1))) > QUIET:
        return None
    own = changes[:, max(peak - pulse, 0) : peak + pulse].max(axis=1, keepdims=True)
    reach = min(round(LONGEST_CUT * rate), 2 * gap // 3)
    without = _cut(responses, max(peak - reach, 0), peak + reach)
    return Leak(np.flatnonzero(leaking).tolist(), bool(np.all(own < largest)), without)


def _cut(responses: Responses, first: int, end: int) -> Responses:
    """Close the noise before `first` up to `end`. Zeros would pass for a very low noise floor."""
    samples = responses.samples
    head = samples[:, :first] + (samples[:, end] - samples[:, first])[:, None]
    start = responses.start + (end - first) / responses.rate
    return replace(responses, samples=np.hstack([head, samples[:, end:]]), start=start)
