"""From frames to a path: rival floors and ceilings, then the spacing, then every landmark."""

from dataclasses import replace

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.echoes.curves import Curves
from roomgeom.progress import Progress, quiet
from roomgeom.walk.clock import Clock
from roomgeom.walk.frames import Frames
from roomgeom.walk.heights import (
    HEIGHTS,
    Section,
    best_heights,
    evidence_at,
    rival_floors,
    rival_sections,
    section_evidence,
    section_heights,
)
from roomgeom.walk.landmarks import upright_planes
from roomgeom.walk.unfolding import Track, match_echoes, unfold

SCAN_SIGMA, FINE_SIGMA = 0.025, 0.012  # m: the timing error in the scans, and of a fitted echo
NARROWING = (0.04, 0.03, 0.03, 0.02, 0.02, 0.015)  # m: from the one towards the other
SECTIONS, COMPLETED = 5, 3  # rivals that are fitted, and that are then given walls
WORTH_COMPLETING = 0.7  # of the best rival's evidence
SPACINGS = 1 + 0.03 * np.arange(-5, 6)  # times the spacing that the start suggests
NEARLY_AS_SHARP = 0.9  # as the best spacing: one that is, is tried too
NEW_LANDMARKS, LANDMARK_ROUNDS = 3, 2
LEAST_EVIDENCE = 1.5  # nats in a typical frame: a path that follows chance peaks has less
EXPLAINED = 0.3  # the share of a peak from which an image keeps it from new landmarks
PARALLEL = np.cos(np.radians(5.0))
NEAREST_TO_LINE = 0.05  # m from the line through the loudspeakers


def track_walk(
    frames: Frames, clocks: list[Clock], home: Booleans, progress: Progress = quiet
) -> Track | None:
    """The path that best explains the echoes, from any of the `clocks`. None if none does."""
    curves = frames.curves(SCAN_SIGMA).hiding(frames.peaks.is_direct)
    scans = []
    for done, clock in enumerate(clocks):
        progress("finding floor and ceiling", done, len(clocks))
        scans.append(section_evidence(curves, frames.ranges - clock.offsets, home))

    def completed(sections: list[Section]) -> Track:
        levelled = [_between(frames, curves, one, clocks[one.clock], home) for one in sections]
        track = _best_completion(frames, curves, levelled, home, progress)
        for _ in range(LANDMARK_ROUNDS):
            track = _with_landmarks(frames, curves, track, home)
        return unfold(frames, track, home, [FINE_SIGMA] * 4)

    track = completed(rival_sections(np.array(scans), SECTIONS))
    if np.median(evidence(frames, track)) < LEAST_EVIDENCE:
        return None
    _, between = level_evidence(frames, track)
    if between > 0:  # a wrong floor or ceiling seldom fakes that
        return track
    return _best(frames, [track, *(completed([floor]) for floor in rival_floors(np.array(scans)))])


def evidence(frames: Frames, track: Track) -> Floats:
    """(frames,) what a track's images explain, in nats. One that is not heard costs nothing."""
    by_image = match_echoes(frames, track, FINE_SIGMA).evidence
    return np.asarray(by_image[:, by_image.sum(axis=0) > 0].sum(axis=1))


def level_evidence(frames: Frames, track: Track) -> tuple[float, float]:
    """Nats a frame for the fainter of floor and ceiling, and for a bounce between the two.

    Both are minus infinity unless the two planes are parallel.
    """
    if -track.planes[0, :3] @ track.planes[1, :3] < PARALLEL:
        return -np.inf, -np.inf
    nats = match_echoes(frames, track, FINE_SIGMA).evidence.mean(axis=0)
    between = np.isin(track.bounces(), (0, 1)).all(axis=1)
    return float(nats[1:3].min()), float(nats[between].max())


def _best(frames: Frames, tracks: list[Track]) -> Track:
    return max(tracks, key=lambda track: evidence(frames, track).sum())


def _best_completion(
    frames: Frames, curves: Curves, levelled: list[Track], home: Booleans, progress: Progress
) -> Track:
    """Let upright planes choose among the rivals that floor and ceiling leave."""
    scores, completed = np.array([evidence(frames, track).sum() for track in levelled]), []
    for done, rival in enumerate(np.argsort(-scores, kind="stable")[:COMPLETED]):
        if not done or scores[rival] > WORTH_COMPLETING * scores.max():
            progress("tracking the phone", done, COMPLETED)
            for track in _rival_spacings(frames, curves, levelled[rival]):
                completed.append(_with_landmarks(frames, curves, track, home))
    return _best(frames, completed)


def _unexplained(frames: Frames, curves: Curves, track: Track) -> Curves:
    matches = match_echoes(frames, track, FINE_SIGMA)
    explained = np.zeros(len(frames.peaks.ranges), bool)
    explained[matches.peaks[(matches.shares > EXPLAINED) & (matches.peaks >= 0)]] = True
    return curves.hiding(explained)


def _places(distances: Floats, right: Floats, heights: Floats) -> Floats:
    """(..., 3) points before the loudspeakers, from (2, ...) distances to them and heights."""
    squares = distances[0] ** 2 - distances[1] ** 2 + right @ right - 2 * heights * right[2]
    across = squares / (2 * right[0])
    ahead = np.sqrt(np.maximum(distances[0] ** 2 - across**2 - heights**2, NEAREST_TO_LINE**2))
    return np.stack(np.broadcast_arrays(across, -ahead, heights), axis=-1)


def _distances(frames: Frames, clock: Clock) -> Floats:
    """(2, frames): from the left and the right loudspeaker."""
    return frames.both_sides(frames.ranges - clock.offsets, frames.times)


def _between(
    frames: Frames, curves: Curves, section: Section, clock: Clock, home: Booleans
) -> Track:
    """The path that a floor and a ceiling give alone. They fix its heights and its clock."""
    distances = _distances(frames, clock)
    heights = section_heights(curves, frames.ranges - clock.offsets, home, section)
    spacing = np.sqrt(np.median(np.abs(distances[1, home] ** 2 - distances[0, home] ** 2)))
    right = np.array([spacing, 0, 0])
    planes = np.array([[0, 0, -1, section.below], [0, 0, 1, section.above]])
    track = Track(_places(distances, right, heights), clock, right, planes)
    return unfold(frames, track, home, NARROWING)


def _rival_spacings(frames: Frames, curves: Curves, track: Track) -> list[Track]:
    """A wrong spacing bends the path, and so blurs the echoes of upright planes."""
    distances, curves = _distances(frames, track.clock), _unexplained(frames, curves, track)

    def spaced(scale: float) -> Track:
        right = track.right * [scale, 1, 1]
        return replace(track, points=_places(distances, right, track.points[:, 2]), right=right)

    def sharpness(other: Track) -> float:
        sources = other.speakers[frames.sides]
        return float(upright_planes(curves, other.points, sources, NEW_LANDMARKS)[1].sum())

    tracks = list(map(spaced, SPACINGS))
    scores = np.array(list(map(sharpness, tracks)))
    best = np.argsort(-scores, kind="stable")[:COMPLETED]
    return [tracks[row] for row in best if scores[row] >= NEARLY_AS_SHARP * scores.max()]


def _with_landmarks(frames: Frames, curves: Curves, track: Track, home: Booleans) -> Track:
    """Add the best planes that are left, and let all planes choose the heights anew."""
    sources, left = track.speakers[frames.sides], _unexplained(frames, curves, track)
    planes, _ = upright_planes(left, track.points, sources, NEW_LANDMARKS)
    track = unfold(frames, replace(track, planes=np.r_[track.planes, planes]), home, NARROWING[2:])
    return unfold(frames, _retraced(frames, curves, track), home, NARROWING[3:])


def _retraced(frames: Frames, curves: Curves, track: Track) -> Track:
    """The best path among all that keep the direct sounds' distances. A fit cannot leap to it."""
    distances, bounces = _distances(frames, track.clock), track.bounces()
    candidates = _places(distances[..., None], track.right, HEIGHTS)
    is_heard = match_echoes(frames, track, FINE_SIGMA).evidence.sum(axis=0) > 0
    images = track.images(bounces)[frames.sides]
    direct = np.linalg.norm(candidates - images[:, :1], axis=-1)
    scores = -np.abs(direct - (frames.ranges - track.clock.offsets)[:, None]) / SCAN_SIGMA
    for image in np.flatnonzero(is_heard):
        lengths = np.linalg.norm(candidates - images[:, image, None], axis=-1)
        scores += evidence_at(curves, lengths - direct) / np.sum(bounces[image] >= 0)
    return replace(track, points=_places(distances, track.right, best_heights(scores)))
