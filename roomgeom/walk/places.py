"""A walk as the wall search takes it: places along the path, and what was heard at each."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.echoes.detection import aligned_arrivals
from roomgeom.measurement import Arrivals, Responses
from roomgeom.result import Room
from roomgeom.walk.clock import HOME
from roomgeom.walk.faults import SIDES
from roomgeom.walk.following import Walk
from roomgeom.walk.recording import BEFORE, Recording

MOST_PLACES = 128
CLOSEST_PLACES = 0.05  # m along the path: closer ones hear the same stray echoes
# A seat is a rest of nearly three seconds within so many metres, and this far from the start.
REST_SECONDS, REST_RADIUS, SEAT_FROM_HOME = 2.4, 0.05, 0.6
SAME_SEAT = 0.25  # m
PATH_STEP = 0.25  # s between the rows of a result's path


@dataclass(frozen=True, eq=False)
class Places:
    """Seats, and then places along the path.

    Attributes
    ----------
    frames : (2, places) array of int
        The frame in which each place heard the left and the right loudspeaker, or -1. A moving
        phone is elsewhere by the next sweep, so only a seat hears both.
    points : (places, 3) array
    departures : (2, places) array
        When in the recording that frame's sound left. Without one, when the other's did.
    seats : int
    listening : tuple of int
        The seats or, if there is none, each loudspeaker's place nearest to a listener's usual one.
    """

    frames: Integers
    points: Floats
    departures: Floats
    seats: int
    listening: tuple[int, ...]

    @property
    def names(self) -> tuple[str, ...]:
        """Seats by their number, and the others by their time in the recording."""
        seats = [f"seat {seat + 1}" for seat in range(self.seats)]
        return (*seats, *(f"{time:.1f} s" for time in self.departures[0, self.seats :]))


def choose_places(walk: Walk) -> Places:
    """The seats, and places at even steps along the whole path, for each loudspeaker in turn."""
    sides, seats = walk.frames.sides, _seats(walk)
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(walk.points, axis=0), axis=1))]
    count = min(MOST_PLACES, int(along[-1] / CLOSEST_PLACES))
    marks = (np.arange(count) + 0.5) * along[-1] / count
    passed = {_nearest(along, mark, sides == turn % 2) for turn, mark in enumerate(marks)}
    rows = [[_nearest(walk.frames.times, time, sides == side) for side in (0, 1)] for time in seats]
    for frame in sorted(passed.difference(*rows)):
        rows.append([frame, -1] if sides[frame] == 0 else [-1, frame])
    frames = np.array(rows).T
    points = walk.points[frames.max(axis=0)]
    flights = np.linalg.norm(points - walk.speakers[:, None], axis=-1) / walk.frames.speed
    departures = walk.frames.times[frames] - flights
    departures = np.where(frames >= 0, departures, departures[::-1])
    listening = tuple(range(len(seats))) or _nearest_to_listener(walk, frames, points)
    return Places(frames, points, departures, len(seats), listening)


def arrivals_at(walk: Walk, places: Places) -> list[Arrivals]:
    """Each loudspeaker's arrivals in the whole band, timed from when the sound left."""
    recording, takes = walk.equalised.recording, []
    rate, top = recording.fine_rate, recording.frequencies[-1]
    for side, frames in enumerate(places.frames):
        seconds: list[Floats] = [np.empty(0)] * len(frames)
        amplitudes = seconds.copy()
        for place in np.flatnonzero(frames >= 0).tolist():
            time = walk.frames.times[frames[place]]
            pulses = walk.equalised.pulses(time, side)
            found, amplitudes[place] = aligned_arrivals(pulses, rate, top, BEFORE * rate)
            seconds[place] = found - BEFORE + time - places.departures[side, place]
        takes.append(Arrivals(tuple(seconds), tuple(amplitudes), _name(side)))
    return takes


def responses_of(room: Room, recording: Recording) -> list[Responses]:
    """Each loudspeaker's responses at a room's places, with silence where a place heard none."""
    assert room.clock_offsets is not None
    samples = np.zeros((*room.clock_offsets.shape, len(recording.response(0.0))))
    for pair in {(echo.source, echo.microphone) for echo in room.echoes}:
        samples[pair] = recording.response(room.clock_offsets[pair])
    return [Responses(samples[side], recording.rate, -BEFORE, _name(side)) for side in (0, 1)]


def path_rows(walk: Walk) -> Floats:
    """(n, 4): seconds in the recording, x, y and z. Stretches that were lost have no rows."""
    _, rows = np.unique(walk.frames.times // PATH_STEP, return_index=True)
    return np.asarray(np.c_[walk.frames.times, walk.points][rows].round(4))


def _name(side: int) -> str:
    return f"the {SIDES[side]} loudspeaker"


def _nearest_to_listener(walk: Walk, frames: Integers, points: Floats) -> tuple[int, ...]:
    """A listener usually makes an equilateral triangle with the loudspeakers."""
    listener = walk.speakers[1, 0] * np.array([0.5, -np.sqrt(0.75), 0])
    distances = np.linalg.norm(points - listener, axis=1)
    return tuple(_nearest(distances, 0.0, own >= 0) for own in frames)


def _nearest(values: Floats, wanted: float, allowed: np.ndarray) -> int:
    return int(np.where(allowed, np.abs(values - wanted), np.inf).argmin())


def _seats(walk: Walk) -> list[float]:
    """A moment in the middle of each rest on the way."""
    times, points = walk.frames.times, walk.points
    firsts = np.searchsorted(times, times - REST_SECONDS / 2)
    lasts = np.searchsorted(times, times + REST_SECONDS / 2)
    sway = np.full(len(times), np.inf)
    for frame in np.flatnonzero((firsts > 0) & (lasts < len(times))):
        nearby = points[firsts[frame] : lasts[frame] + 1]
        sway[frame] = np.linalg.norm(nearby - nearby.mean(axis=0), axis=1).max()
    is_away = np.linalg.norm(points - HOME, axis=1) > SEAT_FROM_HOME
    resting = np.flatnonzero((sway < REST_RADIUS) & is_away)
    seats: list[int] = []
    for frame in resting[np.argsort(sway[resting], kind="stable")]:
        if all(np.linalg.norm(points[frame] - points[seat]) > SAME_SEAT for seat in seats):
            seats.append(frame)
    return sorted(times[seats].tolist())
