"""Move a source that does not hear the room that the other sources have found."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.paths import trace_paths
from roomgeom.geometry.planes import mirror, unit
from roomgeom.walls.fit import Fit, settle
from roomgeom.walls.flat import TIE_NATS, flat_normal
from roomgeom.walls.matching import match_paths
from roomgeom.walls.moves import MOUNTED, is_allowed
from roomgeom.walls.proposals import tolerance

LOST_SHARE = 0.3  # of the best source's evidence
SLIDES = np.arange(-3.0, 3.0, 0.03)  # m along the line from the array, for an unknown latency
SLIDE_SLACK = 0.015  # m: half of that step


def relocated(fit: Fit) -> Fit:
    """Try each lost source in the other places that explain its direct sound as well."""
    match, count = fit.match, len(fit.model.sources)
    echoes = match.paths.orders[match.leads] > 0
    evidence = np.bincount(match.paths.sources[match.leads], match.evidence * echoes, count)
    lost = evidence < LOST_SHARE * evidence.max()
    for source in (s for s in range(count) if lost[s] or _is_on_wrong_side(fit, s)):
        places = [p for p in _places(fit, source) if fit.model.layout.depth(p[0][None]) < MOUNTED]
        if not places:
            continue
        point, departure = max(places, key=lambda place: _evidence_at(fit, source, *place))
        sources, departures = fit.model.sources.copy(), fit.model.departures.copy()
        stated = fit.problem.stated.departures.copy()
        stated[source] += departure - departures[source]
        sources[source], departures[source] = point, departure
        problem = replace(fit.problem, stated=replace(fit.problem.stated, departures=stated))
        model = replace(fit.model, sources=sources, departures=departures)
        trial = settle(problem, model, fit.noise, slack=SLIDE_SLACK)
        if trial.score > fit.score and is_allowed(trial.model, problem.shape):
            fit = trial
    return fit


def _is_on_wrong_side(fit: Fit, source: int) -> bool:
    """Mirrored in a flat array, a source still hears the upright walls, and so is never lost."""
    if (normal := flat_normal(fit.problem.stated.microphones)) is None:
        return False
    point, departure = fit.model.sources[source], fit.model.departures[source]
    here, there = (
        _evidence_at(fit, source, side, departure) for side in (point, mirror(point, normal, 0.0))
    )
    return there > here + TIE_NATS


def _places(fit: Fit, source: int) -> Iterator[tuple[Floats, float]]:
    """Positions and departures: mirrored in a wall or a flat array, or slid along its ray."""
    layout, point = fit.model.layout, fit.model.sources[source]
    departure, sides = fit.model.departures[source], [point]
    for mirrored in mirror(point, layout.normals, layout.offsets):
        yield mirrored, departure
    if (normal := flat_normal(fit.problem.stated.microphones)) is not None:
        sides.append(mirror(point, normal, 0.0))
    for side in sides:
        for slide in [0.0] if fit.problem.latency_is_stated else SLIDES:
            if slide > -np.linalg.norm(side):
                yield side + slide * unit(side), departure - slide * fit.model.slowness


def _evidence_at(fit: Fit, source: int, point: Floats, departure: float) -> float:
    model = replace(fit.model, departures=np.full(len(fit.model.sources), departure))
    paths = trace_paths(model.layout, point[None], model.microphones, 1)
    paths = replace(paths, sources=paths.sources + source)
    variance = SLIDE_SLACK**2 + tolerance(fit) ** 2
    return match_paths(fit.problem.peaks, model, fit.noise, paths, variance).total
