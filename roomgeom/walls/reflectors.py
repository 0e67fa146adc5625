"""Planes that are heard but not asserted: furniture, and walls too faint to be sure of."""

from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.layout import Layout
from roomgeom.walls import structure
from roomgeom.walls.chance import bars
from roomgeom.walls.fit import FINEST_SIGMA, Fit, settle
from roomgeom.walls.proposals import Pool, propose, tolerance

CANDIDATES, MOST_REFLECTORS = 6, 4
CLEARANCE = 0.1  # m: a bounce nearer to a wall than this is that wall's own echo, ringing
FEWEST_ECHOES = 4  # three fix a plane, so fewer than four prove nothing


def find_reflectors(fit: Fit, pool: Pool, doubtful: Floats, luck: float) -> list[Fit]:
    """A fit of one plane for each reflector, strongest first.

    The (n, 4) `doubtful` planes were walls until they failed their test, and need only beat
    chance. Other planes must beat stray images too.
    """
    found: list[Fit] = []
    explained = fit.explained.copy()
    for index, plane in enumerate(np.vstack([doubtful, propose(fit, pool, CANDIDATES)])):
        alone = _fit_alone(fit, plane, explained)
        match, layout = alone.match, alone.model.layout
        heard = match.confident & (match.paths.orders == 1)
        if heard.sum() < FEWEST_ECHOES:
            continue
        bar = structure.prices(layout, fit.problem.shape)[0] + luck
        if index >= len(doubtful):
            bar = bars(alone.model, np.zeros(1), fit.problem.shape)[0] + luck
        inside = np.median(fit.model.layout.depth(match.paths.points[heard, 1])) < -CLEARANCE
        if inside and reflector_evidence(alone) > bar:
            found.append(alone)
            explained[match.peaks[heard]] = True
    return sorted(found, key=reflector_evidence, reverse=True)[:MOST_REFLECTORS]


def reflector_evidence(alone: Fit) -> float:
    """The evidence of a lone plane's echoes."""
    match = alone.match
    return float(match.evidence[match.paths.orders[match.leads] == 1].sum())


def _fit_alone(fit: Fit, plane: Floats, explained: np.ndarray) -> Fit:
    """Fit one plane to the unexplained peaks, with everything else held still."""
    peaks = fit.problem.peaks
    problem = replace(
        fit.problem,
        peaks=replace(peaks, weights=np.where(explained, 0.0, peaks.weights)),
        stated=replace(fit.model, layout=Layout()),
        source_sigma=FINEST_SIGMA,
        slowness_sigma=FINEST_SIGMA,
        common_departure_sigma=FINEST_SIGMA,
        own_departure_sigma=FINEST_SIGMA,
    )
    model = replace(fit.model, layout=Layout().with_wall(plane))
    noise = replace(fit.noise, position=FINEST_SIGMA, delay=FINEST_SIGMA)
    return settle(problem, model, noise, new_walls=1, slack=tolerance(fit), rounds=2)
