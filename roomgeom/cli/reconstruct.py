"""roomgeom reconstruct"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roomgeom.cli import options
from roomgeom.cli.terminal import compile_notice, print_table, progress, warn

if TYPE_CHECKING:
    from roomgeom.result import Room


def run(
    inputs: options.InputPaths,
    microphones: options.Microphones = None,
    microphone_distances: Annotated[
        Path | None,
        typer.Option(
            "--mic-distances",
            metavar="FILE",
            help="Instead of --mics, a table of distances between the microphones. Gaps are fine.",
        ),
    ] = None,
    sources: options.Sources = None,
    latency: options.Latency = None,
    temperature: options.Temperature = None,
    speed_of_sound: options.SpeedOfSound = None,
    humidity: options.Humidity = None,
    shape: options.Shape = options.Shapes.AUTO,
    up: options.Up = None,
    timing: options.Timing = options.Timings.AUTO,
    claps: options.Claps = False,
    sweep: options.Sweep = None,
    loopback: options.Loopback = None,
    channels: options.Channels = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    as_json: options.Json = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FOLDER", help="Write room.json, pictures and report.html."
        ),
    ] = None,
) -> None:
    """Find the walls of a room from its impulse responses.

    With neither --mics nor --mic-distances, the microphones are calibrated first.
    """
    from roomgeom.api.outputs import REPORT_FILES
    from roomgeom.api.reconstruction import reconstruct
    from roomgeom.io.atomic import refuse_overwriting
    from roomgeom.io.room_json import room_to_json

    if output is not None:
        given = [*inputs, microphones, microphone_distances, sources, sweep]
        refuse_overwriting([output / name for name in REPORT_FILES], given)
    with compile_notice(), progress() as report:
        room = reconstruct(
            inputs,
            microphones,
            microphone_distances=microphone_distances,
            sources=sources,
            latency=latency,
            temperature=temperature,
            speed_of_sound=speed_of_sound,
            humidity=humidity,
            shape=shape.value,
            up=None if up is None else up.value,
            timing=timing.value,
            claps=claps,
            sweep=sweep,
            loopback=loopback,
            channels=channels,
            rate=rate,
            unit=unit,
            output=output,
            progress=report,
        )
    if as_json:
        print(room_to_json(room))
    else:
        _print_room(room)
        if output is not None:
            print(f"Open {output / 'report.html'} to see it.")
    warn(room.warnings)


def _print_room(room: "Room") -> None:
    from roomgeom.report import summary

    if room.walls:
        print_table(summary.WALL_HEADER, summary.wall_rows(room, room.walls))
        print(summary.WALL_NOTE, end="\n\n")
    if room.reflectors:
        print("Heard, but not asserted as walls:")
        print_table(summary.WALL_HEADER, summary.wall_rows(room, room.reflectors))
        print()
    print(summary.size_line(room), summary.conditions_line(room), sep="\n")
