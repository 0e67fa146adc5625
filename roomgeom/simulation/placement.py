"""Random positions for microphones and loudspeakers, where a person would put them."""

from typing import Literal

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.geometry.planes import unit
from roomgeom.simulation.enclosure import Enclosure

Layout = Literal["cluster", "flat", "scattered"]

WALL_CLEARANCE = 0.5  # m: a stand's distance from every surface
SOURCE_CLEARANCE = 0.8  # m: a loudspeaker's distance from every microphone
LEAST_DRAWS = 2000  # positions drawn before a room is declared too small
DRAWS_EACH = 50  # and for each of many things to place, since few draws may be free
CHOICES = 4  # each position is the loneliest of so many: spread out, yet irregular


def random_points(room: Enclosure, wanted: int, rng: np.random.Generator) -> Floats:
    """Points to choose `wanted` from, uniform over the part of the room clear of the walls."""
    points = rng.uniform(*room.bounds, size=(max(LEAST_DRAWS, DRAWS_EACH * wanted), 3))
    return points[room.clearance(points) >= WALL_CLEARANCE]


def place_microphones(
    room: Enclosure, count: int, *, layout: Layout, size: float, rng: np.random.Generator
) -> Floats:
    """(count, 3) positions. A cluster or a flat array is `size` metres across at its widest."""
    places = random_points(room, count, rng)
    if layout == "scattered":
        if len(places) >= count * CHOICES:
            return _spread(places, count)
    else:
        shape = _array_shape(count, size, 2 if layout == "flat" else 3, rng)
        for centre in places:
            if room.clearance(centre + shape).min() >= WALL_CLEARANCE:
                return centre + shape
    raise InputError(
        f"The microphones do not fit {WALL_CLEARANCE} m clear of every surface. "
        "Make the room larger or the array smaller, or give their positions."
    )


def place_sources(
    room: Enclosure, count: int, microphones: Floats, *, rng: np.random.Generator
) -> Floats:
    """(count, 3) positions, each with a line of sight to every microphone."""
    places = []
    for place in random_points(room, count, rng):
        nearest = np.linalg.norm(microphones - place, axis=1).min()
        if nearest >= SOURCE_CLEARANCE and room.in_sight(place, microphones):
            places.append(place)
        if len(places) == count * CHOICES:
            return _spread(np.array(places), count)
    raise InputError(
        f"There is no space for {count} loudspeaker positions in sight of every microphone and "
        f"{SOURCE_CLEARANCE} m from each. Make the room larger, or give their positions."
    )


def _array_shape(count: int, size: float, dimensions: int, rng: np.random.Generator) -> Floats:
    """Points in a ball or a level disc, about their own centre."""
    draws = count * CHOICES
    points: Floats = np.zeros((draws, 3))
    radii = rng.random((draws, 1)) ** (1 / dimensions)
    points[:, :dimensions] = radii * unit(rng.normal(size=(draws, dimensions)))
    points = _spread(points, count)
    points -= points.mean(axis=0)
    span = np.linalg.norm(points[:, None] - points, axis=-1).max()
    return points * size / span if count > 1 else points


def _spread(candidates: Floats, count: int) -> Floats:
    """Mitchell's best-candidate sampling."""
    chosen = candidates[:1]
    for group in candidates[CHOICES : count * CHOICES].reshape(-1, CHOICES, 3):
        loneliness = np.linalg.norm(group[:, None] - chosen, axis=-1).min(axis=1)
        chosen = np.vstack([chosen, group[loneliness.argmax()]])
    return chosen
