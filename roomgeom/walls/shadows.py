"""Walls that are only the image of nearer ones, which send no first echo.

A beaming loudspeaker reaches the wall behind it only by way of the opposite wall. That echo, and
all that follow it, seem to come from a wall further out: a shadow. Sound that left towards the
opposite wall never comes back from a shadow, as it would from a real wall. And either its echo is
weaker than the opposite wall's, which it repeats, or the nearer wall is faintly heard after all.
"""

from dataclasses import replace

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.walls import structure
from roomgeom.walls.fit import Fit, judge, settle
from roomgeom.walls.model import Model
from roomgeom.walls.moves import MOUNTED, is_allowed
from roomgeom.walls.naming import LYING, find_up
from roomgeom.walls.proposals import tolerance

MOST_REFLECTED = 0.85  # of an echo's amplitude, by one more bounce
TELLING = 8.0  # nats from echoes that only one of the two readings has
# Of the best wall's evidence. A stronger one is real: an unheard wall hides the echoes it lacks.
STAND_IN_SHARE = 0.25
# Metres around its predicted place where the nearer wall is listened for: the first bounce may
# have been off a door or a cupboard in the opposite wall.
NEARBY = np.arange(-0.15, 0.155, 0.01)


def nearer_offsets(model: Model) -> Floats:
    """(sources, walls): where an unheard wall would cast this one as a shadow, or NaN."""
    layout = model.layout
    opposite = layout.normals @ layout.normals.T < -np.cos(structure.BOX_TOLERANCE)
    behind = np.where(opposite, layout.offsets, np.inf).min(axis=1, initial=np.inf)
    nearer = layout.offsets - behind - model.sources @ layout.normals.T
    least = (model.occupied @ layout.normals.T).max(axis=0) - MOUNTED
    return np.where(nearer > least, nearer, np.nan)


def find_shadows(fit: Fit) -> Floats:
    """For each wall that sounds like a shadow, the offset of the wall that casts it. Else NaN."""
    layout, match = fit.model.layout, fit.match
    nearer, found = nearer_offsets(fit.model), np.full(len(layout), np.nan)
    walls, sources = match.paths.walls[match.leads], match.paths.sources[match.leads]
    # Loudspeakers are aimed level, so they light the floor and the ceiling alike.
    standing = np.abs(layout.normals @ find_up(layout)) < LYING
    for wall in np.flatnonzero(standing & np.isfinite(nearer).any(axis=0)).tolist():
        opposite = int(np.argmin(layout.normals @ layout.normals[wall]))
        own = (walls == wall).any(axis=1)
        source = int(np.bincount(sources, match.evidence * own).argmax())
        along = fit.model.sources @ layout.normals[wall]
        elsewhere = np.abs(along - along[source]) > MOUNTED  # their shadows would not coincide
        telling = own & (elsewhere[sources] | ~_met_first(walls, wall, opposite))
        reality = match.evidence[telling].sum()
        if np.isnan(nearer[source, wall]) or reality > TELLING:
            continue
        offsets = nearer[source, wall] + NEARBY
        evidence = [_first_echoes(fit, wall, offset) for offset in offsets]
        weaker = fit.strength(wall, source) < MOST_REFLECTED * fit.strength(opposite, source)
        if max(evidence) > TELLING:
            found[wall] = offsets[np.argmax(evidence)]
        elif weaker and reality < 0:
            found[wall] = nearer[source, wall]
    return found


def are_stand_ins(fit: Fit) -> Booleans:
    """Which walls only stand in for two bounces at odd angles, off walls that were not found.

    Two bounces turn the source where a wall would mirror it. That gives the same echoes, except
    for sound that has met an oblique wall before. If such echoes are due and none comes, there is
    no wall.
    """
    layout, match = fit.model.layout, fit.match
    walls, cosines = match.paths.walls[match.leads], np.abs(layout.normals @ layout.normals.T)
    standing = np.abs(layout.normals @ find_up(layout)) < LYING
    oblique = (cosines > np.sin(structure.BOX_TOLERANCE)) & standing
    oblique &= cosines < np.cos(structure.BOX_TOLERANCE)
    found = np.zeros(len(layout), bool)
    evidence = np.array([match.evidence_of(wall).sum() for wall in range(len(layout))])
    for wall in np.flatnonzero(standing & (evidence < STAND_IN_SHARE * evidence.max(initial=0))):
        turned = np.isin(walls, np.flatnonzero(oblique[wall])).cumsum(axis=1) > 0
        found[wall] = match.evidence[((walls == wall) & turned).any(axis=1)].sum() < 0
    return found


def with_shadows_drawn_in(fit: Fit) -> Fit:
    """Put the nearer wall in a shadow's place, if it has some echoes of its own to show."""
    offsets = find_shadows(fit)
    for plane in np.c_[fit.model.layout.normals, offsets][np.isfinite(offsets)]:
        layout = fit.model.layout
        layout = layout.without(int(np.argmax(layout.normals @ plane[:3]))).with_wall(plane)
        model = replace(fit.model, layout=layout)
        trial = settle(fit.problem, model, fit.noise, slack=tolerance(fit))
        walls = trial.match.paths.walls[trial.match.leads]
        own = _met_first(walls, len(layout) - 1, int(np.argmin(layout.normals @ plane[:3])))
        if trial.match.evidence[own].sum() > 0 and is_allowed(trial.model, fit.problem.shape):
            fit = trial
    return fit


def _first_echoes(fit: Fit, wall: int, offset: float) -> float:
    """The evidence of first order for a wall, were it at another offset."""
    layout = fit.model.layout
    moved = layout.without(wall).with_wall(np.r_[layout.normals[wall], offset])
    model = replace(fit.model, layout=moved)
    match, _ = judge(fit.problem, model, fit.noise, order=1, slack=NEARBY[1] - NEARBY[0])
    return float(match.evidence_of(len(moved) - 1).sum())


def _met_first(walls: np.ndarray, wall: int, other: int) -> Booleans:
    """Which sequences of walls meet `wall`, and not `other` before it."""
    return np.asarray(((walls == wall) & (np.cumsum(walls == other, axis=1) == 0)).any(axis=1))
