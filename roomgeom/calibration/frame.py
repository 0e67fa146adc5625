"""Ranges fix no origin, heading or mirror image. Choose them, or take them from anchors."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Booleans, Floats
from roomgeom.calibration.fit import ANCHOR_SIGMA, cost
from roomgeom.calibration.model import Layouts, assess, join
from roomgeom.calibration.search import SAME_EVIDENCE, Solution, polish
from roomgeom.edm import align
from roomgeom.errors import InputError

Anchors = Mapping[int, ArrayLike]

FLAT = 0.1  # of a cloud's length; any thinner, and it tells little of what lies across it
ANCHOR_MISFIT = 8.0  # nats per anchor; three deviations on every coordinate would cost 13


def principal_axes(points: Floats) -> tuple[Floats, Floats]:
    """The RMS extents of (n, 3) points, longest first, and their directions as rows."""
    variances, axes = np.linalg.eigh(np.cov(points.T, bias=True))
    return np.sqrt(np.maximum(variances[::-1], 0.0)), axes.T[::-1]


def dimension(points: Floats) -> int:
    """1 for (n, 3) points near a line, 2 for those near a plane, and otherwise 3."""
    extents, _ = principal_axes(points)
    return int(np.sum(extents > FLAT * extents[0]))


def standard_frame(points: Floats, microphones: Floats, cloud: Floats) -> Floats:
    """`points` about the centre of `microphones`, with x along and z across `cloud`."""
    centre, (_, axes) = microphones.mean(axis=0), principal_axes(cloud)
    signs = np.where(axes @ (cloud[-1] - centre) < 0, -1.0, 1.0)
    return (points - centre) @ axes.T * signs


def folded(solution: Solution, reliable_sources: Booleans) -> Solution:
    """Bring everything to one side of a flat set, unless the ranges speak against it.

    A point and its mirror image in the plane of the other set have the same ranges, so the
    search leaves each on a side at random. One side for all is the likelier arrangement.
    """
    best = solution.layouts[:1]
    opposites = {"sources": best.microphones[0], "microphones": best.sources[0, reliable_sources]}
    for side, flat in opposites.items():
        if dimension(flat) == 2:
            normal, points = principal_axes(flat)[1][2], getattr(best, side)
            heights = (points - flat.mean(axis=0)) @ normal
            rise = np.copysign(heights, heights.sum()) - heights
            trial = polish(
                solution.problem, replace(best, **{side: points + rise[..., None] * normal})
            )
            # A free choice of sides fits some of the noise, and has to pay a bit for each point.
            if trial.evidence[0] > solution.evidence[0] - SAME_EVIDENCE - heights.size * np.log(2):
                layouts = join([trial.layouts, solution.layouts])
                return Solution(solution.problem, layouts, np.r_[trial.evidence, solution.evidence])
    return solution


def anchor_table(anchors: Anchors, placed: Booleans) -> Floats:
    """Check anchors, and give them a row for each placed microphone: NaN where there is none."""
    if not isinstance(anchors, Mapping):
        raise InputError("anchors must map each known microphone's index to its x, y and z.")
    table = np.full((len(placed), 3), np.nan)
    for index, position in anchors.items():
        if not isinstance(index, int | np.integer) or not 0 <= index < len(placed):
            raise InputError(
                f"An anchor has the index {index!r}, but microphones are 0 to {len(placed) - 1}."
            )
        point = np.asarray(position)
        if point.shape != (3,) or point.dtype.kind not in "iuf" or not np.isfinite(point).all():
            raise InputError(f"The anchor at index {index} is not a point. Give its x, y and z.")
        table[index] = point
    known = table[placed & ~np.isnan(table[:, 0])]
    if len(known) < 3 or principal_axes(known)[0][1] < ANCHOR_SIGMA:
        raise InputError(
            "The anchors leave the layout free to turn. Give the positions of at least three "
            "working microphones that are not on one line; a fourth, off their plane, also "
            "settles the mirror image."
        )
    return table[placed]


def anchored(solution: Solution, anchors: Floats) -> tuple[Solution, list[str]]:
    """Move a solution onto anchors, and let them hold it unless they contradict the ranges."""
    rows = np.flatnonzero(~np.isnan(anchors[:, 0]))
    known, layouts, warnings = anchors[rows], solution.layouts, []
    clouds = np.concatenate([layouts.microphones, layouts.sources], axis=1)
    clouds = np.array([align(cloud, known, indices=rows) for cloud in clouds])
    extents, axes = principal_axes(known)
    if extents[2] < 2 * ANCHOR_SIGMA:
        normal = axes[2] * np.sign(axes[2, np.abs(axes[2]).argmax()])
        heights = (clouds - known.mean(axis=0)) @ normal
        below = heights.sum(axis=1, keepdims=True) < 0
        clouds -= 2 * (below * heights)[..., None] * normal
        warnings.append(
            "The anchors lie in one plane, so the result may be mirrored in it. Most points were "
            f"put on its +{'xyz'[normal.argmax()]} side. Add an anchor off that plane to settle it."
        )
    moved = Layouts(clouds[:, : len(anchors)], clouds[:, len(anchors) :], layouts.offsets)

    free, tied = solution.problem, replace(solution.problem, anchors=anchors)
    noise, rigid = assess(free, layouts[:1]).noise, replace(solution, layouts=moved)
    held = polish(tied, moved)
    added_cost = cost(tied, held.layouts, noise) - cost(free, layouts[:1], noise)
    if added_cost.min() < ANCHOR_MISFIT * len(rows):
        order = np.argsort(added_cost)
        return Solution(tied, held.layouts[order], -added_cost[order]), warnings

    found = moved.microphones[0, rows]
    misfit = np.sqrt(np.mean(np.sum((found - known) ** 2, axis=1)))
    ratio = np.linalg.norm(extents) / np.linalg.norm(principal_axes(found)[0])
    warnings.append(
        f"The anchors disagree with the ranges by {100 * misfit:.1f} cm RMS, and span {ratio:.1%} "
        "of what the ranges give, so they only set the frame. Check their order and unit, and "
        "the temperature."
    )
    return rigid, warnings
