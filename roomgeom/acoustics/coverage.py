"""Whether a response holds a band at all, and for how long."""

import math

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.measurement import Coverage

LEAST_PLAYED = 0.7  # of a band's width, on a logarithmic scale
# Of a filter's output, this much must lie within its band. A flat spectrum gives 0.88. With less,
# the figures would be those of a neighbour that leaks through the filter's skirt.
LEAST_WITHIN = 0.3
JUDGED_SECONDS = 0.5


def was_played(
    filtered: Floats, rate: float, edges: tuple[float, float], coverage: Coverage | None
) -> bool:
    """Whether a band holds sound of its own, given its filter's output from the onset on."""
    low, high = edges
    if coverage is not None:
        played = min(high, coverage.high) / max(low, coverage.low)
        if played < (min(high, rate / 2) / low) ** LEAST_PLAYED:
            return False
    kept = filtered[: round(JUDGED_SECONDS * rate)]
    size = round(2 * JUDGED_SECONDS * rate)
    # The window also hides the click that cutting the response at its onset has made.
    power = np.abs(np.fft.rfft(kept * np.hanning(len(kept)), size)) ** 2
    hertz = np.fft.rfftfreq(size, 1 / rate)
    return bool(power[(hertz >= low) & (hertz <= high)].sum() >= LEAST_WITHIN * power.sum())


def recorded_seconds(edges: tuple[float, float], coverage: Coverage | None) -> float:
    """For how long after the sound all of a band was recorded. A sweep plays its treble last."""
    if coverage is None or coverage.hertz is None or coverage.seconds is None:
        return math.inf
    played = np.clip(edges, coverage.low, coverage.high)
    return max(float(np.interp(played, coverage.hertz, coverage.seconds).min()), 0.0)
