"""Scattered microphones and sources, and the ranges between them."""

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.spatial.distance import cdist

from roomgeom.measurement import Arrivals

ROOM = np.array([6.0, 5.0, 2.6])
SPEED = 345.0


def scatter(seed, microphones=10, sources=10):
    rng = np.random.default_rng(seed)
    return rng.uniform(0, ROOM, (microphones, 3)), rng.uniform(0, ROOM, (sources, 3))


def ranges_between(microphones, sources, noise=0.002):
    exact = cdist(microphones, sources)
    return exact + np.random.default_rng(1).normal(0, noise, exact.shape)


def arrivals_from(ranges, latencies):
    """A direct sound and one echo in each channel; nothing where a range is NaN."""
    takes = []
    for column in (ranges / SPEED + latencies).T:
        seconds = tuple(np.array([] if np.isnan(t) else [t, t + 0.004]) for t in column)
        takes.append(Arrivals(seconds, tuple(map(np.ones_like, seconds))))
    return takes


def errors(found, truth):
    """Each point's distance from the truth after the best rigid motion, mirrors allowed."""
    found, truth = found - np.mean(found, axis=0), truth - np.mean(truth, axis=0)
    return np.linalg.norm(found @ orthogonal_procrustes(found, truth)[0] - truth, axis=1)


def rms_error(found, truth):
    return np.sqrt(np.mean(errors(found, truth) ** 2))


def says(warnings, words):
    return any(words in warning for warning in warnings)
