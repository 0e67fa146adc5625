"""roomgeom explain"""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roomgeom.cli import channel, options
from roomgeom.cli.terminal import print_table, warn

if TYPE_CHECKING:
    from roomgeom.acoustics.reflections import Explanation
    from roomgeom.result import Room

TEXT_WIDTH = 80


def run(
    result: Annotated[
        Path, typer.Argument(metavar="ROOM.json", help="A result of reconstruct, or its folder.")
    ],
    microphone: channel.Microphone = None,
    source: channel.Source = None,
    as_json: options.Json = False,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE.csv", help="Write the reflections as CSV."),
    ] = None,
) -> None:
    """Say which surface made each early reflection, and how strongly each reflects.

    The table shows one microphone and one loudspeaker position. JSON and CSV hold them all,
    unless --microphone or --source picks one.
    """
    from roomgeom.acoustics.reflections import explain
    from roomgeom.io.atomic import refuse_overwriting, write_text
    from roomgeom.io.room_documents import room_file
    from roomgeom.io.room_json import load_room
    from roomgeom.io.tables.delimited import format_csv
    from roomgeom.quantities.units import counted
    from roomgeom.report.explanation import csv_rows, explanation_to_json

    room = load_room(result)
    explanation = explain(
        room,
        microphone=channel.microphone_row(room, microphone),
        source=channel.source_row(room, source),
    )
    if output:
        refuse_overwriting([output], [room_file(result)])
        write_text(output, format_csv(csv_rows(room, explanation.reflections)))
    if as_json:
        print(explanation_to_json(explanation))
    elif not room.walls:
        print("The result has no wall, so there is no reflection to explain.")
    else:
        if explanation.reflections:
            _print_response(room, explanation)
        else:
            print("No reflection was traced to a wall for that choice of microphone and source.")
        _print_strengths(explanation)
    if room.warnings:
        count = counted(len(room.warnings), "warning")
        warn([f"The reconstruction came with {count}, which {room_file(result)} lists."])


def _print_response(room: "Room", explanation: "Explanation") -> None:
    from roomgeom.report import explanation as tables

    first = explanation.reflections[0]
    pair = first.source, first.microphone
    shown = [one for one in explanation.reflections if (one.source, one.microphone) == pair]
    others = [one for one in explanation.unexplained if (one.source, one.microphone) == pair]
    numbers = (first.source + 1, first.microphone + 1, room.microphone_names[first.microphone])
    print_table(("Source", "Microphone", "Name"), [numbers])
    print("\nDelays and levels are against the direct sound.")
    print_table(tables.REFLECTION_HEADER, tables.reflection_rows(shown))
    if others:
        print("\nLoud peaks that no wall explains. A place assumes a single bounce.")
        print_table(tables.UNEXPLAINED_HEADER, tables.unexplained_rows(others))
    if spots := tables.treatment_rows(shown):
        print("\nWhere to treat: the single bounces, the loudest first.")
        print_table(tables.TREATMENT_HEADER, spots)
    if len(shown) < len(explanation.reflections):
        print(
            "\nChoose another pair with --microphone and --source, or write all with -o FILE.csv."
        )


def _print_strengths(explanation: "Explanation") -> None:
    from roomgeom.report.explanation import STRENGTH_HEADER, band_table, strength_rows

    print()
    print_table(STRENGTH_HEADER, strength_rows(explanation.strengths))
    if bands := band_table(explanation.strengths):
        print()
        print_table(bands[0], bands[1:])
    print("\n" + textwrap.fill(explanation.assumptions, TEXT_WIDTH))
