"""How much of a plane's evidence a piece of furniture, or a window, could have given instead.

A wall reaches the ceiling and the other walls, so its echoes bounce all over it. Those of a
wardrobe or a table come from one panel, of limited width and height.
"""

import numpy as np

from roomgeom.arrays import Booleans, Floats, unit
from roomgeom.geometry.layout import RIVAL_ANGLE, Layout
from roomgeom.geometry.planes import tangents
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.prior import structure
from roomgeom.walls.prior.heights import SOURCE_HEIGHT

PANEL_WIDTH, PANEL_TOP = 2.4, 2.25  # m: the widest, and the tallest above the floor
TABLE_BELOW_SOURCE = 1.0  # m: a level surface that is further below the sources is no table
# Of two planes, the one that echoes more is likelier the larger, and so the wall. So a panel
# forgoes this share of its gain, and as much again up to so many nats.
SIZE_SHARE, SIZE_PENALTY = 0.12, 4.0
DEEPEST_RECESS, DEEPEST_FURNITURE = 0.35, 1.0  # m behind and before a wall
DEEPEST_WARDROBE = 0.7  # m: the deepest furniture that is tall enough to pass for a corner
PANEL_PENALTY = 2.0  # nats on top of the penalty of a wall in the same plane
# Evidence from beyond a panel counts at this share: a stray peak often stands in for such an echo.
BEYOND_WEIGHT = 0.42
FAINT_WALL = 10.0  # nats: walls with less show nothing of what to expect
LEAST_EXTENT = 0.03  # of a wall's evidence that is expected from beyond a panel, in any room


def panel_gain(fit: Fit, wall: int, images: Booleans | None = None, most: float = np.inf) -> float:
    """What the best panel in a wall's plane explains of some `images`, less its penalty.

    That is at least zero, and less than `most`.
    """
    if not _may_be_panel(fit, wall):
        return 0.0
    layout = fit.model.layout
    penalty = structure.wall_penalties(layout, fit.prior.shape)[wall] + PANEL_PENALTY
    inside = min(_panel_and_whole(fit, wall, images))
    gain = max(float(inside - penalty + structure.JUTTING_PENALTY * layout.jutting[wall]), 0.0)
    gain = min(gain, max(most, 0.0))
    return (1 - SIZE_SHARE) * gain - min(SIZE_SHARE * gain, SIZE_PENALTY)


def panel_odds(fit: Fit) -> Floats:
    """For each wall, the log likelihood ratio of its being a panel, from where its echoes bounce.

    A wall shows its extent by echoes from beyond any one panel. Their absence says as much as the
    room's other walls show of theirs: little, if only first echoes stand out.
    """
    layout = fit.model.layout
    walls = range(len(layout))
    inside, whole = np.reshape([_panel_and_whole(fit, wall) for wall in walls], (-1, 2)).T
    beyond = whole - inside
    others = (1 - np.eye(len(layout))) * (np.abs(layout.normals[:, 2]) < structure.LEVEL)
    shown = others @ np.maximum(beyond, 0) / (others @ np.maximum(whole, 0) + FAINT_WALL)
    of_solid = (layout.solids[:, None] == layout.solids) @ beyond
    odds = np.log(LEAST_EXTENT + shown) - BEYOND_WEIGHT * of_solid
    return np.where([_may_be_panel(fit, wall) for wall in walls], odds, -np.inf)


def _may_be_panel(fit: Fit, wall: int) -> bool:
    """Of level planes, only one at a table's height may."""
    layout, height = fit.model.layout, fit.model.sources[:, 2].mean()
    slope = layout.normals[wall, 2]
    is_table = slope < 0 and layout.offsets[wall] + height < TABLE_BELOW_SOURCE
    return bool(abs(slope) <= structure.LEVEL or is_table)


def beyond_panel(fit: Fit, wall: int) -> float:
    """The evidence of a wall that no panel could have given. Infinite if none may stand there."""
    if not _may_be_panel(fit, wall):
        return np.inf
    inside, whole = _panel_and_whole(fit, wall)
    return max(whole - inside, 0.0)


def over_furniture(fit: Fit, wall: int) -> float:
    """The evidence of a wall's bounces that lie higher than furniture reaches."""
    points, evidence = _bounces(fit, wall)
    return float(evidence[points[:, 2] >= _panel_top(fit)].sum())


def _panel_top(fit: Fit) -> float:
    layout = fit.model.layout
    floors = layout.offsets[layout.normals[:, 2] < -structure.LEVEL]
    usual_floor = fit.model.sources[:, 2].mean() - SOURCE_HEIGHT[0]
    return float(-floors.max() if len(floors) else usual_floor) + PANEL_TOP


def _bounces(fit: Fit, wall: int, images: Booleans | None = None) -> tuple[Floats, Floats]:
    """Where a wall is met, and each bounce's part of its image's evidence, by who heard it."""
    paths = fit.match.paths
    rows, steps = np.nonzero(paths.walls == wall)
    image_of = fit.match.per_path(np.arange(len(fit.evidence)))[rows]
    parts = np.where(fit.evidence[image_of] > 0, fit.match.heard[rows] + 1e-6, 1.0)
    evidence = fit.evidence * (True if images is None else images)
    evidence = evidence[image_of] * parts / np.bincount(image_of, parts)[image_of]
    return paths.points[rows, steps + 1], evidence


def _panel_and_whole(fit: Fit, wall: int, images: Booleans | None = None) -> tuple[float, float]:
    """The evidence of the bounces on the best panel in a wall's plane, and of all in the plane."""
    (points, evidence), normal = _bounces(fit, wall, images), fit.model.layout.normals[wall]
    if abs(normal[2]) > structure.LEVEL:
        across, along = (_in_best_strip(points @ axis, evidence) for axis in tangents(normal))
        return float(evidence[across & along].sum()), float(evidence.sum())
    low = evidence * (points[:, 2] < _panel_top(fit))
    within = _in_best_strip(points @ unit(np.cross(normal, structure.UP)), low)
    return float(low[within].sum()), float(evidence.sum())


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
