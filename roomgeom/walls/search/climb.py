"""Improve one room a move at a time, for as long as its score rises."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from roomgeom.sorting.images import Images
from roomgeom.walls.fit.furniture import panel_gain
from roomgeom.walls.fit.gauss_newton import fit_model
from roomgeom.walls.fit.noise import refit_noise
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.prior import structure
from roomgeom.walls.propose.flat import mounting_planes
from roomgeom.walls.propose.moves import Move, corner_moves, is_allowed, plain_moves, with_wall_at
from roomgeom.walls.propose.placing import with_sources_placed
from roomgeom.walls.propose.planes import (
    face_offsets,
    new_planes,
    open_sides,
    opposite_pairs,
    other_offsets,
    sorted_images,
)
from roomgeom.walls.propose.scan import Scanner, Scanners
from roomgeom.walls.propose.sources import Places
from roomgeom.walls.score.posterior import log_posterior
from roomgeom.walls.search.population import Population, matching_walls, same_room

SLACK = 0.03  # m: how far off the echoes of a scanned plane may be
PROPOSALS, TRIALS = 10, 4  # planes that a step judges as they stand, and moves that it fits in full
CORNER_PLANES = 2  # tried as part of a corner: so many in front of the walls, and as many behind
CLEAR_GAIN, LEAST_GAIN = 12.0, 0.5  # nats: a step ends early on the first, and needs the second
UNMOVED = 0.3  # a strictness for `same_room`, within which a move has only led back
MOST_STEPS = 16
LOOSENING = 2.0  # of the noise, which lets a fit escape from having trusted wrong positions
ROUGH_PLACES = 0.02  # of the array's radius: the least bend of its places, when so loosened


@dataclass(frozen=True, eq=False)
class Climber:
    """The tools of a climb. Every room that it fits joins the population."""

    population: Population
    scanners: Scanners
    places: list[Places]

    def climb(self, fit: Fit, *, any_shape: bool) -> Fit:
        """The summit above a room. Only with `any_shape` are oblique walls and corners tried."""
        images: list[Images] = []
        loosened = False
        for _ in range(MOST_STEPS):
            better = self.best_of(fit, self._box_moves(fit))
            if better is None and any_shape:
                # Sorting is slow, so its images serve until they give nothing more.
                better = self.best_of(fit, self.free_moves(fit, images)) if images else None
                if better is None:
                    images = sorted_images(fit)
                    better = self.best_of(fit, self.free_moves(fit, images))
            rivals = [better or fit, self.pruned(refit_noise(better or fit))]
            if better is None and not loosened and not fit.noise.is_exact:
                rivals.append(self.population.add(_annealed(fit)))
                loosened = True
            last, fit = fit, max(rivals, key=lambda one: one.score)
            if better is None and fit.score < last.score + max(CLEAR_GAIN, 0.1 * last.score):
                break
        return fit

    def best_of(self, fit: Fit, trials: Iterable[Fit]) -> Fit | None:
        """The best of some trials, if it is another room than `fit` and a better one."""
        best, gain = None, LEAST_GAIN
        for trial in trials:
            near = trial.score > fit.score - CLEAR_GAIN
            trial = self.pruned(trial) if near else self.population.add(trial)
            if trial.score > fit.score + gain and not same_room(trial.model, fit.model, UNMOVED):
                best, gain = trial, trial.score - fit.score
                if gain > CLEAR_GAIN:
                    break
        return best

    def pruned(self, fit: Fit) -> Fit:
        """A room without the walls whose evidence does not outweigh their penalty."""
        posterior = fit.posterior
        while len(layout := fit.model.layout):
            own = fit.wall_evidence
            penalties = structure.wall_penalties(layout, posterior.prior.shape)
            weak = np.flatnonzero(own < np.maximum(2 * penalties, 0.15 * own.max()))
            corners = [layout.solid_of(wall) for wall in weak[layout.jutting[weak]]]
            models = [replace(fit.model, layout=layout.without(w)) for w in (*weak, *corners)]
            models = [model for model in models if is_allowed(model, posterior.prior.shape)]
            scores = [log_posterior(posterior, model, fit.noise).score for model in models]
            if max(scores, default=-np.inf) < fit.conditional_score:
                break
            fit = fit_model(posterior, models[int(np.argmax(scores))], fit.noise, rounds=2)
        return self.population.add(fit)

    def free_moves(self, fit: Fit, images: list[Images]) -> Iterator[Fit]:
        """Trials with a new wall at any angle, or with a new corner that juts into the room."""
        layout, scanner = fit.model.layout, self.scanners.fine(fit)
        found = new_planes(self.scanners.coarse, scanner, fit, images)
        yield from _trials(fit, plain_moves(fit.model, found.planes[:PROPOSALS]), TRIALS)
        upright = np.abs(found.planes[:, 2]) < np.sin(structure.BOX_TOLERANCE)
        planes = found.planes[upright & (found.gains > CLEAR_GAIN)]
        behind = np.array([layout.hides(plane) for plane in planes], bool)
        faces = partial(face_offsets, scanner, fit)
        for plane in (*planes[~behind][:CORNER_PLANES], *planes[behind][:CORNER_PLANES]):
            for trial in _trials(fit, corner_moves(fit, plane, faces), TRIALS // 2):
                # A wardrobe makes a corner too, and would only stand in the way of later moves.
                new = trial.model.layout.jutting & ~matching_walls(trial.model, fit.model).any(
                    axis=1
                )
                if trial.score - fit.score > sum(
                    map(partial(panel_gain, trial), np.flatnonzero(new).tolist())
                ):
                    yield trial

    def _box_moves(self, fit: Fit) -> Iterator[Fit]:
        """Trials with sources elsewhere, a wall elsewhere, or a wall on an open side."""
        model, scanner = fit.model, self.scanners.fine(fit)
        place = partial(with_sources_placed, self.scanners.placing, self.places)
        placed = place(model, range(len(model.sources)))
        if not same_room(placed, model, UNMOVED):
            yield fit_model(fit.posterior, placed, fit.noise, slack=SLACK, rounds=3)
        moves = [
            Move(place(move.model, np.flatnonzero(move.model.layout.depth(model.sources) > 0)), 1)
            for move in plain_moves(model, open_sides(scanner, fit))
        ]
        moves += [
            Move(with_wall_at(model, wall, plane), 1)
            for wall in range(len(model.layout))
            for plane in other_offsets(scanner, fit, wall, 1)
        ]
        suggested = np.vstack(
            [fit.prior.stated_planes(model.layout), mounting_planes(fit.posterior, model)]
        )
        there = np.abs(suggested[:, None] - model.layout.planes).max(axis=2) < SLACK
        moves += plain_moves(model, suggested[~there.any(axis=1)])
        yield from _trials(fit, moves, TRIALS)
        yield from _trials(fit, _pair_moves(scanner, fit), TRIALS // 2)


def _pair_moves(scanner: Scanner, fit: Fit) -> Iterator[Move]:
    """New walls at both ends of each level axis that has none clearer than the typical one."""
    layout = fit.model.layout
    clear = layout.jutting | (fit.wall_evidence > fit.typical_evidence)
    for normal in structure.box_axes(layout)[1:]:
        ends = np.r_[layout.rivals(normal), layout.rivals(-normal)]
        if not clear[ends].any():
            for first, second in opposite_pairs(scanner, fit, normal):
                paired = layout.without(ends).with_wall(first).with_wall(second)
                yield Move(replace(fit.model, layout=paired), 2)


def _trials(fit: Fit, moves: Iterable[Move], count: int) -> Iterator[Fit]:
    """Judge all moves as they stand, and fit the `count` most promising."""
    posterior, noise = fit.posterior, fit.noise
    allowed = [move for move in moves if is_allowed(move.model, posterior.prior.shape)]
    models = [fit.model, *(move.model for move in allowed)] if allowed else []
    scores = [
        log_posterior(posterior, model, noise, order=2, slack=SLACK / 2).score for model in models
    ]
    for index in np.argsort(scores[1:], kind="stable")[::-1][:count]:
        if scores[index + 1] > scores[0] - CLEAR_GAIN:
            move = allowed[index]
            yield fit_model(
                posterior, move.model, noise, new_walls=move.new_walls, slack=SLACK, rounds=3
            )


def _annealed(fit: Fit) -> Fit:
    """Loosen the noise, and let it cool again: to where it was, or to wherever the echoes say."""
    noise, rough = fit.noise, ROUGH_PLACES * fit.posterior.observations.radius
    loose = replace(
        noise,
        own=LOOSENING * noise.own,
        common=LOOSENING * noise.common,
        position=LOOSENING * max(noise.position, noise.delay / 2),
        bend=max(LOOSENING * noise.bend, rough),
    )
    warm = fit_model(fit.posterior, fit.model, loose, rounds=3)
    cooled = refit_noise(fit_model(fit.posterior, warm.model, fit.noise, slack=loose.own, rounds=3))
    return max(cooled, refit_noise(warm, 2), key=lambda one: one.score)
