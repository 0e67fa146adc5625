"""Short simulated walks, and how far a path is from theirs."""

import numpy as np

from roomgeom import simulate_walk
from roomgeom.simulation import Realism, Walker

RATE, SECONDS, SIZE = 16_000, 22, (5.2, 4.1, 2.6)
HOME = Realism(two_way=True, ringing=True, scattering=0.1)


def walked(signal, *, absorption=0.25, **habits):
    """It starts 15 cm from the place asked, and rests once."""
    walker = Walker(**{"pace": 0.7, "spacing": 1.7, "start_miss": (0.15, 0, 0)} | habits)
    return simulate_walk(signal, SIZE, walker, absorption=absorption, realism=HOME, seed=1)


def path_errors(scene, times, points):
    true = [np.interp(times, scene.path[:, 0], axis) for axis in scene.path[:, 1:].T]
    return np.linalg.norm(points - np.transpose(true), axis=1)
