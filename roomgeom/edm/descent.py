"""Alternating coordinate descent on the s-stress (Parhizkar 2013)."""

import math

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.edm.polish import Fit
from roomgeom.numerics.compiled import kernel

AT_REST = 1e-9  # the longest move of a sweep, in typical distances


def descend(squared: Floats, weights: Floats, dim: int, most_iterations: int) -> Fit:
    """Start every point at the origin, and move each coordinate in turn to its best value.

    Moving one coordinate by t changes a pair's error e, where the pair is u apart along that axis,
    to ``e + 2 u t + t**2``. So the s-stress is a quartic in t, and is least at a root of the cubic
    ``sum(w * (t**3 + 3 u t**2 + (2 u**2 + e) t + e u))``.
    """
    points = np.zeros((len(squared), dim))
    squared, weights = np.ascontiguousarray(squared), np.ascontiguousarray(weights)
    for _ in range(most_iterations):
        if _sweep(points, squared, weights) <= AT_REST:
            return Fit(points, converged=True)
    return Fit(points, converged=False)


@kernel
def _sweep(points: Floats, squared: Floats, weights: Floats) -> float:
    """Move every coordinate once, in place, and return the longest move."""
    count, dim = points.shape
    longest = 0.0
    for point in range(count):
        for axis in range(dim):
            cubic = quadratic = linear = constant = 0.0
            for other in range(count):
                weight = weights[point, other]
                if weight > 0:
                    error = -squared[point, other]
                    for each in range(dim):
                        error += (points[point, each] - points[other, each]) ** 2
                    apart = points[point, axis] - points[other, axis]
                    cubic += weight
                    quadratic += weight * 3 * apart
                    linear += weight * (2 * apart**2 + error)
                    constant += weight * error * apart
            move = _lowest_root(quadratic / cubic, linear / cubic, constant / cubic)
            points[point, axis] += move
            longest = max(longest, abs(move))
    return longest


@kernel
def _lowest_root(quadratic: float, linear: float, constant: float) -> float:
    """Return the root of a monic cubic at which the quartic that it derives from is lowest."""
    shift = quadratic / 3
    p = linear - 3 * shift**2  # the cubic is now s**3 + p s + q, where s = t + shift
    q = constant - shift * linear + 2 * shift**3
    discriminant = (q / 2) ** 2 + (p / 3) ** 3
    # The quartic is even but for its term q s, so its deeper well lies on the side opposite to q.
    if discriminant < 0:
        radius = math.sqrt(-p / 3)
        size = 2 * radius * math.cos(math.acos(min(abs(q) / (2 * radius**3), 1.0)) / 3)
    else:
        cube_root = (abs(q) / 2 + math.sqrt(discriminant)) ** (1 / 3)
        size = cube_root - p / (3 * cube_root) if cube_root > 0 else 0.0
    return (-size if q > 0 else size) - shift
