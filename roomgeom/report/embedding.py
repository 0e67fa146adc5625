"""Points that were found from distances, beside how well they reproduce those distances."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from roomgeom.arrays import Floats, Integers
from roomgeom.edm import Completion
from roomgeom.report import palette
from roomgeom.report.canvas import new_figure, shortened, write
from roomgeom.report.labels import untangle

MOST_LINES = 400  # more would hide the points
MOST_LABELS = 150
MOST_DOTS = 20_000  # in the plot of misfits; a sample this large shows the same cloud


def embedding_figure(
    result: Completion,
    measured: Floats,
    names: Sequence[str],
    first_set: int,
    title: str,
    subtitle: str,
) -> Figure:
    """Draw a map, and the misfit of each distance.

    `measured` holds plain distances in its upper triangle, with NaN for a gap. The points after
    the first `first_set` are drawn as a second kind.
    """
    if result.warnings:
        subtitle += ". " + shortened(result.warnings[0], 125)
    figure = new_figure(11, 5.6, title, subtitle.replace("$", r"\$"))
    chart, misfits = figure.add_axes((0.07, 0.1, 0.54, 0.7)), figure.add_axes((0.7, 0.1, 0.27, 0.7))
    for axes in (chart, misfits):
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=9, colors=palette.MUTED)
    pairs = np.argwhere(np.triu(~np.isnan(measured), 1))
    _draw_map(chart, result.points, pairs, names, first_set)

    first, second = pairs[:: 1 + len(pairs) // MOST_DOTS].T
    given = measured[first, second]
    misfits.axhline(0, color=palette.FAINT, zorder=0)
    size = 18 if len(pairs) <= MOST_LINES else 2
    misfits.scatter(given, np.sqrt(result.edm[first, second]) - given, size, palette.WALLS[0])
    misfits.set(xlabel="given distance", ylabel="fitted minus given")
    return figure


def _draw_map(
    axes: Axes, points: Floats, pairs: Integers, names: Sequence[str], first_set: int
) -> None:
    dim = points.shape[1]
    flat = np.pad(points, ((0, 0), (0, 1)))[:, :2]
    if len(pairs) <= MOST_LINES:
        axes.add_collection(LineCollection(list(flat[pairs]), colors=palette.FAINT, linewidths=0.8))
    size = 30 if len(points) <= MOST_LABELS else 5
    x, y = flat[:first_set].T
    axes.scatter(x, y, size, palette.INK, zorder=11, label="rows")
    if first_set < len(points):
        x, y = flat[first_set:].T
        axes.scatter(x, y, size, palette.SOURCE, marker="D", zorder=11, label="columns")
        axes.legend(frameon=False, fontsize=9, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
    axes.set_xlabel("x" if dim <= 2 else f"x (x and y are the longest of {dim} axes)")
    axes.set_ylabel("y")
    axes.yaxis.set_visible(dim > 1)
    axes.margins(0.1)
    axes.set_aspect("equal", adjustable="datalim")
    axes.apply_aspect()
    if len(points) <= MOST_LABELS:
        untangle(
            [
                write(axes, shortened(name), point, xytext=(0, 5), va="bottom")
                for name, point in zip(names, flat, strict=True)
            ]
        )
