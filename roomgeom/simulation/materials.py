"""What surfaces are made of, and how much of each octave they absorb."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.simulation.enclosure import Enclosure

Absorption = ArrayLike | str | Mapping[str, float | str] | None
Finish = float | str  # a share of energy that holds in every band, or the name of a material

BANDS = np.array([125.0, 250, 500, 1000, 2000, 4000, 8000, 16_000])  # Hz
MIDDLE_BANDS = slice(2, 6)  # 500 Hz to 4 kHz, whose mean stands for a material
USUAL_ABSORPTION = 0.2  # the mean of a lightly furnished room
AIR_DB_PER_METRE = np.array([0.0004, 0.0013, 0.003, 0.005, 0.01, 0.03, 0.1, 0.36])  # mild, 50% RH

# Shares of energy. They are round figures typical of each kind, not those of any product.
MATERIALS = {
    "plaster": (0.02, 0.02, 0.03, 0.04, 0.05, 0.05, 0.06, 0.08),
    "plasterboard": (0.28, 0.12, 0.07, 0.05, 0.07, 0.09, 0.10, 0.12),
    "brick": (0.03, 0.03, 0.04, 0.05, 0.07, 0.10, 0.16, 0.25),
    "glass": (0.30, 0.20, 0.14, 0.09, 0.06, 0.04, 0.03, 0.03),
    "tiles": (0.01, 0.01, 0.02, 0.02, 0.02, 0.03, 0.03, 0.04),
    "wood": (0.17, 0.13, 0.10, 0.08, 0.08, 0.09, 0.10, 0.12),
    "carpet": (0.05, 0.10, 0.20, 0.38, 0.55, 0.65, 0.72, 0.78),
    "curtain": (0.08, 0.28, 0.48, 0.66, 0.70, 0.72, 0.75, 0.78),
    "books": (0.20, 0.28, 0.35, 0.40, 0.48, 0.55, 0.60, 0.65),
    "upholstery": (0.25, 0.42, 0.58, 0.68, 0.74, 0.78, 0.80, 0.82),
    "acoustic-tiles": (0.35, 0.45, 0.60, 0.75, 0.80, 0.78, 0.75, 0.72),
}
# How often each is drawn for a home.
FLOORS = {"wood": 0.45, "carpet": 0.35, "tiles": 0.2}
CEILINGS = {"plaster": 0.5, "plasterboard": 0.35, "wood": 0.1, "acoustic-tiles": 0.05}
WALLS = {"plaster": 0.35, "plasterboard": 0.3, "brick": 0.1, "curtain": 0.13, "books": 0.12}


def draw_materials(room: Enclosure, rng: np.random.Generator) -> list[Finish]:
    """A usual material for each surface."""
    choices = [FLOORS, CEILINGS, *[WALLS] * len(room.corners)]
    return [str(rng.choice(list(odds), p=list(odds.values()))) for odds in choices]


def surface_finishes(room: Enclosure, stated: Absorption, defaults: list[Finish]) -> list[Finish]:
    """Each surface's finish: what is stated for it, or else its default."""
    if stated is None:
        return defaults
    if isinstance(stated, str):
        stated = {"others": stated}
    if not isinstance(stated, Mapping):
        shares = np.asarray(stated, dtype=float)
        if shares.shape not in {(), room.offsets.shape}:
            raise _unusable_absorption(room)
        stated = dict(zip(room.names, np.full(len(room.names), shares).tolist(), strict=True))
    if unknown := sorted(set(stated) - {*room.names, "others"}):
        raise InputError(
            f"The room has no surface '{unknown[0]}'. It has: {', '.join(room.names)}."
        )
    return [
        _checked(stated.get(name, stated.get("others", default)), room)
        for name, default in zip(room.names, defaults, strict=True)
    ]


def band_absorption(finish: Finish) -> Floats:
    """The share of energy absorbed in each of `BANDS`."""
    return np.array(MATERIALS[finish]) if isinstance(finish, str) else np.full(len(BANDS), finish)


def mean_absorption(finish: Finish) -> float:
    """One figure for a finish.

    >>> mean_absorption(0.3), round(mean_absorption("carpet"), 3)
    (0.3, 0.445)
    """
    if isinstance(finish, str):
        return float(band_absorption(finish)[MIDDLE_BANDS].mean())
    return finish


def reflection_factors(finish: Finish) -> Floats:
    """The share of the pressure that returns in each of `BANDS`."""
    return np.sqrt(1 - band_absorption(finish))


def through_air(metres: Floats) -> Floats:
    """(paths, bands) shares of the pressure that the air leaves after so many metres."""
    return np.exp(np.outer(metres, -np.log(10) / 20 * AIR_DB_PER_METRE))


def _checked(finish: Finish, room: Enclosure) -> Finish:
    if isinstance(finish, str) and finish in MATERIALS:
        return finish
    try:
        share = float(finish)
    except ValueError:
        raise InputError(
            f"There is no material '{finish}'. Choose from: {', '.join(MATERIALS)}."
        ) from None
    if not 0 <= share <= 1:
        raise _unusable_absorption(room)
    return share


def _unusable_absorption(room: Enclosure) -> InputError:
    return InputError(
        f"Absorption must be from 0 to 1: one value, or one for each of the "
        f"{len(room.names)} surfaces."
    )
