"""How strongly each wall reflects, as `explain` gives it."""

import math
from dataclasses import dataclass

import numpy as np

from roomgeom.acoustics.channels import direct_sound, peaks_by_channel
from roomgeom.acoustics.reflectance import BANDS
from roomgeom.quantities.units import listed
from roomgeom.result import Reflectance, Room

BY_BAND = (
    "A surface's strength is the share of the sound pressure that it returns as a mirror would, so "
    "what it scatters counts as lost. It assumes a loudspeaker with one smooth beam at each "
    "position, microphones that hear all directions alike, and air of 50% humidity unless another "
    "was stated. It mixes all angles, and furniture in front of a surface counts against it. Use "
    "it to compare surfaces; it is not a laboratory's absorption coefficient."
)
BROADBAND = (
    "A surface's strength is the median height of its single-bounce echoes against the direct "
    "sound, corrected for the longer path. It assumes that the loudspeaker and the microphones "
    "are equally sensitive in all directions and that the air absorbs nothing. It mixes all "
    "frequencies and angles, and leaves out echoes too faint to detect. Use it to compare "
    "surfaces; it is not a laboratory's absorption coefficient."
)
NO_BANDS = (None,) * len(BANDS)


@dataclass(frozen=True)
class Strength:
    """How strongly a wall reflects. `Explanation.assumptions` says what that rests on.

    Attributes
    ----------
    surface : str
    factor : float or None
        The share of the sound pressure that comes back: 1 for a perfect mirror. It is the
        geometric mean of `factors`. Without samples it comes from the echoes' heights, and a
        directional loudspeaker can push it above 1. None if it is not known.
    level_db : float or None
        The same in decibels.
    spread_db : float or None
        The interquartile range of what its echoes give. None for fewer than two echoes.
    echo_count : int
        The single-bounce echoes that it rests on.
    bands : tuple of int
        Centres of octave bands, in Hz.
    factors, sigmas_db : tuple of float or None
        The factor in each band, and its standard deviation. None where it is not known.
    """

    surface: str
    factor: float | None
    level_db: float | None
    spread_db: float | None
    echo_count: int
    bands: tuple[int, ...] = BANDS
    factors: tuple[float | None, ...] = NO_BANDS
    sigmas_db: tuple[float | None, ...] = NO_BANDS


def assumptions(room: Room) -> str:
    """What the strengths assume, in words to show beside them."""
    model = BY_BAND if any(wall.reflectance for wall in room.walls) else BROADBAND
    stated = [wall.name for wall in room.walls if not wall.heard]
    return f"{model} Stated, not heard, and so without one: {listed(stated)}." if stated else model


def wall_strengths(room: Room) -> tuple[Strength, ...]:
    """One for each of ``room.walls``."""
    fitted = all(wall.reflectance for wall in room.walls if wall.heard)
    levels = [[] for _ in room.walls] if fitted else _single_bounce_levels(room)
    return tuple(
        _from_bands(wall.name, wall.reflectance)
        if wall.reflectance
        else _from_levels(wall.name, own if wall.heard else [])
        for wall, own in zip(room.walls, levels, strict=True)
    )


def _from_bands(surface: str, fit: Reflectance) -> Strength:
    known = [factor for factor in fit.factors if factor]
    level = float(np.mean(20 * np.log10(known))) if known else None
    factor = None if level is None else 10 ** (level / 20)
    return Strength(
        surface, factor, level, fit.spread_db, fit.echo_count, fit.bands, fit.factors, fit.sigmas_db
    )


def _single_bounce_levels(room: Room) -> list[list[float]]:
    levels: list[list[float]] = [[] for _ in room.walls]
    for (source, _), peaks in peaks_by_channel(room).items():
        direct, latency = direct_sound(peaks), room.latencies[source]
        for peak in peaks:
            if not (direct and peak.walls and len(peak.walls) == 1 and peak.level_db is not None):
                continue
            if latency < direct.seconds <= peak.seconds:
                # Pressure falls as one over distance, and distance is in proportion to time.
                spreading = 20 * math.log10((peak.seconds - latency) / (direct.seconds - latency))
                levels[peak.walls[0]].append(peak.level_db + spreading)
    return levels


def _from_levels(surface: str, levels_db: list[float]) -> Strength:
    if not levels_db:
        return Strength(surface, None, None, None, 0)
    lower, median, upper = np.percentile(levels_db, [25, 50, 75]).tolist()
    spread = upper - lower if len(levels_db) > 1 else None
    return Strength(surface, 10 ** (median / 20), median, spread, len(levels_db))
