"""Sorted echoes as a user gets them: image sources, each with its peaks and its s-stress."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.echoes.peaks import Peaks
from roomgeom.sorting.images import Receivers, sort_echoes
from roomgeom.sorting.multilateration import point_s_stress

TIMING_ERRORS = (0.002, 0.004, 0.008, 0.016)  # m of path: from a simulation's to a rough tape's
TELLING_IMAGES = 6  # whose evidence chooses among those errors: as many as a box has walls
FEWEST_PEAKS = 4  # any three fit a point


@dataclass(frozen=True, eq=False)
class ImageSource:
    """A point from which a loudspeaker seems to sound.

    Attributes
    ----------
    position : (3,) array
    s_stress : float
        Mean squared misfit of its peaks' squared path lengths, in m^4.
    peaks : (microphones,) array of int
        Its arrival at each microphone, as an index into `Arrivals.seconds`. -1 where none fits.
    """

    position: Floats
    s_stress: float
    peaks: Integers


def sorted_sources(
    peaks: Peaks, receivers: Receivers, source: Floats, centre: Floats
) -> list[ImageSource]:
    """The `source` and its images, best first, in the frame in which the array is at `centre`.

    No room has been fitted that would tell the timing error, so the likeliest is taken.
    """
    firsts = np.where(peaks.heard[0], peaks.starts[:-1], -1)
    images = max(
        (sort_echoes(peaks, receivers, sigma, peaks.is_direct) for sigma in TIMING_ERRORS),
        key=lambda found: np.logaddexp(0, found.evidence[:TELLING_IMAGES]).sum(),
    )

    def described(point: Floats, chosen: Integers) -> ImageSource:
        distances = np.where(chosen >= 0, peaks.ranges[chosen] - receivers.zeros, np.nan)
        stress = point_s_stress(receivers.microphones, point, distances)
        indices = np.where(chosen >= 0, chosen - peaks.starts[:-1], -1)
        return ImageSource(point + centre, float(stress), indices)

    trusted = np.where(images.trust > 0.5, images.peaks, -1)
    return [described(source, firsts)] + [
        described(point, chosen)
        for point, chosen in zip(images.points, trusted, strict=True)
        if np.count_nonzero(chosen >= 0) >= FEWEST_PEAKS
    ]
