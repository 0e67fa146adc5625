"""Which of a recorder's tracks are the microphones, and what to tell the user of the others."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from roomgeom.echoes.spare_tracks import find_spare, find_without_room, without_channels
from roomgeom.errors import InputError
from roomgeom.measurement import Arrivals, Responses
from roomgeom.quantities.units import counted, format_channels, listed, parse_channels


def track_numbers(
    count: int, channels: str | Sequence[int] | None, loopback: int | None
) -> list[int]:
    """The number that the recorder gives each of the `count` channels that were kept."""
    numbers = range(1, count + 2) if channels is None else parse_channels(channels)
    return [number for number in numbers if number != loopback][:count]


def drop_spare_tracks(
    take: Responses, tracks: list[int], microphone_count: int, earlier: Sequence[int]
) -> tuple[Responses, list[int]]:
    """A take with more channels than microphones, cut down to those, and their track numbers.

    `earlier` are the microphones' tracks in the take before. They serve if one has since died.
    """
    spare = find_spare(take, tracks)
    left = [track for index, track in enumerate(tracks) if index not in spare]
    if len(left) != microphone_count:
        if not earlier or not set(left) <= set(earlier):
            raise _unknown_tracks(take, tracks, spare, microphone_count)
        left = list(earlier)
    kept = without_channels(take, [i for i, track in enumerate(tracks) if track not in left])
    if left == list(earlier):
        return kept, left
    warning = (
        f"In {take.name}, {_described(tracks, spare)}, so the microphones were taken to be the "
        f"others, as with --channels {format_channels(left)}."
    )
    return replace(kept, warnings=(*kept.warnings, warning)), left


def with_spare_marked(take: Responses, tracks: Sequence[int]) -> Responses:
    """The take, with its idle tracks and its cables marked as such."""
    if not (spare := find_without_room(take)):
        return take
    warning = f"In {take.name}, {_described(tracks, spare)}, so the decay is that of the others."
    return replace(take, spare=tuple(spare), warnings=(*take.warnings, warning))


def without_copies(take: Arrivals, copies: dict[int, int], tracks: Sequence[int]) -> Arrivals:
    """The arrivals with the channels that repeat another left empty."""
    seconds, amplitudes = (
        tuple(np.empty(0) if index in copies else channel for index, channel in enumerate(kind))
        for kind in (take.seconds, take.amplitudes)
    )
    warnings = [
        f"Channel {tracks[copy]} of {take.name} is a copy of channel {tracks[original]}, and was "
        "left out: check the recorder's routing."
        for copy, original in copies.items()
    ]
    return replace(
        take, seconds=seconds, amplitudes=amplitudes, warnings=(*take.warnings, *warnings)
    )


def _described(tracks: Sequence[int], spare: dict[int, str]) -> str:
    idle = [str(tracks[index]) for index, kind in spare.items() if kind == "idle"]
    parts = [
        f"channel {tracks[index]} is {kind}" for index, kind in spare.items() if kind != "idle"
    ]
    if idle:
        parts.insert(
            0, f"channels {listed(idle)} are idle" if idle[1:] else f"channel {idle[0]} is idle"
        )
    return listed(parts)


def _unknown_tracks(
    take: Responses, tracks: list[int], spare: dict[int, str], microphone_count: int
) -> InputError:
    left = [track for index, track in enumerate(tracks) if index not in spare]
    seen = f" Of those, {_described(tracks, spare)}." if spare else ""
    if len(left) > microphone_count:
        advice = (
            f"The samples do not show which of the tracks {format_channels(left)} are the "
            "microphones. Name them with --channels, in the order of their positions, or give a "
            "position for each."
        )
    else:
        advice = (
            f"That leaves only {len(left)}. Name the microphones' tracks with --channels, in the "
            "order of their positions, and include any that failed."
        )
    return InputError(
        f"{take.name} has {len(tracks)} channels, but there are positions for "
        f"{counted(microphone_count, 'microphone')}.{seen} {advice}"
    )
