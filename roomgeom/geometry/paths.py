"""The specular paths from sources to microphones: image sources, and which of them are visible."""

from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from itertools import pairwise, product

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers, norms
from roomgeom.geometry.layout import Layout
from roomgeom.numerics.compiled import kernel

MAX_ORDER = 3
GRAZE = 0.03  # m: a path may cut this deep into a solid, as its faces are not known better
SQUARE = np.sin(np.radians(2.0))  # two walls this square give one image, in either order
_TOUCH = 1e-9  # m: rounding


@dataclass(frozen=True, eq=False)
class Paths:
    """Visible paths, one to a row.

    Attributes
    ----------
    sources, microphones : (n,) arrays of int
    images : (n,) array of int
        A label for the image source. Paths from the same one follow each other.
    walls : (n, MAX_ORDER) array of int
        The walls met, in order, padded with -1.
    orders : (n,) array of int
    lengths : (n,) array
    directions : (n, 3) array
        Unit vectors from the microphone towards the image.
    points : (n, MAX_ORDER + 2, 3) array
        The source, each bounce, then the microphone. Later rows mean nothing.
    """

    sources: Integers
    microphones: Integers
    images: Integers
    walls: Integers
    orders: Integers
    lengths: Floats
    directions: Floats
    points: Floats

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def leaving(self) -> Floats:
        """(n, 3) unit vectors along which the sound leaves the source."""
        steps = self.points[:, 1] - self.points[:, 0]
        return np.asarray(steps / (norms(steps)[:, None] + _TOUCH))

    def where(self, kept: Booleans | Integers) -> "Paths":
        """Some of the paths."""
        return Paths(*(getattr(self, column.name)[kept] for column in fields(self)))

    def touching(self, wall: int) -> Booleans:
        """Which paths bounce off a wall."""
        return np.asarray((self.walls == wall).any(axis=1))


def trace_paths(
    layout: Layout,
    sources: Floats,
    microphones: Floats,
    order: int,
    *,
    wanted: Booleans | None = None,
    merged: float = 0.0,
) -> Paths:
    """Every path of up to `order` bounces, the direct ones included.

    A path is visible when each bounce lies on the face of its wall and no leg crosses a solid.
    A microphone that is mounted on a wall may lie slightly behind it. Only the pairs that are
    `wanted` are traced, if a (sources, microphones) mask is given. A last bounce within
    `merged` metres of the microphone makes no path of its own.
    """
    square = np.abs(layout.normals @ layout.normals.T) < SQUARE
    sequences, orders, labels = _sequences(len(layout), order, square.tobytes())
    most = len(sources) * len(sequences) * len(microphones)
    found, lengths = np.empty((most, 3), np.int64), np.empty(most)
    directions, points = np.empty((most, 3)), np.empty((most, MAX_ORDER + 2, 3))
    planes = layout.planes
    if wanted is None:
        wanted = np.ones((len(sources), len(microphones)), bool)
    by_solid = np.argsort(layout.solids, kind="stable")
    ends = np.flatnonzero(np.diff(layout.solids[by_solid], append=-1)) + 1
    count = _trace(
        planes, layout.solids, by_solid, ends, sequences, orders,
        np.ascontiguousarray(sources), np.ascontiguousarray(microphones), wanted, merged,
        found, lengths, directions, points,
    )  # fmt: skip
    source, microphone, sequence = found[:count].T.copy()
    return Paths(
        source,
        microphone,
        source * len(sequences) + labels[sequence],
        sequences[sequence],
        orders[sequence],
        lengths[:count],
        directions[:count],
        points[:count],
    )


@lru_cache(maxsize=512)
def _sequences(wall_count: int, order: int, square: bytes) -> tuple[Integers, Integers, Integers]:
    """Every order in which walls can be met, shortest first: the walls, their count, a label.

    Sequences share a label, and follow each other, if they differ only by swaps of `square` walls.
    """
    sequences = _all_sequences(wall_count, order)
    commute = np.zeros((wall_count + 1, wall_count + 1), bool)  # the last stands for the padding
    commute[:-1, :-1] = np.frombuffer(square, bool).reshape(wall_count, wall_count)
    standard = sequences.copy()
    for _, step in product(range(order), range(order - 1)):
        first, second = standard[:, step], standard[:, step + 1]
        swapped = commute[first, second] & (first > second)
        standard[swapped, step : step + 2] = standard[swapped, step : step + 2][:, ::-1]
    codes = (standard + 1) @ (wall_count + 1) ** np.arange(MAX_ORDER)
    ranked = np.argsort(codes, kind="stable")
    labels = np.cumsum(np.diff(codes[ranked], prepend=0) > 0).astype(np.int64)
    return sequences[ranked], (sequences[ranked] >= 0).sum(axis=1), labels


@lru_cache(maxsize=64)
def _all_sequences(wall_count: int, order: int) -> Integers:
    rows = [
        walls + (-1,) * (MAX_ORDER - length)
        for length in range(order + 1)
        for walls in product(range(wall_count), repeat=length)
        if all(first != second for first, second in pairwise(walls))
    ]
    return np.array(rows, np.int64)


@kernel
def _behind(planes: Floats, wall: int, points: Floats, row: int) -> float:
    return (
        planes[wall, 0] * points[row, 0]
        + planes[wall, 1] * points[row, 1]
        + planes[wall, 2] * points[row, 2]
        - planes[wall, 3]
    )


@kernel
def _trace(
    planes: Floats, solids: Integers, by_solid: Integers, ends: Integers,
    sequences: Integers, orders: Integers, sources: Floats, microphones: Floats, wanted: Booleans,
    merged: float, found: Integers, lengths: Floats, directions: Floats, points: Floats,
) -> int:  # fmt: skip
    """Mirror each source forwards through the walls, then walk back from each microphone."""
    images, corners = np.zeros((MAX_ORDER + 1, 3)), np.zeros((MAX_ORDER + 2, 3))
    count = 0
    for source in range(len(sources)):
        for axis in range(3):
            images[0, axis] = corners[0, axis] = sources[source, axis]
        for sequence in range(len(sequences)):
            order = orders[sequence]
            if not _mirror_forwards(planes, sequences, sequence, order, images):
                continue
            for microphone in range(len(microphones)):
                if not wanted[source, microphone]:
                    continue
                squared = 0.0
                for axis in range(3):
                    corners[order + 1, axis] = microphones[microphone, axis]
                    squared += (images[order, axis] - microphones[microphone, axis]) ** 2
                last = sequences[sequence, order - 1]
                if order and _behind(planes, last, corners, order + 1) > -merged:
                    continue
                if not _walk_back(planes, solids, sequences, sequence, order, images, corners):
                    continue
                if _obstructed(planes, by_solid, ends, corners, order):
                    continue
                found[count, 0], found[count, 1], found[count, 2] = source, microphone, sequence
                lengths[count] = np.sqrt(squared)
                for axis in range(3):
                    towards = images[order, axis] - microphones[microphone, axis]
                    directions[count, axis] = towards / (lengths[count] + _TOUCH)
                    for corner in range(MAX_ORDER + 2):
                        points[count, corner, axis] = corners[corner, axis]
                count += 1
    return count


@kernel
def _mirror_forwards(
    planes: Floats, sequences: Integers, sequence: int, order: int, images: Floats
) -> bool:
    for step in range(order):
        wall = sequences[sequence, step]
        behind = _behind(planes, wall, images, step)
        if behind >= 0:
            return False
        for axis in range(3):
            images[step + 1, axis] = images[step, axis] - 2 * behind * planes[wall, axis]
    return True


@kernel
def _walk_back(
    planes: Floats, solids: Integers, sequences: Integers, sequence: int, order: int,
    images: Floats, corners: Floats,
) -> bool:  # fmt: skip
    for step in range(order, 0, -1):
        wall = sequences[sequence, step - 1]
        start = _behind(planes, wall, corners, step + 1)
        if start >= 0:
            return False
        share = start / (start - _behind(planes, wall, images, step))
        for axis in range(3):
            towards = images[step, axis] - corners[step + 1, axis]
            corners[step, axis] = corners[step + 1, axis] + share * towards
        for other in range(len(planes)):
            if solids[other] == solids[wall] and _behind(planes, other, corners, step) < -_TOUCH:
                return False
    return True


@kernel
def _obstructed(
    planes: Floats, by_solid: Integers, ends: Integers, corners: Floats, order: int
) -> bool:
    """Whether a bounce is buried in a solid, or a leg crosses one that juts into the room."""
    first = 0
    for end in ends:
        for bounce in range(1, order + 1):
            depth = np.inf
            for face in range(first, end):
                depth = min(depth, _behind(planes, by_solid[face], corners, bounce))
            if depth > _TOUCH:
                return True
        for leg in range(order + 1 if end - first > 1 else 0):
            enters, leaves = 0.0, 1.0
            for face in range(first, end):
                start = _behind(planes, by_solid[face], corners, leg) - GRAZE
                stop = _behind(planes, by_solid[face], corners, leg + 1) - GRAZE
                if start <= 0 and stop <= 0:
                    leaves = -1.0
                elif start <= 0:
                    enters = max(enters, start / (start - stop))
                elif stop <= 0:
                    leaves = min(leaves, start / (start - stop))
            if enters < leaves:
                return True
        first = end
    return False
