"""Responses reduced to what a picture shows: an energy-time curve and the peaks on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roomgeom.acoustics.channels import peaks_by_channel
from roomgeom.acoustics.envelope import excerpt
from roomgeom.arrays import Floats
from roomgeom.measurement import Responses
from roomgeom.result import Peak, Room

RANGE_DB = 50.0  # below the highest peak; fainter sound is drawn on the floor of the chart
COLUMNS = 1500  # points along a curve: about one for each pixel
SHORTEST_VIEW = 0.02  # s after the last direct sound, so that a lack of echoes can be seen
VIEW_MARGIN = 1.05
MOST_FLIGHTS = 1.6  # of the longest single bounce; later echoes are too dense to tell apart


@dataclass(frozen=True, eq=False)
class Trace:
    """One response, from the moment at which the sound left the loudspeaker.

    Attributes
    ----------
    source, microphone : int
    duration : float
        Seconds shown. All the traces of a room share it.
    curve_db : (n,) array or None
        The envelope's peak in n equal steps of time, against the highest, from ``-RANGE_DB``
        to 0. None if there were no samples.
    echoes : tuple of Peak
        In order of arrival. Some may come after the end.
    seconds, heights_db : (len(echoes),) arrays
        Where to mark each echo.
    """

    source: int
    microphone: int
    duration: float
    curve_db: Floats | None
    echoes: tuple[Peak, ...]
    seconds: Floats
    heights_db: Floats

    @property
    def direct_db(self) -> float:
        """The height of the direct sound, against which levels are stated; 0 if there is none."""
        pairs = zip(self.echoes, self.heights_db.tolist(), strict=True)
        return next((height for echo, height in pairs if echo.walls == ()), 0.0)


def channels(room: Room) -> list[tuple[int, int]]:
    """The (source, microphone) pairs that can be drawn."""
    if room.path is not None:
        return sorted({(peak.source, peak.microphone) for peak in room.peaks})
    return [
        (source, microphone)
        for source, latency in enumerate(room.latencies)
        for microphone in range(len(room.microphones))
        if np.isfinite(latency) and microphone not in room.unused_microphones
    ]


def make_traces(
    room: Room,
    responses: Sequence[Responses | None] | None,
    *,
    most: int,
    wanted: tuple[int, int] | None = None,
) -> list[Trace]:
    """Traces of every channel or, of more than `most`, an even spread that holds the `wanted`."""
    pairs = channels(room)
    spread = np.linspace(0, len(pairs) - 1, min(most, len(pairs))).round().astype(int)
    chosen = [pairs[index] for index in spread]
    if wanted is not None and wanted not in chosen:
        chosen = sorted([wanted, *chosen[1:]])
    by_channel = peaks_by_channel(room)
    duration = _duration(room, [peak for peaks in by_channel.values() for peak in peaks])
    traces = []
    for source, microphone in chosen:
        echoes = by_channel.get((source, microphone), [])
        latency = float(room.latencies[source])
        seconds = np.array([echo.seconds for echo in echoes]) - latency
        recorded = responses[source] if responses else None
        if recorded is None:
            curve, heights = (
                None,
                _decibels(10 ** (np.array([echo.level_db or 0 for echo in echoes]) / 20)),
            )
        else:
            curve = _energy_time_curve(recorded, microphone, latency, duration)
            heights = _peaks_near(curve, seconds / duration)
        traces.append(Trace(source, microphone, duration, curve, tuple(echoes), seconds, heights))
    return traces


def _duration(room: Room, peaks: Sequence[Peak]) -> float:
    def latest(most_bounces: float) -> float:
        flights = (
            peak.seconds - room.latencies[peak.source]
            for peak in peaks
            if peak.walls is not None and len(peak.walls) <= most_bounces
        )
        return max((float(flight) for flight in flights if flight > 0), default=0.0)

    echoes_end = min(latest(np.inf), MOST_FLIGHTS * latest(1))
    return VIEW_MARGIN * max(echoes_end, latest(0) + SHORTEST_VIEW)


def _energy_time_curve(
    responses: Responses, microphone: int, latency: float, duration: float
) -> Floats:
    if not np.ptp(responses.samples[microphone]) > 0:
        return np.full(COLUMNS, -RANGE_DB)
    sound = excerpt(responses, np.array([microphone]), np.array([latency]), duration)
    curves = sound.envelope(2 * COLUMNS / duration)  # so that every column holds a value
    starts = curves.columns(np.linspace(0, duration, COLUMNS + 1))
    return _decibels(np.maximum.reduceat(curves.heights[0].astype(float), starts)[:-1])


def _decibels(amplitudes: Floats) -> Floats:
    relative = amplitudes / (amplitudes.max(initial=0) or 1)
    return 20 * np.log10(np.maximum(relative, 10 ** (-RANGE_DB / 20)))


def _peaks_near(curve: Floats, shares: Floats) -> Floats:
    """The curve's highest value within a column of each share of its length."""
    columns = (shares[:, None] * len(curve)).astype(int) + np.arange(-1, 2)
    return curve.take(columns, mode="clip").max(axis=1)
