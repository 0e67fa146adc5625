"""roomgeom reconstruct"""

from pathlib import Path

from roomgeom.cli import options, rooms
from roomgeom.cli.stated import Keywords, with_stated_options
from roomgeom.cli.terminal import compile_notice, print_paragraph, progress, warn


@with_stated_options()
def run(
    inputs: options.InputPaths,
    stated: Keywords,
    as_json: options.Json = False,
    output: rooms.ReportFolder = None,
) -> None:
    """Find the walls of a room from its impulse responses.

    With neither --mics nor --mic-distances, the microphones are calibrated first.
    """
    from roomgeom.api.outputs import REPORT_FILES
    from roomgeom.api.reconstruction import reconstruct
    from roomgeom.io.atomic import refuse_overwriting
    from roomgeom.io.room_json import room_to_json
    from roomgeom.report.directions import directions

    if output is not None:
        given = [*inputs, *(value for value in stated.values() if isinstance(value, Path))]
        refuse_overwriting([output / name for name in REPORT_FILES], given)
    with compile_notice(), progress() as report:
        room = reconstruct(inputs, **stated, output=output, progress=report)
    if as_json:
        print(room_to_json(room))
    else:
        rooms.print_room(room)
        if stated["room"] is not None and len(room.microphones) == 1:  # a seat
            rooms.print_panels(room, 0)
        if advice := directions(room):
            print_paragraph(advice)
        if output is not None:
            print(f"Open {output / 'report.html'} to see it.")
    warn(room.warnings)
    rooms.advise_closing(room, output)
