"""What the page's scripts draw, in the room's own frame. Lengths to be read come as text."""

import base64
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from roomgeom.acoustics.channels import direct_seconds, peak_path, peaks_by_channel
from roomgeom.acoustics.panels import TREAT_WITHIN, needs_treatment, plan_panels
from roomgeom.acoustics.reflections import Unexplained, unexplained_peaks
from roomgeom.acoustics.treatment import Sheet, sheets
from roomgeom.arrays import Floats
from roomgeom.geometry.extent import (
    array_centre,
    in_own_frame,
    is_upright,
    named_microphones,
    named_sources,
    path_pieces,
    source_name,
    source_names,
    wall_label,
)
from roomgeom.geometry.plan_view import Line, file_axes, plan_view
from roomgeom.report import palette
from roomgeom.report.canvas import aim_arrow
from roomgeom.report.directions import mentioned
from roomgeom.report.explanation import from_edges, panel_rows, panel_size
from roomgeom.report.findings import treatment_sentences
from roomgeom.report.lengths import Units
from roomgeom.report.options import ReportOptions
from roomgeom.report.reflectors import is_beyond_opening, patch_inside
from roomgeom.report.room_figure import TILT, TURN
from roomgeom.report.traces import RANGE_DB, Trace
from roomgeom.result import Opening, Peak, Room, Wall

CURVE_STEPS = 255  # a curve is stored as one byte for each point


def scene_of(room: Room, traces: Sequence[Trace], options: ReportOptions) -> dict[str, Any]:
    """The data for one page."""
    spoken_of = mentioned(room)
    arrows, room, units = file_axes(room), in_own_frame(room), options.units
    plan, flat = plan_view(room), sheets(room)
    walls = zip(room.walls, palette.wall_colours(room), flat, strict=True)
    channels = peaks_by_channel(room)
    pairs = [(trace.source, trace.microphone) for trace in traces if trace.echoes]
    unexplained = unexplained_peaks(room, channels, pairs)
    return {
        "view": {"turn": TURN, "tilt": TILT},
        "walls": [_wall(room, wall, colour, sheet) for wall, colour, sheet in walls],
        "reflectors": [_reflector(room, reflector) for reflector in room.reflectors],
        "openings": [_face(room, opening) for opening in room.openings],
        "microphones": [{"name": name, "at": _rounded(at)} for name, at in named_microphones(room)],
        "sources": [{"name": name, "at": _rounded(at)} for name, at in named_sources(room)],
        "next": None if room.next_position is None else _rounded(aim_arrow(room.next_position)),
        "walk": [_rounded(piece[:, 1:]) for piece in path_pieces(room)],
        "microphoneNames": room.microphone_names,
        "sourceNames": source_names(room),
        "mentioned": sorted(spoken_of),
        "seats": {
            str(seat): _seat(
                room, [own for pair, own in channels.items() if pair[1] == seat], flat, units
            )
            for seat in {trace.microphone for trace in traces}
        },
        "plan": {
            "lines": [_line(line, units) for line in plan.lines],
            "dimensions": [
                _line(line, units) for line in (*plan.lines, *plan.overall) if line.measured
            ],
            "gap": plan.gap,
            "centre": _rounded(array_centre(room)) if room.walls else None,
            "axes": [{"name": name, "ends": _rounded(ends)} for name, ends in arrows.items()],
        },
        "rangeDb": RANGE_DB,
        "opening": {"source": options.source, "microphone": options.microphone},
        "traces": [_trace(room, trace, flat, unexplained, units) for trace in traces],
    }


def _face(room: Room, face: Wall | Opening) -> dict[str, Any]:
    return {
        "normal": _rounded(face.normal),
        "vertices": _rounded(face.vertices),
        "middle": _rounded(palette.label_point(face.vertices)),
        "isUpright": is_upright(face.normal, room.up),
    }


def _wall(room: Room, wall: Wall, colour: str, sheet: Sheet) -> dict[str, Any]:
    return _face(room, wall) | {
        "name": wall.name,
        "label": wall_label(wall),
        "heard": wall.heard,
        "short": palette.short_name(wall.name),
        "colour": colour,
        "openEdges": wall.open_edges,
        "isFloor": palette.is_floor(room, wall),
        "sheet": {
            "axes": sheet.axes.round(5),
            "corners": _rounded(sheet.corners),
            "neighbours": sheet.neighbours,
        },
    }


def _reflector(room: Room, reflector: Wall) -> dict[str, Any]:
    """One that lies outside the room has no vertices, and so is not drawn."""
    patch = patch_inside(room, reflector)
    shown = {"vertices": []} if patch is None else _face(room, Opening(reflector.normal, patch))
    name = wall_label(reflector) + (" (a wall?)" if is_beyond_opening(room, reflector) else "")
    return shown | {"name": name, "colour": palette.REFLECTOR}


def _line(line: Line, units: Units) -> dict[str, Any]:
    return {
        "ends": _rounded(np.array([line.start, line.end])),
        "outward": _rounded(line.outward),
        "degrees": round(line.text_degrees, 1),
        "wall": line.wall,
        "length": f"{units.number(line.length)} {line.note}".strip(),
    }


def _seat(
    room: Room, channels: Sequence[Sequence[Peak]], flat: Sequence[Sheet], units: Units
) -> dict[str, Any]:
    """The panels for one microphone, and the first reflections of all loudspeakers there."""
    first = [peak for own in channels for peak in own if len(peak.walls or ()) == 1]
    panels, names = plan_panels(room, first, flat), [wall.name for wall in room.walls]
    known = [peak for peak in first if peak.level_db is not None]
    loudest = max(known, key=lambda peak: peak.level_db or 0.0, default=None)
    return {
        "advice": " ".join(treatment_sentences(room, channels, units)),
        "loudest": loudest and source_name(room, loudest.source),
        "spots": [
            {
                "wall": (peak.walls or ())[0],
                "at": _rounded(peak_path(room, peak)[1]),
                "loud": needs_treatment(peak.level_db),
            }
            for peak in first
        ],
        "panels": [
            {
                "wall": (wall := names.index(panel.surface)),
                "cells": cells,
                "centre": _rounded(panel.centre),
                "corners": _rounded(panel.corners),
                "size": panel_size(panel, units),
                "rules": [
                    {"end": _rounded(rule.end), "length": units.number(rule.length)}
                    for rule in flat[wall].rules(panel.centre)
                ],
            }
            for panel, cells in zip(panels, panel_rows(room, panels, units), strict=True)
        ],
    }


def _trace(
    room: Room,
    trace: Trace,
    flat: Sequence[Sheet],
    unexplained: Iterator[Unexplained],
    units: Units,
) -> dict[str, Any]:
    """Takes this trace's own from the `unexplained` of all traces."""
    echoes = []
    for peak, seconds, height in zip(trace.echoes, trace.seconds, trace.heights_db, strict=True):
        delay, level = peak.seconds - direct_seconds(room, trace.echoes), peak.level_db
        route = (
            _guessed_route(room, peak, next(unexplained), units)
            if peak.walls is None
            else _route(room, peak, flat, units)
        )
        if seconds < trace.duration:
            is_early = 0 < delay < TREAT_WITHIN or len(peak.walls or ()) == 1
            echoes.append(
                route
                | {
                    "ms": round(1000 * seconds, 3),
                    "height": round(height, 1),
                    "delay": round(1000 * delay, 2),
                    "level": None if level is None else round(level, 1),
                    "treat": is_early and needs_treatment(level),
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
        "directDb": round(trace.direct_db, 1),
        "curve": curve,
        "echoes": echoes,
    }


def _route(room: Room, peak: Peak, flat: Sequence[Sheet], units: Units) -> dict[str, Any]:
    path = peak_path(room, peak)
    length = float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum())
    route: dict[str, Any] = {
        "walls": peak.walls,
        "path": _rounded(path),
        "length": units.length(length),
    }
    if peak.walls and len(peak.walls) == 1:
        rules = flat[peak.walls[0]].rules(path[1])
        route["where"] = from_edges([(rule.surface, rule.length) for rule in rules], units)
    return route


def _guessed_route(room: Room, peak: Peak, guess: Unexplained, units: Units) -> dict[str, Any]:
    route: dict[str, Any] = {
        "walls": [],
        "unexplained": guess.reflector or "unexplained",
        "path": [],
    }
    if guess.place is not None:
        start, end = room.sources[peak.source], room.microphones[peak.microphone]
        route["path"] = _rounded(np.array([start, guess.place, end]))
        route["where"] = from_edges(_nearest_walls(room, guess.place), units)
    return route


def _nearest_walls(room: Room, place: Floats) -> list[tuple[str, float]]:
    """The nearer wall along the length and across it, and the floor, with the metres to each."""
    found = []
    for axis in range(3):
        gaps = [
            (abs(float(wall.offset - wall.normal @ place)), wall.name)
            for wall in room.walls
            if abs(wall.normal).argmax() == axis and (axis < 2 or palette.is_floor(room, wall))
        ]
        found += [min(gaps)[::-1]] if gaps else []
    return found


def _rounded(points: Floats) -> Floats:
    """To the millimetre, which is finer than a pixel and keeps the page small."""
    return np.round(points, 3)
