"""Search for the set of walls that explains the whole response best."""

from dataclasses import replace

import numpy as np

from roomgeom.inference import structure
from roomgeom.inference.fit import Fit, judge, marginal_score, noise_of, refresh, settle
from roomgeom.inference.moves import is_allowed, moves
from roomgeom.inference.proposals import Pool, gather, propose, tolerance
from roomgeom.progress import Progress

PROPOSALS = 14  # planes that a round judges with visibility
TRIALS = 5  # layouts that a round fits in full
CLEAR_GAIN = 15.0  # nats: a round ends early on a gain like this
LEAST_GAIN = 0.5  # nats
MOST_ROUNDS = 50
USUAL_WALLS = 6  # only for the progress bar
LEAST_SLACK = 0.003  # m: a proposed plane is at least this far off
# Loosening the noise by this factor lets a fit escape from having trusted wrong positions. The
# positions and delays are allowed at least what a tape measure and a real loudspeaker give.
LOOSENING, LOOSE_POSITION = 2.5, 0.015
COOLING_STEPS = 5
NEARLY_EXACT = 0.0015  # m: a fit with so small a timing error has nothing to escape from
DEBUG = None


def search_walls(fit: Fit, pool: Pool, progress: Progress) -> tuple[Fit, Pool]:
    """Add, swap and remove walls for as long as the score rises.

    Also returns the proposals that are left over.
    """
    changed = False
    for _ in range(MOST_ROUNDS):
        walls = len(fit.model.layout)
        progress("finding walls", walls, max(walls + 1, USUAL_WALLS))
        better = _improved(fit, pool)
        if better is not None:
            fit, changed = refresh(better), True
        elif changed:
            fit = _pruned(_annealed(fit))
            pool, changed = gather(fit), False
        else:
            break
        if DEBUG:
            DEBUG(fit)
    return fit, pool


def _improved(fit: Fit, pool: Pool) -> Fit | None:
    """The best layout one move away, if it beats this one."""
    problem, slack = fit.problem, max(tolerance(fit), LEAST_SLACK)
    trials, (unchanged, _) = [], judge(problem, fit.model, fit.noise, slack=slack)
    for layout, new_walls in moves(fit, propose(fit, pool, PROPOSALS)):
        model = replace(fit.model, layout=layout)
        gain = judge(problem, model, fit.noise, slack=slack)[0].total - unchanged.total
        # Near planes first, since a true wall hides those that its own images suggest.
        trials.append((gain * structure.nearness(layout.offsets[-1]), model, new_walls))
    best = fit
    for _, model, new_walls in sorted(trials, key=lambda trial: -trial[0])[:TRIALS]:
        trial = settle(problem, model, fit.noise, new_walls=new_walls, slack=slack)
        if trial.score < fit.score - 2 * CLEAR_GAIN:
            continue
        trial = _pruned(trial)
        if trial.score > best.score and is_allowed(trial.model.layout, trial):
            best = best if _same_walls(trial, fit) else trial
        if best.score > fit.score + CLEAR_GAIN:
            break
    return best if best.score > fit.score + LEAST_GAIN else None


def _same_walls(first: Fit, second: Fit) -> bool:
    """Whether a move has only led back, and gained by more rounds of fitting."""
    one, other = first.model.layout, second.model.layout
    near = one.normals @ other.normals.T > np.cos(np.radians(1))
    near &= np.abs(one.offsets[:, None] - other.offsets) < 0.01
    near &= one.jutting[:, None] == other.jutting
    return len(one) == len(other) and bool(near.any(axis=1).all())


def _pruned(fit: Fit) -> Fit:
    """Remove the walls that do not earn their price."""
    while len(layout := fit.model.layout):
        match, prices = fit.match, structure.prices(layout, fit.problem.shape)
        own = [
            match.evidence[match.paths.touching(w)[match.leads]].sum() for w in range(len(layout))
        ]
        models = [
            replace(fit.model, layout=layout.without(wall))
            for wall in np.flatnonzero(own < np.maximum(3 * prices, 0.3 * max(own)))
        ]
        scores = [judge(fit.problem, model, fit.noise)[1] for model in models]
        if max(scores, default=-np.inf) < match.total - prices.sum():
            break
        fit = settle(fit.problem, models[int(np.argmax(scores))], fit.noise, rounds=2)
    return fit


def _annealed(fit: Fit) -> Fit:
    """Loosen the noise, let it cool again, and keep the better of the two fits."""
    noise = fit.noise
    if noise.timing[1] < NEARLY_EXACT:
        return fit
    position, delay = (max(sigma, LOOSE_POSITION) for sigma in (noise.position, noise.delay))
    loose = noise_of(fit.model, LOOSENING * noise.timing, position, delay)
    cooled = refresh(settle(fit.problem, fit.model, loose, rounds=3), times=COOLING_STEPS)
    return max(refresh(fit, times=2), cooled, key=marginal_score)
