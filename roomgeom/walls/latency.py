"""Find an unknown latency from the pattern of the image sources.

A wrong latency moves the source and all its images away from the array, or towards it, by the
same distance. The curvature of the direct sound barely shows that. But only at the right
distance does one image, mirrored in the wall of another, land on a third.
"""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.planes import bisector, mirror, unit
from roomgeom.sorting.multilateration import array_radius, refine_points
from roomgeom.walls.fit import Fit
from roomgeom.walls.sorting import Images
from roomgeom.walls.structure import UP

SHIFTS = np.r_[np.arange(-8, 3, 0.04), np.arange(3, 12, 0.08)]  # m added to every path
NEAREST_SOURCE = 0.15  # m from a microphone
FINEST_CURVATURE = 0.003  # m: the unknown speed of sound alone bends a wavefront this much
RULED_OUT = 10.0  # nats: a shift that the direct sound disfavours by this much is not examined
CLOUD, WALLS = 36, 12  # the best images that are matched, and the nearest of them tried as walls
RANGE_SIGMA = 0.025  # m: how well two walls predict the range of their joint image
FINEST_ANGLE = np.radians(0.7)  # and its direction, at best
# The likelihood ratios of an image where two walls predict one, of an upright wall, and of a
# level one. All are modest, as images in a box line up by coincidence too.
PAIR_ODDS, UPRIGHT_ODDS, LEVEL_ODDS = 100.0, 3.0, 20.0
OWN_LATENCY_PRICE = 6.0  # nats for each source that has a latency of its own
DISTINCT = 0.3  # m: shifts closer than this lead the search to the same room


@dataclass(frozen=True, eq=False)
class Profile:
    """The evidence for each latency of one source, and where each puts the source."""

    departures: Floats  # falling
    evidence: Floats
    sources: Floats

    def at(self, departures: Floats) -> Floats:
        """The evidence at other departures."""
        ruled_out = self.evidence.max() - 3 * RULED_OUT
        return np.interp(-departures, -self.departures, self.evidence, ruled_out, ruled_out)

    def source_at(self, departure: float) -> Floats:
        """Where the source is if the sound left then."""
        return np.asarray(self.sources[np.abs(self.departures - departure).argmin()])


def profile_latency(fit: Fit, images: Images) -> Profile:
    """Slide one source and its sorted images away from the array, and score each position."""
    model, peaks, source = fit.model, fit.problem.peaks, images.source
    sigma, stated = max(fit.noise.timing[1], FINEST_CURVATURE), fit.problem.stated.microphones
    direct = peaks.direct[source] - model.departures[source]
    predicted = np.linalg.norm(stated - model.sources[source], axis=1)
    trusted = np.abs(direct - predicted) < 5 * sigma + 0.05
    direct = np.where(trusted, direct, predicted)

    shifts = SHIFTS[(direct.min() + SHIFTS > NEAREST_SOURCE) | (np.abs(SHIFTS) < 1e-6)]
    distances = direct + shifts[:, None]
    sources = refine_points(stated, slid(model.sources[source], shifts), distances, 1.0 * trusted)
    errors = trusted * (distances - np.linalg.norm(sources[:, None] - stated, axis=-1))
    # A heavy tail, since the error of the stated positions is itself a guess.
    evidence = -4 * np.log1p(np.sum(errors**2, axis=1) / (8 * sigma**2))
    likely = evidence >= np.nanmax(evidence) - RULED_OUT
    shifts, sources, evidence = shifts[likely], sources[likely], evidence[likely]

    cloud = images.points[:CLOUD]
    cloud = cloud[np.argsort(np.linalg.norm(cloud, axis=1))]
    if len(cloud) > 2:
        angle = max(2 * sigma / array_radius(stated) / np.sqrt(trusted.sum()), FINEST_ANGLE)
        evidence += [
            _pattern(point, slid(cloud, shift), angle, fit.problem.shape)
            for point, shift in zip(sources, shifts, strict=True)
        ]
    return Profile(model.departures[source] - shifts, evidence, sources)


def likely_departures(profiles: list[Profile], epochs: Floats, count: int) -> list[Floats]:
    """The best few choices of every source's departure. `epochs` are in metres, too."""
    grid = np.sort(
        np.concatenate([p.departures + e for p, e in zip(profiles, epochs, strict=True)])
    )
    shared = np.sum([p.at(grid - e) for p, e in zip(profiles, epochs, strict=True)], axis=0)
    choices = []
    for _ in range(count):
        best = grid[shared.argmax()]
        choices.append((shared.max(), best - epochs))
        shared[np.abs(grid - best) < DISTINCT] = -np.inf
    if len(profiles) > 1:
        own = sum(p.evidence.max() for p in profiles) - OWN_LATENCY_PRICE * (len(profiles) - 1)
        choices.append((own, np.array([p.departures[p.evidence.argmax()] for p in profiles])))
    choices.sort(key=lambda choice: -choice[0])
    return [d for evidence, d in choices[:count] if evidence > choices[0][0] - 2 * RULED_OUT]


def slid(points: Floats, shifts: Floats | float) -> Floats:
    """Points moved away from the array's centre by so many metres."""
    return points + np.asarray(shifts)[..., None] * unit(points)


def _pattern(source: Floats, cloud: Floats, angle: float, shape: str) -> float:
    """How much a source and its images, nearest first, look like those of a room."""
    normals, offsets = bisector(source, cloud[:WALLS])
    predicted = mirror(cloud[: len(normals), None], normals, offsets)
    ranges, heard = np.linalg.norm(predicted, axis=-1), np.linalg.norm(cloud, axis=1)
    cosines = predicted @ cloud.T / (ranges[..., None] * heard)
    squares = (ranges[..., None] - heard) ** 2 / (RANGE_SIGMA**2 + angle**2)
    squares += (1 - cosines) / (2 * angle**2)
    index = np.arange(len(normals))
    squares[index, index] = squares[index, :, index] = squares[:, index, index] = np.inf
    matches = np.exp(-0.5 * squares.min(axis=-1))
    total = np.log1p(PAIR_ODDS * np.maximum(matches, matches.T)).sum() / 2
    if shape != "free":
        heights = normals @ UP
        upright, level = np.exp(-0.5 * np.array([heights**2, 1 - heights**2]) / (1.5 * angle) ** 2)
        total += np.log1p(UPRIGHT_ODDS * upright + LEVEL_ODDS * level).sum()
    return float(total)
