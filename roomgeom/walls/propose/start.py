"""Where the search starts: what the direct sound says of the sources, and of the errors."""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.peaks import Peaks
from roomgeom.sorting.multilateration import array_radius
from roomgeom.walls.model import Noise
from roomgeom.walls.observations import Observations
from roomgeom.walls.prior.setup import STATED_SPEED_SIGMA, TYPICAL_RANGE, UNKNOWN_SPEED_SIGMA, Prior
from roomgeom.walls.propose.direct import Location, local_fits
from roomgeom.walls.propose.flat import FLAT_THICKNESS
from roomgeom.walls.propose.sources import Places, cone_places, possible_places, taped_places
from roomgeom.walls.score.posterior import Posterior
from roomgeom.walls.survey import WRONG, Earlier, Survey, departures_of

# What positions are usually off by: so many metres, and this share of the array's radius.
USUAL_ERROR, USUAL_ERROR_SHARE = 0.0015, 0.01
LEVEL_ARRAY = 0.4  # `Noise.vertical`, where all heights are stated alike
USUAL_OWN_ERROR, USUAL_COMMON_ERROR = 0.008, 0.012  # m
# Where no direct sound shows the errors: those of one microphone that is set down by a tape. The
# delay cannot be learnt later either, so it is the RMS of measured rooms that have a shared clock.
CARRIED_NOISE = Noise(own=0.015, common=USUAL_COMMON_ERROR, position=0.01, delay=0.018, bend=0.03)
# One microphone that hears directions is the origin and the clock, and so has neither error.
DIRECTED_NOISE = Noise(own=0.008, common=USUAL_COMMON_ERROR, position=2e-4, delay=2e-4)


@dataclass(frozen=True, eq=False)
class Start:
    """The posterior, each source's possible places, a guess at the noise, and a room to start from.

    `misfit` is how far echoes miss their predictions before any position is fitted, in metres.
    """

    posterior: Posterior
    places: list[Places]
    noise: Noise
    misfit: float
    earlier: Earlier | None


def pose(survey: Survey, peaks: Peaks) -> Start:
    """Set a measurement up for the search, with the array's centre as origin."""
    prior = _prior(survey, peaks)
    microphones, stated, departures = prior.microphones, prior.sources, prior.departures

    earlier = survey.earlier and survey.earlier.in_frame(np.eye(3), survey.microphones.mean(axis=0))
    if prior.plan is not None:
        sources = earlier.sources if earlier else np.full((len(peaks.epochs), 3), np.nan)
        earlier = Earlier(prior.plan.layout, sources)

    def posterior_with(rough: Floats) -> Posterior:
        sources = rough if stated is None else stated
        return Posterior(Observations(peaks, microphones, sources), prior)

    if peaks.has_directions:
        posterior = posterior_with(TYPICAL_RANGE * peaks.directions[peaks.starts[:-1]])
        places = [cone_places(posterior, source) for source in range(len(peaks.epochs))]
        return Start(posterior, places, DIRECTED_NOISE, DIRECTED_NOISE.own, earlier)
    if survey.separate_timing and stated is not None:
        posterior = posterior_with(stated)
        return Start(
            posterior, taped_places(posterior, stated), CARRIED_NOISE, CARRIED_NOISE.own, earlier
        )
    fits = [
        local_fits(
            microphones,
            ranges,
            None if departures is None else departures[source],
            None if stated is None else stated[source],
        )
        for source, ranges in enumerate(peaks.direct)
    ]
    posterior = posterior_with(np.array([own[0].point for own in fits]))
    usual = USUAL_ERROR + USUAL_ERROR_SHARE * array_radius(microphones)
    misfit = _misfit([own[0] for own in fits], 3 + (departures is None), usual)
    misfit = max(misfit, survey.position_sigma or 0)
    shared = misfit / np.sqrt(2)  # between the microphone's place and its channel's delay
    own = np.sqrt(misfit * min(misfit, USUAL_OWN_ERROR))
    noise = Noise(own, USUAL_COMMON_ERROR, position=shared, delay=shared, bend=shared)
    if np.ptp(microphones[:, 2]) < FLAT_THICKNESS:
        noise = replace(noise, vertical=LEVEL_ARRAY)
    return Start(posterior, possible_places(posterior, fits, 1.3 * misfit), noise, misfit, earlier)


def _prior(survey: Survey, peaks: Peaks) -> Prior:
    centre, floor = survey.microphones.mean(axis=0), survey.taped.floor
    return Prior(
        microphones=survey.microphones - centre,
        epochs=peaks.speed * peaks.epochs,
        sources=None if survey.sources is None else survey.sources - centre,
        departures=departures_of(survey, peaks),
        microphone_sigma=0.0 if survey.position_sigma == 0 else None,
        source_sigma=survey.source_sigma,
        slowness_sigma=UNKNOWN_SPEED_SIGMA if survey.speed_of_sound is None else STATED_SPEED_SIGMA,
        separate_timing=survey.separate_timing,
        facing=survey.facing,
        shape=survey.shape,
        taped=replace(survey.taped, floor=None if floor is None else floor - float(centre[2])),
        plan=survey.plan and survey.plan.in_frame(np.eye(3), centre),
    )


def _misfit(located: list[Location], unknowns: int, usual: float) -> float:
    """The RMS error of the direct sounds. The `usual` one counts as two observations."""
    errors = np.concatenate([found.errors[np.abs(found.errors) < WRONG] for found in located])
    freedom = max(len(errors) - unknowns * len(located), 0)
    sigma = WRONG
    for _ in range(5):  # so that one late arrival does not set the scale
        squares = np.minimum(errors**2, (2.5 * sigma) ** 2)
        sigma = float(np.sqrt((squares.sum() + 2 * usual**2) / (freedom + 2)))
    return sigma
