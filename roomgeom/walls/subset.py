"""Large measurements: solve on a well-spread subset of channels, then carry over to the rest.

The joint fit costs the cube of its unknowns, and more channels than the subset's add little to
walls that are already known to a millimetre.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.echoes.peaks import Peaks, weigh_peaks
from roomgeom.measurement import Arrivals, DirectedArrivals
from roomgeom.result import Echo
from roomgeom.sorting.multilateration import spread_out
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.model import Model
from roomgeom.walls.observations import Observations
from roomgeom.walls.prior.setup import Prior
from roomgeom.walls.propose.direct import locate_source
from roomgeom.walls.propose.placing import placed, with_sources_placed
from roomgeom.walls.propose.scan import Scanners
from roomgeom.walls.propose.sources import cone_places
from roomgeom.walls.score.matching import Match
from roomgeom.walls.score.posterior import Posterior
from roomgeom.walls.survey import WRONG, Survey

MOST_SOURCES, MOST_MICROPHONES, MOST_CHANNELS = 12, 40, 144
MOST_HELD_PLACES = 320  # places that add no unknown to the fit
TIE_BREAK = 0.01
SAME_LATENCY = 0.05  # m: if the subset's latencies agree this well, all sources share one


@dataclass(frozen=True, eq=False)
class Subset:
    """Indices of the sources and microphones that the search listens to."""

    sources: Integers
    microphones: Integers

    def arrivals(self, takes: Sequence[Arrivals]) -> list[Arrivals]:
        """The subset's part of the arrivals."""
        return [
            replace(
                takes[source],
                seconds=tuple(takes[source].seconds[m] for m in self.microphones),
                amplitudes=tuple(takes[source].amplitudes[m] for m in self.microphones),
            )
            for source in self.sources
        ]

    def survey(self, survey: Survey) -> Survey:
        """The subset's part of a survey."""
        earlier = survey.earlier
        return replace(
            survey,
            microphones=survey.microphones[self.microphones],
            names=tuple(survey.names[m] for m in self.microphones),
            tracks=tuple(survey.track(m) for m in self.microphones),
            sources=None if survey.sources is None else survey.sources[self.sources],
            earlier=earlier and replace(earlier, sources=earlier.sources[self.sources]),
        )


@dataclass(frozen=True, eq=False)
class Everything:
    """The positions, latencies and echoes of all channels. Walls are numbered as in the fit."""

    microphones: Floats
    sources: Floats
    latencies: Floats
    echoes: list[Echo]


def untied_places(takes: Sequence[Arrivals], microphones: Floats) -> Floats:
    """The centred microphones, stretched a little by the order in which the sound reached them.

    A ring or a grid is full of ties. This breaks them alike in every frame and order of channels.
    """
    ranks = np.argsort(np.argsort(np.nansum([take.direct_seconds for take in takes], axis=0)))
    return (microphones - microphones.mean(axis=0)) * (1 + TIE_BREAK * ranks / len(ranks))[:, None]


def choose_subset(takes: Sequence[Arrivals], survey: Survey, usable: Integers) -> Subset:
    """Spread the subset over the `usable` microphones, and over the sources' patterns of delay."""
    if survey.position_sigma == 0:
        count = MOST_HELD_PLACES
    else:
        count = min(MOST_MICROPHONES, MOST_CHANNELS // min(len(takes), MOST_SOURCES))
    places = untied_places(takes, survey.microphones)
    chosen = usable[spread_out(places[usable], count)]
    chosen = chosen[_tour(places[chosen])]
    firsts = np.array([take.direct_seconds[chosen] for take in takes])
    if directed := [take.directions[0] for take in takes if isinstance(take, DirectedArrivals)]:
        return Subset(np.sort(spread_out(np.array(directed), 2 * MOST_SOURCES)), chosen)
    patterns = np.nan_to_num(firsts - np.nanmedian(firsts, axis=1, keepdims=True))
    return Subset(np.sort(spread_out(patterns, MOST_SOURCES)), chosen)


def _tour(points: Floats) -> Integers:
    """An order of points, from the first, in which each is followed by the nearest that is left."""
    gaps, order = np.linalg.norm(points[:, None] - points, axis=-1), [0]
    while len(order) < len(points):
        gaps[:, order[-1]] = np.inf
        order.append(int(gaps[order[-1]].argmin()))
    return np.array(order)


def carry_over(
    fit: Fit, subset: Subset, takes: Sequence[Arrivals], microphones: Floats, usable: Integers
) -> Everything:
    """Complete a fit of the subset. `microphones` are all stated positions, in the fit's frame.

    Other microphones stay as stated, other sources are placed one at a time, and of their
    echoes those of first order are matched.
    """
    model, peaks = fit.model, fit.posterior.peaks
    microphones = microphones.copy()
    microphones[subset.microphones] = model.microphones
    sources, latencies = np.empty((len(takes), 3)), np.empty(len(takes))
    sources[subset.sources] = model.sources
    latencies[subset.sources] = peaks.epochs + model.departures / peaks.speed
    shared = np.ptp(latencies[subset.sources]) * peaks.speed < SAME_LATENCY
    latency = float(np.median(latencies[subset.sources]))

    echoes = list(_echoes(fit.match, peaks, subset))
    for source in range(len(takes)):
        inside = source in subset.sources
        rest = Subset(
            np.array([source]), np.setdiff1d(usable, subset.microphones) if inside else usable
        )
        if not any(len(takes[source].seconds[m]) for m in rest.microphones):
            continue
        heard = weigh_peaks(rest.arrivals(takes), peaks.speed / model.slowness)
        positions = microphones[rest.microphones]
        if not inside:
            departure = heard.speed * (latency - heard.epochs[0]) if shared else None
            sources[source], departure = _place(fit, heard, positions, departure)
            latencies[source] = heard.epochs[0] + departure / heard.speed
        match = _match_first_order(fit, heard, sources[source], positions, latencies[source])
        echoes += _echoes(match, heard, rest)
    return Everything(microphones, sources, latencies, echoes)


def _place(
    fit: Fit, peaks: Peaks, microphones: Floats, departure: float | None
) -> tuple[Floats, float]:
    """A source's position and departure. One microphone needs the walls to give its distance."""
    if not peaks.has_directions:
        found = locate_source(microphones, peaks.direct[0], departure)
        return found.point, found.departure
    departures = None if departure is None else np.array([departure])
    observations = Observations(peaks, microphones, peaks.directions[:1])
    prior = Prior(microphones, peaks.speed * peaks.epochs, departures=departures)
    posterior = Posterior(observations, prior)
    places = [cone_places(posterior, 0)]
    model = replace(placed(posterior, places, [0], one_latency=False), layout=fit.model.layout)
    for _ in range(2):
        model = with_sources_placed(Scanners(posterior, fit.noise.own).placing, places, model, [0])
    return model.sources[0], float(model.departures[0])


def _match_first_order(
    fit: Fit, peaks: Peaks, source: Floats, microphones: Floats, latency: float
) -> Match:
    departure = peaks.speed * (latency - peaks.epochs)
    errors = peaks.direct - departure - np.linalg.norm(microphones - source, axis=1)
    delays = np.where(np.abs(errors) < WRONG, errors, 0.0)
    model = Model(fit.model.layout, source[None], microphones, departure, 1.0, delays)
    observations = Observations(peaks, microphones, model.sources)
    posterior = replace(fit.posterior, observations=observations)
    variance = (2 * fit.noise.position + fit.noise.own) ** 2
    return posterior.match(model, fit.noise, posterior.paths(model, 1), variance)


def _echoes(match: Match, peaks: Peaks, subset: Subset) -> Iterator[Echo]:
    paths = match.paths
    for path in np.flatnonzero(match.confident):
        source, peak = paths.sources[path], match.peaks[path]
        yield Echo(
            int(subset.sources[source]),
            int(subset.microphones[paths.microphones[path]]),
            tuple(paths.walls[path, : paths.orders[path]].tolist()),
            float(peaks.epochs[source] + peaks.ranges[peak] / peaks.speed),
            float(peaks.amplitudes[peak]),
        )
