"""What the decay says together with the room's shape: absorption, and the range of the modes."""

import math
from dataclasses import replace

import numpy as np

from roomgeom.acoustics.conditions import air_loss_db
from roomgeom.acoustics.figures import Acoustics, Mode
from roomgeom.geometry.extent import dimensions, is_box
from roomgeom.quantities.units import listed
from roomgeom.result import Room

MIDDLE_BANDS = (500, 1000)  # Hz; their mean decay time stands for the room's
HIGHEST_MODE = 300.0  # Hz
MOST_MODES = 60  # more lie too close together to tell apart


def with_room(figures: Acoustics, room: Room) -> Acoustics:
    """Add the mean absorption, the Schroeder frequency and, of a box, the low modes."""
    if room.volume is None:
        doubt = (
            "The room is not closed, so it has no volume. Absorption, the Schroeder frequency and "
            "modes need one."
        )
        return replace(figures, warnings=(*figures.warnings, doubt))
    times = dict(zip(figures.bands, figures.reverberation_times, strict=True))
    sabine = tuple(_sabine(room, room.volume, band, seconds) for band, seconds in times.items())
    middle = [seconds for band in MIDDLE_BANDS if (seconds := times[band])]
    warnings = list(figures.warnings)
    if not is_box(room):
        warnings.append(
            "The room is not a box, so no modes are given: a box's would not be its own."
        )
    if stated := [wall.name for wall in room.walls if not wall.heard]:
        warnings.append(
            f"Stated, not heard: {listed(stated)}. Absorption, the Schroeder frequency and modes "
            "rest on that."
        )
    return replace(
        figures,
        sabine=sabine,
        eyring=tuple(None if share is None else 1 - math.exp(-share) for share in sabine),
        schroeder_frequency=2000 * math.sqrt(np.mean(middle) / room.volume) if middle else None,
        modes=box_modes(room),
        warnings=tuple(warnings),
    )


def _sabine(room: Room, volume: float, band: int, seconds: float | None) -> float | None:
    """From T = 24 ln(10) V / (c (S a + 4 m V)), where the air takes m of the energy in a metre."""
    if seconds is None:
        return None
    air = air_loss_db(room, band) * math.log(10) / 10
    area = 24 * math.log(10) * volume / (room.speed_of_sound * seconds) - 4 * air * volume
    return area / sum(wall.area for wall in room.walls) if area > 0 else None


def box_modes(room: Room) -> tuple[Mode, ...]:
    """The lowest modes of a box with rigid walls, by Rayleigh's formula. None of another shape."""
    if not is_box(room):
        return ()
    lowest = room.speed_of_sound / 2 / np.array(dimensions(room), float)
    counts = np.minimum(HIGHEST_MODE // lowest, MOST_MODES).astype(int) + 1
    indices = np.indices(tuple(counts)).reshape(3, -1).T[1:]
    frequencies = np.linalg.norm(indices * lowest, axis=1)
    return tuple(
        Mode(float(frequencies[row]), tuple(indices[row].tolist()))
        for row in np.argsort(frequencies, kind="stable")[:MOST_MODES]
        if frequencies[row] <= HIGHEST_MODE
    )
