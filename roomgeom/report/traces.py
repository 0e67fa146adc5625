"""Responses reduced to what a picture shows: an energy-time curve and the echoes on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roomgeom.acoustics.reflections import echoes_by_channel
from roomgeom.arrays import Floats
from roomgeom.measurement import Responses
from roomgeom.result import Echo, Room

RANGE_DB = 50.0  # below the highest peak; fainter sound is drawn on the floor of the chart
COLUMNS = 1500  # points along a curve: about one for each pixel
LOWEST_FREQUENCY = 300.0  # Hz; a room's slow swing below this would bury the echoes
FILTER_MARGIN = 0.02  # s read beyond each end, for the filter to ring into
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
    echoes : tuple of Echo
        In order of arrival. Some may come after the end.
    seconds, heights_db : (len(echoes),) arrays
        Where to mark each echo.
    """

    source: int
    microphone: int
    duration: float
    curve_db: Floats | None
    echoes: tuple[Echo, ...]
    seconds: Floats
    heights_db: Floats


def channels(room: Room) -> list[tuple[int, int]]:
    """The (source, microphone) pairs that can be drawn."""
    return [
        (source, microphone)
        for source, latency in enumerate(room.latencies)
        for microphone in range(len(room.microphones))
        if np.isfinite(latency) and microphone not in room.unused_microphones
    ]


def make_traces(
    room: Room, responses: Sequence[Responses | None] | None, *, most: int
) -> list[Trace]:
    """Traces of every channel or, if there are more than `most`, of an even spread of them."""
    pairs = channels(room)
    chosen = np.linspace(0, len(pairs) - 1, min(most, len(pairs))).round().astype(int)
    by_channel, duration = echoes_by_channel(room), _duration(room)
    traces = []
    for source, microphone in (pairs[index] for index in chosen):
        echoes = by_channel.get((source, microphone), [])
        latency = float(room.latencies[source])
        seconds = np.array([echo.seconds for echo in echoes]) - latency
        recorded = responses[source] if responses else None
        if recorded is None:
            curve, heights = None, _decibels(np.array([echo.amplitude for echo in echoes]))
        else:
            curve = _energy_time_curve(recorded, microphone, latency, duration)
            heights = _peaks_near(curve, seconds / duration)
        traces.append(Trace(source, microphone, duration, curve, tuple(echoes), seconds, heights))
    return traces


def _duration(room: Room) -> float:
    def latest(most_bounces: float) -> float:
        flights = (
            echo.seconds - room.latencies[echo.source]
            for echo in room.echoes
            if len(echo.walls) <= most_bounces
        )
        return max((float(flight) for flight in flights if flight > 0), default=0.0)

    echoes_end = min(latest(np.inf), MOST_FLIGHTS * latest(1))
    return VIEW_MARGIN * max(echoes_end, latest(0) + SHORTEST_VIEW)


def _energy_time_curve(
    responses: Responses, microphone: int, latency: float, duration: float
) -> Floats:
    rate = responses.rate
    first = (latency - responses.start) * rate
    indices = np.arange(
        int(first - FILTER_MARGIN * rate), int(first + (duration + FILTER_MARGIN) * rate)
    )
    # Repeating the end samples where the recording runs out makes no step, and so no false peak.
    samples = np.nan_to_num(responses.samples[microphone].take(indices, mode="clip"))
    squared = np.fft.rfftfreq(len(samples), 1 / rate) ** 2
    spectrum = np.fft.rfft(samples) * squared / (squared + LOWEST_FREQUENCY**2)

    # With no negative frequencies the inverse is the analytic signal. Its extra length
    # interpolates, so that every column holds a value.
    length = max(2 * len(samples), int(2 * COLUMNS * len(samples) / (duration * rate)))
    envelope = np.abs(np.fft.ifft(spectrum, length))
    edges = first - indices[0] + np.linspace(0, duration * rate, COLUMNS + 1)
    starts = (edges * length / len(samples)).round().astype(int)
    return _decibels(np.maximum.reduceat(envelope, starts)[:-1])


def _decibels(amplitudes: Floats) -> Floats:
    amplitudes = np.nan_to_num(amplitudes)
    relative = amplitudes / (amplitudes.max(initial=0) or 1)
    return 20 * np.log10(np.maximum(relative, 10 ** (-RANGE_DB / 20)))


def _peaks_near(curve: Floats, shares: Floats) -> Floats:
    """The curve's highest value within two columns of each share of its length."""
    columns = (shares[:, None] * len(curve)).astype(int) + np.arange(-2, 3)
    return curve.take(columns, mode="clip").max(axis=1)
