"""Search for the set of walls that explains the whole response best."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.progress import Progress
from roomgeom.walls import structure
from roomgeom.walls.fit import Fit, judge, marginal_score, noise_of, refresh, settle
from roomgeom.walls.moves import MOUNTED, Move, corner_moves, is_allowed, plain_moves
from roomgeom.walls.proposals import Pool, are_echoes_of, gather, propose, tolerance
from roomgeom.walls.relocation import relocated
from roomgeom.walls.revision import revised

PROPOSALS = 14  # planes that a round judges with visibility
TRIALS = 5  # layouts that a round fits in full
CLEAR_GAIN = 15.0  # nats: a round ends early on a gain like this
SAME_OFFSET, SAME_ANGLE = 0.01, np.radians(1.0)  # within these, a wall has not changed
LEAST_GAIN = 0.5  # nats
MOST_ROUNDS, MOST_RESTARTS, MOST_CORNERS = 50, 3, 4
USUAL_WALLS = 6  # only for the progress bar
LEAST_SLACK = 0.003  # m: a proposed plane is at least this far off
# Loosening the noise by this factor lets a fit escape from having trusted wrong positions. The
# positions and delays are allowed at least what a tape measure and a real loudspeaker give.
LOOSENING, LOOSE_POSITION = 2.5, 0.015
COOLING_STEPS = 5
LOOSE_CAPTURE = np.radians(8.0)  # meanwhile, walls this far from square are drawn to it

Moves = Callable[[Fit, Floats], Iterable[Move]]


def search_walls(fit: Fit, pool: Pool, progress: Progress) -> tuple[Fit, Pool]:
    """Add, swap and remove walls for as long as the score rises.

    Also returns the proposals that are left over.
    """
    changed, restarts = False, 0
    for _ in range(MOST_ROUNDS):
        walls = len(fit.model.layout)
        progress("finding walls", walls, max(walls + 1, USUAL_WALLS))
        better = _improved(fit, pool, [plain_moves, corner_moves])
        if better is not None:
            fit, changed = refresh(better), True
        elif changed:
            fit, restarts = _pruned(_annealed(revised(relocated(fit)))), restarts + 1
            if restarts == MOST_RESTARTS:
                break
            pool, changed = gather(fit), False
        else:
            break
    return fit, pool


def with_corners(fit: Fit, pool: Pool) -> Fit:
    """Add corners that jut into the room, and no other walls, for as long as the score rises."""
    for _ in range(MOST_CORNERS):
        if (better := _improved(fit, pool, [corner_moves])) is None:
            break
        fit = refresh(better)
    return fit


def _improved(fit: Fit, pool: Pool, kinds: Iterable[Moves]) -> Fit | None:
    """The best model one move away, if it beats this one. The `kinds` are tried in turn."""
    planes = propose(fit, pool, PROPOSALS)
    best, best_gain = None, LEAST_GAIN
    for moves in kinds:
        for trial in _trials(fit, moves(fit, planes)):
            if (gain := _gain(fit, trial)) > best_gain:
                best, best_gain = trial, gain
            if best_gain > CLEAR_GAIN:
                return best
    return best


def _trials(fit: Fit, moves: Iterable[Move]) -> Iterator[Fit]:
    """Judge all moves as they stand, and fit the most promising."""
    problem, slack = fit.problem, max(tolerance(fit), LEAST_SLACK)
    unchanged, _ = judge(problem, fit.model, fit.noise, slack=slack, order=2)

    def promise(move: Move) -> float:
        # A true wall hides the planes that its images suggest, and at this order only takes over
        # their evidence. So its own counts where the gain is small.
        match, _ = judge(problem, move.model, fit.noise, slack=slack, order=2)
        own = match.evidence_of(len(move.model.layout) - move.new_walls).sum()
        return max(match.total - unchanged.total, own / 2)

    allowed = [move for move in moves if is_allowed(move.model, problem.shape)]
    promises = np.array([promise(move) for move in allowed])
    near_first = np.argsort(-promises * structure.nearness(np.array([m.offset for m in allowed])))
    chosen = [index for index in near_first[:TRIALS] if promises[index] > 0]
    if promises.max(initial=0) > CLEAR_GAIN and promises.argmax() not in chosen:
        chosen.append(promises.argmax())  # the far wall of a hall
    for move in (allowed[index] for index in chosen):
        trial = settle(problem, move.model, fit.noise, new_walls=move.new_walls, slack=slack)
        if is_allowed(trial.model, problem.shape):
            yield _pruned(trial)


def _gain(fit: Fit, trial: Fit) -> float:
    """By how many nats a trial is the better room."""
    old, new = fit.model.layout, trial.model.layout
    same = old.normals @ new.normals.T > np.cos(SAME_ANGLE)
    same &= np.abs(old.offsets[:, None] - new.offsets) < SAME_OFFSET
    same &= old.jutting[:, None] == new.jutting
    lost, added = ~same.any(axis=1), np.flatnonzero(~same.any(axis=0))
    if not lost.any() and len(new) == len(old):  # it only led back, and had more rounds to settle
        return 0.0
    gain = trial.score - fit.score
    if not lost.any() or len(added) != 1:
        return gain
    # If the lost walls were images of the new one, their echoes are still explained, by paths
    # longer than are modelled. Then all that counts is what the new wall explains besides.
    nearer = new.offsets[added[0]] < old.offsets[lost].min() - MOUNTED
    if nearer and are_echoes_of(trial.model, old.planes[lost]).all():
        return max(gain, _news(fit, trial, added[0]) - CLEAR_GAIN)
    return gain


def _news(fit: Fit, trial: Fit, wall: int) -> float:
    """The evidence of a wall's images, without those whose peaks were explained before."""
    match = trial.match
    known = np.add.reduceat(1.0 * (match.confident & fit.explained[match.peaks]), match.leads)
    fresh = 2 * known <= np.add.reduceat(1.0 * match.confident, match.leads)
    return float(match.evidence[fresh & match.paths.touching(wall)[match.leads]].sum())


def _pruned(fit: Fit) -> Fit:
    """Remove the walls that do not earn their price."""
    while len(layout := fit.model.layout):
        match, prices = fit.match, structure.prices(layout, fit.problem.shape)
        own = [match.evidence_of(wall).sum() for wall in range(len(layout))]
        weak = np.flatnonzero(own < np.maximum(3 * prices, 0.3 * max(own)))
        corners = [
            np.flatnonzero(layout.solids == layout.solids[w]) for w in weak[layout.jutting[weak]]
        ]
        models = [replace(fit.model, layout=layout.without(walls)) for walls in (*weak, *corners)]
        models = [model for model in models if is_allowed(model, fit.problem.shape)]
        scores = [judge(fit.problem, model, fit.noise)[1] for model in models]
        if max(scores, default=-np.inf) < match.total - prices.sum():
            break
        fit = settle(fit.problem, models[int(np.argmax(scores))], fit.noise, rounds=2)
    return fit


def _annealed(fit: Fit) -> Fit:
    """Loosen the noise, let it cool again, and keep the better of the two fits."""
    noise = fit.noise
    if noise.is_exact:
        return fit
    position, delay = (max(sigma, LOOSE_POSITION) for sigma in (noise.position, noise.delay))
    loose = noise_of(fit.model, LOOSENING * noise.timing, position, delay)
    warm = settle(replace(fit.problem, capture=LOOSE_CAPTURE), fit.model, loose, rounds=6)
    cooled = refresh(replace(warm, problem=fit.problem), times=COOLING_STEPS)
    return max(refresh(fit, times=2), cooled, key=marginal_score)
