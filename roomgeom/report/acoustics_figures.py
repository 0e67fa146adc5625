"""The decay by band, and the low modes over the measured spectrum."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from roomgeom.acoustics.figures import CURVE_STEP, Acoustics
from roomgeom.report import canvas, palette
from roomgeom.report.summary import band_name

# Of third octaves, only those at the octaves' centres are named and have their curves drawn.
BAND_COLOURS = {
    **{63: "#1d2733", 125: "#5a2a83", 250: "#3f51b5", 500: "#0e95ad"},
    **{1000: "#1a936f", 2000: "#8a9a12", 4000: "#d9730d", 8000: "#c0392b"},
}
TIME_STYLES = {
    "t30": ("o", palette.INK),
    "t20": ("s", palette.WALLS[0]),
    "edt": ("^", palette.WALLS[1]),
}
# Each kind's colour, and its line's share of the chart's height: axial modes are the strongest.
MODE_STYLES = {
    "axial": (palette.SOURCE, 1.0),
    "tangential": (palette.WALLS[0], 0.3),
    "oblique": (palette.MUTED, 0.15),
}
DEEPEST_DB = -60.0
SPECTRUM_RANGE_DB = 50.0
SPECTRUM_TICKS = (20, 30, 40, 50, 70, 100, 150, 200, 300, 400)


def decay_figure(figures: Acoustics) -> Figure:
    """The decay times beside the curves that they were read from."""
    figure = canvas.new_chart(9.5, 3.4)
    times, curves = figure.subplots(1, 2)
    draw_times(times, figures)
    draw_curves(curves, figures)
    return figure


def modes_figure(figures: Acoustics) -> Figure:
    """The spectrum at low frequencies."""
    figure = canvas.new_chart(9.5, 3.0)
    draw_modes(figure.subplots(), figures)
    return figure


def draw_times(axes: Axes, figures: Acoustics) -> None:
    """T30, T20 and EDT by band. The bars span one standard deviation over the responses."""
    places = np.arange(len(figures.bands))
    for shift, (name, (marker, colour)) in zip((0, -0.07, 0.07), TIME_STYLES.items(), strict=True):
        seconds, spreads = np.array([getattr(figures, name), figures.spreads[name]], float)
        if np.isfinite(seconds).any():
            style: canvas.Style = {"marker": marker, "color": colour, "markersize": 4.5}
            bars = np.nan_to_num(spreads)
            axes.errorbar(
                places + shift, seconds, bars, label=name.upper(), elinewidth=0.6, **style
            )
    if figures.target:
        axes.axhline(figures.target, color=palette.SOURCE, linestyle=canvas.DASHES, label="target")
    named = [place for place, band in enumerate(figures.bands) if band in BAND_COLOURS]
    axes.set_xticks(named, [band_name(figures.bands[place]) for place in named])
    axes.set(xlim=(-0.4, places[-1] + 0.4), ylim=(0, 1.1 * max(axes.get_ylim()[1], 0.1)))
    _finish(axes, "Octave band" if len(named) == len(places) else "Third octave", "Decay time (s)")


def draw_curves(axes: Axes, figures: Acoustics) -> None:
    """The mean decay curve of each band, as far as it stands above the noise."""
    for band, curve in zip(figures.bands, figures.curves_db, strict=True):
        shown = curve[curve > DEEPEST_DB]
        if len(shown) > 1 and (colour := BAND_COLOURS.get(band)):
            seconds = CURVE_STEP * np.arange(len(shown))
            axes.plot(seconds, shown, color=colour, linewidth=1.2, label=band_name(band))
    axes.set(xlim=(0, None), ylim=(DEEPEST_DB, 2))
    _finish(axes, "Time after the direct sound (s)", "Energy still to come (dB)")


def draw_modes(axes: Axes, figures: Acoustics) -> None:
    """The measured spectrum, with a line for each mode of a box and the Schroeder frequency."""
    hertz, levels = figures.spectrum
    axes.plot(hertz, levels, color=palette.INK, linewidth=1, label="measured", zorder=3)
    for kind, (colour, share) in MODE_STYLES.items():
        if own := [mode.frequency for mode in figures.modes if mode.kind == kind]:
            style: canvas.Style = {"colors": colour, "linewidths": 0.8, "label": f"{kind} modes"}
            axes.vlines(own, 0, share, transform=axes.get_xaxis_transform(), **style)
    if figures.schroeder_frequency and figures.schroeder_frequency < hertz[-1]:
        style = {"color": palette.MUTED, "linestyle": canvas.DASHES, "label": "Schroeder frequency"}
        axes.axvline(figures.schroeder_frequency, **style)
    axes.set(xscale="log", xlim=(hertz[0], hertz[-1]), ylim=(-SPECTRUM_RANGE_DB, 3))
    axes.set_xticks(SPECTRUM_TICKS, map(str, SPECTRUM_TICKS))
    axes.xaxis.set_minor_locator(NullLocator())
    _finish(axes, "Frequency (Hz)", "Level (dB)")


def _finish(axes: Axes, across: str, up: str) -> None:
    canvas.style_chart(axes)
    axes.set_xlabel(across, color=palette.MUTED, size=9)
    axes.set_ylabel(up, color=palette.MUTED, size=9)
    if count := len(axes.get_legend_handles_labels()[0]):
        style: canvas.Style = {"frameon": False, "fontsize": 8, "handlelength": 1.3}
        columns = 3 if count == 5 else 4
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderpad=0, **style)
    else:
        middle: canvas.Style = {"ha": "center", "transform": axes.transAxes}
        axes.text(0.5, 0.5, "No band has a figure", color=palette.MUTED, **middle)
