"""Go back to the responses with a finished room, and add the levels that they show."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from roomgeom.acoustics.envelope import excerpt
from roomgeom.acoustics.peaks import LATEST, Take, read_peaks
from roomgeom.acoustics.reflectance import fit_reflectances
from roomgeom.arrays import Floats, Integers
from roomgeom.geometry.room_paths import visible_paths
from roomgeom.measurement import Responses
from roomgeom.result import Peak, Room

LONGEST = 0.2  # s after the direct sound
AFTER_LAST = 0.003  # s read beyond the last single bounce
# The walls' reflections are fitted to a spread of the channels, which bounds the time.
FITTED_SOURCES, FITTED_CHANNELS = 8, 40


def with_levels(room: Room, responses: Sequence[Responses | None]) -> Room:
    """The room with its `peaks` and each wall's `reflectance`, from each source's responses."""
    arrivals = _direct_arrivals(room)
    recorded = [
        (source, one, microphones)
        for source, one in enumerate(responses)
        if one is not None and len(microphones := _audible(room, one, arrivals[source]))
    ]
    fitted = _spread(np.arange(len(recorded)), FITTED_SOURCES)
    peaks: list[Peak] = []
    takes = []
    # The matrices are small: threads would wait on each other, and change the last digits.
    with threadpool_limits(1):
        for index, (source, one, microphones) in enumerate(recorded):
            take = _take(room, source, one, microphones, arrivals[source])
            peaks += read_peaks(take)
            if index in fitted:
                takes.append(_thinned(take, FITTED_CHANNELS // len(fitted)))
        if takes and room.walls:
            pairs = zip(room.walls, fit_reflectances(room, takes), strict=True)
            walls = (replace(wall, reflectance=own) if wall.heard else wall for wall, own in pairs)
            room = replace(room, walls=tuple(walls))
    return replace(room, peaks=tuple(peaks))


def _direct_arrivals(room: Room) -> Floats:
    """(sources, microphones) times of the direct sound: as heard, or else as it was due."""
    distances = np.linalg.norm(room.sources[:, None] - room.microphones, axis=2)
    arrivals = room.latencies[:, None] + distances / room.speed_of_sound
    for echo in room.echoes:
        if not echo.walls and np.isfinite(distances[echo.source, echo.microphone]):
            arrivals[echo.source, echo.microphone] = echo.seconds
    return np.asarray(arrivals)


def _audible(room: Room, responses: Responses, arrivals: Floats) -> Integers:
    """The microphones that were used, and whose recording holds the time of the direct sound."""
    samples = responses.samples
    if len(samples) != len(arrivals):
        return np.empty(0, int)
    places = (arrivals - responses.start) * responses.rate
    usable = (places > -1) & (places < samples.shape[1]) & (np.ptp(samples, axis=1) > 0)
    usable[list(room.unused_microphones)] = False
    return np.flatnonzero(usable)


def _take(
    room: Room, source: int, responses: Responses, microphones: Integers, arrivals: Floats
) -> Take:
    paths = visible_paths(room, room.sources[source], room.microphones[microphones])
    delays = (paths.lengths - paths.lengths[paths.microphones]) / room.speed_of_sound
    duration = float(np.clip(delays[paths.orders <= 1].max() + AFTER_LAST, LATEST, LONGEST))
    zeros = arrivals[microphones]
    left = responses.start + responses.samples.shape[1] / responses.rate - zeros
    kept = (delays < np.minimum(duration, left)[paths.microphones]) | (paths.orders == 0)
    sound = excerpt(responses, microphones, zeros, duration)
    return Take(source, microphones, zeros, sound, paths.where(kept), delays[kept])


def _thinned(take: Take, most: int) -> Take:
    rows = _spread(np.arange(len(take.microphones)), most)
    kept = np.isin(take.paths.microphones, rows)
    paths = take.paths.where(kept)
    return Take(
        take.source,
        take.microphones[rows],
        take.zeros[rows],
        replace(take.sound, spectra=take.sound.spectra[rows]),
        replace(paths, microphones=np.searchsorted(rows, paths.microphones)),
        take.delays[kept],
    )


def _spread(items: Integers, most: int) -> Integers:
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]
