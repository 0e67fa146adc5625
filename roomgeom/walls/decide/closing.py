"""Close the unheard sides of a room with what the user taped, unless the echoes contradict it."""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.walls.decide.verdict import Surface, Verdict
from roomgeom.walls.fit.furniture import DEEPEST_FURNITURE, DEEPEST_RECESS, DEEPEST_WARDROBE
from roomgeom.walls.prior.structure import LEVEL, OPPOSITE, box_axes
from roomgeom.walls.prior.taped import (
    TOLERANCE,
    Length,
    Taped,
    ends,
    reaches,
    walls_beyond_a_box,
)
from roomgeom.walls.propose.moves import MOUNTED

TAPE_SIGMA, SQUARE_SIGMA = 0.025, np.radians(0.5)  # of a stated length, and of a built corner


@dataclass(frozen=True, eq=False)
class _Closure:
    """A plane that follows from a statement, and the wall from which it was measured, if any."""

    plane: Floats
    opposite: int | None


def contradictions(verdict: Verdict) -> dict[str, str]:
    """For "size" and "floor", if the echoes contradict what was stated of it, what they show."""
    taped, layout = verdict.fit.prior.taped, verdict.fit.model.layout
    vertical, found = box_axes(layout)[0], {}
    floor = reaches(layout, vertical)[0]
    if taped.floor is not None:
        stated = _Closure(np.r_[vertical, -taped.floor], None)
        if abs(floor + taped.floor) > _tolerance(verdict, vertical):
            found["floor"] = f"the floor echoes from {floor:.2f} m below the microphones' centre"
        elif np.isnan(floor) and not _may_stand(verdict, stated):
            found["floor"] = "sound came from beyond that plane"
    if replace(taped, floor=None) and not _readings(verdict, replace(taped, floor=None)):
        height, *sides = (reaches(layout, axis).sum() for axis in box_axes(layout))
        size = " x ".join("?" if np.isnan(side) else f"{side:.2f}" for side in (*sides, height))
        shown = "no box" if walls_beyond_a_box(layout) else f"a room of {size} m"
        found["size"] = f"they show {shown}"
    elif not found and taped and not _readings(verdict, taped):
        found["size"] = "its height does not suit --floor"
    return found


def with_tape(verdict: Verdict, taped: Taped) -> Verdict:
    """A verdict that was reached without a statement, to be checked against it or closed by it."""
    posterior = verdict.fit.posterior
    posterior = replace(posterior, prior=replace(posterior.prior, taped=taped))
    return replace(verdict, fit=replace(verdict.fit, posterior=posterior))


def closed_by_tape(verdict: Verdict) -> Verdict:
    """The verdict with a wall on each open side on which all readings of the statement agree."""
    fit = verdict.fit
    readings = _readings(verdict, fit.prior.taped) if fit.prior.taped and verdict.walls else []
    for closure in readings[0] if readings else ():
        if all(any(_agree(closure.plane, one.plane) for one in other) for other in readings):
            verdict = _with_wall(verdict, closure)
    reflectors = [one for one in verdict.reflectors if not _is_beyond_size(verdict, one)]
    return replace(verdict, reflectors=reflectors)


def _is_beyond_size(verdict: Verdict, reflector: Surface) -> bool:
    """Whether a plane lies further out than the stated size lets a wall or its window lie."""
    taped, model = verdict.fit.prior.taped, verdict.fit.model
    plane = reflector.fit.model.layout.planes[reflector.wall]
    lengths = (taped.height,) if abs(plane[2]) > LEVEL else taped.sides
    if None in lengths or np.abs(box_axes(model.layout) @ plane[:3]).max() < OPPOSITE:
        return False
    ahead, behind = reaches(model.layout, plane[:3])
    behind = -(model.occupied @ plane[:3]).min() if np.isnan(behind) else behind
    limit = np.fmin(ahead, max(filter(None, lengths)) - behind)
    return bool(plane[3] > limit + DEEPEST_RECESS)


def closed_by_plan(verdict: Verdict) -> Verdict:
    """The verdict with each wall of a plan that the search dropped, and put no other in place of.

    A missing echo does not contradict a wall, which may be soft or hidden.
    """
    if (plan := verdict.fit.prior.plan) is None:
        return verdict
    known = plan.identify(verdict.fit.model.layout)
    for lost in plan.missing(verdict.fit.model.layout):
        layout, plane = verdict.fit.model.layout, plan.layout.planes[lost]
        if (known[layout.rivals(plane[:3])] < 0).any():
            continue
        verdict = _with_wall(verdict, _Closure(plane, None))
        for sibling in np.flatnonzero(np.isin(known, plan.layout.solid_of(lost)))[:1]:
            joined = verdict.fit.model.layout.joined(len(layout), sibling)
            model = replace(verdict.fit.model, layout=joined)
            verdict = replace(verdict, fit=replace(verdict.fit, model=model))
        known = np.append(known, lost)  # another of the plan's walls may lie in the same plane
    return replace(verdict, cut_off=False)


def _readings(verdict: Verdict, taped: Taped) -> list[list[_Closure]]:
    """The walls to add, for each way of laying the sides along the room that the echoes allow."""
    layout = verdict.fit.model.layout
    if taped.sides != (None, None) and walls_beyond_a_box(layout):
        return []
    readings = []
    for order in taped.orders:
        lengths = zip(
            box_axes(layout), (taped.height, *order), (taped.floor, None, None), strict=True
        )
        along = [_along(verdict, *axis_and_lengths) for axis_and_lengths in lengths]
        closures = [closure for own in along for closure in own or ()]
        if None not in along and all(_may_stand(verdict, closure) for closure in closures):
            readings.append(closures)
    return readings


def _along(verdict: Verdict, axis: Floats, side: Length, floor: Length) -> list[_Closure] | None:
    """The walls to add at the ends of one axis, or None if those that were heard contradict it."""
    layout = verdict.fit.model.layout
    near, far = ends(layout, axis)
    offsets, closures = reaches(layout, axis), []
    if floor is not None and not len(near):
        offsets[0] = -floor
        closures.append(_Closure(np.r_[axis, -floor], None))
    if side is None or np.isnan(offsets).all():
        return closures
    if not np.isnan(offsets).any():
        return closures if abs(offsets.sum() - side) < _tolerance(verdict, axis) else None
    wall = None if closures else int(np.r_[near, far][0])
    plane = closures[0].plane if wall is None else layout.planes[wall]
    return [*closures, _Closure(np.r_[-plane[:3], side - plane[3]], wall)]


def _tolerance(verdict: Verdict, axis: Floats) -> float:
    walls = np.concatenate(ends(verdict.fit.model.layout, axis))
    return TOLERANCE + 2 * float(np.sqrt(verdict.covariance[np.ix_(walls, walls)].sum()))


def _may_stand(verdict: Verdict, closure: _Closure) -> bool:
    """Whether no sound came from behind a plane, and no likely wall stands elsewhere instead."""
    if (verdict.fit.visited @ closure.plane[:3]).max() > closure.plane[3] + MOUNTED:
        return False
    for reflector in verdict.reflectors:
        plane = reflector.fit.model.layout.planes[reflector.wall]
        gap = plane[3] - closure.plane[3]
        is_beside = -DEEPEST_FURNITURE < gap < DEEPEST_RECESS
        is_clear = reflector.evidence > 3 * reflector.chance and not is_beside
        # A statement can show a doubtful plane to be a wardrobe or a window, if the doubt came from
        # the echoes alone and not from the statement itself.
        is_explained = -DEEPEST_WARDROBE < gap < DEEPEST_RECESS and not reflector.fit.prior.taped
        is_likelier = reflector.probability > 0.5 and abs(gap) >= TOLERANCE and not is_explained
        if plane[:3] @ closure.plane[:3] > OPPOSITE and (is_clear or is_likelier):
            return False
    return True


def _agree(plane: Floats, other: Floats) -> bool:
    return bool(plane[:3] @ other[:3] > OPPOSITE and abs(plane[3] - other[3]) < TOLERANCE)


def _with_wall(verdict: Verdict, closure: _Closure) -> Verdict:
    """The new wall moves against its opposite, and has the tape's error on top."""
    fit, count = verdict.fit, len(verdict.walls)
    fit = replace(fit, model=replace(fit.model, layout=fit.model.layout.with_wall(closure.plane)))
    follows = np.vstack([np.eye(count), -1.0 * (np.arange(count) == closure.opposite)])
    covariance = follows @ verdict.covariance @ follows.T
    covariance[-1, -1] += TAPE_SIGMA**2
    probability, angle = 1.0, SQUARE_SIGMA
    if closure.opposite is not None:
        opposite = verdict.walls[closure.opposite]
        probability, angle = opposite.probability, np.hypot(angle, opposite.angle_sigma)
    sigma = float(np.sqrt(covariance[-1, -1]))
    wall = Surface(fit, count, probability, sigma, angle, 0.0, 0.0, "", heard=False)
    reflectors = [
        one
        for one in verdict.reflectors
        if not _agree(one.fit.model.layout.planes[one.wall], closure.plane)
    ]
    return replace(
        verdict, fit=fit, walls=[*verdict.walls, wall], covariance=covariance,
        reflectors=reflectors, cut_off=False,
    )  # fmt: skip
