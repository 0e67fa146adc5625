"""Read the direct sound, the reflections and the other loud peaks off energy-time curves."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from roomgeom.acoustics.envelope import Curves, Excerpt
from roomgeom.arrays import Booleans, Floats, Integers
from roomgeom.result import Peak

if TYPE_CHECKING:
    from roomgeom.geometry.paths import Paths  # it loads numba, which explain does not need

CURVE_RATE = 32000.0  # points a second, or more if the samples have more
DIRECT_WINDOW = (-0.25e-3, 0.5e-3)  # s around its arrival; a loudspeaker's peak follows its onset
REACH = (0.0, 0.2e-3, 0.2e-3, 0.15e-3)  # s from a path to its peak, by order: later ones are dense
MERGED = 0.4e-3  # s; an echo that follows the direct sound sooner is part of it
RESOLUTION = 0.15e-3  # s on each side, within which a peak is the highest point
BACKGROUND_SPAN = 6e-3  # s
CLEAR_DB = 6.0  # above the background; in diffuse sound, one moment in sixteen is higher
LOUDER_THAN_FIRST_DB = 3.0  # by which a later bounce may beat every first one, distance aside
FAINTEST_DB = -35.0  # below this, nothing is listed but a single bounce
# Peaks of no known path. The usual criteria for control rooms look at the first 20 ms.
EARLY = (2e-3, 20e-3)  # s; the loudest peak in here is always listed
LATEST = 50e-3
LOUD_DB = -20.0  # against the loudest reflection or direct sound of the response
MOST_EARLY, MOST_LATE = 6, 2
RINGING = 2e-3  # s for which a loudspeaker's pulse may have peaks of its own
RINGING_MARGIN_DB = 4.0


@dataclass(frozen=True, eq=False)
class Take:
    """One source's responses, each timed from its direct sound, and the paths within them.

    Attributes
    ----------
    source : int
    microphones : (channels,) array of int
        Rows of `Room.microphones`. `paths.microphones` counts along this.
    zeros : (channels,) array
        The arrivals of the direct sound, on the clock of the input.
    sound : Excerpt
    paths : Paths
    delays : (paths,) array
        Seconds after the direct sound.
    """

    source: int
    microphones: Integers
    zeros: Floats
    sound: Excerpt
    paths: "Paths"
    delays: Floats


def read_peaks(take: Take) -> list[Peak]:
    """The peaks of each channel, in order of arrival.

    Every single bounce is listed, however faint, for it is a place to treat. A path of more
    bounces needs a clear peak of its own.
    """
    curves, count = take.sound.envelope(CURVE_RATE), len(take.microphones)
    middle, reach = np.mean(DIRECT_WINDOW), float(np.ptp(DIRECT_WINDOW)) / 2
    direct_seconds, direct = curves.highest(np.arange(count), np.full(count, middle), reach)
    is_peak = _is_peak(curves)
    seconds, heights = _read_paths(take, curves, is_peak, float(np.median(direct_seconds)))
    seconds[:count], heights[:count] = direct_seconds, direct
    listed = _listed_paths(take, curves, is_peak, seconds, heights)
    pulse = _pulse(curves, direct_seconds, direct)

    peaks, orders = [], take.paths.orders
    for row, microphone in enumerate(take.microphones.tolist()):
        own = listed[take.paths.microphones[listed] == row]
        paths = [
            tuple(met[:order])
            for met, order in zip(take.paths.walls[own].tolist(), orders[own].tolist(), strict=True)
        ]
        others = _loud_peaks(curves, row, np.flatnonzero(is_peak[row]), seconds[own], pulse)
        times = take.zeros[row] + np.append(seconds[own], others / curves.rate - curves.lead)
        levels = 20 * np.log10(np.append(heights[own], curves.heights[row, others]) / direct[row])
        found = zip([*paths, *[None] * len(others)], times.tolist(), levels.tolist(), strict=True)
        peaks += [
            Peak(take.source, microphone, walls, round(time, 6), round(level, 1))
            for walls, time, level in sorted(found, key=lambda peak: peak[1])
        ]
    return peaks


def _is_peak(curves: Curves) -> Booleans:
    is_peak = curves.heights == curves.widened(RESOLUTION).heights
    is_peak[:, 1:] &= curves.heights[:, 1:] > curves.heights[:, :-1]  # a level stretch is none
    return np.asarray(is_peak)


def _read_paths(take: Take, curves: Curves, is_peak: Booleans, lag: float) -> tuple[Floats, Floats]:
    """Each path's time and height: of the highest peak within reach, or else where it is due."""
    rows, orders, due = take.paths.microphones, take.paths.orders, take.delays + lag
    summits = Curves(curves.heights * is_peak, curves.rate, curves.lead)
    seconds, heights = summits.highest(rows, due, np.take(REACH, orders))

    # If a nearer path of no higher order has the same peak, search again up to that peak only.
    _, peaks = np.unique(rows * is_peak.shape[1] + curves.columns(seconds), return_inverse=True)
    misses, nearest = abs(seconds - due), np.full((len(REACH), len(rows)), np.inf)
    np.minimum.at(nearest, (orders, peaks), misses)
    again = np.flatnonzero(misses > np.minimum.accumulate(nearest)[orders, peaks])
    other, height = summits.highest(rows[again], due[again], misses[again] / 2)
    seconds[again[height > 0]], heights[again[height > 0]] = other[height > 0], height[height > 0]

    found = heights > 0
    heights = np.where(found, heights, curves.heights[rows, curves.columns(due)])
    return np.where(found, seconds, due), heights


def _listed_paths(
    take: Take, curves: Curves, is_peak: Booleans, seconds: Floats, heights: Floats
) -> Integers:
    rows, orders, columns = take.paths.microphones, take.paths.orders, curves.columns(seconds)
    apart = (take.delays > MERGED) & (seconds > seconds[rows] + RESOLUTION)
    first = (orders == 0) | ((orders == 1) & apart)
    at_one_metre, loudest = heights * take.paths.lengths, np.zeros(len(take.microphones))
    np.maximum.at(loudest, rows[first], at_one_metre[first])
    plausible = at_one_metre < loudest[rows] * 10 ** (LOUDER_THAN_FIRST_DB / 20)
    plausible &= heights > heights[rows] * 10 ** (FAINTEST_DB / 20)
    later = np.flatnonzero((orders > 1) & apart & plausible & is_peak[rows, columns])
    background = curves.background(rows[later], seconds[later], BACKGROUND_SPAN)
    later = later[heights[later] > background * 10 ** (CLEAR_DB / 20)]
    # A peak goes to the path of the fewest bounces, and the paths come in that order.
    claims = np.r_[np.flatnonzero(first), later]
    _, winners = np.unique((rows * is_peak.shape[1] + columns)[claims], return_index=True)
    return np.union1d(np.flatnonzero(first), claims[winners])


def _pulse(curves: Curves, direct_seconds: Floats, direct: Floats) -> Floats:
    """The loudspeaker's own envelope after its peak: what most channels have in common."""
    columns = curves.columns(direct_seconds)[:, None] + np.arange(round(RINGING * curves.rate))
    shapes = np.take_along_axis(curves.heights, columns, axis=1) / direct[:, None]
    pulse = np.median(shapes, axis=0)
    # Its peaks move a little with the direction, so each covers the time before it too.
    return np.asarray(np.maximum.accumulate(pulse[::-1])[::-1])


def _loud_peaks(
    curves: Curves, row: int, columns: Integers, explained: Floats, pulse: Floats
) -> Integers:
    """A channel's loud peaks, less the `explained` ones, of which the direct sound is the first."""
    heights, known = curves.heights[row], curves.columns(explained)
    columns = columns[(columns >= known[0]) & (columns < known[0] + LATEST * curves.rate)]
    delays, levels = (columns - known[0]) / curves.rate, heights[columns] / heights[known].max()
    early = (delays >= EARLY[0]) & (delays <= EARLY[1])
    loudest_early = early & (levels == levels[early].max(initial=10 ** (FAINTEST_DB / 20)))
    kept = (delays == 0) | (levels > 10 ** (LOUD_DB / 20)) | loudest_early
    columns, delays, loudest_early = columns[kept], delays[kept], loudest_early[kept]

    lags = columns[:, None] - columns
    rung = heights[columns] * pulse.take(lags, mode="clip") * 10 ** (RINGING_MARGIN_DB / 20)
    rung = np.minimum(rung, heights[columns]) * ((lags > 0) & (lags < len(pulse)))
    seconds = columns / curves.rate - curves.lead
    background = curves.background(np.full(len(columns), row), seconds, BACKGROUND_SPAN)
    bar = np.maximum(rung.max(axis=1, initial=0), background * 10 ** (CLEAR_DB / 20))
    new = ((heights[columns] > bar) | loudest_early) & (delays > MERGED)
    new &= (columns[:, None] != known).all(axis=1)
    order = np.argsort(-heights[columns], kind="stable")
    order = order[new[order]]
    is_late = delays[order] > EARLY[1]
    return np.asarray(columns[np.append(order[~is_late][:MOST_EARLY], order[is_late][:MOST_LATE])])
