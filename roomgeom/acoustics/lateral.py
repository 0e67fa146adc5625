"""The early lateral energy fraction of ISO 3382-1, from a B-format response."""

import numpy as np
import pyfar
import pyrato

from roomgeom.acoustics.bands import Bands, band_filters
from roomgeom.acoustics.decay import onset
from roomgeom.arrays import Floats

DIRECT = 0.001  # s from the onset, in which the loudspeaker's direction is read
EARLY = 0.08  # s
READ = 0.3  # s: the early sound, and the delay of the narrowest filter


def lateral_fractions(wxyz: Floats, rate: float, bands: Bands) -> list[float | None]:
    """For each band, the early energy from the sides against all early energy.

    `wxyz` is (4, time), with X, Y and Z as strong as W on their axes. The figure of eight is
    level, and turns its null towards the direct sound.
    """
    start = onset(wxyz[0], rate)
    pressure, forward, left = wxyz[:3, start : start + round(READ * rate)].astype(float)
    direct = slice(round(DIRECT * rate))
    azimuth = np.arctan2(pressure[direct] @ left[direct], pressure[direct] @ forward[direct])
    sideways = np.cos(azimuth) * left - np.sin(azimuth) * forward

    filters, delays = band_filters(bands, rate)
    filtered = filters.process(pyfar.Signal([pressure, sideways], rate)).time
    fractions: list[float | None] = [None] * len(bands.centres)
    for band, (pair, delay) in enumerate(zip(filtered, delays, strict=True)):
        # The filter holds the early sound back, so time starts later by as much.
        curves = np.cumsum(pair[:, ::-1] ** 2, axis=1)[:, ::-1]
        shift = round(delay * rate)
        curves = np.column_stack([curves[:, 0], curves[:, shift + 1 :]])
        if curves.shape[1] > EARLY * rate + 1 and curves[0, 0] > 0:
            times = np.arange(curves.shape[1]) / rate
            both = (pyfar.TimeData(curve, times) for curve in curves)
            fractions[band] = float(pyrato.parameters.early_lateral_energy_fraction(*both)[0])
    return fractions
