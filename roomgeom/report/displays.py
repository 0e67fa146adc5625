"""Register how results print and show in a notebook. Each loads what it needs on first use."""

from typing import TYPE_CHECKING

from roomgeom.views import register

if TYPE_CHECKING:
    from roomgeom.acoustics.figures import Acoustics
    from roomgeom.result import Dimensions, Room


@register("Room.dimensions")
def _room_dimensions(room: "Room") -> "Dimensions":
    from roomgeom.geometry.extent import dimensions

    return dimensions(room)


@register("Room.text")
def _room_text(room: "Room") -> str:
    from roomgeom.report.summary import brief

    return brief(room)


@register("Room.html")
def _room_html(room: "Room") -> str:
    from roomgeom.report.notebook import room_html

    return room_html(room)


@register("Acoustics.text")
def _acoustics_text(figures: "Acoustics") -> str:
    from roomgeom.report.acoustics_text import brief

    return brief(figures)


@register("Acoustics.html")
def _acoustics_html(figures: "Acoustics") -> str:
    from roomgeom.report.notebook import acoustics_html

    return acoustics_html(figures)
