"""From takes to whole responses, for their decay and for the curves of a report."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress, islice

import numpy as np

from roomgeom.acoustics.bands import USUAL, Bands
from roomgeom.acoustics.figures import Acoustics
from roomgeom.acoustics.matching import foreign_channels
from roomgeom.echoes.ambisonics import TO_WXYZ
from roomgeom.echoes.clocks import responses_moved
from roomgeom.echoes.crosstalk import FEWEST_LEAKING
from roomgeom.echoes.detection import LOWEST_RATE, SHORTEST_SECONDS, detect_arrivals
from roomgeom.echoes.dynamics import find_fault
from roomgeom.errors import InputError
from roomgeom.geometry.extent import source_name
from roomgeom.intake.ambisonic import missing_channels
from roomgeom.intake.arrivals import find_arrivals
from roomgeom.intake.directional import pressure
from roomgeom.intake.repairs import without_crosstalk
from roomgeom.intake.takes import Takes
from roomgeom.intake.tracks import with_spare_marked
from roomgeom.measurement import Responses
from roomgeom.progress import Progress
from roomgeom.quantities.units import listed
from roomgeom.result import Room
from roomgeom.walls.survey import FEWEST_MICROPHONES, check_takes

DECONVOLVED = 5.0  # s of response taken from a sweep: enough for a church
REPORTED_RESPONSES = 32  # for the decay in a reconstruction's own report, which should be quick
FOREIGN_CHANNELS = 2  # of a take that differ from the result: two swapped cables make so many
OTHER_DECAYS = "Responses that were measured apart, for the decay, go after --decay."
LEAST_FAULTY = 0.3  # of the channels; fewer may be chance, and hardly move the mean
DRAWN = (0.02, 0.5)  # s before and after the sound left, of which a report draws a part


def whole_responses(
    takes: Takes, room: Room | None = None, progress: Progress | None = None,
    *, b_format: bool = False,
) -> Iterator[Responses]:  # fmt: skip
    """Each take to its end. Of an ambisonic microphone or a sphere, the pressure is kept.

    With the `room` that was made from them, they have its microphones and no other tracks.
    `b_format` keeps W, X, Y and Z of an ambisonic microphone.
    """
    array = takes.statement.array
    count = None if room is None or array is not None else len(room.microphones)
    read = takes.read("reading the decay", progress, microphone_count=count, duration=DECONVOLVED)
    if room is not None and len(takes) > len(room.sources):
        read = compress(read, _were_usable(takes, room))
    for take, tracks in read:
        if not isinstance(take, Responses):
            raise InputError(
                f"{take.name} holds arrival times, which show no decay. Give the audio."
            )
        if array is None:
            take = with_spare_marked(_without_crosstalk(take, tracks), tracks)
            yield _with_faults_named(take, tracks)
            continue
        centre = _with_faults_named(pressure(take, array), [1])
        if b_format and (fault := missing_channels(take, array)):
            centre = replace(centre, warnings=(*centre.warnings, f"{take.name} {fault}."))
        yield replace(centre, samples=TO_WXYZ[array] @ take.samples[:4]) if b_format else centre


def _were_usable(takes: Takes, room: Room) -> list[bool]:
    """For each take, whether the search for the room's walls could use it."""
    stated = room.microphones if not takes.statement.is_ambisonic else None
    if takes.statement.array == "sphere":  # whose capsules a result does not keep
        return [True] * len(takes)
    arrivals = find_arrivals(takes, stated).takes
    needs_array = len(room.microphones) >= FEWEST_MICROPHONES or stated is None
    usable, _ = check_takes(arrivals, room.microphones, needs_array=needs_array)
    return [take in usable for take in range(len(arrivals))]


def _without_crosstalk(take: Responses, tracks: Sequence[int]) -> Responses:
    """A pulse ahead of the direct sound would start the decay too early."""
    is_too_small = take.rate < LOWEST_RATE or take.samples.shape[1] < SHORTEST_SECONDS * take.rate
    if len(tracks) < FEWEST_LEAKING or is_too_small:
        return take
    cleaned, arrivals = without_crosstalk(take, detect_arrivals(take), tracks, None)
    if cleaned is take:
        return take
    return replace(cleaned, warnings=(*take.warnings, arrivals.warnings[-1]))


def _with_faults_named(take: Responses, tracks: Sequence[int]) -> Responses:
    """The take, with a warning for each way in which its decay is not that of a room."""
    if take.coverage and take.coverage.windowed:
        warning = (
            f"{take.name} was exported with REW's window applied, which shortens any decay that "
            "reaches it. Export it again without the window."
        )
        return replace(take, warnings=(*take.warnings, warning))
    if take.coverage and take.coverage.seconds is not None:
        return take  # what befalls the recording of a sweep takes other shapes in its responses
    rows = [row for row in range(len(tracks)) if row not in (*take.spare, *take.clipped)]
    faulty: dict[str, list[tuple[int, str]]] = {}
    for row in rows:
        if fault := find_fault(take.samples[row], take.rate):
            faulty.setdefault(fault.kind, []).append((tracks[row], fault.sentence))
    warnings = []
    for found in faulty.values():
        if len(found) < LEAST_FAULTY * len(rows):
            continue
        where = f"Channel {found[0][0]} of {take.name}" if len(found) < len(tracks) else take.name
        warnings.append(f"{where} {found[0][1]}")
    return replace(take, warnings=(*take.warnings, *warnings))


def curves_and_decay(
    room: Room, takes: Iterable[Responses], bands: Bands = USUAL
) -> tuple[list[Responses], Acoustics]:
    """For a report: the stretch of each of the room's own takes that is drawn, and their decay."""
    from roomgeom.acoustics.averages import average_decays

    drawn: list[Responses] = []

    def keeping() -> Iterator[Responses]:
        for take in takes:
            if len(drawn) == len(room.sources) or len(take.samples) != len(room.microphones):
                raise mismatch
            _check_is_own(room, len(drawn), take)
            drawn.append(_drawn_stretch(room, len(drawn), take))
            yield take

    mismatch = InputError(
        f"The result was made from {len(room.sources)} loudspeaker positions of "
        f"{len(room.microphones)} channels each, and these recordings differ. Give the same ones, "
        "with the same --channels. " + OTHER_DECAYS
    )
    figures = average_decays(keeping(), bands)
    if len(drawn) < len(room.sources):
        raise mismatch
    return drawn, figures


def _drawn_stretch(room: Room, source: int, take: Responses) -> Responses:
    if room.clock_offsets is not None:
        take = responses_moved(take, room.clock_offsets[source])
    left = np.nan_to_num(room.latencies[source]) - take.start
    first = max(round((left - DRAWN[0]) * take.rate), 0)
    first = min(first, take.samples.shape[1] - 1)
    samples = take.samples[:, first : first + round(sum(DRAWN) * take.rate)].copy()
    return replace(take, samples=samples, start=take.start + first / take.rate)


def _check_is_own(room: Room, source: int, take: Responses) -> None:
    """Raise `InputError` unless a take shows the peaks that the result has for this source."""
    foreign, compared = foreign_channels(room, source, _drawn_stretch(room, source, take))
    if len(foreign) < min(FOREIGN_CHANNELS, max(compared, 1)):
        return
    for other in range(len(room.sources)):
        misses, count = foreign_channels(room, other, _drawn_stretch(room, other, take))
        if count and not misses:
            raise InputError(
                f"{take.name} is the recording of {source_name(room, other)}, and was given for "
                f"{source_name(room, source)}. Name the recordings in the order in which "
                "reconstruct had them."
            )
    names = listed([room.microphone_names[row] for row in foreign])
    where = "" if 2 * len(foreign) > compared else f" at {names}"
    raise InputError(
        f"{take.name} does not have the echoes that the result has for {source_name(room, source)}"
        f"{where}. Give the recordings that it was made from, with the channels in the same order. "
        + OTHER_DECAYS
    )


def decay_for_report(room: Room, takes: Takes) -> Acoustics | None:
    """The decay of the first few positions. None if they cannot be read again, as a pipe cannot."""
    from roomgeom.acoustics.averages import average_decays
    from roomgeom.acoustics.enclosure import with_room

    positions = math.ceil(REPORTED_RESPONSES / len(room.microphones))
    try:
        return with_room(average_decays(islice(whole_responses(takes, room), positions)), room)
    except InputError:
        return None
