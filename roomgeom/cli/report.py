"""roomgeom report"""

from pathlib import Path
from typing import Annotated

import typer

from roomgeom.cli import channel, options
from roomgeom.cli.terminal import progress, warn
from roomgeom.errors import InputError

NO_RECORDINGS = (
    "No recordings were given, so the report has no decay and no energy-time curves. To add them, "
    "name the recordings after the result."
)


def run(
    result: Annotated[
        Path, typer.Argument(metavar="ROOM.json", help="A result of reconstruct, or its folder.")
    ],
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
    sweep: options.Sweep = None,
    loopback: options.Loopback = None,
    channels: options.Channels = None,
    rate: options.Rate = None,
) -> None:
    """Draw a result's report again for a client, with a title and names for the walls."""
    from roomgeom.api.outputs import REPORT_FILES, check_text, write_report
    from roomgeom.intake.decays import curves_and_decay, whole_responses
    from roomgeom.intake.statement import Statement
    from roomgeom.intake.takes import open_takes
    from roomgeom.io.atomic import refuse_overwriting
    from roomgeom.io.room_json import load_room
    from roomgeom.report.options import renamed

    refuse_overwriting([output / name for name in REPORT_FILES], [*(inputs or []), sweep])
    new_names = dict(map(_old_and_new, names or []))
    check_text([*new_names.values()])
    room = renamed(load_room(result), new_names)
    source_row, microphone_row = (
        channel.source_row(room, source),
        channel.microphone_row(room, microphone),
    )
    responses, figures = None, None
    with progress() as report:
        if inputs and room.path is not None:
            from roomgeom.intake.walk import responses_of_result

            responses = responses_of_result(room, open_takes(inputs, Statement(channels=channels)))
        elif inputs:
            statement = Statement.of_result(
                room, sweep=sweep, loopback=loopback, channels=channels, rate=rate
            )
            takes = whole_responses(open_takes(inputs, statement), room, report)
            responses, figures = curves_and_decay(room, takes)
        report("drawing", 0, 1)
        write_report(
            room, output, responses, acoustics=figures, title=title, date=date, feet=feet,
            source=source_row, microphone=microphone_row,
        )  # fmt: skip
    print(f"Open {output / 'report.html'} to see it.")
    warn([] if inputs else [NO_RECORDINGS])


def _old_and_new(typed: str) -> tuple[str, str]:
    old, sign, new = typed.partition("=")
    if not sign:
        raise InputError(
            f'--name {typed!r} lacks "=". Give the old name and the new, as in "wall 1=window".'
        )
    return old.strip(), new.strip()
