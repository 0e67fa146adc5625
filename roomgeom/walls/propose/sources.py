"""All the places where the direct sound allows a source to be.

It gives a source's direction well. A small array hardly gives its distance, and a flat one hardly
its height, so those are left for the echoes to choose.
"""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats, Integers, unit
from roomgeom.geometry.planes import mirror, tangents
from roomgeom.walls.propose.direct import EARLY_COST, LATE_COST, Location
from roomgeom.walls.score.posterior import Posterior

STEP = 0.06  # m between the latencies, and between the heights, that are tried
NEAREST, FARTHEST = 0.25, 14.0  # m from the microphones
TYPICAL_DISTANCES = np.array([5.0, 5.0, 1.0])  # m along each axis
IN_A_HALL = 1.5  # nats against a place far beyond those, from where its cost hardly rises
HIGHEST = 2.2  # m above or below the array, where the direct sound does not say
MODES, SAME_MODE = 4, 0.25  # local fits that are followed, and the share of their distance apart
IMPLAUSIBLE = 8.0  # nats behind the best place
MOST_PLACES = 1500
CONE_STEPS, CONE_SIGMAS = 7, 2.5  # of the bearings tried, each way from that of the direct sound
TAPED_STEP, TAPED_STEPS = 0.05, 3  # m between the places round a taped source; how many each way


@dataclass(frozen=True, eq=False)
class Places:
    """Where one source may be.

    Attributes
    ----------
    points : (n, 3) array
    departures : (n,) array
    latencies : (n,) array of int
        The same as a count of STEP, on a clock that all sources share.
    delays : (n, microphones) array
    costs : (n,) array
        Minus the log likelihood of the direct sound, from that of the best place.
    """

    points: Floats
    departures: Floats
    latencies: Integers
    delays: Floats
    costs: Floats

    @property
    def zeros(self) -> Floats:
        """(n, microphones), as in `Model`."""
        return self.departures[:, None] + self.delays

    def __getitem__(self, rows: np.ndarray) -> "Places":
        return Places(*(values[rows] for values in vars(self).values()))


def possible_places(posterior: Posterior, fits: list[list[Location]], sigma: float) -> list[Places]:
    """The places of each source, from its local `fits`, if direct sounds are good to `sigma`."""
    valleys = [_valley(posterior, source, own, sigma) for source, own in enumerate(fits)]
    shared = shared_latencies(valleys)
    places = []
    for source, valley in enumerate(valleys):
        kept = (valley.costs < IMPLAUSIBLE) | (_is_best(valley) & np.isin(valley.latencies, shared))
        spread = _with_heights(posterior, source, valley[kept], sigma)
        needed = _is_best(spread) & np.isin(spread.latencies, shared)
        ranked = np.argsort(np.where(needed, -1, spread.costs), kind="stable")[:MOST_PLACES]
        places.append(spread[ranked[needed[ranked] | (spread.costs[ranked] < IMPLAUSIBLE)]])
    return places


def taped_places(posterior: Posterior, stated: Floats) -> list[Places]:
    """A small grid round each stated source, for channels whose direct sound says nothing of it."""
    cells = np.indices([2 * TAPED_STEPS + 1] * 3).reshape(3, -1).T - TAPED_STEPS
    squares = np.sum(cells**2, axis=1)
    kept = np.argsort(squares, kind="stable")[: np.sum(squares <= TAPED_STEPS**2)]
    costs = 0.5 * squares[kept] * (TAPED_STEP / posterior.prior.source_sigma) ** 2
    places = []
    for source, point in enumerate(stated):
        points = point + TAPED_STEP * cells[kept]
        departure = -posterior.peaks.speed * posterior.peaks.epochs[source]
        distances = np.linalg.norm(points[:, None] - posterior.prior.microphones, axis=-1)
        delays = np.nan_to_num(posterior.peaks.direct[source] - departure - distances)
        departures, latencies = np.full(len(kept), departure), np.zeros(len(kept), np.int64)
        places.append(Places(points, departures, latencies, delays, costs))
    return places


def cone_places(posterior: Posterior, source: int, *, upright: bool = False) -> Places:
    """Every distance, along the directions near that of the direct sound at one microphone.

    With `upright`, only the elevation varies. Floor and ceiling depend on nothing else.
    """
    peaks = posterior.peaks
    ahead, concentration = (
        a[peaks.starts[source]] for a in (peaks.directions, peaks.concentrations)
    )
    cells = np.indices([2 * CONE_STEPS + 1] * 2).reshape(2, -1).T - CONE_STEPS
    cells = cells[(np.hypot(*cells.T) < CONE_STEPS + 0.5) & ((cells[:, 0] == 0) | (not upright))]
    angles = cells * CONE_SIGMAS / CONE_STEPS / np.sqrt(concentration)
    across = unit(np.cross([0, 0, 1], ahead)) if abs(ahead[2]) < 0.99 else tangents(ahead)[0]
    directions = unit(ahead + angles @ [across, np.cross(ahead, across)])
    latencies, departures = _latencies(posterior, source)
    points = (np.maximum(-departures, NEAREST)[:, None, None] * directions).reshape(-1, 3)
    costs = np.tile(0.5 * concentration * np.sum(angles**2, axis=1), len(latencies))
    latencies, departures = latencies.repeat(len(cells)), departures.repeat(len(cells))
    costs += _prior_costs(posterior, source, points, latencies)
    places = Places(points, departures, latencies, np.zeros((len(costs), 1)), costs - costs.min())
    return places[np.argsort(costs, kind="stable")]


def shared_latencies(places: list[Places]) -> Integers:
    """The latencies that suit the direct sounds of all sources at once. There may be none."""
    latencies = np.unique(places[0].latencies)
    costs = np.zeros(len(latencies))
    for own in places:
        matching = np.where(own.latencies == latencies[:, None], own.costs, np.inf)
        costs += np.minimum(
            matching.min(axis=1), np.where(np.isfinite(matching).any(axis=1), IMPLAUSIBLE, np.inf)
        )
    return latencies[costs < min(costs.min() + IMPLAUSIBLE, IMPLAUSIBLE * (1 + len(places) / 3))]


def _is_best(places: Places) -> np.ndarray:
    """Which places are the best of their latency."""
    order = np.lexsort((places.costs, places.latencies))
    best = np.zeros(len(order), bool)
    best[order[np.unique(places.latencies[order], return_index=True)[1]]] = True
    return best


def _latencies(posterior: Posterior, source: int) -> tuple[Integers, Floats]:
    """Those that are tried, as counts of STEP and as this source's departures."""
    if posterior.prior.departures is not None:
        return np.arange(-1, 2), posterior.prior.departures[source] + STEP * np.arange(-1, 2)
    epoch = posterior.peaks.speed * posterior.peaks.epochs[source]
    latencies = np.arange(round((epoch - FARTHEST) / STEP), round((epoch - NEAREST) / STEP))
    return latencies, STEP * latencies - epoch


def _prior_costs(posterior: Posterior, source: int, points: Floats, latencies: Integers) -> Floats:
    """Minus the log prior of some places."""
    if posterior.prior.sources is None:
        costs = 0.5 * np.sum((points / TYPICAL_DISTANCES) ** 2, axis=1)
        costs = np.minimum(costs, IN_A_HALL + np.log1p(costs))
    else:
        misses = np.sum((points - posterior.prior.sources[source]) ** 2, axis=1)
        costs = 3 * np.log1p(misses / posterior.prior.source_sigma**2 / 6)
    if posterior.prior.departures is not None:
        costs += 0.5 * (STEP * latencies / posterior.prior.departure_sigma) ** 2
    return np.asarray(costs)


def _valley(posterior: Posterior, source: int, fits: list[Location], sigma: float) -> Places:
    """Follow each distinct local fit, and its mirror image in the array, through the latencies."""
    modes: list[Location] = []
    for fit in fits:
        apart = [np.linalg.norm(unit(fit.point) - unit(mode.point)) > SAME_MODE for mode in modes]
        if all(apart) and len(modes) < MODES and fit.cost < fits[0].cost + IMPLAUSIBLE:
            modes.append(fit)
    thinnest = np.linalg.svd(posterior.prior.microphones, full_matrices=False)[2][2]
    origins = np.array([*(mode.point for mode in modes), mirror(modes[0].point, thinnest, 0.0)])
    found = np.array([mode.departure for mode in (*modes, modes[0])])

    latencies, departures = _latencies(posterior, source)
    distances = np.linalg.norm(origins, axis=1) + found - departures[:, None]
    points = (np.maximum(distances, NEAREST)[..., None] * unit(origins)).reshape(-1, 3)
    latencies, departures = latencies.repeat(len(origins)), departures.repeat(len(origins))
    return _fitted(posterior, source, points, departures, latencies, sigma, axes=3)


def _with_heights(posterior: Posterior, source: int, valley: Places, sigma: float) -> Places:
    """Add places above and below each one, where its height is loose."""
    spokes = unit(
        valley.points[:, None] - posterior.prior.microphones[posterior.peaks.heard[source]]
    )
    information = spokes.mT @ spokes / sigma**2 + np.eye(3) / HIGHEST**2
    if posterior.prior.sources is not None:
        information += np.eye(3) / posterior.prior.source_sigma**2
    looseness = np.sqrt(np.linalg.inv(information)[:, 2, 2])
    heights = STEP * np.arange(-round(HIGHEST / STEP), round(HIGHEST / STEP) + 1)
    # The slope flattens towards a flat array's plane, so the place may be further off than this.
    near = np.abs(heights - valley.points[:, 2:]) < 4 * looseness[:, None]
    rows, columns = np.nonzero(near & (looseness > STEP / 2)[:, None])
    if not len(rows):
        return valley
    points = np.c_[valley.points[rows, :2], heights[columns]]
    departures, latencies = valley.departures[rows], valley.latencies[rows]
    cells = _first_in_cell(points, latencies)
    return _fitted(
        posterior, source, points[cells], departures[cells], latencies[cells], sigma, axes=2,
        alongside=valley,
    )  # fmt: skip


def _fitted(
    posterior: Posterior, source: int, points: Floats, departures: Floats, latencies: Integers,
    sigma: float, *, axes: int, alongside: Places | None = None,
) -> Places:  # fmt: skip
    """Fit the first `axes` coordinates of points to the direct sound. Keep distinct ones."""
    heard = posterior.peaks.heard[source]
    microphones, ranges = posterior.prior.microphones[heard], posterior.peaks.direct[source, heard]
    stated = None if posterior.prior.sources is None else posterior.prior.sources[source]
    pull = 0.0 if stated is None else (sigma / posterior.prior.source_sigma) ** 2

    def misfits(points: Floats, departures: Floats) -> tuple[Floats, Floats, Floats]:
        spokes = points[:, None] - microphones
        lengths = np.sqrt(np.einsum("nmx,nmx->nm", spokes, spokes)) + 1e-9
        return ranges - departures[:, None] - lengths, spokes / lengths[..., None], lengths

    for widening in (8, 4, 2, 1, 1)[-(2 * axes - 1) :]:
        errors, slopes, lengths = misfits(points, departures)
        errors_about_median = errors - np.median(errors, axis=1, keepdims=True)
        weights = 1 / (1 + (errors_about_median / (2 * widening * sigma)) ** 2) ** 2
        weighted = (slopes[..., :axes] * weights[..., None]).mT
        # Near a flat array's plane the slopes out of it vanish, and only curvature limits the step.
        damping = pull + np.sum(weights * (np.abs(errors) + sigma / 10) / lengths, axis=1) / 4
        hessian = weighted @ slopes[..., :axes] + damping[:, None, None] * np.eye(axes)
        gradient = weighted @ errors[..., None]
        if stated is not None:
            gradient += pull * (stated - points)[:, :axes, None]
        points = points.copy()
        points[:, :axes] += np.clip(np.linalg.solve(hessian, gradient)[..., 0], -0.5, 0.5)

    if alongside is not None:
        points = np.vstack([alongside.points, points])
        departures = np.r_[alongside.departures, departures]
        latencies = np.r_[alongside.latencies, latencies]
    errors = misfits(points, departures)[0]
    most = np.where(errors > 0, LATE_COST, EARLY_COST)
    costs = np.minimum(2 * np.log1p((errors / sigma) ** 2 / 3), most).sum(axis=1)
    costs += _prior_costs(posterior, source, points, latencies)
    # Half of a small error is taken for the channel's delay, and half for the microphone's place.
    delays = np.zeros((len(points), len(heard)))
    delays[:, heard] = np.where(np.abs(errors) < 4 * sigma, errors / 2, 0.0)
    order = np.argsort(costs, kind="stable")
    places = Places(points, departures, latencies, delays, costs - costs.min())[order]
    return places[_first_in_cell(places.points, places.latencies)]


def _first_in_cell(points: Floats, latencies: Integers) -> Integers:
    cells = np.c_[np.round(points / [4 * STEP, 4 * STEP, STEP]).astype(np.int64), latencies]
    return np.sort(np.unique(cells @ 1024 ** np.arange(4), return_index=True)[1])
