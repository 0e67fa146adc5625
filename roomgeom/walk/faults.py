"""What can go wrong with a walk: errors where there is no room to be had, and else warnings."""

from collections.abc import Iterator

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.errors import InputError
from roomgeom.quantities.units import counted, listed
from roomgeom.walk.clock import HOME, End
from roomgeom.walk.finding import Schedule, Sightings
from roomgeom.walk.frames import Frames
from roomgeom.walk.heights import NO_CEILING
from roomgeom.walk.recording import Recording
from roomgeom.walk.signal import INTERVAL, SWEEP_SECONDS
from roomgeom.walk.unfolding import Track

SIDES = ("left", "right")
SHORTEST_SECONDS = 10.0  # of sweeps that were heard
NOTICEABLE_SECONDS = 1.5  # that are missing
SILENT_SHARE = 0.25  # of the other loudspeaker's sweeps
MISSING_SHARE = 0.1  # of the recorded sweeps: a body's shadow hides fewer
LEAST_MOTION, LEAST_RISE = 0.3, 0.15  # m: of a direct sound's range, and of the phone's height
SAME_SPEAKER = 0.2  # m between the two direct sounds' ranges
NARROW_PAIR = 0.8  # m
AWAY_FROM_HOME = 0.4  # m
CLIPPED_SAMPLES, CLIPPED_SWEEPS = 25, 3  # in one sweep, and how many such are worth a word
CLEAR_ODDS = 1.0  # nats that the room is the right way up
SAME_HEIGHT = 0.05  # m: floor and ceiling that are this alike may as well change places
LISTED = 3  # times in one warning
HOME_ADVICE = "Start and end with the phone held still, 30 cm before the left loudspeaker."
NO_LEVEL_CEILING = (
    "The walk did not hear both a level floor and a level ceiling, so its heights are less "
    "sure. One of the two slopes or absorbs. Check the loudspeakers' height in the result."
)
PROCESSING_ADVICE = (
    "Turn off the recorder's noise suppression and voice enhancement, play louder, and walk again."
)


def check_sightings(sightings: Sightings, schedule: Schedule, name: str) -> Iterator[str]:
    """A silent loudspeaker, a recording that is cut short, and sweeps that went missing."""
    heard, recorded = sightings.heard, sightings.recorded
    counts = np.bincount(schedule.sides[heard], minlength=2)
    if counts.min() < SILENT_SHARE * counts.max():
        raise InputError(
            f"The {SIDES[counts.argmin()]} loudspeaker is silent in {name}, and a walk needs both. "
            "Check its cable and the player's balance, and walk again."
        )
    if INTERVAL * recorded.sum() < SHORTEST_SECONDS:
        raise InputError(
            f"{name} is cut short: it holds only {INTERVAL * recorded.sum():.0f} s of the signal. "
            "Start the recorder before the signal, and stop it after the last note."
        )
    missing = 1 - heard.sum() / recorded.sum()
    if INTERVAL * heard.sum() < SHORTEST_SECONDS:
        raise InputError(
            f"{missing:.0%} of the sweeps are missing from {name}. {PROCESSING_ADVICE}"
        )
    for where, seconds in (("start", recorded.argmax()), ("end", recorded[::-1].argmax())):
        if INTERVAL * seconds > NOTICEABLE_SECONDS:
            yield (
                f"{name} is cut short: it lacks {INTERVAL * seconds:.0f} s at the signal's "
                f"{where}. Start the recorder before the signal, and stop it after the last note."
            )
    if missing > MISSING_SHARE:
        yield (
            f"{missing:.0%} of the sweeps are missing from {name}. If the player did not drop "
            f"out, the recorder removed them. {PROCESSING_ADVICE}"
        )


def check_clipping(recording: Recording, times: Floats, name: str) -> Iterator[str]:
    """Sweeps that rest on the recording's extreme, or near full scale, where a codec blurs that."""
    peak = max(recording.samples.max(), -recording.samples.min())
    ceiling = min(0.9995 * peak, 0.98) if peak < 1.5 else 0.9995 * peak
    length, clipped = round(SWEEP_SECONDS * recording.rate), 0
    for first in np.round(times * recording.rate).astype(int):
        flat = np.abs(recording.samples[first : first + length]) >= ceiling
        clipped += int(flat.sum()) >= CLIPPED_SAMPLES
    if clipped >= CLIPPED_SWEEPS:
        yield (
            f"{name} is clipped in {clipped} of {len(times)} sweeps, which blurs their echoes. "
            "Play more quietly, or turn the recorder's gain down."
        )


def check_motion(frames: Frames, name: str) -> None:
    """Raise `InputError` unless the phone moved, and heard two loudspeakers apart."""
    ranges = frames.both_sides(frames.ranges, frames.times)
    drift = np.polynomial.polynomial.polyfit(frames.times, ranges.T, 1)
    moves = ranges - np.polynomial.polynomial.polyval(frames.times, drift)
    if np.ptp(np.percentile(moves, [2, 98], axis=1), axis=0).max() < LEAST_MOTION:
        raise InputError(
            f"The phone never moved in {name}, and one place cannot show a room. Carry it about "
            "from the rising notes to the falling ones, from hip to head height."
        )
    if np.percentile(np.abs(ranges[0] - ranges[1]), 90) < SAME_SPEAKER:
        raise InputError(
            f"Left and right come from the same place in {name}: both loudspeakers play both "
            "channels, as with a soundbar or a player set to mono. Play in plain stereo, through "
            "two loudspeakers that stand a metre or more apart."
        )


def check_anchored(ends: tuple[End, End], name: str, causes: list[str]) -> None:
    """Raise `InputError`, with possible `causes`, unless an end was at the left loudspeaker."""
    if all(end.near != 0 for end in ends):
        raise InputError(
            f"The walk in {name} neither starts nor ends at the left loudspeaker, so its "
            f"distances are not known. {' '.join([HOME_ADVICE, *causes])}"
        )


def misses_of_home(track: Track) -> Floats:
    """How far from the place asked a track starts and ends."""
    return np.asarray(np.linalg.norm(track.points[[0, -1]] - HOME, axis=1))


def end_warnings(track: Track) -> Iterator[str]:
    """A start or an end elsewhere."""
    for verb, miss in zip(("start", "end"), misses_of_home(track), strict=True):
        if miss > AWAY_FROM_HOME:
            yield (
                f"The walk seems to {verb} {miss:.1f} m from the place asked, so its path is less "
                f"sure. {HOME_ADVICE}"
            )


def swapped_warning() -> str:
    """That the walk's ends were at the loudspeaker which plays the right channel."""
    return (
        "Left and right look swapped: the walk starts at the loudspeaker that plays the right "
        "channel. That was taken to be the left one. If it stands on your right as you face the "
        "pair, this room is the mirror image of yours; else swap the cables."
    )


def skip_warnings(frames: Frames, skips: Integers) -> Iterator[str]:
    """When the player skipped."""
    if len(skips):
        moments = _some([f"{time:.0f} s" for time in frames.times[skips]])
        yield (
            f"The player skipped {counted(len(skips), 'time')}, at {moments} in the recording, as "
            "a wireless link may. The gaps were bridged; playing through a cable is surer."
        )


def untracked_error(name: str) -> InputError:
    """That the direct sounds were heard, but no path explains what follows them."""
    return InputError(
        f"The sweeps were found in {name}, but too few echoes to track the phone by. Noise "
        f"suppression does that. {PROCESSING_ADVICE} Walk slowly, and keep the phone before the "
        f"loudspeakers. {HOME_ADVICE}"
    )


def lost_warnings(times: Floats, kept: Booleans) -> Iterator[str]:
    """The stretches, of any length to speak of, in which the track was lost."""
    bounds = np.r_[times[0], times[kept], times[-1]]
    long = np.flatnonzero(np.diff(bounds) > NOTICEABLE_SECONDS)
    if len(long):
        stretches = _some([f"{bounds[row]:.0f} to {bounds[row + 1]:.0f} s" for row in long])
        yield (
            f"The track was lost from {stretches} in the recording, and that was left out. Walk "
            "slowly, keep the phone in sight of both loudspeakers, and turn off noise suppression."
        )


def check_track(track: Track, upright_odds: float) -> Iterator[str]:
    """What the finished path shows to have been done badly, or leaves in doubt."""
    if np.ptp(np.percentile(track.points[:, 2], [10, 90])) < LEAST_RISE:
        yield (
            "The phone hardly changed height, so floor and ceiling are less sure. Walk again, "
            "and move it slowly up and down between hip and head."
        )
    if track.right[0] < NARROW_PAIR:
        yield (
            f"The loudspeakers are only {track.right[0]:.2f} m apart, as in a soundbar, which "
            "fixes the path poorly. Stand them a metre or more apart."
        )
    below, above = track.planes[:2, 3]
    if abs(upright_odds) < CLEAR_ODDS and SAME_HEIGHT < abs(below - above) < NO_CEILING / 2:
        yield (
            f"The loudspeakers were taken to stand {below:.2f} m above the floor, but the room "
            f"upside down, with them at {above:.2f} m, sounds the same. If that is their height, "
            f"give --floor -{above:.2f}m."
        )


def _some(items: list[str]) -> str:
    more = [f"{len(items) - LISTED} more"] if len(items) > LISTED else []
    return listed([*items[:LISTED], *more])
