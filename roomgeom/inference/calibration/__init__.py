"""Microphone positions from the recordings themselves, or from taped distances."""

from roomgeom.inference.calibration.frame import Anchors
from roomgeom.inference.calibration.ranges import calibrate_arrivals, calibrate_ranges
from roomgeom.inference.calibration.result import Calibration
from roomgeom.inference.calibration.taped import positions_from_distances

__all__ = [
    "Anchors",
    "Calibration",
    "calibrate_arrivals",
    "calibrate_ranges",
    "positions_from_distances",
]
