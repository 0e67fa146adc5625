"""roomgeom echoes"""

from pathlib import Path
from typing import Annotated

import typer

from roomgeom.cli import options
from roomgeom.cli.terminal import progress, warn


def run(
    inputs: options.InputPaths,
    sweep: options.Sweep = None,
    loopback: options.Loopback = None,
    channels: options.Channels = None,
    rate: options.Rate = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Write here, instead of printing."),
    ] = None,
) -> None:
    """List the arrivals as CSV, to edit and give back to reconstruct.

    Each microphone's first row is its direct sound, and amplitudes are relative to that.
    """
    from roomgeom.intake.arrivals import find_arrivals
    from roomgeom.intake.statement import Statement
    from roomgeom.intake.takes import open_takes
    from roomgeom.io.atomic import refuse_overwriting, write_text
    from roomgeom.io.tables.arrivals import format_arrivals

    refuse_overwriting([output], [*inputs, sweep])
    statement = Statement(sweep=sweep, loopback=loopback, channels=channels, rate=rate)
    with progress() as report:
        detected = find_arrivals(open_takes(inputs, statement), progress=report)
    if output is None:
        print(format_arrivals(detected.takes), end="")
    else:
        write_text(output, format_arrivals(detected.takes))
    warn(detected.remarks)
    warn(warning for take in detected.takes for warning in take.warnings)
    if detected.lost_timing:
        warn([f"{detected.lost_timing}. Reconstruct from these times with --timing separate."])
