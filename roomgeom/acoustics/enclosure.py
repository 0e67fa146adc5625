"""What the decay says together with the room's shape: absorption, and the range of the modes."""

import math
from dataclasses import replace

import numpy as np

from roomgeom.acoustics.conditions import air_loss_db
from roomgeom.acoustics.figures import Acoustics, Mode
from roomgeom.geometry.extent import dimensions, is_box
from roomgeom.quantities.units import listed
from roomgeom.result import Room

HIGHEST_MODE = 300.0  # Hz
MOST_MODES = 60  # more lie too close together to tell apart


def with_room(figures: Acoustics, room: Room, target: float | None = None) -> Acoustics:
    """Add the mean absorption, the Schroeder frequency and, of a box, the low modes.

    With a `target` decay time, add the absorption that would bring each band to it.
    """
    figures = replace(figures, target=target)
    if room.volume is None:
        doubt = (
            "The room is not closed, so it has no volume. Absorption, the Schroeder frequency and "
            "modes need one."
        )
        return replace(figures, warnings=(*figures.warnings, doubt))
    times = dict(zip(figures.bands, figures.reverberation_times, strict=True))
    sabine = tuple(sabine_absorption(room, band, seconds) for band, seconds in times.items())
    added = tuple(
        max(absorption_area(room, target) - absorption_area(room, seconds), 0.0)
        if target and seconds
        else None
        for seconds in times.values()
    )
    warnings = list(figures.warnings)
    if not is_box(room):
        warnings.append(
            "The room is not a box, so no modes are given: a box's would not be its own."
        )
    stated = [wall.name for wall in room.walls if not wall.heard]
    if 0 < len(stated) < len(room.walls):  # whoever gives a whole plan knows that it is one
        warnings.append(
            f"Stated, not heard: {listed(stated)}. Absorption, the Schroeder frequency and modes "
            "rest on that."
        )
    return replace(
        figures,
        sabine=sabine,
        eyring=tuple(None if share is None else 1 - math.exp(-share) for share in sabine),
        schroeder_frequency=figures.t_mid and 2000 * math.sqrt(figures.t_mid / room.volume),
        added_absorption=added,
        modes=box_modes(room),
        warnings=tuple(warnings),
    )


def absorption_area(room: Room, seconds: float) -> float:
    """The square metres with which a closed room has this decay time: A = 24 ln(10) V / (c T)."""
    return 24 * math.log(10) * (room.volume or 0.0) / (room.speed_of_sound * seconds)


def sabine_absorption(room: Room, band: int, seconds: float | None) -> float | None:
    """The mean a of A = S a + 4 m V, where the air takes m of the energy in a metre."""
    if seconds is None:
        return None
    air = air_loss_db(room, band) * math.log(10) / 10
    area = absorption_area(room, seconds) - 4 * air * (room.volume or 0.0)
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
