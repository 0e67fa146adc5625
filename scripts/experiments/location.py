"""Locate microphones in simulated rooms, and print a Markdown table of how well it went.

python -m scripts.experiments.location  # every family, seeds 0 to 19
python -m scripts.experiments.location odd furnished --seeds 20:120 --latency
"""

import argparse
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from roomgeom import locate
from roomgeom.simulation import Scene
from scripts.evaluation.families import FAMILIES, make_scene, seed_range
from scripts.evaluation.tables import print_row

USUAL_FAMILIES = ("odd", "furnished", "noisy", "dead-wall", "l-shaped")
COLUMNS = ("Family", "Fits", "Within 2 cm", "Median error", "Within radius", "Other room fits")


class Outcome(NamedTuple):
    """One channel in its own room, and whether the next scene's channel passes for that room's."""

    fits: bool
    error: float
    covered: bool
    fooled: bool


def trial(scene: Scene, other: Scene, *, with_latency: bool) -> Outcome:
    """The room is given by its planes alone, and the air is not given."""
    planes = zip(scene.normals, scene.offsets, strict=True)
    room = {"walls": [{"normal": normal, "offset": offset} for normal, offset in planes]}
    own, foreign = (
        locate(
            heard.responses[0],
            room,
            source=scene.sources[0],
            channels=[1],
            latency=heard.latency if with_latency else None,
        )
        for heard in (scene, other)
    )
    places = own, *own.alternatives
    errors = [np.linalg.norm(place.position - scene.true_microphones[0]) for place in places]
    covered = any(error < place.radius for error, place in zip(errors, places, strict=True))
    return Outcome(own.fits, float(errors[0]), own.fits and covered, foreign.fits)


def summary(name: str, outcomes: Sequence[Outcome]) -> list[str]:
    """One row of the table."""
    fits, errors, covered, fooled = np.array(outcomes).T
    return [
        name,
        f"{fits.sum():.0f} of {len(outcomes)}",
        f"{np.sum(errors < 0.02)} of {len(outcomes)}",
        f"{1000 * np.median(errors):.1f} mm",
        f"{covered.sum():.0f} of {fits.sum():.0f}",
        f"{fooled.sum():.0f} of {len(outcomes)}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(FAMILIES))
    parser.add_argument("--seeds", type=seed_range, default=range(20), metavar="FIRST:END")
    parser.add_argument("--latency", action="store_true", help="state the latency")
    arguments = parser.parse_args()
    if unknown := set(arguments.families) - set(FAMILIES):
        parser.error(f"no family {min(unknown)}; choose from {', '.join(FAMILIES)}")

    print_row(COLUMNS)
    print_row(["---"] * len(COLUMNS))
    for name in arguments.families or USUAL_FAMILIES:
        scene, outcomes = make_scene(name, arguments.seeds[0]), []
        for seed in arguments.seeds:
            other = make_scene(name, seed + 1)
            outcomes.append(trial(scene, other, with_latency=arguments.latency))
            scene = other
        print_row(summary(name, outcomes))


if __name__ == "__main__":
    main()
