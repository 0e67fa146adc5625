"""Locate a source from its direct sound, of which some arrivals may be blocked or wrong."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats, sphere_directions, unit
from roomgeom.walls.prior.setup import TYPICAL_RANGE

MISFIT = 0.03  # m: tape and pulse shape explain an error of this size
# An arrival can be late because its path is blocked, but nothing makes it early.
LATE_COST, EARLY_COST = 3.0, 5.0  # nats: the most that one wrong arrival costs
NEAREST, FARTHEST = 0.25, 20.0  # m from the array's centre, where the search for a source starts
RANGE_SIGMA = 5.0  # m: a weak prior, for when the wavefront is too flat to say
ROUGH_SIGMA = 0.5  # m: how far off a stated source position may be
_STARTS, _ITERATIONS = 6, 16


@dataclass(frozen=True, eq=False)
class Location:
    """A source, the range at which the sound left it, and how well its arrivals agree."""

    point: Floats
    departure: float
    errors: Floats  # per microphone: heard less predicted; NaN for an empty channel
    cost: float


def locate_source(
    microphones: Floats, ranges: Floats, departure: float | None, rough: Floats | None = None
) -> Location:
    """Fit a point, and the departure unless it is given, to first arrivals with gaps (NaN).

    The microphones are centred on the origin.
    """
    return local_fits(microphones, ranges, departure, rough)[0]


def local_fits(
    microphones: Floats, ranges: Floats, departure: float | None, rough: Floats | None = None
) -> list[Location]:
    """The fits of `locate_source` from all of its starts, best first."""
    live = np.isfinite(ranges)
    positions, heard = microphones[live], ranges[live]
    norms = np.sum(positions**2, axis=1)

    def misfits(points: Floats, departures: Floats | None = None) -> tuple[Floats, Floats]:
        squared = np.sum(points**2, axis=1)[:, None] - 2 * points @ positions.T + norms
        errors = heard - np.sqrt(np.abs(squared))
        if departure is not None:
            departures = np.full(len(points), departure)
        elif departures is None:
            departures = np.sort(errors, axis=1)[:, 2 * len(heard) // 5]
        return errors - departures[:, None], departures

    def costs(points: Floats, errors: Floats, tolerance: float) -> Floats:
        capped = np.minimum(
            0.5 * (errors / tolerance) ** 2, np.where(errors > 0, LATE_COST, EARLY_COST)
        )
        if rough is not None:
            return capped.sum(axis=1) + np.log1p(np.sum((points - rough) ** 2, 1) / ROUGH_SIGMA**2)
        remoteness = (np.linalg.norm(points, axis=1) - TYPICAL_RANGE) / RANGE_SIGMA
        return capped.sum(axis=1) + 0.5 * remoteness**2

    radii = np.geomspace(NEAREST, FARTHEST, 24)
    if departure is not None:
        radii = np.r_[radii, np.abs(np.quantile(heard, [0.25, 0.5, 0.75]) - departure)]
    points = (radii[:, None, None] * sphere_directions(150)).reshape(-1, 3)
    coarse = MISFIT + 0.15 * np.sqrt(np.mean(np.sum(positions**2, axis=1)))
    errors, departures = misfits(points)
    best = np.argsort(costs(points, errors, coarse), kind="stable")[: 8 * _STARTS : 2]
    points, departures = points[best], departures[best]

    for tolerance in np.geomspace(coarse, MISFIT, _ITERATIONS):
        errors, departures = misfits(points, departures)
        weights = 1 / (1 + (errors / (2 * tolerance)) ** 2) ** 2
        slopes = np.zeros((*errors.shape, 4))
        slopes[..., :3], slopes[..., 3] = (
            unit(points[:, None] - positions + 1e-12),
            departure is None,
        )
        weighted = slopes.mT * weights[:, None]
        # The pull of the prior, as if the arrivals were ten times better than MISFIT.
        centre = TYPICAL_RANGE * unit(points) if rough is None else rough
        stiffness = (0.1 * MISFIT / (RANGE_SIGMA if rough is None else 0.1 * ROUGH_SIGMA)) ** 2
        gradient = (weighted @ errors[..., None])[..., 0]
        gradient[:, :3] += stiffness * (centre - points)
        hessian = weighted @ slopes + np.diag([stiffness] * 3 + [1e-12])
        # Near the plane of a flat array the slopes out of it vanish, and the step would be
        # endless. There, the curvature of the distances is what limits it.
        lengths = np.linalg.norm(points[:, None] - positions, axis=-1) + MISFIT
        bending = np.maximum(-np.sum(weights * errors / lengths, axis=1), 0)
        hessian[:, :3, :3] += bending[:, None, None] * np.eye(3)
        steps = np.linalg.solve(hessian, gradient[..., None])[..., 0]
        longest = 0.3 * np.linalg.norm(points, axis=1) + 0.1
        steps *= np.minimum(1, longest / (np.linalg.norm(steps, axis=1) + 1e-12))[:, None]
        points, departures = points + steps[:, :3], departures + steps[:, 3]

    errors, departures = misfits(points, departures)
    totals = costs(points, errors, MISFIT)
    all_errors = np.full((len(points), len(ranges)), np.nan)
    all_errors[:, live] = errors
    return [
        Location(points[k], float(departures[k]), all_errors[k], float(totals[k]))
        for k in np.argsort(totals, kind="stable")
    ]
