"""Options that several commands share. A wrong value is refused before any file is read."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal, TypeVar

import typer

from roomgeom.errors import InputError
from roomgeom.io.limits import check_rate
from roomgeom.quantities.air import stated_speed
from roomgeom.quantities.units import (
    parse_channels,
    parse_decay_time,
    parse_length_unit,
    split_latency,
)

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


InputPaths = Annotated[
    list[Path],
    typer.Argument(
        metavar="INPUT...",
        help="One per loudspeaker position: a multichannel file or a folder of mono files. "
        "Mono files named directly make one position. Also SOFA, NumPy and MATLAB files, or a "
        "table of arrival times.",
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
        callback=_checked_by(lambda celsius: stated_speed(celsius, None)),
        help="Air temperature, which sets the speed of sound.",
    ),
]
SpeedOfSound = Annotated[
    float | None,
    typer.Option(
        "--speed-of-sound",
        metavar="M_PER_S",
        callback=_checked_by(lambda speed: stated_speed(None, speed)),
        help="The speed of sound, instead of --temperature.",
    ),
]
Humidity = Annotated[
    float | None,
    typer.Option(
        "--humidity",
        metavar="PERCENT",
        callback=_checked_by(lambda percent: stated_speed(None, None, percent)),
        help="Relative humidity. It enters the speed of sound with --temperature, and the sound "
        "that the air absorbs.",
    ),
]
Claps = Annotated[
    bool,
    typer.Option(
        "--claps", help="The audio is one long recording of claps at several places. Use each."
    ),
]
Unit = Annotated[
    str | None,
    typer.Option(
        "--unit",
        metavar="UNIT",
        callback=_checked_by(parse_length_unit),
        help="The unit of the positions and lengths given: m, cm, mm, ft or in. "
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
Rate = Annotated[
    float | None,
    typer.Option(
        "--rate",
        metavar="HZ",
        callback=_checked_by(lambda rate: check_rate("--rate", rate)),
        help="The sample rate of NumPy and MATLAB files that state none.",
    ),
]
Sweep = Annotated[
    Path | None,
    typer.Option("--sweep", metavar="FILE", help="The audio is raw recordings of this sweep."),
]
Loopback = Annotated[
    int | None,
    typer.Option(
        "--loopback",
        metavar="TRACK",
        min=1,
        help="The track, counting from 1, that is wired to the player's output. It sets the "
        "latency to zero, and is not a microphone.",
    ),
]
Bands = Annotated[
    Literal["octave", "third"] | None,
    typer.Option(
        "--bands",
        help="Octaves from 63 Hz, or third octaves from 50 Hz. Left out, octaves from 125 Hz.",
    ),
]
Target = Annotated[
    str | None,
    typer.Option(
        "--target",
        metavar="TIME",
        callback=_checked_by(parse_decay_time),
        help="The decay time to aim at, such as 0.3s. Gives the absorption to add in each band.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]


def given_options(context: typer.Context) -> set[str]:
    """The parameters that the user set, where a default depends on another option."""
    sources = {name: context.get_parameter_source(name) for name in context.params}
    return {name for name, source in sources.items() if source and source.name != "DEFAULT"}
