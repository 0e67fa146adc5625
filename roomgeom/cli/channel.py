"""The options that choose one response of a result. People count from 1, and the library from 0."""

from typing import TYPE_CHECKING, Annotated

import typer

from roomgeom.errors import InputError

if TYPE_CHECKING:
    from roomgeom.result import Room

Microphone = Annotated[
    str | None,
    typer.Option(
        "--microphone",
        metavar="NAME|NUMBER",
        help="The microphone to show: its name, or its number counting from 1.",
    ),
]
Source = Annotated[
    int | None,
    typer.Option(
        "--source", metavar="NUMBER", help="The loudspeaker position to show, counting from 1."
    ),
]


def microphone_row(room: "Room", choice: str | None) -> int | None:
    """The row of the microphone that was typed."""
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


def source_row(room: "Room", number: int | None) -> int | None:
    """The row of the source that was typed."""
    if number is None:
        return None
    if not 1 <= number <= len(room.sources):
        raise InputError(
            f"There is no source {number}. Give a number from 1 to {len(room.sources)}."
        )
    return number - 1
