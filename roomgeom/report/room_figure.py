"""The room in three dimensions, alone and among its image sources."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.text import Annotation

from roomgeom.acoustics.channels import seat_channels
from roomgeom.acoustics.panels import plan_panels
from roomgeom.arrays import Floats, unit
from roomgeom.geometry.extent import in_own_frame, is_upright, wall_label
from roomgeom.geometry.planes import mirror
from roomgeom.report import canvas, palette
from roomgeom.report.explanation import panel_size
from roomgeom.report.labels import place_labels
from roomgeom.report.lengths import METRES, Units
from roomgeom.report.reflectors import JUTTING
from roomgeom.report.summary import conditions_line, size_line
from roomgeom.result import Opening, Room, Wall

# From above the corner at low y and high x, and off the diagonal so that no two edges coincide.
# From lower down, the near top edge of a room of usual proportions would hide the far bottom one.
TURN, TILT = np.radians([28.0, 36.0])
TOWARDS_VIEWER = np.array([np.sin(TURN) * np.cos(TILT), -np.cos(TURN) * np.cos(TILT), np.sin(TILT)])
RIGHT = np.array([np.cos(TURN), np.sin(TURN), 0.0])
SCREEN = np.array([RIGHT, np.cross(TOWARDS_VIEWER, RIGHT)])
UP = np.array([0.0, 0.0, 1.0])
BESIDE_POINTS = 24
ROOM_SHARE = 0.58  # of the figure's width; the images take the rest


def room_figure(room: Room, units: Units = METRES, seat: int | None = None) -> Figure:
    """The room under a heading, beside its image sources. It shows the panels for a `seat`."""
    figure = canvas.new_figure(13, 6.6, size_line(room, units), conditions_line(room))
    has_images = any(echo.walls for echo in room.echoes)
    draw_room(
        canvas.add_drawing(figure, right=ROOM_SHARE if has_images else 1.0), room, units, seat
    )
    if has_images:
        _draw_images(canvas.add_drawing(figure, left=ROOM_SHARE, right=0.98), in_own_frame(room))
    canvas.add_legend(figure)
    return figure


def draw_room(axes: Axes, room: Room, units: Units = METRES, seat: int | None = None) -> None:
    """Draw a room in its own frame, with what stands in it."""
    room = in_own_frame(room)
    _draw_shell(axes, room)
    labels = _name_surfaces(axes, room)
    labels += [] if seat is None else _draw_panels(axes, room, seat, units)
    labels += canvas.draw_reflectors(axes, room, _project, units)
    _draw_stands(axes, room)
    spare = canvas.draw_next_position(axes, room, _project)
    spare += canvas.draw_equipment(axes, room, _project)
    place_labels(axes, labels, spare, markers=np.reshape([label.xy for label in spare], (-1, 2)))


def _project(points: Floats) -> Floats:
    return points @ SCREEN.T


def _draw_shell(axes: Axes, room: Room) -> None:
    """Fill the walls that are seen from inside, and look through the others."""
    for wall, colour in zip(room.walls, palette.wall_colours(room), strict=True):
        corners = _project(wall.vertices)
        opacity = 0.2 if wall.normal @ TOWARDS_VIEWER < 0 else 0.03
        axes.add_patch(Polygon(corners, facecolor=colour, alpha=opacity, linewidth=0))
        if not wall.heard:
            hatching: canvas.Style = {"hatch": "/", "edgecolor": (colour, 0.35), "linewidth": 0}
            axes.add_patch(Polygon(corners, fill=False, label="stated, not heard", **hatching))
        edges = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
        closed = np.delete(edges, list(wall.open_edges), axis=0)
        axes.add_collection(LineCollection(list(closed), colors=palette.MUTED, linewidths=0.9))
        for edge in edges[list(wall.open_edges)]:
            style: canvas.Style = {
                "color": palette.MUTED,
                "linewidth": 0.9,
                "linestyle": canvas.DASHES,
            }
            axes.plot(*edge.T, label="open edge: not measured", **style)


def _draw_panels(axes: Axes, room: Room, seat: int, units: Units) -> list[Annotation]:
    """The panels for one microphone. Returns their labels."""
    colours = dict(zip((wall.name for wall in room.walls), palette.wall_colours(room), strict=True))
    peaks = [peak for own in seat_channels(room, seat) for peak in own]
    labels = []
    for number, panel in enumerate(plan_panels(room, peaks), 1):
        colour = colours[panel.surface]
        style: canvas.Style = {"facecolor": (colour, 0.35), "edgecolor": colour, "label": "panel"}
        axes.add_patch(Polygon(_project(panel.corners), zorder=2, **style))
        text = f"{number}: {canvas.shortened(panel.surface)}\n{panel_size(panel, units)}"
        labels.append(canvas.write(axes, text, _project(panel.centre), size=8))
    return labels


def _name_surfaces(axes: Axes, room: Room) -> list[Annotation]:
    bold = {"weight": "bold", "size": 10}
    return [
        _name(axes, room, wall_label(wall), wall, color=colour, **bold)
        for wall, colour in zip(room.walls, palette.wall_colours(room), strict=True)
    ] + [
        _name(axes, room, "not heard", opening, color=palette.MUTED, style="italic")
        for opening in room.openings
    ]


def _name(axes: Axes, room: Room, text: str, face: Wall | Opening, **style: object) -> Annotation:
    """Write on a surface or, if it is looked through and so has no clear place, beside it."""
    middle = palette.label_point(face.vertices)
    if face.normal @ TOWARDS_VIEWER < 0 or _juts_in(room, face):
        return canvas.write(axes, text, _project(middle), **style)
    if is_upright(face.normal, UP):
        foot = np.array([*middle[:2], face.vertices[:, 2].min()])
        outward = BESIDE_POINTS * unit(_project(face.normal))
        return canvas.write(axes, text, _project(foot), xytext=outward, **style)
    corners = _project(face.vertices)
    return canvas.write(axes, text, corners[corners[:, 1].argmax()], xytext=(0, 10), **style)


def _juts_in(room: Room, face: Wall | Opening) -> bool:
    """Whether the room goes on beyond a face, so that a name beside it would land on another."""
    beyond = ((wall.vertices - face.vertices[0]) @ face.normal for wall in room.walls)
    return any(depths.max() > JUTTING for depths in beyond)


def _draw_stands(axes: Axes, room: Room) -> None:
    """Lines down to the floor, without which a point's depth cannot be seen."""
    if room.walls:
        points = np.vstack([room.sources, np.delete(room.microphones, room.unused_microphones, 0)])
        if room.next_position is not None:
            points = np.vstack([points, room.next_position.position])
        stands = _project(np.stack([points, points * [1, 1, 0]], axis=1))
        axes.add_collection(
            LineCollection(list(stands), colors=palette.INK, linewidths=0.5, alpha=0.25)
        )


def _draw_images(axes: Axes, room: Room) -> None:
    """The mirror image of each source in each wall from which it drew an echo."""
    _draw_shell(axes, room)
    for label in canvas.draw_equipment(axes, room, _project):
        label.remove()
    heard = {(echo.walls[0], echo.source) for echo in room.echoes if len(echo.walls) == 1}
    labels = []
    for index, (wall, colour) in enumerate(
        zip(room.walls, palette.wall_colours(room), strict=True)
    ):
        sources = room.sources[sorted(source for by, source in heard if by == index)]
        if len(sources):
            images = _project(mirror(sources, wall.normal, wall.offset))
            link = np.array([_project(sources[0]), images[0]])
            axes.plot(*link.T, color=colour, linewidth=0.8, linestyle=":")
            axes.scatter(
                images[:, 0],
                images[:, 1],
                s=30,
                marker="D",
                facecolors="white",
                edgecolors=colour,
                zorder=5,
            )
            labels.append(canvas.write(axes, wall.name, images[0], xytext=(0, 11), color=colour))
    key: canvas.Style = {"marker": "D", "facecolors": "white", "edgecolors": palette.MUTED}
    axes.scatter([], [], s=30, label="image of a loudspeaker in a wall", **key)
    place_labels(axes, labels)
