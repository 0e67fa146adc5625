"""Which surface made each early reflection, and how strongly each surface reflects."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from roomgeom.acoustics.channels import (
    direct_seconds,
    microphone_row,
    peak_path,
    peaks_by_channel,
    source_row,
    straight_length,
)
from roomgeom.acoustics.panels import Panel, plan_panels
from roomgeom.acoustics.places import agreed_place, known_reflector
from roomgeom.acoustics.strength import Strength, assumptions, wall_strengths
from roomgeom.acoustics.treatment import Sheet, sheets
from roomgeom.arrays import Floats
from roomgeom.result import Peak, Room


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
        The height of the energy-time curve against the direct sound's. From arrival times, it is
        None if the direct sound was not heard or there were no amplitudes.
    edges : tuple of (str, float)
        For a single bounce, up to two neighbouring surfaces, and the metres from each to it.
    """

    source: int
    microphone: int
    surfaces: tuple[str, ...]
    bounces: Floats
    path_length: float
    delay: float
    level_db: float | None
    edges: tuple[tuple[str, float], ...] = ()


@dataclass(frozen=True, eq=False)
class Unexplained:
    """A loud peak that no path between the walls explains.

    Attributes
    ----------
    source, microphone, delay, level_db
        As in `Reflection`.
    place : (3,) array or None
        Where it bounced, if it bounced once and the microphones agree on where.
    reflector : str or None
        The name of the one in `Room.reflectors` that made it, if any did.
    """

    source: int
    microphone: int
    delay: float
    level_db: float | None
    place: Floats | None
    reflector: str | None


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
    unexplained : tuple of Unexplained
        In the same order as the reflections.
    panels : tuple of Panel
        Absorbers that cover the loud single bounces among the reflections, the loudest first.
    """

    reflections: tuple[Reflection, ...]
    strengths: tuple[Strength, ...]
    assumptions: str
    unexplained: tuple[Unexplained, ...] = ()
    panels: tuple[Panel, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<Explanation: {len(self.reflections)} reflections, {len(self.unexplained)} "
            f"unexplained, {len(self.strengths)} strengths, {len(self.panels)} panels>"
        )


def explain(
    room: Room, *, microphone: int | str | None = None, source: int | str | None = None
) -> Explanation:
    """Trace each early reflection to the surfaces that made it, and plan panels for them.

    Parameters
    ----------
    room : Room
    microphone : int or str, optional
        Keep the reflections at one microphone, given by its row (from 0) or its name.
    source : int or str, optional
        Keep those from one loudspeaker position, given in the same way.

    Raises
    ------
    InputError
        If there is no such microphone or source.
    """
    row = None if microphone is None else microphone_row(room, microphone)
    source = None if source is None else source_row(room, source)
    channels = peaks_by_channel(room)
    chosen = [pair for pair in channels if source in (None, pair[0]) and row in (None, pair[1])]
    flat = sheets(room)
    reflections = [one for pair in chosen for one in _reflections(room, channels[pair], flat)]
    unexplained = unexplained_peaks(room, channels, chosen)
    panels = plan_panels(room, (peak for pair in chosen for peak in channels[pair]), flat)
    return Explanation(
        tuple(reflections),
        wall_strengths(room),
        assumptions(room),
        tuple(unexplained),
        tuple(panels),
    )


def _reflections(room: Room, peaks: Sequence[Peak], flat: Sequence[Sheet]) -> Iterator[Reflection]:
    start = direct_seconds(room, peaks)
    for peak in peaks:
        if peak.walls:
            path = peak_path(room, peak)
            rules = flat[peak.walls[0]].rules(path[1]) if len(peak.walls) == 1 else []
            yield Reflection(
                source=peak.source,
                microphone=peak.microphone,
                surfaces=tuple(room.walls[index].name for index in peak.walls),
                bounces=path[1:-1],
                path_length=float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum()),
                delay=peak.seconds - start,
                level_db=peak.level_db,
                edges=tuple((rule.surface, rule.length) for rule in rules),
            )


def unexplained_peaks(
    room: Room,
    channels: Mapping[tuple[int, int], Sequence[Peak]],
    chosen: Sequence[tuple[int, int]],
) -> Iterator[Unexplained]:
    """Those of the `chosen` pairs, in order. The other `channels` help to place them."""
    delays: dict[tuple[int, int], Floats] = {}
    lengths: dict[int, dict[int, Floats]] = {source: {} for source, _ in channels}
    for (source, microphone), peaks in channels.items():
        # At some microphones, an object's peak is taken for a later bounce that it falls on.
        seconds = [peak.seconds for peak in peaks if peak.walls is None or len(peak.walls) > 1]
        delays[source, microphone] = np.array(seconds) - direct_seconds(room, peaks)
        extra = room.speed_of_sound * delays[source, microphone]
        lengths[source][microphone] = straight_length(room, peaks[0]) + extra
    for source, microphone in chosen:
        peaks = channels[source, microphone]
        start = direct_seconds(room, peaks)
        for peak in (peak for peak in peaks if peak.walls is None):
            delay = peak.seconds - start
            length = straight_length(room, peak) + room.speed_of_sound * delay
            name, place = known_reflector(room, source, microphone, length) or (None, None)
            if place is None:
                place = agreed_place(room, source, microphone, length, lengths[source])
            yield Unexplained(source, microphone, delay, peak.level_db, place, name)
