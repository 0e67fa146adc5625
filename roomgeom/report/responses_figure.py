"""Responses, with each echo labelled by the walls that made it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from roomgeom.arrays import Floats
from roomgeom.geometry.extent import source_name
from roomgeom.report import canvas, palette
from roomgeom.report.labels import untangle
from roomgeom.report.traces import RANGE_DB, Trace, channels
from roomgeom.result import Room

MOST_PANELS = 8
TIME_AXIS = "Time since the sound left the loudspeaker (ms)"
PANEL_INCHES = 1.4
AXIS_INCHES = 0.5
HEADROOM_DB = 22.0  # above the highest peak, for the labels
SINGLE_LABEL = {"size": 8, "weight": "bold", "va": "bottom"}
LATER_LABEL = {"size": 6, "rotation": 90, "ha": "left"}


def responses_figure(room: Room, traces: list[Trace]) -> Figure:
    """Draw a panel for each trace."""
    above, below = canvas.TITLE_INCHES, canvas.LEGEND_INCHES + AXIS_INCHES
    height = above + PANEL_INCHES * len(traces) + below
    figure = canvas.new_figure(13, height, "Echoes and their walls", _subtitle(room, traces))
    if not traces:
        return figure
    frame = {"left": 0.055, "right": 0.985, "top": 1 - above / height, "bottom": below / height}
    panels = figure.subplots(len(traces), squeeze=False, gridspec_kw=frame | {"hspace": 0.1})[:, 0]
    for axes, trace in zip(panels, traces, strict=True):
        draw_response(axes, room, trace)
        axes.tick_params(labelbottom=axes is panels[-1])
    panels[-1].set_xlabel(TIME_AXIS, color=palette.MUTED)
    for wall, colour in zip(room.walls, palette.wall_colours(room), strict=True):
        key = f"{palette.short_name(wall.name)}: {wall.name}".replace("$", r"\$")
        panels[-1].plot([], [], "o", color=colour, label=key)
    canvas.add_legend(figure)
    return figure


def _subtitle(room: Room, traces: list[Trace]) -> str:
    has_curves = any(trace.curve_db is not None for trace in traces)
    text = "Energy-time curves, against the direct sound." if has_curves else "Arrival times."
    if room.walls:
        text += " Large dots bounced once. F·W2 met the floor and then wall 2."
    if len(traces) < len(channels(room)):
        text += (
            f" Shown are {len(traces)} of {len(channels(room))} responses; report.html has more."
        )
    return text


def draw_response(axes: Axes, room: Room, trace: Trace) -> None:
    """Draw one trace, in milliseconds and in decibels against its direct sound."""
    top, bottom = HEADROOM_DB - trace.direct_db, -RANGE_DB - trace.direct_db
    ticks = [tick for tick in range(-40, 41, 20) if bottom <= tick <= top - HEADROOM_DB + 1]
    axes.set(xlim=(0, 1000 * trace.duration), ylim=(bottom, top), yticks=ticks)
    axes.set_ylabel("dB", color=palette.MUTED, size=8)
    canvas.style_chart(axes)
    name = canvas.shortened(room.microphone_names[trace.microphone])
    corner = np.array([0.0, top])  # above the silence before the direct sound
    source = canvas.shortened(source_name(room, trace.source))
    canvas.write(axes, f"{source} to {name}", corner, ha="left", va="top")
    if trace.curve_db is not None:
        curve = trace.curve_db - trace.direct_db
        times = 1000 * trace.duration * (np.arange(len(curve)) + 0.5) / len(curve)
        axes.fill_between(times, bottom, curve, color=palette.FAINT, linewidth=0)
        axes.plot(times, curve, color=palette.MUTED, linewidth=0.4)

    points = np.column_stack([1000 * trace.seconds, trace.heights_db - trace.direct_db])
    in_view = np.flatnonzero(trace.seconds < trace.duration)
    if unexplained := [index for index in in_view if trace.echoes[index].walls is None]:
        style: canvas.Style = {"facecolors": "white", "edgecolors": palette.INK, "linewidths": 0.8}
        axes.scatter(
            points[unexplained, 0],
            points[unexplained, 1],
            s=14,
            zorder=4,
            label="unexplained",
            **style,
        )
    paths = {index: walls for index in in_view if (walls := trace.echoes[index].walls) is not None}
    # Fewer bounces first, then louder first: the order in which labels claim the space.
    shown = sorted(paths, key=lambda index: (len(paths[index]), -trace.heights_db[index]))
    _draw_echoes(axes, room, [paths[index] for index in shown], points[shown], bottom)


def _draw_echoes(
    axes: Axes, room: Room, paths: list[tuple[int, ...]], points: Floats, bottom: float
) -> None:
    wall_colours = palette.wall_colours(room)
    colours = [wall_colours[path[-1]] if path else palette.INK for path in paths]
    single = np.array([len(path) <= 1 for path in paths], bool)
    stems: canvas.Style = {"colors": colours, "linewidths": np.where(single, 1.1, 0.4)}
    axes.vlines(points[:, 0], bottom, points[:, 1], **stems)
    axes.scatter(
        points[:, 0], points[:, 1], s=np.where(single, 26, 7), color=colours, linewidths=0, zorder=4
    )

    labels = []
    for path, point, colour in zip(paths, points, colours, strict=True):
        text = "·".join(palette.short_name(room.walls[index].name) for index in path) or "direct"
        style = SINGLE_LABEL if len(path) <= 1 else LATER_LABEL
        labels.append(canvas.write(axes, text, point, xytext=(0, 4), color=colour, **style))
    taken = untangle(labels[: single.sum()], rises=(0, 10, 20))
    untangle(labels[single.sum() :], rises=(0,), taken=taken)
