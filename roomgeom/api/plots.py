"""Pictures on matplotlib axes. Each makes its own with pyplot if it is given none."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from roomgeom.acoustics.figures import Acoustics
from roomgeom.api.outputs import check_responses, chosen_pair
from roomgeom.measurement import Responses
from roomgeom.report import canvas
from roomgeom.report.acoustics_figures import draw_modes, draw_times
from roomgeom.report.lengths import Units
from roomgeom.report.plan_figure import draw_plan
from roomgeom.report.responses_figure import TIME_AXIS, draw_response
from roomgeom.report.room_figure import draw_room
from roomgeom.report.traces import make_traces
from roomgeom.result import Room


def plot_plan(room: Room, *, feet: bool = False, ax: Axes | None = None) -> Axes:
    """Draw the dimensioned floor plan on `ax`, and return the axes.

    Their data are metres along the room's length and width. `feet` writes the dimensions in feet
    and inches.
    """
    axes = canvas.as_drawing(_axes(ax, (7, 6)))
    draw_plan(axes, room, Units(feet))
    return axes


def plot_room(room: Room, *, ax: Axes | None = None) -> Axes:
    """Draw the room in 3-D on `ax`, which are ordinary 2-D axes, and return them."""
    axes = canvas.as_drawing(_axes(ax, (7, 6)))
    draw_room(axes, room)
    return axes


def plot_response(
    room: Room,
    responses: Sequence[Responses | None] | None = None,
    *,
    source: int | str | None = None,
    microphone: int | str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one energy-time curve with its echoes on `ax`, and return the axes.

    Their data are milliseconds since the sound left, and decibels against the direct sound.

    Parameters
    ----------
    room : Room
    responses : one Responses for each source, optional
        Without them the echoes are drawn as stems.
    source, microphone : optional
        As for `explain`. By default, the first that were used.
    ax : matplotlib.axes.Axes, optional
    """
    check_responses(room, responses)
    (trace,) = make_traces(room, responses, most=1, wanted=chosen_pair(room, source, microphone))
    axes = _axes(ax, (11, 3))
    draw_response(axes, room, trace)
    axes.set_xlabel(TIME_AXIS)
    return axes


def plot_decay(acoustics: Acoustics, *, ax: Axes | None = None) -> Axes:
    """Draw T20, T30 and EDT by octave band on `ax`, and return the axes."""
    axes = _axes(ax, (6, 3.5))
    draw_times(axes, acoustics)
    return axes


def plot_modes(acoustics: Acoustics, *, ax: Axes | None = None) -> Axes:
    """Draw the measured spectrum to 400 Hz and a box's modes on `ax`, and return the axes."""
    axes = _axes(ax, (9, 3.5))
    draw_modes(axes, acoustics)
    return axes


def _axes(given: Axes | None, inches: tuple[float, float]) -> Axes:
    if given is not None:
        return given
    from matplotlib import pyplot

    return pyplot.subplots(figsize=inches, layout="constrained")[1]
