"""roomgeom calibrate"""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from roomgeom.cli import options
from roomgeom.cli.terminal import compile_notice, print_table, progress, warn

if TYPE_CHECKING:
    from roomgeom.calibration import Calibration


class Offsets(StrEnum):
    NONE = "none"
    COMMON = "common"
    PER_SOURCE = "per-source"
    AUTO = "auto"


def run(
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[INPUT...]",
            help="One per loudspeaker position, as for reconstruct. Ten or more are best.",
            show_default=False,
        ),
    ] = None,
    distances: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Instead of INPUT, a table with a row per microphone and a column per source.",
        ),
    ] = None,
    offsets: Annotated[
        Offsets,
        typer.Option(
            help="The unknown delay in the times or distances. auto chooses from the data."
        ),
    ] = Offsets.AUTO,
    anchors: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Known positions of three or more microphones, which set the frame: the columns "
            "microphone (from 1), x, y, z.",
        ),
    ] = None,
    latency: options.Latency = None,
    temperature: options.Temperature = None,
    speed_of_sound: options.SpeedOfSound = None,
    sweep: options.Sweep = None,
    loopback: options.Loopback = None,
    channels: options.Channels = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    as_json: options.Json = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="Write the positions as CSV, for --mics."
        ),
    ] = None,
) -> None:
    """Find the microphones' positions from the recordings themselves."""
    from roomgeom.api.calibration import calibrate
    from roomgeom.io.atomic import refuse_overwriting
    from roomgeom.io.json_text import format_json
    from roomgeom.io.tables.positions import write_positions

    refuse_overwriting([output], [*(inputs or []), distances, anchors, sweep])
    with compile_notice(), progress() as report:
        found = calibrate(
            inputs or None,
            distances=distances,
            offsets=offsets.value,
            anchors=anchors,
            latency=latency,
            temperature=temperature,
            speed_of_sound=speed_of_sound,
            sweep=sweep,
            loopback=loopback,
            channels=channels,
            rate=rate,
            unit=unit,
            progress=report,
        )
    if output is not None:
        write_positions(
            output, found.microphones, names=found.microphone_names, sigmas=found.microphone_sigmas
        )
    if as_json:
        print(format_json({"format": "roomgeom.calibration", "version": 1, **vars(found)}))
    else:
        _print_summary(found, chosen=offsets is Offsets.AUTO)
        if output is not None:
            print(f"Wrote {output}.")
    warn(found.warnings)


def _print_summary(found: "Calibration", *, chosen: bool) -> None:
    rows = zip(found.microphone_names, found.microphones, found.microphone_sigmas, strict=True)
    print_table(
        ["microphone", "x (m)", "y (m)", "z (m)", "sigma (mm)"],
        [[name, *(f"{x:z.3f}" for x in at), f"{1000 * sigma:.1f}"] for name, at, sigma in rows],
    )
    print(
        f"\n{len(found.sources)} sources. The ranges fit to {1000 * found.residual_rms:.1f} mm "
        f"RMS, with {found.outliers.sum()} left out as outliers."
    )
    scale, unit = (1000 / found.speed_of_sound, "ms") if found.speed_of_sound else (1.0, "m")
    least, most = (f"{scale * x:z.3f}" for x in (found.offsets.min(), found.offsets.max()))
    sizes = {"none": "", "common": f", {least} {unit}", "per-source": f", {least} to {most} {unit}"}
    how = " (chosen from the data)" if chosen else ""
    print(f"Offsets: {found.offset_model}{how}{sizes[found.offset_model]}.")
