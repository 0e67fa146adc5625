"""From arrivals to the walls that they establish."""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.inference.chance import Verdict, measure_luck, weigh_walls
from roomgeom.inference.fit import Fit, refresh, settle, wall_sigmas
from roomgeom.inference.flat import Twins, choose_twins
from roomgeom.inference.peaks import Peaks
from roomgeom.inference.proposals import gather
from roomgeom.inference.reflectors import find_reflectors
from roomgeom.inference.search import search_walls
from roomgeom.inference.start import free_latency, starts
from roomgeom.inference.survey import Survey
from roomgeom.progress import Progress, quiet

CONFIRMED = 120.0  # nats from echoes of higher order: no other latency will do better
# A wall less certain than this is not asserted, however loud it is.
VAGUEST_DISTANCE, VAGUEST_ANGLE = 0.1, np.radians(3.0)


@dataclass(frozen=True, eq=False)
class Solution:
    """The fit of the asserted walls, their verdict, and what is in doubt about them."""

    fit: Fit
    verdict: Verdict
    luck: float
    twins: Twins | None
    reflectors: list[Fit]


def solve(survey: Survey, peaks: Peaks, progress: Progress = quiet) -> Solution:
    """Search from each start, and keep the walls of the best result that beat chance."""
    progress("sorting echoes", 0, 1)
    found = []
    for start, images in starts(survey, peaks):
        found.append(search_walls(start, gather(start, images), progress))
        if _corroboration(found[-1][0]) > CONFIRMED:
            break
    fit, pool = max(found, key=lambda result: result[0].score)
    fit = refresh(fit, times=2)
    if survey.latency is None:
        fit = free_latency(fit)
    progress("testing against chance", 0, 1)
    luck = measure_luck(fit)
    fit, doubtful = _without_doubtful(fit, luck)
    fit, twins = choose_twins(fit, side_known=survey.sources is not None)
    reflectors = find_reflectors(fit, pool, doubtful, luck)
    return Solution(fit, weigh_walls(fit, luck), luck, twins, reflectors)


def _corroboration(fit: Fit) -> float:
    return float(fit.match.evidence[fit.match.paths.orders[fit.match.leads] > 1].sum())


def _without_doubtful(fit: Fit, luck: float) -> tuple[Fit, Floats]:
    """Drop the weakest wall until all clear their bar. Each one dropped weakens the others.

    Also returns the (n, 4) planes that were dropped.
    """
    dropped = []
    while len(layout := fit.model.layout):
        verdict, (distances, angles) = weigh_walls(fit, luck), wall_sigmas(fit)
        margins = verdict.evidence - verdict.bars
        margins[(distances > VAGUEST_DISTANCE) | (angles > VAGUEST_ANGLE)] = -np.inf
        if margins.min() > 0:
            break
        weakest = int(margins.argmin())
        dropped.append(np.r_[layout.normals[weakest], layout.offsets[weakest]])
        model = replace(fit.model, layout=layout.without(weakest))
        fit = settle(fit.problem, model, fit.noise, rounds=2)
    return fit, np.reshape(dropped, (-1, 4))
