"""The scan's evidence for one microphone that hears directions: a peak at the right time, from the
right side."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.peaks import Peaks
from roomgeom.numerics.compiled import kernel

REACH = 2.5  # sigmas: a peak further than this from an image's range says nothing of it
LEAST_GAIN = 1.5  # nats: a peak that could not give so much is left out
CELL = 0.02  # m of range, in the index of the peaks


class DirectedPeaks(NamedTuple):
    """Peaks laid out for the kernel. With no `firsts`, the microphones hear no directions.

    Attributes
    ----------
    rows : (peaks, 6) array
        Range, the log likelihood ratio of a perfect match, concentration, and direction.
    kept : (peaks,) array of int
        Which of all peaks each row is.
    firsts : (sources, cells + 1) array of int
        The first peak beyond each CELL of range. Last comes the end of the source's peaks.
    sigma : float
        Metres by which a scanned image may miss its peak.
    """

    rows: np.ndarray = np.empty((0, 6), np.float32)
    kept: np.ndarray = np.empty(0, np.int64)
    firsts: np.ndarray = np.empty((0, 0), np.int32)
    sigma: float = 0.0

    def hiding(self, explained: np.ndarray) -> "DirectedPeaks":
        """The same, in which `explained` peaks give no evidence."""
        rows = self.rows.copy()
        rows[explained[self.kept], 1] = -np.inf
        return self._replace(rows=rows)


def index_peaks(peaks: Peaks, sigma: float, longest: float) -> DirectedPeaks:
    """Index the echoes up to `longest` metres after the direct sound."""
    if not peaks.has_directions:
        return DirectedPeaks()
    gains = np.log(
        2 * peaks.concentrations * peaks.mean_weights / (np.sqrt(2 * np.pi) * sigma) + 1e-30
    )
    gains[peaks.starts[:-1]] = -np.inf
    kept, edges = np.flatnonzero(gains > LEAST_GAIN), np.r_[np.arange(0, longest, CELL), np.inf]
    firsts = [
        start + np.searchsorted(peaks.ranges[kept[start:stop]], edges)
        for start, stop in pairwise(np.searchsorted(kept, peaks.starts))
    ]
    rows = np.c_[peaks.ranges, gains, peaks.concentrations, peaks.directions][kept]
    return DirectedPeaks(rows.astype(np.float32), kept, np.array(firsts, np.int32), sigma)


@kernel
def best_matches(
    peaks: DirectedPeaks, source: int, zero: float, slowness: float, images: Floats,
    gains: np.ndarray,
) -> None:  # fmt: skip
    """Write the log likelihood ratio of the peak that best suits each of (n, 3) images."""
    rows, firsts, reach = peaks.rows, peaks.firsts[source], REACH * peaks.sigma
    for k in range(len(gains)):
        x, y, z = images[k, 0], images[k, 1], images[k, 2]
        length = np.sqrt(x * x + y * y + z * z)
        due, best = zero + slowness * length, 0.0
        peak = firsts[min(max(int((due - reach) / CELL), 0), len(firsts) - 1)]
        while peak < firsts[-1] and rows[peak, 0] < due + reach:
            cosine = (x * rows[peak, 3] + y * rows[peak, 4] + z * rows[peak, 5]) / length
            misfit = rows[peak, 2] * (1 - cosine)
            gain = rows[peak, 1] - 0.5 * ((rows[peak, 0] - due) / peaks.sigma) ** 2
            if gain - min(misfit / 2, 6.0) > best:  # spares most peaks the logarithm
                best = max(best, gain - 3 * np.log1p(misfit / 2))
            peak += 1
        gains[k] = best
