"""Microphone positions from the recordings themselves, or from taped distances."""

from roomgeom.calibration.frame import Anchors
from roomgeom.calibration.ranges import calibrate_arrivals, calibrate_ranges
from roomgeom.calibration.result import Calibration
from roomgeom.calibration.taped import positions_from_distances

__all__ = [
    "Anchors",
    "Calibration",
    "calibrate_arrivals",
    "calibrate_ranges",
    "positions_from_distances",
]
