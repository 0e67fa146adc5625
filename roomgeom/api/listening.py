"""From whatever a user gives as recordings to the arrivals in them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roomgeom.api.tracks import drop_spare_tracks, track_numbers, without_copies
from roomgeom.arrays import Floats
from roomgeom.echoes.deconvolution import deconvolve, with_loopback
from roomgeom.echoes.detection import detect_arrivals, early_part
from roomgeom.echoes.raw import check_is_response
from roomgeom.echoes.spare_tracks import find_copies
from roomgeom.errors import InputError
from roomgeom.io.atomic import PathLike
from roomgeom.io.audio.channels import read_audio
from roomgeom.io.inputs import Take, check_channel_count, open_inputs
from roomgeom.measurement import Arrivals, Responses
from roomgeom.progress import Progress, quiet
from roomgeom.units import parse_latency

KEPT_SAMPLES = 20_000_000  # in all, for drawing; later positions are drawn from their echoes alone


@dataclass(frozen=True, eq=False)
class Heard:
    """The arrivals of each loudspeaker position, and what else the input held."""

    takes: list[Arrivals]
    responses: list[Responses | None]  # the early part of each take, where there are samples
    rates: set[float]
    microphones: Floats | None
    sources: Floats | None
    looped_back: bool
    tracks: list[list[int]]  # of each take: the number that --channels has for each microphone
    copies: list[dict[int, int]]  # of each take: a channel left empty, and the one that it repeats

    def latency(self, stated: str | float | None) -> float | None:
        """The latency in seconds: as stated, or zero where a loopback has removed it."""
        if stated is None:
            return 0.0 if self.looped_back else None
        return parse_latency(stated, min(self.rates) if len(self.rates) == 1 else None)


def listen(
    inputs: Any,
    *,
    rate: float | None = None,
    sweep: PathLike | Responses | None = None,
    loopback: int | None = None,
    channels: str | Sequence[int] | None = None,
    microphone_count: int | None = None,
    progress: Progress | None = None,
) -> Heard:
    """Read one position at a time, deconvolve it if there is a sweep, and find its arrivals."""
    if loopback is not None and sweep is None:
        raise InputError("A loopback channel is for raw recordings. Give their --sweep as well.")
    picked, cable = with_loopback(channels, loopback)
    opened = open_inputs(inputs, rate=rate, channels=picked)
    played = (
        sweep if sweep is None or isinstance(sweep, Responses) else read_audio(sweep, rate=rate)
    )
    heard = Heard([], [], set(), opened.microphones, opened.sources, loopback is not None, [], [])
    kept = 0
    for done, given in enumerate(opened):
        (progress or quiet)("finding echoes", done, len(opened))
        take = _as_responses(given, played, cable)
        count = len(take.samples if isinstance(take, Responses) else take.seconds)
        tracks = track_numbers(count, channels, loopback)
        if microphone_count is not None:
            if isinstance(take, Responses) and microphone_count < count:
                earlier = heard.tracks[-1] if heard.tracks else []
                take, tracks = drop_spare_tracks(take, tracks, microphone_count, earlier)
            check_channel_count(take, microphone_count, position_count=len(opened))
        copies = {}
        if isinstance(take, Responses):
            take = early_part(take)
            copies = find_copies(take)
            heard.rates.add(take.rate)
            kept += take.samples.size
        heard.responses.append(
            take if isinstance(take, Responses) and kept <= KEPT_SAMPLES else None
        )
        heard.takes.append(without_copies(_arrivals(take), copies, tracks))
        heard.tracks.append(tracks)
        heard.copies.append(copies)
    return heard


def _as_responses(take: Take, played: Responses | None, loopback: int | None) -> Take:
    """A take with its sweep undone, if it has one. Arrival times pass as they are."""
    if not isinstance(take, Responses):
        if played is not None:
            raise InputError(f"{take.name} holds arrival times, so there is no sweep to undo.")
        return take
    if played is None:
        check_is_response(take)
        return take
    return deconvolve(take, played, loopback=loopback)


def _arrivals(take: Take) -> Arrivals:
    if not isinstance(take, Responses):
        return _in_order(take)
    found = detect_arrivals(take)
    return replace(found, warnings=tuple(dict.fromkeys([*take.warnings, *found.warnings])))


def _in_order(take: Arrivals) -> Arrivals:
    """Arrivals that a user made, with each channel's times rising and none twice."""
    orders = [np.unique(seconds, return_index=True)[1] for seconds in take.seconds]
    seconds, amplitudes = (
        tuple(
            np.asarray(channel, float)[order] for channel, order in zip(kind, orders, strict=True)
        )
        for kind in (take.seconds, take.amplitudes)
    )
    return replace(take, seconds=seconds, amplitudes=amplitudes)
