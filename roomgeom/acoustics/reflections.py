"""Which surface made each early reflection, and how strongly each surface reflects."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.geometry.planes import path_points
from roomgeom.result import Echo, Room

STRENGTH_ASSUMPTIONS = (
    "A surface's strength is the median height of its single-bounce echoes against the direct "
    "sound, corrected for the longer path. It assumes that the loudspeaker and the microphones "
    "are equally sensitive in all directions and that the air absorbs nothing. It mixes all "
    "frequencies and angles, and leaves out echoes too faint to detect. Use it to compare "
    "surfaces; it is not a laboratory's absorption coefficient."
)


@dataclass(frozen=True, eq=False)
class Reflection:
    """One echo at one microphone.

    Attributes
    ----------
    source, microphone : int
        Rows of `Room.sources` and `Room.microphones`.
    surfaces : tuple of str
        The names of the walls, in the order in which the sound met them.
    bounces : (len(surfaces), 3) array
        Where it met them, in metres.
    path_length : float
        Metres from the loudspeaker to the microphone, by way of the bounces.
    delay : float
        Seconds after the direct sound or, if that was not heard, after it would have arrived.
    level_db : float or None
        Against the direct sound. None if that was not heard, or the input had no amplitudes.
    """

    source: int
    microphone: int
    surfaces: tuple[str, ...]
    bounces: Floats
    path_length: float
    delay: float
    level_db: float | None


@dataclass(frozen=True)
class Strength:
    """How strongly a wall reflects. `Explanation.assumptions` says what that rests on.

    Attributes
    ----------
    surface : str
    factor : float or None
        The share of the sound pressure that comes back: 1 for a perfect mirror. None without
        a single-bounce echo of known level. A directional loudspeaker can push it above 1.
    level_db : float or None
        The same in decibels.
    spread_db : float or None
        The interquartile range of its echoes' levels. None for fewer than two echoes.
    echo_count : int
        The single-bounce echoes that it rests on.
    """

    surface: str
    factor: float | None
    level_db: float | None
    spread_db: float | None
    echo_count: int


@dataclass(frozen=True, eq=False)
class Explanation:
    """The early reflections of a room.

    Attributes
    ----------
    reflections : tuple of Reflection
        By source, then by microphone, then in order of arrival.
    strengths : tuple of Strength
        One for each of `Room.walls`, from all sources and microphones.
    assumptions : str
        What the strengths assume, in words to show beside them.
    """

    reflections: tuple[Reflection, ...]
    strengths: tuple[Strength, ...]
    assumptions: str = STRENGTH_ASSUMPTIONS


def explain(
    room: Room, *, microphone: int | str | None = None, source: int | None = None
) -> Explanation:
    """Trace each early reflection to the surfaces that made it.

    Parameters
    ----------
    room : Room
    microphone : int or str, optional
        Keep the reflections at one microphone, given by its row (from 0) or its name.
    source : int, optional
        Keep those from one loudspeaker position, given by its row (from 0).

    Raises
    ------
    InputError
        If there is no such microphone or source.
    """
    row = None if microphone is None else _microphone_row(room, microphone)
    if source is not None and not 0 <= source < len(room.sources):
        raise InputError(
            f"There is no source {source}. Give a row from 0 to {len(room.sources) - 1}."
        )
    reflections = [
        reflection
        for (from_source, at_microphone), echoes in echoes_by_channel(room).items()
        if source in (None, from_source) and row in (None, at_microphone)
        for reflection in channel_reflections(room, echoes)
    ]
    return Explanation(tuple(reflections), wall_strengths(room))


def echoes_by_channel(room: Room) -> dict[tuple[int, int], list[Echo]]:
    """The echoes of each (source, microphone) pair that has any, in order of arrival."""
    channels = defaultdict(list)
    for echo in sorted(room.echoes, key=lambda echo: (echo.source, echo.microphone, echo.seconds)):
        channels[echo.source, echo.microphone].append(echo)
    return dict(channels)


def channel_reflections(room: Room, echoes: Sequence[Echo]) -> list[Reflection]:
    """Describe the echoes of one source and microphone, other than the direct sound."""
    direct = _direct_sound(echoes)
    reflections = []
    for echo in (echo for echo in echoes if echo.walls):
        path = echo_path(room, echo)
        straight_flight = np.linalg.norm(path[-1] - path[0]) / room.speed_of_sound
        start = direct.seconds if direct else room.latencies[echo.source] + straight_flight
        reflections.append(
            Reflection(
                source=echo.source,
                microphone=echo.microphone,
                surfaces=tuple(room.walls[index].name for index in echo.walls),
                bounces=path[1:-1],
                path_length=float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum()),
                delay=float(echo.seconds - start),
                level_db=_level_db(echo, direct),
            )
        )
    return reflections


def echo_path(room: Room, echo: Echo) -> Floats:
    """The corners of an echo's path: the source, each bounce, and the microphone."""
    walls = [room.walls[index] for index in echo.walls]
    return path_points(
        room.sources[echo.source],
        room.microphones[echo.microphone],
        np.array([wall.normal for wall in walls]),
        np.array([wall.offset for wall in walls]),
    )


def wall_strengths(room: Room) -> tuple[Strength, ...]:
    """Each wall's reflection strength, from its single-bounce echoes in every channel."""
    levels: list[list[float]] = [[] for _ in room.walls]
    for (source, _), echoes in echoes_by_channel(room).items():
        direct, latency = _direct_sound(echoes), room.latencies[source]
        for echo in echoes:
            level = _level_db(echo, direct) if len(echo.walls) == 1 else None
            if direct and level is not None and latency < direct.seconds <= echo.seconds:
                # Pressure falls as one over distance, and distance is in proportion to time.
                spreading = 20 * math.log10((echo.seconds - latency) / (direct.seconds - latency))
                levels[echo.walls[0]].append(level + spreading)
    return tuple(_strength(wall.name, own) for wall, own in zip(room.walls, levels, strict=True))


def _strength(surface: str, levels_db: list[float]) -> Strength:
    if not levels_db:
        return Strength(surface, None, None, None, 0)
    lower, median, upper = np.percentile(levels_db, [25, 50, 75]).tolist()
    spread = upper - lower if len(levels_db) > 1 else None
    return Strength(surface, 10 ** (median / 20), median, spread, len(levels_db))


def _direct_sound(echoes: Sequence[Echo]) -> Echo | None:
    return next((echo for echo in echoes if not echo.walls), None)


def _level_db(echo: Echo, direct: Echo | None) -> float | None:
    if direct is None or not (echo.amplitude > 0 and direct.amplitude > 0):
        return None
    if echo.amplitude == direct.amplitude == 1:  # what arrival times without amplitudes are given
        return None
    return 20 * math.log10(echo.amplitude / direct.amplitude)


def _microphone_row(room: Room, microphone: int | str) -> int:
    if isinstance(microphone, str):
        if microphone in room.microphone_names:
            return room.microphone_names.index(microphone)
    elif 0 <= microphone < len(room.microphones):
        return microphone
    raise InputError(
        f"There is no microphone {microphone!r}. Give a row from 0 to "
        f"{len(room.microphones) - 1}, or a name such as {room.microphone_names[0]!r}."
    )
