"""Hear the shape of a room: walls with error bars, from a few microphones.

The public API is what `__all__` lists here and in `roomgeom.edm`. Each name is imported when it
is first used, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from roomgeom.report import displays as _displays  # noqa: F401 - it registers how results show themselves

if TYPE_CHECKING:
    from roomgeom.acoustics.figures import Acoustics
    from roomgeom.acoustics.reflections import explain
    from roomgeom.api.acoustics import room_acoustics
    from roomgeom.api.amendment import amend
    from roomgeom.api.calibration import calibrate
    from roomgeom.api.location import locate
    from roomgeom.api.outputs import write_report
    from roomgeom.api.plots import plot_decay, plot_modes, plot_plan, plot_response, plot_room
    from roomgeom.api.reconstruction import reconstruct
    from roomgeom.api.steps import (
        detect_arrivals,
        image_sources,
        load_responses,
        sort_echoes,
        wall_of_image,
    )
    from roomgeom.calibration import Calibration
    from roomgeom.echoes.deconvolution import deconvolve
    from roomgeom.echoes.sound_check import Levels
    from roomgeom.echoes.sweep import exponential_sweep
    from roomgeom.errors import InputError, RoomgeomError
    from roomgeom.io.export.cad import export
    from roomgeom.io.room_json import load_room, save_room
    from roomgeom.io.soundcard.card import sound_devices
    from roomgeom.io.soundcard.devices import Device
    from roomgeom.live.guide import Guide
    from roomgeom.live.measuring import measure
    from roomgeom.location import Location, Place
    from roomgeom.measurement import Arrivals, Responses
    from roomgeom.result import Echo, NextPosition, Opening, Room, Wall
    from roomgeom.simulation import Enclosure, Piece, Realism, Walker, Window, floor_plan, simulate
    from roomgeom.simulation.conversion import to_pyroomacoustics
    from roomgeom.simulation.walk import simulate_walk
    from roomgeom.sorting.sources import ImageSource
    from roomgeom.walk.signal import walk_signal

__version__ = "0.3.0"

__all__ = [
    "Acoustics",
    "Arrivals",
    "Calibration",
    "Device",
    "Echo",
    "Enclosure",
    "Guide",
    "ImageSource",
    "InputError",
    "Levels",
    "Location",
    "NextPosition",
    "Opening",
    "Piece",
    "Place",
    "Realism",
    "Responses",
    "Room",
    "RoomgeomError",
    "Walker",
    "Wall",
    "Window",
    "amend",
    "calibrate",
    "deconvolve",
    "detect_arrivals",
    "explain",
    "exponential_sweep",
    "export",
    "floor_plan",
    "image_sources",
    "load_responses",
    "load_room",
    "locate",
    "measure",
    "plot_decay",
    "plot_modes",
    "plot_plan",
    "plot_response",
    "plot_room",
    "reconstruct",
    "room_acoustics",
    "save_room",
    "simulate",
    "simulate_walk",
    "sort_echoes",
    "sound_devices",
    "to_pyroomacoustics",
    "walk_signal",
    "wall_of_image",
    "write_report",
]

_NAMES_BY_MODULE = {
    "echoes.deconvolution": ["deconvolve"],
    "echoes.sweep": ["exponential_sweep"],
    "simulation.walk": ["simulate_walk"],
    "walk.signal": ["walk_signal"],
    "errors": ["InputError", "RoomgeomError"],
    "calibration": ["Calibration"],
    "location": ["Location", "Place"],
    "io.export.cad": ["export"],
    "io.room_json": ["load_room", "save_room"],
    "api.amendment": ["amend"],
    "api.location": ["locate"],
    "measurement": ["Arrivals", "Responses"],
    "api.outputs": ["write_report"],
    "api.reconstruction": ["reconstruct"],
    "acoustics.figures": ["Acoustics"],
    "api.acoustics": ["room_acoustics"],
    "api.plots": ["plot_decay", "plot_modes", "plot_plan", "plot_response", "plot_room"],
    "acoustics.reflections": ["explain"],
    "result": ["Echo", "NextPosition", "Opening", "Room", "Wall"],
    "api.calibration": ["calibrate"],
    "live.guide": ["Guide"],
    "live.measuring": ["measure"],
    "echoes.sound_check": ["Levels"],
    "io.soundcard.card": ["sound_devices"],
    "io.soundcard.devices": ["Device"],
    "simulation": ["Enclosure", "Piece", "Realism", "Walker", "Window", "floor_plan", "simulate"],
    "api.steps": [
        "detect_arrivals",
        "image_sources",
        "load_responses",
        "sort_echoes",
        "wall_of_image",
    ],
    "sorting.sources": ["ImageSource"],
    "simulation.conversion": ["to_pyroomacoustics"],
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"roomgeom.{module}"), name)
    if name == "edm":
        return import_module("roomgeom.edm")
    raise AttributeError(f"module 'roomgeom' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "edm"]
