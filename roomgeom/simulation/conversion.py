"""A reconstructed room as a pyroomacoustics model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from roomgeom.acoustics.figures import Acoustics
from roomgeom.acoustics.strength import Strength, wall_strengths
from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.geometry.extent import named_microphones, named_sources
from roomgeom.geometry.reshaping import room_layout
from roomgeom.result import Room
from roomgeom.simulation.reverberation import fit_surfaces

if TYPE_CHECKING:
    import pyroomacoustics

UNKNOWN_ABSORPTION = 0.1  # of energy, for a wall with no measured strength: it did echo clearly
LEAST_ABSORPTION = 0.01  # a measured strength can exceed 1, and no real wall is lossless
FAINTEST_RAY = 1e-12  # pyroomacoustics' own limit would cut a large room's decay short
LENGTH = 1.3  # decay times for which rays are followed


def to_pyroomacoustics(
    room: Room,
    *,
    rate: int = 48000,
    max_order: int = 3,
    absorption: float | Sequence[float] | None = None,
    acoustics: Acoustics | None = None,
) -> "pyroomacoustics.Room":
    """Build a model of a room, with its sources and used microphones, in the same frame.

    Each unheard side becomes a wall that absorbs everything. Reflectors are left out. A source
    or microphone that lies just behind a wall is moved in front of it.

    Parameters
    ----------
    room : Room
    rate : int
        Samples per second of the responses that the model will compute.
    max_order : int
        The most bounces that it will follow with image sources.
    absorption : float, or one for each wall, optional
        The share of energy absorbed. By default ``1 - factor**2``, from the strengths that
        `explain` gives, band by band where it has bands.
    acoustics : Acoustics, optional
        The room's measured decay. Absorption and scattering are then fitted to it, and rays carry
        the sound on beyond `max_order`, so that ``compute_rir()`` decays as the room does.

    Raises
    ------
    InputError
        If the room has no wall, or a source or microphone is far outside it. With
        `acoustics`, if the room is open.
    """
    import pyroomacoustics as pra

    if not room.walls:
        raise InputError("The result has no wall to model. Its warnings say why none was found.")
    shares = _absorption(room, absorption, rate)
    scattering: Floats = np.zeros(shares.shape)
    if acoustics is not None:
        if absorption is not None:
            raise InputError("Give absorption, or acoustics to fit it to, and not both.")
        shares, scattering = fit_surfaces(room, acoustics, _band_centres(rate), shares)
    nothing = np.zeros(shares.shape[1])
    walls = [
        pra.wall_factory(wall.vertices.T, absorbed, scattered, wall.name)
        for wall, absorbed, scattered in zip(room.walls, shares, scattering, strict=True)
    ] + [
        pra.wall_factory(opening.vertices.T, nothing + 1, nothing, f"opening {number}")
        for number, opening in enumerate(room.openings, 1)
    ]
    model = pra.Room(walls, fs=rate, max_order=max_order, ray_tracing=acoustics is not None)
    model.set_sound_speed(room.speed_of_sound)
    if acoustics is not None:
        longest = max(filter(None, acoustics.t20))
        model.set_ray_tracing(energy_thres=FAINTEST_RAY, time_thres=LENGTH * longest)
    for name, point in named_sources(room):
        model.add_source(_inside(model, room, name, point))
    microphones = [_inside(model, room, name, point) for name, point in named_microphones(room)]
    if microphones:
        model.add_microphone_array(np.transpose(microphones))
    return model


def _band_centres(rate: int) -> Floats:
    import pyroomacoustics as pra

    return np.asarray(pra.ShoeBox([1, 1, 1], fs=rate).octave_bands.centers, float)


def _measured_absorption(strength: Strength, rate: int) -> list[float]:
    """One share, or one for each of pyroomacoustics' bands. Those not measured take the nearest."""
    known = [pair for pair in zip(strength.bands, strength.factors, strict=True) if pair[1]]
    if not known:
        factor = strength.factor
        return [UNKNOWN_ABSORPTION if factor is None else max(1 - factor**2, LEAST_ABSORPTION)]
    bands, factors = np.array(known).T
    shares = 1 - np.interp(np.log(_band_centres(rate)), np.log(bands), factors) ** 2
    return np.maximum(shares, LEAST_ABSORPTION).tolist()


def _absorption(room: Room, given: float | Sequence[float] | None, rate: int) -> Floats:
    """(walls, bands) shares of the energy."""
    if given is None:
        measured = [_measured_absorption(strength, rate) for strength in wall_strengths(room)]
        return np.array(np.broadcast_arrays(*measured))
    shares = np.asarray(given, dtype=float)
    if shares.shape not in ((), (len(room.walls),)) or not np.all((shares >= 0) & (shares <= 1)):
        raise InputError(
            "absorption must be from 0 to 1: one number, or one for each of "
            f"{len(room.walls)} walls."
        )
    return np.broadcast_to(shares, len(room.walls))[:, None]


def _inside(model: "pyroomacoustics.Room", room: Room, name: str, point: Floats) -> Floats:
    (point,) = room_layout(room).in_front(point[None])
    if not model.is_inside(point):
        raise InputError(
            f"{name!r} lies outside the walls, where pyroomacoustics cannot place it. "
            "Check its position, and the result's warnings."
        )
    return point
