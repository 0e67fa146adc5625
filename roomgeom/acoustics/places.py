"""Where a peak of no known path bounced, if neighbouring microphones agree on it.

A small flat object sends the same image source to all the microphones near each other. The peak's
path length puts that image on a sphere about its microphone, and the others' peaks pick a point.
"""

from collections.abc import Mapping
from math import comb

import numpy as np

from roomgeom.arrays import Booleans, Floats, sphere_directions, unit
from roomgeom.geometry.extent import on_outline
from roomgeom.geometry.planes import bounce_points
from roomgeom.result import Room

NEIGHBOURS = 9  # microphones that are asked
WIDEST = 2.0  # m; one further away hears other objects
NARROWEST = 0.3  # m, on average; closer ones all hear the same, whatever made it
DIRECTIONS = sphere_directions(4000)
DIRECTION_STEP = 0.03  # radians from any direction to the nearest of those, about
TIMING = 0.02  # m of path
CROWD = 1.0  # m of path on each side, over which the density of other peaks is counted
FALSE_ALARMS = 0.05  # the chance, for one peak, that some direction gains its support at random
SAME_PLACE = 0.5  # m; the places that fit equally well must lie within this of their mean
CLOSE_FIT = 0.01  # m of path, RMS
ALONG_DIRECT = 0.97  # cosine; a peak from so near the loudspeaker's direction is its own
LONGEST_DETOUR = 4.0  # m; a later peak has more likely bounced twice
UPRIGHT, LEVEL = 0.1, 0.99  # of a face's normal, upwards: within 6 and 8 degrees
BEYOND_WALL = 0.3  # m; a window or a door is set back by up to this
REFLECTOR_TIMING = 0.05  # m of path


def known_reflector(
    room: Room, source: int, microphone: int, length: float
) -> tuple[str, Floats] | None:
    """The name of a reflector that gives a path of this length, and the place of the bounce."""
    start, end = room.sources[source], room.microphones[microphone]
    for plane in room.reflectors:
        if (np.array([start, end]) @ plane.normal < plane.offset).all():
            (place,) = bounce_points(start[None], end, plane.normal, plane.offset)
            path = np.linalg.norm(place - start) + np.linalg.norm(place - end)
            if abs(path - length) < REFLECTOR_TIMING and on_outline(plane, place[None], 0.1)[0]:
                return plane.name, place
    return None


def agreed_place(
    room: Room, source: int, microphone: int, length: float, lengths: Mapping[int, Floats]
) -> Floats | None:
    """The place of a single bounce on a path of `length` metres, or None if it is in doubt.

    `lengths` holds those of the source's other peaks, for each microphone that has any.
    """
    start, end = room.sources[source], room.microphones[microphone]
    if not 0 < length - np.linalg.norm(start - end) < LONGEST_DETOUR:
        return None
    others = np.array([row for row in lengths if row != microphone], int)
    offsets = room.microphones[others] - end
    apart = np.linalg.norm(offsets, axis=1)
    asked = [index for index in np.argsort(apart)[:NEIGHBOURS] if apart[index] < WIDEST]
    if not asked or apart[asked].mean() < NARROWEST:
        return None
    support, chances = np.zeros(len(DIRECTIONS), int), []
    for index in asked:
        heard = lengths[others[index]]
        heard = heard[abs(heard - length) < apart[index] + CROWD]
        tolerance = TIMING + DIRECTION_STEP * apart[index]
        due = np.sqrt(
            abs(length**2 + apart[index] ** 2 - 2 * length * (DIRECTIONS @ offsets[index]))
        )
        support += (abs(due - heard[:, None]) < tolerance).any(axis=0)
        chances.append(min(len(heard) * tolerance / (apart[index] + CROWD), 1.0))
    best = int(support.max())
    if best < 3:  # two more microphones agree on some direction whatever they heard
        return None
    resolved = 1 + (apart[asked].mean() / (TIMING + DIRECTION_STEP * apart[asked].mean())) ** 2
    if resolved * comb(len(asked), best) * np.mean(chances) ** best > FALSE_ALARMS:
        return None

    ways = DIRECTIONS[support == best]
    places = _bounces(start, end, ways, length)
    # Two bounces make an image too, but seldom one that a level or upright face would explain.
    steepness = abs(unit(unit(places - start) + ways) @ room.up)
    inside = _within_reach(room, places) & ((steepness < UPRIGHT) | (steepness > LEVEL))
    if not inside.any() or np.ptp(places[inside], axis=0).max() > SAME_PLACE:
        return None
    heard_by = [lengths[others[index]] for index in asked]
    way = _refined(unit(ways[inside].mean(axis=0)), length, offsets[asked], heard_by, best)
    if way is None or way @ (start - end) > ALONG_DIRECT * np.linalg.norm(start - end):
        return None
    return np.asarray(_bounces(start, end, way[None], length)[0])


def _bounces(start: Floats, end: Floats, ways: Floats, length: float) -> Floats:
    """The point along each way from `end` by which the path from `start` has that length."""
    direct = start - end
    return end + ways * ((length**2 - direct @ direct) / (2 * (length - ways @ direct)))[:, None]


def _refined(
    way: Floats, length: float, offsets: Floats, heard_by: list[Floats], count: int
) -> Floats | None:
    """The direction that best fits the peaks of `count` microphones, if it fits them closely."""
    for _ in range(3):
        due = np.linalg.norm(length * way - offsets, axis=1)
        gaps = [heard - one for heard, one in zip(heard_by, due, strict=True)]
        misfits = np.array([min(gap, key=abs, default=WIDEST) for gap in gaps])
        agreeing = np.argsort(abs(misfits))[:count]
        slopes = -(offsets - np.outer(offsets @ way, way)) * (length / due)[:, None]
        way = unit(way + np.linalg.lstsq(slopes[agreeing], misfits[agreeing], rcond=0.01)[0])
    return way if np.sqrt(np.mean(misfits[agreeing] ** 2)) < CLOSE_FIT else None


def _within_reach(room: Room, places: Floats) -> Booleans:
    """Which places are not well beyond the room, as far as its walls go in their own directions."""
    inside = np.ones(len(places), bool)
    corners = np.vstack([wall.vertices for wall in room.walls] or [places])
    for wall in room.walls:
        inside &= places @ wall.normal < (corners @ wall.normal).max() + BEYOND_WALL
    return inside
