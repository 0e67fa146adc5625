"""What a user states about a measurement, besides the positions."""

from dataclasses import dataclass

import numpy as np

from roomgeom.air import stated_speed
from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.walls.survey import SHAPES

TIMINGS = ("auto", "shared", "separate")
AXES = ("x", "y", "z")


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

    def __post_init__(self) -> None:
        for value, choices, kind in (
            (self.shape, SHAPES, "a shape"),
            (self.timing, TIMINGS, "a kind of timing"),
            ("z" if self.up is None else self.up, AXES, "an axis"),
        ):
            if value not in choices:
                raise InputError(f"'{value}' is not {kind}. Use one of {', '.join(choices)}.")
        stated_speed(self.temperature, self.speed_of_sound, self.humidity)
        if self.claps and (self.latency is not None or self.timing == "separate"):
            raise InputError(
                "Each clap comes at its own time, to microphones on one clock. With --claps, "
                "leave out --latency and --timing separate."
            )

    @property
    def speed(self) -> float | None:
        """The speed of sound, if the statement sets it."""
        return stated_speed(self.temperature, self.speed_of_sound, self.humidity)

    @property
    def up_vector(self) -> Floats | None:
        """The stated vertical axis."""
        return None if self.up is None else np.eye(3)[AXES.index(self.up)]
