"""What a flat array cannot tell: on which side of its plane a sound is.

That leaves two doubts. The whole room may be mirrored in the plane. And the echoes of a floor
and a ceiling may be exchanged, which swaps the heights of array and loudspeaker and changes no
arrival of any order.
"""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.planes import bisector, mirror
from roomgeom.walls.fit import Fit, settle
from roomgeom.walls.moves import MOUNTED

FLAT_THICKNESS = 0.004  # m RMS: within taping error of a plane
FLAT_SHARE = 0.05  # of its width, so that a very small array is not flat for being small
PARALLEL = np.cos(np.radians(25.0))  # a wall within this of the array's plane has a twin
# The readings tie if their scores differ by less than this share, or this many nats.
TIE_SHARE, TIE_NATS = 0.1, 8.0
# With level surfaces and sources at one height they tie in theory, and any lead of the first
# reading comes from the other walls having been fitted to it.
LEVEL, EXACT_TIE_SHARE = np.cos(np.radians(2.0)), 0.35
HARDER = 1.25  # a surface whose echoes are this much stronger is taken for the floor
SAME_PLACE = 0.03  # m: readings closer than this are not worth a warning


@dataclass(frozen=True, eq=False)
class Twins:
    """The walls that a flat array cannot place for certain, and the other reading of each."""

    walls: list[int]
    normal: Floats  # of the array
    other: Layout


def flat_normal(microphones: Floats) -> Floats | None:
    """The upward normal of a centred array's plane, or None if it is not flat."""
    _, spreads, axes = np.linalg.svd(microphones, full_matrices=False)
    if spreads[2] > min(FLAT_THICKNESS * np.sqrt(len(microphones)), FLAT_SHARE * spreads[1]):
        return None
    return np.asarray(axes[2] if axes[2, 2] >= 0 else -axes[2])


def folded(points: Floats, normal: Floats) -> Floats:
    """Points mirrored in a centred array's plane as needed, to lie on the side of its `normal`."""
    return points + 2 * np.maximum(-points @ normal, 0)[:, None] * normal


def on_one_side(fit: Fit) -> Fit:
    """Bring the sources to one side of a flat array, unless the echoes clearly object.

    Near its plane they drift across, where one's floor echo passes for another's ceiling echo.
    """
    normal, stated = flat_normal(fit.problem.stated.microphones), fit.problem.stated
    if normal is None or np.ptp(np.sign(fit.model.sources @ normal)) == 0:
        return fit
    readings = [
        settle(
            replace(fit.problem, stated=replace(stated, sources=folded(stated.sources, side))),
            replace(fit.model, sources=folded(fit.model.sources, side)),
            fit.noise,
            slack=fit.noise.timing[1],
        )
        for side in (normal, -normal)
    ]
    best = max(readings, key=lambda one: one.score)
    return best if best.score > fit.score - max(TIE_NATS, TIE_SHARE * fit.score) else fit


def twins_of(fit: Fit) -> Twins | None:
    """The other reading of the walls that are parallel to a flat array, if there is one."""
    normal, layout = flat_normal(fit.problem.stated.microphones), fit.model.layout
    if normal is None:
        return None
    walls = np.flatnonzero(np.abs(layout.normals @ normal) > PARALLEL).tolist()
    # A wrong reading suits one height of the loudspeaker, and so is heard from there alone.
    paths, leads = fit.match.paths, fit.match.leads
    first = (paths.orders[leads] == 1) & np.isin(paths.walls[leads, 0], walls)
    source = fit.model.sources[
        np.bincount(paths.sources[leads], fit.match.evidence * first).argmax()
    ]
    if not walls or (len(walls) > 1 and abs(source @ normal) < SAME_PLACE):
        return None
    images = mirror(mirror(source, layout.normals[walls], layout.offsets[walls]), normal, 0.0)
    normals, offsets = layout.normals.copy(), layout.offsets.copy()
    normals[walls], offsets[walls] = bisector(source, images)
    other = Layout(normals, offsets, layout.solids)
    return Twins(walls, normal, other) if other.depth(fit.model.occupied).max() < MOUNTED else None


def choose_twins(fit: Fit, *, side_known: bool) -> tuple[Fit, bool]:
    """The likelier of a fit and the one that exchanges floor and ceiling, and whether they tie."""
    if (twins := twins_of(fit)) is None:
        return fit, False
    exchanged = replace(fit.model, layout=twins.other)
    readings = fit, settle(fit.problem, exchanged, fit.noise, slack=fit.noise.timing[1])
    level = np.abs(fit.model.layout.normals[twins.walls] @ twins.normal).max() > LEVEL
    exact = level and np.std(fit.model.sources @ twins.normal) < SAME_PLACE
    tie = max(TIE_NATS, (EXACT_TIE_SHARE if exact else TIE_SHARE) * fit.score)
    if abs(readings[0].score - readings[1].score) > tie:
        return max(readings, key=lambda one: one.score), False
    return min(readings, key=lambda one: _oddness(one, twins.walls, twins.normal, side_known)), True


def _oddness(fit: Fit, walls: list[int], normal: Floats, side_known: bool) -> tuple[float, float]:
    """Lower for the more usual reading.

    Floors echo more strongly than ceilings, which helps only if it is known which way is up.
    Failing that, people keep microphones clear of surfaces.
    """
    layout = fit.model.layout
    below = [wall for wall in walls if layout.normals[wall] @ normal < 0]
    above = [wall for wall in walls if wall not in below]
    floor, ceiling = (max((fit.strength(w) for w in side), default=0) for side in (below, above))
    softer_floor = (side_known or len(walls) == 1) and ceiling > HARDER * floor
    return float(softer_floor), -float(layout.offsets[walls].min())
