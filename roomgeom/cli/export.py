"""roomgeom export"""

from pathlib import Path
from typing import Annotated

import typer

from roomgeom.cli import rooms
from roomgeom.cli.terminal import warn


def run(
    result: rooms.RoomPath,
    outputs: Annotated[
        list[Path],
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Ends in .obj, .gltf or .glb (y up), .stl (z up) or .dxf (a plan). "
            "May be given several times.",
        ),
    ],
    keep_frame: Annotated[
        bool,
        typer.Option(
            "--keep-frame",
            help="Keep the origin and axes of the microphone file. Otherwise the room is "
            "squared to the axes, with a bottom corner at the origin.",
        ),
    ] = False,
) -> None:
    """Write a room as a 3-D model or a floor plan, in metres."""
    from roomgeom.io.atomic import refuse_overwriting
    from roomgeom.io.export.cad import export
    from roomgeom.io.room_documents import room_file
    from roomgeom.io.room_json import load_room

    room = load_room(result)
    refuse_overwriting(outputs, [room_file(result)])
    for output in outputs:
        export(room, output, keep_frame=keep_frame)
    if room.openings:
        warn(
            [
                "Not every side was heard, so the model is open and has no volume. It holds only "
                "the walls that were heard, and their edges towards an open side are not "
                "measurements."
            ]
        )
        rooms.advise_closing(room, result)
