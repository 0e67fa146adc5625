"""How much of a plane's evidence a piece of furniture, or a window, could have given instead.

A wall reaches the ceiling and the other walls, so its echoes bounce all over it. Those of a
wardrobe or a table come from one panel, of limited width and height.
"""

import numpy as np

from roomgeom.arrays import Booleans, Floats, unit
from roomgeom.geometry.layout import RIVAL_ANGLE, Layout
from roomgeom.geometry.planes import tangents
from roomgeom.walls.fit.settle import Fit
from roomgeom.walls.score import structure

PANEL_WIDTH, PANEL_TOP = 2.4, 2.25  # m: the widest, and the tallest above the floor
TABLE_BELOW_SOURCE = 1.0  # m: a level surface that is further below the sources is no table
# Of two planes, the one that echoes more is likelier the larger, and so the wall. So a panel
# forgoes this share of its gain, and as much again up to so many nats.
SIZE_SHARE, SIZE_PRICE = 0.12, 4.0
DEEPEST_RECESS, DEEPEST_FURNITURE = 0.35, 1.0  # m behind and before a wall
DEEPEST_WARDROBE = 0.7  # m: the deepest furniture that is tall enough to pass for a corner
PANEL_PRICE = 2.0  # nats on top of the price of a wall in the same plane


def panel_gain(fit: Fit, wall: int, images: Booleans | None = None, most: float = np.inf) -> float:
    """What the best panel in a wall's plane explains of some `images`, less its price.

    That is at least zero, and less than `most`.
    """
    layout, paths = fit.model.layout, fit.match.paths
    normal, height = layout.normals[wall], fit.model.sources[:, 2].mean()
    lying = abs(normal[2]) > structure.LEVEL
    if lying and not (normal[2] < 0 and layout.offsets[wall] + height < TABLE_BELOW_SOURCE):
        return 0.0
    floors = layout.offsets[layout.normals[:, 2] < -structure.LEVEL]
    floor = -floors.max() if len(floors) else height - structure.SOURCE_HEIGHT[0]

    rows, steps = np.nonzero(paths.walls == wall)
    points = paths.points[rows, steps + 1]
    image_of = fit.match.per_path(np.arange(len(fit.evidence)))[rows]
    # Each bounce has its part of its image's evidence, by whether its microphone heard it.
    parts = np.where(fit.evidence[image_of] > 0, fit.match.heard[rows] + 1e-6, 1.0)
    evidence = fit.evidence * (True if images is None else images)
    evidence = evidence[image_of] * parts / np.bincount(image_of, parts)[image_of]
    whole = evidence.sum()
    if lying:
        within = [_in_best_strip(points @ axis, evidence) for axis in tangents(normal)]
        inside = evidence[within[0] & within[1]].sum()
    else:
        evidence = evidence * (points[:, 2] < floor + PANEL_TOP)
        along = unit(np.cross(normal, structure.UP))
        inside = evidence[_in_best_strip(points @ along, evidence)].sum()
    price = structure.wall_prices(layout, fit.problem.shape)[wall] + PANEL_PRICE
    inside = min(inside, whole)
    gain = max(float(inside - price + structure.JUTTING_PRICE * layout.jutting[wall]), 0.0)
    gain = min(gain, max(most, 0.0))
    return (1 - SIZE_SHARE) * gain - min(SIZE_SHARE * gain, SIZE_PRICE)


def step_depths(layout: Layout) -> Floats:
    """How far each wall's corner juts into the room, on its shallower side. Infinite for none."""
    parallel = (layout.normals @ layout.normals.T > np.cos(RIVAL_ANGLE)) & ~layout.jutting
    steps = np.where(parallel, layout.offsets - layout.offsets[:, None], np.inf)
    steps = np.where(layout.jutting, steps.min(axis=1, initial=np.inf), np.inf)
    return np.array([steps[layout.solid_of(wall)].min() for wall in range(len(layout))])


def _in_best_strip(places: Floats, evidence: Floats) -> Booleans:
    """Which places lie in the strip, a panel wide, that holds the most evidence."""
    if not len(places):
        return np.zeros(0, bool)
    order = np.argsort(places)
    sums = np.r_[0, np.cumsum(evidence[order])]
    ends = np.searchsorted(places[order], places[order] + PANEL_WIDTH)
    first = places[order][np.argmax(sums[ends] - sums[:-1])]
    return np.asarray((places >= first) & (places < first + PANEL_WIDTH))
