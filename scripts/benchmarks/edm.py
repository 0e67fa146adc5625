"""Measure the CPU time and memory of roomgeom.edm on large simulated problems.

Set OMP_NUM_THREADS=1 and OPENBLAS_NUM_THREADS=1 to measure one core.
"""

import resource
import sys
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from roomgeom import edm

RING_RADIUS = 0.1  # m
RING_ROUGHNESS = 1e-3  # m; standard deviation of a transducer's radius
RING_NOISE = 1e-4  # m; standard deviation of a distance
BLIND_ANGLE = np.radians(45)  # transducers this close along the ring do not hear each other


def noisy_distances(points: np.ndarray, sigma: float, rng: np.random.Generator) -> np.ndarray:
    noise = np.triu(rng.normal(0, sigma, (len(points), len(points))), 1)
    return np.abs(np.sqrt(edm.edm_from_points(points)) + noise + noise.T)


def classical_mds(sigma: float, count: int = 1000) -> str:
    from sklearn.manifold import ClassicalMDS

    rng = np.random.default_rng(0)
    distances = noisy_distances(rng.random((count, 3)), sigma, rng)
    ours = partial(edm.classical_mds, distances**2, 3)
    theirs = partial(ClassicalMDS(3, metric="precomputed").fit_transform, distances)
    difference = np.abs(edm.align(ours(), reference := theirs()) - reference).max()
    own, other = (
        min(timeit.repeat(call, timer=time.process_time, number=1)) for call in (ours, theirs)
    )
    return (
        f"classical_mds, {count} points, noise {sigma}: {1e3 * own:.0f} ms; scikit-learn "
        f"{1e3 * other:.0f} ms, {other / own:.1f} times as long; they differ by {difference:.0e}"
    )


def ultrasound_ring(method: str, count: int = 2000) -> str:
    rng = np.random.default_rng(0)
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    radii = rng.normal(RING_RADIUS, RING_ROUGHNESS, (count, 1))
    points = radii * np.column_stack([np.cos(angles), np.sin(angles)])
    squared = noisy_distances(points, RING_NOISE, rng) ** 2
    squared[np.cos(np.subtract.outer(angles, angles)) > np.cos(BLIND_ANGLE)] = np.nan

    start = time.process_time()
    result = edm.complete(squared, 2, method=method)
    seconds = time.process_time() - start
    error = np.sqrt(np.mean(np.sum((edm.align(result.points, points) - points) ** 2, axis=1)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return (
        f"ring of {count}, {method}: {seconds:.1f} s, {megabytes:.0f} MB at the peak, "
        f"{1e6 * error:.1f} micrometres RMS, converged: {result.converged}"
    )


def main() -> None:
    jobs = [partial(classical_mds, sigma) for sigma in (0.0, 0.05)]
    jobs += [partial(ultrasound_ring, method) for method in ("auto", "optspace", "descent")]
    # A process for each job, so that each has a peak of memory of its own.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for job in jobs:
            print(pool.submit(job).result(), flush=True)


if __name__ == "__main__":
    main()
