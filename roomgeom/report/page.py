"""The report as one HTML file that needs no network."""

import base64
import datetime
import hashlib
import math
import re
from importlib.metadata import PackageNotFoundError, version
from importlib.resources import files
from typing import Any

import jinja2

from roomgeom.acoustics.figures import Acoustics
from roomgeom.acoustics.panels import TREAT_ABOVE_DB, TREAT_WITHIN, ZONE_HZ
from roomgeom.acoustics.strength import assumptions, wall_strengths
from roomgeom.geometry.extent import dimensions, is_box, is_plan, wall_label
from roomgeom.io.json_text import plain
from roomgeom.report import acoustics_text, evidence, palette, reflectors, summary
from roomgeom.report.acoustics_figures import decay_figure, modes_figure
from roomgeom.report.canvas import png_address
from roomgeom.report.directions import directions
from roomgeom.report.explanation import PANEL_HEADER, band_table
from roomgeom.report.findings import findings
from roomgeom.report.lengths import Units
from roomgeom.report.options import ReportOptions
from roomgeom.report.scene import scene_of
from roomgeom.report.traces import Trace, channels
from roomgeom.report.walk_figure import walk_figure
from roomgeom.report.warning_text import for_reading
from roomgeom.result import Room

MOST_TRACES = 400  # keeps the page to a few megabytes, small enough to send
SCRIPTS = ("drawing.js", "room.js", "plan.js", "response.js", "treatment.js", "main.js")


def page_html(
    room: Room,
    traces: list[Trace],
    acoustics: Acoustics | None = None,
    options: ReportOptions | None = None,
) -> str:
    """The page for a room, with the given responses and decay."""
    options = options or ReportOptions()
    seat = traces[0].microphone if traces and options.microphone is None else options.microphone
    assets = files("roomgeom.report") / "assets"
    script = "\n".join((assets / name).read_text("utf-8") for name in SCRIPTS)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string((assets / "page.html").read_text("utf-8")).render(
        style=(assets / "page.css").read_text("utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        scene=plain(scene_of(room, traces, options)),
        room=room,
        title=options.title,
        date=options.date or datetime.date.today().isoformat(),
        author=options.author,
        notes=re.split(r"\n\s*\n", options.notes.strip()) if options.notes else [],
        findings=findings(room, seat, acoustics, options.units),
        is_plan=is_plan(room),
        panel_header=PANEL_HEADER,
        evidence=[] if is_plan(room) else _evidence(room, traces),
        has_curves=any(trace.curve_db is not None for trace in traces),
        reach_ms=1000 * evidence.REACH,
        version=_version(),
        units=options.units,
        tiles=_tiles(room, options.units),
        is_box=is_box(room),
        summary=summary,
        warnings=for_reading(room.warnings),
        directions=directions(room, options.units),
        header=summary.wall_header(options.units),
        walls=_table(room, options.units),
        reflector_note=reflectors.NOTE,
        bands=band_table(wall_strengths(room)),
        assumptions=assumptions(room),
        decay=None if acoustics is None else _decay(acoustics),
        tracks=None if room.path is None else png_address(lambda: walk_figure(room)),
        aim={"db": -TREAT_ABOVE_DB, "ms": 1000 * TREAT_WITHIN, "khz": ZONE_HZ / 1000},
        shown=len(traces),
        recorded=len(channels(room)),
    )


def _version() -> str:
    try:
        return version("roomgeom")
    except PackageNotFoundError:  # run from a folder, without being installed
        return ""


def _tiles(room: Room, units: Units) -> list[tuple[str, str, str]]:
    """Each size's name, its value, and what follows that in small type. No value if not known."""
    sizes = zip(("Length", "Width", "Height"), dimensions(room), room.dimension_sigmas, strict=True)
    texts = [
        (name, "" if side is None else units.number(side, sigma), "" if units.feet else "m")
        for name, side, sigma in sizes
    ]
    volume = "" if room.volume is None else units.amount(room.volume, 3, room.volume_sigma)
    return [
        (name, value, f"{sign}{error} {unit}".strip())
        for name, text, unit in [*texts, ("Volume", volume, units.symbol(3))]
        for value, sign, error in [text.partition(" ±")]
    ]


def _table(room: Room, units: Units) -> list[dict[str, Any]]:
    """A row for each wall and reflector. The error bars share a scale."""
    surfaces = (*room.walls, *room.reflectors)
    colours = palette.wall_colours(room) + [palette.REFLECTOR] * len(room.reflectors)
    factors = [strength.factor for strength in wall_strengths(room)] + [None] * len(room.reflectors)
    sigmas = [surface.distance_sigma for surface in surfaces]
    widest = max((sigma for sigma in sigmas if 0 < sigma < math.inf), default=math.inf)
    return [
        {
            "cells": cells,
            "colour": colour,
            "strength": summary.optional(factor, ".2f"),
            "bar": round(100 * sigma / widest) if math.isfinite(sigma) else None,
        }
        for cells, colour, factor, sigma in zip(
            summary.wall_rows(room, surfaces, units), colours, factors, sigmas, strict=True
        )
    ]


def _evidence(room: Room, traces: list[Trace]) -> list[dict[str, Any]]:
    """A picture for each wall and reflector. One whose echo no response could hold has none."""
    surfaces = (*room.walls, *room.reflectors)
    colours = palette.wall_colours(room) + [palette.REFLECTOR] * len(room.reflectors)
    return [
        {
            "name": wall_label(surface),
            "colour": colour,
            "responses": summary.counted(len(stack.levels_db), "response"),
            "height": f"{stack.height_db:+z.0f} dB",
            "picture": evidence.picture_address(stack, colour) if len(stack.levels_db) else None,
            "curve": evidence.curve_points(stack),
        }
        for surface, colour, stack in zip(
            surfaces, colours, evidence.stacks(room, traces), strict=True
        )
        if traces
    ]


def _decay(figures: Acoustics) -> dict[str, Any]:
    """Responses that are too short for a decay time blur the modes too, so neither is drawn."""
    drawn = any(figures.reverberation_times)
    return {
        "tables": acoustics_text.tables(figures) if drawn else [],
        "positions": drawn
        and [acoustics_text.POSITION_HEADER, *acoustics_text.position_rows(figures)],
        "notes": acoustics_text.notes(figures),
        "warnings": for_reading(figures.warnings),
        "chart": png_address(lambda: decay_figure(figures)) if drawn else None,
        "spectrum": png_address(lambda: modes_figure(figures)) if drawn else None,
        "axial": [f"{mode.frequency:.0f}" for mode in figures.modes if mode.kind == "axial"],
    }
