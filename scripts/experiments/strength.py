"""Compare the reflection strengths that `explain` gives with those of simulated walls."""

import numpy as np

import roomgeom
from roomgeom.simulation import FURNISHED, Realism

SEEDS = range(5)
ABSORPTION_RANGE = (0.05, 0.6)
SAME_DIRECTION = 0.99  # cosine between a found wall's normal and the true one


def errors_db(realism: Realism, seed: int) -> list[float]:
    """For each wall that was found, its strength against the truth."""
    absorption = np.random.default_rng(seed).uniform(*ABSORPTION_RANGE, size=6)
    scene = roomgeom.simulate(sources=3, absorption=absorption, realism=realism, seed=seed)
    room = roomgeom.reconstruct(scene.responses, scene.microphones)
    errors = []
    for wall, strength in zip(room.walls, roomgeom.explain(room).strengths, strict=True):
        cosines = scene.normals @ wall.normal
        if cosines.max() > SAME_DIRECTION and strength.level_db is not None:
            errors.append(strength.level_db - 10 * np.log10(1 - absorption[cosines.argmax()]))
    return errors


if __name__ == "__main__":
    for name, realism in ("ideal", Realism()), ("furnished", FURNISHED):
        errors = np.abs([error for seed in SEEDS for error in errors_db(realism, seed)])
        print(
            f"{name}: {len(errors)} walls, median error {np.median(errors):.1f} dB, "
            f"largest {errors.max():.1f} dB"
        )
