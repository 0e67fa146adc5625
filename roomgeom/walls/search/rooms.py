"""Search for the rooms that explain the whole response, and keep the rivals of the best."""

from dataclasses import replace

import numpy as np

from roomgeom.geometry.layout import Layout
from roomgeom.progress import Progress, quiet
from roomgeom.walls.fit.noise import refresh
from roomgeom.walls.fit.settle import Fit, settle
from roomgeom.walls.model import Model
from roomgeom.walls.propose.boxes import propose_boxes
from roomgeom.walls.propose.placing import placed, with_sources_placed
from roomgeom.walls.propose.planes import sorted_images
from roomgeom.walls.propose.scan import Screens
from roomgeom.walls.propose.sections import propose_sections
from roomgeom.walls.propose.start import Start
from roomgeom.walls.score import structure
from roomgeom.walls.search.climb import CLEAR_GAIN, SLACK, Climber
from roomgeom.walls.search.population import Population, are_neighbours, same_room

# Sections that are completed before the others; then boxes that are fitted, refined and climbed.
FIRST_SECTIONS, FITTED_BOXES, REFINED_BOXES, CLIMBS = 3, 24, 8, 4
WORTH_FITTING = 0.5  # of the best box's score in the scan
FEEBLE = 80.0  # nats: where no box explains more, the room may be no box, or z may not be up
WEAK_SHARE = 0.4  # of the typical wall's evidence: a wall with less may be a false one


def search_rooms(start: Start, progress: Progress = quiet) -> Climber:
    """Fit many boxes, and improve the best few. The climber's population holds the result."""
    problem, places = start.problem, start.places
    rows = [int(own.costs.argmin()) for own in places]
    empty = placed(problem, places, rows, one_latency=problem.departures is not None)
    population = Population(settle(problem, empty, start.noise, slack=SLACK, rounds=2))
    climber = Climber(population, Screens(problem, start.noise), places)
    _fit_boxes(start, climber, progress)

    summits: list[Model] = []
    for done in range(CLIMBS):
        progress("improving rooms", done, CLIMBS)
        for fit in population.leaders(FITTED_BOXES):
            if not any(are_neighbours(fit.model, summit) for summit in summits):
                summits += [climber.climb(fit, any_shape=not done).model, fit.model]
                break
        if population.best.explains_all:
            break
    if population.best.score - population.empty.score < FEEBLE:
        _climb_from_tilted_walls(climber)
    elif _is_skewed(population.best):
        _climb_from_sorted_echoes(climber)
    if not same_room(population.best.model, summits[0]):
        climber.climb(population.best, any_shape=True)
    if (core := _without_weak_walls(population.best)) is not None:
        # A false wall may hold the echoes that a true one needs.
        other = climber.best_of(core, climber.free_moves(core, sorted_images(core)))
        climber.climb(other or core, any_shape=True)
    return climber


def _fit_boxes(start: Start, climber: Climber, progress: Progress) -> None:
    """Fit the best distinct boxes of the scan, and learn the noise from the best of those."""
    progress("scanning for rooms", 0, 1)
    screen, population = climber.screens.coarse, climber.population

    def fitted(model: Model) -> Fit:
        if start.problem.peaks.has_directions:  # the scan left the sources' bearings unchosen
            model = with_sources_placed(
                climber.screens.placing, start.places, model, range(len(model.sources))
            )
        return population.add(settle(start.problem, model, start.noise, slack=SLACK, rounds=3))

    sections = propose_sections(climber.screens.placing, start.places)
    boxes = propose_boxes(screen, sections[:FIRST_SECTIONS])
    # In a bare room the first guess leaves nothing to look for.
    if boxes and climber.pruned(refresh(fitted(boxes[0].model), 3)).explains_all:
        return
    boxes += propose_boxes(screen, sections[FIRST_SECTIONS:])
    boxes.sort(key=lambda box: -box.score)
    tried: list[Model] = []
    for box in boxes:
        promising = box.score > WORTH_FITTING * abs(boxes[0].score) - CLEAR_GAIN
        is_new = len(tried) < FITTED_BOXES and not any(same_room(box.model, o) for o in tried)
        if promising and is_new:
            progress("fitting rooms", len(tried), FITTED_BOXES)
            tried.append(box.model)
            fitted(box.model)
    for fit in population.leaders(REFINED_BOXES):
        climber.pruned(refresh(fit, 2))


def _climb_from_tilted_walls(climber: Climber) -> None:
    empty = climber.population.empty
    for fit in list(climber.free_moves(empty, sorted_images(empty))):
        if structure.free_angles(fit.model.layout.normals, "auto").min() > 1.5:
            climber.climb(fit, any_shape=True)


def _is_skewed(fit: Fit) -> bool:
    """Whether several walls are oblique to any one heading, so that a box was a poor start."""
    normals = fit.model.layout.normals
    sines = np.abs(np.sin(2 * np.arccos(np.clip(normals @ normals.T, -1, 1))))
    oblique = np.sum(sines > np.sin(2 * structure.BOX_TOLERANCE), axis=1)
    upright = np.abs(normals[:, 2]) < np.sin(structure.BOX_TOLERANCE)
    return bool(upright.any() and oblique[upright].min() >= 2)


def _climb_from_sorted_echoes(climber: Climber) -> None:
    """Build a room a wall at a time, without any box."""
    best = climber.population.best
    # Walls that were forced square leave a large common error, which would let them back in.
    noise = replace(best.noise, common=min(best.noise.common, best.noise.own))
    fit = settle(best.problem, replace(best.model, layout=Layout()), noise, rounds=2)
    for _ in range(len(best.model.layout)):
        if (better := climber.best_of(fit, climber.free_moves(fit, sorted_images(fit)))) is None:
            break
        fit = refresh(better)
    climber.climb(fit, any_shape=True)


def _without_weak_walls(fit: Fit) -> Fit | None:
    layout, own = fit.model.layout, fit.wall_evidence
    if not len(layout):
        return None
    weak = np.flatnonzero((own < WEAK_SHARE * np.median(own)) & ~layout.jutting)
    model = replace(fit.model, layout=layout.without(weak))
    return settle(fit.problem, model, fit.noise, rounds=2) if len(weak) else None
