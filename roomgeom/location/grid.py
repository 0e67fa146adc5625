"""A lattice of trial points over the room, and the images of the anchor that each one sees."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats, Integers, unit
from roomgeom.geometry.paths import MAX_ORDER, Paths, trace_paths
from roomgeom.location.site import Site

STEP = 0.14  # m: with a coarser lattice, weak echoes no longer stand out at the nearest point
FEWEST_POINTS = 40_000  # in the room's box; a smaller room has denser echoes, and a finer lattice
MOST_POINTS = 200_000  # which bounds the time; a larger room gets a coarser lattice
POINTS_PER_VIEW = 3  # along each axis: neighbours see much the same images, so they share a trace
TRACED_AT_ONCE = 500_000  # paths, which bounds the memory
DETECTIONS = np.array([0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85])  # that an echo leaves a peak
USUAL_DETECTION = np.array([0.85, 0.85, 0.5, 0.2])  # by order
_OUTSIDE = -2  # in place of the label of a point's first path; -1 is for no path


@dataclass(frozen=True, eq=False)
class Grid:
    """Trial points, each with a view: a list of image sources, lowest order first.

    Attributes
    ----------
    points : (n, 3) array
    views : (n,) array of int
        View v holds the images ``starts[v]:starts[v + 1]``.
    starts : (views + 1,) array of int
    images : (images, 3) array
    detections : (images,) array of int
        The probability that each leaves a peak, as an index into DETECTIONS.
    step : float
        Between neighbouring points.
    """

    points: Floats
    views: Integers
    starts: Integers
    images: Floats
    detections: Integers
    step: float


def search_grid(site: Site) -> Grid:
    """Cover the room with trial points, and trace the paths to them."""
    size = site.bounds[1] - site.bounds[0]
    step = float(
        np.clip(STEP, site.size / np.cbrt(MOST_POINTS), site.size / np.cbrt(FEWEST_POINTS))
    )
    shape = np.ceil(size / step).astype(int) + 2
    indices = np.indices(shape).reshape(3, -1).T
    points = site.bounds.mean(axis=0) + step * (indices - (shape - 1) / 2)
    inside = np.flatnonzero(site.layout.depth(points) < -1e-6)

    # Everything is timed from the first arrival, so a view must not straddle a shadow's edge.
    firsts = np.full(len(points), _OUTSIDE)
    firsts[inside] = _first_paths(site, points[inside])
    blocks = np.ravel_multi_index(tuple(indices[inside].T // POINTS_PER_VIEW), shape)
    off_centre = np.abs(indices[inside] % POINTS_PER_VIEW - POINTS_PER_VIEW // 2).sum(axis=1)
    central_first = np.argsort(off_centre, kind="stable")
    keys = (blocks + len(points) * firsts[inside])[central_first]
    _, viewpoints, labels = np.unique(keys, return_index=True, return_inverse=True)
    views = np.zeros(len(points), np.int64)
    views[inside[central_first]] = labels

    # A point across a wall or a shadow's edge stands for some space on this side of it too.
    rows, borrowed = [inside], [views[inside]]
    for stride in (shape[1] * shape[2], shape[2], 1):
        for neighbours in np.clip([inside - stride, inside + stride], 0, len(points) - 1):
            across = firsts[neighbours] != firsts[inside]
            rows.append(neighbours[across])
            borrowed.append(views[inside[across]])
    seen = _views(site, points[inside[central_first[viewpoints]]])
    return Grid(points[np.concatenate(rows)], np.concatenate(borrowed), *seen, step)


def _first_paths(site: Site, points: Floats) -> Integers:
    """A label for the shortest path of up to one bounce to each point."""
    labels = np.full(len(points), -1)
    for first, paths in _traced(site, points, 1) if site.layout.jutting.any() else ():
        longest_first = np.argsort(-paths.lengths)
        labels[first + paths.microphones[longest_first]] = paths.images[longest_first]
    return labels


def _views(site: Site, viewpoints: Floats) -> tuple[Integers, Floats, Integers]:
    owners, images, detections = [], [], []
    for first, paths in _traced(site, viewpoints, MAX_ORDER):
        rows = np.argsort(paths.microphones, kind="stable")
        before, eyes = (paths.points[rows, paths.orders[rows] + corner] for corner in (0, 1))
        with np.errstate(invalid="ignore"):  # a viewpoint may be the anchor itself
            images.append(eyes + np.nan_to_num(unit(before - eyes)) * paths.lengths[rows, None])
        owners.append(first + paths.microphones[rows])
        known = site.audibility
        likely = USUAL_DETECTION[paths.orders] if known is None else 0.85 * known[paths.images]
        detections.append(np.abs(likely[rows, None] - DETECTIONS).argmin(axis=1))
    starts = np.searchsorted(np.concatenate(owners), np.arange(len(viewpoints) + 1))
    return starts, np.concatenate(images), np.concatenate(detections)


def _traced(site: Site, points: Floats, order: int) -> Iterator[tuple[int, Paths]]:
    count = max(TRACED_AT_ONCE // (len(site.layout) + 1) ** order, 1)
    for first in range(0, len(points), count):
        batch = points[first : first + count]
        yield first, trace_paths(site.layout, site.anchor[None], batch, order)
