"""Upright planes whose echoes run along the walk, to steady its path."""

import numpy as np
from scipy import ndimage

from roomgeom.arrays import Floats, Integers
from roomgeom.echoes.curves import Curves
from roomgeom.numerics.compiled import kernel

HEADINGS = np.radians(np.arange(0, 360, 1.5))
OFFSET_STEP, FARTHEST = 0.025, 11.0  # m from the left loudspeaker
SCANNED_FRAMES = 140
DISTINCT_HEADINGS, DISTINCT_OFFSETS = 10, 10  # steps between two landmarks
FAINTEST = 0.06  # nats for each frame: a plane with less is no landmark


def upright_planes(
    curves: Curves, points: Floats, sources: Floats, count: int
) -> tuple[Floats, Floats]:
    """The best planes for (frames, 3) points and sources, and their evidence for each frame."""
    stride = len(points) // SCANNED_FRAMES | 1  # odd, so that both loudspeakers have their turn
    rows = np.arange(0, len(points), stride)
    totals = _scan(curves.values, curves.first, curves.step, rows, points, sources) / len(rows)
    size = (2 * DISTINCT_HEADINGS + 1, 2 * DISTINCT_OFFSETS + 1)
    is_peak = totals == ndimage.maximum_filter(totals, size, mode=("wrap", "nearest"))
    is_peak &= totals > FAINTEST
    best = np.argsort(-totals[is_peak], kind="stable")[:count]
    headings, offsets = np.argwhere(is_peak)[best].T
    turns = HEADINGS[headings]
    planes = np.c_[np.cos(turns), np.sin(turns), 0 * turns, OFFSET_STEP * offsets]
    return planes, totals[is_peak][best]


@kernel
def _scan(
    values: np.ndarray, first: float, step: float, rows: Integers, points: Floats, sources: Floats
) -> Floats:
    """(headings, offsets): the evidence of each plane's first echo, wherever it has both ends."""
    totals = np.zeros((len(HEADINGS), int(FARTHEST / OFFSET_STEP)))
    for row in rows:
        point, source, curve = points[row], sources[row], values[row]
        squared = np.sum((point - source) ** 2)
        direct = np.sqrt(squared)
        for heading, turn in enumerate(HEADINGS):
            at_point = np.cos(turn) * point[0] + np.sin(turn) * point[1]
            at_source = np.cos(turn) * source[0] + np.sin(turn) * source[1]
            nearest = int(max(at_point, at_source, 0) / OFFSET_STEP) + 2
            for index in range(nearest, totals.shape[1]):
                offset = OFFSET_STEP * index
                length = np.sqrt(squared + 4 * (offset - at_point) * (offset - at_source))
                column = int((length - direct - first) / step + 0.5)
                totals[heading, index] += curve[min(column, len(curve) - 1)]
    return totals
