"""Synthetic rooms and their impulse responses, with the truth that made them."""

from roomgeom.simulation.enclosure import Enclosure, floor_plan, l_shape, shoebox, t_shape
from roomgeom.simulation.furniture import Piece, Window
from roomgeom.simulation.realism import FURNISHED, LIVED_IN, Realism
from roomgeom.simulation.recording import record, record_claps
from roomgeom.simulation.scene import Scene, simulate
from roomgeom.simulation.walker import Walker

__all__ = [
    "FURNISHED",
    "LIVED_IN",
    "Enclosure",
    "Piece",
    "Realism",
    "Scene",
    "Walker",
    "Window",
    "floor_plan",
    "l_shape",
    "record",
    "record_claps",
    "shoebox",
    "simulate",
    "t_shape",
]
