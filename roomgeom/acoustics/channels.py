"""A result's arrivals, one response at a time."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.geometry.extent import source_names
from roomgeom.geometry.planes import path_points
from roomgeom.result import Echo, Peak, Room


def peaks_by_channel(room: Room) -> dict[tuple[int, int], list[Peak]]:
    """The peaks of each (source, microphone) pair that has any, in order of arrival.

    Where the result has none for a source, as when the input was arrival times, its echoes serve.
    """
    channels = defaultdict(list)
    for peak in room.peaks:
        channels[peak.source, peak.microphone].append(peak)
    read = {source for source, _ in channels}
    echoes = [echo for echo in room.echoes if echo.source not in read]
    direct = {(echo.source, echo.microphone): echo for echo in echoes if not echo.walls}
    for echo in echoes:
        pair = echo.source, echo.microphone
        channels[pair].append(
            Peak(*pair, echo.walls, echo.seconds, _level_db(echo, direct.get(pair)))
        )
    return {
        pair: sorted(channels[pair], key=lambda peak: peak.seconds) for pair in sorted(channels)
    }


def seat_channels(room: Room, seat: int, source: int | None = None) -> list[list[Peak]]:
    """The peaks of each response at one microphone: from one source, or from all."""
    return [
        peaks
        for (own, row), peaks in peaks_by_channel(room).items()
        if row == seat and source in (None, own)
    ]


def direct_sound(peaks: Sequence[Peak]) -> Peak | None:
    """That of one response, if it was heard."""
    return next((peak for peak in peaks if peak.walls == ()), None)


def direct_seconds(room: Room, peaks: Sequence[Peak]) -> float:
    """When the direct sound of one response came or, if it was not heard, was due."""
    if direct := direct_sound(peaks):
        return direct.seconds
    flight = straight_length(room, peaks[0]) / room.speed_of_sound
    return float(room.latencies[peaks[0].source] + flight)


def straight_length(room: Room, peak: Peak) -> float:
    """Metres from a peak's source to its microphone."""
    return math.dist(room.sources[peak.source], room.microphones[peak.microphone])


def peak_path(room: Room, peak: Peak) -> Floats:
    """The corners of a peak's path: the source, each known bounce, and the microphone."""
    walls = [room.walls[index] for index in peak.walls or ()]
    return path_points(
        room.sources[peak.source],
        room.microphones[peak.microphone],
        np.array([wall.normal for wall in walls]),
        np.array([wall.offset for wall in walls]),
    )


def microphone_row(room: Room, microphone: int | str) -> int:
    """The row of a microphone that is given by its row or its name."""
    return _row("microphone", microphone, room.microphone_names)


def source_row(room: Room, source: int | str) -> int:
    """The row of a source that is given by its row or its name."""
    return _row("source", source, source_names(room))


def _row(kind: str, choice: int | str, names: Sequence[str]) -> int:
    if isinstance(choice, str):
        if choice in names:
            return names.index(choice)
    elif 0 <= choice < len(names):
        return choice
    if not names:
        raise InputError(f"There is no {kind} {choice!r}, since the room is only a plan.")
    raise InputError(
        f"There is no {kind} {choice!r}. Give a row from 0 to {len(names) - 1}, or a name such "
        f"as {names[0]!r}."
    )


def _level_db(echo: Echo, direct: Echo | None) -> float | None:
    if direct is None or not (echo.amplitude > 0 and direct.amplitude > 0):
        return None
    if echo.amplitude == direct.amplitude == 1:  # what arrival times without amplitudes are given
        return 0.0 if echo is direct else None
    return 20 * math.log10(echo.amplitude / direct.amplitude)
