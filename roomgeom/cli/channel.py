"""The options that choose one response of a result. People count from 1, and the library from 0."""

from collections.abc import Sequence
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
    str | None,
    typer.Option(
        "--source",
        metavar="NAME|NUMBER",
        help="The loudspeaker position to show: its name, or its number counting from 1.",
    ),
]


def microphone_row(room: "Room", choice: str | None) -> int | None:
    """The row of the microphone that was typed."""
    return _row("microphone", choice, room.microphone_names)


def source_row(room: "Room", choice: str | None) -> int | None:
    """The row of the source that was typed."""
    from roomgeom.geometry.extent import source_names

    return _row("source", choice, source_names(room))


def _row(kind: str, choice: str | None, names: Sequence[str]) -> int | None:
    if choice is None:
        return None
    numbers = [str(row + 1) for row in range(len(names))]
    # --source took only numbers at first, so there a number wins over a name that is one.
    for labels in (numbers, names) if kind == "source" else (names, numbers):
        if choice in labels:
            return labels.index(choice)
    if not names:
        raise InputError(f"There is no {kind} {choice!r} in a plan. Give --mics and --sources.")
    raise InputError(
        f"There is no {kind} {choice!r}. Give a number from 1 to {len(names)}, "
        f"or a name such as {names[0]!r}."
    )
