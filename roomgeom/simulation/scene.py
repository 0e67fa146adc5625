"""A whole simulated measurement."""

from collections.abc import Sized
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Booleans, Floats, Integers, unit
from roomgeom.errors import InputError
from roomgeom.measurement import Responses
from roomgeom.quantities.air import ROOM_CELSIUS, speed_at
from roomgeom.simulation import emitters, equipment, materials
from roomgeom.simulation import realism as effects
from roomgeom.simulation.enclosure import Enclosure, out_of_square, shoebox
from roomgeom.simulation.faces import Face, scenery_of
from roomgeom.simulation.furniture import furnished_faces
from roomgeom.simulation.materials import USUAL_ABSORPTION, Absorption, Finish
from roomgeom.simulation.placement import CLOSEST, Layout, positions
from roomgeom.simulation.plain import plain_responses
from roomgeom.simulation.realism import IDEAL, Realism
from roomgeom.simulation.rendering import PEAK, RESPONSE_SNR, Clock, add_noise
from roomgeom.simulation.traced import (
    LONGEST_TRACED,
    MOST_TRACED_ORDER,
    TRACED_ORDER,
    Source,
    traced_responses,
)

FEWEST_WITNESSES = 4  # microphones that must receive a wall's echo to fix its image in space
MOST_SAMPLES = 2**28  # in one scene: two gigabytes
MOST_SOLIDS = 12  # pieces, and windows: the work grows with the cube of their faces
CLAP_DELAY = 0.03  # s: each clap comes up to this long after the stated latency


@dataclass(frozen=True, eq=False)
class Scene:
    """A simulated measurement and its truth. Lengths are metres and times seconds.

    With an ambisonic microphone, everything is in that microphone's own frame.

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
        Of a material, the mean from 500 Hz to 4 kHz.
    witnesses : (sources, surfaces) array
        How many microphones receive each surface's first-order echo, unshadowed.
    latency : float
        The time in each response at which the sound left the loudspeaker. Of claps, the first's.
    speed_of_sound : float
    latencies : (sources,) array
    aims : (sources, 3) array or None
        Unit vectors along which the sources face. None if they radiate all round.
    finishes : tuple
        For each surface, the name of its material, or the share that it absorbs in every band.
    reflection : (surfaces, bands) array or None
        The signed share of the pressure that each surface returns in `materials.BANDS`, whether
        scattered or not. None unless the scene was traced.
    faces : tuple of Face
        The flat sides of the furniture and the windows.
    array : {"ambix", "fuma", "tetrahedral", "sphere"} or None
    taped_sources : (sources, 3) array or None
        With separate timing, the sources as stated, with any taping error. Each channel then has
        a latency of its own, so `latency` and `latencies` are NaN.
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
    latencies: Floats
    aims: Floats | None
    finishes: tuple[Finish, ...]
    reflection: Floats | None
    faces: tuple[Face, ...]
    array: equipment.Array | None = None
    taped_sources: Floats | None = None

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that tell `reconstruct` about the equipment, and where it stood."""
        options = {
            "microphones": self.microphones if self.array in (None, "sphere") else None,
            "array": self.array,
            "sources": self.taped_sources,
            "timing": None if self.taped_sources is None else "separate",
        }
        return {keyword: value for keyword, value in options.items() if value is not None}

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
    array_size: float | None = None,
    absorption: Absorption = None,
    order: int | None = None,
    rate: float = 48_000,
    duration: float = 0.12,
    snr: float | None = RESPONSE_SNR,
    latency: float = 0.0,
    temperature: float = ROOM_CELSIUS,
    realism: Realism = IDEAL,
    seed: int = 0,
    aims: ArrayLike | None = None,
    array: equipment.Array | None = None,
    timing: Literal["shared", "separate"] = "shared",
) -> Scene:
    """Simulate the impulse responses of a room.

    Parameters
    ----------
    room : Enclosure or (length, width, height)
        See `floor_plan`. Three numbers make a shoebox.
    microphones, sources : int or (n, 3) array
        Positions in metres, or how many to place at random.
    layout : {"cluster", "flat", "scattered", "ring"}
        Random microphones fill a ball, a level disc or the whole room, or form a level circle.
    array_size : float, optional
        The largest distance within a cluster or a flat array (1.2), or the diameter of a ring
        (0.2) or a sphere (0.084).
    absorption : float, str, (surfaces,) array, or mapping, optional
        The share of energy that a surface takes, where 1 reflects nothing, or a material such as
        "carpet". A mapping goes by name ("floor", "ceiling", "wall 1", ...), with "others" for
        the rest. What is not stated is 0.2, or a random material if `realism` asks for those.
    order : int, optional
        The most reflections on a specular path. By default 20 in a shoebox, 7 on other plans,
        and 6 in a traced scene, such as one with solid furniture.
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
        Imperfections, such as clutter, a loudspeaker that beams, materials and windows.
    seed : int
        Positions depend on it and on the room and array, not on the other options, except
        for the `usual_heights` and `skew_degrees` of `realism`.
    aims : (3,) or (sources, 3) array, optional
        The directions in which beaming sources face. By default, roughly at the microphones.
    array : {"ambix", "fuma", "tetrahedral", "sphere"}, optional
        One first-order ambisonic microphone, or so many `microphones` on a rigid sphere. A
        position in `microphones` is that of the centre, and a sphere there has 32.
    timing : {"shared", "separate"}
        "separate" is one microphone that is carried about: each channel starts at its own peak.

    Examples
    --------
    >>> scene = simulate((5, 4, 3), microphones=6, sources=2, rate=16_000, seed=1)
    >>> scene.volume, len(scene.responses), scene.responses[0].samples.shape
    (60.0, 2, (6, 1920))
    """
    from scipy.signal import sosfilt

    room = room if isinstance(room, Enclosure) else shoebox(*room)
    check_ranges(
        array_size=(CLOSEST if array_size is None else array_size, CLOSEST, 100),
        order=(order or 0, 0, 100),
        rate=(rate, 1000, 768_000),
        duration=(duration, 0.001, 600),
        snr=(snr or 0, -100, 300),
        latency=(latency, 0, 600),
        temperature=(temperature, -50, 100),
        seed=(seed, 0, np.inf),
    )
    _check_realism(realism)
    if timing not in ("shared", "separate") or (timing == "separate" and (array or realism.claps)):
        raise InputError(
            "The timing must be shared, or separate for one plain microphone and a loudspeaker."
        )
    streams = np.random.default_rng(seed).spawn(11)
    placing, taping, furnishing, voicing, noise = streams[:5]
    building, finishing, arranging, clapping, scattering, turning = streams[5:]

    room = out_of_square(room, realism.skew_degrees, building)
    finishes, reflection = finishes_of(room, absorption, realism, finishing)
    absorbed = np.array([materials.mean_absorption(finish) for finish in finishes])
    stands, sources = positions(
        room, equipment.stands(array, microphones), sources,
        layout=layout, size=array_size, usual_heights=realism.usual_heights, rng=placing,
    )  # fmt: skip
    receivers = equipment.receivers(array, stands, microphones, array_size, turning)
    microphones = receivers.microphones
    latencies = latency + realism.claps * clapping.uniform(0, CLAP_DELAY, len(sources))
    speed, length = speed_at(temperature), round((float(latencies.max()) + duration) * rate)
    if length * len(receivers.points) * len(sources) > MOST_SAMPLES:
        raise InputError("The scene would take over 2 GB. Shorten it, or use fewer positions.")
    if reflection is not None:
        check_ranges(
            order=(order or 0, 0, MOST_TRACED_ORDER), duration=(duration, 0.001, LONGEST_TRACED)
        )

    points = effects.furnish(room, realism.furniture, np.vstack([microphones, sources]), furnishing)
    faces = furnished_faces(
        room, realism.solid_furniture, realism.windows, microphones, sources, arranging
    )
    scenery = None if reflection is None else scenery_of(room, reflection, faces)
    # A traced loudspeaker that beams has a crossover of its own.
    has_drivers = scenery is not None and (realism.two_way or realism.beaming)
    ringing = effects.ringing_filter(rate, voicing, crossover=not has_drivers)
    axes = _axes(aims, sources, microphones, realism, voicing)
    loudspeaker = emitters.two_way_loudspeaker(rate, voicing) if has_drivers else emitters.POINT

    takes, witnesses = [], []
    for index, position in enumerate(sources):
        clock = Clock(rate, length, float(latencies[index]), speed)
        axis = None if axes is None else axes[index]
        point_echoes = effects.scattered_paths(room, *points, position, receivers.points)
        if scenery is None:
            samples, counts = plain_responses(
                room, absorbed, position, axis, receivers, point_echoes,
                order=order, scattering=realism.scattering, clock=clock, rng=noise,
            )  # fmt: skip
        else:
            emitter = emitters.clap(rate, voicing) if realism.claps else loudspeaker
            source = Source(emitter, position, np.zeros(3) if axis is None else axis)
            samples, counts = traced_responses(
                scenery, source, receivers, point_echoes,
                order=TRACED_ORDER if order is None else order,
                scattering=realism.scattering, clock=clock, rng=scattering,
            )  # fmt: skip
        samples = sosfilt(ringing, samples) if realism.ringing and not realism.claps else samples
        samples = equipment.at_own_peaks(samples, rate) if timing == "separate" else samples
        takes.append(add_noise(samples, np.median(np.abs(samples).max(axis=1)), snr, noise))
        witnesses.append(counts[: len(room.names)])

    gain = PEAK / (max(np.abs(take).max() for take in takes) or 1.0)
    scene = Scene(
        responses=[
            Responses(gain * take, rate, name=f"position {index + 1}")
            for index, take in enumerate(takes)
        ],
        microphones=microphones if array else taping.normal(microphones, realism.taping_error),
        true_microphones=microphones,
        sources=sources,
        room=room,
        absorption=absorbed,
        witnesses=np.array(witnesses),
        latency=float(latencies[0]),
        speed_of_sound=speed,
        latencies=latencies,
        aims=axes,
        finishes=tuple(finishes),
        reflection=reflection,
        faces=faces,
        array=array,
    )
    if timing == "separate":
        taped = taping.normal(sources, realism.taping_error)
        return replace(scene, taped_sources=taped, latency=np.nan, latencies=latencies * np.nan)
    return scene if receivers.frame is None else _in_frame(scene, receivers.frame)


def _in_frame(scene: Scene, frame: equipment.Frame) -> Scene:
    return replace(
        scene,
        microphones=frame.points(scene.microphones),
        true_microphones=frame.points(scene.true_microphones),
        sources=frame.points(scene.sources),
        room=frame.room(scene.room),
        aims=None if scene.aims is None else scene.aims @ frame.axes.T,
        faces=tuple(map(frame.face, scene.faces)),
    )


def finishes_of(
    room: Enclosure, absorption: Absorption, realism: Realism, rng: np.random.Generator
) -> tuple[list[Finish], Floats | None]:
    """Each surface's finish, and its signed reflection by band if the scene must be traced."""
    signs = np.where(rng.random((len(room.names), 1)) < realism.inverted_share, -1, 1)
    usual: list[Finish] = [USUAL_ABSORPTION] * len(room.names)
    defaults = materials.draw_materials(room, rng) if realism.materials else usual
    finishes = materials.surface_finishes(room, absorption, defaults)
    if not realism.needs_tracing and not any(isinstance(finish, str) for finish in finishes):
        return finishes, None
    return finishes, signs * np.array([materials.reflection_factors(one) for one in finishes])


def _axes(
    aims: ArrayLike | None,
    sources: Floats,
    microphones: Floats,
    realism: Realism,
    rng: np.random.Generator,
) -> Floats | None:
    """(sources, 3) unit vectors along which the sources face, if they have a front."""
    if not (realism.beaming or realism.two_way or realism.claps):
        if aims is not None:
            raise InputError(
                "Only a source that beams can be aimed. Use a lived-in or furnished scene."
            )
        return None
    # These are drawn in any case, so that aiming changes nothing else in the scene.
    drawn = np.array([effects.aim(source, microphones, rng) for source in sources])
    given = drawn if aims is None else np.array(aims, dtype=float, ndmin=2)
    fits = given.shape in {(1, 3), sources.shape}
    if not (fits and np.isfinite(given).all() and given.any(axis=1).all()):
        raise InputError(
            f"Give one aim, or one for each of the {len(sources)} sources: a direction as finite "
            "x, y and z, not all zero."
        )
    return drawn if aims is None else unit(given) + np.zeros_like(sources)


def _check_realism(realism: Realism) -> None:
    pieces, windows = (
        len(things) if isinstance(things, Sized) else things
        for things in (realism.solid_furniture, realism.windows)
    )
    check_ranges(
        scattering=(realism.scattering, 0, 1),
        furniture=(realism.furniture, 0, 100),
        taping_error=(realism.taping_error, 0, 1),
        skew_degrees=(realism.skew_degrees, 0, 5),
        inverted_share=(realism.inverted_share, 0, 1),
        solid_furniture=(pieces, 0, MOST_SOLIDS),
        windows=(windows, 0, MOST_SOLIDS),
    )


def check_ranges(**options: tuple[float, float, float]) -> None:
    """Raise `InputError` unless each option's value is between its lowest and its highest."""
    for name, (value, lowest, highest) in options.items():
        if not lowest <= value <= highest:
            raise InputError(f"{name} must be from {lowest:g} to {highest:g}, not {value:g}.")
