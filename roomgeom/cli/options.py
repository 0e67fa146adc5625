"""Options that several commands share. A wrong value is refused before any file is read."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from roomgeom.errors import InputError
from roomgeom.units import parse_channels, parse_length_unit, split_latency

# Wider than any room. A value outside is in another unit: kelvin, Fahrenheit or feet per second.
CELSIUS_RANGE = (-40.0, 55.0)
SPEED_RANGE = (300.0, 400.0)  # m/s

Value = TypeVar("Value")


def _checked_by(check: Callable[[Value], object]) -> Callable[[Value | None], Value | None]:
    """A callback that passes the value on as it was typed, for the library takes it so."""

    def callback(value: Value | None) -> Value | None:
        if value is not None:
            try:
                check(value)
            except InputError as error:
                raise typer.BadParameter(str(error)) from None
        return value

    return callback


def _within(limits: tuple[float, float], unit: str) -> Callable[[float], None]:
    def check(value: float) -> None:
        if not limits[0] <= value <= limits[1]:
            raise InputError(
                f"{value:g} is not between {limits[0]:g} and {limits[1]:g}. Give it in {unit}."
            )

    return check


InputPaths = Annotated[
    list[Path],
    typer.Argument(
        metavar="INPUT...",
        help="One per loudspeaker position: a multichannel file or a folder of mono files. "
        "Mono files named directly make one position. Also SOFA, or a CSV of arrival times.",
        show_default=False,
    ),
]
Microphones = Annotated[
    Path | None,
    typer.Option(
        "--mics",
        metavar="FILE",
        help="Microphone positions in channel order: a table of x, y, z, JSON or Acoular XML.",
    ),
]
Sources = Annotated[
    Path | None,
    typer.Option(
        "--sources", metavar="FILE", help="Rough loudspeaker positions, a row for each INPUT."
    ),
]
Latency = Annotated[
    str | None,
    typer.Option(
        "--latency",
        metavar="TIME",
        callback=_checked_by(split_latency),
        help="The time in the file at which the sound left the loudspeaker, such as 3.5ms, "
        "0.0035s or 168samples. Left out, it is estimated.",
    ),
]
Temperature = Annotated[
    float | None,
    typer.Option(
        "--temperature",
        metavar="CELSIUS",
        callback=_checked_by(_within(CELSIUS_RANGE, "degrees Celsius")),
        help="Air temperature, which sets the speed of sound.",
    ),
]
SpeedOfSound = Annotated[
    float | None,
    typer.Option(
        "--speed-of-sound",
        metavar="M_PER_S",
        callback=_checked_by(_within(SPEED_RANGE, "metres per second")),
        help="The speed of sound, instead of --temperature.",
    ),
]
Unit = Annotated[
    str | None,
    typer.Option(
        "--unit",
        metavar="UNIT",
        callback=_checked_by(parse_length_unit),
        help="The unit of the positions and distances given: m, cm, mm, ft or in. "
        "Results are always in metres.",
    ),
]
Channels = Annotated[
    str | None,
    typer.Option(
        "--channels",
        metavar="LIST",
        callback=_checked_by(parse_channels),
        help="The tracks that are microphones, counting from 1 as recorders do, such as 1-4,7.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
