"""From a walk's recording to its path. Start reading here."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from threadpoolctl import threadpool_limits

from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.progress import Progress, quiet
from roomgeom.walk import faults
from roomgeom.walk.clock import (
    HOME,
    End,
    at_home,
    bridge_skips,
    ends_of,
    first_clocks,
    without_strays,
)
from roomgeom.walk.finding import Schedule, find_sweeps
from roomgeom.walk.frames import Frames, cut_frames
from roomgeom.walk.recording import Equalised, Recording, equalise
from roomgeom.walk.tracking import FINE_SIGMA, evidence, level_evidence, track_walk
from roomgeom.walk.unfolding import Track, match_echoes, unfold
from roomgeom.walk.upright import find_drivers, turned_over, upright_odds

CLEAR_ECHO = 0.5  # nats a frame, of one image
# The track is lost where so many frames have less than this share of the typical evidence.
LOST_FRAMES, LOST_SHARE = 5, 0.25
BESIDE_HOME = 0.7  # m: here the direct sound is so loud that a codec drops the echoes
# m along x, y and z, beyond what the walls' fit allows for: where floor and ceiling echo, or one.
PATH_SIGMAS, ROUGH_SIGMAS = np.array([0.004, 0.006, 0.004]), np.array([0.02, 0.04, 0.06])
SHORTEST_RUN = 8  # frames between two losses: fewer may be chance


@dataclass(frozen=True, eq=False)
class Walk:
    """A walk that has been followed. The origin is the middle of the left loudspeaker.

    Attributes
    ----------
    equalised : Equalised
    frames : Frames
        Those in which the phone's place is known.
    points : (frames, 3) array
    speakers : (2, 3) array
        Where the treble of the left and of the right comes from.
    sigmas : (3,) array
        How far off the path is as a whole, along each axis.
    warnings : tuple of str
    """

    equalised: Equalised
    frames: Frames
    points: Floats
    speakers: Floats
    sigmas: Floats
    warnings: tuple[str, ...]


def follow_walk(
    recording: Recording, schedule: Schedule, *, speed: float, floor: float | None = None,
    name: str = "the recording", progress: Progress = quiet,
) -> Walk:  # fmt: skip
    """Track the phone, with sound at a nominal `speed`. `floor` is the floor's taped z.

    Raises
    ------
    InputError
        If the recording shows a fault that leaves no path.
    """
    progress("finding the signal", 0, 1)
    sightings = find_sweeps(recording.samples, recording.rate, schedule, name)
    warnings = list(faults.check_sightings(sightings, schedule, name))
    heard = sightings.seconds[sightings.heard]
    warnings += faults.check_clipping(recording, heard, name)
    equalised = equalise(recording, heard, schedule.sides[sightings.heard])
    frames = without_strays(cut_frames(equalised, schedule, sightings, speed))
    frames, skips = bridge_skips(frames)
    warnings += faults.skip_warnings(frames, skips)
    faults.check_motion(frames, name)

    ends = ends_of(frames)
    if next((end.near for end in ends if end.near is not None), 0) == 1:
        frames = replace(frames, sides=1 - frames.sides)
        equalised = replace(equalised, filters=equalised.filters[::-1])
        ends = ends_of(frames)
        warnings.append(faults.swapped_warning())
    faults.check_anchored(ends, name, warnings)

    # The matrices are small: threads would wait on each other, and change the last digits.
    with threadpool_limits(1):
        if (tracked := _best_track(frames, ends, skips, progress)) is None:
            raise faults.untracked_error(name)
        track, ends = tracked
        warnings += faults.end_warnings(track)
        home = at_home(frames, ends)
        kept = _followed(frames, track)
        warnings += faults.lost_warnings(frames.times, kept)
        frames = frames.only(kept)
        track = unfold(frames, track.only(kept), home[kept], [FINE_SIGMA] * 2)

    drivers = find_drivers(equalised, frames, track)
    if (odds := upright_odds(track, drivers, floor)) < 0:
        track, drivers = turned_over(track, drivers)
    warnings += faults.check_track(track, odds)
    fainter, between = level_evidence(frames, track)
    if not (is_level := between > 0 or fainter > CLEAR_ECHO):
        warnings.append(faults.NO_LEVEL_CEILING)
    origin, sigmas = np.array([0, 0, drivers.middle]), PATH_SIGMAS if is_level else ROUGH_SIGMAS
    points, speakers = track.points - origin, track.speakers - origin
    return Walk(equalised, frames, points, speakers, sigmas, tuple(warnings))


def _best_track(
    frames: Frames, ends: tuple[End, End], skips: Integers, progress: Progress
) -> tuple[Track, tuple[End, End]] | None:
    """The track, and the ends that anchor it. One that proves to be far from home is let go."""
    track = track_walk(frames, first_clocks(frames, ends, skips), at_home(frames, ends), progress)
    if track is None:
        return None
    (start, end), misses = ends, faults.misses_of_home(track)
    if start.near != 0 or end.near != 0 or misses.max() < faults.AWAY_FROM_HOME:
        return track, ends
    one = (start, replace(end, near=None)) if misses.argmax() else (replace(start, near=None), end)
    other = track_walk(frames, first_clocks(frames, one, skips), at_home(frames, one), progress)
    if other is not None and evidence(frames, other).sum() > evidence(frames, track).sum():
        return other, one
    return track, ends


def _followed(frames: Frames, track: Track) -> Booleans:
    """The frames whose direct sound and echoes bear the track out."""
    nats = evidence(frames, track)
    on_track = match_echoes(frames, track, FINE_SIGMA).shares[:, 0] > 0.5
    lately = ndimage.uniform_filter1d(nats, LOST_FRAMES)
    is_beside = np.linalg.norm(track.points - HOME, axis=1) < BESIDE_HOME
    borne_out = (lately > LOST_SHARE * np.median(nats)) | is_beside
    steadily = ndimage.binary_opening(borne_out, np.ones(SHORTEST_RUN))
    return np.asarray(on_track & steadily)
