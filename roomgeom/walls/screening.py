"""Guess at the evidence for very many planes, by looking their echoes up in tables."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.compiled import kernel
from roomgeom.echoes.peaks import Curves, tabulate
from roomgeom.sorting.multilateration import spread_out
from roomgeom.walls.fit import Fit
from roomgeom.walls.structure import nearness

SCANNED_CHANNELS = 64  # more would add time, and little evidence
# For a rough plane's echoes of first and second order: the probability that each leaves a peak,
# and how much worse than the scan's tolerance it is predicted.
DETECTION, WIDENING = (0.6, 0.3), (1.0, 2.0)
SILENT_IMAGE = 1.0  # nats: the most that an image costs by being hidden or too faint
NEAREST_SOURCE = 0.1  # m: nearer the source than this, a plane is the loudspeaker's own ringing


@dataclass(frozen=True, eq=False)
class Screen:
    """What is needed to guess quickly at the evidence for very many planes."""

    fit: Fit
    sources: Integers
    microphones: Integers
    shares: Floats  # of each channel, as a witness
    origins: Floats  # of each channel: what to add to a path's length to look it up
    first_order: Curves
    second_order: Curves

    def evidence(self, planes: Floats, *, with_walls: bool) -> Floats:
        """Sum each plane's own echoes and, `with_walls`, those it makes with the known walls."""
        model = self.fit.model
        walls = model.layout.planes[: None if with_walls else 0]
        return nearness(planes[:, 3]) * _screen(
            np.ascontiguousarray(planes), walls, model.sources[self.sources],
            model.microphones[self.microphones],
            self.shares, self.origins,
            self.first_order.values, model.slowness / self.first_order.step,
            self.second_order.values, model.slowness / self.second_order.step,
        )  # fmt: skip


def make_screen(fit: Fit, sigma: float, reach: float) -> Screen:
    """Tabulate the unexplained peaks, for planes within `reach` and a tolerance of `sigma`."""
    model, peaks = fit.model, fit.problem.peaks
    sources = spread_out(model.sources, int(np.sqrt(SCANNED_CHANNELS)))
    microphones = spread_out(model.microphones, SCANNED_CHANNELS // len(sources))
    channels = (sources[:, None] * len(model.microphones) + microphones).ravel()
    first, second = (
        tabulate(
            peaks, channels, fit.explained,
            sigma=widening * sigma, detection=detection,
            longest=3 * reach,
        )
        for detection, widening in zip(DETECTION, WIDENING, strict=True)
    )  # fmt: skip
    shares = np.outer(fit.noise.source_shares, fit.noise.microphone_shares).ravel()[channels]
    origins = (model.zeros.ravel()[channels] - first.first) / model.slowness
    return Screen(fit, sources, microphones, shares, origins, first, second)


@kernel
def _mirrored(
    planes: Floats, row: int, x: float, y: float, z: float
) -> tuple[float, float, float, float]:
    """A point's image in a plane, and its clearance in front of it."""
    a, b, c = planes[row, 0], planes[row, 1], planes[row, 2]
    clearance = planes[row, 3] - a * x - b * y - c * z
    return x + 2 * clearance * a, y + 2 * clearance * b, z + 2 * clearance * c, clearance


@kernel
def _heard(
    x: float, y: float, z: float, microphones: Floats, first_channel: int, shares: Floats,
    origins: Floats, curves: np.ndarray, steps_per_metre: float,
) -> float:  # fmt: skip
    """The evidence for one image source, over all microphones."""
    total, last = 0.0, curves.shape[1] - 1
    for m in range(len(microphones)):
        squared = (x - microphones[m, 0]) ** 2 + (y - microphones[m, 1]) ** 2
        distance = np.sqrt(squared + (z - microphones[m, 2]) ** 2)
        channel = first_channel + m
        step = int((origins[channel] + distance) * steps_per_metre + 0.5)
        total += shares[channel] * curves[channel, min(max(step, 0), last)]
    return max(total, -SILENT_IMAGE)


@kernel
def _screen(
    planes: Floats, walls: Floats, sources: Floats, microphones: Floats, shares: Floats,
    origins: Floats, first: np.ndarray, first_rate: float, second: np.ndarray, second_rate: float,
) -> Floats:  # fmt: skip
    """Visibility is ignored. Of the two orders in which adjacent walls can be met, half counts."""
    evidence = np.zeros(len(planes))
    for s in range(len(sources)):
        sx, sy, sz, channel = sources[s, 0], sources[s, 1], sources[s, 2], s * len(microphones)
        for plane in range(len(planes)):
            x, y, z, clearance = _mirrored(planes, plane, sx, sy, sz)
            if clearance < NEAREST_SOURCE:
                continue
            total = _heard(x, y, z, microphones, channel, shares, origins, first, first_rate)
            for wall in range(len(walls)):
                cosine = 0.0
                for axis in range(3):
                    cosine += planes[plane, axis] * walls[wall, axis]
                wx, wy, wz, ahead = _mirrored(walls, wall, sx, sy, sz)
                if cosine > 0.7 or ahead < 0:
                    continue
                square = abs(cosine) < 0.003  # then both orders give the same image
                for turn in range(1 if square else 2):
                    if turn:
                        a, b, c, _ = _mirrored(planes, plane, wx, wy, wz)
                    else:
                        a, b, c, _ = _mirrored(walls, wall, x, y, z)
                    share = 1.0 if square or cosine < -0.7 else 0.5
                    total += share * _heard(
                        a, b, c, microphones, channel, shares, origins, second, second_rate
                    )
            evidence[plane] += total
    return evidence
