"""Where the search starts: the sources located, the timing error guessed, the echoes sorted."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.peaks import Peaks
from roomgeom.geometry.layout import Layout
from roomgeom.walls.direct import Location
from roomgeom.walls.fit import Fit, noise_of, settle
from roomgeom.walls.flat import flat_normal, folded
from roomgeom.walls.latency import likely_departures, profile_latency
from roomgeom.walls.model import Model, Problem
from roomgeom.walls.proposals import sort_all
from roomgeom.walls.sorting import Images, sort_echoes
from roomgeom.walls.survey import WRONG, Survey, locate_sources

TIMING_LADDER = (0.001, 0.003, 0.009, 0.027)  # m: from a simulation to a hasty tape measure
TIMING_BY_ORDER = np.array([0.7, 1.0, 1.2, 1.4])  # each bounce adds a wall's unevenness
JUDGING_IMAGES, JUDGING_SOURCES = 6, 2  # whose evidence chooses the rung of the ladder
DIRECT_SLACK = 0.04  # m: how far a located source may miss its direct sound

# Standard deviations of the prior.
FOUND_SOURCE_SIGMA, STATED_SOURCE_SIGMA = 1.0, 0.1  # m
STATED_SPEED_SIGMA = 0.003  # relative: humidity, or a thermometer 2 degrees off
UNKNOWN_SPEED_SIGMA = 0.012  # relative: 7 degrees
# In metres: of the latency that all sources share, and of each one's own part. A stated latency
# leaves out the loudspeaker's delay. A scanned one is held near its guess until walls confirm it.
STATED_LATENCY_SIGMAS, SCANNED_LATENCY_SIGMAS = (0.04, 0.005), (0.1, 0.04)
FREE_LATENCY_SIGMAS = (3.0, 0.3)
LATENCY_GUESSES = 3


def starts(survey: Survey, peaks: Peaks) -> Iterator[tuple[Fit, list[Images]]]:
    """Fits without walls, likeliest first: one, or one for each guess at an unknown latency."""
    located = locate_sources(survey, peaks)
    problem, model = _pose(survey, peaks, located)
    misfit = max(_misfit(located), survey.position_sigma or 0)
    fit = max((_rung(problem, model, sigma, misfit) for sigma in TIMING_LADDER), key=_sortable)
    images = sort_all(fit)
    if survey.latency is not None:
        yield fit, images
        return
    profiles = [profile_latency(fit, found) for found in images]
    for departures in likely_departures(profiles, peaks.epochs * peaks.speed, LATENCY_GUESSES):
        sources = np.array([p.source_at(d) for p, d in zip(profiles, departures, strict=True)])
        moved = replace(problem.stated, sources=sources, departures=departures)
        stated = moved if survey.sources is None else replace(moved, sources=problem.stated.sources)
        guess = settle(replace(problem, stated=stated), moved, fit.noise, slack=DIRECT_SLACK)
        yield guess, sort_all(guess)


def free_latency(fit: Fit) -> Fit:
    """Let go of a scanned latency, so that the error bars owe nothing to the guess."""
    common, own = FREE_LATENCY_SIGMAS
    problem = replace(
        fit.problem,
        stated=replace(fit.problem.stated, departures=fit.model.departures),
        common_departure_sigma=common,
        own_departure_sigma=own,
    )
    return settle(problem, fit.model, fit.noise, rounds=2)


def _pose(survey: Survey, peaks: Peaks, located: list[Location]) -> tuple[Problem, Model]:
    centre = survey.microphones.mean(axis=0)
    microphones = survey.microphones - centre
    sources = np.array([location.point for location in located])
    departures = np.array([location.departure for location in located])
    normal = flat_normal(microphones)
    if normal is not None and survey.sources is None:
        sources = folded(sources, normal)
    model = Model(Layout(), sources, microphones, departures, 1.0, np.zeros(peaks.heard.shape))

    stated, source_sigma = model, FOUND_SOURCE_SIGMA
    if survey.sources is not None:
        stated = replace(model, sources=survey.sources - centre)
        source_sigma = max(STATED_SOURCE_SIGMA, _rms(sources - stated.sources))
    common, own = SCANNED_LATENCY_SIGMAS if survey.latency is None else STATED_LATENCY_SIGMAS
    speed_sigma = UNKNOWN_SPEED_SIGMA if survey.speed_of_sound is None else STATED_SPEED_SIGMA
    sigmas = source_sigma, speed_sigma, common, own
    return Problem(peaks, stated, *sigmas, survey.shape, survey.latency is not None), model


def _rung(problem: Problem, model: Model, sigma: float, misfit: float) -> Fit:
    timing = sigma * TIMING_BY_ORDER
    spread = max(timing[0], misfit)
    return settle(problem, model, noise_of(model, timing, spread, spread), slack=DIRECT_SLACK)


def _misfit(located: list[Location]) -> float:
    """The error of positions, and as much of delays, that would explain the direct sound's."""
    errors = np.concatenate([found.errors[np.abs(found.errors) < WRONG] for found in located])
    return float(np.sqrt(np.sum(errors**2) / max(len(errors) - 3 * len(located), 1) / 2))


def _sortable(fit: Fit) -> float:
    """How convincing the best images are, at the fit's timing error."""
    peaks, total = fit.problem.peaks, 0.0
    for source in range(min(JUDGING_SOURCES, len(fit.model.sources))):
        images = sort_echoes(peaks, fit.model, source, fit.noise.timing[1], fit.explained)
        total += np.logaddexp(0, images.evidence[:JUDGING_IMAGES]).sum()
    return total + fit.score / len(fit.model.sources)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
