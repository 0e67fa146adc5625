"""roomgeom explain"""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roomgeom.cli.options import Json
from roomgeom.cli.terminal import print_table, warn

if TYPE_CHECKING:
    from roomgeom.reflections import Explanation
    from roomgeom.result import Room

TEXT_WIDTH = 80


def run(
    result: Annotated[
        Path, typer.Argument(metavar="ROOM.json", help="A result of reconstruct, or its folder.")
    ],
    microphone: Annotated[
        str | None,
        typer.Option(
            "--microphone",
            metavar="NAME|ROW",
            help="Only this microphone: its name, or its row counting from 0.",
        ),
    ] = None,
    source: Annotated[
        int | None,
        typer.Option(
            "--source", metavar="ROW", help="Only this loudspeaker position, counting from 0."
        ),
    ] = None,
    as_json: Json = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.csv", help="Write the reflections as CSV."),
    ] = None,
) -> None:
    """Say which surface made each early reflection, and how strongly each reflects.

    The table shows one microphone and one loudspeaker position. JSON and CSV hold them all,
    unless --microphone or --source picks one.
    """
    from roomgeom.io.atomic import refuse_overwriting, write_text
    from roomgeom.io.room_json import load_room, room_file
    from roomgeom.io.tables import format_csv
    from roomgeom.reflections import explain
    from roomgeom.report.explanation import csv_rows, explanation_to_json

    room = load_room(result)
    explanation = explain(room, microphone=microphone, source=source)
    if output:
        refuse_overwriting([output], [room_file(result)])
        write_text(output, format_csv(csv_rows(room, explanation.reflections)))
    if as_json:
        print(explanation_to_json(explanation))
    elif not room.walls:
        print("The result has no wall, so there is no reflection to explain.")
    else:
        _print_reflections(room, explanation)
        _print_strengths(explanation)
    warn(room.warnings)


def _print_reflections(room: "Room", explanation: "Explanation") -> None:
    from roomgeom.report.explanation import REFLECTION_HEADER, reflection_rows

    if not explanation.reflections:
        print("No reflection was traced to a wall for that choice of microphone and source.")
        return
    first = explanation.reflections[0]
    shown = [
        reflection
        for reflection in explanation.reflections
        if (reflection.source, reflection.microphone) == (first.source, first.microphone)
    ]
    pair = (first.source, first.microphone, room.microphone_names[first.microphone])
    print_table(("Source", "Microphone", "Name"), [pair])
    print("\nDelays and levels are against the direct sound.")
    print_table(REFLECTION_HEADER, reflection_rows(shown))
    if len(shown) < len(explanation.reflections):
        print(
            "\nChoose another pair with --microphone and --source, or write all with -o FILE.csv."
        )


def _print_strengths(explanation: "Explanation") -> None:
    from roomgeom.report.explanation import STRENGTH_HEADER, strength_rows

    print()
    print_table(STRENGTH_HEADER, strength_rows(explanation.strengths))
    print("\n" + textwrap.fill(explanation.assumptions, TEXT_WIDTH))
