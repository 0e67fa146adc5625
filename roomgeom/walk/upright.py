"""Which way is up, and where between its drivers the left loudspeaker's middle is.

A room and its mirror image in a level plane have the same echoes. What tells them apart is that
loudspeakers stand nearer the floor, that a phone is held from hip to head, and that a tweeter is
above its woofer.
"""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.echoes.equalisation import ramp
from roomgeom.walk.frames import Frames
from roomgeom.walk.heights import NO_CEILING
from roomgeom.walk.recording import BEFORE, Equalised
from roomgeom.walk.unfolding import Track

# Hz, fading in and out: below and above the crossover of nearly any loudspeaker.
BASS, TREBLE = (500.0, 800.0, 1200.0, 1900.0), (3000.0, 5000.0, 9000.0, 15_000.0)
DRIVER_HEIGHTS = np.arange(-0.25, 0.2501, 0.005)  # m above the source that was tracked
STACKED_FRAMES = 200
LEVEL_BOUNCES = np.array([(-1, -1), (0, -1), (1, -1), (0, 1), (1, 0)])
# m above the floor: the usual height and its standard deviation.
SPEAKER_HEIGHT, PHONE_HEIGHT, TAPED_FLOOR_SIGMA = (1.0, 0.3), (1.3, 0.2), 0.07
UNHEARD_FLOOR = 4.0  # nats against a room whose only level echo is from its ceiling
TWEETER_ODDS, CLEAR_SPACING = 2.5, 0.05  # nats that it is above, if the drivers are so far apart


@dataclass(frozen=True)
class Drivers:
    """The heights from which bass and treble come, above the source that was tracked."""

    woofer: float
    tweeter: float

    @property
    def middle(self) -> float:
        """The height half-way between them."""
        return (self.woofer + self.tweeter) / 2


def find_drivers(equalised: Equalised, frames: Frames, track: Track) -> Drivers:
    """Add up the echoes of floor and ceiling in each band, for each height of the source."""
    frequencies, rate = equalised.recording.frequencies, equalised.recording.fine_rate
    bands = [ramp(frequencies, *b[:2]) * ramp(frequencies, *b[:1:-1]) for b in (BASS, TREBLE)]
    rays = track.images(LEVEL_BOUNCES)[frames.sides] - track.points[:, None]
    lengths = np.linalg.norm(rays, axis=-1)
    # How each path lengthens as the source rises. The equaliser took out the direct sound's mean.
    slopes = rays[..., 2] / lengths * (-1.0) ** np.sum(LEVEL_BOUNCES >= 0, axis=1)
    slopes = slopes[:, 1:] - np.median(slopes[:, 0])
    stacks = np.zeros((2, len(DRIVER_HEIGHTS), len(LEVEL_BOUNCES) - 1))
    for row in range(0, len(frames), len(frames) // STACKED_FRAMES | 1):
        excess = lengths[row, 1:] - lengths[row, 0] + np.outer(DRIVER_HEIGHTS, slopes[row])
        samples = (BEFORE + excess / frames.speed) * rate
        for stack, band in zip(stacks, bands, strict=True):
            response = equalised.pulses(frames.times[row], frames.sides[row], band)
            heights = np.interp(samples, np.arange(len(response)), response)
            stack += heights / (np.linalg.norm(response) + 1e-300)
    # A surface may turn its echoes over. The treble is sharp enough to show which do.
    signs = np.sign(stacks[1].max(axis=0) + stacks[1].min(axis=0))
    return Drivers(*DRIVER_HEIGHTS[np.argmax(stacks @ signs, axis=1)])


def upright_odds(track: Track, drivers: Drivers, floor: float | None) -> float:
    """The log odds that a track is the right way up. `floor` is its taped z, if there is one."""
    rise, odds = float(np.mean(track.points[:, 2])), 0.0
    for sign, below in zip((1, -1), track.planes[:2, 3], strict=True):
        speaker = below + sign * drivers.middle
        usual = SPEAKER_HEIGHT if floor is None else (-floor, TAPED_FLOOR_SIGMA)
        misses = [(speaker - usual[0]) / usual[1]]
        misses.append((below + sign * rise - PHONE_HEIGHT[0]) / PHONE_HEIGHT[1])
        is_heard = below < NO_CEILING / 2
        odds -= sign * (float(np.sum(np.square(misses))) / 2 if is_heard else UNHEARD_FLOOR)
    return odds + TWEETER_ODDS * float(np.tanh((drivers.tweeter - drivers.woofer) / CLEAR_SPACING))


def turned_over(track: Track, drivers: Drivers) -> tuple[Track, Drivers]:
    """The mirror image in the level plane of the left loudspeaker."""
    flip = np.array([1, 1, -1])
    planes = np.r_[track.planes[1::-1], track.planes[2:]] * [*flip, 1]
    turned = replace(track, points=track.points * flip, right=track.right * flip, planes=planes)
    return turned, Drivers(-drivers.woofer, -drivers.tweeter)
