"""The evidence for an echo at each range, tabulated for quick scans."""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.echoes.peaks import TAIL_WIDTH, Peaks, error_density
from roomgeom.numerics.compiled import kernel

MARGIN = 0.5  # m before the first arrival and after the last
HIDDEN_SIGMAS = 3.0  # an explained peak hides an echo this near to it


@dataclass(frozen=True, eq=False)
class Curves:
    """Log likelihood ratios of some channels, for a timing error of `sigma`.

    `values[row, k]` is that of `channels[row]` at the range ``first + k * step``. The last column
    is zero, and stands for every range beyond the table.
    """

    peaks: Peaks
    channels: Integers
    values: np.ndarray
    first: float
    step: float
    sigma: float

    def hiding(self, explained: Booleans) -> "Curves":
        """The same curves, in which an echo that falls on an `explained` peak gains nothing."""
        values, starts = self.values.copy(), self.peaks.starts
        reach = HIDDEN_SIGMAS * self.sigma / self.step
        _flatten(
            values, (self.peaks.ranges - self.first) / self.step, explained,
            starts[self.channels], starts[self.channels + 1], reach,
        )  # fmt: skip
        return replace(self, values=values)


def tabulate(
    peaks: Peaks,
    channels: Integers,
    *,
    sigma: float,
    step: float,
    detection: float,
    longest: float,
    loud: bool = False,
) -> Curves:
    """Curves up to the range `longest`, if an echo leaves a peak with probability `detection`.

    With `loud`, the echo is as likely as not to be among the loudest far around.
    """
    weights = peaks.mean_weights if loud else peaks.signed_weights
    first = float(np.nanmin(peaks.direct)) - MARGIN
    size = int((min(longest, peaks.ranges.max() + MARGIN) - first) / step) + 2
    ratios = np.full((len(channels), size), 1 - detection, np.float32)
    _add_peaks(
        ratios, peaks.ranges - first, weights * detection,
        peaks.starts[channels], peaks.starts[channels + 1], step, sigma,
    )  # fmt: skip
    ratios[:, -1] = 1
    ratios[np.diff(peaks.starts)[channels] == 0] = 1
    return Curves(peaks, channels, np.log(ratios, out=ratios), first, step, sigma)


@kernel
def _add_peaks(
    ratios: np.ndarray, ranges: Floats, weights: Floats, starts: Integers, stops: Integers,
    step: float, sigma: float,
) -> None:  # fmt: skip
    reach = int(3 * TAIL_WIDTH * sigma / step)
    shape = np.empty(2 * reach + 1)
    for k in range(len(shape)):
        core, tail = error_density((k - reach) * step, sigma)
        shape[k] = core + tail
    for row in range(len(ratios)):
        absent = ratios[row, 0]
        for peak in range(starts[row], stops[row]):
            first = int(ranges[peak] / step + 0.5) - reach
            for k in range(max(-first, 0), min(len(shape), ratios.shape[1] - first)):
                ratio = absent + weights[peak] * shape[k]
                ratios[row, first + k] = max(ratios[row, first + k], ratio)


@kernel
def _flatten(
    values: np.ndarray, places: Floats, explained: Booleans, starts: Integers, stops: Integers,
    reach: float,
) -> None:  # fmt: skip
    for row in range(len(values)):
        for peak in range(starts[row], stops[row]):
            if explained[peak]:
                last = min(int(places[peak] + reach + 1.5), values.shape[1])
                for k in range(max(int(places[peak] - reach + 0.5), 0), last):
                    values[row, k] = min(values[row, k], 0.0)
