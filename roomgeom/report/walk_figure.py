"""The tracks that the echoes drew during a walk, with the walls that explain them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from roomgeom.arrays import Floats
from roomgeom.geometry.extent import path_pieces, source_name
from roomgeom.geometry.room_paths import visible_paths
from roomgeom.report import canvas, palette
from roomgeom.result import Room

TITLE = "Echoes along the walk"
SUBTITLE = (
    "Lines are where each wall's first echo is due. Large dots are those that were heard, and "
    "small ones bounced more often."
)
VIEW_MARGIN = 1.1
SHORTEST_VIEW = 10.0  # ms


def walk_figure(room: Room) -> Figure:
    """A panel for each loudspeaker, with the time of the walk across and the echoes' delay up."""
    height = 8.5
    figure = canvas.new_figure(13, height, TITLE, SUBTITLE)
    above, below = canvas.TITLE_INCHES + 0.2, canvas.LEGEND_INCHES + 0.4
    frame = {"left": 0.055, "right": 0.985, "top": 1 - above / height, "bottom": below / height}
    panels = figure.subplots(len(room.sources), sharex=True, squeeze=False, gridspec_kw=frame)[:, 0]
    for source, axes in enumerate(panels):
        canvas.style_chart(axes)
        latest = _draw_tracks(axes, room, source)
        _draw_echoes(axes, room, source)
        axes.set_ylim(0, max(VIEW_MARGIN * latest, SHORTEST_VIEW))
        axes.set_ylabel("After the direct sound (ms)", color=palette.MUTED, size=9)
        name = canvas.shortened(source_name(room, source))
        axes.set_title(name, loc="left", size=10, color=palette.INK, parse_math=False)
    panels[-1].set_xlabel("Time in the recording (s)", color=palette.MUTED)
    canvas.add_legend(figure)
    return figure


def _draw_tracks(axes: Axes, room: Room, source: int) -> float:
    """Returns the longest delay that was drawn."""
    latest = 0.0
    for piece in path_pieces(room):
        delays = _first_echoes(room, source, piece[:, 1:])
        latest = max(latest, float(np.nan_to_num(delays).max(initial=0)))
        for wall, colour, own in zip(room.walls, palette.wall_colours(room), delays, strict=True):
            label = canvas.shortened(wall.name).replace("$", r"\$")
            axes.plot(piece[:, 0], own, color=colour, linewidth=1, alpha=0.7, label=label)
    return latest


def _first_echoes(room: Room, source: int, points: Floats) -> Floats:
    """(walls, points) milliseconds after the direct sound. NaN where a wall sends no echo."""
    delays = np.full((len(room.walls), len(points)), np.nan)
    paths = visible_paths(room, room.sources[source], points)
    once = paths.where(paths.orders == 1)
    direct = np.linalg.norm(points - room.sources[source], axis=1)[once.microphones]
    delays[once.walls[:, 0], once.microphones] = (once.lengths - direct) / room.speed_of_sound
    return 1000 * delays


def _draw_echoes(axes: Axes, room: Room, source: int) -> None:
    own = [echo for echo in room.echoes if echo.source == source]
    direct = {echo.microphone: echo.seconds for echo in own if not echo.walls}
    echoes = [echo for echo in own if echo.walls and echo.microphone in direct]
    if room.clock_offsets is None or not echoes:
        return
    arrivals = np.array([direct[echo.microphone] for echo in echoes])
    times = room.clock_offsets[source, [echo.microphone for echo in echoes]] + arrivals
    delays = 1000 * (np.array([echo.seconds for echo in echoes]) - arrivals)
    single = np.array([len(echo.walls) == 1 for echo in echoes])
    colours = np.array(palette.wall_colours(room))[[echo.walls[0] for echo in echoes]]
    axes.scatter(times[~single], delays[~single], s=2, color=palette.MUTED, alpha=0.5, linewidths=0)
    axes.scatter(times[single], delays[single], s=14, c=colours[single], linewidths=0, zorder=4)
