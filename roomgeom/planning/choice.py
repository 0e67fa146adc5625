"""Choose the place and the aim from which one more take best settles what is in doubt.

A take is worth the echoes that it is expected to bring from the planes in doubt:

    worth(place, aim) = beam(direct)^¼ · Σ doubt · Σ clear · new · level · beam(path)
                                       planes    paths

The paths are those of one or two bounces that meet the plane. `clear` is the chance that no
furniture is in their way, and `new` that they do not merely repeat an earlier take. The direct
sound counts too, because all else is timed by it. Every free place is tried with every aim.
"""

import numpy as np

from roomgeom.arrays import Floats, Integers, unit
from roomgeom.geometry.extent import in_own_frame, own_frame
from roomgeom.geometry.paths import Paths, trace_paths
from roomgeom.planning.doubts import SETTLED, Doubt, doubts_about
from roomgeom.planning.space import Space, free_places, nearest_gaps, space_of
from roomgeom.result import NextPosition, Room

ORDER = 2
FURNITURE_TOP = 2.25  # m: a bounce above this is on the wall itself, and not on a wardrobe
CLEAR_AT_FLOOR = 0.4  # the chance that no furniture shadows a path down there
REFLECTION = 0.7  # of an echo's level is left after each bounce
REPEAT = 0.15  # the worth of a path that an earlier take has tried, against that of a new one
PANEL_WIDTH = 1.2  # m: bounces this close together are on the same window or wardrobe
PARALLAX = 0.3  # m towards a plane or away: enough to part its images from a rival room's
DIRECT_EXPONENT = 0.25  # the direct sound is loud, and suffers only when the back is turned
BEAM_TERMS = 16  # products of 1, x, y and z
HEADINGS = np.radians(np.arange(0, 360, 10))
TILTS = np.radians([-15, 0, 15, 30])  # what a person can set on a stand


def next_position(room: Room) -> NextPosition | None:
    """The best place and aim for one more take, or None if nothing is in doubt."""
    level = in_own_frame(room)
    space = space_of(level)
    doubts = doubts_about(level, space)
    if room.closed and all(doubt.probability <= SETTLED for doubt in doubts):
        return None
    places, aims = free_places(space), _aims()
    worths = np.array([_worths(doubt, places, aims, space) for doubt in doubts])
    totals = worths.sum(axis=0) * _beam(unit(space.listener - places), aims) ** DIRECT_EXPONENT
    place, aim = np.unravel_index(totals.argmax(), totals.shape)

    axes, origin = own_frame(room)
    reason = doubts[worths[:, place, aim].argmax()].reason
    return NextPosition((places[place] + origin) @ axes, aims[aim] @ axes, reason)


def _aims() -> Floats:
    headings, tilts = (grid.ravel() for grid in np.meshgrid(HEADINGS, TILTS))
    return np.c_[np.cos(tilts) * np.cos(headings), np.cos(tilts) * np.sin(headings), np.sin(tilts)]


def _beam(leaving: Floats, aims: Floats) -> Floats:
    """(directions, aims): a squared cardioid, about the beam of a small loudspeaker at 4 kHz."""
    return ((1 + leaving @ aims.T) / 2) ** 2


def _beam_terms(directions: Floats) -> Floats:
    """Rows whose inner products are the `_beam`, so that paths can be summed before any aim."""
    rows = np.c_[np.ones(len(directions)), directions]
    return np.asarray(rows[:, :, None] * rows[:, None] / 2).reshape(-1, BEAM_TERMS)


def _worths(doubt: Doubt, places: Floats, aims: Floats, space: Space) -> Floats:
    """(places, aims): the worth of the paths by way of one plane."""
    paths, earlier = (
        trace_paths(doubt.layout, sources, space.listener[None], ORDER)
        for sources in (places, space.sources)
    )
    rows, bounces = _bounces_on(paths, doubt.wall)
    starts, normal = paths.points[rows, 0], doubt.layout.normals[doubt.wall]

    is_corner = np.arange(ORDER + 1) <= paths.orders[rows, None]  # the source, and each bounce
    heights = np.where(is_corner, paths.points[rows, : ORDER + 1, 2] - space.floor, FURNITURE_TOP)
    clear = np.interp(heights, [0, FURNITURE_TOP], [CLEAR_AT_FLOOR, 1]).prod(axis=1)
    new_spot = _novelty(nearest_gaps(bounces, _bounces_on(earlier, doubt.wall)[1]) / PANEL_WIDTH)
    new_spot[bounces[:, 2] > space.floor + FURNITURE_TOP] = 1.0
    range_gaps = np.abs((places @ normal)[:, None] - space.sources @ normal).max(axis=1, initial=0)
    new_range = _novelty(range_gaps / PARALLAX)[paths.sources[rows]]
    level = REFLECTION ** paths.orders[rows] / paths.lengths[rows]
    weights = doubt.probability * clear * new_spot * new_range * level

    by_place = np.zeros((len(places), BEAM_TERMS))
    terms = _beam_terms(unit(paths.points[rows, 1] - starts))
    np.add.at(by_place, paths.sources[rows], weights[:, None] * terms)
    return np.asarray(by_place @ _beam_terms(aims).T)


def _bounces_on(paths: Paths, wall: int) -> tuple[Integers, Floats]:
    """The paths that meet a wall, and the (n, 3) points at which they do."""
    rows, steps = np.nonzero(paths.walls == wall)
    return rows, paths.points[rows, steps + 1]


def _novelty(gaps: Floats) -> Floats:
    """From `REPEAT` where there is no gap to what was tried, towards 1 for a gap above 1."""
    return np.asarray(1 - (1 - REPEAT) * np.exp(-(gaps**2)))
