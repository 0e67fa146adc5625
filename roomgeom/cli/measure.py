"""roomgeom measure"""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from roomgeom.cli import options
from roomgeom.cli.stated import Keywords, with_stated_options
from roomgeom.cli.terminal import compile_notice, print_table
from roomgeom.errors import InputError
from roomgeom.quantities.units import parse_latency

INTERRUPTED = 130  # exit status, as shells have it


def _seconds(text: str) -> float:
    try:
        return parse_latency(f"{text}s" if text[-1:].isdigit() else text)
    except InputError:
        raise typer.BadParameter(f"Cannot read '{text}'. Give a time such as 10s.") from None


@with_stated_options("walk", "room", "claps", "latency", "sweep", "channels", "rate", "sources")
def run(
    context: typer.Context,
    *,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FOLDER",
            help="For the takes, room.json and the report. If it holds takes, carry on.",
        ),
    ] = None,
    list_devices: Annotated[
        bool, typer.Option("--list", help="List the sound devices, and play nothing.")
    ] = False,
    device: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The sound card: its name, part of that, or its number. Left out, the system's.",
        ),
    ] = None,
    player: Annotated[
        str | None, typer.Option(metavar="NAME", help="The device that plays, if it is another.")
    ] = None,
    positions: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Stop when the folder has so many positions."),
    ] = None,
    wait: Annotated[
        float | None,
        typer.Option(
            metavar="TIME",
            parser=_seconds,
            help="Go on after this long, such as 10s, in place of waiting for Enter.",
        ),
    ] = None,
    channels: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="The inputs that are microphones, such as 1-4,7. Left out, they start at 1.",
        ),
    ] = None,
    outputs: Annotated[
        str,
        typer.Option(
            metavar="LIST",
            help="The outputs that have a loudspeaker. Each plays by itself, as a position.",
        ),
    ] = "1",
    loopback_output: Annotated[
        int | None,
        typer.Option(
            metavar="TRACK",
            min=1,
            help="The output that feeds --loopback, unless it is the loudspeaker's own.",
        ),
    ] = None,
    rate: Annotated[
        int | None,
        typer.Option(metavar="HZ", help="Samples per second. Left out, the device's own."),
    ] = None,
    duration: Annotated[
        float,
        typer.Option(metavar="SECONDS", help="Of the sweep, in a new folder. For a walk, 80."),
    ] = 5.0,
    walk: Annotated[
        bool,
        typer.Option(
            "--walk",
            help="Walk round with one microphone while outputs 1 and 2 play, with no positions.",
        ),
    ] = False,
    loudest: Annotated[
        float, typer.Option(metavar="DB", help="Never play above this, against full scale.")
    ] = -6.0,
    sources: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Loudspeaker positions to go through, in place of those advised."
        ),
    ] = None,
    stated: Keywords,
    as_json: options.Json = False,
) -> None:
    """Measure through a sound card, and be told where to put the loudspeaker next.

    It checks the levels, starting quietly. Then it plays a sweep, saves the take and shows the room
    so far, position after position, until nothing is in doubt.
    """
    if list_devices:
        return _print_devices()
    if output is None:
        raise InputError("Give a folder for the takes with -o, or see the devices with --list.")

    from roomgeom.cli.dialogue import Dialogue
    from roomgeom.io.room_json import room_to_json
    from roomgeom.live.measuring import measure

    dialogue, given = Dialogue(wait), options.given_options(context)
    walking = duration if walk and "duration" in given else walk
    try:
        with compile_notice(), redirect_stdout(sys.stderr if as_json else sys.stdout), dialogue.bar:
            room = measure(
                output, device=device, player=player, channels=channels, walk=walking,
                outputs=outputs if "outputs" in given else None,
                loopback_output=loopback_output, rate=rate, duration=duration, loudest=loudest,
                positions=positions, sources=sources, guide=dialogue, progress=dialogue.progress,
                **stated,
            )  # fmt: skip
    except KeyboardInterrupt:
        print(
            f"\nInterrupted. The takes so far are in {output}. Run the same command to carry on.",
            file=sys.stderr,
        )
        raise typer.Exit(INTERRUPTED) from None
    print(room_to_json(room) if as_json else f"Open {output / 'report.html'} to see it.")
    return None


def _print_devices() -> None:
    from roomgeom.io.soundcard.card import sound_devices

    rows = []
    for one in sound_devices():
        default = " and ".join(["input"] * one.default_input + ["output"] * one.default_output)
        inputs = one.real_inputs or one.inputs
        rows.append([one.number, one.name, one.host, inputs, one.outputs, one.rate, default])
    if rows:
        print_table(["number", "name", "host", "inputs", "outputs", "rate", "default"], rows)
    else:
        print("This computer has no sound device. Plug one in, and check that the system shows it.")
