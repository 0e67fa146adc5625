"""roomgeom locate"""

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roomgeom.cli import options
from roomgeom.cli.terminal import compile_notice, print_table, progress, warn
from roomgeom.errors import InputError

if TYPE_CHECKING:
    from roomgeom.location import Location

FORMAT, VERSION = "roomgeom.location", 1


def run(
    response: Annotated[
        Path,
        typer.Argument(
            metavar="INPUT",
            help="One impulse response: a mono file, or any input of which --channels picks one.",
        ),
    ],
    room: Annotated[
        Path,
        typer.Option(
            "--room",
            metavar="PLAN",
            help="A result of reconstruct or its folder, or a plan such as 5.2x4.1x2.6.",
        ),
    ],
    source: Annotated[
        str | None,
        typer.Option(
            "--source", metavar="X,Y,Z", help="Where the loudspeaker is, to find the microphone."
        ),
    ] = None,
    microphone: Annotated[
        str | None,
        typer.Option(
            "--mic", metavar="X,Y,Z", help="Where the microphone is, to find the loudspeaker."
        ),
    ] = None,
    latency: options.Latency = None,
    temperature: options.Temperature = None,
    speed_of_sound: options.SpeedOfSound = None,
    sweep: options.Sweep = None,
    loopback: options.Loopback = None,
    channels: options.Channels = None,
    rate: options.Rate = None,
    as_json: options.Json = False,
) -> None:
    """Find a microphone or a loudspeaker in a known room, from one channel.

    Positions are in metres, in the frame of the room.
    """
    ends = _point("--source", source), _point("--mic", microphone)

    from roomgeom.api.location import locate
    from roomgeom.io.json_text import format_json

    with compile_notice(), progress() as report:
        location = locate(
            response,
            room,
            source=ends[0],
            microphone=ends[1],
            latency=latency,
            temperature=temperature,
            speed_of_sound=speed_of_sound,
            sweep=sweep,
            loopback=loopback,
            channels=channels,
            rate=rate,
            progress=report,
        )
    found = "source" if source is None else "microphone"
    if as_json:
        heading = {"format": FORMAT, "version": VERSION, "found": found, "fits": location.fits}
        print(format_json(heading | asdict(location)))
    else:
        _print_location(location, found)
    warn(location.warnings)


def _point(option: str, text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        numbers = text.strip("()[] ").replace("\N{MINUS SIGN}", "-").split(",")
        point = [float(number) for number in numbers]
    except ValueError:
        point = []
    if len(point) != 3 or not all(map(math.isfinite, point)):
        raise InputError(
            f"Cannot read {option} '{text}'. Give x, y and z in metres, such as 1.2,-0.5,1.4."
        )
    return point


def _print_location(location: "Location", found: str) -> None:
    scores = f"Evidence {location.evidence:.1f} nats, against a threshold of {location.chance:.1f}."
    if not location.fits:
        guess = ", ".join(f"{value:z.2f}" for value in location.position)
        print(f"The response does not fit this room. {scores}")
        print(f"The best guess for the {found} is {guess} m. Do not rely on it.")
        return
    places = location, *location.alternatives
    print_table(
        [found, "x (m)", "y (m)", "z (m)", "95% within (mm)", "probability"],
        [
            [
                f"alternative {rank}" if rank else "likeliest",
                *(f"{value:z.3f}" for value in place.position),
                math.ceil(1000 * place.radius),
                f"{place.probability:.0%}",
            ]
            for rank, place in enumerate(places)
        ],
    )
    print(f"\n{location.echo_count} echoes fit the room. {scores}")
    print(
        f"Latency {1000 * location.latency:z.2f} ms, "
        f"speed of sound {location.speed_of_sound:.1f} m/s."
    )
