"""The specular paths of a finished room, whose equipment may be mounted on its walls."""

from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.paths import GRAZE, MAX_ORDER, Paths, trace_paths
from roomgeom.geometry.planes import mirror
from roomgeom.geometry.reshaping import planes_of, room_layout
from roomgeom.result import Room

MOST_SEQUENCES = 1500  # of one order; a room of many walls is followed through fewer bounces
NO_WALL = -1


def visible_paths(room: Room, source: Floats, microphones: Floats) -> Paths:
    """Every path from a source to (m, 3) microphones, with the fewest bounces first.

    The first m are the straight ones, blocked or not, since delays are counted from them.
    An end that was fitted slightly behind a wall sees what it would from the wall's face.
    """
    layout = room_layout(room)
    walls = len(layout)
    orders = range(1, MAX_ORDER + 1)
    order = sum(walls * (walls - 1) ** (bounces - 1) <= MOST_SEQUENCES for bounces in orders)
    ends = layout.in_front(source[None]), layout.in_front(microphones)
    paths = trace_paths(Layout(), *ends, 0)
    if walls:
        bounced = trace_paths(layout, *ends, order)
        bounced = bounced.where(
            (bounced.orders > 0) & (bounced.walls < len(room.walls)).all(axis=1)
        )
        bounced = bounced.where(np.argsort(bounced.orders, kind="stable"))
        columns = zip(vars(paths).values(), vars(bounced).values(), strict=True)
        paths = Paths(*map(np.concatenate, columns))

    # The times were fitted with the ends where they are, so the lengths are taken from there.
    images = image_points(room, source, paths)
    lengths = np.linalg.norm(images - microphones[paths.microphones], axis=1)
    return replace(paths, lengths=np.maximum(lengths, GRAZE))


def image_points(room: Room, source: Floats, paths: Paths) -> Floats:
    """(paths, 3): the source, mirrored in each path's walls in turn."""
    planes = planes_of(room.walls)
    images = np.tile(source, (len(paths), 1))
    for met in paths.walls.T:
        rows = np.flatnonzero(met != NO_WALL)
        images[rows] = mirror(images[rows], planes[met[rows], :3], planes[met[rows], 3])
    return images
