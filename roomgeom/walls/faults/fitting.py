"""Fit the direct sounds under many hypotheses at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats, sphere_directions, unit
from roomgeom.measurement import Arrivals
from roomgeom.walls.propose.direct import EARLY_COST, FARTHEST, NEAREST, RANGE_SIGMA

SIGMA = 0.015  # m: the error of a direct sound, with well taped positions
AGREES = 3 * SIGMA
_ITERATIONS, _RADII, _DIRECTIONS = 14, 12, 100


@dataclass(frozen=True, eq=False)
class DirectFits:
    """The sources that best explain the first arrivals, for each hypothesis.

    Attributes
    ----------
    points : (hypotheses, takes, 3) array
    common : (hypotheses,) array
        The range that the hypothesis adds to some of the arrivals.
    errors : (hypotheses, takes, microphones) array
        Heard less predicted; zero for an empty channel.
    """

    points: Floats
    common: Floats
    errors: Floats

    @property
    def costs(self) -> Floats:
        """Minus the log likelihood of each hypothesis."""
        return misfit_costs(self.errors).sum(axis=(1, 2))


def misfit_costs(errors: Floats) -> Floats:
    """What each error of a direct sound costs, in nats."""
    return np.asarray(np.minimum(0.5 * (np.nan_to_num(errors) / SIGMA) ** 2, EARLY_COST))


def first_ranges(takes: Sequence[Arrivals], speed: float) -> Floats:
    """(takes, microphones) first arrivals, in metres after each take's typical one, or NaN."""
    firsts = np.array([take.direct_seconds for take in takes])
    return np.asarray(speed * (firsts - np.nanmedian(firsts, axis=1, keepdims=True)))


def fit_direct(
    microphones: Floats, ranges: Floats, shares: Floats | float = 0.0, common: Floats | float = 0.0,
    *, own_departures: bool = True,
) -> DirectFits:  # fmt: skip
    """Fit ``ranges = distance + departure + shares * common`` by robust least squares.

    `ranges` are (hypotheses, takes, microphones), with NaN for gaps, and `common` is a first
    guess. Without `own_departures`, the departures are zero.
    """
    centre = microphones.mean(axis=0)
    microphones, live = microphones - centre, np.isfinite(ranges)
    shares, common = np.broadcast_to(shares, ranges.shape), common + np.zeros(len(ranges))
    ranges = np.nan_to_num(ranges)
    points, departures = _starts(microphones, ranges - shares * common[:, None, None], live)
    departures *= own_departures
    slopes = np.full((*ranges.shape, 4), float(own_departures))
    for tolerance in [*np.geomspace(40 * SIGMA, 3 * SIGMA, _ITERATIONS), 0.0]:
        spokes = points[..., None, :] - microphones
        predicted = np.linalg.norm(spokes, axis=-1) + departures[..., None]
        errors = live * (ranges - predicted - shares * common[:, None, None])
        if not tolerance:
            break
        weights = live / (1 + (errors / tolerance) ** 2)
        slopes[..., :3] = unit(spokes + 1e-12)
        weighted = slopes.mT * weights[..., None, :]
        # A flat wavefront leaves the distance open, so the source is drawn gently inwards.
        pull = (SIGMA / RANGE_SIGMA) ** 2
        damping = pull + np.sum(weights * errors**2, axis=-1) / (1 + np.sum(points**2, axis=-1))
        hessian = weighted @ slopes + damping[..., None, None] * np.diag([1, 1, 1, 1e-6])
        sides = weighted @ np.stack([errors, shares], axis=-1)
        sides[..., :3, 0] -= pull * points
        solved = np.linalg.solve(hessian, sides)
        # The common range is solved for first, by Schur's complement.
        left = np.stack([errors, shares], axis=-1) - slopes @ solved
        gradient, curvature = np.einsum("ktm,ktmc->ck", weights * shares, left)
        change = np.clip(gradient / (curvature + 1e-6), -0.5, 0.5)
        steps = solved[..., 0] - solved[..., 1] * change[:, None, None]
        longest = 0.4 * np.linalg.norm(points, axis=-1) + 0.2
        steps *= np.minimum(1, longest / (np.linalg.norm(steps, axis=-1) + 1e-12))[..., None]
        points, departures = points + steps[..., :3], departures + steps[..., 3]
        common = common + change
    return DirectFits(points + centre, common, errors)


def _starts(microphones: Floats, ranges: Floats, live: np.ndarray) -> tuple[Floats, Floats]:
    """The point of a coarse grid that fits each take best, and its departure."""
    radii = np.geomspace(2 * NEAREST, FARTHEST / 2, _RADII)
    grid = (radii[:, None, None] * sphere_directions(_DIRECTIONS)).reshape(-1, 3)
    distances = np.linalg.norm(grid - microphones[:, None], axis=-1)
    heard, counts = live * ranges, live.sum(axis=-1, keepdims=True)
    means = (heard.sum(axis=-1, keepdims=True) - live @ distances) / counts
    best = np.argmin(live @ distances**2 - 2 * heard @ distances - counts * means**2, axis=-1)
    return grid[best], np.take_along_axis(means, best[..., None], axis=-1)[..., 0]
