"""The types of array that all stages hand each other, and small sums on them."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
Integers = NDArray[np.integer]
Booleans = NDArray[np.bool_]


def norms(vectors: Floats) -> Floats:
    """The lengths along the last axis, several times as fast as by `np.linalg.norm`."""
    return np.asarray(np.sqrt(np.einsum("...x,...x->...", vectors, vectors)))


def unit(vectors: Floats) -> Floats:
    """Scale vectors, on the last axis, to length one."""
    return vectors / norms(vectors)[..., None]


def logistic(log_odds: float) -> float:
    """The probability that has these log odds."""
    return float(np.exp(-np.logaddexp(0, -log_odds)))


def parabola_vertices(values: Floats, peaks: Integers | int) -> Floats:
    """Where a parabola through each peak and its two neighbours is highest."""
    before, at, after = values[peaks - 1], values[peaks], values[peaks + 1]
    return np.asarray(peaks + 0.5 * (before - after) / (before - 2 * at + after))


def sphere_directions(count: int) -> Floats:
    """Unit vectors spread evenly over the sphere, on a Fibonacci spiral."""
    heights = 1 - (2 * np.arange(count) + 1) / count
    turns = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    rings = np.sqrt(1 - heights**2)
    return np.c_[rings * np.cos(turns), rings * np.sin(turns), heights]
