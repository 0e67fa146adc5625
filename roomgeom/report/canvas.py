"""What the matplotlib pictures share. pyplot is not used, so a program's own figures are safe."""

import base64
import io
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Polygon
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation

from roomgeom.arrays import Floats
from roomgeom.geometry.extent import named_microphones, named_sources, path_pieces, wall_label
from roomgeom.report import palette
from roomgeom.report.lengths import Units
from roomgeom.report.reflectors import patch_inside, whereabouts
from roomgeom.result import NextPosition, Room

DOTS_PER_INCH = 130
CHART_DOTS_PER_INCH = 170  # a chart is printed, too
TITLE_INCHES = 0.85
LEGEND_INCHES = 0.65
KEY_INCHES, LETTER_INCHES = 0.6, 0.065  # of width, for an entry of the legend and for each letter
AIM_LENGTH = 0.6  # m
DASHES = (0, (4, 3))

Projection = Callable[[Floats], Floats]
Style = dict[str, Any]


def new_figure(width: float, height: float, title: str, subtitle: str) -> Figure:
    """An empty figure with a heading. Sizes are inches."""
    figure = Figure(figsize=(width, height), dpi=DOTS_PER_INCH, facecolor="white")
    figure.set_layout_engine("none")
    FigureCanvasAgg(figure)
    left = 0.3 / width
    figure.text(left, 1 - 0.38 / height, title, size=15, weight="bold", color=palette.INK)
    figure.text(left, 1 - 0.64 / height, subtitle, size=10, color=palette.MUTED)
    return figure


def new_chart(width: float, height: float) -> Figure:
    """An empty figure without a heading, which lays its axes out itself. Sizes are inches."""
    figure = Figure((width, height), CHART_DOTS_PER_INCH, facecolor="white", layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def style_chart(axes: Axes) -> None:
    """Quiet ticks and level rules, in place of a frame."""
    axes.tick_params(colors=palette.MUTED, labelsize=8, length=2)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(palette.FAINT)
    axes.grid(axis="y", color=palette.FAINT, linewidth=0.5)
    axes.set_axisbelow(True)


def add_drawing(figure: Figure, left: float = 0.0, right: float = 1.0) -> Axes:
    """Axes without a frame and with one scale for x and y, between two shares of the width."""
    height = figure.get_figheight()
    bottom, top = LEGEND_INCHES / height, 1 - TITLE_INCHES / height
    return as_drawing(figure.add_axes((left, bottom, right - left, top - bottom)))


def as_drawing(axes: Axes) -> Axes:
    """The same axes, without a frame and with one scale."""
    axes.set_aspect("equal")
    axes.set_axis_off()
    axes.margins(0.07)
    return axes


def add_legend(figure: Figure) -> None:
    """One entry for each distinct label of the figure's artists, along the bottom."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        inches = sum(KEY_INCHES + LETTER_INCHES * len(label) for label in entries)
        rows = math.ceil(inches / figure.get_figwidth())
        figure.legend(
            entries.values(),
            entries.keys(),
            loc="lower center",
            ncols=math.ceil(len(entries) / rows),
            frameon=False,
            fontsize=9,
            labelcolor=palette.INK,
            handletextpad=0.5,
        )


def write(axes: Axes, text: str, point: Floats, **style: Any) -> Annotation:
    """Text that stays legible over lines, `xytext` points away from a place in the data."""
    defaults: Style = {
        "xytext": (0, 0),
        "ha": "center",
        "va": "center",
        "size": 9,
        "color": palette.INK,
    }
    return axes.annotate(
        text,
        (point[0], point[1]),
        textcoords="offset points",
        rotation_mode="anchor",
        path_effects=[withStroke(linewidth=2.5, foreground="white", alpha=0.8)],
        annotation_clip=False,
        zorder=10,
        parse_math=False,  # a name may hold dollar signs
        usetex=False,
        **defaults | style,
    )


def draw_reflectors(axes: Axes, room: Room, project: Projection, units: Units) -> list[Annotation]:
    """Dotted outlines of those within the room. Returns their labels."""
    labels = []
    for reflector in room.reflectors:
        if (patch := patch_inside(room, reflector)) is None:
            continue
        corners, colour = project(patch), palette.REFLECTOR
        style: Style = {"facecolor": (colour, 0.05), "edgecolor": colour, "linestyle": ":"}
        axes.add_patch(Polygon(corners, label="where a reflector echoed", zorder=3, **style))
        place = shortened(whereabouts(room, reflector, units), 45)
        text = f"{shortened(wall_label(reflector), 30)}\n{place}"
        labels.append(write(axes, text, corners.mean(0), color=colour, size=8))
    return labels


def draw_equipment(axes: Axes, room: Room, project: Projection) -> list[Annotation]:
    """Sources, microphones and the path of a walk. Returns their labels."""
    for piece in path_pieces(room):
        path = project(piece[:, 1:])
        axes.plot(path[:, 0], path[:, 1], color=palette.MUTED, linewidth=0.8, label="the walk")
    labels = []
    for label, named, marker, colour, size in (
        ("loudspeaker", named_sources(room), "D", palette.SOURCE, 34),
        ("microphone", named_microphones(room), "o", palette.INK, 24),
    ):
        if not named:
            continue
        points = project(np.array([point for _, point in named]))
        style: Style = {"color": colour, "edgecolors": "white", "linewidths": 0.6, "zorder": 11}
        axes.scatter(points[:, 0], points[:, 1], s=size, marker=marker, label=label, **style)
        labels += [
            write(axes, shortened(name), point, xytext=(0, 5), va="bottom", size=7.5, color=colour)
            for (name, _), point in zip(named, points, strict=True)
        ]
    return labels


def aim_arrow(advice: NextPosition) -> Floats:
    """The (2, 3) start and tip of the arrow that shows the next position and its aim."""
    return np.array([advice.position, advice.position + AIM_LENGTH * advice.aim])


def draw_next_position(axes: Axes, room: Room, project: Projection) -> list[Annotation]:
    """A hollow loudspeaker with an arrow, if there is a next position. Returns its label."""
    if room.next_position is None:
        return []
    (start, tip), colour = project(aim_arrow(room.next_position)), palette.SOURCE
    axes.add_patch(
        FancyArrowPatch(start, tip, arrowstyle="-|>", mutation_scale=12, color=colour, zorder=11)
    )
    style: Style = {"marker": "D", "facecolors": "white", "edgecolors": colour, "zorder": 12}
    axes.scatter(start[0], start[1], s=44, label="next position and aim", **style)
    clear_of_arrow = (0, -12 if tip[1] > start[1] else 12)
    return [write(axes, "next", start, xytext=clear_of_arrow, color=colour, weight="bold")]


def shortened(name: str, most: int = 20) -> str:
    """A user's name for something, on one line of at most `most` characters."""
    name = " ".join(name.split())
    return name if len(name) <= most else name[: most - 1] + "…"


def png_bytes(draw: Callable[[], Figure]) -> bytes:
    """Call `draw` and render its figure."""
    with warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes. That needs no message.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure, image = draw(), io.BytesIO()
        FigureCanvasAgg(figure).print_png(image, metadata={"Software": "roomgeom"})
    return image.getvalue()


def png_address(draw: Callable[[], Figure]) -> str:
    """The same as an address that holds the picture, for a page."""
    return "data:image/png;base64," + base64.b64encode(png_bytes(draw)).decode()
