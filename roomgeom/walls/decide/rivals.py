"""The whole rooms that fit about as well as the best one, and which of them to report."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.walls.fit.gauss_newton import fit_model
from roomgeom.walls.fit.noise import refit_noise
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.model import Model
from roomgeom.walls.prior.structure import LEVEL
from roomgeom.walls.propose.flat import (
    flat_normal,
    mirror_plane,
    mirrored,
    other_heights,
    same_arrivals,
    twin,
)
from roomgeom.walls.propose.moves import is_allowed
from roomgeom.walls.score.posterior import Posterior, dispersion
from roomgeom.walls.search.population import Population, are_neighbours, same_room

RIVAL_ROOMS = 10
OUT_OF_REACH = 40.0  # nats behind the best: a better estimate of the noise will not make that up
DERIVED_SLACK = 0.015  # m: how far off the echoes of a model are that was derived from a fitted one
RULED_OUT = 6.0  # nats: a twin that suits the taped floor so much worse is no rival
HARD_FLOOR = 2.0  # nats: ceilings are treated more often, so a floor is likelier the louder
SAME_DIRECTION = np.radians(6.0)  # walls of two rooms that face alike are the same side
OTHER_PLACE = 0.05  # m: a room with a source this far off is a rival, even with the same walls
WRONG_WALL = 0.3  # m: a wall further off than this is simply wrong, in choosing what to report


@dataclass(frozen=True, eq=False)
class Rivals:
    """Whole rooms with other sources or several other walls.

    Attributes
    ----------
    chosen : Fit
        The room to report. It is among the `models` too.
    models : list of Model
    weights : (models,) array
        Their probabilities.
    twin : Model or None
        The room that a flat array cannot tell from the chosen one, with floor and ceiling moved.
    """

    chosen: Fit
    models: list[Model]
    weights: Floats
    twin: Model | None

    def gaps(self, other: Model) -> Floats:
        """How much further out another room has each chosen wall. Infinite where it has none."""
        return _gaps(self.chosen.posterior, self.chosen.model, other)


def rival_rooms(population: Population) -> Rivals:
    """Fit the leading rooms with the noise of the best, so that they can be compared."""
    best = population.best
    posterior = best.posterior

    def fitted(model: Model, slack: float = DERIVED_SLACK) -> Fit:
        return population.add(fit_model(posterior, model, best.noise, slack=slack, rounds=2))

    for fit in population.leaders(RIVAL_ROOMS)[1:]:
        if not are_neighbours(fit.model, best.model) and fit.score > best.score - OUT_OF_REACH:
            fitted(fit.model, 0.0)
    for model in () if best.noise.is_exact else other_heights(posterior, population.best.model):
        fitted(model)
    best, leaders = population.best, population.leaders(2 * RIVAL_ROOMS)

    # Readings with the same arrival times differ by their prior alone, whatever their scores say.
    equals = [fitted(model, best.noise.own) for model in same_arrivals(posterior, best.model)]
    tied = [
        best,
        *(fit for fit in equals if fit.score > best.score - max(OUT_OF_REACH, best.score / 5)),
    ]
    others = [
        fit
        for fit in leaders
        if _differs(fit.model, best.model)
        and not any(same_room(fit.model, one.model, 0.5) for one in tied)
    ]
    rooms = tied + others
    scores = np.array(
        [best.score + best.penalty - fit.penalty for fit in tied] + [f.score for f in others]
    )
    if flat_normal(posterior.prior.microphones) is not None:
        scores += [HARD_FLOOR * _floor_over_ceiling(room) for room in rooms]
    weights = np.exp((scores - scores.max()) / dispersion(best.typical_evidence))
    weights /= weights.sum()
    chosen = rooms[int(weights.argmax())]
    if mirror_plane(posterior) is not None:
        chosen = _most_central(rooms, weights)
    if chosen is not best:
        chosen = refit_noise(chosen)
    normal = flat_normal(posterior.prior.microphones)
    other = None if normal is None else twin(chosen.model, normal)
    if other is not None:
        against_tape = posterior.prior.stated_penalty(
            other.layout
        ) - posterior.prior.stated_penalty(chosen.model.layout)
        other = (
            other if is_allowed(other, posterior.prior.shape) and against_tape < RULED_OUT else None
        )
    return Rivals(chosen, [room.model for room in rooms], weights, other)


def _floor_over_ceiling(fit: Fit) -> float:
    """From -1, where only the ceiling is heard, to 1, where only the floor is."""
    heights, evidence = fit.model.layout.normals[:, 2], np.maximum(fit.wall_evidence, 0)
    level = np.abs(heights) > LEVEL
    return float(-heights[level] @ evidence[level] / (evidence[level].sum() + 1e-9))


def _differs(model: Model, best: Model) -> bool:
    """Whether a room differs by more than one wall. Such readings are weighed side by side."""
    moved = np.abs(model.sources - best.sources).max() > OTHER_PLACE
    return bool(moved or not are_neighbours(model, best))


def _most_central(rooms: list[Fit], weights: Floats) -> Fit:
    """Of the likely rooms, the one whose walls have the least expected squared error."""

    def loss(fit: Fit) -> float:
        gaps = np.array([_gaps(fit.posterior, fit.model, room.model) for room in rooms])
        missed = np.array([len(room.model.layout) - len(fit.model.layout) for room in rooms])
        squares = np.minimum(gaps**2, WRONG_WALL**2).sum(axis=1) + WRONG_WALL**2 * np.maximum(
            missed, 0
        )
        return float(weights @ squares)

    likely = np.flatnonzero(weights > 0.1 * weights.max())
    # A room and its mirror image have the same loss, and then the likelier wins.
    return rooms[min(likely, key=lambda index: loss(rooms[index]) - 1e-3 * weights[index])]


def _gaps(posterior: Posterior, model: Model, other: Model) -> Floats:
    """A mirror image that nothing could tell from the room counts as the same room."""
    normal, options = mirror_plane(posterior), []
    for one in [other] if normal is None else [other, mirrored(other, normal)]:
        gaps = one.layout.offsets - model.layout.offsets[:, None]
        gaps[model.layout.normals @ one.layout.normals.T < np.cos(SAME_DIRECTION)] = np.inf
        options.append(np.array([min(row, key=abs, default=np.inf) for row in gaps]))
    return min(options, key=lambda gaps: np.minimum(np.abs(gaps), 2.0).sum())
