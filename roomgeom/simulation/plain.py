"""The responses of a room whose surfaces treat all bands alike, and whose furniture is points."""

import numpy as np

from roomgeom.arrays import Floats, Integers, unit
from roomgeom.simulation import realism as effects
from roomgeom.simulation.enclosure import Enclosure
from roomgeom.simulation.equipment import Receivers
from roomgeom.simulation.paths import Paths, first_echo_counts, specular_paths
from roomgeom.simulation.rendering import Clock, render


def plain_responses(
    room: Enclosure,
    absorption: Floats,
    source: Floats,
    axis: Floats | None,
    receivers: Receivers,
    point_echoes: Paths,
    *,
    order: int | None,
    scattering: float,
    clock: Clock,
    rng: np.random.Generator,
) -> tuple[Floats, Integers]:
    """(channels, time) samples, and how many channels get each surface's first echo.

    The loudspeaker faces along `axis`, or radiates all round for None.
    """
    not_specular = 1 - (1 - absorption) * (1 - scattering)
    specular = specular_paths(room, not_specular, source, receivers.points, order)
    power = effects.diffuse_power(room, absorption, scattering, clock.metres)
    diffuse = (
        np.sqrt(power * clock.speed / clock.rate)
        * (clock.metres > _first_echoes(specular))
        * rng.normal(size=(1 if receivers.compact else len(receivers.points), clock.length))
    )
    # Each sample of the diffuse sound comes from a direction of its own.
    scattered = unit(rng.spawn(1)[0].normal(size=(clock.length, 3)))
    paths = specular.joined(point_echoes)
    samples = np.zeros_like(diffuse)
    for row, capsule in enumerate(receivers.capsules):
        terms = _radiate(
            clock.samples_at(paths.lengths[row]),
            paths.gains[row] * capsule.terms(paths.arrivals[row], clock),
            None if axis is None else paths.departures[row] @ axis,
            diffuse[row] * capsule.terms(scattered, clock),
            clock,
        )
        samples[row] = capsule.summed(terms, clock)
    return samples, np.array(first_echo_counts(room, source, receivers.points, specular))


def _first_echoes(paths: Paths) -> Floats:
    """(channels, 1) lengths of the second shortest paths: nothing diffuse comes sooner."""
    lengths = np.sort(np.where(paths.gains > 0, paths.lengths, np.inf), axis=1)
    return np.nan_to_num(lengths[:, :2], posinf=0).max(axis=1, keepdims=True)


def _radiate(
    delays: Floats, gains: Floats, cosines: Floats | None, diffuse: Floats, clock: Clock
) -> Floats:
    """(terms, time) samples of paths that leave at `cosines` from the loudspeaker's axis."""
    delays = np.broadcast_to(delays, gains.shape)
    if cosines is None:
        return render(delays, gains[None], clock.length)[0] + diffuse
    bands = render(delays, gains * effects.beam_gains(cosines)[:, None], clock.length)
    # Over a sphere, the cosine of the angle from an axis is uniform.
    all_round = np.sqrt(np.mean(effects.beam_gains(np.linspace(-1, 1)) ** 2, axis=1))
    return effects.join_bands(bands + all_round[:, None, None] * diffuse, clock.rate)
