"""Microphones on a rigid sphere: steer a beam every way, and keep the loudest at each time.

A beam sums only the microphones that face its direction. Sound reaches those in a straight line,
so the way round the sphere does not matter.
"""

import numpy as np

from roomgeom.arrays import Floats, sphere_directions, unit
from roomgeom.echoes.ambisonics import no_arrivals
from roomgeom.echoes.detection import echo_peaks, is_clipped, with_direct_sound
from roomgeom.echoes.equalisation import equalised_like, ramp
from roomgeom.measurement import Arrivals, DirectedArrivals, Responses

BEAMS = 600  # about 8 degrees apart
HIGHEST_KA = 14.0  # wavenumber times radius: above it a beam is narrower than the gaps between them
RIM = 0.2  # the cosine by which a beam reaches beyond the sphere's rim
MAIN_LOBE, LOBE_POWER = np.cos(np.radians(20.0)), 8  # beams that place a peak, by this power
LISTENED_SECONDS = 0.15  # after the direct sound
DIRECTION_SIGMA = 0.07  # radians


def fit_sphere(points: Floats) -> tuple[Floats, float]:
    """The centre and radius of the sphere through (n, 3) points.

    >>> centre, radius = fit_sphere(2 * sphere_directions(12) + [0, 0, 1])
    >>> round(float(centre[2]), 6), round(radius, 6)
    (1.0, 2.0)
    """
    centred = points - points.mean(axis=0)
    centre = np.linalg.lstsq(2 * centred, np.sum(centred**2, axis=1))[0] + points.mean(axis=0)
    return centre, float(np.linalg.norm(points - centre, axis=1).mean())


def beamformed_arrivals(take: Responses, capsules: Floats, speed: float) -> Arrivals:
    """The arrivals at the centre of a sphere, from which `capsules` are the microphones' places."""
    clipped = [m in take.clipped or is_clipped(one) for m, one in enumerate(take.samples)]
    live = np.flatnonzero((np.ptp(take.samples, axis=1) > 0) & ~np.array(clipped))
    if 2 * len(live) <= len(capsules):
        return no_arrivals(take, "is clipped or silent in most channels")
    channels, capsules = np.asarray(take.samples[live], float), capsules[live]
    facing = np.abs(np.diff(channels)).max(axis=1).argmax()
    if (reference := with_direct_sound(channels[facing], take.rate)) is None:
        return no_arrivals(take, "has no sound that stands out of its noise")
    whitened, direct = reference[0], round(reference[2])
    transit = float(np.linalg.norm(capsules, axis=1).mean()) / speed
    top = min(HIGHEST_KA / (2 * np.pi * transit), whitened.top)
    spectra = equalised_like(channels, take.rate, *reference)
    signals = np.fft.irfft(spectra * ramp(whitened.frequencies, top, top / 2), whitened.size)

    margin, stride = int(2 * transit * whitened.rate) + 2, max(int(whitened.rate / (5 * top)), 1)
    samples = np.arange(
        direct - 10 * margin, min(direct + int(LISTENED_SECONDS * whitened.rate), whitened.length)
    )[::stride]
    directions, rate = sphere_directions(BEAMS), whitened.rate / stride
    beams = _beams(signals, samples, directions, capsules * whitened.rate / speed)
    loudest = beams[np.abs(beams).argmax(axis=0), np.arange(len(samples))]
    first = int(np.argmax(loudest * (np.abs(samples - direct) < margin)))
    times, heights = echo_peaks(loudest, rate, top, first)
    times, heights = np.r_[first, times], np.r_[1.0, heights / loudest[first]]
    faults = [
        f"Channel {m + 1} of {take.name} is {'clipped' if clipped[m] else 'dead'}. It was left out."
        for m in np.setdiff1d(np.arange(len(clipped)), live)
    ]
    return DirectedArrivals(
        (take.start + samples[0] / whitened.rate + times / rate,),
        (heights,),
        take.name,
        tuple(faults),
        directions=_lobe_centres(beams[:, np.round(times).astype(int)].T, directions),
        direction_sigma=DIRECTION_SIGMA,
    )


def _beams(signals: Floats, samples: np.ndarray, directions: Floats, capsules: Floats) -> Floats:
    """(directions, samples), by delay and sum. The `capsules` are in samples of travel."""
    weights = np.maximum(directions @ unit(capsules).T + RIM, 0)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True) + 1e-12
    leads = np.round(directions @ capsules.T).astype(int)
    beams = np.zeros((len(directions), len(samples)), np.float32)
    for signal, lead, weight in zip(signals.astype(np.float32), leads.T, weights.T, strict=True):
        lit = np.flatnonzero(weight)
        distinct, rows = np.unique(lead[lit], return_inverse=True)
        shifted = signal.take(samples - distinct[:, None], mode="wrap")
        beams[lit] += weight[lit, None].astype(np.float32) * shifted[rows]
    return beams


def _lobe_centres(heights: Floats, directions: Floats) -> Floats:
    """For each row of the beams' heights, the direction of its main lobe."""
    best = np.abs(heights).argmax(axis=1)
    shares = np.maximum(heights / heights[np.arange(len(best)), best, None], 0)
    within = directions[best] @ directions.T > MAIN_LOBE
    return unit((within * shares**LOBE_POWER) @ directions)
