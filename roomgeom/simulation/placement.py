"""Random positions for microphones and loudspeakers, where a person would put them."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Floats, unit
from roomgeom.errors import InputError
from roomgeom.simulation.enclosure import Enclosure

Layout = Literal["cluster", "flat", "scattered", "ring"]
Heights = tuple[float, float] | None

WALL_CLEARANCE = 0.5  # m: a stand's distance from every surface
SOURCE_CLEARANCE = 0.8  # m: a loudspeaker's distance from every microphone
LEAST_DRAWS = 2000  # positions drawn before a room is declared too small
DRAWS_EACH = 50  # and for each of many things to place, since few draws may be free
CHOICES = 4  # each position is the loneliest of so many: spread out, yet irregular
CLOSEST = 0.01  # m: nearer than this to a surface or a loudspeaker, rays mean nothing
MOST_POSITIONS = 1024
ARRAY_SIZE, RING_SIZE = 1.2, 0.2  # m across, unless stated
ARRAY_HEIGHTS = (1.0, 1.6)  # m: the middle of an array on a stand
SCATTERED_HEIGHTS = (0.7, 1.9)  # m: single microphones, from a table to the top of a stand
SOURCE_HEIGHTS = (0.9, 1.6)  # m: a loudspeaker on a stand, or a person's hands


def positions(
    room: Enclosure,
    microphones: int | ArrayLike,
    sources: int | ArrayLike,
    *,
    layout: Layout,
    size: float | None,
    usual_heights: bool,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """The microphones and the sources: checked if they are given, and drawn if they are counts."""
    if layout not in get_args(Layout):
        raise InputError(f"The layout must be one of {', '.join(get_args(Layout))}, not {layout}.")
    if isinstance(microphones, int | np.integer):
        heights = SCATTERED_HEIGHTS if layout == "scattered" else ARRAY_HEIGHTS
        microphones = place_microphones(
            room,
            _count(int(microphones), "microphones"),
            layout=layout,
            size=size or (RING_SIZE if layout == "ring" else ARRAY_SIZE),
            heights=heights if usual_heights else None,
            rng=rng,
        )
    microphones = _inside(room, microphones, "microphone")
    if isinstance(sources, int | np.integer):
        sources = place_sources(
            room,
            _count(int(sources), "sources"),
            microphones,
            heights=SOURCE_HEIGHTS if usual_heights else None,
            rng=rng,
        )
    sources = _inside(room, sources, "source")
    if np.linalg.norm(microphones[:, None] - sources, axis=-1).min() < CLOSEST:
        raise InputError("A source stands on a microphone. Move one of them.")
    return microphones, sources


def random_points(
    room: Enclosure, wanted: int, rng: np.random.Generator, heights: Heights = None
) -> Floats:
    """Points to choose `wanted` from, uniform over the part of the room clear of the walls."""
    low, high = room.bounds
    if heights is not None:
        low[2], high[2] = heights
    points = rng.uniform(low, high, size=(max(LEAST_DRAWS, DRAWS_EACH * wanted), 3))
    return points[room.clearance(points) >= WALL_CLEARANCE]


def place_microphones(
    room: Enclosure,
    count: int,
    *,
    layout: Layout,
    size: float,
    heights: Heights = None,
    rng: np.random.Generator,
) -> Floats:
    """(count, 3) positions. Unless they are scattered, they are `size` metres across."""
    places = random_points(room, count, rng, heights)
    if layout == "scattered":
        if len(places) >= count * CHOICES:
            return _spread(places, count)
    else:
        if layout == "ring":
            shape = _ring(count, size, rng)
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
    room: Enclosure,
    count: int,
    microphones: Floats,
    *,
    heights: Heights = None,
    rng: np.random.Generator,
) -> Floats:
    """(count, 3) positions, each with a line of sight to every microphone."""
    places = []
    for place in random_points(room, count, rng, heights):
        nearest = np.linalg.norm(microphones - place, axis=1).min()
        if nearest >= SOURCE_CLEARANCE and room.in_sight(place, microphones):
            places.append(place)
        if len(places) == count * CHOICES:
            return _spread(np.array(places), count)
    raise InputError(
        f"There is no space for {count} loudspeaker positions in sight of every microphone and "
        f"{SOURCE_CLEARANCE} m from each. Make the room larger, or give their positions."
    )


def _count(count: int, name: str) -> int:
    if not 1 <= count <= MOST_POSITIONS:
        raise InputError(f"{name} must be from 1 to {MOST_POSITIONS}, not {count}.")
    return count


def _inside(room: Enclosure, positions: ArrayLike, kind: str) -> Floats:
    points = np.array(positions, dtype=float, ndmin=2)
    if points.shape[1:] != (3,) or not len(points) or not np.isfinite(points).all():
        raise InputError(f"Give each {kind} as a row of finite x, y and z.")
    if outside := np.flatnonzero(room.clearance(points) < CLOSEST).tolist():
        raise InputError(
            f"The {kind} at {points[outside[0]].tolist()} is not inside the room. "
            "Positions are in the frame of the floor plan, with the floor at z = 0."
        )
    return points


def _ring(count: int, diameter: float, rng: np.random.Generator) -> Floats:
    """Evenly spaced points on a level circle, turned at random."""
    angles = 2 * np.pi * (np.arange(count) / count + rng.random())
    return diameter / 2 * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)])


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
