"""roomgeom report"""

from pathlib import Path
from typing import Annotated

import typer

from roomgeom.cli import channel, options, rooms
from roomgeom.cli.terminal import progress, warn

NO_RECORDINGS = (
    "No recordings were given, so the report has no decay and no energy-time curves. To add them, "
    "name the recordings after the result."
)


def run(
    result: rooms.RoomPath,
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--output", metavar="FOLDER", help="Write room.json, pictures and report.html."
        ),
    ],
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[INPUT...]",
            help="Its recordings, in the same order, for the decay and the energy-time curves.",
            show_default=False,
        ),
    ] = None,
    title: Annotated[
        str | None, typer.Option("--title", metavar="TEXT", help="The heading of the page.")
    ] = None,
    date: Annotated[
        str | None, typer.Option("--date", metavar="TEXT", help="The date to show, if not today's.")
    ] = None,
    author: Annotated[
        str | None, typer.Option("--author", metavar="TEXT", help="Who made the report.")
    ] = None,
    notes: Annotated[
        str | None, typer.Option("--notes", metavar="TEXT", help="Text to follow the findings.")
    ] = None,
    decays: Annotated[
        list[Path] | None,
        typer.Option(
            "--decay",
            metavar="FILE",
            help="Responses that were measured apart, as a file, a folder or a quoted pattern, "
            "from which to take the decay. May be given several times.",
        ),
    ] = None,
    bands: options.Bands = None,
    target: options.Target = None,
    names: Annotated[
        list[str] | None,
        typer.Option(
            "--name",
            metavar="OLD=NEW",
            help='A name for a surface, such as "wall 1=window". May be given several times.',
        ),
    ] = None,
    feet: Annotated[bool, typer.Option("--feet", help="Show sizes in feet and inches.")] = False,
    source: channel.Source = None,
    microphone: channel.Microphone = None,
    seats: rooms.Seats = None,
    loudspeakers: rooms.Loudspeakers = None,
    sweep: options.Sweep = None,
    loopback: options.Loopback = None,
    channels: options.Channels = None,
    rate: options.Rate = None,
) -> None:
    """Draw a room's report for a client, with a title, notes and names for the walls."""
    from roomgeom.api.outputs import REPORT_FILES, check_text, write_report
    from roomgeom.api.reports import with_recordings
    from roomgeom.geometry.extent import is_plan
    from roomgeom.io.atomic import refuse_overwriting
    from roomgeom.io.room_json import load_room
    from roomgeom.report.options import renamed

    inputs, decays = inputs or [], decays or []
    given = [*inputs, *decays, sweep, seats, loudspeakers]
    refuse_overwriting([output / name for name in REPORT_FILES], given)
    rooms.protect_plan(result, output)
    room = load_room(result, microphones=seats, sources=loudspeakers)
    new_names = rooms.named_values("--name", names, "wall 1=window")
    check_text(list(new_names.values()))
    room = renamed(room, new_names)
    pair = channel.source_row(room, source), channel.microphone_row(room, microphone)
    with progress() as report:
        room, responses, figures = with_recordings(
            room, inputs, decays, bands=bands, target=target, progress=report, sweep=sweep,
            loopback=loopback, channels=channels, rate=rate,
        )  # fmt: skip
        report("drawing", 0, 1)
        write_report(
            room, output, responses, acoustics=figures, title=title, date=date, author=author,
            notes=notes, feet=feet, source=pair[0], microphone=pair[1],
        )  # fmt: skip
    print(f"Open {output / 'report.html'} to see it.")
    warn([] if inputs or decays or is_plan(room) else [NO_RECORDINGS])
    rooms.advise_closing(room, output)
