"""Families of random simulated scenes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from roomgeom.simulation import (
    FURNISHED,
    LIVED_IN,
    Enclosure,
    Scene,
    floor_plan,
    l_shape,
    shoebox,
    simulate,
)

ABSORPTION = (0.08, 0.4)  # each surface draws its own, from plaster to carpet
LATENCY = (0.001, 0.02)  # s
CELSIUS = (16.0, 27.0)
RING_SIZES = (0.1, 0.3)  # m
BOARD_ERROR = 0.0003  # m: a ring's microphones are soldered to a board, not taped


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


def home_box(rng: np.random.Generator) -> Enclosure:
    """From a bedroom to a large living room."""
    return shoebox(*rng.uniform([4.0, 3.4, 2.4], [7.5, 5.5, 3.2]))


def home_odd(rng: np.random.Generator) -> Enclosure:
    """An L, a room under a sloping roof, or one with a wall at a slant."""
    shape = rng.choice(["L", "attic", "slanted"])
    if shape == "L":
        return l_shape(*rng.uniform([6.5, 5.5, 2.4], [8.5, 7.0, 3.0]))
    room = home_box(rng)
    corners, (_, width, height) = room.corners.copy(), room.bounds[1]
    if shape == "attic":
        return floor_plan(corners, height, slope=(0, rng.uniform(1.0, 2.0) / width))
    corners[1, 0] += width * np.tan(np.radians(rng.uniform(10, 25)))
    return floor_plan(corners, height)


@dataclass(frozen=True)
class Family:
    """Random scenes of one kind, and what the solver is not told about them."""

    description: str
    room: Callable[[np.random.Generator], Enclosure]
    options: Mapping[str, Any] = field(default_factory=dict)
    dead_surfaces: int = 0
    withheld: tuple[str, ...] = ()
    sources_told: bool = False
    array_sizes: tuple[float, float] | None = None

    def stated(self, scene: Scene) -> dict[str, Any]:
        """The keywords that `reconstruct` is given for one of its scenes."""
        facts = scene.options | {"latency": scene.latency, "speed_of_sound": scene.speed_of_sound}
        facts |= {"sources": scene.sources} if self.sources_told else {}
        return {keyword: fact for keyword, fact in facts.items() if keyword not in self.withheld}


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
    "lived-in": Family(
        "lived-in box, 8 microphones, 3 positions, latency unknown",
        home_box,
        {"sources": 3, "realism": LIVED_IN},
        withheld=("latency",),
    ),
    "lived-in-odd": Family(
        "lived-in L, attic or slanted room, 6 positions, latency unknown",
        home_odd,
        {"sources": 6, "realism": LIVED_IN},
        withheld=("latency",),
    ),
    "ring": Family(
        "lived-in box, a level ring of 8, 10 to 30 cm wide, 5 positions, latency unknown",
        home_box,
        {"sources": 5, "layout": "ring", "realism": replace(LIVED_IN, taping_error=BOARD_ERROR)},
        withheld=("latency",),
        array_sizes=RING_SIZES,
    ),
    "claps": Family(
        "lived-in box, 8 microphones, 8 hand claps at unknown times",
        home_box,
        {"sources": 8, "realism": replace(LIVED_IN, claps=True)},
        withheld=("latency",),
    ),
    "carried": Family(
        "lived-in box, one microphone at 8 places and 2 loudspeakers, all taped to 1 cm",
        home_box,
        {"sources": 2, "timing": "separate", "realism": replace(LIVED_IN, taping_error=0.01)},
        withheld=("latency",),
    ),
    "ambisonic": Family(
        "lived-in box, a first-order ambisonic microphone, 4 positions, latency unknown",
        home_box,
        {"sources": 4, "array": "ambix", "realism": LIVED_IN},
        withheld=("latency",),
    ),
    "sphere": Family(
        "lived-in box, 32 microphones on a rigid sphere, 4 positions, latency unknown",
        home_box,
        {"microphones": 32, "sources": 4, "array": "sphere", "realism": LIVED_IN},
        withheld=("latency",),
    ),
}


def make_scene(name: str, seed: int) -> Scene:
    """The scene of that family and seed."""
    family = FAMILIES[name]
    rng = np.random.default_rng([seed, *name.encode()])
    room = family.room(rng)
    absorption = rng.uniform(*ABSORPTION, size=len(room.names))
    absorption[rng.permutation(len(absorption))[: family.dead_surfaces]] = 1
    has_materials = "realism" in family.options and family.options["realism"].materials
    drawn = {"array_size": rng.uniform(*family.array_sizes)} if family.array_sizes else {}
    return simulate(
        room,
        absorption=None if has_materials else absorption,
        latency=rng.uniform(*LATENCY),
        temperature=rng.uniform(*CELSIUS),
        seed=int(rng.integers(2**32)),
        **drawn,
        **family.options,
    )


def seed_range(text: str) -> range:
    """Seeds as FIRST:END, without END."""
    first, end = map(int, text.split(":"))
    if not 0 <= first < end:
        raise ValueError(text)
    return range(first, end)
