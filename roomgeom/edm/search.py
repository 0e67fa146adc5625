"""The method "auto": polish several starts, and keep the one that fits best."""

from collections.abc import Callable, Iterator
from itertools import islice
from operator import itemgetter

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.edm.pairs import Pairs
from roomgeom.edm.polish import Fit, pair_stress, polish
from roomgeom.edm.rigidity import mirror_twins
from roomgeom.edm.starts import flattened, shortest_path_start, two_set_start

MOST_STARTS = 40
# Starts times the root of the number of pairs: with more pairs, a start is dearer and less needed.
EFFORT = 800
EXACT = 1e-7  # RMS error, in typical distances, that no other start could usefully better
SAME_MINIMUM = 1e-4  # relative difference in stress
CONFIRMING = 0.2  # share of the starts allowed that must end in the best minimum to trust it
SPARE_AXES = 2  # room for folded parts to turn over
TRIAL_STEPS = 25  # after which a start is given up if it is hopeless
HOPELESS = 3  # times the least stress so far
DEAREST_FLIP = 10  # times the stress; a flip that adds more before polishing is not tried
FLIPPING = 0.1  # flips tried from one minimum, as a share of the starts allowed


def search(pairs: Pairs, dim: int, *, most_steps: int, seed: int) -> Fit:
    """Look for the global minimum of the stress."""
    rng = np.random.default_rng(seed)
    budget = int(np.clip(EFFORT / len(pairs.first) ** 0.5, 1, MOST_STARTS))
    exact = EXACT**2 * len(pairs.first)

    def polished(start: Floats) -> tuple[float, Fit]:
        fit = polish(start, pairs, most_steps=min(TRIAL_STEPS, most_steps))
        if not fit.converged and pair_stress(fit.points, pairs) < HOPELESS * least:
            fit = polish(fit.points, pairs, most_steps=most_steps - TRIAL_STEPS)
        return pair_stress(fit.points, pairs), fit

    minima: list[tuple[float, Fit]] = []
    least = np.inf
    for start in islice(_starts(pairs, dim, rng), budget):
        stress, fit = polished(start)
        if exact < stress < HOPELESS * least and not any(
            _same(stress, known) for known, _ in minima
        ):
            stress, fit = _after_flips(stress, fit, pairs, polished, int(FLIPPING * budget))
        minima.append((stress, fit))
        least, best = min(minima, key=itemgetter(0))
        agreeing = sum(_same(least, known) for known, _ in minima)
        if least <= exact or agreeing >= max(2, CONFIRMING * budget):
            break
    return Fit(_nearer_mirror_images(best.points, pairs), best.converged)


def _starts(pairs: Pairs, dim: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Yield starts without end, the cheap and likely ones first."""
    if (unfolded := two_set_start(pairs, dim)) is not None:
        yield unfolded
    yield shortest_path_start(pairs, dim, rng)
    yield flattened(shortest_path_start(pairs, dim + SPARE_AXES, rng), pairs, dim)
    while True:
        yield flattened(rng.standard_normal((pairs.count, dim + SPARE_AXES)), pairs, dim)
        yield rng.standard_normal((pairs.count, dim))


def _same(stress: float, other: float) -> bool:
    return abs(stress - other) <= SAME_MINIMUM * stress


def _after_flips(
    stress: float,
    fit: Fit,
    pairs: Pairs,
    polished: Callable[[Floats], tuple[float, Fit]],
    tries: int,
) -> tuple[float, Fit]:
    """Try mirroring the points whose neighbours are nearly flat, as either side is a minimum."""
    twins, added = mirror_twins(fit.points, pairs)
    moved = np.linalg.norm(twins - fit.points, axis=1) > np.sqrt(stress / len(pairs.first))
    promising = moved & (added < DEAREST_FLIP * stress) & (pairs.degrees() > fit.points.shape[1])
    for index in np.flatnonzero(promising)[np.argsort(added[promising])][:tries]:
        start = fit.points.copy()
        start[index] = twins[index]
        trial = polished(start)
        if trial[0] < stress * (1 - SAME_MINIMUM):
            return _after_flips(*trial, pairs, polished, tries)
    return stress, fit


def _nearer_mirror_images(points: Floats, pairs: Pairs) -> Floats:
    """Of two places that fit a point equally, choose the one nearer the rest, as the likelier."""
    points = points - points.mean(axis=0)
    for _ in range(np.count_nonzero(pairs.degrees() <= points.shape[1])):
        twins, added = mirror_twins(points, pairs)
        gains = np.where(added <= EXACT**2, np.sum(points**2 - twins**2, axis=1), 0.0)
        if gains.max() <= EXACT:
            break
        points[gains.argmax()] = twins[gains.argmax()]
    return points
