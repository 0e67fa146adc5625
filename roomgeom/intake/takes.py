"""Each take is read, checked, deconvolved and repaired here, whichever command asks for it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from roomgeom.echoes.deconvolution import deconvolve, deconvolve_each, with_loopback
from roomgeom.echoes.detection import is_clipped
from roomgeom.echoes.pops import without_pops
from roomgeom.echoes.raw import check_is_response
from roomgeom.echoes.spare_tracks import without_channels
from roomgeom.echoes.wrapping import unwrapped
from roomgeom.errors import InputError
from roomgeom.intake.ambisonic import in_format_order
from roomgeom.intake.claps import checked_as_one_sound, split_claps
from roomgeom.intake.directional import check_channels
from roomgeom.intake.statement import Statement
from roomgeom.intake.tracks import drop_spare_tracks, track_numbers
from roomgeom.io.audio.channels import read_audio
from roomgeom.io.audio.samples import stack_channels
from roomgeom.io.inputs import Inputs, Take, check_channel_count, open_inputs, open_separately
from roomgeom.measurement import Coverage, Responses
from roomgeom.progress import Progress, quiet
from roomgeom.quantities.units import parse_channels

SHORTEST_WALK, HEARD_OF_A_WALK = 12.0, 40.0  # s


@dataclass(frozen=True, eq=False)
class Takes:
    """A measurement whose headers have been checked. Its samples are read a take at a time.

    Attributes
    ----------
    inputs : Inputs
    statement : Statement
    sweep : Responses or None
        What was played, if the takes are raw recordings.
    loopback : int or None
        The loopback's place among the tracks that are read, counting from 1.
    remarks : tuple of str
        What the user should know of the measurement as a whole.
    """

    inputs: Inputs
    statement: Statement
    sweep: Responses | None
    loopback: int | None
    remarks: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.inputs)

    def read(
        self, stage: str, progress: Progress | None = None,
        *, microphone_count: int | None = None, duration: float = 1.0,
    ) -> Iterator[tuple[Take, list[int]]]:  # fmt: skip
        """Each take, and the number that the recorder gives each of its channels.

        `progress` is told of them as `stage`. With a `microphone_count`, spare tracks are dropped.
        Of a sweep's responses, `duration` seconds are kept. Arrival times pass as they are. A
        clap whose tracks cannot be told apart is passed over.
        """
        earlier: list[int] = []
        failures = []
        for done, (take, names) in enumerate(
            zip(self.inputs, self.inputs.track_names, strict=True)
        ):
            (progress or quiet)(stage, done, len(self))
            if isinstance(take, Responses):
                take = self._deconvolved(self._checked(take), duration)
            elif self.sweep is not None:
                raise InputError(f"{take.name} holds arrival times, so there is no sweep to undo.")
            try:
                take, earlier = self._repaired(take, names, microphone_count, earlier)
            except InputError as error:
                failures.append(error)
                if not self.statement.claps or len(failures) == len(self):
                    raise failures[0] from None
            else:
                yield take, earlier

    def _checked(self, take: Responses) -> Responses:
        if self.sweep is not None:
            return take
        if not self.statement.claps:  # each was checked as it was found
            _refuse_a_walk(take)
            take = without_pops(unwrapped(take))
            check_is_response(take)
            take = checked_as_one_sound(take)
        clipped = (
            row for row, one in enumerate(take.samples) if row in take.clipped or is_clipped(one)
        )
        return replace(take, clipped=tuple(clipped))

    def _deconvolved(self, take: Responses, duration: float) -> Responses:
        if self.sweep is None:
            return take
        if self.statement.timing == "separate" and self.loopback is None:
            return deconvolve_places(take, self.sweep, duration)
        return deconvolve(take, self.sweep, loopback=self.loopback, duration=duration)

    def _repaired(
        self, take: Take, names: Sequence[str], microphone_count: int | None, earlier: list[int]
    ) -> tuple[Take, list[int]]:
        statement = self.statement
        count = len(take.samples if isinstance(take, Responses) else take.seconds)
        tracks = track_numbers(count, statement.channels, statement.loopback)
        if statement.array is not None:
            take = in_format_order(check_channels(take, statement.array), names, statement.array)
        if microphone_count is not None:
            if isinstance(take, Responses) and microphone_count < count:
                take, tracks = drop_spare_tracks(take, tracks, microphone_count, earlier)
            check_channel_count(take, microphone_count, position_count=len(self))
        return take, tracks


def open_takes(
    inputs: Any, statement: Statement, *, independent: bool = False, lone: bool = False
) -> Takes:
    """Open whatever a user gives as recordings.

    `independent` takes each audio file by itself. The files then need not share a clock, a rate or
    a number of channels, none of which a decay needs. With a `lone` microphone, each mono file is
    a loudspeaker position.
    """
    rate, sweep = statement.rate, statement.sweep
    remarks: list[str] = []
    tracks, loopback = with_loopback(statement.channels, statement.loopback)
    is_part = statement.channels is not None and len(parse_channels(statement.channels)) < 4
    if independent and statement.is_ambisonic and is_part:  # a decay needs no directions
        statement = replace(statement, array=None)
    is_plain = tracks is None and statement.array is None
    opened = None
    if statement.claps:
        opened, remarks = split_claps(inputs, rate=rate, channels=statement.channels)
    elif independent and is_plain:
        opened = open_separately(inputs)
    if opened is None:
        opened = open_inputs(
            inputs,
            rate=rate,
            channels=tracks,
            harmonics=statement.is_ambisonic,
            lone=lone and statement.array is None,
        )
    if opened.is_b_format and statement.array is None and statement.timing != "separate":
        statement = replace(statement, array="fuma")
        remarks.append("The files say that they are B-format, so they were read as --array fuma.")
    elif opened.is_b_format and statement.array != "fuma":
        remarks.append(
            "The files say that they are B-format in the order W, X, Y, Z, but were not read so. "
            "Unless they are marked wrongly, give --array fuma."
        )
    if sweep is not None and not isinstance(sweep, Responses):
        sweep = read_audio(sweep, rate=rate)
    return Takes(opened, statement, sweep, loopback, tuple(remarks))


def _refuse_a_walk(take: Responses) -> None:
    if len(take.samples) > 2 or take.samples.shape[1] < SHORTEST_WALK * take.rate:
        return
    from roomgeom.walk.finding import has_walk_rhythm

    if has_walk_rhythm(take.samples[0, : round(HEARD_OF_A_WALK * take.rate)], take.rate):
        raise InputError(
            f"{take.name} holds the sweeps of a walk, not an impulse response. For its walls, run "
            "`roomgeom reconstruct` with --walk FILE and the signal that was played. A walk gives "
            "no decay times: for those, record a sweep or a clap."
        )


def deconvolve_places(take: Responses, sweep: Responses, duration: float) -> Responses:
    """The responses of one microphone that was carried about: each channel has its own sweep."""
    everyone = range(len(take.samples))
    alone = (without_channels(take, [m for m in everyone if m != own]) for own in everyone)
    places = [replace(one, name=f"{take.name} (place {own + 1})") for own, one in enumerate(alone)]
    parts = deconvolve_each(places, sweep, take.name, duration=duration)
    stacked = stack_channels(
        take.name, (part.samples[0] for part in parts),
        lengths=[part.samples.shape[1] for part in parts], starts=[part.start for part in parts],
        rate=parts[0].rate, dtype=parts[0].samples.dtype,
    )  # fmt: skip
    return replace(
        stacked,
        coverage=min((part.coverage for part in parts if part.coverage), key=_shortest),
        clipped=tuple(own for own, part in enumerate(parts) if part.clipped),
        warnings=tuple(dict.fromkeys(warning for part in parts for warning in part.warnings)),
    )


def _shortest(coverage: Coverage) -> float:
    return 0.0 if coverage.seconds is None else float(coverage.seconds.min())
