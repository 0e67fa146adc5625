"""roomgeom acoustics"""

import textwrap
from pathlib import Path
from typing import Annotated, Literal

import typer

from roomgeom.cli import options, rooms
from roomgeom.cli.terminal import print_table, progress, warn

TEXT_WIDTH = 80


def run(
    inputs: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...",
            help="Whole impulse responses, in files or folders. One channel is enough.",
            show_default=False,
        ),
    ],
    room: Annotated[
        Path | None,
        typer.Option(
            "--room",
            metavar="PLAN",
            help="A result of reconstruct, or a plan such as 5.2x4.1x2.6. Adds the mean "
            "absorption and a box's modes.",
        ),
    ] = None,
    bands: options.Bands = None,
    target: options.Target = None,
    array: Annotated[
        Literal["ambix", "fuma", "tetrahedral", "sphere"] | None,
        typer.Option(help="The channels are those of such a microphone. Its pressure is used."),
    ] = None,
    claps: options.Claps = False,
    sweep: options.Sweep = None,
    loopback: options.Loopback = None,
    channels: options.Channels = None,
    rate: options.Rate = None,
    as_json: options.Json = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FOLDER",
            help="Write the figures as JSON and CSV, and two pictures.",
        ),
    ] = None,
) -> None:
    """Give decay times, clarity and the STI, after ISO 3382.

    The figures are means over all channels. One that the noise or a short response forbids is
    left out, with the reason.
    """
    from roomgeom.api.acoustics import ACOUSTICS_FILES, room_acoustics
    from roomgeom.io.atomic import refuse_overwriting
    from roomgeom.io.room_json import load_room
    from roomgeom.report import acoustics_text

    if output is not None:
        refuse_overwriting([output / name for name in ACOUSTICS_FILES], [*inputs, room, sweep])
    known = None if room is None else load_room(room)
    with progress() as report:
        figures = room_acoustics(
            inputs, known, bands=bands, target=target, array=array, claps=claps, rate=rate,
            sweep=sweep, loopback=loopback, channels=channels, output=output, progress=report,
        )  # fmt: skip
    if as_json:
        print(acoustics_text.acoustics_to_json(figures))
    else:
        for table in acoustics_text.tables(figures):
            print_table(table[0], table[1:])
            print()
        notes = (*acoustics_text.headline(figures), *acoustics_text.notes(figures))
        print(*(textwrap.fill(note, TEXT_WIDTH) for note in notes), sep="\n")
        if positions := acoustics_text.position_rows(figures):
            print("\nEach response, at middle frequencies:")
            print_table(acoustics_text.POSITION_HEADER, positions)
        if figures.modes:
            print()
            print_table(acoustics_text.MODE_HEADER, acoustics_text.mode_rows(figures))
    warn(figures.warnings)
    if known is not None:
        rooms.advise_closing(known, room)
