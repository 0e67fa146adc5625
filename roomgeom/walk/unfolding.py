"""Unfold the whole walk: fit its path, clock and loudspeakers to the ranges of their images.

The landmarks are planes that echo, be they walls or wardrobes. Which peak belongs to which image
source is not known, so this is expectation maximisation: match softly, take one Gauss-Newton step.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

import numpy as np
from scipy import linalg, ndimage, sparse

from roomgeom.arrays import Booleans, Floats, Integers, unit
from roomgeom.echoes.peaks import TAIL_WIDTH, best_peak
from roomgeom.geometry.planes import mirror, tangents
from roomgeom.numerics.compiled import kernel
from roomgeom.walk.clock import HOME, HOME_SIGMA, Clock
from roomgeom.walk.frames import Frames

# Standard deviations, in metres.
DIRECT_SIGMA = 0.008  # of a direct sound's range: a loudspeaker's centre moves with the angle
LEVEL_PAIR_SIGMA = 0.05  # between the heights of the two loudspeakers
SKIP_SIGMA = 0.3  # of a skip, once it is bridged
LONGEST_STEP = 0.3  # of any unknown in one iteration: a prior that only keeps the fit steady
SECOND_ORDER_WIDTH = 1.4  # times the error of a first echo
ACCELERATION_SIGMA = 0.7  # m/s² along each axis, of a hand that is carried
# Radians by which floor and ceiling are usually out of level, and other planes out of plumb.
LEVEL_SIGMA, PLUMB_SIGMA = 0.002, 0.006
SQUARE = 0.15  # the cosine below which two planes give one image in either order
# An image's chance of leaving a peak is learnt over so many frames, and stays within these bounds.
AUDIBLE_FRAMES, AUDIBLE_RANGE = 24, (0.05, 0.85)
FIRST_AUDIBLE = 0.4
NEAREST_ECHO = 0.1  # m behind the direct sound: any nearer is lost in it
BAND = 6  # a place is tied to the next two, each of three coordinates


@dataclass(frozen=True, eq=False)
class Track:
    """A path and its landmarks, in the frame of the loudspeakers.

    Attributes
    ----------
    points : (frames, 3) array
    clock : Clock
    right : (3,) array
        The right loudspeaker. The left one is the origin.
    planes : (planes, 4) array
        Normals and offsets: the floor, the ceiling, and then any others.
    """

    points: Floats
    clock: Clock
    right: Floats
    planes: Floats

    @property
    def speakers(self) -> Floats:
        """(2, 3): left and right."""
        return np.array([np.zeros(3), self.right])

    @cached_property
    def tilt_axes(self) -> Floats:
        """(planes, 2, 3): the directions in which each normal is tilted."""
        return tangents(self.planes[:, :3])

    def bounces(self) -> Integers:
        """(images, 2): the planes of each path of up to two bounces, or -1. The direct is first."""
        cosines, count = self.planes[:, :3] @ self.planes[:, :3].T, len(self.planes)
        pairs = [
            (first, second)
            for first, second in permutations(range(count), 2)
            if cosines[first, second] < (SQUARE if first < second else -SQUARE)
        ]
        return np.array([(-1, -1), *((plane, -1) for plane in range(count)), *pairs])

    def images(self, bounces: Integers) -> Floats:
        """(2, images, 3): the image sources of left and right."""
        planes = np.vstack([self.planes, np.zeros(4)])[bounces]  # no plane mirrors nothing
        once = mirror(self.speakers[:, None], planes[:, 0, :3], planes[:, 0, 3])
        return mirror(once, planes[:, 1, :3], planes[:, 1, 3])

    def only(self, frames: Booleans) -> "Track":
        """The track at some of its frames."""
        clock = replace(self.clock, basis=self.clock.basis[frames])
        return replace(self, points=self.points[frames], clock=clock)

    def moved(self, step: Floats) -> "Track":
        """Add x and z to the right loudspeaker, and two tilts and a shift to each plane."""
        normals, steps = self.planes[:, :3], step[2:].reshape(-1, 3)
        tilts = np.einsum("pk,pkx->px", steps[:, :2], self.tilt_axes)
        planes = np.c_[unit(normals + tilts), self.planes[:, 3] + steps[:, 2]]
        return replace(self, right=self.right + np.array([step[0], 0, step[1]]), planes=planes)


@dataclass(frozen=True, eq=False)
class Matches:
    """The peaks that a track's images explain. Arrays are (frames, images), the direct first.

    Attributes
    ----------
    peaks : array of int
        Rows of `Frames.peaks`, or -1.
    errors : array
        The measured range less the predicted one.
    shares, weights : arrays
        The probability that the peak is that echo, and the precision with which it then pulls.
    evidence : array
        The log likelihood ratio against chance, for an echo of unknown audibility.
    """

    peaks: Integers
    errors: Floats
    shares: Floats
    weights: Floats
    evidence: Floats


def unfold(frames: Frames, track: Track, home: Booleans, sigmas: Sequence[float]) -> Track:
    """Refine a track, in one iteration for each of the timing errors `sigmas`."""
    bounces, audible = track.bounces(), None
    smoothness = _smoothness(frames.times)
    for sigma in sigmas:
        matches = match_echoes(frames, track, sigma, bounces, audible)
        audible = _audibility(frames, matches.shares)
        track = _step(frames, track, bounces, matches, home, smoothness)
    return track


def match_echoes(
    frames: Frames, track: Track, sigma: float, bounces: Integers | None = None,
    audible: Floats | None = None,
) -> Matches:  # fmt: skip
    """Give each image its likeliest peak in each frame. Echoes are timed from the direct sound."""
    bounces = track.bounces() if bounces is None else bounces
    lengths = np.linalg.norm(track.images(bounces)[frames.sides] - track.points[:, None], axis=-1)
    excess, peaks = lengths - lengths[:, :1], frames.peaks
    sigmas = sigma * np.where(bounces[:, 1] < 0, 1, SECOND_ORDER_WIDTH)
    rows, cores, tails = _nearest(peaks.ranges, peaks.signed_weights, peaks.starts, excess, sigmas)
    odds = FIRST_AUDIBLE / (1 - FIRST_AUDIBLE) if audible is None else audible / (1 - audible)

    # Images that claim one peak share it.
    claims = odds * (cores + tails)
    rivalry = 1 + np.bincount(rows.ravel() + 1, claims.ravel())[rows + 1]
    shares, weights = claims / rivalry, odds * (cores + tails / TAIL_WIDTH**2) / rivalry / sigmas**2
    errors = np.where(rows >= 0, peaks.ranges[rows] - excess, 0.0)
    ratios = (cores + tails) * np.divide(claims, rivalry - 1, out=0 * claims, where=rivalry > 1)
    evidence = np.log(1 - FIRST_AUDIBLE + FIRST_AUDIBLE * ratios) * (excess > NEAREST_ECHO)

    errors[:, 0] = frames.ranges - track.clock.offsets - lengths[:, 0]
    shares[:, 0] = 1 / (1 + (errors[:, 0] / (3 * max(sigma, DIRECT_SIGMA))) ** 2)  # Cauchy's loss
    weights[:, 0] = shares[:, 0] / DIRECT_SIGMA**2
    return Matches(rows, errors, shares, weights, evidence)


def _audibility(frames: Frames, shares: Floats) -> Floats:
    """How often each image has lately been heard: a wardrobe echoes along a stretch only."""
    audible = np.empty_like(shares)
    for side in (0, 1):
        own = frames.sides == side
        audible[own] = ndimage.uniform_filter1d(shares[own], AUDIBLE_FRAMES, axis=0)
    return np.clip(audible, *AUDIBLE_RANGE)


def _smoothness(times: Floats) -> sparse.csr_array:
    """The precision of the path's coordinates, from its accelerations."""
    gaps, count = np.diff(times), len(times)
    slopes = sparse.diags_array([-1 / gaps, 1 / gaps], offsets=[0, 1], shape=(count - 1, count))
    scales = 2 / (gaps[1:] + gaps[:-1]) / ACCELERATION_SIGMA
    bends = sparse.diags_array([-scales, scales], offsets=[0, 1], shape=(count - 2, count - 1))
    accelerations = bends @ slopes
    return sparse.csr_array(sparse.kron(accelerations.T @ accelerations, sparse.eye_array(3)))


def _step(
    frames: Frames, track: Track, bounces: Integers, matches: Matches, home: Booleans,
    smoothness: sparse.csr_array,
) -> Track:  # fmt: skip
    """One Gauss-Newton step. The path's part is banded, and is eliminated first."""
    by_point, by_rest = _jacobians(frames, track, bounces)
    weighted = by_point * matches.weights[..., None]
    anchoring = home / (HOME_SIGMA**2 * max(home.sum() / 2, 1))
    blocks = weighted.transpose(0, 2, 1) @ by_point
    blocks += (anchoring + LONGEST_STEP**-2)[:, None, None] * np.eye(3)
    pulls = np.einsum("fix,fi->fx", weighted, matches.errors)
    pulls = (pulls + anchoring[:, None] * (HOME - track.points)).ravel()
    pulls -= smoothness @ track.points.ravel()
    coupling = (weighted.transpose(0, 2, 1) @ by_rest).reshape(len(pulls), -1)

    bands = np.array([np.pad(smoothness.diagonal(k), (0, k)) for k in range(BAND + 1)])
    for row, column in zip(*np.tril_indices(3), strict=True):
        bands[row - column, column::3] += blocks[:, row, column]
    solved = linalg.solveh_banded(bands, np.c_[pulls, coupling], lower=True)

    rows = by_rest.reshape(-1, by_rest.shape[-1])
    scaled = rows.T * matches.weights.ravel()
    precision, pull = _prior(track)
    step = np.linalg.solve(
        scaled @ rows + precision - coupling.T @ solved[:, 1:],
        scaled @ matches.errors.ravel() + pull - coupling.T @ solved[:, 0],
    )
    points = track.points + (solved[:, 0] - solved[:, 1:] @ step).reshape(-1, 3)
    points[:, 1] = -np.abs(points[:, 1])  # the walk stays before the loudspeakers
    count = len(track.clock.coefficients)
    clock = replace(track.clock, coefficients=track.clock.coefficients + step[:count])
    return replace(track.moved(step[count:]), points=points, clock=clock)


def _jacobians(frames: Frames, track: Track, bounces: Integers) -> tuple[Floats, Floats]:
    """(frames, images, unknowns): how each range varies with its own point, and with the rest."""
    images, nudge = track.images(bounces), 1e-6
    nudged = [track.moved(step) for step in nudge * np.eye(2 + 3 * len(track.planes))]
    motions = np.stack([other.images(bounces) - images for other in nudged], axis=-1) / nudge
    towards = unit(images[frames.sides] - track.points[:, None])
    count = len(track.clock.coefficients)
    by_point, by_rest = -towards, np.zeros((*towards.shape[:2], count + len(nudged)))
    for side in (0, 1):
        own = frames.sides == side
        by_rest[own, :, count:] = (towards[own].swapaxes(0, 1) @ motions[side]).swapaxes(0, 1)
    by_point[:, 1:] -= by_point[:, :1]
    by_rest[:, 1:] -= by_rest[:, :1]
    by_rest[:, 0, :count] = track.clock.basis
    return by_point, by_rest


def _prior(track: Track) -> tuple[Floats, Floats]:
    """The precision and the pull of what is believed of all but the path."""
    count, normals = len(track.clock.coefficients), track.planes[:, :3]
    unknowns = np.eye(count + 2 + 3 * len(normals))
    terms = [(unknowns[count + 1], -track.right[2], LEVEL_PAIR_SIGMA)]
    for skip in range(count - track.clock.skips, count):
        terms.append((unknowns[skip], -track.clock.coefficients[skip], SKIP_SIGMA))
    for plane, (normal, axes) in enumerate(zip(normals, track.tilt_axes, strict=True)):
        turns = axes.T @ unknowns[count + 2 + 3 * plane :][:2]  # the normal's x, y and z
        sigma, fixed = (LEVEL_SIGMA, (0, 1)) if plane < 2 else (PLUMB_SIGMA, (2,))
        # The tails are Cauchy's, so that one sloping surface does not tilt all the others.
        terms += [(turns[x], -normal[x], np.hypot(sigma, normal[x] / 2)) for x in fixed]
    rows = np.array([row / sigma for row, _, sigma in terms])
    errors = np.array([error / sigma for _, error, sigma in terms])
    return rows.T @ rows + unknowns / LONGEST_STEP**2, rows.T @ errors


@kernel
def _nearest(
    ranges: Floats, weights: Floats, starts: Integers, excess: Floats, sigmas: Floats
) -> tuple[Integers, Floats, Floats]:
    rows = np.full(excess.shape, -1)
    cores, tails = np.zeros(excess.shape), np.zeros(excess.shape)
    for frame in range(len(excess)):
        first_echo, stop = starts[frame] + 1, starts[frame + 1]
        for image in range(excess.shape[1]):
            if excess[frame, image] > NEAREST_ECHO:
                rows[frame, image], cores[frame, image], tails[frame, image] = best_peak(
                    ranges, weights, first_echo, stop, excess[frame, image], sigmas[image]
                )
    return rows, cores, tails
