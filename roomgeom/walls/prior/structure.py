"""What buildings are like: level floors, upright walls, square corners and usual heights.

This is the prior of a room, in two parts. A wall that lines up with others needs less evidence,
because chance has fewer ways to imitate it. And the angles between walls have a heavy-tailed
prior, so the fit squares walls that are nearly square and leaves clearly oblique ones alone.
"""

import numpy as np

from roomgeom.arrays import Booleans, Floats, unit
from roomgeom.geometry.layout import Layout
from roomgeom.numerics.compiled import kernel
from roomgeom.walls.model import Model
from roomgeom.walls.prior.heights import clearance_penalty, height_penalty, standing_penalty

UP = np.array([0.0, 0.0, 1.0])  # a guess, which has no effect where no wall agrees with it
BUILD_SIGMA = np.radians(0.4)  # how true a built right angle is, with the frame's own tilt
BOX_SIGMA = np.radians(0.01)  # the same, where the user insists on a box
ALIGNED_SIGMA = np.radians(1.2)  # how well a fitted wall must line up to count as aligned
CAPTURE = np.radians(2.0)  # walls within about this of square are drawn to it
BOX_TOLERANCE = np.radians(3.0)  # a wall further than this from square is no side of a box
LEVEL = np.cos(np.radians(5.0))  # a surface that slopes less is a floor or a ceiling
OPPOSITE = np.cos(np.radians(5.0))

# Log odds against a wall, in nats. Some 100 likely offsets can be told apart along a known
# direction. Each free angle multiplies the choices by about 30.
ALIGNED_PENALTY, FREE_ANGLE_PENALTY = 4.5, 3.4
JUTTING_PENALTY = 8.0  # for each face of a corner, which could dent any wall anywhere
UNDERCUT_PENALTY, UNDERCUT = 8.0, np.sin(np.radians(8.6))  # for a wall that leans out by more
# Most walls are nearer to the array than so many metres. Far planes are often later bounces.
TYPICAL_DISTANCE, REMOTENESS_PENALTY = 6.0, 5.0

# Each of a room's six sides has a wall, which is audible with a probability that differs from room
# to room, as in a beta distribution with these parameters. So each heard side vouches for the rest.
AUDIBLE_SIDES, SILENT_SIDES = 2.0, 0.5
COVERING = np.cos(np.radians(46.0))  # a wall closes each side that it faces within this
_OTHERS_HEARD = np.arange(6)
_ODDS_OF_SIDE = (AUDIBLE_SIDES + _OTHERS_HEARD) / (SILENT_SIDES + 5 - _OTHERS_HEARD)
_SIDE_PENALTIES = -np.cumsum([0, *np.log(_ODDS_OF_SIDE)])  # by the number of sides heard
# An array that lies on a surface says where that is, which spares it so many nats. It does so if
# all microphones are within so many metres of the plane.
MOUNTING_GAIN, MOUNTING_GAP = 2.5, 0.06


def free_angles(normals: Floats, shape: str, *, in_turn: bool = False) -> Floats:
    """For each wall, how many of its two angles the others leave open, or `in_turn` the earlier."""
    if shape == "free":
        return np.full(len(normals), 2.0)
    others = np.vstack([UP, normals])
    counted = np.tri(len(normals), len(others)) if in_turn else 1 - np.eye(len(others))[1:]
    cosines = normals @ others.T
    square = counted * np.exp(-0.5 * (cosines / ALIGNED_SIGMA) ** 2)
    parallel = counted * np.exp(-0.5 * (1 - cosines**2) / ALIGNED_SIGMA**2)
    # Two walls that are square to this one fix both of its angles, unless they are parallel.
    crossing = 1 - (others @ others.T) ** 2
    both = (square[:, :, None] * square[:, None, :] * crossing).max(axis=(1, 2), initial=0)
    return 2 - np.maximum(square.max(axis=1) + both, 2 * parallel.max(axis=1))


def angles_left_by(known: Floats, normals: Floats) -> Floats:
    """Roughly the `free_angles` of each of many normals, were it added to the `known` ones."""
    others = np.vstack([known, UP])
    aligned = (normals @ aligned_directions(known).T).max(axis=1) > np.cos(2 * ALIGNED_SIGMA)
    square = np.abs(normals @ others.T).min(axis=1) < np.sin(2 * ALIGNED_SIGMA)
    return np.where(aligned, 0.0, 2.0 - square)


def aligned_directions(normals: Floats) -> Floats:
    """The directions in which a wall would be parallel or square to known ones."""
    known = np.vstack([normals, UP])
    crossed = np.cross(known[:, None], known).reshape(-1, 3)
    directions = np.vstack([known, -known, unit(crossed[np.linalg.norm(crossed, axis=1) > 0.9])])
    repeats = np.triu(directions @ directions.T > np.cos(np.radians(0.7)), 1).any(axis=0)
    return directions[~repeats]


def remoteness(offsets: Floats) -> Floats:
    """The log odds against a wall for its distance from the array alone."""
    return np.asarray(REMOTENESS_PENALTY * np.log1p((offsets / TYPICAL_DISTANCE) ** 2))


def wall_penalties(layout: Layout, shape: str, *, in_turn: bool = False) -> Floats:
    """What each wall must explain, in nats, to be worth having."""
    angles = FREE_ANGLE_PENALTY * free_angles(layout.normals, shape, in_turn=in_turn)
    heights = layout.normals[:, 2]
    has_floor = shape != "free" and heights.min(initial=0) < -LEVEL
    undercut = has_floor & (heights < -UNDERCUT) & (heights > -LEVEL)
    oddities = JUTTING_PENALTY * layout.jutting + UNDERCUT_PENALTY * undercut
    return ALIGNED_PENALTY + angles + remoteness(layout.offsets) + oddities


def penalty(model: Model, shape: str) -> float:
    """The log odds against a room: of its walls, its silent sides, and the heights it implies."""
    layout, mounted = model.layout, carries_array(model)
    total = wall_penalties(layout, shape, in_turn=True).sum() - MOUNTING_GAIN * mounted.sum()
    reaches = _side_reaches(layout)
    total += _SIDE_PENALTIES[np.count_nonzero(np.isfinite(reaches))]
    if shape == "free":
        return float(total)
    floors, ceilings = (layout.offsets[side * layout.normals[:, 2] > LEVEL] for side in (-1, 1))
    floor, ceiling = (offsets.max() if len(offsets) else np.nan for offsets in (floors, ceilings))
    source = model.sources[:, 2].mean()
    total += standing_penalty(floor, source) + clearance_penalty(floor, ceiling, source)
    width = np.where(np.isfinite(reaches), reaches, 0.0)[:, 1:].sum(axis=0).mean()
    return float(total + height_penalty(floor, ceiling, width))


def carries_array(model: Model) -> Booleans:
    """Which walls the whole array lies on. Such a wall has no first echo of its own."""
    gaps = model.layout.offsets - model.microphones @ model.layout.normals.T
    return np.asarray((np.abs(gaps).max(axis=0) < MOUNTING_GAP) & (len(gaps) > 1))


def box_axes(layout: Layout) -> Floats:
    """Rows: down, and two level directions of which the first is square to a wall, if any."""
    upright = layout.normals[np.abs(layout.normals[:, 2]) < np.sqrt(1 - LEVEL**2)]
    aligned = np.sum(np.abs(upright @ upright.T) > OPPOSITE, axis=1)
    x, y, z = upright[aligned.argmax()] if len(upright) else (1.0, 0.0, 0.0)
    return np.array([-UP, [x, y, z], [-y, x, 0.0]])


def _side_reaches(layout: Layout) -> Floats:
    """(2, 3): how far off the wall is along and against each of the `box_axes`, or else -inf."""
    facing = np.multiply.outer([1, -1], box_axes(layout) @ layout.normals.T)
    return np.asarray(np.where(facing > COVERING, layout.offsets, -np.inf).max(2, initial=-np.inf))


def fits_a_box(normals: Floats) -> bool:
    """Whether every two walls are square or opposite."""
    cosines = (normals @ normals.T)[np.triu_indices(len(normals), 1)]
    square, opposite = np.abs(cosines) < np.sin(BOX_TOLERANCE), cosines < -np.cos(BOX_TOLERANCE)
    return bool(np.all(square | opposite))


def alignment_prior(layout: Layout, shape: str) -> tuple[Floats, Floats]:
    """The angles' prior as a Hessian and downhill gradient, over each wall's tilts and shift."""
    size = 3 * len(layout)
    if shape == "free":
        return np.zeros((size, size)), np.zeros(size)
    directions = np.vstack([layout.normals, UP])
    sideways = np.concatenate([layout.tangents, np.eye(3)[None, :2]])
    hessian, gradient = _align_pairs(directions, sideways, shape == "box")
    return hessian[:size, :size], gradient[:size]


@kernel
def _align_pairs(directions: Floats, sideways: Floats, is_box: bool) -> tuple[Floats, Floats]:
    """Draw each pair of directions towards square or parallel. The last direction is up."""
    count = len(directions)
    hessian, gradient = np.zeros((3 * count, 3 * count)), np.zeros(3 * count)
    for first in range(count):
        for second in range(first + 1, count):
            cosine = _dot(directions[first], directions[second])
            # Square walls have one misfit, their cosine. Parallel ones have two: the second's
            # normal along the first's tangents. Each has slopes along the four tilts.
            misfits, slopes = np.zeros(2), np.zeros((2, 4))
            for k in range(2):
                along = _dot(sideways[first, k], directions[second])
                if cosine**2 < 0.5:
                    misfits[0], slopes[0, k] = cosine, along
                    slopes[0, 2 + k] = _dot(sideways[second, k], directions[first])
                else:
                    misfits[k], slopes[k, k] = along, -cosine
                    for j in range(2):
                        slopes[k, 2 + j] = _dot(sideways[first, k], sideways[second, j])
            squared = misfits[0] ** 2 + misfits[1] ** 2
            stiffness = BUILD_SIGMA**-2 / (1 + squared / (2 * CAPTURE**2)) ** 4
            if is_box and second < count - 1:
                stiffness = BOX_SIGMA**-2
            columns = (3 * first, 3 * first + 1, 3 * second, 3 * second + 1)
            for k in range(2):
                for i in range(4):
                    gradient[columns[i]] -= stiffness * slopes[k, i] * misfits[k]
                    for j in range(4):
                        hessian[columns[i], columns[j]] += stiffness * slopes[k, i] * slopes[k, j]
    return hessian, gradient


@kernel
def _dot(first: Floats, second: Floats) -> float:
    return float(first[0] * second[0] + first[1] * second[1] + first[2] * second[2])
