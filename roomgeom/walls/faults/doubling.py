"""Two loudspeakers that played at once.

The second one sounds like the first one's image in a wall half-way between them. It is no image if
that wall would pass between the microphones, or close beside them and return all the sound.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.measurement import Arrivals
from roomgeom.result import Room
from roomgeom.walls.faults.fitting import SIGMA, fit_direct, misfit_costs
from roomgeom.walls.survey import Survey

# Of the first arrival, the least for a second direct sound: right behind it, and when well apart.
# Equalising a channel by its first pulse weakens a second one that overlaps it.
LOUD, APART = (0.25, 0.5), (0.1, 0.22)  # and the metres behind it at which those hold
APART_SHARE = 0.8  # of the first arrival: what the second has when they do not overlap
SAME_PEAK = 1e-7  # s: rounding
LATEST = 3.0  # m after the first arrival
MERGED = 0.05  # m: two pulses this close may show as one peak
MOST_MERGED = 2  # microphones at which they do
FEWEST_APART = 4  # microphones that must hear two loud sounds
NEAREST_PAIR = 0.5  # m between the loudspeakers
LEVEL = 0.3  # the sine of the steepest slope between them; a floor's image is straight below
BALANCE, EVEN = 0.35, 0.2  # the most for the log of their ratio, and for its spread
# A wall that is this near to the array's centre, in metres, and loses less than this, is doubted.
BESIDE, LOSSLESS = 0.7, 0.08
MOST_MICROPHONES = 16
ONE_SIDED = 0.5  # of one loudspeaker's first echoes off a wall: the other has fewer if it is false
NARROWEST_ARRAY = 0.4  # m: a smaller one cannot tell how far away the two are


@dataclass(frozen=True, eq=False)
class Pair:
    """Two loudspeakers, as (2, 3) points, and when each reached each microphone."""

    points: Floats
    seconds: Floats


def find_pair(take: Arrivals, microphones: Floats, speed: float) -> Pair | None:
    """The two loudspeakers of a take, if its two first loud sounds cannot be one and its echo."""
    live = [m for m, times in enumerate(take.seconds) if len(times)]
    live = live[:: -(-len(live) // MOST_MICROPHONES)]
    firsts = np.array([take.seconds[m][0] for m in live])
    seconds, ratios = np.array(
        [_second_sound(take.seconds[m], take.amplitudes[m], speed) for m in live]
    ).T
    enough = max(FEWEST_APART, len(live) - MOST_MERGED)
    if len(live) <= FEWEST_APART or np.isfinite(seconds).sum() < enough or np.nanstd(ratios) == 0:
        return None
    positions, epoch = microphones[live], np.median(firsts)
    if np.linalg.norm(positions[:, None] - positions, axis=-1).max() < NARROWEST_ARRAY:
        return None
    first, second = speed * (np.array([firsts, seconds]) - epoch)
    sides = _sides(positions)
    sides = sides[np.all((sides == 0) | np.isfinite(second), axis=1)]
    # Merged pulses are rare, and a hypothesis with too few peaks would fit by chance.
    sides = sides[np.count_nonzero(sides, axis=1) >= FEWEST_APART]
    if not len(sides):
        return None
    both = np.stack([np.where(sides == side, second, first) for side in (1, -1)], axis=1)

    apart = fit_direct(positions, both)
    kept = np.argsort(apart.costs, kind="stable")[:12]
    both, sides = both[kept], sides[kept]
    distances = np.linalg.norm(apart.points[kept, :, None] - positions, axis=-1)
    departures = np.nanmedian(both - distances, axis=(1, 2))
    fits = fit_direct(positions, both, 1.0, departures, own_departures=False)
    errors = np.abs(fits.errors) / np.where(sides == 0, 3.0, 1.0)[:, None]
    best = int(np.argmin(misfit_costs(2 * errors).sum(axis=(1, 2)) + np.sum(sides == 0, axis=1)))
    points, line = fits.points[best], np.subtract(*fits.points[best])
    is_pair = np.linalg.norm(line) > NEAREST_PAIR and abs(unit(line)[2]) < LEVEL
    if errors[best].max() > SIGMA or not is_pair:
        return None

    lengths = np.linalg.norm(points[:, None] - positions, axis=-1)
    gaps = lengths[1] - lengths[0]
    gains = -sides[best] * np.log(ratios) + np.log(lengths[1] / lengths[0])
    gains = gains[np.isfinite(gains) & (np.abs(gaps) > APART[1])]
    middle = float(np.median(gains)) if len(gains) else 0.0
    if abs(middle) > BALANCE or (len(gains) and np.median(np.abs(gains - middle)) > EVEN):
        return None
    between = gaps.min() < -MERGED and gaps.max() > MERGED
    beside = abs((positions.mean(axis=0) - points.mean(axis=0)) @ unit(line)) < BESIDE
    lossless = len(gains) > 1 and middle * np.sign(np.median(gaps)) > -LOSSLESS
    if not (between or (beside and lossless)):
        return None
    flights = np.linalg.norm(points[:, None] - microphones, axis=-1) + fits.common[best]
    return Pair(points, epoch + flights / speed)


def split_take(take: Arrivals, pair: Pair, speed: float) -> list[Arrivals]:
    """A take for each loudspeaker: its own direct sound, and all echoes after that."""
    takes = []
    for own, other in (pair.seconds, pair.seconds[::-1]):
        seconds, amplitudes = list(take.seconds), list(take.amplitudes)
        for m, times in enumerate(take.seconds):
            if len(times):
                direct = np.abs(times - own[m]).argmin()
                kept = (times > times[direct]) & (speed * np.abs(times - other[m]) > MERGED)
                kept[direct] = True
                seconds[m], amplitudes[m] = times[kept], amplitudes[m][kept]
                # An overlapping pulse has lost height, and its echoes would seem too loud.
                amplitudes[m][0] = max(amplitudes[m][0], APART_SHARE * take.amplitudes[m][0])
        takes.append(replace(take, seconds=tuple(seconds), amplitudes=tuple(amplitudes)))
    return takes


def without_borrowed_echoes(
    takes: list[Arrivals], room: Room, pairs: list[tuple[int, int]]
) -> list[Arrivals] | None:
    """The takes without the echoes of walls that only one half of a pair hears, if any.

    Both halves hold the echoes of both loudspeakers, and one's image can pass for the other's in
    a wall that is not there. A real wall returns both.
    """
    firsts = Counter((echo.source, *echo.walls) for echo in room.echoes)
    false = {
        (own, wall)
        for own, other in (*pairs, *(pair[::-1] for pair in pairs))
        for wall in range(len(room.walls))
        if firsts[other, wall] < ONE_SIDED * firsts[own, wall]
    }
    borrowed = [
        echo for echo in room.echoes if any((echo.source, wall) in false for wall in echo.walls)
    ]
    takes = list(takes)
    for echo in borrowed:
        take, m = takes[echo.source], echo.microphone
        late = 0.0 if room.clock_offsets is None else room.clock_offsets[echo.source, m]
        kept = np.abs(take.seconds[m] - late - echo.seconds) > SAME_PEAK
        kept[0] = True
        seconds, amplitudes = (
            (*kind[:m], kind[m][kept], *kind[m + 1 :]) for kind in (take.seconds, take.amplitudes)
        )
        takes[echo.source] = replace(take, seconds=seconds, amplitudes=amplitudes)
    return takes if borrowed else None


def _second_sound(times: Floats, amplitudes: Floats, speed: float) -> tuple[float, float]:
    """The time and relative height of the first loud peak after the direct sound, or NaN."""
    heights, delays = amplitudes / amplitudes[0], speed * (times - times[0])
    loud = np.flatnonzero(
        (heights > np.interp(delays, APART, LOUD)) & (delays > 0) & (delays < LATEST)
    )
    return (times[loud[0]], heights[loud[0]]) if len(loud) else (np.nan, np.nan)


def _sides(positions: Floats) -> np.ndarray:
    """(ways, microphones): how an upright plane can part them: -1, 1, or 0 for one on it."""
    angles = np.linspace(0, np.pi, 24, endpoint=False)
    heights = np.c_[np.cos(angles), np.sin(angles)] @ positions[:, :2].T
    ranks = np.argsort(np.argsort(heights, axis=1), axis=1)
    ways = [
        (ranks >= cut + merged).astype(int) - (ranks < cut)
        for merged in range(MOST_MERGED + 1)
        for cut in range(len(positions) - merged + 1)
    ]
    return np.unique(np.vstack(ways), axis=0)


def with_second_loudspeakers(
    takes: Sequence[Arrivals], survey: Survey
) -> tuple[list[Arrivals], Survey, list[tuple[int, int]]]:
    """The takes, followed by one more for each in which two loudspeakers played, and the pairs."""
    every, speed, pairs = list(takes), survey.nominal_speed, []
    for index, take in enumerate(takes):
        if (pair := find_pair(take, survey.microphones, speed)) is None:
            continue
        halves, points = split_take(take, pair, speed), pair.points
        survey = replace(survey, earlier=None)  # it has one source for each take
        if survey.sources is not None:
            if np.linalg.norm(points - survey.sources[index], axis=1).argmin():
                halves, points = halves[::-1], points[::-1]
            survey = replace(survey, sources=np.vstack([survey.sources, points[1]]))
        warning = (
            f"In {take.name}, two loudspeakers about {np.linalg.norm(points[0] - points[1]):.1f} m "
            "apart seem to have played at once, and were treated as two sources: play through one "
            "at a time."
        )
        every[index] = replace(halves[0], warnings=(*take.warnings, warning))
        pairs.append((index, len(every)))
        every.append(replace(halves[1], warnings=()))
    return every, survey, pairs


def first_sources(room: Room, count: int) -> Room:
    """A result has one source for each take."""
    return replace(
        room,
        sources=room.sources[:count],
        latencies=room.latencies[:count],
        echoes=tuple(echo for echo in room.echoes if echo.source < count),
        clock_offsets=None if room.clock_offsets is None else room.clock_offsets[:count],
    )
