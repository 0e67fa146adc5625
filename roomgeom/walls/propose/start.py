"""Where the search starts: what the direct sound says of the sources, and of the errors."""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.peaks import Peaks
from roomgeom.sorting.multilateration import array_radius
from roomgeom.walls.model import Noise
from roomgeom.walls.problem import STATED_SPEED_SIGMA, UNKNOWN_SPEED_SIGMA, Problem
from roomgeom.walls.propose.direct import TYPICAL_RANGE, Location, local_fits
from roomgeom.walls.propose.sources import Places, cone_places, possible_places, taped_places
from roomgeom.walls.survey import WRONG, Survey, departures_of

# What positions are usually off by: so many metres, and this share of the array's radius.
USUAL_ERROR, USUAL_ERROR_SHARE = 0.0015, 0.01
USUAL_COMMON_ERROR = 0.012  # m
# Where no direct sound shows the errors: those of one microphone that is set down by a tape. The
# delay cannot be learnt later either, so it is the RMS of measured rooms that have a shared clock.
CARRIED_NOISE = Noise(own=0.015, common=USUAL_COMMON_ERROR, position=0.01, delay=0.018)
# One microphone that hears directions is the origin and the clock, and so has neither error.
DIRECTED_NOISE = Noise(own=0.008, common=USUAL_COMMON_ERROR, position=2e-4, delay=2e-4)


@dataclass(frozen=True, eq=False)
class Start:
    """The problem, each source's possible places, and a first guess at the noise."""

    problem: Problem
    places: list[Places]
    noise: Noise


def pose(survey: Survey, peaks: Peaks) -> Start:
    """Set a measurement up for the search, with the array's centre as origin."""
    centre, departures = survey.microphones.mean(axis=0), departures_of(survey, peaks)
    microphones = survey.microphones - centre
    stated = None if survey.sources is None else survey.sources - centre
    sigma = UNKNOWN_SPEED_SIGMA if survey.speed_of_sound is None else STATED_SPEED_SIGMA
    floor = None if survey.taped.floor is None else survey.taped.floor - float(centre[2])

    def problem_with(rough: Floats) -> Problem:
        rough = rough if stated is None else stated
        return Problem(
            peaks, microphones, stated, departures, sigma, survey.shape, rough,
            survey.separate_timing, replace(survey.taped, floor=floor),
        )  # fmt: skip

    if peaks.has_directions:
        problem = problem_with(TYPICAL_RANGE * peaks.directions[peaks.starts[:-1]])
        places = [cone_places(problem, source) for source in range(len(peaks.epochs))]
        return Start(problem, places, DIRECTED_NOISE)
    if survey.separate_timing and stated is not None:
        problem = problem_with(stated)
        return Start(problem, taped_places(problem, stated), CARRIED_NOISE)
    fits = [
        local_fits(
            microphones,
            ranges,
            None if departures is None else departures[source],
            None if stated is None else stated[source],
        )
        for source, ranges in enumerate(peaks.direct)
    ]
    problem = problem_with(np.array([own[0].point for own in fits]))
    usual = USUAL_ERROR + USUAL_ERROR_SHARE * array_radius(microphones)
    misfit = _misfit([own[0] for own in fits], 3 + (departures is None), usual)
    misfit = max(misfit, survey.position_sigma or 0)
    noise = Noise(misfit, USUAL_COMMON_ERROR, misfit / np.sqrt(2), misfit / np.sqrt(2))
    return Start(problem, possible_places(problem, fits, 1.3 * misfit), noise)


def _misfit(located: list[Location], unknowns: int, usual: float) -> float:
    """The RMS error of the direct sounds. The `usual` one counts as two observations."""
    errors = np.concatenate([found.errors[np.abs(found.errors) < WRONG] for found in located])
    freedom = max(len(errors) - unknowns * len(located), 0)
    sigma = WRONG
    for _ in range(5):  # so that one late arrival does not set the scale
        squares = np.minimum(errors**2, (2.5 * sigma) ** 2)
        sigma = float(np.sqrt((squares.sum() + 2 * usual**2) / (freedom + 2)))
    return sigma
