"""Where a simulated walk goes: a stereo pair before a wall, and a hand that wanders."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.errors import InputError
from roomgeom.simulation.enclosure import Enclosure
from roomgeom.simulation.equipment import Frame
from roomgeom.simulation.placement import random_points

STEP = 0.01  # s between two points of a path
FROM_WALL, CLEARANCE = 0.7, 0.1  # m from the loudspeakers to wall 1, and at least to the others
ASKED_PLACE = np.array([0.0, -0.3, 0.0])  # m from the left loudspeaker
NEAREST_STOP, SHORTEST_LEG = 0.7, 1.0  # m: before the pair, and from one stop to the next
STILL_SECONDS, SEAT_SECONDS = 2.5, 4.0
TURN_SECONDS = 0.3  # over which corners, starts and stops are rounded
GAIT_HERTZ, GAIT_BOUNCE = 1.4, 0.012  # and the metres of bounce at 1 m/s


@dataclass(frozen=True, kw_only=True)
class Walker:
    """How a walk is made, in metres and seconds.

    Attributes
    ----------
    pace : float
        Roughly, in m/s.
    heights : (lowest, highest)
        Of the phone above the floor.
    spacing, speaker_height : float
        Between the loudspeakers, and of their tweeters above the floor.
    start_miss, end_miss : (x, y, z)
        How far from the place asked it starts and ends.
    seats : int
        Rests on the way.
    drift : float
        How much faster the recorder's clock runs than the player's.
    """

    pace: float = 0.35
    heights: tuple[float, float] = (0.9, 1.8)
    spacing: float = 2.0
    speaker_height: float = 1.0
    start_miss: tuple[float, float, float] = (0.0, 0.0, 0.0)
    end_miss: tuple[float, float, float] = (0.0, 0.0, 0.0)
    seats: int = 1
    drift: float = 4e-5


def speaker_frame(room: Enclosure, walker: Walker) -> Frame:
    """The frame of a pair that stands before the middle of wall 1, and faces into the room."""
    behind, up = unit(room.normals[2] * [1, 1, 0]), np.array([0.0, 0.0, 1.0])
    across = np.cross(behind, up)
    middle = np.r_[room.corners[:2].mean(axis=0), walker.speaker_height] - FROM_WALL * behind
    pair = middle + np.outer([-0.5, 0.5], walker.spacing * across)
    if not (walker.spacing > 0 and room.clearance(pair).min() > CLEARANCE):
        raise InputError("The loudspeakers do not fit before wall 1. Bring them closer together.")
    return Frame(pair[0], np.array([across, behind, up]))


def wander(room: Enclosure, walker: Walker, seconds: float, rng: np.random.Generator) -> Floats:
    """The phone's place at every STEP, in a room that is in the loudspeakers' frame."""
    from scipy.ndimage import gaussian_filter1d

    moving = seconds - 2 * STILL_SECONDS - walker.seats * SEAT_SECONDS
    if not (moving > STILL_SECONDS and walker.pace >= 0 and walker.seats >= 0):
        raise InputError("That walk has no time to move. Lengthen the signal, or rest less often.")
    stops = _stops(room, walker, walker.pace * moving, rng)
    legs = np.linalg.norm(np.diff(stops, axis=0), axis=1) + 1e-9
    rests = np.zeros(len(stops))
    rests[[0, -1]] = STILL_SECONDS
    np.add.at(
        rests, np.linspace(0, len(stops) - 1, walker.seats + 2)[1:-1].astype(int), SEAT_SECONDS
    )
    departures = np.cumsum(rests + np.r_[0, moving * legs / legs.sum()])
    moments, times = np.c_[departures - rests, departures].ravel(), np.arange(0, seconds + 1, STEP)
    path = np.column_stack([np.interp(times, moments, axis) for axis in np.repeat(stops, 2, 0).T])
    path = gaussian_filter1d(path, TURN_SECONDS / STEP, axis=0, mode="nearest")
    speeds = np.linalg.norm(np.gradient(path, STEP, axis=0), axis=1)
    path[:, 2] += GAIT_BOUNCE * speeds * np.sin(2 * np.pi * GAIT_HERTZ * times)
    return np.asarray(path)


def _stops(room: Enclosure, walker: Walker, metres: float, rng: np.random.Generator) -> Floats:
    """The corners of a route of about that length, all in sight of both loudspeakers."""
    first, last = ASKED_PLACE + walker.start_miss, ASKED_PLACE + walker.end_miss
    pair = np.array([[0, 0, 0], [walker.spacing, 0, 0]])
    lowest, highest = (height - walker.speaker_height for height in walker.heights)
    candidates = random_points(room, 1, rng, (lowest, highest))
    stops, walked = [first], 0.0
    for stop in candidates[candidates[:, 1] < -NEAREST_STOP]:
        leg, back = (float(np.linalg.norm(stop - end)) for end in (stops[-1], last))
        fits = leg > SHORTEST_LEG and walked + leg + back <= metres
        if fits and room.in_sight(stop, np.vstack([pair, stops[-1], last])):
            stops.append(stop)
            walked += leg
    return np.array([*stops, last])
