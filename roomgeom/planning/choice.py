"""Choose the place and the aim from which one more take best settles what is in doubt.

A take is worth the echoes that it is expected to bring from the planes in doubt:

    worth(place, aim) = Σ doubt · Σ clear · new · beam(aim) / √length
                      planes    paths

The paths are those of one or two bounces that meet the plane. `clear` is the chance that no
furniture is in their way, and `new` that they do not merely repeat an earlier take. The beam is a
cardioid, (1 + aim · leaving) / 2. So the worth is linear in the aim, and the best aim at each
place is the weighted mean of the directions in which the paths leave.
"""

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.geometry.extent import in_own_frame, own_frame
from roomgeom.geometry.paths import Paths, trace_paths
from roomgeom.planning.doubts import SETTLED, Doubt, doubts_about
from roomgeom.planning.space import Space, free_places, space_of
from roomgeom.result import NextPosition, Room

ORDER = 2
FURNITURE_TOP = 2.25  # m: a bounce above this is on the wall itself, and not on a wardrobe
CLEAR_AT_FLOOR = 0.5  # the chance that no furniture shadows a path down there
REFLECTION = 0.6  # of an echo's worth is left after each further bounce
REPEAT = 0.25  # the worth of a path that an earlier take has tried, against that of a new one
PANEL_WIDTH = 1.0  # m: bounces this close together are on the same window or wardrobe
PARALLAX = 0.3  # m towards a plane or away: enough to part its images from a rival room's
DIRECT_SHARE = 0.25  # of the beam's worth goes to the direct sound, by which all else is timed
TILT_STEP, STEEPEST_TILT = np.radians([15.0, 30.0])  # what a person can set on a stand


def next_position(room: Room) -> NextPosition | None:
    """The best place and aim for one more take, or None if nothing is in doubt."""
    level = in_own_frame(room)
    space = space_of(level)
    doubts = doubts_about(level, space)
    if room.closed and all(doubt.probability <= SETTLED for doubt in doubts):
        return None
    obstacles = np.vstack([np.empty((0, 3)), *(plane.vertices for plane in level.reflectors)])
    places = free_places(space, obstacles)
    # One microphone stands for all: the most central, since their mean may lie in a wall.
    gaps = np.linalg.norm(space.microphones - space.microphones.mean(axis=0), axis=1)
    listener = space.microphones[gaps.argmin()]

    echoes = np.array([_expected_echoes(doubt, places, listener, space) for doubt in doubts])
    weights, pulls = echoes[..., 0], echoes[..., 1:]
    direct = unit(listener - places)
    pulls = (1 - DIRECT_SHARE) * pulls + DIRECT_SHARE * weights[..., None] * direct
    aims = _on_a_stand(pulls.sum(axis=0))
    worths = (weights + np.sum(pulls * aims, axis=-1)) / 2
    in_sight = np.zeros(len(places), bool)
    in_sight[trace_paths(space.likely_layout, places, listener[None], 0).sources] = True
    best = np.lexsort((worths.sum(axis=0), in_sight))[-1]

    axes, origin = own_frame(room)
    reason = doubts[worths[:, best].argmax()].reason
    return NextPosition((places[best] + origin) @ axes, aims[best] @ axes, reason)


def _expected_echoes(doubt: Doubt, places: Floats, listener: Floats, space: Space) -> Floats:
    """(places, 4): the weights of the paths by way of a plane, and their weighted directions.

    A weight is all of a path's worth but the beam.
    """
    paths, earlier = (
        trace_paths(doubt.layout, sources, listener[None], ORDER)
        for sources in (places, space.sources)
    )
    rows, bounces = _bounces_on(paths, doubt.wall)
    tried = _bounces_on(earlier, doubt.wall)[1]
    normal, starts = doubt.layout.normals[doubt.wall], paths.points[rows, 0]

    is_corner = np.arange(ORDER + 1) <= paths.orders[rows, None]  # the source, and each bounce
    heights = np.where(is_corner, paths.points[rows, : ORDER + 1, 2] - space.floor, FURNITURE_TOP)
    clear = np.interp(heights, [0, FURNITURE_TOP], [CLEAR_AT_FLOOR, 1]).prod(axis=1)
    new_spot = _novelty(np.linalg.norm(bounces[:, None] - tried, axis=-1) / PANEL_WIDTH)
    new_spot[bounces[:, 2] > space.floor + FURNITURE_TOP] = 1.0
    new_range = _novelty((starts[:, None] - space.sources) @ normal / PARALLAX)
    level = REFLECTION ** paths.orders[rows] / np.sqrt(paths.lengths[rows])
    weights = doubt.probability * clear * new_spot * new_range * level

    sums = np.zeros((len(places), 4))
    leaving = unit(paths.points[rows, 1] - starts)
    np.add.at(sums, paths.sources[rows], weights[:, None] * np.c_[np.ones(len(rows)), leaving])
    return sums


def _bounces_on(paths: Paths, wall: int) -> tuple[np.ndarray, Floats]:
    """The paths that meet a wall, and the (n, 3) points at which they do."""
    rows, steps = np.nonzero(paths.walls == wall)
    return rows, paths.points[rows, steps + 1]


def _novelty(gaps: Floats) -> Floats:
    """From `REPEAT` to 1, by the least of (paths, earlier) gaps. A gap of 1 is a change."""
    return np.asarray(1 - (1 - REPEAT) * np.exp(-(gaps**2)).max(axis=1, initial=0))


def _on_a_stand(directions: Floats) -> Floats:
    """Unit vectors with the same headings, tilted no further, and by whole steps."""
    x, y, z = directions.T
    headings, tilts = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    tilts = np.clip(np.trunc(tilts / TILT_STEP) * TILT_STEP, -STEEPEST_TILT, STEEPEST_TILT)
    return np.c_[np.cos(tilts) * np.cos(headings), np.cos(tilts) * np.sin(headings), np.sin(tilts)]
