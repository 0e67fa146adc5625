"""roomgeom batch"""

from pathlib import Path
from typing import Annotated

import typer

from roomgeom.cli import options
from roomgeom.cli.stated import Keywords, with_stated_options
from roomgeom.cli.terminal import print_table, progress, warn
from roomgeom.errors import InputError


@with_stated_options()
def run(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="FOLDER",
            help="Each folder in it that holds audio or arrivals.csv is a measurement, with its "
            "mics.csv or the one above it. So is each SOFA file.",
        ),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--output", metavar="FOLDER", help="For the results. Run it again to resume."
        ),
    ],
    *,
    jobs: Annotated[
        int, typer.Option("-j", "--jobs", metavar="N", help="Processes on this computer.")
    ] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    stated: Keywords,
    as_json: options.Json = False,
) -> None:
    """Reconstruct every measurement under a folder.

    --mics, --mic-distances and --sources serve the measurements that have no table of their own.
    """
    from dataclasses import asdict

    from roomgeom.batch import run_batch
    from roomgeom.batch.records import SUMMARY
    from roomgeom.io.json_text import format_json

    with progress() as report:
        outcomes = run_batch(
            folder, output, jobs=jobs, scheduler=scheduler, progress=report, **stated
        )
    failed = [one for one in outcomes if one.error]
    if as_json:
        print(format_json({"measurements": [asdict(one) for one in outcomes]}))
    else:
        rows = [
            [
                one.measurement,
                one.status,
                "-" if one.walls is None else one.walls,
                "-" if one.volume is None else f"{one.volume:.1f}",
                len(one.warnings),
            ]
            for one in outcomes
        ]
        print_table(["measurement", "status", "walls", "volume (m3)", "warnings"], rows)
        print(
            f"\n{len(outcomes)} in all, {len(failed)} failed, "
            f"{sum(one.reused for one in outcomes)} kept from an earlier run. "
            f"See {output / SUMMARY}."
        )
    warn(f"{one.measurement} failed: {one.error}" for one in failed)
    if len(failed) == len(outcomes):
        raise InputError(f"No measurement under {folder} could be used.")
