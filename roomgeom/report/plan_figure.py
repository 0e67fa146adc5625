"""The dimensioned floor plan."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.text import Annotation

from roomgeom.arrays import Floats
from roomgeom.geometry.extent import array_centre, in_own_frame, wall_label
from roomgeom.geometry.plan_view import Line, file_axes, plan_view
from roomgeom.report import canvas, palette
from roomgeom.report.directions import mentioned
from roomgeom.report.labels import place_labels
from roomgeom.report.lengths import FOOT, METRES, Units
from roomgeom.report.summary import centre_name, size_line
from roomgeom.result import Room

STATED_WALL: canvas.Style = {"linestyle": (0, (1.5, 1)), "label": "stated, not heard"}


def plan_figure(room: Room, units: Units = METRES) -> Figure:
    """The plan under a heading, with its legend."""
    figure = canvas.new_figure(9.5, 8, f"Floor plan, in {units.name}", size_line(room, units))
    draw_plan(canvas.add_drawing(figure), room, units)
    canvas.add_legend(figure)
    return figure


def draw_plan(axes: Axes, room: Room, units: Units = METRES) -> None:
    """Draw a room from above, in its own frame."""
    arrows, room = file_axes(room), in_own_frame(room)
    plan, colours = plan_view(room), palette.wall_colours(room)
    for wall in room.walls:
        if palette.is_floor(room, wall):
            floor = _from_above(wall.vertices)
            axes.add_patch(Polygon(floor, facecolor=palette.FLOOR, alpha=0.08, linewidth=0))
    names = []
    for line in plan.lines:
        ends = np.array([line.start, line.end])
        if line.wall is None:
            name, style = "not heard", {"color": palette.MUTED, "style": "italic"}
            axes.plot(*ends.T, color=palette.MUTED, linewidth=1, linestyle=canvas.DASHES)
        else:
            wall, colour = room.walls[line.wall], colours[line.wall]
            name, style = wall_label(wall), {"color": colour, "weight": "bold"}
            stroke = {"solid_capstyle": "round"} if wall.heard else STATED_WALL
            axes.plot(*ends.T, color=colour, linewidth=3.5, **stroke)
        outside = {"xytext": 10 * line.outward, "rotation": line.text_degrees}
        names.append(
            canvas.write(axes, canvas.shortened(name, 30), ends.mean(axis=0), **outside, **style)
        )
    measured = [line for line in (*plan.lines, *plan.overall) if line.measured]
    lengths = [_draw_dimension(axes, line, plan.gap, units) for line in measured]
    equipment = canvas.draw_equipment(axes, room, _from_above)
    spoken_of = set(map(canvas.shortened, mentioned(room)))
    labels = [label for label in equipment if label.get_text() in spoken_of]
    labels += canvas.draw_next_position(axes, room, _from_above)
    markers = np.reshape([label.xy for label in (*equipment, *labels)], (-1, 2))
    labels += _draw_references(axes, room, arrows)
    labels += canvas.draw_reflectors(axes, room, _from_above, units)
    place_labels(axes, names, fixed=lengths)
    place_labels(
        axes, labels, [label for label in equipment if label not in labels], markers=markers,
        fixed=[*lengths, *(name for name in names if name.axes)],
        lines=[np.array([line.start, line.end]) for line in plan.lines],
    )  # fmt: skip
    _draw_scale(axes, units)


def _from_above(points: Floats) -> Floats:
    return points[:, :2]


def _draw_dimension(axes: Axes, line: Line, gap: float, units: Units) -> Annotation:
    ends, outward = np.array([line.start, line.end]), gap * line.outward
    for end in ends:
        witness = end + np.outer([0.3, 1.2], outward)
        axes.plot(*witness.T, color=palette.MUTED, linewidth=0.5)
    tick = (2, 0, line.text_degrees - 45)  # matplotlib's two-armed star is a stroke
    axes.plot(*(ends + outward).T, color=palette.MUTED, linewidth=0.7, marker=tick, markersize=9)
    place = {"xytext": 8 * line.outward, "rotation": line.text_degrees}
    text = f"{units.number(line.length)} {line.note}".strip()
    return canvas.write(axes, text, ends.mean(axis=0) + outward, size=10, **place)


def _draw_references(axes: Axes, room: Room, arrows: dict[str, Floats]) -> list[Annotation]:
    """What tables and warnings measure from. Returns the axes' labels."""
    if not room.walls:
        return []
    style: canvas.Style = {"color": palette.INK, "marker": "+", "linestyle": "", "markersize": 11}
    axes.plot(*array_centre(room)[:2], label=centre_name(room), zorder=12, **style)
    has_own_axes = room.stated is not None and room.stated.array not in (None, "sphere")
    frame = "the microphone's own axes" if has_own_axes else "axes of the positions"
    frame = frame if room.path is None else "axes of the loudspeakers"
    labels = []
    for name, ends in arrows.items():
        axes.plot(*ends.T, color=palette.AXES, linewidth=1, label=frame)
        beyond = 7 * (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
        labels.append(
            canvas.write(axes, name, ends[1], xytext=beyond, color=palette.AXES, style="italic")
        )
    return labels


def _draw_scale(axes: Axes, units: Units) -> None:
    """A bar of a round length, for the distances that carry no dimension."""
    (left, right), (bottom, _) = axes.get_xlim(), axes.get_ylim()
    unit = FOOT if units.feet else 1.0
    count = 10 ** np.floor(np.log10((right - left) / unit / 4))
    ends = np.array([[0, 0], [count * unit, 0]]) + np.array([left + 0.035 * (right - left), bottom])
    style: canvas.Style = {"color": palette.INK, "linewidth": 1.2, "marker": "|", "clip_on": False}
    axes.plot(*ends.T, scalex=False, scaley=False, **style)
    canvas.write(axes, f"{count:g} {units.symbol()}", ends.mean(axis=0), xytext=(0, -10))
