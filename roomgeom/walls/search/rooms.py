"""Search for the rooms that explain the whole response, and keep the rivals of the best."""

from dataclasses import replace

import numpy as np

from roomgeom.geometry.layout import Layout
from roomgeom.numerics.parallel import parallel_map
from roomgeom.progress import Progress, quiet
from roomgeom.walls.fit.gauss_newton import fit_model
from roomgeom.walls.fit.noise import refit_noise
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.model import Model
from roomgeom.walls.prior import structure
from roomgeom.walls.propose.boxes import propose_boxes
from roomgeom.walls.propose.flat import flat_normal, rivals_in_height
from roomgeom.walls.propose.placing import placed, with_sources_at, with_sources_placed
from roomgeom.walls.propose.planes import sorted_images
from roomgeom.walls.propose.scan import Scanners
from roomgeom.walls.propose.sections import Proposal, propose_sections
from roomgeom.walls.propose.start import Start
from roomgeom.walls.search.climb import CLEAR_GAIN, SLACK, Climber
from roomgeom.walls.search.population import Population, are_neighbours, matching_walls, same_room
from roomgeom.walls.survey import FEWEST_MICROPHONES, Earlier

# Sections that are completed before the others; then boxes that are fitted, refined and climbed.
FIRST_SECTIONS, FITTED_BOXES, REFINED_BOXES, CLIMBS = 3, 24, 8, 4
WORTH_FITTING = 0.5  # of the best box's score in the scan
FEEBLE = 80.0  # nats: where no box explains more, the room may be no box, or z may not be up
FEWEST_BOX_WALLS = 4  # with fewer, the first scan may have missed the room's heading
PLAN_SLACK = 0.08  # m: how far off the echoes of a taped room may be
FEWEST_HELD_WALLS = 4  # of an earlier result: fewer may belong to a wrong room
WEAK_SHARE = 0.4  # of the typical wall's evidence: a wall with less may be a false one


def search_rooms(start: Start, progress: Progress = quiet) -> Climber:
    """Fit many boxes, or the known walls, and improve the best few.

    The climber's population holds the result.
    """
    posterior, places = start.posterior, start.places
    rows = [int(own.costs.argmin()) for own in places]
    empty = placed(posterior, places, rows, one_latency=posterior.prior.departures is not None)
    population = Population(fit_model(posterior, empty, start.noise, slack=SLACK, rounds=2))
    climber = Climber(population, Scanners(posterior, start.misfit), places)
    if start.earlier is not None and _resumed(start, start.earlier, climber, progress):
        return climber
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
    if len(population.best.model.layout) < FEWEST_BOX_WALLS:
        _rescan_boxes(climber)
    if len(population.best.model.layout) <= FEWEST_BOX_WALLS:
        _climb_from_near_misses(climber)
    if population.best.score - population.empty.score < FEEBLE and not _is_level(population.best):
        _climb_from_tilted_walls(climber)
    elif _is_skewed(population.best):
        _climb_from_sorted_echoes(climber)
    if not same_room(population.best.model, summits[0]):
        climber.climb(population.best, any_shape=True)
    if (core := _without_weak_walls(population.best)) is not None:
        # A false wall may hold the echoes that a true one needs.
        other = climber.best_of(core, climber.free_moves(core, sorted_images(core)))
        climber.climb(other or core, any_shape=True)
    _try_twins(climber)
    return climber


def _resumed(start: Start, earlier: Earlier, climber: Climber, progress: Progress) -> bool:
    """Climb from known walls. True if they hold, so that no search from nothing is needed."""
    progress("improving rooms", 0, 1)
    posterior, empty = start.posterior, climber.population.empty.model
    model = with_sources_at(posterior, replace(empty, layout=earlier.layout), earlier.sources)
    new = np.flatnonzero(np.isnan(earlier.sources[:, 0]))
    model = with_sources_placed(climber.scanners.placing, start.places, model, new)
    for slack in (SLACK, PLAN_SLACK) if posterior.prior.plan else (SLACK,):
        climber.pruned(refit_noise(fit_model(posterior, model, start.noise, slack=slack), 2))
    can_sort = len(model.microphones) >= FEWEST_MICROPHONES
    fit = climber.climb(climber.population.best, any_shape=can_sort)
    held = matching_walls(model, fit.model, strictness=2.0).any(axis=1).sum()
    return posterior.prior.plan is not None or held >= max(len(model.layout) - 1, FEWEST_HELD_WALLS)


def _fit_boxes(start: Start, climber: Climber, progress: Progress) -> None:
    """Fit the best distinct boxes of the scan, and learn the noise from the best of those."""
    progress("scanning for rooms", 0, 1)
    scanner, population = climber.scanners.coarse, climber.population

    def fitted(model: Model) -> Fit:
        if start.posterior.peaks.has_directions:  # the scan left the sources' bearings unchosen
            model = with_sources_placed(
                climber.scanners.placing, start.places, model, range(len(model.sources))
            )
        return fit_model(start.posterior, model, start.noise, slack=SLACK, rounds=3)

    sections = propose_sections(climber.scanners.vertical, start.places)
    boxes = propose_boxes(scanner, sections[:FIRST_SECTIONS])
    # In a bare room the first guess leaves nothing to look for.
    if boxes:
        first = population.add(fitted(boxes[0].model))
        if climber.pruned(refit_noise(first, 3)).explains_all:
            return
    boxes += propose_boxes(scanner, sections[FIRST_SECTIONS:])
    boxes.sort(key=lambda box: -box.score)
    tried: list[Model] = []
    for box in boxes:
        promising = box.score > WORTH_FITTING * abs(boxes[0].score) - CLEAR_GAIN
        is_new = len(tried) < FITTED_BOXES and not any(same_room(box.model, o) for o in tried)
        if promising and is_new:
            tried.append(box.model)
    progress("fitting rooms", 0, 1)
    for fit in parallel_map(fitted, tried):
        population.add(fit)
    for fit in population.leaders(REFINED_BOXES):
        climber.pruned(refit_noise(fit, 2))


def _rescan_boxes(climber: Climber) -> None:
    """Scan for walls again, now that floor and ceiling have corrected the microphones' places."""
    best = refit_noise(climber.population.best)
    layout = best.model.layout
    level = np.flatnonzero(np.abs(layout.normals[:, 2]) > structure.LEVEL)
    if len(level) != 2:
        return
    planes = layout.planes[level[np.argsort(layout.normals[level, 2])]]
    section = replace(best.model, layout=Layout(planes[:, :3], planes[:, 3], np.arange(2)))
    scanner = Scanners(best.posterior, best.tolerance / 2 + best.noise.own / 2).coarse
    fits = [
        climber.pruned(fit_model(best.posterior, box.model, best.noise, slack=SLACK))
        for box in propose_boxes(scanner, [Proposal(section, 0.0)])
    ]
    if (better := max(fits, key=lambda fit: fit.score)).score > best.score:
        climber.climb(better, any_shape=False)


def _climb_from_near_misses(climber: Climber) -> None:
    """A wall that is too faint alone may pay together with the one opposite."""
    best = climber.population.best
    leaders = climber.population.leaders(REFINED_BOXES)
    for fit in [one for one in leaders if len(one.model.layout) > len(best.model.layout)][:2]:
        if fit.score > best.score - CLEAR_GAIN:
            climber.climb(fit, any_shape=False)


def _try_twins(climber: Climber) -> None:
    """A misplaced source, or a slight unevenness of the array, may hide that a twin fits too."""
    best = climber.population.best
    least = best.score - 2 * CLEAR_GAIN
    for model in () if best.noise.is_exact else rivals_in_height(best.posterior, best.model):
        fit = fit_model(best.posterior, model, best.noise, slack=SLACK, rounds=3)
        fit = climber.population.add(refit_noise(fit) if fit.score > least else fit)
        if fit.score > least and flat_normal(best.prior.microphones) is None:
            climber.climb(fit, any_shape=False)  # the verdict ties a flat array's twins only


def _climb_from_tilted_walls(climber: Climber) -> None:
    empty = climber.population.empty
    for fit in list(climber.free_moves(empty, sorted_images(empty))):
        if structure.free_angles(fit.model.layout.normals, "auto").min() > 1.5:
            climber.climb(fit, any_shape=True)


def _is_level(fit: Fit) -> bool:
    """Whether a clear floor and a clear ceiling show that z is up."""
    level = np.abs(fit.model.layout.normals[:, 2]) > structure.LEVEL
    return bool(np.sum(level & (fit.wall_evidence > 2 * CLEAR_GAIN)) == 2)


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
    fit = fit_model(best.posterior, replace(best.model, layout=Layout()), noise, rounds=2)
    for _ in range(len(best.model.layout)):
        if (better := climber.best_of(fit, climber.free_moves(fit, sorted_images(fit)))) is None:
            break
        fit = refit_noise(better)
    climber.climb(fit, any_shape=True)


def _without_weak_walls(fit: Fit) -> Fit | None:
    layout, own = fit.model.layout, fit.wall_evidence
    if not len(layout):
        return None
    weak = np.flatnonzero((own < WEAK_SHARE * np.median(own)) & ~layout.jutting)
    model = replace(fit.model, layout=layout.without(weak))
    return fit_model(fit.posterior, model, fit.noise, rounds=2) if len(weak) else None
