"""Test an estimated latency by sliding the whole room along with it.

To a small array, a source and its images may all be nearer or further by one length. Every first
echo then still fits, so only echoes of higher order and the room's squareness can object.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.planes import bisector, mirror
from roomgeom.walls.fit import Fit, settle
from roomgeom.walls.latency import NEAREST_SOURCE, slid
from roomgeom.walls.model import Model
from roomgeom.walls.moves import is_allowed
from roomgeom.walls.proposals import tolerance

SHIFTS = np.r_[-np.geomspace(0.15, 3, 14), np.geomspace(0.15, 3, 14)]  # m
CAME_BACK = 0.1  # m: a slid fit that settles this near is no rival
# A latency must lead by this many nats, and by this share of its score: a slid room has not had a
# search of its own, which would gain about as much.
CLEAR_LEAD, CLEAR_SHARE = 25.0, 0.3


def slid_fits(fit: Fit) -> list[Fit]:
    """The same walls, fitted at other latencies."""
    nearest = np.linalg.norm(fit.model.sources, axis=1).min()
    fits = []
    for shift in SHIFTS[nearest + SHIFTS > NEAREST_SOURCE]:
        model, stated = _slid_model(fit.model, shift), fit.problem.stated
        stated = replace(stated, sources=model.sources, departures=model.departures)
        problem = replace(fit.problem, stated=stated)
        fits.append(settle(problem, model, fit.noise, slack=2 * tolerance(fit)))
    return [one for one in fits if is_allowed(one.model, fit.problem.shape)]


def rival_shift(fit: Fit, rivals: Sequence[Fit]) -> float:
    """The most metres by which the sources could be further away (or nearer), or else zero."""
    shifts = [
        float(np.mean(fit.model.departures - rival.model.departures))
        for rival in rivals
        if rival.score > fit.score - max(CLEAR_LEAD, CLEAR_SHARE * fit.score)
    ]
    return max((shift for shift in shifts if abs(shift) > CAME_BACK), key=abs, default=0.0)


def wall_doubts(model: Model, shift: float) -> Floats:
    """For each wall, how far a rival latency would move it."""
    return np.abs(_slid_model(model, shift).layout.offsets - model.layout.offsets)


def _slid_model(model: Model, shift: float) -> Model:
    layout, source = model.layout, model.sources[0]
    images = mirror(source, layout.normals, layout.offsets)
    normals, offsets = bisector(slid(source, shift), slid(images, shift))
    # A source that lies behind a wall's plane, round a corner, would turn that wall over.
    sides = np.sign(np.sum(normals * layout.normals, axis=1))
    return replace(
        model,
        layout=Layout(sides[:, None] * normals, sides * offsets, layout.solids),
        sources=slid(model.sources, shift),
        departures=model.departures - model.slowness * shift,
    )
