"""A whole simulated measurement."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.air import ROOM_CELSIUS, speed_at
from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.errors import InputError
from roomgeom.measurement import Responses
from roomgeom.simulation import realism as effects
from roomgeom.simulation.enclosure import Enclosure, shoebox
from roomgeom.simulation.paths import Paths, first_echo_counts, specular_paths
from roomgeom.simulation.placement import Layout, place_microphones, place_sources
from roomgeom.simulation.realism import IDEAL, Realism
from roomgeom.simulation.rendering import PEAK, RESPONSE_SNR, add_noise, render

USUAL_ABSORPTION = 0.2  # the mean of a lightly furnished room
CLOSEST = 0.01  # m: nearer than this to a surface or a loudspeaker, rays mean nothing
FEWEST_WITNESSES = 4  # microphones that must receive a wall's echo to fix its image in space
MOST_SAMPLES = 2**28  # in one scene: two gigabytes


@dataclass(frozen=True, eq=False)
class Scene:
    """A simulated measurement and its truth. Lengths are metres and times seconds.

    Attributes
    ----------
    responses : list of Responses
        One per loudspeaker position.
    microphones : (microphones, 3) array
        The positions as stated, with any taping error.
    true_microphones, sources : (n, 3) arrays
    room : Enclosure
        The true surfaces. `normals`, `offsets` and `volume` are short for its own.
    absorption : (surfaces,) array
    witnesses : (sources, surfaces) array
        How many microphones receive each surface's first-order echo.
    latency : float
        The time in each response at which the sound left the loudspeaker.
    speed_of_sound : float
    """

    responses: list[Responses]
    microphones: Floats
    true_microphones: Floats
    sources: Floats
    room: Enclosure
    absorption: Floats
    witnesses: Integers
    latency: float
    speed_of_sound: float

    @property
    def normals(self) -> Floats:
        """(surfaces, 3) unit vectors out of the room: floor, ceiling, wall 1, and so on."""
        return self.room.normals

    @property
    def offsets(self) -> Floats:
        """Each surface lies in the plane ``normal @ x == offset``."""
        return self.room.offsets

    @property
    def volume(self) -> float:
        """Cubic metres."""
        return self.room.volume

    @property
    def audible(self) -> Booleans:
        """For each surface, whether its first echo reaches four microphones from some position."""
        return self.witnesses.max(axis=0) >= FEWEST_WITNESSES


def simulate(
    room: Enclosure | tuple[float, float, float] = (6.2, 4.6, 2.8),
    microphones: int | ArrayLike = 8,
    sources: int | ArrayLike = 1,
    *,
    layout: Layout = "cluster",
    array_size: float = 1.2,
    absorption: ArrayLike | Mapping[str, float] = USUAL_ABSORPTION,
    order: int | None = None,
    rate: float = 48_000,
    duration: float = 0.12,
    snr: float | None = RESPONSE_SNR,
    latency: float = 0.0,
    temperature: float = ROOM_CELSIUS,
    realism: Realism = IDEAL,
    seed: int = 0,
) -> Scene:
    """Simulate the impulse responses of a room.

    Parameters
    ----------
    room : Enclosure or (length, width, height)
        See `floor_plan`, `l_shape` and `t_shape`. Three numbers make a shoebox.
    microphones, sources : int or (n, 3) array
        Positions in metres, or how many to place at random.
    layout : {"cluster", "flat", "scattered"}
        Random microphones fill a ball, a level disc, or the whole room.
    array_size : float
        The largest distance within a cluster or a flat array.
    absorption : float, (surfaces,) array, or mapping
        The share of energy that a surface takes; 1 reflects nothing. A mapping goes by name
        ("floor", "ceiling", "wall 1", ...), with "others" for the rest (0.2 if absent).
    order : int, optional
        The most reflections on a path. By default 20 in a shoebox and 7 on other plans.
    rate : float
        Samples per second.
    duration : float
        Seconds of response after the sound left.
    snr : float or None
        Decibels from the median channel's peak down to the RMS of white noise. None for none.
    latency : float
        Seconds in each response before the sound left.
    temperature : float
        Degrees Celsius.
    realism : Realism
        `FURNISHED` turns on every imperfection.
    seed : int
        Positions depend on it and on the room and array, not on the other options.

    Examples
    --------
    >>> scene = simulate((5, 4, 3), microphones=6, sources=2, rate=16_000, seed=1)
    >>> scene.volume, len(scene.responses), scene.responses[0].samples.shape
    (60.0, 2, (6, 1920))
    """
    from scipy.signal import sosfilt

    room = room if isinstance(room, Enclosure) else shoebox(*room)
    _check_ranges(
        array_size=(array_size, CLOSEST, 100),
        order=(order or 0, 0, 100),
        rate=(rate, 1000, 768_000),
        duration=(duration, 0.001, 600),
        snr=(snr or 0, -100, 300),
        latency=(latency, 0, 600),
        temperature=(temperature, -50, 100),
        scattering=(realism.scattering, 0, 1),
        furniture=(realism.furniture, 0, 100),
        taping_error=(realism.taping_error, 0, 1),
        seed=(seed, 0, np.inf),
    )
    absorbed = _per_surface(room, absorption)
    placing, taping, furnishing, voicing, noise = np.random.default_rng(seed).spawn(5)
    microphones, sources = _positions(room, microphones, sources, layout, array_size, placing)
    speed, length = speed_at(temperature), round((latency + duration) * rate)
    if length * len(microphones) * len(sources) > MOST_SAMPLES:
        raise InputError("The scene would take over 2 GB. Shorten it, or use fewer positions.")

    furniture = effects.furnish(
        room, realism.furniture, np.vstack([microphones, sources]), furnishing
    )
    ringing = effects.ringing_filter(rate, voicing)
    metres = np.maximum(np.arange(length) / rate - latency, 0) * speed
    tail = np.sqrt(effects.diffuse_power(room, absorbed, realism.scattering, metres) * speed / rate)
    not_specular = 1 - (1 - absorbed) * (1 - realism.scattering)

    takes, witnesses = [], []
    for source in sources:
        specular = specular_paths(room, not_specular, source, microphones, order)
        paths = [specular, effects.scattered_paths(room, *furniture, source, microphones)]
        axis = effects.aim(source, microphones, voicing) if realism.beaming else None
        diffuse = (
            tail
            * (metres > _first_echoes(specular))
            * noise.normal(size=(len(microphones), length))
        )
        samples = _radiate(paths, diffuse, axis, rate=rate, speed=speed, latency=latency)
        samples = sosfilt(ringing, samples) if realism.ringing else samples
        takes.append(add_noise(samples, np.median(np.abs(samples).max(axis=1)), snr, noise))
        witnesses.append(first_echo_counts(room, source, microphones, specular))

    gain = PEAK / (max(np.abs(take).max() for take in takes) or 1.0)
    return Scene(
        responses=[
            Responses(gain * take, rate, name=f"position {index + 1}")
            for index, take in enumerate(takes)
        ],
        microphones=taping.normal(microphones, realism.taping_error),
        true_microphones=microphones,
        sources=sources,
        room=room,
        absorption=absorbed,
        witnesses=np.array(witnesses),
        latency=latency,
        speed_of_sound=speed,
    )


def _first_echoes(paths: Paths) -> Floats:
    """(microphones, 1) lengths of the second shortest paths: nothing diffuse comes sooner."""
    lengths = np.sort(np.where(paths.gains > 0, paths.lengths, np.inf), axis=1)
    return lengths[:, :2].max(axis=1, keepdims=True)


def _radiate(
    paths: list[Paths],
    diffuse: Floats,
    axis: Floats | None,
    *,
    rate: float,
    speed: float,
    latency: float,
) -> Floats:
    """The responses to a loudspeaker that faces along `axis`, or radiates all round for None."""
    delays = (latency + np.hstack([some.lengths for some in paths]) / speed) * rate
    gains = np.hstack([some.gains for some in paths])
    if axis is None:
        return render(delays, gains[None], diffuse.shape[1])[0] + diffuse
    cosines = np.hstack([some.departures @ axis for some in paths])
    bands = render(delays, gains * effects.beam_gains(cosines), diffuse.shape[1])
    # Over a sphere, the cosine of the angle from an axis is uniform.
    all_round = np.sqrt(np.mean(effects.beam_gains(np.linspace(-1, 1)) ** 2, axis=1))
    return effects.join_bands(bands + all_round[:, None, None] * diffuse, rate)


def _check_ranges(**options: tuple[float, float, float]) -> None:
    for name, (value, lowest, highest) in options.items():
        if not lowest <= value <= highest:
            raise InputError(f"{name} must be from {lowest:g} to {highest:g}, not {value:g}.")


def _per_surface(room: Enclosure, absorption: ArrayLike | Mapping[str, float]) -> Floats:
    if isinstance(absorption, Mapping):
        if unknown := sorted(set(absorption) - {*room.names, "others"}):
            raise InputError(
                f"The room has no surface '{unknown[0]}'. It has: {', '.join(room.names)}."
            )
        others = absorption.get("others", USUAL_ABSORPTION)
        absorption = [absorption.get(name, others) for name in room.names]
    shares = np.asarray(absorption, dtype=float)
    if shares.shape not in {(), room.offsets.shape} or not np.all((shares >= 0) & (shares <= 1)):
        raise InputError(
            f"Absorption must be from 0 to 1: one value, or one for each of the "
            f"{len(room.names)} surfaces."
        )
    return np.full(len(room.names), shares)


def _positions(
    room: Enclosure,
    microphones: int | ArrayLike,
    sources: int | ArrayLike,
    layout: Layout,
    array_size: float,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    if layout not in get_args(Layout):
        raise InputError(f"The layout must be one of {', '.join(get_args(Layout))}, not {layout}.")
    if isinstance(microphones, int | np.integer):
        _check_ranges(microphones=(int(microphones), 1, 1024))
        microphones = place_microphones(
            room, int(microphones), layout=layout, size=array_size, rng=rng
        )
    microphones = _inside(room, microphones, "microphone")
    if isinstance(sources, int | np.integer):
        _check_ranges(sources=(int(sources), 1, 1024))
        sources = place_sources(room, int(sources), microphones, rng=rng)
    sources = _inside(room, sources, "source")
    if np.linalg.norm(microphones[:, None] - sources, axis=-1).min() < CLOSEST:
        raise InputError("A source stands on a microphone. Move one of them.")
    return microphones, sources


def _inside(room: Enclosure, positions: ArrayLike, kind: str) -> Floats:
    points = np.array(positions, dtype=float, ndmin=2)
    if points.shape[1:] != (3,) or not len(points) or not np.isfinite(points).all():
        raise InputError(f"Give each {kind} as a row of finite x, y and z.")
    if outside := np.flatnonzero(room.clearance(points) < CLOSEST).tolist():
        raise InputError(
            f"The {kind} at {points[outside[0]].tolist()} is not inside the room. "
            "Positions are in the frame of the floor plan, with the floor at z = 0."
        )
    return points
