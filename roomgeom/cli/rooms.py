"""What the commands that take or give a room have in common."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roomgeom.cli.terminal import advise, print_paragraph, print_table
from roomgeom.errors import InputError

if TYPE_CHECKING:
    from roomgeom.result import Room

RoomPath = Annotated[
    Path,
    typer.Argument(
        metavar="ROOM",
        help="A result of reconstruct or its folder, or a plan: a box such as 5.2x4.1x2.6, or a "
        "file.",
    ),
]
ReportFolder = Annotated[
    Path | None,
    typer.Option(
        "-o", "--output", metavar="FOLDER", help="Write room.json, pictures and report.html."
    ),
]
Seats = Annotated[
    Path | None,
    typer.Option(
        "--mics", metavar="FILE", help="For a plan: the seats at which to predict reflections."
    ),
]
Loudspeakers = Annotated[
    Path | None,
    typer.Option("--sources", metavar="FILE", help="For a plan: the loudspeakers' positions."),
]


def print_room(room: "Room") -> None:
    """Print the walls, the size and the conditions."""
    from roomgeom.report import summary

    if room.walls:
        print_table(summary.WALL_HEADER, summary.wall_rows(room, room.walls))
        print(summary.wall_note(room), end="\n\n")
    if room.reflectors:
        print("Reflectors, which echoed but are not taken for walls:")
        print_table(summary.WALL_HEADER, summary.wall_rows(room, room.reflectors))
        print()
    print(summary.size_line(room), summary.conditions_line(room), sep="\n")
    if room.path is not None:
        print_paragraph(summary.WALK_DECAY_NOTE)


def print_panels(room: "Room", seat: int, source: int | None = None) -> None:
    """Print what to treat for one microphone, and one source or all."""
    from roomgeom.acoustics.channels import seat_channels
    from roomgeom.acoustics.panels import plan_panels
    from roomgeom.report.explanation import PANEL_HEADER, panel_rows
    from roomgeom.report.findings import treatment_sentences
    from roomgeom.report.lengths import METRES

    channels = seat_channels(room, seat, source)
    print_paragraph(" ".join(["Where to treat.", *treatment_sentences(room, channels, METRES)]))
    if panels := plan_panels(room, (peak for peaks in channels for peak in peaks)):
        print_table(PANEL_HEADER, panel_rows(room, panels))


def advise_closing(room: "Room", saved_at: Path | None) -> None:
    """If the room is open, give the commands that would close it."""
    from roomgeom.report.closing import closing_advice

    advise(closing_advice(room, saved_at))


def protect_plan(room: Path, folder: Path) -> None:
    """Refuse to write a report over a plan that the user wrote. A result may replace itself."""
    from roomgeom.api.outputs import REPORT_FILES
    from roomgeom.io.atomic import refuse_overwriting
    from roomgeom.io.room_documents import room_file
    from roomgeom.io.room_json import is_result

    if not is_result(room):
        refuse_overwriting([folder / name for name in REPORT_FILES], [room_file(room)])


def named_values(option: str, typed: Sequence[str] | None, example: str) -> dict[str, str]:
    """What an option that takes NAME=VALUE was given."""
    values: dict[str, str] = {}
    for text in typed or ():
        name, sign, value = (part.strip() for part in text.partition("="))
        if not sign:
            raise InputError(f'{option} {text!r} lacks "=". Write it as in "{example}".')
        if values.setdefault(name, value) != value:
            raise InputError(f"{option} gives {name!r} twice, and differently. Keep one.")
    return values
