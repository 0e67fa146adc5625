"""The whole rooms that fit about as well as the best one, and which of them to report."""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.walls.constants import Calibration
from roomgeom.walls.decide.belief import SAME_WALL, dispersion, room_weights
from roomgeom.walls.fit.gauss_newton import fit_model
from roomgeom.walls.fit.noise import refit_noise
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.model import Model
from roomgeom.walls.prior.heights import PRIOR_WEIGHT
from roomgeom.walls.prior.structure import carries_array
from roomgeom.walls.propose.flat import (
    at_usual_height,
    flat_normal,
    folded_rooms,
    has_one_height,
    layered_walls,
    level_twins,
    mirror_plane,
    mirrored,
    other_heights,
    parallel_walls,
    same_first_echoes,
)
from roomgeom.walls.propose.moves import is_allowed, other_latencies
from roomgeom.walls.score.posterior import Posterior, evidence_at, floor_loudness
from roomgeom.walls.search.climb import SLACK
from roomgeom.walls.search.population import (
    SAME_OFFSET,
    Population,
    are_neighbours,
    matching_walls,
    same_room,
)

RIVAL_ROOMS = 10
OUT_OF_REACH = 40.0  # nats behind the best: a better estimate of the noise will not make that up
DERIVED_SLACK = 0.015  # m: how far off the echoes of a model are that was derived from a fitted one
LAYER_PENALTY = 4.0  # nats for a second echo from one surface
RULED_OUT = 6.0  # nats: a twin that suits what was stated so much worse is not worth naming
SAME_DIRECTION = np.radians(6.0)  # walls of two rooms that face alike are the same side
FEW_OFF_LEVEL = 3  # microphones: more of them do tell a twin apart in the whole score
OTHER_PLACE = 0.05  # m: a room with a source this far off is a rival, even with the same walls


@dataclass(frozen=True, eq=False)
class Rivals:
    """Whole rooms with other sources or several other walls.

    Attributes
    ----------
    chosen : Fit
        The room to report. It is among the `models` too.
    models : list of Model
    scores, weights : (models,) arrays
        Their log posteriors, and their probabilities.
    twins : (models,) array of bool
        Which of them a flat array cannot tell from the chosen one.
    """

    chosen: Fit
    models: list[Model]
    scores: Floats
    weights: Floats
    twins: Booleans

    def gaps(self, other: Model) -> Floats:
        """How much further out another room has each chosen wall. Infinite where it has none."""
        return _gaps(self.chosen.posterior, self.chosen.model, other)

    def mean_rise(self) -> Floats:
        """How far the sources stand from the chosen ones, in the mean of the rooms that are alike.

        Near a flat array's plane, their heights and those of floor and ceiling move together.
        """
        model, normal = self.chosen.model, mirror_plane(self.chosen.posterior)
        if normal is None or self.chosen.noise.is_exact or carries_array(model).any():
            return np.zeros(3)
        if not len(walls := parallel_walls(model, normal)):
            return np.zeros(3)
        wall = walls[self.chosen.wall_evidence[walls].argmax()]
        gaps = np.array([self.gaps(other)[wall] for other in self.models])
        near = np.abs(gaps) < SAME_WALL
        outwards = np.copysign(1, model.layout.normals[wall] @ normal) * normal
        return np.asarray(2 * np.average(gaps[near], weights=self.weights[near]) * outwards)

    @property
    def twin(self) -> Model | None:
        """The likeliest twin that has a wall elsewhere, and is not ruled out by what was stated."""
        prior = self.chosen.prior
        most = prior.stated_penalty(self.chosen.model.layout) + RULED_OUT
        for index in np.argsort(-self.scores, kind="stable"):
            model = self.models[index]
            differs = np.abs(np.nan_to_num(self.gaps(model), posinf=0)).max(initial=0) > OTHER_PLACE
            if self.twins[index] and differs and prior.stated_penalty(model.layout) < most:
                return model
        return None


def rival_rooms(population: Population, calibration: Calibration) -> Rivals:
    """Fit the leading rooms with the noise of the best, so that they can be compared."""
    best = population.best
    posterior, noise = best.posterior, best.noise
    for fit in population.leaders(RIVAL_ROOMS)[1:]:
        if not are_neighbours(fit.model, best.model) and fit.score > best.score - OUT_OF_REACH:
            population.add(fit_model(posterior, fit.model, noise, rounds=2))
    if not noise.is_exact and posterior.prior.departures is None:
        for model in other_latencies(population.best.model):
            population.add(fit_model(posterior, model, noise, slack=SLACK, rounds=3))
    for model in () if noise.is_exact else other_heights(posterior, population.best.model):
        population.add(fit_model(posterior, model, noise, slack=DERIVED_SLACK, rounds=2))

    best = population.best
    twins = [best, *_twins(best, calibration)]
    rooms = twins + _partial_twins(best)
    rooms += [
        fit
        for fit in population.leaders(2 * RIVAL_ROOMS)
        if _differs(fit.model, best.model)
        and not any(same_room(fit.model, room.model, 0.5) for room in rooms)
    ]
    scores = np.array([room.score for room in rooms])
    of_best = np.arange(len(rooms)) < len(twins)
    weights = room_weights(scores, of_best, best.typical_evidence, calibration)
    # A room shares the probability of its mirror image, and of its near copies.
    alike = [
        [_has_same_walls(posterior, one.model, other.model) for other in twins] for one in twins
    ]
    support = np.r_[alike @ weights[: len(twins)], weights[len(twins) :]]
    chosen = rooms[int(np.argmax(support + 1e-3 * weights))]
    is_twin = of_best & (chosen in twins)
    chosen = chosen if chosen is best else refit_noise(chosen)
    return Rivals(chosen, [room.model for room in rooms], scores, weights, is_twin)


def _twins(best: Fit, calibration: Calibration) -> list[Fit]:
    """The rooms in which a flat array hears the same echoes as in the best one.

    Their fits would differ by chance in the evidence that they share, so it is taken as equal.
    """
    posterior, model = best.posterior, best.model
    normal = flat_normal(posterior.prior.microphones)
    if normal is None:
        return []
    # What is left is the prior, which does not overstate itself as clear echoes do.
    sharpening = dispersion(best.typical_evidence, calibration) / PRIOR_WEIGHT
    twins: list[Fit] = []

    def add(start: Model, *, penalty: float = 0.0, is_folded: bool = False) -> None:
        if any(same_room(start, fit.model, 0.5) for fit in (best, *twins)):
            return
        fit = fit_model(posterior, start, best.noise, slack=best.noise.own, rounds=2)
        gain = sharpening * (_prior_score(fit) - _prior_score(best) - penalty)
        if len(start.layout) != len(model.layout):
            gain += _between(fit, normal) - _between(best, normal)
        # A folded room has images beyond the order that is scored.
        fits = is_folded or _is_within_reach(fit, best)
        if fits and is_allowed(fit.model, posterior.prior.shape):
            twins.append(replace(fit, score=best.score + gain))

    alike = has_one_height(best, normal)
    for start in same_first_echoes(posterior, model, normal, with_twin=alike):
        add(start)
    for start in folded_rooms(posterior, model, normal):
        add(start, is_folded=True)
        if posterior.prior.sources is None:
            add(mirrored(start, normal), is_folded=True)
    if alike and len(layered := layered_walls(model, normal)):
        weaker = layered[best.wall_evidence[layered].argmin()]
        single = replace(model, layout=model.layout.without(weaker))
        for start in same_first_echoes(posterior, single, normal):
            add(start, penalty=LAYER_PENALTY)
    return twins


def _partial_twins(best: Fit) -> list[Fit]:
    """The twin of an array that is level but for a few microphones, which alone can test it.

    In the whole score they hardly count, since a clear image's evidence is capped.
    """
    posterior = best.posterior
    off_level = ~at_usual_height(posterior.prior.microphones)
    if (
        not 0 < off_level.sum() <= FEW_OFF_LEVEL
        or flat_normal(posterior.prior.microphones) is not None
    ):
        return []
    twins = []
    for start in level_twins(posterior, best.model):
        fit = refit_noise(fit_model(posterior, start, best.noise, slack=best.noise.own, rounds=3))
        gain = evidence_at(posterior, fit.model, best.noise, off_level)
        gain -= evidence_at(posterior, best.model, best.noise, off_level)
        gain += _prior_score(fit) - _prior_score(best)
        if _is_within_reach(fit, best) and is_allowed(fit.model, posterior.prior.shape):
            twins.append(replace(fit, score=best.score + gain))
    return twins


def _is_within_reach(twin: Fit, best: Fit) -> bool:
    return twin.score > best.score - max(OUT_OF_REACH, best.score / 5)


def _prior_score(fit: Fit) -> float:
    """The terms of the log posterior in which twins differ."""
    return floor_loudness(fit.model, fit.wall_evidence) - fit.penalty


def _between(fit: Fit, normal: Floats) -> float:
    """The evidence of the images that bounce on both sides of the array's plane."""
    both = fit.touches[:, parallel_walls(fit.model, normal)].sum(axis=1) > 1
    return float(fit.evidence[both].sum())


def _differs(model: Model, best: Model) -> bool:
    """Whether a room differs by more than one wall. Such readings are weighed side by side."""
    moved = np.abs(model.sources - best.sources).max() > OTHER_PLACE
    shared = matching_walls(model, best).any(axis=1).sum()
    return bool(moved or shared < max(len(model.layout), len(best.layout)) - 1)


def _has_same_walls(posterior: Posterior, model: Model, other: Model) -> bool:
    agree = np.abs(_gaps(posterior, model, other)) < SAME_OFFSET
    return bool(len(model.layout) == len(other.layout) and agree.all())


def _gaps(posterior: Posterior, model: Model, other: Model) -> Floats:
    """A mirror image that nothing could tell from the room counts as the same room."""
    normal, options = mirror_plane(posterior), []
    for one in [other] if normal is None else [other, mirrored(other, normal)]:
        gaps = one.layout.offsets - model.layout.offsets[:, None]
        gaps[model.layout.normals @ one.layout.normals.T < np.cos(SAME_DIRECTION)] = np.inf
        options.append(np.array([min(row, key=abs, default=np.inf) for row in gaps]))
    return min(options, key=lambda gaps: np.minimum(np.abs(gaps), 2.0).sum())
