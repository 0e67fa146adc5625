"""The dimensioned floor plan."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from roomgeom.arrays import Floats
from roomgeom.geometry.plan_view import Line, plan_view
from roomgeom.report import canvas, palette
from roomgeom.report.summary import size_line
from roomgeom.result import Room


def plan_figure(room: Room) -> Figure:
    """Draw a room that is in its own frame, from above."""
    figure = canvas.new_figure(9.5, 8, "Floor plan", f"{size_line(room)} Lengths in metres.")
    axes = canvas.add_drawing(figure)
    plan, colours = plan_view(room), palette.wall_colours(room)
    for wall in room.walls:
        if palette.is_floor(room, wall):
            floor = _from_above(wall.vertices)
            axes.add_patch(Polygon(floor, facecolor=palette.FLOOR, alpha=0.08, linewidth=0))
    labels = []
    for line in plan.lines:
        ends = np.array([line.start, line.end])
        if line.wall is None:
            name, style = "not heard", {"color": palette.MUTED, "style": "italic"}
            axes.plot(*ends.T, color=palette.MUTED, linewidth=1, linestyle=canvas.DASHES)
        else:
            colour = colours[line.wall]
            name, style = room.walls[line.wall].name, {"color": colour, "weight": "bold"}
            axes.plot(*ends.T, color=colour, linewidth=3.5, solid_capstyle="round")
        inside = {"xytext": -11 * line.outward, "rotation": line.text_degrees}
        labels.append(canvas.write(axes, name, ends.mean(axis=0), **inside, **style))
    for line in (*plan.lines, *plan.overall):
        if line.measured:
            _draw_dimension(axes, line, plan.gap)
    labels += canvas.draw_reflectors(axes, room, _from_above)
    canvas.place_labels(axes, labels, canvas.draw_equipment(axes, room, _from_above))
    _draw_scale(axes)
    canvas.add_legend(figure)
    return figure


def _from_above(points: Floats) -> Floats:
    return points[:, :2]


def _draw_dimension(axes: Axes, line: Line, gap: float) -> None:
    ends, outward = np.array([line.start, line.end]), gap * line.outward
    for end in ends:
        witness = end + np.outer([0.3, 1.2], outward)
        axes.plot(*witness.T, color=palette.MUTED, linewidth=0.5)
    tick = (2, 0, line.text_degrees - 45)  # matplotlib's two-armed star is a stroke
    axes.plot(*(ends + outward).T, color=palette.MUTED, linewidth=0.7, marker=tick, markersize=9)
    place = {"xytext": 8 * line.outward, "rotation": line.text_degrees}
    canvas.write(axes, f"{line.length:.2f}", ends.mean(axis=0) + outward, size=10, **place)


def _draw_scale(axes: Axes) -> None:
    """A bar of a round length, for the distances that carry no dimension."""
    (left, right), (bottom, _) = axes.get_xlim(), axes.get_ylim()
    length = 10 ** np.floor(np.log10((right - left) / 4))
    ends = np.array([[0, 0], [length, 0]]) + np.array([left + 0.035 * (right - left), bottom])
    style: canvas.Style = {"color": palette.INK, "linewidth": 1.2, "marker": "|", "clip_on": False}
    axes.plot(*ends.T, scalex=False, scaley=False, **style)
    canvas.write(axes, f"{length:g} m", ends.mean(axis=0), xytext=(0, -10))
