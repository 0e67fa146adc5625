"""The responses of a lived-in room: bands, signs, solid furniture and coherent scattering."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.simulation.band_rendering import render_clutter, render_echoes
from roomgeom.simulation.emitters import Emitter, directivity
from roomgeom.simulation.faces import Scenery
from roomgeom.simulation.materials import BANDS, through_air
from roomgeom.simulation.paths import Paths
from roomgeom.simulation.rendering import Clock
from roomgeom.simulation.scattering import scatterers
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
    microphones: Floats,
    point_echoes: Paths,
    *,
    order: int,
    scattering: float,
    clock: Clock,
    rng: np.random.Generator,
) -> tuple[Floats, Integers]:
    """(microphones, time) samples, and how many microphones get each face's first echo."""
    images = image_sources(scenery, source.position, order)
    samples = np.zeros((len(microphones), clock.length))
    witnesses = np.zeros(len(scenery), np.int64)
    for row, microphone in enumerate(microphones):
        paths, echoing = trace(
            scenery, images, microphone, scattering=scattering, speed=clock.speed
        )
        witnesses[echoing] += 1
        samples[row] = _echoes(_joined(paths, point_echoes, row), source, clock)
    if scattering > 0:
        samples += _clutter(scenery, source, microphones, order, scattering, clock, rng)
    return samples, witnesses


def _joined(paths: BandPaths, plain: Paths, microphone: int) -> BandPaths:
    return BandPaths(
        np.r_[paths.lengths, plain.lengths[microphone]],
        np.vstack([paths.gains, np.outer(plain.gains[microphone], np.ones(len(BANDS)))]),
        np.vstack([paths.departures, plain.departures[microphone]]),
    )


def _echoes(paths: BandPaths, source: Source, clock: Clock) -> Floats:
    samples, gains = np.zeros(clock.length), paths.gains * through_air(paths.lengths)
    for driver in source.emitter:
        # The drivers' paths differ, so they cancel near the crossover above and below the axis.
        metres = np.maximum(paths.lengths - driver.height * paths.departures[:, 2], 0)
        radiated = gains * driver.gains(paths.departures @ source.axis)
        echoes = render_echoes(clock.samples_at(metres), radiated, clock.length, clock.rate)
        samples += np.convolve(echoes, driver.pulse)[: clock.length]
    return samples


def _clutter(
    scenery: Scenery,
    source: Source,
    microphones: Floats,
    order: int,
    scattering: float,
    clock: Clock,
    rng: np.random.Generator,
) -> Floats:
    points = scatterers(
        scenery,
        source.position,
        lambda directions: directivity(source.emitter, directions @ source.axis),
        scattering=scattering,
        order=order,
        reach=float(clock.metres[-1]),
        rng=rng,
    )
    pulse = np.sum([driver.pulse for driver in source.emitter], axis=0)
    samples = np.zeros((len(microphones), clock.length))
    for row, microphone in enumerate(microphones):
        metres, gains = points.heard_at(microphone, scenery)
        clutter = render_clutter(
            clock.samples_at(metres), gains * through_air(metres), clock.length, clock.rate
        )
        samples[row] = np.convolve(clutter, pulse)[: clock.length]
    return samples
