"""The responses of a lived-in room: bands, signs, solid furniture and coherent scattering."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.simulation.band_rendering import render_clutter, render_echoes
from roomgeom.simulation.capsules import Capsule
from roomgeom.simulation.emitters import Emitter, directivity
from roomgeom.simulation.equipment import Receivers
from roomgeom.simulation.faces import Scenery
from roomgeom.simulation.materials import BANDS, through_air
from roomgeom.simulation.paths import Paths
from roomgeom.simulation.rendering import Clock
from roomgeom.simulation.scattering import Scatterers, scatterers
from roomgeom.simulation.tracing import BandPaths, image_sources, trace

TRACED_ORDER = 6  # later reflections are so dense that scattered sound stands for them
MOST_TRACED_ORDER = 20  # beyond it, the rays find few of the images
LONGEST_TRACED = 5.0  # s: time and memory grow with every bounce


@dataclass(frozen=True, eq=False)
class Source:
    """An emitter at a position, facing along the unit vector `axis`."""

    emitter: Emitter
    position: Floats
    axis: Floats


def traced_responses(
    scenery: Scenery,
    source: Source,
    receivers: Receivers,
    point_echoes: Paths,
    *,
    order: int,
    scattering: float,
    clock: Clock,
    rng: np.random.Generator,
) -> tuple[Floats, Integers]:
    """(channels, time) samples, and how many channels get each face's first echo."""
    images = image_sources(scenery, source.position, order)
    clutter = _scatterers(scenery, source, order, scattering, clock, rng) if scattering else None
    samples = np.zeros((len(receivers.points), clock.length))
    witnesses = np.zeros(len(scenery), np.int64)
    for row, (point, capsule) in enumerate(zip(receivers.points, receivers.capsules, strict=True)):
        paths, echoing = trace(scenery, images, point, scattering=scattering, speed=clock.speed)
        witnesses[echoing] += 1
        terms = _echoes(_joined(paths, point_echoes, row), source, capsule, clock)
        if clutter is not None:
            terms += _clutter(*clutter.heard_at(point, scenery), source, capsule, clock)
        samples[row] = capsule.summed(terms, clock)
    return samples, witnesses


def _joined(paths: BandPaths, plain: Paths, microphone: int) -> BandPaths:
    return BandPaths(
        np.r_[paths.lengths, plain.lengths[microphone]],
        np.vstack([paths.gains, np.outer(plain.gains[microphone], np.ones(len(BANDS)))]),
        np.vstack([paths.departures, plain.departures[microphone]]),
        np.vstack([paths.arrivals, plain.arrivals[microphone]]),
    )


def _echoes(paths: BandPaths, source: Source, capsule: Capsule, clock: Clock) -> Floats:
    """(terms, time) samples of the specular paths."""
    weights, gains = capsule.terms(paths.arrivals, clock), paths.gains * through_air(paths.lengths)
    samples = np.zeros((len(weights), clock.length))
    for driver in source.emitter:
        # The drivers' paths differ, so they cancel near the crossover above and below the axis.
        metres = np.maximum(paths.lengths - driver.height * paths.departures[:, 2], 0)
        radiated = gains * driver.gains(paths.departures @ source.axis)
        delays = clock.samples_at(metres)
        echoes = render_echoes(delays, radiated, weights, clock.length, clock.rate)
        samples += [np.convolve(term, driver.pulse)[: clock.length] for term in echoes]
    return samples


def _scatterers(
    scenery: Scenery,
    source: Source,
    order: int,
    scattering: float,
    clock: Clock,
    rng: np.random.Generator,
) -> Scatterers:
    return scatterers(
        scenery,
        source.position,
        lambda directions: directivity(source.emitter, directions @ source.axis),
        scattering=scattering,
        order=order,
        reach=float(clock.metres[-1]),
        rng=rng,
    )


def _clutter(
    metres: Floats, gains: Floats, arrivals: Floats, source: Source, capsule: Capsule, clock: Clock
) -> Floats:
    """(terms, time) samples of the scattered sound."""
    pulse = np.sum([driver.pulse for driver in source.emitter], axis=0)
    delays, gains = clock.samples_at(metres), gains * through_air(metres)
    terms = (
        render_clutter(delays, gains * weights[:, None], clock.length, clock.rate)
        for weights in capsule.terms(arrivals, clock)
    )
    return np.array([np.convolve(term, pulse)[: clock.length] for term in terms])
