"""A dimensioned floor plan as DXF."""

import io
import re
from typing import TYPE_CHECKING

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import MissingExtraError
from roomgeom.geometry.extent import named_microphones, named_sources, wall_label
from roomgeom.geometry.plan_view import Line, PlanView, plan_view
from roomgeom.result import Room

if TYPE_CHECKING:
    from ezdxf.layouts import Modelspace

# Each layer's colour, by its number in AutoCAD's index.
LAYERS = {
    "WALLS": 7,
    "STATED_WALLS": 7,
    "OPENINGS": 8,
    "REFLECTORS": 30,
    "MICROPHONES": 5,
    "SOURCES": 1,
    "DIMENSIONS": 8,
    "LABELS": 8,
}
TEXT_HEIGHT = 0.12  # m; 2.4 mm on paper at 1:50
MARKER_RADIUS = 0.04  # m
DASHES = [0.3, 0.2, -0.1]  # m: the period, the dash and the gap
DIMENSION_STYLE = {
    "dimtxt": TEXT_HEIGHT,
    "dimtsz": TEXT_HEIGHT / 2,  # ticks in place of arrows, as on a building's plan
    "dimexe": TEXT_HEIGHT / 2,
    "dimexo": TEXT_HEIGHT / 2,
    "dimgap": TEXT_HEIGHT / 3,
    "dimtad": 1,  # text above the line
    "dimdec": 3,
    "dimzin": 0,  # keep trailing zeros
    "dimdsep": ord("."),
}


def dxf_bytes(room: Room) -> bytes:
    """The plan of a room whose z is up, in x and y, with a layer for each kind of thing."""
    try:
        import ezdxf
        from ezdxf import zoom
    except ImportError:
        raise MissingExtraError("Writing DXF", "cad") from None

    drawing = ezdxf.new("R2010", units=ezdxf.units.M)
    drawing.linetypes.add("DASHED", DASHES)
    drawing.dimstyles.new("PLAN", dxfattribs=DIMENSION_STYLE)
    for name, colour in LAYERS.items():
        drawing.layers.add(name, color=colour)
    for name in ("STATED_WALLS", "OPENINGS"):
        drawing.layers.get(name).dxf.linetype = "DASHED"

    space = drawing.modelspace()
    _add_plan(space, room, plan_view(room))
    for reflector in room.reflectors:
        outline = reflector.vertices[:, :2]
        space.add_lwpolyline(outline.tolist(), close=True, dxfattribs={"layer": "REFLECTORS"})
        _add_label(space, wall_label(reflector), outline.mean(axis=0))
    for layer, named in ("MICROPHONES", named_microphones(room)), ("SOURCES", named_sources(room)):
        for name, point in named:
            space.add_circle(point[:2], MARKER_RADIUS, dxfattribs={"layer": layer})
            _add_label(space, name, np.add(point[:2], [0, TEXT_HEIGHT]))

    zoom.extents(space, factor=1.1)  # or the file opens on an empty corner of the sheet
    text = io.StringIO()
    drawing.write(text)
    return drawing.encode(text.getvalue())


def _add_plan(space: "Modelspace", room: Room, plan: PlanView) -> None:
    for line in plan.lines:
        layer, name = "OPENINGS", "not heard"
        if line.wall is not None:
            wall = room.walls[line.wall]
            layer, name = "WALLS" if wall.heard else "STATED_WALLS", wall_label(wall)
        space.add_line(line.start, line.end, dxfattribs={"layer": layer})
        inside = (line.start + line.end) / 2 - 1.5 * TEXT_HEIGHT * line.outward
        _add_label(space, name, inside, degrees=line.text_degrees)
    for line in (*plan.lines, *plan.overall):
        if line.measured:
            _add_dimension(space, line, plan.gap)


def _add_dimension(space: "Modelspace", line: Line, gap: float) -> None:
    space.add_linear_dim(
        base=line.start + gap * line.outward,
        p1=line.start,
        p2=line.end,
        angle=line.text_degrees,
        dimstyle="PLAN",
        dxfattribs={"layer": "DIMENSIONS"},
    ).render()


def _add_label(space: "Modelspace", text: str, centre: Floats, *, degrees: float = 0.0) -> None:
    from ezdxf.enums import TextEntityAlignment

    # A line break would end the record, and % and ^ start control codes.
    text = re.sub(r"[\x00-\x1f]", " ", text).replace("^", "^ ").replace("%%", "%%%%%%")
    label = space.add_text(
        text, height=TEXT_HEIGHT, rotation=degrees, dxfattribs={"layer": "LABELS"}
    )
    label.set_placement(centre, align=TextEntityAlignment.MIDDLE_CENTER)
