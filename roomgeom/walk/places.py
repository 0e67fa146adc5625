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
    """The listening places, and then places along the path.

    Attributes
    ----------
    frames : (2, places) array of int
        The frame in which each place heard the left and the right loudspeaker, or -1. A moving
        phone is elsewhere by the next sweep, so only a listening place hears both.
    points : (places, 3) array
    departures : (2, places) array
        When in the recording that frame's sound left. Without one, when the other's did.
    names : tuple of str
    """

    frames: Integers
    points: Floats
    departures: Floats
    names: tuple[str, ...]

    @property
    def listening(self) -> tuple[int, ...]:
        """The rows of the listening places."""
        return tuple(np.flatnonzero(self.frames.min(axis=0) >= 0).tolist())


def choose_places(walk: Walk) -> Places:
    """The seats, and places at even steps along the whole path, for each loudspeaker in turn."""
    times, sides = walk.frames.times, walk.frames.sides
    listening = _seats(walk) or {"listener": _passing_the_listener(walk)}
    rows = [
        [_nearest(times, time, sides == side) for side in (0, 1)] for time in listening.values()
    ]
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(walk.points, axis=0), axis=1))]
    count = min(MOST_PLACES, int(along[-1] / CLOSEST_PLACES))
    marks = (np.arange(count) + 0.5) * along[-1] / count
    chosen = {_nearest(along, mark, sides == turn % 2) for turn, mark in enumerate(marks)}
    passed = sorted(chosen.difference(*rows))
    frames = np.array(rows + [[row, -1] if sides[row] == 0 else [-1, row] for row in passed]).T
    either = np.where(frames >= 0, frames, frames[::-1])
    points = walk.points[either].mean(axis=0)
    flights = np.linalg.norm(points - walk.speakers[sides[either]], axis=-1) / walk.frames.speed
    names = (*listening, *(f"{time:.1f} s" for time in times[passed]))
    return Places(frames, points, times[either] - flights, names)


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


def _passing_the_listener(walk: Walk) -> float:
    """When the phone was nearest to where a listener usually sits: in an equilateral triangle."""
    listener = walk.speakers[1, 0] * np.array([0.5, -np.sqrt(0.75), 0])
    return float(walk.frames.times[np.linalg.norm(walk.points - listener, axis=1).argmin()])


def _nearest(values: Floats, wanted: float, allowed: np.ndarray) -> int:
    return int(np.where(allowed, np.abs(values - wanted), np.inf).argmin())


def _seats(walk: Walk) -> dict[str, float]:
    """The name of each rest on the way, and a moment in its middle."""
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
    return {f"seat {row + 1}": float(times[frame]) for row, frame in enumerate(sorted(seats))}
