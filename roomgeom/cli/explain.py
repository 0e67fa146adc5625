"""roomgeom explain"""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roomgeom.cli import channel, options, rooms
from roomgeom.cli.terminal import print_table, warn

if TYPE_CHECKING:
    from roomgeom.acoustics.reflections import Explanation
    from roomgeom.result import Room

TEXT_WIDTH = 80


def run(
    result: rooms.RoomPath,
    microphone: channel.Microphone = None,
    source: channel.Source = None,
    seats: rooms.Seats = None,
    loudspeakers: rooms.Loudspeakers = None,
    as_json: options.Json = False,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE.csv", help="Write the reflections as CSV."),
    ] = None,
) -> None:
    """Say which surface made each early reflection, and where panels should go.

    The tables show one microphone: the reflections of one loudspeaker position, and the panels for
    all. JSON and CSV hold every pair, unless --microphone or --source picks some.
    """
    from roomgeom.acoustics.reflections import explain
    from roomgeom.geometry.extent import is_plan
    from roomgeom.io.atomic import refuse_overwriting, write_text
    from roomgeom.io.room_documents import room_file
    from roomgeom.io.room_json import load_room
    from roomgeom.io.tables.delimited import format_csv
    from roomgeom.quantities.units import counted
    from roomgeom.report.explanation import csv_rows, explanation_to_json

    room = load_room(result, microphones=seats, sources=loudspeakers)
    source_row = channel.source_row(room, source)
    explanation = explain(
        room, microphone=channel.microphone_row(room, microphone), source=source_row
    )
    if output:
        refuse_overwriting([output], [room_file(result), seats, loudspeakers])
        write_text(output, format_csv(csv_rows(room, explanation.reflections)))
    if as_json:
        print(explanation_to_json(explanation))
    elif not room.walls:
        print("The result has no wall, so there is no reflection to explain.")
    elif not len(room.microphones):
        rooms.print_room(room)
        print("A plan has no reflections. To predict them, add --mics and --sources.")
    else:
        if explanation.reflections:
            _print_response(room, explanation)
        else:
            print("No reflection was traced to a wall for that choice of microphone and source.")
        if not is_plan(room):
            _print_strengths(explanation)
        if explanation.reflections:
            rooms.print_panels(room, explanation.reflections[0].microphone, source_row)
    if is_plan(room):
        warn(room.warnings)
    elif room.warnings:
        count = counted(len(room.warnings), "warning")
        warn([f"The reconstruction came with {count}, which {room_file(result)} lists."])
    rooms.advise_closing(room, result)


def _print_response(room: "Room", explanation: "Explanation") -> None:
    from roomgeom.geometry.extent import source_name
    from roomgeom.report import explanation as tables

    first = explanation.reflections[0]
    pair = first.source, first.microphone
    shown = [one for one in explanation.reflections if (one.source, one.microphone) == pair]
    others = [one for one in explanation.unexplained if (one.source, one.microphone) == pair]
    numbers = (first.source + 1, first.microphone + 1, room.microphone_names[first.microphone])
    named = f" ({source_name(room, first.source)})" if room.source_names else ""
    print_table(("Source", "Microphone", "Name"), [(f"{numbers[0]}{named}", *numbers[1:])])
    print("\nDelays and levels are against the direct sound.")
    print_table(tables.REFLECTION_HEADER, tables.reflection_rows(shown))
    if others:
        print("\nLoud peaks that no wall explains. A place assumes a single bounce.")
        print_table(tables.UNEXPLAINED_HEADER, tables.unexplained_rows(others))
    if spots := tables.treatment_rows(shown):
        print("\nThe single bounces, the loudest first.")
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
