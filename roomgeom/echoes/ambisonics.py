"""First-order ambisonics: the echoes of the pressure, each with the direction of its intensity."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from roomgeom.arrays import Floats
from roomgeom.echoes.detection import detect_arrivals, with_direct_sound
from roomgeom.echoes.equalisation import equalised_like, ramp
from roomgeom.geometry.planes import unit
from roomgeom.measurement import Arrivals, DirectedArrivals, Responses

# The capsules of A-format: front left up, front right down, back left down, back right up.
CAPSULES = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)
# From a format's first four channels to W, X, Y and Z, with SN3D weights.
TO_WXYZ = {
    "ambix": np.eye(4)[[0, 3, 1, 2]],
    "fuma": np.diag([np.sqrt(2), 1, 1, 1]),
    "tetrahedral": np.vstack([np.ones(4), 3 * CAPSULES.T]) / 2,
}
# Hz at which the band has faded out. Higher up, the capsules' spacing bends directions. An echo
# needs a wider band than the direct sound, to stand apart from its neighbours.
ECHO_TOP, DIRECT_TOP = 14_000.0, 5_000.0
INTENSITY_SECONDS = 0.00005  # the Gaussian width over which a peak's intensity is averaged
DIRECTION_SIGMA = 0.1  # radians


def as_wxyz(responses: Responses, kind: str) -> Responses:
    """The first order of a recording in one of the formats of `TO_WXYZ`."""
    return replace(responses, samples=TO_WXYZ[kind] @ responses.samples[:4], clipped=())


def directed_arrivals(wxyz: Responses) -> Arrivals:
    """The arrivals in W, with directions if there are any arrivals."""
    found = detect_arrivals(replace(wxyz, samples=wxyz.samples[:1]))
    if not len(found.seconds[0]):
        return found
    directions = unit(intensities(wxyz, found.seconds[0]) + 1e-30)
    return DirectedArrivals(**vars(found), directions=directions, direction_sigma=DIRECTION_SIGMA)


def intensities(wxyz: Responses, seconds: Floats) -> Floats:
    """(times, 3): the intensity over the energy of W, at some times from the direct sound on.

    For a plane wave, that is the unit vector towards its source.
    """
    pressure = with_direct_sound(wxyz.samples[0], wxyz.rate)
    assert pressure is not None
    whitened, spectra = pressure[0], equalised_like(wxyz.samples, wxyz.rate, *pressure)
    samples = np.round((seconds - wxyz.start) * whitened.rate).astype(int)

    def in_band(top: float, samples: np.ndarray) -> Floats:
        signals = np.fft.irfft(spectra * ramp(whitened.frequencies, top, top / 3) * ramp(whitened.frequencies, 200, 1200), whitened.size)
        products = gaussian_filter1d(signals[0] * signals, INTENSITY_SECONDS * whitened.rate)
        return np.asarray((products[1:, samples] / products[0, samples]).T)

    return np.vstack([in_band(DIRECT_TOP, samples[:1]), in_band(ECHO_TOP, samples[1:])])
