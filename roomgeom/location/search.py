"""From a channel's peaks to the places that explain them, each with its probability."""

from collections.abc import Sequence
from itertools import combinations, cycle

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.geometry.paths import trace_paths
from roomgeom.geometry.planes import mirror
from roomgeom.geometry.solids import FLAT_ANGLE
from roomgeom.location.grid import Grid
from roomgeom.location.observation import Observation
from roomgeom.location.refine import (
    SLACKS,
    TIMINGS,
    Candidate,
    ErrorScale,
    best_scale,
    fit_point,
    refine,
)
from roomgeom.location.result import Place
from roomgeom.location.scan import DISTINCT, Trial, scan
from roomgeom.location.site import Site

HOPELESS = 20.0  # nats behind the best: no finer fit makes that up
NUDGES = 0.015 * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])  # m
TIE = 3.0  # nats: the fits of mirror twins differ by less
TWIN_ORDER = 2  # first echoes alone may agree with the walls' roles swapped
MOST_TWINS = 48  # as many as the centre of a cube has
SAME_FIT = 0.005  # m: two fits this close have matched the same echoes
NEARBY = 0.1  # m: fits this close make one place with a wider error, and not two
# Scores are divided by this before they become probabilities. Echoes share their errors, so
# the likelihood, which takes them for independent, overstates every difference.
TEMPERING = 2.0
LEAST_ODDS = 0.02  # against the best place, for another to be listed
NORMAL_95 = 1.645  # standard deviations that a normal variable stays below 95 times in 100


def find_candidates(
    site: Site, grid: Grid, observation: Observation, *, trials: int, rescaled: int
) -> list[Candidate]:
    """Fit the scan's best `trials`, and the best `rescaled` of those again. Best first."""
    scanned = scan(site, grid, observation, trials)
    scanned = [trial for trial in scanned if trial.score > scanned[0].score - HOPELESS]
    rough = _distinct([refine(site, observation, trial) for trial in scanned])
    fine = _distinct([best_scale(site, observation, candidate) for candidate in rough[:rescaled]])
    # A fit may have matched the wrong peaks. Starts close by would then fit better.
    best, nudged = fine[0], []
    for nudge, slowness in zip(NUDGES, cycle([1.0, best.model.slowness])):
        point = best.point + nudge
        further = np.linalg.norm(point - site.anchor) - np.linalg.norm(best.point - site.anchor)
        departure = (best.model.departures[0] / best.model.slowness - further) * slowness
        nudged.append(refine(site, observation, Trial(point, slowness, departure, 0.0)))
    return _distinct([*fine, best_scale(site, observation, max(nudged, key=lambda one: one.score))])


def with_twins(
    site: Site, observation: Observation, candidates: list[Candidate]
) -> list[Candidate]:
    """Add the best candidate's mirror twins, which may be too many or too close for the scan.

    The mirrors run through the anchor, and swap two walls that are equally far from it.
    """
    normals = site.layout.normals
    clearances = site.layout.offsets - normals @ site.anchor
    mirrors = [
        unit(normals[wall] - normals[other])
        for wall, other in combinations(range(len(normals)), 2)
        if abs(clearances[wall] - clearances[other]) < DISTINCT
        and normals[wall] @ normals[other] < np.cos(FLAT_ANGLE)
    ]
    best = candidates[0]
    slowness, departure = best.model.slowness, float(best.model.departures[0])
    points, twins = [best.point], []
    for point in points:  # grows, by the mirror images of each twin that fits as well
        twin = best_scale(
            site, observation, refine(site, observation, Trial(point, slowness, departure, 0.0))
        )
        twins.append(twin)
        if twin.score < best.score - TIE and point is not best.point:
            continue
        for normal in mirrors:
            image = mirror(point, normal, normal @ site.anchor)
            is_new = np.linalg.norm(np.array(points) - image, axis=1).min() > SAME_FIT
            if is_new and len(points) < MOST_TWINS and site.layout.depth(image[None])[0] < 0:
                points.append(image)
    return _distinct(candidates + twins)


def weigh_places(
    site: Site, observation: Observation, candidates: Sequence[Candidate]
) -> list[Place]:
    """Gather candidates, given best first, into the places worth listing. Likeliest first."""
    groups: list[list[Candidate]] = []
    for candidate in candidates:
        for group in groups:
            if np.linalg.norm(candidate.point - group[0].point) < NEARBY:
                group.append(candidate)
                break
        else:
            groups.append([candidate])
    weights, places = _shared_by_twins(site, [group[0] for group in groups]), []
    for group, weight in zip(groups, weights, strict=True):
        if weight < LEAST_ODDS * weights[0]:
            continue
        covariance = _covariance(site, observation, group)
        sigma, position = float(np.sqrt(np.trace(covariance))), group[0].point + site.origin
        places.append(Place(position, covariance, sigma, radius(covariance), float(weight)))
    return sorted(places, key=lambda place: -place.probability)


def radius(covariance: Floats) -> float:
    """The length that a normal error stays within 95 times in 100.

    Its square is taken for a scaled chi-square of the same mean and variance, whose cube root
    is nearly normal (Wilson and Hilferty).

    >>> round(radius(np.eye(3)), 1), round(radius(np.diag([1.0, 0, 0])), 1)
    (2.8, 1.9)
    """
    mean = np.trace(covariance)
    variance = 2 * np.sum(covariance**2) / (9 * mean**2)
    return float(np.sqrt(mean * (1 - variance + NORMAL_95 * np.sqrt(variance)) ** 3))


def _distinct(candidates: list[Candidate]) -> list[Candidate]:
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda candidate: -candidate.score):
        if kept and candidate.score < kept[0].score - HOPELESS:
            break
        if all(np.linalg.norm(candidate.point - other.point) > SAME_FIT for other in kept):
            kept.append(candidate)
    return kept


def _covariance(site: Site, observation: Observation, group: Sequence[Candidate]) -> Floats:
    """The error of a group's first candidate: its own, and the scatter of the others about it.

    Blurred echoes cannot show that the geometry is exact. Its own error is therefore averaged
    over the error scales whose slack is no finer than their timing.
    """
    lead = group[0]
    fits = [
        fit_point(site, observation, lead, ErrorScale(timing, slack))
        for timing in range(lead.scale.timing, min(lead.scale.timing + 2, len(TIMINGS)))
        for slack in range(min(timing, len(SLACKS) - 1), len(SLACKS))
    ]
    own = np.average([fit.point_covariance for fit in fits], axis=0, weights=_weights(fits))
    own += _scatter(lead.point, fits, _weights(fits))
    return np.asarray(own + _scatter(lead.point, group, _shared_by_twins(site, group)))


def _weights(candidates: Sequence[Candidate]) -> Floats:
    scores = np.array([candidate.score for candidate in candidates])
    weights = np.exp((scores - scores.max()) / TEMPERING)
    return np.asarray(weights / weights.sum())


def _shared_by_twins(site: Site, leads: Sequence[Candidate]) -> Floats:
    """Equal weights for places with the same echoes, whose scores differ only by chance."""
    echoes = [
        np.sort(trace_paths(site.layout, site.anchor[None], lead.point[None], TWIN_ORDER).lengths)
        for lead in leads
    ]
    weights = _weights(leads)
    for better, other in combinations(range(len(leads)), 2):
        if len(echoes[better]) == len(echoes[other]) and np.allclose(
            echoes[better], echoes[other], rtol=0, atol=SAME_FIT
        ):
            weights[other] = max(weights[other], weights[better])
    return weights / weights.sum()


def _scatter(centre: Floats, candidates: Sequence[Candidate], weights: Floats) -> Floats:
    """The second moment of the candidates' points about `centre`."""
    offsets = np.array([candidate.point - centre for candidate in candidates])
    return offsets.T * weights @ offsets
