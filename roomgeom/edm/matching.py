"""The best way to give each of some values a number of its own from a longer list."""

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.numerics.compiled import kernel


def match_in_order(wanted: Floats, available: Floats, window: float) -> Integers | None:
    """Return an index into `available` for each wanted value, by least squares, or None.

    Both lists rise, and no match may be more than `window` off. The best matching never crosses
    itself, so each value has a short range of candidates, which dynamic programming runs through.
    """
    ranks = np.arange(len(wanted))
    earliest = np.searchsorted(available, wanted - window) - ranks
    latest = np.searchsorted(available, wanted + window, side="right") - 1 - ranks
    # Each value leaves room for those before and after it.
    earliest = np.maximum.accumulate(earliest) + ranks
    latest = np.minimum.accumulate(latest[::-1])[::-1] + ranks
    if (earliest > latest).any():
        return None
    return _cheapest_path(wanted, available, earliest, latest)


@kernel
def _cheapest_path(
    wanted: Floats, available: Floats, earliest: Integers, latest: Integers
) -> Integers:
    count = len(wanted)
    # costs[k, j] is the least for the values up to k, using nothing beyond earliest[k] + j.
    costs = np.zeros((count, (latest - earliest).max() + 1))
    for k in range(count):
        for j in range(latest[k] - earliest[k] + 1):
            cost = (wanted[k] - available[earliest[k] + j]) ** 2
            if k > 0:
                cost += costs[k - 1, min(earliest[k] + j - 1, latest[k - 1]) - earliest[k - 1]]
            costs[k, j] = min(cost, costs[k, j - 1]) if j > 0 else cost
    matched = np.empty(count, dtype=np.int64)
    taken = len(available)
    for k in range(count - 1, -1, -1):
        taken = earliest[k] + np.argmin(costs[k, : min(taken - 1, latest[k]) - earliest[k] + 1])
        matched[k] = taken
    return matched
