"""The health of a first-order microphone's capsules.

Reverberation comes from all round, so it is equally loud in four cardioids that face apart.
"""

from collections.abc import Sequence

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.raw import band_powers
from roomgeom.echoes.spare_tracks import is_idle
from roomgeom.measurement import Responses

FRAME_SECONDS = 0.005
BAND = np.array([600.0, 3800.0])  # Hz; within it, capsules are cardioids and close together
REVERBERANT = slice(5, 40)  # frames after the direct sound
FEWEST_FRAMES = 8
OVER_NOISE = 10.0  # in power
# Decibels between the loudest and the weakest capsule. A measured booth gives 1.1 over all its
# loudspeakers, and up to 3.8 for one.
USUAL_SPREAD, CHANCE_SPREAD = 1.0, 3.0
SILENT, FAINT = 0.02, 0.1  # of the loudest channel's peak, and the same for one that is steady


def silent_channels(take: Responses) -> list[int]:
    """Those of the first four that hold no sound, while others do."""
    peaks = np.ptp(take.samples[:4], axis=1)
    return [
        row
        for row, peak in enumerate(peaks / peaks.max() if peaks.any() else ())
        if peak < SILENT or (peak < FAINT and is_idle(take.samples[row]))
    ]


def capsule_levels(capsules: Floats, rate: float) -> Floats | None:
    """Decibels of reverberation in (4, time) capsules against their mean, if it is heard."""
    if rate < 2 * BAND[-1]:
        return None
    powers = np.array([band_powers(one, rate, BAND, FRAME_SECONDS)[:, 0] for one in capsules])
    total = powers.sum(axis=0)
    late = powers[:, np.argmax(total > total.max() / 10) :][:, REVERBERANT]
    late = late[:, (late.sum(axis=0) > OVER_NOISE * total.min()) & late.all(axis=0)]
    if late.shape[1] < FEWEST_FRAMES:
        return None
    levels = 10 * np.log10(late).mean(axis=1)
    return np.asarray(levels - levels.mean())


def unequal_gains(levels: Sequence[Floats | None]) -> Floats | None:
    """The capsules' gains in decibels, from each take's levels, if they clearly differ."""
    known = [one for one in levels if one is not None]
    if not known:
        return None
    gains = np.mean(known, axis=0)
    return gains if np.ptp(gains) > USUAL_SPREAD + CHANCE_SPREAD / np.sqrt(len(known)) else None
