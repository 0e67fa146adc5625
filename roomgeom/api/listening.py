"""From whatever a user gives as recordings to the arrivals in them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.deconvolution import deconvolve, with_loopback
from roomgeom.echoes.detection import detect_arrivals, early_part
from roomgeom.echoes.raw import check_is_response
from roomgeom.errors import InputError
from roomgeom.io.atomic import PathLike
from roomgeom.io.audio.channels import read_audio
from roomgeom.io.inputs import check_channel_count, open_inputs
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
    tracks, loopback = with_loopback(channels, loopback)
    opened = open_inputs(inputs, rate=rate, channels=tracks)
    played = sweep if sweep is None or isinstance(sweep, Responses) else read_audio(sweep)
    takes, responses, rates, kept = [], [], set(), 0
    for done, take in enumerate(opened):
        (progress or quiet)("finding echoes", done, len(opened))
        if played is not None:
            if not isinstance(take, Responses):
                raise InputError(f"{take.name} holds arrival times, so there is no sweep to undo.")
            take = deconvolve(take, played, loopback=loopback)
        elif isinstance(take, Responses):
            check_is_response(take)
        if microphone_count is not None:
            check_channel_count(take, microphone_count, position_count=len(opened))
        if isinstance(take, Responses):
            take = early_part(take)
            rates.add(take.rate)
            kept += take.samples.size
        responses.append(take if isinstance(take, Responses) and kept <= KEPT_SAMPLES else None)
        takes.append(detect_arrivals(take) if isinstance(take, Responses) else _in_order(take))
    return Heard(takes, responses, rates, opened.microphones, opened.sources, loopback is not None)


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
