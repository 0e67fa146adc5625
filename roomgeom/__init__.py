"""Hear the shape of a room: walls with error bars, from a few microphones.

The public API is what `__all__` lists here and in `roomgeom.edm`. Each name is imported when it
is first used, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from roomgeom.echoes.deconvolution import deconvolve
    from roomgeom.echoes.sweep import exponential_sweep
    from roomgeom.errors import InputError, RoomgeomError
    from roomgeom.inference.calibration import Calibration
    from roomgeom.inference.location import Location, Place
    from roomgeom.io.cad import export
    from roomgeom.io.room_json import load_room, save_room
    from roomgeom.locating import locate
    from roomgeom.measurement import Arrivals, Responses
    from roomgeom.outputs import write_report
    from roomgeom.pipeline import reconstruct
    from roomgeom.reflections import explain
    from roomgeom.result import Echo, Opening, Room, Wall
    from roomgeom.self_calibration import calibrate
    from roomgeom.simulation import simulate
    from roomgeom.simulation.conversion import to_pyroomacoustics

__version__ = "0.1.0"

__all__ = [
    "Arrivals",
    "Calibration",
    "Echo",
    "InputError",
    "Location",
    "Opening",
    "Place",
    "Responses",
    "Room",
    "RoomgeomError",
    "Wall",
    "calibrate",
    "deconvolve",
    "explain",
    "exponential_sweep",
    "export",
    "load_room",
    "locate",
    "reconstruct",
    "save_room",
    "simulate",
    "to_pyroomacoustics",
    "write_report",
]

_NAMES_BY_MODULE = {
    "echoes.deconvolution": ["deconvolve"],
    "echoes.sweep": ["exponential_sweep"],
    "errors": ["InputError", "RoomgeomError"],
    "inference.calibration": ["Calibration"],
    "inference.location": ["Location", "Place"],
    "io.cad": ["export"],
    "io.room_json": ["load_room", "save_room"],
    "locating": ["locate"],
    "measurement": ["Arrivals", "Responses"],
    "outputs": ["write_report"],
    "pipeline": ["reconstruct"],
    "reflections": ["explain"],
    "result": ["Echo", "Opening", "Room", "Wall"],
    "self_calibration": ["calibrate"],
    "simulation": ["simulate"],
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
