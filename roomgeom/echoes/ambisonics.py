"""First-order ambisonics: the echoes of the pressure, each with the direction of its intensity."""

from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.echoes.detection import detect_arrivals, is_clipped, with_direct_sound
from roomgeom.echoes.equalisation import equalised_like, ramp
from roomgeom.measurement import Arrivals, DirectedArrivals, Responses

# The capsules of A-format: front left up, front right down, back left down, back right up.
CAPSULES = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)
# Hz at which the band has faded out. Higher up, the capsules' spacing bends directions. An echo
# needs a wider band than the direct sound, to stand apart from its neighbours.
ECHO_TOP, DIRECT_TOP = 14_000.0, 5_000.0
BASS = (200.0, 1200.0)  # Hz over which the band fades in: longer waves overlap other echoes
INTENSITY_SECONDS = 0.00005  # the Gaussian width over which a peak's intensity is averaged
DIRECTION_SIGMA = 0.1  # radians
COHERENT = 0.85  # of the direct sound's energy is common to all channels, if they share a point
# What tells the formats apart. The intensity of a plane wave is one, within this many nepers, or
# with N3D weights the root of three. And most loudspeakers stand near the microphone's height.
INTENSITY_SIGMA, N3D_PENALTY = 0.15, 1.5
LEVEL_SHARE, ELEVATION_SIGMA = 0.8, 0.25


def from_capsules(capsules: Floats) -> Floats:
    """The matrix from cardioids that point in (4, 3) directions to W, X, Y and Z."""
    return np.linalg.inv(np.c_[np.ones(4), capsules] / 2)


# From each format's first four channels to W, X, Y and Z, with SN3D weights.
TO_WXYZ = {
    "ambix": np.eye(4)[[0, 3, 1, 2]],
    "fuma": np.diag([np.sqrt(2), 1, 1, 1]),
    "tetrahedral": from_capsules(CAPSULES),
}


def directed_arrivals(take: Responses, to_wxyz: Floats) -> Arrivals:
    """The arrivals in W, and their directions. A spoilt take has none, and a warning."""
    wxyz = to_wxyz @ take.samples[:4]
    if any(channel < 4 for channel in take.clipped) or any(map(is_clipped, take.samples[:4])):
        return no_arrivals(take, "is clipped")
    found = detect_arrivals(replace(take, samples=wxyz[:1], clipped=()))
    if not len(seconds := found.seconds[0]):
        return no_arrivals(take, "has no sound that stands out of its noise")
    direct, echoes = _band_products(wxyz, take.rate, seconds - take.start)
    directions = unit(np.vstack([direct[0, 1:], echoes[:, 1:]]) + 1e-30)
    return DirectedArrivals(**vars(found), directions=directions, direction_sigma=DIRECTION_SIGMA)


def no_arrivals(take: Responses, fault: str) -> Arrivals:
    """One empty channel, with a warning that names the fault."""
    return Arrivals((np.empty(0),), (np.empty(0),), take.name, (f"{take.name} {fault}.",))


def direct_covariance(take: Responses) -> Floats | None:
    """(4, 4), of the first four channels in the direct sound, if they hear it at one point."""
    channels = take.samples[:4]
    order = np.roll(np.arange(4), -int(np.ptp(channels, axis=1).argmax()))
    if (loudest := with_direct_sound(np.asarray(channels[order[0]], float), take.rate)) is None:
        return None
    seconds = np.array([loudest[2] / loudest[0].rate])
    covariance = _band_products(channels[order], take.rate, seconds)[0]
    covariance = covariance[np.ix_(np.argsort(order), np.argsort(order))]
    is_coherent = np.linalg.eigvalsh(covariance)[-1] > COHERENT * np.trace(covariance)
    return covariance if is_coherent else None


def format_evidence(covariances: list[Floats], up: int = 2) -> dict[str, float]:
    """The log likelihood of each format, from the `direct_covariance` of one or more takes.

    `up` is the microphone's axis that is vertical.
    """
    evidence = {}
    for name, matrix in TO_WXYZ.items():
        products = (matrix @ np.array(covariances) @ matrix.T)[:, 0]
        intensities = products[:, 1:] / (products[:, :1] + 1e-300) + 1e-9
        nepers = np.log(np.linalg.norm(intensities, axis=1))
        scales = [(0.0, 0.0)] + [(np.log(3) / 2, N3D_PENALTY)] * (name == "ambix")
        # An error of gain is the same in every take, so it counts once.
        gain = max(
            -np.log1p(((np.median(nepers) - scale) / INTENSITY_SIGMA) ** 2 / 6) * 3.5 - penalty
            for scale, penalty in scales
        )
        spread = -np.log1p(((nepers - np.median(nepers)) / INTENSITY_SIGMA) ** 2).sum()
        level = np.exp(-0.5 * (unit(intensities)[:, up] / ELEVATION_SIGMA) ** 2)
        level *= LEVEL_SHARE / (np.sqrt(2 * np.pi) * ELEVATION_SIGMA)
        evidence[name] = float(gain + spread + np.log(level + (1 - LEVEL_SHARE) / 2).sum())
    return evidence


def _band_products(channels: Floats, rate: float, seconds: Floats) -> tuple[Floats, Floats]:
    """The channels' covariance at the first time, and their products with the first at the rest.

    All are equalised as the first channel is, which must have a direct sound.
    """
    from scipy.ndimage import gaussian_filter1d

    first = with_direct_sound(np.asarray(channels[0], float), rate)
    assert first is not None
    whitened, frequencies = first[0], first[0].frequencies
    spectra = equalised_like(channels, rate, *first) * ramp(frequencies, *BASS)
    samples, width = (
        np.round(seconds * whitened.rate).astype(int),
        INTENSITY_SECONDS * whitened.rate,
    )
    low, wide = (
        np.fft.irfft(spectra * ramp(frequencies, top, top / 3), whitened.size)
        for top in (DIRECT_TOP, ECHO_TOP)
    )
    around = np.arange(-round(4 * width), round(4 * width) + 1)
    pulse = low[:, samples[0] + around] * np.exp(-0.25 * (around / width) ** 2)
    return pulse @ pulse.T, gaussian_filter1d(wide[0] * wide, width)[:, samples[1:]].T
