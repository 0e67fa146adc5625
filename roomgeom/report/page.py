"""The report as one HTML file that needs no network."""

import base64
import hashlib
import math
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np

from roomgeom.acoustics.reflections import (
    STRENGTH_ASSUMPTIONS,
    channel_reflections,
    echo_path,
    wall_strengths,
)
from roomgeom.arrays import Floats
from roomgeom.geometry.extent import (
    dimensions,
    in_own_frame,
    is_upright,
    named_microphones,
    named_sources,
)
from roomgeom.geometry.plan_view import Line, plan_view
from roomgeom.io.json_text import plain
from roomgeom.report import palette, summary
from roomgeom.report.explanation import strength_rows
from roomgeom.report.room_figure import TILT, TURN
from roomgeom.report.traces import RANGE_DB, Trace, channels
from roomgeom.result import Opening, Room, Wall

MOST_TRACES = 400  # keeps the page to a few megabytes, small enough to send
SCRIPTS = ("drawing.js", "room.js", "plan.js", "response.js", "main.js")
CURVE_STEPS = 255  # a curve is stored as one byte for each point


def page_html(room: Room, traces: list[Trace]) -> str:
    """The page for a room, with the given responses."""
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
        scene=plain(_scene(in_own_frame(room), traces)),
        room=room,
        size=dimensions(room),
        summary=summary,
        walls=_table(room),
        assumptions=STRENGTH_ASSUMPTIONS,
        shown=len(traces),
        recorded=len(channels(room)),
    )


def _table(room: Room) -> list[dict[str, Any]]:
    """A row for each wall and reflector. The error bars share a scale."""
    surfaces = (*room.walls, *room.reflectors)
    colours = palette.wall_colours(room) + [palette.REFLECTOR] * len(room.reflectors)
    strengths = [row[1] for row in strength_rows(wall_strengths(room))] + [summary.UNKNOWN] * len(
        room.reflectors
    )
    sigmas = [surface.distance_sigma for surface in surfaces]
    widest = max((sigma for sigma in sigmas if 0 < sigma < math.inf), default=math.inf)
    return [
        {
            "cells": cells,
            "colour": colour,
            "strength": strength,
            "bar": round(100 * sigma / widest) if math.isfinite(sigma) else None,
        }
        for cells, colour, strength, sigma in zip(
            summary.wall_rows(room, surfaces), colours, strengths, sigmas, strict=True
        )
    ]


def _scene(room: Room, traces: list[Trace]) -> dict[str, Any]:
    """What the scripts draw, in the room's own frame."""
    plan = plan_view(room)
    walls = zip(room.walls, palette.wall_colours(room), strict=True)
    return {
        "view": {"turn": TURN, "tilt": TILT},
        "walls": [_wall(room, wall, colour) for wall, colour in walls],
        "reflectors": [_wall(room, wall, palette.REFLECTOR) for wall in room.reflectors],
        "openings": [_face(room, opening) for opening in room.openings],
        "microphones": [{"name": name, "at": _rounded(at)} for name, at in named_microphones(room)],
        "sources": [{"name": name, "at": _rounded(at)} for name, at in named_sources(room)],
        "microphoneNames": room.microphone_names,
        "plan": {
            "lines": [_line(line) for line in plan.lines],
            "dimensions": [_line(line) for line in (*plan.lines, *plan.overall) if line.measured],
            "gap": plan.gap,
        },
        "rangeDb": RANGE_DB,
        "traces": [_trace(room, trace) for trace in traces],
    }


def _face(room: Room, face: Wall | Opening) -> dict[str, Any]:
    return {
        "normal": _rounded(face.normal),
        "vertices": _rounded(face.vertices),
        "middle": _rounded(palette.label_point(face.vertices)),
        "isUpright": is_upright(face.normal, room.up),
    }


def _wall(room: Room, wall: Wall, colour: str) -> dict[str, Any]:
    return _face(room, wall) | {
        "name": wall.name,
        "short": palette.short_name(wall.name),
        "colour": colour,
        "openEdges": wall.open_edges,
        "isFloor": palette.is_floor(room, wall),
    }


def _line(line: Line) -> dict[str, Any]:
    return {
        "ends": _rounded(np.array([line.start, line.end])),
        "outward": _rounded(line.outward),
        "degrees": round(line.text_degrees, 1),
        "wall": line.wall,
        "length": f"{line.length:.2f}",
    }


def _trace(room: Room, trace: Trace) -> dict[str, Any]:
    reflections = iter(channel_reflections(room, trace.echoes))
    echoes = []
    for echo, seconds, height in zip(trace.echoes, trace.seconds, trace.heights_db, strict=True):
        reflection = next(reflections) if echo.walls else None
        level = reflection.level_db if reflection else None
        if seconds < trace.duration:
            echoes.append(
                {
                    "walls": echo.walls,
                    "ms": round(1000 * seconds, 3),
                    "height": round(height, 1),
                    "delay": round(1000 * reflection.delay, 2) if reflection else 0,
                    "level": None if level is None else round(level, 1),
                    "path": _rounded(echo_path(room, echo)),
                }
            )
    curve = None
    if trace.curve_db is not None:
        steps = np.round((1 + trace.curve_db / RANGE_DB) * CURVE_STEPS).astype(np.uint8)
        curve = base64.b64encode(steps.tobytes()).decode()
    return {
        "source": trace.source,
        "microphone": trace.microphone,
        "ms": 1000 * trace.duration,
        "curve": curve,
        "echoes": echoes,
    }


def _rounded(points: Floats) -> Floats:
    """To the millimetre, which is finer than a pixel and keeps the page small."""
    return np.round(points, 3)
