"""Whether one signal is a mix of others, from their inner products alone."""

from collections.abc import Sequence

import numpy as np

from roomgeom.arrays import Floats


def best_mix(products: Floats, target: int, others: Sequence[int]) -> tuple[Floats, float]:
    """The gains of `others` that come nearest to `target`, and the share of its power left over.

    Each signal counts at unit power. No gain is negative: a mix is the sum of its tracks, while a
    track is only the difference of the mix and the rest.

    >>> signals = np.array([[1.0, 0], [0, 1], [1, 1]])
    >>> [round(best_mix(signals @ signals.T, *pick)[1], 2) for pick in [(2, [0, 1]), (0, [1, 2])]]
    [0.0, 0.5]
    """
    from scipy.optimize import nnls

    if not len(others):
        return np.zeros(0), 1.0
    used = [*others, target]
    scale = np.sqrt(np.diag(products)[used])
    values, vectors = np.linalg.eigh(products[np.ix_(used, used)] / np.outer(scale, scale))
    root = np.sqrt(np.maximum(values, 0))[:, None] * vectors.T  # columns with those products
    gains, residual = nnls(root[:, :-1], root[:, -1], maxiter=100 * len(used))
    return gains, float(residual**2)
