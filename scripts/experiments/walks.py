"""Score simulated walks in lived-in rooms, each at another pace, spacing, height and start.

python -m scripts.experiments.walks --seeds 0:10
"""

import argparse

import numpy as np

from roomgeom import reconstruct, simulate_walk, walk_signal
from roomgeom.arrays import unit
from roomgeom.simulation import LIVED_IN, Walker
from roomgeom.simulation.scoring import Score, score
from roomgeom.simulation.truth import LIVED_IN_TOLERANCE, Truth
from scripts.evaluation.families import home_box, home_odd, seed_range
from scripts.evaluation.tables import COLUMNS, header, print_row, summary

START_MISS = 0.15  # m from the place asked, in any direction


def random_walker(rng: np.random.Generator) -> Walker:
    """One of many ways to make a walk."""
    start, end = START_MISS * unit(rng.normal(size=(2, 3)))
    return Walker(
        pace=rng.uniform(0.2, 0.7),
        heights=(rng.uniform(0.7, 1.1), rng.uniform(1.6, 2.0)),
        spacing=rng.uniform(1.1, 2.8),
        speaker_height=rng.uniform(0.6, 1.3),
        start_miss=tuple(start),
        end_miss=tuple(end),
        drift=rng.uniform(-1e-4, 1e-4),
    )


def trial(seed: int, *, odd: bool) -> tuple[Score, float]:
    """The score of one walk's walls, and the median error of its path."""
    rng, signal = np.random.default_rng(seed), walk_signal()
    shape = home_odd(rng) if odd else home_box(rng)
    scene = simulate_walk(signal, shape, random_walker(rng), realism=LIVED_IN, seed=seed)
    room = reconstruct(scene.recording, walk=signal, speed_of_sound=scene.speed_of_sound)
    assert room.path is not None
    true = [np.interp(room.path[:, 0], scene.path[:, 0], axis) for axis in scene.path[:, 1:].T]
    every = np.ones(len(scene.room.names), bool)
    truth = Truth(
        scene.room.names, np.c_[scene.room.normals, scene.room.offsets], every, every,
        room.microphones, LIVED_IN_TOLERANCE, (scene.room.volume, scene.room.volume),
        np.reshape([[*face.normal, face.offset] for face in scene.faces], (-1, 4)),
    )  # fmt: skip
    errors = np.linalg.norm(room.path[:, 1:] - np.transpose(true), axis=1)
    return score(room, truth), float(np.median(errors))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=seed_range, default=range(10), metavar="FIRST:END")
    seeds = parser.parse_args().seeds
    print(*header([*COLUMNS, "Median error of each path"]), sep="\n")
    for name, odd in (("walk", False), ("walk-odd", True)):
        scores, errors = zip(*(trial(seed, odd=odd) for seed in seeds), strict=True)
        print_row(
            [*summary(name, scores), f"{100 * min(errors):.1f} to {100 * max(errors):.1f} cm"]
        )


if __name__ == "__main__":
    main()
