"""The method "auto": polish several starts, and keep the one that fits best."""

from collections.abc import Iterator
from itertools import islice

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
CONFIRMATIONS = 4  # starts that must end in the best minimum before it is trusted
SPARE_AXES = 2
SHAKE = 0.3  # in typical distances; how far the best points are scattered to make a new start


def search(pairs: Pairs, dim: int, *, most_steps: int, seed: int) -> Fit:
    """Look for the global minimum of the stress."""
    rng = np.random.default_rng(seed)
    found: list[tuple[float, Fit]] = []  # the best first

    def starts() -> Iterator[Floats]:
        if (unfolded := two_set_start(pairs, dim)) is not None:
            yield unfolded
        yield shortest_path_start(pairs, dim, rng)
        yield flattened(shortest_path_start(pairs, dim + SPARE_AXES, rng), pairs, dim)
        shape = pairs.count, dim + SPARE_AXES
        while True:
            yield flattened(rng.standard_normal(shape), pairs, dim)
            lifted = np.pad(found[0][1].points, ((0, 0), (0, SPARE_AXES)))
            yield flattened(lifted + SHAKE * rng.standard_normal(shape), pairs, dim)
            yield found[0][1].points + SHAKE * rng.standard_normal((pairs.count, dim))

    for start in islice(starts(), int(np.clip(EFFORT / len(pairs.first) ** 0.5, 1, MOST_STARTS))):
        fit = polish(start, pairs, most_steps=most_steps)
        found.append((pair_stress(fit.points, pairs), fit))
        found.sort(key=lambda entry: entry[0])
        least = found[0][0]
        agreeing = sum(stress <= least * (1 + SAME_MINIMUM) for stress, _ in found)
        if least <= EXACT**2 * len(pairs.first) or agreeing >= CONFIRMATIONS:
            break
    best = found[0][1]
    return Fit(_tucked_in(best.points, pairs), best.converged)


def _tucked_in(points: Floats, pairs: Pairs) -> Floats:
    """Of two places that fit a point equally, choose the one nearer the rest, as the likelier."""
    points = points - points.mean(axis=0)
    for _ in range(np.count_nonzero(pairs.degrees() <= points.shape[1])):
        twins, added = mirror_twins(points, pairs)
        gains = np.where(added <= EXACT**2, np.sum(points**2 - twins**2, axis=1), 0.0)
        if gains.max() <= EXACT:
            break
        points[gains.argmax()] = twins[gains.argmax()]
    return points
