"""What a user states about a measurement, besides the positions.

A new option is a field here, a keyword of `reconstruct`, and a field of `cli.stated.Options`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.io.atomic import PathLike
from roomgeom.io.sizes import Sides, Size, parse_height, parse_size
from roomgeom.measurement import Responses
from roomgeom.quantities.air import stated_speed
from roomgeom.result import Room, Stated
from roomgeom.walls.survey import SHAPES

TIMINGS = ("auto", "shared", "separate")
AXES = ("x", "y", "z")
AMBISONIC_ARRAYS = ("ambix", "fuma", "tetrahedral")
ARRAYS = (*AMBISONIC_ARRAYS, "sphere")


@dataclass(frozen=True)
class Statement:
    """The keywords of `reconstruct` that describe the room and the recording, checked."""

    latency: str | float | None = None
    temperature: float | None = None
    speed_of_sound: float | None = None
    humidity: float | None = None
    shape: str = "auto"
    timing: str = "auto"
    up: str | None = None
    claps: bool = False
    array: str | None = None
    size: Size | None = None
    floor: str | float | None = None
    unit: str | None = None
    sweep: PathLike | Responses | None = None
    walk: PathLike | Responses | None = None
    loopback: int | None = None
    channels: str | Sequence[int] | None = None
    rate: float | None = None

    @classmethod
    def among(cls, keywords: Mapping[str, Any]) -> Self:
        """The statement among all the keywords of a call."""
        return cls(**{one.name: keywords[one.name] for one in fields(cls) if one.name in keywords})

    @classmethod
    def of_result(cls, room: Room, **reading: Any) -> Self:
        """The equipment that a result was measured with, and how its recordings are to be read."""
        stated = room.stated or Stated()
        timing = "separate" if stated.separate_timing else "auto"
        return cls(array=stated.array, claps=stated.claps, timing=timing, **reading)

    def __post_init__(self) -> None:
        for value, choices, kind in (
            (self.shape, SHAPES, "a shape"),
            (self.timing, TIMINGS, "a kind of timing"),
            (AXES[0] if self.up is None else self.up, AXES, "an axis"),
            (ARRAYS[0] if self.array is None else self.array, ARRAYS, "a kind of array"),
        ):
            if value not in choices:
                raise InputError(f"'{value}' is not {kind}. Use one of {', '.join(choices)}.")
        _, _, floor = self.speed, self.sides, self.floor_height  # each refuses a wrong value
        if self.walk is not None:
            self._check_walk()
        if self.claps and (self.latency is not None or self.timing == "separate"):
            raise InputError(
                "Each clap comes at its own time, to microphones on one clock. With --claps, "
                "leave out --latency and --timing separate."
            )
        if self.loopback is not None and self.sweep is None:
            raise InputError(
                "A loopback channel is for raw recordings. Give their --sweep as well."
            )
        if self.claps and self.sweep is not None:
            raise InputError("Claps have no sweep to undo. Give --claps or --sweep, and not both.")
        if self.array is not None and self.timing == "separate":
            raise InputError(
                f"The channels of --array {self.array} are recorded together, and --timing "
                "separate is for one microphone that was carried about. Give one of the two."
            )
        if self.is_ambisonic and floor is not None and floor >= 0:
            raise InputError(
                "An ambisonic microphone is the origin, so the floor's height is negative. "
                f"If it stood {floor or 1.2:g} m above the floor, give --floor -{floor or 1.2:g}m."
            )

    def _check_walk(self) -> None:
        others = {
            "--sweep": self.sweep is not None,
            "--claps": self.claps,
            "--array": self.array is not None,
            "--latency": self.latency is not None,
            "--loopback": self.loopback is not None,
            "--timing": self.timing != "auto",
            "--up": self.up not in (None, "z"),
        }
        if given := [option for option, is_given in others.items() if is_given]:
            raise InputError(
                f"A walk has its own signal, clock and frame. With --walk, leave out {given[0]}."
            )
        if (floor := self.floor_height) is not None and floor >= 0:
            raise InputError(
                "In a walk the left loudspeaker is the origin, so the floor's height is negative. "
                f"If it stands {floor or 1:g} m above the floor, give --floor -{floor or 1:g}m."
            )

    @property
    def is_ambisonic(self) -> bool:
        """Whether the channels are those of one ambisonic microphone."""
        return self.array in AMBISONIC_ARRAYS

    @property
    def speed(self) -> float | None:
        """The speed of sound, if the statement sets it."""
        return stated_speed(self.temperature, self.speed_of_sound, self.humidity)

    @property
    def up_vector(self) -> Floats | None:
        """The stated vertical axis."""
        return None if self.up is None else np.eye(3)[AXES.index(self.up)]

    @cached_property
    def sides(self) -> Sides | None:
        """Two horizontal sides, in either order, and the height, in metres. None is unknown."""
        sides = None if self.size is None else parse_size(self.size, self.unit)
        return sides if sides and any(sides) else None

    @cached_property
    def floor_height(self) -> float | None:
        """Metres along the vertical axis, in the frame of the microphones."""
        return None if self.floor is None else parse_height(self.floor, self.unit)
