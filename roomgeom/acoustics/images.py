"""The specular paths of a finished room, by image sources and the outlines of its walls."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers, unit
from roomgeom.geometry.planes import mirror
from roomgeom.result import Room, Wall

MOST_BOUNCES = 3
MOST_SEQUENCES = 1500  # of one order; a room of many walls is followed through fewer bounces
EDGE_MARGIN = 0.03  # m; outlines are not known better, so a bounce may miss one by this much
NO_WALL = -1


@dataclass(frozen=True, eq=False)
class Paths:
    """The visible paths from one source, one to a row, with the fewest bounces first.

    Attributes
    ----------
    microphones : (n,) array of int
    walls : (n, MOST_BOUNCES) array of int
        In the order met, padded with `NO_WALL`.
    lengths : (n,) array
    leaving : (n, 3) array
        Unit vectors along which the sound leaves the source.
    """

    microphones: Integers
    walls: Integers
    lengths: Floats
    leaving: Floats

    @property
    def orders(self) -> Integers:
        """The number of bounces of each path."""
        return np.asarray((self.walls != NO_WALL).sum(axis=1))

    def where(self, kept: Booleans | Integers) -> "Paths":
        """Some of the paths."""
        return Paths(*(column[kept] for column in vars(self).values()))


def visible_paths(room: Room, source: Floats, microphones: Floats) -> Paths:
    """Every path from a source to (m, 3) microphones. The first m are the straight ones."""
    count, straight = len(microphones), microphones - source
    lengths = np.maximum(np.linalg.norm(straight, axis=1), EDGE_MARGIN)
    no_walls = np.full((count, MOST_BOUNCES), NO_WALL)
    found = [Paths(np.arange(count), no_walls, lengths, straight / lengths[:, None])]
    for order in range(1, MOST_BOUNCES + 1):
        if 0 < len(room.walls) * (len(room.walls) - 1) ** (order - 1) <= MOST_SEQUENCES:
            found.append(_paths_of_order(room.walls, source, microphones, order))
    columns = zip(*(vars(paths).values() for paths in found), strict=True)
    return Paths(*map(np.concatenate, columns))


def _paths_of_order(
    walls: Sequence[Wall], source: Floats, microphones: Floats, order: int
) -> Paths:
    normals = np.array([wall.normal for wall in walls])
    offsets = np.array([wall.offset for wall in walls])
    every = product(range(len(walls)), repeat=order)
    sequences = np.array([row for row in every if all(a != b for a, b in pairwise(row))])
    images = [np.tile(source, (len(sequences), 1))]
    for met in sequences.T:
        images.append(mirror(images[-1], normals[met], offsets[met]))

    # Walk back from each microphone, and drop a path as soon as it misses a wall.
    rows, ends = np.indices((len(sequences), len(microphones))).reshape(2, -1)
    corners = microphones[ends, None]
    for step in reversed(range(order)):
        met, start, image = sequences[rows, step], corners[:, 0], images[step + 1][rows]
        before = offsets[met] - np.einsum("nx,nx->n", start, normals[met])
        behind = np.einsum("nx,nx->n", image, normals[met]) - offsets[met]
        kept = (before > 0) & (behind > 0)
        bounces = start + (image - start) * (before / np.where(kept, before + behind, 1))[:, None]
        for index, wall in enumerate(walls):
            own = kept & (met == index)
            kept[own] = on_outline(wall, bounces[own], EDGE_MARGIN)
        rows, ends = rows[kept], ends[kept]
        corners = np.concatenate([bounces[kept, None], corners[kept]], axis=1)
    corners = np.concatenate([images[0][rows, None], corners], axis=1)
    padded = np.pad(sequences[rows], ((0, 0), (0, MOST_BOUNCES - order)), constant_values=NO_WALL)
    lengths = np.linalg.norm(images[-1][rows] - microphones[ends], axis=1)
    paths = Paths(ends, padded, lengths, unit(corners[:, 1] - corners[:, 0]))
    return paths.where(~_obstructed(walls, corners))


def _obstructed(walls: Sequence[Wall], corners: Floats) -> Booleans:
    """Which of the paths with (n, k, 3) corners pass through a wall."""
    blocked = np.zeros(len(corners), bool)
    for wall in walls:
        depths = corners @ wall.normal - wall.offset
        before, after = depths[:, :-1], depths[:, 1:]
        crosses = (before * after < 0) & (np.minimum(abs(before), abs(after)) > EDGE_MARGIN)
        rows, legs = np.nonzero(crosses)
        if not len(rows):
            continue
        start, end = corners[rows, legs], corners[rows, legs + 1]
        points = start + (end - start) * (before[crosses] / (before - after)[crosses])[:, None]
        blocked[rows[on_outline(wall, points, 0.0)]] = True
    return blocked


def on_outline(wall: Wall, points: Floats, margin: float) -> Booleans:
    """Which of (n, 3) points in a wall's plane are within its outline, or `margin` metres of it."""
    # Seen along the axis that the wall faces most, inside stays inside and the margin hardly grows.
    facing = int(abs(wall.normal).argmax())
    corner_x, corner_y = wall.vertices[:, facing - 1], wall.vertices[:, facing - 2]
    following = np.arange(1 - len(corner_x), 1)
    edge_x, edge_y = corner_x[following] - corner_x, corner_y[following] - corner_y
    x, y = points[:, facing - 1, None] - corner_x, points[:, facing - 2, None] - corner_y
    # A point is inside if a ray from it along x crosses an odd number of edges.
    crossed = ((y < 0) != (y < edge_y)) & ((x * edge_y < y * edge_x) == (edge_y > 0))
    along = ((x * edge_x + y * edge_y) / (edge_x**2 + edge_y**2 + 1e-12)).clip(0, 1)
    near = (x - along * edge_x) ** 2 + (y - along * edge_y) ** 2 < margin**2
    return np.asarray((crossed.sum(axis=1) % 2 == 1) | near.any(axis=1))
