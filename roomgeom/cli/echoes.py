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
    from roomgeom.api.listening import listen
    from roomgeom.io.atomic import refuse_overwriting, write_text
    from roomgeom.io.tables.arrivals import format_arrivals

    refuse_overwriting([output], [*inputs, sweep])
    with progress() as report:
        heard = listen(
            inputs, rate=rate, sweep=sweep, loopback=loopback, channels=channels, progress=report
        )
    if output is None:
        print(format_arrivals(heard.takes), end="")
    else:
        write_text(output, format_arrivals(heard.takes))
    warn(warning for take in heard.takes for warning in take.warnings)
    if heard.lost_timing:
        warn([f"{heard.lost_timing}. Reconstruct from these times with --timing separate."])
