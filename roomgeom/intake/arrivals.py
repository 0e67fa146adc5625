"""From takes to the arrivals in them."""

from dataclasses import dataclass, field, replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.ambisonics import direct_covariance, no_arrivals
from roomgeom.echoes.clocks import with_peaks_together
from roomgeom.echoes.detection import SECONDS_AFTER, SECONDS_BEFORE, detect_arrivals, early_part
from roomgeom.echoes.spare_tracks import find_copies
from roomgeom.intake.ambisonic import (
    hint_of_ambisonics,
    likelier_format,
    missing_channels,
    with_equal_capsules,
)
from roomgeom.intake.directional import Directional, directional, pressure
from roomgeom.intake.repairs import Geometry, has_aligned_peaks, real_channels, without_crosstalk
from roomgeom.intake.statement import Statement
from roomgeom.intake.takes import Takes
from roomgeom.intake.tracks import without_copies
from roomgeom.io.inputs import Take
from roomgeom.measurement import Arrivals, Responses
from roomgeom.progress import Progress
from roomgeom.quantities.air import ROOM_CELSIUS, speed_at
from roomgeom.quantities.units import parse_latency

STAGE = "finding echoes"
AMBISONIC_CHANNELS = {(order + 1) ** 2 for order in range(1, 8)}
KEPT_SAMPLES = 20_000_000  # in all, for drawing; later positions are drawn from their echoes alone


@dataclass(frozen=True, eq=False)
class Detections:
    """The arrivals of each loudspeaker position, and what else the input held."""

    microphones: Floats | None
    sources: Floats | None
    statement: Statement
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
    remarks: tuple[str, ...] = ()  # on the measurement as a whole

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

    @property
    def latency(self) -> float | None:
        """The latency in seconds: as stated, or zero where a loopback has removed it."""
        if (stated := self.statement.latency) is None:
            return None if self.statement.loopback is None else 0.0
        return parse_latency(stated, min(self.rates) if len(self.rates) == 1 else None)


def find_arrivals(
    takes: Takes, microphones: Floats | None = None, progress: Progress | None = None
) -> Detections:
    """Read one take at a time, and find its arrivals.

    The positions of the `microphones`, if they are known, help to tell faults from sound.
    """
    if takes.statement.array is not None:
        return _with_directions(takes, takes.statement.array, microphones, progress)
    inputs, timing = takes.inputs, takes.statement.timing
    count = None if microphones is None else len(microphones)
    geometry = None
    if microphones is not None:
        geometry = Geometry(microphones, takes.statement.speed)
    elif inputs.microphones is not None:
        geometry = Geometry(inputs.microphones)
    found, covariances = Detections(inputs.microphones, inputs.sources, takes.statement), []
    for take, tracks in takes.read(STAGE, progress, microphone_count=count):
        if not isinstance(take, Responses):
            found.add(_in_order(take), take, tracks, np.zeros(len(tracks)))
            continue
        may_be_ambisonic = len(tracks) in (AMBISONIC_CHANNELS if geometry is None else {4})
        early, arrivals, offsets = _detect(take, tracks, geometry, timing)
        if may_be_ambisonic and timing != "separate":
            is_explained = geometry is not None and geometry.is_equally_far(arrivals)
            covariances.append(None if is_explained else direct_covariance(early_part(take)))
        if takes.statement.claps and early.untimed and timing == "auto":
            # The other claps show that the channels share a clock, so this came by wire.
            silence = (np.empty(0),) * len(tracks)
            early, arrivals = replace(early, untimed=""), Arrivals(silence, silence, take.name)
        found.add(arrivals, early, tracks, offsets)
    if geometry is not None and timing != "separate" and not found.lost_timing:
        found = replace(found, copies=real_channels(found.takes, found.copies, geometry))
    return replace(
        found,
        takes=list(map(without_copies, found.takes, found.copies, found.tracks)),
        remarks=takes.remarks,
        other_format=hint_of_ambisonics(covariances, geometry),
    )


def _with_directions(
    takes: Takes, array: str, capsules: Floats | None, progress: Progress | None
) -> Detections:
    """The same for an ambisonic microphone or a sphere, which count as one at their centre."""
    speed = takes.statement.speed or speed_at(ROOM_CELSIUS)
    microphone = directional(array, takes.inputs, capsules, speed)
    found = Detections(microphone.centre[None], microphone.sources, takes.statement)
    count = microphone.channel_count if array == "sphere" else None
    early_parts, numbers = [], []
    for take, tracks in takes.read(STAGE, progress, microphone_count=count):
        assert isinstance(take, Responses)
        early = early_part(take)
        if array == "sphere":
            _add_directed(found, early, microphone.detect(early), tracks)
        else:  # the capsules are judged by all takes together
            early_parts.append(replace(early, samples=early.samples[:4].copy()))
            numbers.append(tracks)
    if array == "sphere":
        return replace(found, directional=microphone, remarks=takes.remarks)
    early_parts, unequal = with_equal_capsules(early_parts, array)
    covariances = []
    for early, tracks in zip(early_parts, numbers, strict=True):
        if fault := missing_channels(early, array):
            _add_directed(found, early, no_arrivals(early, fault), tracks)
        else:
            _add_directed(found, early, microphone.detect(early), tracks)
            covariances.append(direct_covariance(early))
    remarks = (*takes.remarks, unequal) if unequal else takes.remarks
    other = likelier_format(covariances, array, takes.statement.up) if covariances else ""
    return replace(found, directional=microphone, other_format=other, remarks=remarks)


def _add_directed(found: Detections, take: Responses, own: Arrivals, tracks: list[int]) -> None:
    assert found.statement.array is not None
    own = replace(own, warnings=(*take.warnings, *own.warnings))
    found.add(own, pressure(take, found.statement.array), tracks, np.zeros(1))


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
