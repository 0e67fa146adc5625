"""The responses of a room whose surfaces treat all bands alike, and whose furniture is points."""

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.simulation import realism as effects
from roomgeom.simulation.enclosure import Enclosure
from roomgeom.simulation.paths import Paths, first_echo_counts, specular_paths
from roomgeom.simulation.rendering import Clock, render


def plain_responses(
    room: Enclosure,
    absorption: Floats,
    source: Floats,
    axis: Floats | None,
    microphones: Floats,
    point_echoes: Paths,
    *,
    order: int | None,
    scattering: float,
    clock: Clock,
    rng: np.random.Generator,
) -> tuple[Floats, Integers]:
    """(microphones, time) samples, and how many microphones get each surface's first echo.

    The loudspeaker faces along `axis`, or radiates all round for None.
    """
    not_specular = 1 - (1 - absorption) * (1 - scattering)
    specular = specular_paths(room, not_specular, source, microphones, order)
    power = effects.diffuse_power(room, absorption, scattering, clock.metres)
    diffuse = (
        np.sqrt(power * clock.speed / clock.rate)
        * (clock.metres > _first_echoes(specular))
        * rng.normal(size=(len(microphones), clock.length))
    )
    samples = _radiate([specular, point_echoes], diffuse, axis, clock)
    return samples, np.array(first_echo_counts(room, source, microphones, specular))


def _first_echoes(paths: Paths) -> Floats:
    """(microphones, 1) lengths of the second shortest paths: nothing diffuse comes sooner."""
    lengths = np.sort(np.where(paths.gains > 0, paths.lengths, np.inf), axis=1)
    return lengths[:, :2].max(axis=1, keepdims=True)


def _radiate(paths: list[Paths], diffuse: Floats, axis: Floats | None, clock: Clock) -> Floats:
    delays = clock.samples_at(np.hstack([some.lengths for some in paths]))
    gains = np.hstack([some.gains for some in paths])
    if axis is None:
        return render(delays, gains[None], clock.length)[0] + diffuse
    cosines = np.hstack([some.departures @ axis for some in paths])
    bands = render(delays, gains * effects.beam_gains(cosines), clock.length)
    # Over a sphere, the cosine of the angle from an axis is uniform.
    all_round = np.sqrt(np.mean(effects.beam_gains(np.linspace(-1, 1)) ** 2, axis=1))
    return effects.join_bands(bands + all_round[:, None, None] * diffuse, clock.rate)
