"""From whatever a user gives as recordings to the arrivals in them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from roomgeom.api.claps import with_hint_of_claps
from roomgeom.api.directional import (
    Directional,
    directional,
    hint_of_ambisonics,
    in_format_order,
    likelier_format,
    pressure,
)
from roomgeom.api.repairs import Geometry, has_aligned_peaks, real_channels, without_crosstalk
from roomgeom.api.tracks import drop_spare_tracks, track_numbers, without_copies
from roomgeom.arrays import Floats
from roomgeom.echoes.ambisonics import direct_covariance
from roomgeom.echoes.clocks import with_peaks_together
from roomgeom.echoes.deconvolution import deconvolve, deconvolve_each, with_loopback
from roomgeom.echoes.detection import SECONDS_AFTER, SECONDS_BEFORE, detect_arrivals, early_part
from roomgeom.echoes.raw import check_is_response
from roomgeom.echoes.spare_tracks import find_copies, without_channels
from roomgeom.errors import InputError
from roomgeom.io.atomic import PathLike
from roomgeom.io.audio.channels import read_audio
from roomgeom.io.audio.samples import stack_channels
from roomgeom.io.inputs import Inputs, Take, check_channel_count, open_inputs
from roomgeom.measurement import Arrivals, Responses
from roomgeom.progress import Progress, quiet
from roomgeom.quantities.units import parse_latency

AMBISONIC_CHANNELS = {(order + 1) ** 2 for order in range(1, 8)}
KEPT_SAMPLES = 20_000_000  # in all, for drawing; later positions are drawn from their echoes alone


@dataclass(frozen=True, eq=False)
class Heard:
    """The arrivals of each loudspeaker position, and what else the input held."""

    microphones: Floats | None
    sources: Floats | None
    looped_back: bool
    takes: list[Arrivals] = field(default_factory=list)
    responses: list[Responses | None] = field(default_factory=list)  # each take's early part
    rates: set[float] = field(default_factory=set)
    # Of each take: the number that --channels has for each microphone; a channel left empty, and
    # the one that it repeats; what shows that its channels share no clock, if anything; and the
    # seconds by which each channel was moved earlier.
    tracks: list[list[int]] = field(default_factory=list)
    copies: list[dict[int, int]] = field(default_factory=list)
    untimed: list[str] = field(default_factory=list)
    offsets: list[Floats] = field(default_factory=list)
    directional: Directional | None = None
    other_format: str = ""  # a message, if the channels look like another kind than was stated

    def add(self, arrivals: Arrivals, take: Take, tracks: list[int], offsets: Floats) -> None:
        """Note one position. Its samples are kept while there is room."""
        self.takes.append(arrivals)
        self.tracks.append(tracks)
        self.offsets.append(offsets)
        kept = sum(one.samples.size for one in self.responses if one is not None)
        audio = take if isinstance(take, Responses) else None
        self.responses.append(
            audio if audio and kept + audio.samples.size <= KEPT_SAMPLES else None
        )
        self.copies.append(find_copies(audio) if audio else {})
        self.untimed.append(audio.untimed if audio else "")
        self.rates.update([audio.rate] if audio else [])

    @property
    def lost_timing(self) -> str:
        """The first take whose channels share no clock and what shows it, as a clause, if any."""
        for take, why in zip(self.takes, self.untimed, strict=True):
            if why and len(take.seconds) > 1:
                return f"The channels of {take.name} share no clock ({why})"
        return ""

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
    geometry: Geometry | None = None,
    timing: str = "auto",
    progress: Progress | None = None,
) -> Heard:
    """Read one position at a time, deconvolve it if there is a sweep, and find its arrivals.

    The `geometry` of the microphones, if it is known, helps to tell faults from sound.
    """
    opened, takes = _open(inputs, rate, sweep, loopback, channels, timing, progress)
    if geometry is None and opened.microphones is not None and microphone_count is None:
        geometry = Geometry(opened.microphones)
    heard, covariances = Heard(opened.microphones, opened.sources, loopback is not None), []
    for take in takes:
        count = len(take.samples if isinstance(take, Responses) else take.seconds)
        if isinstance(take, Responses) and count in AMBISONIC_CHANNELS and timing != "separate":
            may_be_ambisonic = count == 4 or geometry is None
            covariances += [direct_covariance(early_part(take))] if may_be_ambisonic else []
        tracks = track_numbers(count, channels, loopback)
        if microphone_count is not None:
            if isinstance(take, Responses) and microphone_count < count:
                earlier = heard.tracks[-1] if heard.tracks else []
                take, tracks = drop_spare_tracks(take, tracks, microphone_count, earlier)
            check_channel_count(take, microphone_count, position_count=len(opened))
        if isinstance(take, Responses):
            early, arrivals, offsets = _detect(take, tracks, geometry, timing)
            heard.add(arrivals, early, tracks, offsets)
        else:
            heard.add(_in_order(take), take, tracks, np.zeros(len(tracks)))
    if geometry is not None and timing != "separate" and not heard.lost_timing:
        heard = replace(heard, copies=real_channels(heard.takes, heard.copies, geometry))
    return replace(
        heard,
        takes=list(map(without_copies, heard.takes, heard.copies, heard.tracks)),
        other_format=hint_of_ambisonics(covariances, geometry),
    )


def listen_for_directions(
    inputs: Any, array: str, capsules: Floats | None, speed: float,
    *, rate: float | None = None, sweep: PathLike | Responses | None = None,
    loopback: int | None = None, channels: str | Sequence[int] | None = None,
    progress: Progress | None = None,
) -> Heard:  # fmt: skip
    """The same for an ambisonic microphone or a sphere, which count as one at their centre."""
    opened, takes = _open(inputs, rate, sweep, loopback, channels, "shared", progress, True)
    microphone, covariances = directional(array, opened, capsules, speed), []
    heard = Heard(microphone.centre[None], microphone.sources, loopback is not None)
    for take, names in zip(takes, opened.track_names, strict=True):
        early = early_part(in_format_order(microphone.checked(take), names, array))
        arrivals = microphone.detect(early)
        arrivals = replace(arrivals, warnings=(*take.warnings, *arrivals.warnings))
        tracks = track_numbers(len(early.samples), channels, loopback)
        heard.add(arrivals, pressure(early, array), tracks, np.zeros(1))
        covariances += [direct_covariance(early)] if array != "sphere" else []
    other_format = likelier_format(covariances, array) if covariances else ""
    return replace(heard, directional=microphone, other_format=other_format)


def _open(
    inputs: Any, rate: float | None, sweep: PathLike | Responses | None, loopback: int | None,
    channels: str | Sequence[int] | None, timing: str, progress: Progress | None,
    harmonics: bool = False,
) -> tuple[Inputs, Iterator[Take]]:  # fmt: skip
    """The inputs, and their takes one at a time with any sweep undone."""
    if loopback is not None and sweep is None:
        raise InputError("A loopback channel is for raw recordings. Give their --sweep as well.")
    picked, cable = with_loopback(channels, loopback)
    opened = open_inputs(inputs, rate=rate, channels=picked, harmonics=harmonics)
    played = (
        sweep if sweep is None or isinstance(sweep, Responses) else read_audio(sweep, rate=rate)
    )

    def takes() -> Iterator[Take]:
        for done, given in enumerate(opened):
            (progress or quiet)("finding echoes", done, len(opened))
            take = as_responses(given, played, cable, separate=timing == "separate")
            yield with_hint_of_claps(take) if played is None else take

    return opened, takes()


def as_responses(
    take: Take, played: Responses | None, loopback: int | None, *, separate: bool = False,
    **options: float,
) -> Take:  # fmt: skip
    """A take with its sweep undone, if it has one. Arrival times pass as they are.

    `separate` finds the sweep in each channel by itself. The `options` are for `deconvolve`.
    """
    if not isinstance(take, Responses):
        if played is not None:
            raise InputError(f"{take.name} holds arrival times, so there is no sweep to undo.")
        return take
    if played is None:
        check_is_response(take)
        return take
    if not separate or loopback is not None:
        return deconvolve(take, played, loopback=loopback, **options)
    everyone = range(len(take.samples))
    alone = (without_channels(take, [m for m in everyone if m != own]) for own in everyone)
    places = [replace(one, name=f"{take.name} (place {own + 1})") for own, one in enumerate(alone)]
    parts = deconvolve_each(places, played, take.name, loopback=None, **options)
    stacked = stack_channels(
        take.name, (part.samples[0] for part in parts),
        lengths=[part.samples.shape[1] for part in parts], starts=[part.start for part in parts],
        rate=parts[0].rate, dtype=parts[0].samples.dtype,
    )  # fmt: skip
    return replace(
        stacked,
        clipped=tuple(own for own, part in enumerate(parts) if part.clipped),
        warnings=tuple(dict.fromkeys(warning for part in parts for warning in part.warnings)),
    )


def _detect(
    take: Responses, tracks: list[int], geometry: Geometry | None, timing: str
) -> tuple[Responses, Arrivals, Floats]:
    """A take's early part, its arrivals, and the seconds by which each channel was moved."""
    offsets: Floats = np.zeros(len(tracks))
    early = early_part(take)
    if timing != "separate":
        found = detect_arrivals(early)
        cleaned, arrivals = without_crosstalk(early, found, tracks, geometry)
        if arrivals is not found:  # if peaks lined up, they were the leak's
            early = replace(cleaned, untimed="")
        elif not take.untimed and has_aligned_peaks(early, found, geometry):
            early = replace(early, untimed="every channel has its peak at the same sample")
    if timing == "separate" or (timing == "auto" and geometry is not None and early.untimed):
        # The channels may start far apart, and one stretch of time would then miss some.
        early, offsets = with_peaks_together(
            replace(take, untimed=early.untimed), SECONDS_BEFORE, SECONDS_AFTER
        )
        arrivals = detect_arrivals(early)
    warnings = tuple(dict.fromkeys([*take.warnings, *arrivals.warnings]))
    return early, replace(arrivals, warnings=warnings), offsets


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
