"""How the way of measuring changes the result, in simulated cluttered rooms: docs/accuracy.md.

python -m scripts.experiments.measuring [--rooms 20] [--jobs 2]
"""

import argparse
from dataclasses import replace
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from roomgeom import reconstruct
from roomgeom.simulation import FURNISHED, simulate
from roomgeom.simulation.scoring import Score, score
from scripts.evaluation.families import box
from scripts.evaluation.tables import COLUMNS, print_row, summary

# Harder than the accuracy script's rooms, in which nearly every way of measuring succeeds.
CLUTTERED = replace(FURNISHED, furniture=16, scattering=0.4)
ABSORPTION = (0.1, 0.6)
USUAL: dict[str, Any] = {"microphones": 8, "array_size": 1.2, "sources": 1, "realism": CLUTTERED}
CHANGES: dict[str, dict[str, Any]] = {
    "8 microphones within 1.2 m, taped to 3 mm, 1 position": {},
    **{f"{count} microphones": {"microphones": count} for count in (4, 6, 12)},
    **{f"within {size} m": {"array_size": size} for size in (0.2, 0.6)},
    "all over the room": {"layout": "scattered"},
    **{
        f"taped to {mm} mm": {"realism": replace(CLUTTERED, taping_error=mm / 1000)}
        for mm in (1, 10, 20)
    },
    "3 positions": {"sources": 3},
    "4 microphones, 3 positions": {"microphones": 4, "sources": 3},
    "latency unknown": {"told": {"latency": None}},
    "temperature unknown": {"told": {"speed_of_sound": None}},
}


def trial(change: str, seed: int) -> Score:
    """One room, which depends on the seed alone, measured in one way."""
    rng, options = np.random.default_rng(seed), USUAL | CHANGES[change]
    changed = options.pop("told", {})
    scene = simulate(
        box(rng), absorption=rng.uniform(*ABSORPTION, 6), order=8, seed=seed, **options
    )
    told = {"latency": scene.latency, "speed_of_sound": scene.speed_of_sound} | changed
    return score(reconstruct(scene.responses, scene.microphones, **told), scene)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--rooms", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    arguments = parser.parse_args()
    print_row(["Measured with", *COLUMNS[1:]])
    print_row(["---"] * len(COLUMNS))
    for change in CHANGES:
        trials = (delayed(trial)(change, seed) for seed in range(arguments.rooms))
        print_row(summary(change, Parallel(arguments.jobs)(trials)))


if __name__ == "__main__":
    main()
