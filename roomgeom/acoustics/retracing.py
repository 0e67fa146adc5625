"""Give a result's echoes and peaks to the walls of an amended room, without its recordings."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from roomgeom.acoustics.channels import direct_seconds, direct_sound, peaks_by_channel
from roomgeom.acoustics.peaks import LOUD_DB, MERGED
from roomgeom.geometry.room_paths import visible_paths
from roomgeom.result import Echo, Peak, Room

Route = tuple[int, ...]  # the walls that a path meets
# Seconds from where an echo is due to the peak that it may claim, for one bounce and for more.
FIRST_REACH, LATER_REACH = 0.3e-3, 0.1e-3


def retraced(room: Room, before: Room) -> Room:
    """`room`, with the arrivals of the room that it was `before`.

    A peak keeps its path while that still exists. One that has lost its path stays as a peak that
    no wall explains, so that a wall can claim it later. A new wall claims the peaks that lie where
    its echoes are due.
    """
    kept = _kept_walls(room, before)
    new = set(range(len(room.walls))) - set(kept.values())
    direct = {(echo.source, echo.microphone): echo for echo in before.echoes if not echo.walls}
    due = _routes(room)
    peaks: list[Peak] = []
    echoes = [
        replace(echo, walls=route)
        for echo in before.echoes
        if (route := _renumbered(echo.walls, kept)) is not None
        and (not new or _exists(route, due.get((echo.source, echo.microphone), {})))
    ]
    for pair, own in peaks_by_channel(before).items():
        routes = due.get(pair, {})
        own = list(_surviving(own, kept, routes if new else None))
        if not own:
            continue
        fresh = {route: delay for route, delay in routes.items() if new & set(route)}
        own, claimed = _claimed(own, fresh, direct_seconds(room, own))
        peaks += sorted(own, key=lambda peak: peak.seconds)
        heard = [one for one in claimed if all(room.walls[row].heard for row in one.walls or ())]
        echoes += [_as_echo(peak, direct_sound(own), direct.get(pair)) for peak in heard]

    counts = Counter(wall for echo in echoes for wall in set(echo.walls))
    return replace(
        room,
        walls=tuple(replace(wall, echo_count=counts[row]) for row, wall in enumerate(room.walls)),
        echoes=tuple(sorted(echoes, key=lambda echo: (echo.source, echo.microphone, echo.seconds))),
        peaks=tuple(peaks),
    )


def _kept_walls(room: Room, before: Room) -> dict[int, int]:
    """For each earlier wall that is still there, its row now. Two walls may share a plane."""
    same = [
        (math.dist(wall.vertices.mean(axis=0), earlier.vertices.mean(axis=0)), old, row)
        for old, earlier in enumerate(before.walls)
        for row, wall in enumerate(room.walls)
        if (*wall.normal, wall.offset) == (*earlier.normal, earlier.offset)
        and wall.heard == earlier.heard
    ]
    kept: dict[int, int] = {}
    for _, old, row in sorted(same):
        if old not in kept and row not in kept.values():
            kept[old] = row
    return kept


def _routes(room: Room) -> dict[tuple[int, int], dict[Route, float]]:
    """For each source and microphone, the seconds by which each path follows the direct sound."""
    routes: dict[tuple[int, int], dict[Route, float]] = {}
    microphones = np.flatnonzero(np.isfinite(room.microphones).all(axis=1))
    for source in np.flatnonzero(np.isfinite(room.sources).all(axis=1)).tolist():
        paths = visible_paths(room, room.sources[source], room.microphones[microphones])
        delays = (paths.lengths - paths.lengths[paths.microphones]) / room.speed_of_sound
        columns = microphones[paths.microphones], paths.walls, paths.orders, delays
        for row, walls, order, delay in zip(*(one.tolist() for one in columns), strict=True):
            routes.setdefault((source, row), {})[tuple(walls[:order])] = delay
    return routes


def _renumbered(route: Route | None, kept: Mapping[int, int]) -> Route | None:
    if route is None or not kept.keys() >= set(route):
        return None
    return tuple(kept[wall] for wall in route)


def _exists(route: Route, routes: Mapping[Route, float]) -> bool:
    """Near a square corner, the fit and the finished room may meet two walls in either order."""
    return route in routes or sorted(route) in map(sorted, routes)


def _surviving(
    peaks: Sequence[Peak], kept: Mapping[int, int], routes: Mapping[Route, float] | None
) -> Iterator[Peak]:
    """The peaks with their new paths. Of those that lose theirs, the faint later ones go."""
    has_levels = any(peak.level_db for peak in peaks)
    for peak in peaks:
        route = _renumbered(peak.walls, kept)
        if route is not None and (routes is None or _exists(route, routes)):
            yield replace(peak, walls=route)
        elif has_levels and peak.level_db is None:  # it only stood for an echo that was due
            continue
        elif peak.walls is None or len(peak.walls) == 1 or (peak.level_db or LOUD_DB) > LOUD_DB:
            yield replace(peak, walls=None)


def _claimed(
    peaks: list[Peak], routes: Mapping[Route, float], start: float
) -> tuple[list[Peak], list[Peak]]:
    """All peaks of one response, and those that the new `routes` took, fewest bounces first."""
    peaks, claimed = list(peaks), []
    for route, delay in routes.items():
        if delay <= MERGED:
            continue
        # Later paths are so dense that they would take any peak by chance. They get only free ones.
        is_first = len(route) == 1
        misses = {
            row: abs(peak.seconds - start - delay)
            for row, peak in enumerate(peaks)
            if peak.walls is None or (is_first and len(peak.walls) > 1)
        }
        nearest = min(misses, key=misses.__getitem__, default=0)
        if misses and misses[nearest] <= (FIRST_REACH if is_first else LATER_REACH):
            peaks[nearest] = replace(peaks[nearest], walls=route)
            claimed.append(peaks[nearest])
        elif is_first:  # a place to treat, though only the recordings hold its level
            peaks.append(replace(peaks[0], walls=route, seconds=start + delay, level_db=None))
    return peaks, claimed


def _as_echo(peak: Peak, direct_peak: Peak | None, direct: Echo | None) -> Echo:
    """An echo is timed and scaled as the direct sound's echo is against the direct sound's peak."""
    seconds, amplitude = peak.seconds, 1.0
    if direct and direct_peak:
        seconds += direct.seconds - direct_peak.seconds
        amplitude = direct.amplitude * 10 ** ((peak.level_db or 0.0) / 20)
    return Echo(peak.source, peak.microphone, peak.walls or (), seconds, amplitude)
