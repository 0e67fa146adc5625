"""Propose single planes for a room that has been fitted.

Sorted echoes give planes at any angle: oblique walls, the slope of an attic, the faces of an L.
Scans along the directions that buildings favour find walls whose echoes are too faint to sort.
"""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers, unit
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.planes import bisector, mirror, offsets_for_range, tangents
from roomgeom.sorting.images import Images, sort_echoes
from roomgeom.walls.fit.furniture import DEEPEST_FURNITURE, DEEPEST_RECESS, DEEPEST_WARDROBE
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.model import Model
from roomgeom.walls.prior import structure
from roomgeom.walls.propose.boxes import level_normals
from roomgeom.walls.propose.moves import MOUNTED
from roomgeom.walls.propose.scan import Scanner

FARTHEST_WALL = 12.0  # m, for scans; sorted echoes reach further
HALL_REACH = 1.5  # in a hall, scans go this many times the widest gap between opposite walls
HEADINGS, UPRIGHT_PLANES = 480, 40  # of the scan through all upright planes, and those kept
SWINGS = 21  # finer turns within a step of that scan: a room is a longer lever than an array
OUT_OF_TRUE = np.radians(0.3)  # how far from square a built wall may be, for a fine scan
MOST_PLANES, LEAST_GAIN = 30, 1.0  # that are proposed, and the nats that each needs
WIDTHS, PAIRS = 8, 3  # between two opposite walls: the widths that are tried, and the pairs kept
CLEAR_OVER_FURNITURE = 3.0  # nats, of a plane that is heard by way of the ceiling alone
SORTED_SOURCES = 6  # whose echoes are sorted
NEAREST_IMAGE = 0.3  # m from its source: a nearer one is the loudspeaker's own ringing
FOLDED_ANGLE = 0.02  # radians: how well the direction of a sorted image is known
# Two planes are the same proposal within this distance and angle.
REPEAT_OFFSET, REPEAT_ANGLE = 0.08, np.radians(4.0)


@dataclass(frozen=True, eq=False)
class Planes:
    """(n, 4) normals and offsets, best first, with their penalised evidence in the scan."""

    planes: Floats
    gains: Floats


def sorted_images(fit: Fit) -> list[Images]:
    """The image sources among the unexplained echoes of the first few sources."""
    peaks, tolerance, explained = fit.posterior.peaks, fit.tolerance, fit.explained()
    receivers = map(fit.model.receivers, range(min(len(fit.model.sources), SORTED_SOURCES)))
    return [sort_echoes(peaks, own, tolerance, explained) for own in receivers]


def open_sides(scanner: Scanner, fit: Fit) -> Floats:
    """The two best planes on each side that lines up with the walls, and has none."""
    model, scanner = fit.model, scanner.hiding(fit.explained())
    planes: list[Floats] = [np.empty((0, 4))]
    for normal in structure.aligned_directions(model.layout.normals):
        if not len(model.layout.rivals(normal)):
            tilts = np.vstack([np.zeros(3), tangents(normal), -tangents(normal)])
            fan = unit(normal + OUT_OF_TRUE * tilts)
            found = _scan(scanner, model, model.layout.planes, fan, 4)
            # A source that lies behind the wall may have been misplaced, but few are.
            outside = (model.sources @ normal > found.planes[:, 3:]).mean(axis=1)
            inside = (model.microphones @ normal).max() < found.planes[:, 3] + MOUNTED
            inside &= outside <= 1 / 3
            planes.append(_distinct(Planes(found.planes[inside], found.gains[inside]), 2).planes)
    return np.vstack(planes)


def opposite_pairs(scanner: Scanner, fit: Fit, normal: Floats) -> Floats:
    """(pairs, 2, 4): the best walls for both ends of an axis at once, in place of any there.

    Two faint walls may stand out only by their joint echoes. Those give the width between them,
    wherever they are, and their own echoes then choose the place.
    """
    model, normals = fit.model, np.array([normal, -normal])
    ends = [wall for side in normals for wall in model.layout.rivals(side).tolist()]
    scanner, known = scanner.hiding(fit.explained(ends)), model.layout.without(ends).planes
    offsets = np.arange(0, _reach(model.layout), scanner.spacing)
    alone = scanner.plane_gains(model, known, normals, np.zeros(2), len(offsets))
    inside = offsets > (model.occupied @ normals.T).max(axis=0)[:, None] - MOUNTED
    ahead, behind = np.where(inside, alone - structure.remoteness(offsets), -np.inf)
    joint = scanner.joint_gains(model, normal, offsets)
    scores, pairs = [], [np.empty((0, 2, 4))]
    for width in _summits(joint[None], WIDTHS)[0][0]:
        splits = ahead[: width + 1] + behind[width::-1]
        split = int(splits.argmax())
        scores.append(joint[width] + splits[split])
        pairs.append(np.c_[normals, offsets[[split, width - split]]][None])
    best = np.argsort(scores, kind="stable")[::-1][:PAIRS]
    return np.vstack(pairs)[best[np.array(scores)[best] > 2 * LEAST_GAIN]]


def new_planes(scanner: Scanner, fine: Scanner, fit: Fit, images: list[Images]) -> Planes:
    """Planes at any angle that explain what the room does not, best first."""
    model, scanner = fit.model, scanner.hiding(fit.explained())
    known = model.layout.planes
    aligned = _scan(scanner, model, known, structure.aligned_directions(model.layout.normals), 4)
    # Without a level wall, the first one is as likely a floor, in a frame whose z is not up.
    is_level = not len(known) or np.abs(known[:, 2]).max() > structure.LEVEL
    axis = structure.UP if is_level else known[0, :3]
    circle = level_normals(np.arange(HEADINGS) * 2 * np.pi / HEADINGS)[:, :2] @ tangents(axis)
    upright = _scan(scanner, model, known[:0], circle, 2)
    swung = _swung(_distinct(upright, UPRIGHT_PLANES).planes, axis, model.sources.mean(axis=0))
    planes = np.vstack([aligned.planes, swung, _bisectors(fit, images)])
    scanners = scanner, fine.hiding(fit.explained())
    gains = np.max(
        [s.plane_gains(model, known, planes[:, :3], planes[:, 3], 1)[:, 0] for s in scanners],
        axis=0,
    )
    gains -= structure.remoteness(planes[:, 3])
    gains -= structure.FREE_ANGLE_PENALTY * structure.angles_left_by(known[:, :3], planes[:, :3])
    reach = REPEAT_OFFSET if fit.noise.is_exact else DEEPEST_WARDROBE
    for wall in known[~model.layout.jutting]:  # furniture and windows would crowd the list
        beside = np.abs(planes[:, 3] - wall[3]) < reach
        gains[beside & (planes[:, :3] @ wall[:3] > np.cos(structure.BOX_TOLERANCE))] = -np.inf
    best = _distinct(Planes(planes, gains), MOST_PLANES)
    fresh = np.flatnonzero(~are_echoes_of(model, best.planes))
    return Planes(best.planes[fresh], best.gains[fresh])


def face_offsets(scanner: Scanner, fit: Fit, normal: Floats) -> Floats:
    """The offsets along a normal at which most is heard that the room does not explain."""
    scanner, known = scanner.hiding(fit.explained()), fit.model.layout.planes
    return _scan(scanner, fit.model, known, normal[None], 4).planes[:, 3]


def other_offsets(scanner: Scanner, fit: Fit, wall: int, count: int) -> Floats:
    """The `count` best planes in which a wall could stand instead."""
    model, plane = fit.model, fit.model.layout.planes[wall]
    scanner, known = scanner.hiding(fit.explained([wall])), model.layout.without(wall).planes
    planes = _scan(scanner, model, known, plane[None, :3], 4 * count + 4).planes
    apart = np.abs(planes[:, 3] - plane[3]) > REPEAT_OFFSET / 2
    if not model.layout.jutting[wall]:
        apart &= planes[:, 3] > (model.occupied @ plane[:3]).max() - MOUNTED
    ranks = np.arange(apart.sum(), 0, -1)  # the best are wanted, however faint
    return _distinct(Planes(planes[apart], LEAST_GAIN + ranks), count).planes


def behind_furniture(scanner: Scanner, fit: Fit, wall: int) -> Floats:
    """The plane, if any, that echoes from behind an upright one by way of the ceiling.

    That sound passes over a wardrobe. It is as if it came from the sources' images in the ceiling.
    """
    layout, plane = fit.model.layout, fit.model.layout.planes[wall]
    is_level = np.abs(layout.normals[:, 2]) > structure.LEVEL
    ceilings = layout.planes[is_level & (layout.normals[:, 2] > 0)]
    if is_level[wall] or not len(ceilings):
        return np.empty((0, 4))
    raised = replace(fit.model, sources=mirror(fit.model.sources, ceilings[0, :3], ceilings[0, 3]))
    known = layout.planes[~is_level & (np.arange(len(layout)) != wall)]
    offsets = plane[3] + np.arange(DEEPEST_RECESS, DEEPEST_FURNITURE, scanner.spacing)
    scanner = scanner.hiding(fit.explained())
    (gains,) = scanner.plane_gains(raised, known, plane[None, :3], offsets[:1], len(offsets))
    if gains.max() < CLEAR_OVER_FURNITURE:
        return np.empty((0, 4))
    return np.array([[*plane[:3], offsets[gains.argmax()]]])


def _swung(planes: Floats, axis: Floats, source: Floats) -> Floats:
    """Each plane turned a little about an axis, with its image kept as far from the array.

    First echoes fix that distance well and the direction poorly, which later echoes then choose.
    """
    distances = np.linalg.norm(mirror(source, planes[:, :3], planes[:, 3]), axis=1)
    turns = np.linspace(-1, 1, SWINGS)[:, None, None] * 2 * np.pi / HEADINGS
    normals = unit(planes[:, :3] + turns * np.cross(axis, planes[:, :3]))
    return np.dstack([normals, offsets_for_range(normals, source, distances)]).reshape(-1, 4)


def _bisectors(fit: Fit, images: list[Images]) -> Floats:
    model, planes = fit.model, [np.empty((0, 4))]
    for index, own in enumerate(images):
        points, source = (
            own.placed(fit.posterior.peaks, model.receivers(index)),
            model.sources[index],
        )
        # The known walls explain some by more bounces than are modelled.
        points = points[~_fold_onto(model, source, points)]
        # An image of second order, mirrored back through one of its walls, reveals the other.
        unfolded = mirror(points[:, None], model.layout.normals, model.layout.offsets)
        points = np.vstack([points, unfolded.reshape(-1, 3)])
        points = points[np.linalg.norm(points - source, axis=1) > NEAREST_IMAGE]
        planes.append(np.column_stack(bisector(source, points)))
    found = np.vstack(planes)
    return np.asarray(found[found[:, 3] > 0])


def are_echoes_of(model: Model, planes: Floats) -> Booleans:
    """Which planes mirror the first source to where the walls put it by several bounces."""
    source = model.sources[0]
    echoes = _fold_onto(model, source, mirror(source, planes[:, :3], planes[:, 3]))
    # A wall's own plane, beyond the end of its face, is new.
    for wall in model.layout.planes[model.layout.jutting]:
        echoes &= ~_alike(planes, wall)
    return echoes


def _fold_onto(model: Model, source: Floats, images: Floats) -> Booleans:
    astray = np.linalg.norm(model.layout.fold(np.zeros(3), images) - source, axis=1)
    return np.asarray(astray < FOLDED_ANGLE * np.linalg.norm(images, axis=1))


def _alike(planes: Floats, plane: Floats, strictness: float = 1.0) -> Booleans:
    near = np.abs(planes[:, 3] - plane[3]) < strictness * REPEAT_OFFSET
    return np.asarray(near & (planes[:, :3] @ plane[:3] > np.cos(strictness * REPEAT_ANGLE)))


def _reach(layout: Layout) -> float:
    normals, offsets = layout.normals, layout.offsets
    gaps = (offsets[:, None] + offsets)[normals @ normals.T < -np.cos(REPEAT_ANGLE)]
    return max(FARTHEST_WALL, HALL_REACH * float(gaps.max(initial=0)))


def _scan(scanner: Scanner, model: Model, known: Floats, normals: Floats, count: int) -> Planes:
    """Along each normal, the `count` planes with the most evidence, each at a summit of it."""
    offsets = np.arange(0, _reach(model.layout), scanner.spacing)
    gains = scanner.plane_gains(model, known, normals, np.zeros(len(normals)), len(offsets))
    best, heights = _summits(gains - structure.remoteness(offsets), count)
    return Planes(np.c_[np.repeat(normals, count, axis=0), offsets[best.ravel()]], heights.ravel())


def _summits(gains: Floats, count: int) -> tuple[Integers, Floats]:
    """The columns and the heights of each row's highest local maxima. Any that lack are -inf."""
    middle = gains[:, 1:-1]
    summits = np.where((middle >= gains[:, :-2]) & (middle > gains[:, 2:]), middle, -np.inf)
    best = np.argsort(-summits, axis=1, kind="stable")[:, :count]
    return best + 1, np.take_along_axis(summits, best, axis=1)


def _distinct(found: Planes, count: int) -> Planes:
    gains, kept = np.nan_to_num(found.gains, nan=-np.inf), list[int]()
    while len(kept) < count and gains.max(initial=-np.inf) > LEAST_GAIN:
        kept.append(int(gains.argmax()))
        gains[_alike(found.planes, found.planes[kept[-1]])] = -np.inf
    return Planes(found.planes[kept], found.gains[kept])
