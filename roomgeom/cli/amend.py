"""roomgeom amend"""

from typing import Annotated

import typer

from roomgeom.cli import options, rooms
from roomgeom.cli.terminal import warn


def run(
    result: rooms.RoomPath,
    accept: Annotated[
        list[str] | None,
        typer.Option("--accept", metavar="NAME", help="A reflector that is a wall."),
    ] = None,
    reject: Annotated[
        list[str] | None,
        typer.Option(
            "--reject", metavar="NAME", help="A wall that is none. It becomes a reflector."
        ),
    ] = None,
    spans: Annotated[
        list[str] | None,
        typer.Option(
            "--span",
            metavar="NAME=LENGTH",
            help='The taped distance from a wall to the side opposite, such as "floor=2.6".',
        ),
    ] = None,
    as_json: options.Json = False,
    output: rooms.ReportFolder = None,
) -> None:
    """Correct a result: accept a reflector, reject a wall, or close a side by a tape.

    It needs no recordings. Each option may be given several times.
    """
    from roomgeom.api.amendment import amend
    from roomgeom.io.room_json import load_room, room_to_json

    taped = rooms.named_values("--span", spans, "wall 2=4.1")
    if output is not None:
        rooms.protect_plan(result, output)
    room = amend(
        load_room(result), accept=accept or (), reject=reject or (), span=taped, output=output
    )
    if as_json:
        print(room_to_json(room))
    else:
        rooms.print_room(room)
        if output is None:
            print("Nothing was saved. To keep this room, add -o FOLDER.")
        else:
            print(f"Open {output / 'report.html'} to see it.")
    warn(room.warnings)
    rooms.advise_closing(room, output)
