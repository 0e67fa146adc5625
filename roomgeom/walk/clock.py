"""The offset between the player's clock and the recorder's: its drift, its skips, its anchors."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import ndimage

from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.walk.frames import Frames

HOME = np.array([0.0, -0.3, 0.0])  # m: where the walk starts and ends
HOME_SIGMA = 0.12  # m: by how much each coordinate of that is missed
HOME_DISTANCES = (0.3, 0.65)  # m from the loudspeaker, from which a fit is started
HOME_FRAMES = 8  # at either end, which is a second
FARTHEST_HOME = 0.75  # m from the loudspeaker, as the levels tell it
NARROWEST_PAIR = 0.3  # m by which the other loudspeaker must be further from there
STRAY = 0.3  # m: a direct sound this far off the track of its neighbours is something else
# A skip moves both direct sounds by more than so many metres, and than a change of pace explains:
# by up to so many m/s, at so many m/s².
SMALLEST_SKIP, PACE, ACCELERATION = 0.1, 0.8, 1.2
KNOT_SECONDS = 100.0  # a clock's rate is steady for this long
GREATEST_DRIFT = 1.3e-4  # between two cheap crystals
DRIFT_TRIALS = 19


@dataclass(frozen=True, eq=False)
class Clock:
    """The offset in each frame, in metres: ``basis @ coefficients``.

    The basis has a hat function for each knot, and then a step for each skip.
    """

    basis: Floats
    coefficients: Floats
    skips: int

    @property
    def offsets(self) -> Floats:
        """(frames,) what `Frames.ranges` has beyond the true distances."""
        return np.asarray(self.basis @ self.coefficients)


@dataclass(frozen=True, eq=False)
class End:
    """The first or last frames, and the side of the loudspeaker that they are near, if any."""

    frames: Integers
    near: int | None


def without_strays(frames: Frames) -> Frames:
    """Drop the frames whose direct sound was mistaken, as where a skip broke a sweep."""
    steady = np.ones(len(frames), bool)
    for side in (0, 1):
        ranges = frames.ranges[frames.sides == side]
        usual = ndimage.median_filter(ranges, 5, mode="mirror")
        steady[frames.sides == side] = np.abs(ranges - usual) < STRAY
    return frames.only(steady)


def bridge_skips(frames: Frames) -> tuple[Frames, Integers]:
    """Frames whose ranges run on smoothly, and the first frame after each skip of the player."""
    jumps, slack = _jumps(frames)
    agreed = np.abs(jumps[0] - jumps[1]) < SMALLEST_SKIP + 2 * slack
    is_skip = agreed & (np.abs(jumps).min(axis=0) > SMALLEST_SKIP + slack)
    steps = np.where(is_skip, jumps.mean(axis=0), 0.0)
    return replace(frames, ranges=frames.ranges - np.cumsum(steps)), np.flatnonzero(is_skip)


def _jumps(frames: Frames) -> tuple[Floats, Floats]:
    """(2, frames): how far each side's range leaps before a frame; and what a walker could do."""
    jumps, slack = np.zeros((2, len(frames))), np.zeros(len(frames))
    for side in (0, 1):
        own = np.flatnonzero(frames.sides == side)
        gaps, steps = np.diff(frames.times[own]), np.diff(frames.ranges[own])
        speeds = ndimage.median_filter(steps / gaps, 5, mode="mirror")
        spanning = np.searchsorted(own, np.arange(len(frames))) - 1
        inside = (spanning >= 0) & (spanning < len(gaps))
        jumps[side, inside] = (steps - speeds * gaps)[spanning[inside]]
        walked = gaps * np.minimum(PACE, ACCELERATION * gaps)
        slack[inside] = np.maximum(slack[inside], walked[spanning[inside]])
    return jumps, slack


def ends_of(frames: Frames) -> tuple[End, End]:
    """Whether the walk starts and ends near a loudspeaker.

    Levels fall with distance. So the ratio of the two levels and the difference of the two
    ranges, neither of which needs a clock, give the nearer distance.
    """
    ends = []
    for rows in (np.arange(HOME_FRAMES), np.arange(len(frames) - HOME_FRAMES, len(frames))):
        ranges = np.median(frames.both_sides(frames.ranges, frames.times[rows]), axis=1)
        levels = np.median(frames.both_sides(frames.levels, frames.times[rows]), axis=1)
        side, further = int(ranges.argmin()), float(np.ptp(ranges))
        louder = levels[side] / levels[1 - side]
        is_near = further > NARROWEST_PAIR and further < FARTHEST_HOME * (louder - 1)
        ends.append(End(rows, side if is_near else None))
    return ends[0], ends[1]


def at_home(frames: Frames, ends: tuple[End, End]) -> Booleans:
    """Which frames were heard at the place before the left loudspeaker."""
    home = np.zeros(len(frames), bool)
    for end in ends:
        home[end.frames] = end.near == 0
    return home


def first_clocks(frames: Frames, ends: tuple[End, End], skips: Integers) -> list[Clock]:
    """The clocks that the two ends may give or, if only one was at home, one for each drift."""
    anchors = [end.frames for end in ends if end.near == 0]
    times = np.array([np.median(frames.times[rows]) for rows in anchors])
    ranges = frames.both_sides(frames.ranges, times)[0]
    if len(anchors) == 2:
        offsets = ranges - np.array(list(product(HOME_DISTANCES, repeat=2)))
        lines = [(first, (last - first) / np.ptp(times)) for first, last in offsets]
    else:
        rates = frames.speed * GREATEST_DRIFT * np.linspace(-1, 1, DRIFT_TRIALS)
        lines = [(ranges[0] - HOME_DISTANCES[0], rate) for rate in rates]
    spans = int(np.ceil(np.ptp(frames.times) / KNOT_SECONDS))
    knots = np.linspace(frames.times[0], frames.times[-1], spans + 1)
    hats = [np.interp(frames.times, knots, row) for row in np.eye(len(knots))]
    steps = [np.arange(len(frames)) >= skip for skip in skips]
    basis = np.column_stack(hats + steps)
    clocks = [
        Clock(basis, np.r_[offset + rate * (knots - times[0]), 0.0 * skips], len(skips))
        for offset, rate in lines
    ]
    possible = [clock for clock in clocks if np.min(frames.ranges - clock.offsets) > -STRAY]
    return possible or clocks[:1]
