"""roomgeom embed"""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

from roomgeom.cli import options
from roomgeom.cli.terminal import print_table, warn
from roomgeom.errors import InputError


def run(
    distances: Annotated[
        Path,
        typer.Argument(
            metavar="DISTANCES.csv",
            help="Plain distances in any one unit: a matrix, a triangle, or rows of name, name, "
            "distance. Labels are optional, and an empty cell is a gap.",
        ),
    ],
    dim: Annotated[int, typer.Option(min=1, metavar="N", help="Coordinates per point.")] = 2,
    method: Annotated[
        Literal["auto", "rank", "optspace", "descent", "sdr"],
        typer.Option(help="auto polishes several starts and keeps the best."),
    ] = "auto",
    two_sets: Annotated[
        bool,
        typer.Option(
            "--two-sets", help="The rows and the columns are different points (unfolding)."
        ),
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="POINTS.csv", help="Write the points, and POINTS.png."
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Write the plot here instead.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Turn a table of distances, with gaps, into points and a plot."""
    import numpy as np

    from roomgeom.edm import complete
    from roomgeom.edm.unfolding import two_set_matrix
    from roomgeom.io.atomic import refuse_overwriting, replacing, write_text
    from roomgeom.io.tables.delimited import format_csv
    from roomgeom.io.tables.distances import read_distances

    plot = _plot_path(output, plot)
    refuse_overwriting([output, plot], [distances])
    table = read_distances(distances, square=not two_sets, room_sized=False)
    names = table.row_names + table.column_names if two_sets else table.row_names
    measured = two_set_matrix(table.values) if two_sets else table.values
    try:
        _check_table(bool((measured < 0).any()), len(names), dim)
        result = complete(measured**2, dim, method=method, names=names)
    except InputError as error:
        raise InputError(f"{distances}: {error}") from None
    errors = (np.sqrt(result.edm) - measured)[np.triu(~np.isnan(measured), 1)]
    rms_error = float(np.sqrt(np.mean(errors**2)))
    summary = f"{len(names)} points in {dim}-D from {len(errors)} distances"
    misfit = f"RMS misfit {rms_error:.3g}"

    header = ["name", *("xyz"[:dim] if dim <= 3 else [f"x{axis + 1}" for axis in range(dim)])]
    named = list(zip(names, result.points.tolist(), strict=True))
    if output:
        rows = [[name, *(f"{x:z.10g}" for x in point)] for name, point in named]
        write_text(output, format_csv([header, *rows]))
    if plot:
        from roomgeom.report.canvas import png_bytes
        from roomgeom.report.embedding import embedding_figure

        first_set = len(table.row_names)
        image = png_bytes(
            lambda: embedding_figure(result, measured, names, first_set, summary, misfit)
        )
        with replacing(plot) as temporary:
            temporary.write_bytes(image)

    warnings = [*table.warnings, *result.warnings]
    if as_json:
        fields = {"format": "roomgeom.embedding", "version": 1, "names": names}
        fields |= {"points": result.points.tolist(), "rms_error": rms_error}
        fields |= {"converged": result.converged, "determined": result.determined}
        print(json.dumps(fields | {"warnings": warnings}))
    else:
        decimals = max(0, 4 - int(np.floor(np.log10(np.abs(result.points).max() or 1))))
        print_table(header, [[name, *(f"{x:z.{decimals}f}" for x in at)] for name, at in named])
        print(f"\n{summary}; {misfit}.")
    warn(warnings)


def _plot_path(output: Path | None, plot: Path | None) -> Path | None:
    if output and (not output.name or output.suffix.lower() == ".png"):
        raise InputError(f"-o {output} must name a CSV file. For the picture, use --plot.")
    if plot and plot.suffix.lower() != ".png":
        raise InputError(f"--plot {plot} must end in .png.")
    return plot or (output and output.with_suffix(".png"))


def _check_table(has_negative: bool, count: int, dim: int) -> None:
    if has_negative:
        raise InputError("a distance is negative. Leave a missing distance empty.")
    if count < 2 or dim > count:
        raise InputError(f"{count} points are too few for {dim}-D. Give more, or lower --dim.")
