"""What buildings are like: level floors, upright walls, square corners and usual heights.

This is the prior of a room, in two parts. A wall that lines up with others needs less evidence,
because chance has fewer ways to imitate it. And the angles between walls have a heavy-tailed
prior, so the fit squares walls that are nearly square and leaves clearly oblique ones alone.
"""

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.planes import tangents
from roomgeom.walls.model import Model

UP = np.array([0.0, 0.0, 1.0])  # a guess, which has no effect where no wall agrees with it
BUILD_SIGMA = np.radians(0.4)  # how true a built right angle is, with the frame's own tilt
BOX_SIGMA = np.radians(0.01)  # the same, where the user insists on a box
ALIGNED_SIGMA = np.radians(1.2)  # how well a fitted wall must line up to count as aligned
CAPTURE = np.radians(2.0)  # walls within about this of square are drawn to it
BOX_TOLERANCE = np.radians(3.0)  # a wall further than this from square is no side of a box
LEVEL = np.cos(np.radians(5.0))  # a surface that slopes less is a floor or a ceiling

# Log odds against a wall, in nats. Some 500 offsets can be told apart along a known direction,
# and most sides have an audible wall. Each free angle multiplies the choices by about 30.
ALIGNED_PENALTY, FREE_ANGLE_PENALTY = 4.5, 3.4
JUTTING_PENALTY = 8.0  # for each face of a corner, which could dent any wall anywhere
UNDERCUT_PENALTY, UNDERCUT = 8.0, np.sin(np.radians(8.6))  # for a wall that leans out by more
# Most walls are nearer to the array than so many metres. Far planes are often later bounces.
TYPICAL_DISTANCE, REMOTENESS_PENALTY = 6.0, 5.0

# Usual heights in metres, each with its spread. A room's is wider upwards than downwards.
ARRAY_HEIGHT, SOURCE_HEIGHT, ROOM_HEIGHT = (1.4, 0.35), (1.35, 0.7), (2.65, 0.15, 0.7)
HIGHEST_STAND = 1.75
LOWEST_CEILING, CRAMPED_PENALTY = 2.15, 40.0  # m, and nats for each metre less: people must stand
HEIGHT_WEIGHT = 2.0  # the evidence overstates itself by about this much, so the prior does too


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
    """The log odds against a room: of its walls, and of the heights that they imply."""
    layout, sources = model.layout, model.sources
    total = float(wall_penalties(layout, shape, in_turn=True).sum())
    if shape == "free":
        return total
    floors, ceilings = (layout.offsets[side * layout.normals[:, 2] > LEVEL] for side in (-1, 1))
    floor, ceiling = (offsets.max() if len(offsets) else np.nan for offsets in (floors, ceilings))
    return total + float(
        standing_penalty(floor, sources[:, 2].mean()) + height_penalty(floor, ceiling)
    )


def standing_penalty(floor: Floats | float, source: Floats | float) -> Floats:
    """The log odds against sources so high above the array, over a floor so far below it."""
    usual, spread = SOURCE_HEIGHT
    return _unusual((floor + source - usual) / spread)


def height_penalty(floor: Floats | float, ceiling: Floats | float) -> Floats:
    """The log odds against a floor and a ceiling so far below and above the array. NaN is none."""
    usual_stand, spread = ARRAY_HEIGHT
    height = ceiling + np.where(np.isnan(floor), usual_stand, floor)
    # People keep microphones clear of floor and ceiling, as far as their stands reach.
    standing = np.where(np.isnan(ceiling), usual_stand, np.minimum(height / 2, HIGHEST_STAND))
    usual, lower, higher = ROOM_HEIGHT
    spreads = np.where(height < usual, np.where(np.isnan(floor), spread, lower), higher)
    cramped = np.nan_to_num(np.clip((LOWEST_CEILING - ceiling - floor) * CRAMPED_PENALTY, 0, 20))
    return _unusual((floor - standing) / spread) + _unusual((height - usual) / spreads) + cramped


def _unusual(misfit: Floats | float) -> Floats:
    """Student's t with four degrees of freedom, against a flat prior of about twice its width."""
    return np.nan_to_num(HEIGHT_WEIGHT * (2.5 * np.log1p(np.square(misfit) / 4) - 0.5))


def fits_a_box(normals: Floats) -> bool:
    """Whether every two walls are square or opposite."""
    cosines = (normals @ normals.T)[np.triu_indices(len(normals), 1)]
    square, opposite = np.abs(cosines) < np.sin(BOX_TOLERANCE), cosines < -np.cos(BOX_TOLERANCE)
    return bool(np.all(square | opposite))


def alignment_prior(normals: Floats, shape: str) -> tuple[Floats, Floats]:
    """The angles' prior as a Hessian and downhill gradient, over each wall's tilts and shift."""
    count = len(normals)
    if shape == "free" or not count:
        return np.zeros((3 * count, 3 * count)), np.zeros(3 * count)
    directions = np.vstack([normals, UP])
    sideways = tangents(directions)
    first, second = np.triu_indices(count + 1, 1)
    cosines = np.sum(directions[first] * directions[second], axis=1)
    square = np.abs(cosines) < np.sqrt(0.5)

    # Square walls have one misfit, their cosine. Parallel ones have two: the second's normal
    # along the first's tangents.
    along_first = np.einsum("pkx,px->pk", sideways[first], directions[second])
    along_second = np.einsum("pkx,px->pk", sideways[second], directions[first])
    misfits = np.where(square[:, None], np.c_[cosines, np.zeros_like(cosines)], along_first)
    jacobian = np.zeros((len(first), 2, count + 1, 3))
    pairs = np.flatnonzero(square)
    jacobian[pairs, 0, first[pairs], :2] = along_first[pairs]
    jacobian[pairs, 0, second[pairs], :2] = along_second[pairs]
    pairs = np.flatnonzero(~square)
    jacobian[pairs, :, first[pairs], :2] = -cosines[pairs, None, None] * np.eye(2)
    jacobian[pairs, :, second[pairs], :2] = sideways[first[pairs]] @ sideways[second[pairs]].mT

    squared = np.sum(misfits**2, axis=1)
    stiffness = BUILD_SIGMA**-2 / (1 + squared / (2 * CAPTURE**2)) ** 4
    if shape == "box":
        stiffness[second < count] = BOX_SIGMA**-2
    rows = jacobian[:, :, :count].reshape(-1, 3 * count)
    weighted = rows.T * np.repeat(stiffness, 2)
    return weighted @ rows, -weighted @ misfits.ravel()
