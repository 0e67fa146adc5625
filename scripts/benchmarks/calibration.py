"""Measure calibration on simulated ranges: its errors, its error bars and its CPU time."""

import argparse
import time
from dataclasses import dataclass

import numpy as np

from roomgeom.calibration import calibrate_ranges
from roomgeom.edm import align

NOISE = 0.003  # m
SOLVED = 0.02  # m RMS
COVERED = 3.5  # sigmas; holds 95% of errors even if they all lie along one axis


@dataclass(frozen=True)
class Case:
    microphones: int
    sources: int
    offsets: str
    outliers: float
    gaps: float
    trials: int


CASES = (
    Case(10, 10, "common", 0.0, 0.0, 30),
    Case(10, 10, "common", 0.15, 0.0, 30),
    Case(10, 10, "per-source", 0.15, 0.0, 30),
    Case(12, 20, "per-source", 0.15, 0.1, 20),
    Case(20, 5, "none", 0.0, 0.0, 20),
    Case(256, 200, "per-source", 0.15, 0.1, 2),
)


def simulate(case: Case, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Ranges in a random room, and the true microphones."""
    room = rng.uniform([3.5, 3.5, 2.4], [9, 9, 4])
    microphones = rng.uniform(0.4, room - 0.4, (case.microphones, 3))
    sources = rng.uniform(0.5, room - 0.5, (case.sources, 3))
    ranges = rng.normal(np.linalg.norm(microphones[:, None] - sources, axis=2), NOISE)
    order, wrong = rng.permutation(ranges.size), round(case.outliers * ranges.size)
    ranges.flat[order[:wrong]] += rng.uniform(0.1, 3, wrong) * rng.choice([1, 1, 1, -1], wrong)
    ranges.flat[order[wrong:][: round(case.gaps * ranges.size)]] = np.nan
    if case.offsets != "none":
        ranges += rng.uniform(0, 300, case.sources if case.offsets == "per-source" else 1)
    return ranges, microphones


def measure(case: Case, seed: int) -> str:
    """One row of the table. The solver is not told the model of offsets."""
    errors, covered, silent, started = [], [], 0, time.process_time()
    for trial in range(case.trials):
        ranges, truth = simulate(case, np.random.default_rng([seed, trial]))
        found = calibrate_ranges(ranges)
        misses = np.linalg.norm(align(found.microphones, truth) - truth, axis=1)
        errors.append(np.sqrt(np.mean(misses**2)))
        covered.extend(misses < COVERED * found.microphone_sigmas)
        silent += errors[-1] > SOLVED and not found.warnings
    return (
        f"| {case.microphones} x {case.sources} | {case.offsets} | {case.outliers:.0%} "
        f"| {case.gaps:.0%} | {np.sum(np.array(errors) <= SOLVED)} of {case.trials} | {silent} "
        f"| {1000 * np.median(errors):.1f} mm | {np.mean(covered):.0%} "
        f"| {(time.process_time() - started) / case.trials:.1f} s |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=100)
    seed = parser.parse_args().seed
    print(
        "| Microphones x sources | Offsets | Outliers | Gaps | Within 2 cm | Missed, unwarned "
        "| Median error | Covered | CPU time |\n" + "| --- " * 9 + "|"
    )
    for case in CASES:
        print(measure(case, seed), flush=True)


if __name__ == "__main__":
    main()
