"""Specular paths among walls and furniture, by image sources.

Every sequence of up to three faces is tried. Longer ones are too many, so rays find those that
sound can take at all. Either way, each path is then traced exactly to each microphone.
"""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers, sphere_directions, unit
from roomgeom.geometry.planes import mirror
from roomgeom.simulation.faces import TOUCHING, Scenery
from roomgeom.simulation.materials import BANDS

EXHAUSTIVE_ORDER = 3
SCOUTING_RAYS = 3000
# The pressure that bends round a piece of furniture: a half at 250 Hz, and 3 dB less an octave,
# as behind a screen.
SHADOW = np.sqrt(62.5 / BANDS)


@dataclass(frozen=True, eq=False)
class Images:
    """The image sources of one order.

    Attributes
    ----------
    faces : (images, order) array
        Rows of the scenery, in the order in which sound meets them.
    points : (images, order + 1, 3) array
        The source, and its image after each of those faces.
    """

    faces: Integers
    points: Floats


@dataclass(frozen=True, eq=False)
class BandPaths:
    """Ways from one source to one microphone.

    Attributes
    ----------
    lengths : (paths,) array
    gains : (paths, bands) array
        Signed pressure, against that of the direct sound at one metre.
    departures, arrivals : (paths, 3) arrays
        Unit vectors along which they leave the source, and towards where they come from.
    """

    lengths: Floats
    gains: Floats
    departures: Floats
    arrivals: Floats


def image_sources(scenery: Scenery, source: Floats, order: int) -> list[Images]:
    """The images that may be heard, for each order from 0 to `order`."""
    levels = [Images(np.empty((1, 0), np.int64), source.reshape(1, 1, 3))]
    for _ in range(min(order, EXHAUSTIVE_ORDER)):
        parents, faces = np.nonzero(scenery.clearances(levels[-1].points[:, -1]) > TOUCHING)
        levels.append(_images(scenery, source, np.c_[levels[-1].faces[parents], faces]))
    if order > EXHAUSTIVE_ORDER:
        routes = _ray_routes(scenery, source, order)
        for length in range(EXHAUSTIVE_ORDER + 1, order + 1):
            levels.append(_images(scenery, source, _distinct_starts(routes, length)))
    return levels


def trace(
    scenery: Scenery, levels: list[Images], microphone: Floats, *, scattering: float, speed: float
) -> tuple[BandPaths, Integers]:
    """The paths that reach a microphone, and the faces whose first echoes do so unshadowed."""
    found, echoing = [], np.empty(0, np.int64)
    for images in levels:
        faces, corners = _unfolded(scenery, images, microphone)
        is_open, shadows = _obstructions(scenery, corners)
        faces, shadows, legs = faces[is_open], shadows[is_open], np.diff(corners[is_open], axis=1)
        metres = np.linalg.norm(legs, axis=-1).sum(axis=1)
        factors = scenery.reflection[faces] * _size_factors(scenery, faces, legs, speed)
        gain = np.prod(np.sqrt(1 - scattering) * factors, axis=1) * SHADOW ** shadows[:, None]
        found.append((metres, gain / metres[:, None], unit(legs[:, 0]), -unit(legs[:, -1])))
        if faces.shape[1] == 1:
            echoing = faces[(shadows == 0) & gain.any(axis=1), 0]
    return BandPaths(*map(np.concatenate, zip(*found, strict=True))), echoing


def _images(scenery: Scenery, source: Floats, faces: Integers) -> Images:
    points = [np.broadcast_to(source, (len(faces), 3))]
    for met in faces.T:
        points.append(mirror(points[-1], scenery.normals[met], scenery.offsets[met]))
    return Images(faces, np.stack(points, axis=1))


def _ray_routes(scenery: Scenery, source: Floats, order: int) -> Integers:
    """(rays, order) faces that rays meet in turn, with the rows in lexical order."""
    directions = sphere_directions(SCOUTING_RAYS)
    origins, routes = np.tile(source, (SCOUTING_RAYS, 1)), np.empty((SCOUTING_RAYS, 0), np.int64)
    for _ in range(order):
        faces, metres = scenery.first_hits(origins, directions)
        kept = np.isfinite(metres)  # a ray can slip through the very edge between two faces
        origins = origins[kept] + metres[kept, None] * directions[kept]
        directions = mirror(directions[kept], scenery.normals[faces[kept]], 0.0)
        routes = np.c_[routes, faces][kept]
    return routes[np.lexsort(routes.T[::-1])]


def _distinct_starts(routes: Integers, length: int) -> Integers:
    starts = routes[:, :length]
    return starts[np.diff(starts, axis=0, prepend=-1).any(axis=1)]


def _unfolded(scenery: Scenery, images: Images, microphone: Floats) -> tuple[Integers, Floats]:
    """The sequences that bounce within their faces, and their (paths, order + 2, 3) corners."""
    count, order = images.faces.shape
    corners = np.empty((count, order + 2, 3))
    corners[:, 0], corners[:, -1] = images.points[:, 0], microphone
    alive = np.arange(count)
    for bounce in range(order, 0, -1):
        faces = images.faces[:, bounce - 1].take(alive)
        eyes, targets = (
            corners[:, bounce + 1].take(alive, 0),
            images.points[:, bounce].take(alive, 0),
        )
        normals, offsets = scenery.normals.take(faces, 0), scenery.offsets.take(faces)
        in_front = offsets - np.einsum("ki,ki->k", normals, eyes)
        behind = np.einsum("ki,ki->k", normals, targets) - offsets
        shares = in_front / np.maximum(in_front + behind, TOUCHING)
        points = eyes + shares[:, None] * (targets - eyes)
        valid = (in_front > TOUCHING) & (behind > TOUCHING) & scenery.covers(faces, points)
        alive = alive[valid]
        corners[alive, bounce] = points[valid]
    return images.faces[alive], corners[alive]


def _obstructions(scenery: Scenery, corners: Floats) -> tuple[Booleans, Floats]:
    """Whether each path stays in the room, and how many pieces of furniture it goes through."""
    count, legs = len(corners), corners.shape[1] - 1
    starts, ends = corners[:, :-1].reshape(-1, 3), corners[:, 1:].reshape(-1, 3)
    segments, faces = scenery.crossings(starts, ends)
    paths, is_furniture = segments // legs, scenery.is_furniture[faces]
    is_open = np.bincount(paths[~is_furniture], minlength=count) == 0
    return is_open, np.bincount(paths[is_furniture], minlength=count) / 2  # in, and out again


def _size_factors(scenery: Scenery, faces: Integers, legs: Floats, speed: float) -> Floats:
    """(paths, order, bands) losses at faces that are smaller than the first Fresnel zone.

    In Kirchhoff's far field, a face of area S that is met at an angle a from its normal, d1 along
    a path and d2 from its end, returns ``S cos(a) (1 / d1 + 1 / d2) / wavelength`` of what its
    whole plane would.
    """
    metres = np.linalg.norm(legs, axis=-1)
    before = np.cumsum(metres, axis=1)[:, :-1]
    after = metres.sum(axis=1, keepdims=True) - before
    cosines = np.sum(scenery.normals[faces] * legs[:, :-1], axis=-1) / metres[:, :-1]
    apertures = scenery.areas[faces] * cosines * (1 / before + 1 / after)
    return np.minimum(apertures[..., None] * BANDS / speed, 1.0)
