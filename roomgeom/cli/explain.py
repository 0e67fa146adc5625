"""roomgeom explain"""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roomgeom.cli import options
from roomgeom.cli.terminal import print_table, warn
from roomgeom.errors import InputError

if TYPE_CHECKING:
    from roomgeom.acoustics.reflections import Explanation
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
            metavar="NAME|NUMBER",
            help="Only this microphone: its name, or its number counting from 1.",
        ),
    ] = None,
    source: Annotated[
        int | None,
        typer.Option(
            "--source", metavar="NUMBER", help="Only this loudspeaker position, counting from 1."
        ),
    ] = None,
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
    from roomgeom.io.room_json import load_room, room_file
    from roomgeom.io.tables.delimited import format_csv
    from roomgeom.report.explanation import csv_rows, explanation_to_json

    room = load_room(result)
    explanation = explain(
        room, microphone=_microphone_row(room, microphone), source=_source_row(room, source)
    )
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


def _microphone_row(room: "Room", choice: str | None) -> int | None:
    if choice is None:
        return None
    names = room.microphone_names
    for labels in (names, [str(row + 1) for row in range(len(names))]):
        if choice in labels:
            return labels.index(choice)
    raise InputError(
        f"There is no microphone {choice!r}. Give a number from 1 to {len(names)}, "
        f"or a name such as {names[0]!r}."
    )


def _source_row(room: "Room", number: int | None) -> int | None:
    if number is None:
        return None
    if not 1 <= number <= len(room.sources):
        raise InputError(
            f"There is no source {number}. Give a number from 1 to {len(room.sources)}."
        )
    return number - 1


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
    pair = (first.source + 1, first.microphone + 1, room.microphone_names[first.microphone])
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
