"""From arrivals to the walls that they establish."""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.echoes.peaks import OWN_RINGING, Peaks
from roomgeom.progress import Progress, quiet
from roomgeom.walls.chance import Verdict, measure_luck, weigh_walls
from roomgeom.walls.fit import Fit, refresh, settle, wall_sigmas
from roomgeom.walls.flat import Twins, choose_twins, on_one_side, twins_of
from roomgeom.walls.proposals import Pool, gather
from roomgeom.walls.reflectors import find_reflectors
from roomgeom.walls.revision import revised
from roomgeom.walls.search import search_walls, with_corners
from roomgeom.walls.shadows import are_stand_ins, find_shadows, with_shadows_drawn_in
from roomgeom.walls.sliding import rival_shift, slid_fits, wall_doubts
from roomgeom.walls.start import free_latency, starts
from roomgeom.walls.survey import Survey

# Nats from echoes of higher order, with which no distant latency will do better, and no near one.
CONFIRMED, SETTLED = 120.0, 300.0
MOST_SEARCHES = 6  # each from another latency
# A wall less certain than this is not asserted, however loud it is.
VAGUEST_DISTANCE, VAGUEST_ANGLE = 0.1, np.radians(3.0)


@dataclass(frozen=True, eq=False)
class Solution:
    """The fit of the asserted walls, their verdict, and what is in doubt about them."""

    fit: Fit
    verdict: Verdict
    inferred: Booleans  # faces of corners that must be there, but were not heard
    luck: float
    twins: Twins | None
    shift: float  # m by which another latency that fits as well would move the sources away
    reflectors: list[Fit]


def solve(survey: Survey, peaks: Peaks, progress: Progress = quiet) -> Solution:
    """Search from each start, and keep the walls of the best result that beat chance."""
    progress("sorting echoes", 0, 1)
    fit, pool, shift = _search(survey, peaks, progress)
    fit = on_one_side(fit) if survey.sources is None else fit
    chosen, tied = choose_twins(fit, side_known=survey.sources is not None)
    if chosen is not fit:  # the other walls were fitted to the wrong floor
        fit = revised(refresh(chosen))
        fit, pool = search_walls(fit, gather(fit), progress)
    fit = with_shadows_drawn_in(refresh(fit, times=2))
    if survey.latency is None:
        fit = free_latency(fit)
    progress("testing against chance", 0, 1)
    luck = measure_luck(fit)
    fit, doubtful = _without_doubtful(fit, luck, shift)
    # A false wall across a corner holds the echoes that the corner's true faces need.
    if len(doubtful) and (cornered := with_corners(fit, pool)) is not fit:
        fit, _ = _without_doubtful(cornered, luck, shift)
    twins = twins_of(fit) if tied else None
    reflectors = find_reflectors(fit, pool, doubtful, luck)
    verdict = weigh_walls(fit, luck)
    return Solution(
        fit, verdict, _margins(fit, verdict, shift) <= 0, luck, twins, shift, reflectors
    )


def _search(survey: Survey, peaks: Peaks, progress: Progress) -> tuple[Fit, Pool, float]:
    """The best room of all latencies, its spare proposals, and the shift to a rival latency."""
    found = []
    for start, images in starts(survey, peaks):
        found.append(search_walls(start, gather(start, images), progress))
        if _corroboration(found[-1][0]) > CONFIRMED:
            break
    while True:
        fit, pool = max(found, key=lambda result: result[0].score)
        if survey.latency is not None or _corroboration(fit) > SETTLED:
            return fit, pool, 0.0
        rivals = slid_fits(fit)
        best = max([fit, *rivals], key=lambda one: one.score)
        if not rival_shift(fit, [best]) or len(found) == MOST_SEARCHES:
            return fit, pool, rival_shift(fit, [*rivals, *(other for other, _ in found)])
        found.append(search_walls(best, gather(best), progress))


def _corroboration(fit: Fit) -> float:
    return float(fit.match.evidence[fit.match.paths.orders[fit.match.leads] > 1].sum())


def _without_doubtful(fit: Fit, luck: float, shift: float) -> tuple[Fit, Floats]:
    """Drop the weakest wall until all clear their bar. Each one dropped weakens the others.

    A face that ends an asserted wall at a corner stays, as inferred. Also returns the (n, 4)
    planes that were dropped.
    """
    dropped = []
    while len(layout := fit.model.layout):
        margins = _margins(fit, weigh_walls(fit, luck), shift)
        asserted = np.isin(layout.solids, layout.solids[margins > 0])
        if asserted.all():
            break
        weakest = int(np.where(asserted, np.inf, margins).argmin())
        solid = np.flatnonzero(layout.solids == layout.solids[weakest])
        dropped += list(layout.planes[solid])
        model = replace(fit.model, layout=layout.without(solid))
        fit = settle(fit.problem, model, fit.noise, rounds=2)
    return fit, np.reshape(dropped, (-1, 4))


def _margins(fit: Fit, verdict: Verdict, shift: float) -> Floats:
    distances, angles = wall_sigmas(fit)
    distances = np.hypot(distances, wall_doubts(fit.model, shift))
    vague = (distances > VAGUEST_DISTANCE) | (angles > VAGUEST_ANGLE)
    layout = fit.model.layout
    ringing = (layout.offsets - fit.model.sources @ layout.normals.T).max(axis=0) < OWN_RINGING / 2
    unreal = ringing | np.isfinite(find_shadows(fit)) | are_stand_ins(fit)
    return np.where(vague | unreal, -1.0, verdict.evidence - verdict.bars)
