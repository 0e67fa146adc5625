"""The first reflections that a plan foretells, before anything is measured."""

from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.room_paths import visible_paths
from roomgeom.result import Peak, Room


def with_predicted_peaks(room: Room, microphones: Floats, sources: Floats) -> Room:
    """A plan with this equipment in it, and each single bounce as loud as a hard wall makes it.

    The loudspeakers are taken to radiate alike in all directions.
    """
    peaks = []
    for source, position in enumerate(sources):
        paths = visible_paths(room, position, microphones)
        paths = paths.where(paths.orders <= 1)
        levels = 20 * np.log10(paths.lengths[paths.microphones] / paths.lengths)
        columns = paths.microphones, paths.walls, paths.orders, paths.lengths, levels
        rows = zip(*(column.tolist() for column in columns), strict=True)
        peaks += [
            Peak(source, row, tuple(walls[:order]), length / room.speed_of_sound, round(level, 1))
            for row, walls, order, length, level in rows
        ]
    return replace(
        room,
        microphones=microphones,
        sources=sources,
        latencies=np.zeros(len(sources)),
        peaks=tuple(peaks),
    )
