"""Whether recordings are those that a result was made from."""

import numpy as np

from roomgeom.acoustics.channels import direct_seconds, peaks_by_channel
from roomgeom.acoustics.envelope import excerpt
from roomgeom.acoustics.peaks import CURVE_RATE, DIRECT_WINDOW
from roomgeom.measurement import Responses
from roomgeom.result import Room

SAME_LEVEL_DB = 1.5  # the median by which a response's peaks may miss their stored levels
TIMING = 0.04e-3  # s around a stored peak
# A result without peaks has no such levels. There, the direct sound must start when it should.
BEFORE_DIRECT = 1e-3  # s
ONSET_DB = 6.0


def foreign_channels(room: Room, source: int, responses: Responses) -> tuple[list[int], int]:
    """The microphones whose response is not the one of this source, and how many were compared.

    The responses are on the room's clock.
    """
    channels = {row: own for (one, row), own in peaks_by_channel(room).items() if one == source}
    rows = np.array(list(channels), int)
    if not len(rows):
        return [], 0
    zeros = np.array([direct_seconds(room, own) for own in channels.values()])
    longest = max(own[-1].seconds for own in channels.values()) - zeros.min()
    curves = excerpt(responses, rows, zeros, longest).envelope(CURVE_RATE)
    is_read = any(peak.source == source and peak.level_db for peak in room.peaks)
    foreign = []
    for place, (row, own) in enumerate(channels.items()):
        known = [peak for peak in own if peak.level_db is not None and peak.walls != ()]
        if is_read and known:
            seconds = np.array([0.0] + [peak.seconds - zeros[place] for peak in known])
            _, heights = curves.highest(np.full(len(seconds), place), seconds, TIMING)
            misses = 20 * np.log10(heights[1:] / heights[0]) - [peak.level_db for peak in known]
            differs = np.median(np.abs(misses)) > SAME_LEVEL_DB
        else:
            _, (direct,) = curves.highest(np.array([place]), np.zeros(1), DIRECT_WINDOW[1])
            before = curves.heights[place, : curves.columns(np.array(-BEFORE_DIRECT))].max()
            differs = direct < before * 10 ** (ONSET_DB / 20)
        if differs:
            foreign.append(row)
    return foreign, len(rows)
