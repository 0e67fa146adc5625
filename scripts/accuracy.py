"""Reconstruct families of simulated rooms, and print a Markdown table of how well it went.

python scripts/accuracy.py                                  # every family, seeds 0 to 19
python scripts/accuracy.py clean flat --seeds 20:40 --jobs 2 --verbose
"""

import argparse
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from roomgeom.api.reconstruction import reconstruct
from roomgeom.errors import RoomgeomError
from roomgeom.simulation import FURNISHED, Enclosure, Scene, floor_plan, l_shape, shoebox, simulate
from roomgeom.simulation.scoring import Score, score

ABSORPTION = (0.08, 0.4)  # each surface draws its own, from plaster to carpet
LATENCY = (0.001, 0.02)  # s
CELSIUS = (16.0, 27.0)
COLUMNS = (
    "Family",
    "Exact rooms",
    "Walls found",
    "False walls",
    "Median error",
    "Distance within 2 sigma",
    "Angle within 2 sigma",
)


def box(rng: np.random.Generator) -> Enclosure:
    """From a bedroom to a classroom."""
    return shoebox(*rng.uniform([4.5, 3.5, 2.5], [9.0, 7.0, 3.6]))


def odd(rng: np.random.Generator) -> Enclosure:
    """Four to six walls with their corners on an ellipse, under a sloping ceiling."""
    sides = rng.integers(4, 7)
    angles = 2 * np.pi * (np.arange(sides) + rng.random() + rng.uniform(-0.2, 0.2, sides)) / sides
    corners = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.uniform([3.5, 3], [5, 4])
    return floor_plan(corners, rng.uniform(3.0, 3.6), slope=tuple(rng.uniform(-0.1, 0.1, 2)))


def ell(rng: np.random.Generator) -> Enclosure:
    """An L with wings 3 to 5 m wide."""
    return l_shape(*rng.uniform([7.0, 6.0, 2.5], [9.5, 8.0, 3.2]))


@dataclass(frozen=True)
class Family:
    """Random scenes of one kind, and what the solver is not told about them."""

    description: str
    room: Callable[[np.random.Generator], Enclosure]
    options: Mapping[str, Any] = field(default_factory=dict)
    dead_surfaces: int = 0
    withheld: tuple[str, ...] = ()
    sources_told: bool = False


FAMILIES = {
    "clean": Family("shoebox, 5 microphones", box, {"microphones": 5}),
    "noisy": Family(
        "as clean, at 16 kHz with noise 35 dB down",
        box,
        {"microphones": 5, "rate": 16_000, "snr": 35},
    ),
    "odd": Family("4 to 6 odd walls, sloping ceiling, 6 microphones", odd, {"microphones": 6}),
    "many": Family("shoebox, 32 microphones", box, {"microphones": 32, "array_size": 1.5}),
    "compact": Family("shoebox, 8 microphones within 20 cm", box, {"array_size": 0.2}),
    "flat": Family("shoebox, 8 microphones in a level plane", box, {"layout": "flat"}),
    "flat-sources": Family(
        "as flat, with 2 loudspeaker positions, both given",
        box,
        {"layout": "flat", "sources": 2},
        sources_told=True,
    ),
    "dead-wall": Family("one surface reflects nothing", box, {"microphones": 6}, dead_surfaces=1),
    "anechoic": Family("nothing reflects", box, {"microphones": 6}, dead_surfaces=6),
    "furnished": Family(
        "furnished shoebox, 6 microphones, air unknown",
        box,
        {"microphones": 6, "realism": FURNISHED},
        withheld=("speed_of_sound",),
    ),
    "furnished-odd": Family(
        "furnished odd room, 4 positions, air and latency unknown",
        odd,
        {"sources": 4, "realism": FURNISHED},
        withheld=("speed_of_sound", "latency"),
    ),
    "l-shaped": Family("L-shaped, 8 microphones, 6 positions", ell, {"sources": 6}),
    "self-calibrated": Family(
        "furnished shoebox, 10 positions, 10 microphones and latency unknown",
        box,
        {"microphones": 10, "sources": 10, "layout": "scattered", "realism": FURNISHED},
        withheld=("microphones", "latency"),
    ),
}


def make_scene(name: str, seed: int) -> Scene:
    """The scene of that family and seed."""
    family = FAMILIES[name]
    rng = np.random.default_rng([seed, *name.encode()])
    room = family.room(rng)
    absorption = rng.uniform(*ABSORPTION, size=len(room.names))
    absorption[rng.permutation(len(absorption))[: family.dead_surfaces]] = 1
    return simulate(
        room,
        absorption=absorption,
        latency=rng.uniform(*LATENCY),
        temperature=rng.uniform(*CELSIUS),
        seed=int(rng.integers(2**32)),
        **family.options,
    )


def trial(name: str, seed: int) -> tuple[Score, str]:
    """Reconstruct one scene with default options. A refusal misses every wall."""
    scene, withheld = make_scene(name, seed), FAMILIES[name].withheld
    facts = ["microphones", "latency", "speed_of_sound"] + FAMILIES[name].sources_told * ["sources"]
    told = {fact: getattr(scene, fact) for fact in facts if fact not in withheld}
    try:
        room = reconstruct(scene.responses, **told)
    except RoomgeomError as error:
        audible = tuple(np.array(scene.room.names)[scene.audible])
        return Score((), audible, (), *np.empty((4, 0))), f"refused: {error}"
    result = score(room, scene, self_calibrated="microphones" in withheld)
    details = f"missed {list(result.missed)}, false {list(result.false)}"
    return result, "exact" if result.exact else details


def summary(label: str, scores: Sequence[Score]) -> list[str]:
    """One row of the table."""
    errors = np.abs(np.concatenate([one.errors for one in scores]))
    sigmas = np.concatenate([one.sigmas for one in scores])
    aimed = np.concatenate([one.angles <= 2 * one.angle_sigmas for one in scores])
    found, missed = sum(len(one.found) for one in scores), sum(len(one.missed) for one in scores)
    return [
        label,
        f"{sum(one.exact for one in scores)} of {len(scores)}",
        f"{found} of {found + missed}",
        str(sum(len(one.false) for one in scores)),
        f"{1000 * np.median(errors):.2f} mm" if len(errors) else "-",
        f"{np.mean(errors <= 2 * sigmas):.0%}" if len(errors) else "-",
        f"{np.mean(aimed):.0%}" if len(errors) else "-",
    ]


def seed_range(text: str) -> range:
    """Seeds as FIRST:END, without END."""
    first, end = map(int, text.split(":"))
    if not 0 <= first < end:
        raise ValueError(text)
    return range(first, end)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(FAMILIES))
    parser.add_argument("--seeds", type=seed_range, default=range(20), metavar="FIRST:END")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    parser.add_argument("--verbose", action="store_true", help="a line for each scene, on stderr")
    arguments = parser.parse_args()
    if unknown := set(arguments.families) - set(FAMILIES):
        parser.error(f"no family {min(unknown)}; choose from {', '.join(FAMILIES)}")

    print_row(COLUMNS)
    print_row(["---"] * len(COLUMNS))
    for name in arguments.families or FAMILIES:
        trials = Parallel(arguments.jobs)(delayed(trial)(name, seed) for seed in arguments.seeds)
        if arguments.verbose:
            for seed, (_, remark) in zip(arguments.seeds, trials, strict=True):
                print(f"{name} {seed}: {remark}", file=sys.stderr)
        label = f"{name}: {FAMILIES[name].description}"
        print_row(summary(label, [result for result, _ in trials]))


def print_row(cells: Sequence[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
