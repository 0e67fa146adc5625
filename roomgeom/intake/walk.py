"""From the recording of a walk to what the wall search starts from."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from roomgeom.echoes.raw import loudest_first
from roomgeom.errors import InputError
from roomgeom.intake.statement import Statement
from roomgeom.intake.takes import Takes
from roomgeom.io.audio.channels import LOSSY, read_audio
from roomgeom.measurement import Arrivals, Responses
from roomgeom.progress import Progress
from roomgeom.quantities.air import ROOM_CELSIUS, speed_at
from roomgeom.result import Room, Stated, Wall
from roomgeom.walk.advice import walk_warnings
from roomgeom.walk.finding import read_schedule
from roomgeom.walk.following import Walk, follow_walk
from roomgeom.walk.places import Places, arrivals_at, choose_places, path_rows, responses_of
from roomgeom.walk.recording import Recording
from roomgeom.walk.signal import LEAD_IN
from roomgeom.walls.prior.structure import UP
from roomgeom.walls.prior.taped import Taped
from roomgeom.walls.survey import Survey

SPEAKER_SIGMA = 0.02  # m: of a loudspeaker's place, once the walk has been tracked
PULSE = 0.001  # s on either side of a direct sound
LOWEST_RATE = 8000.0  # Hz


@dataclass(frozen=True, eq=False)
class WalkMeasurement:
    """All that is known of a walk before its walls are."""

    walk: Walk
    places: Places
    arrivals: list[Arrivals]
    survey: Survey
    statement: Statement
    warnings: tuple[str, ...]

    def completed(self, room: Room) -> tuple[Room, list[Responses]]:
        """The room with its path, its clock and its warnings, and the responses at its places."""
        given = self.statement
        room = replace(
            room,
            walls=tuple(map(self._widened, room.walls)),
            reflectors=tuple(map(self._widened, room.reflectors)),
            path=path_rows(self.walk),
            listening_places=self.places.listening,
            clock_offsets=self.places.departures,
            source_names=("left", "right"),
            stated=Stated(given.temperature, given.speed_of_sound, humidity=given.humidity),
            warnings=(*self.warnings, *walk_warnings(room)),
        )
        return room, responses_of(room, self.walk.equalised.recording)

    def _widened(self, wall: Wall) -> Wall:
        """The search holds the places still, so it does not know that all may be off together."""
        shift = float(np.linalg.norm(wall.normal * self.walk.sigmas))
        return replace(wall, distance_sigma=math.hypot(wall.distance_sigma, shift))


def survey_walk(takes: Takes, progress: Progress) -> WalkMeasurement:
    """Follow the walk, and choose the places along it whose arrivals are searched."""
    statement, signal = takes.statement, takes.statement.walk
    assert signal is not None
    played = signal if isinstance(signal, Responses) else read_audio(signal, rate=statement.rate)
    schedule = read_schedule(played)
    del played  # a long signal is large
    recording, take = read_recording(takes)
    walk = follow_walk(
        recording, schedule, speed=statement.speed or speed_at(ROOM_CELSIUS),
        floor=statement.floor_height, name=Path(take.name).name, progress=progress,
    )  # fmt: skip
    places, sides = choose_places(walk), statement.sides or (None, None, None)
    survey = Survey(
        microphones=places.points,
        names=places.names,
        sources=walk.speakers,
        source_sigma=SPEAKER_SIGMA,
        facing=True,
        latency=0.0,
        speed_of_sound=statement.speed,
        shape=statement.shape,
        position_sigma=0.0,
        scaled_by_sound=True,
        up=UP,
        taped=Taped(sides[:2], sides[2], statement.floor_height),
    )
    # The signal is made for a phone's codec, so that is no fault here.
    warnings = (*(warning for warning in take.warnings if LOSSY not in warning), *walk.warnings)
    return WalkMeasurement(walk, places, arrivals_at(walk, places), survey, statement, warnings)


def responses_of_result(room: Room, takes: Takes) -> list[Responses]:
    """The responses at the places of an earlier result, from the walk's recording."""
    recording, take = read_recording(takes)
    responses = responses_of(room, recording)
    # In the right recording, each direct sound is where the result has it, after near silence.
    rises = []
    for direct in (echo for echo in room.echoes if not echo.walls):
        own = responses[direct.source]
        due, reach = round((direct.seconds - own.start) * own.rate), round(PULSE * own.rate)
        samples = np.abs(own.samples[direct.microphone])
        rises.append(samples[due - reach : due + reach].max() > 2 * samples[: due - reach].max())
    if 2 * sum(rises) <= len(rises):
        raise InputError(f"{take.name} is not the recording of this walk. Give that one, or none.")
    return responses


def read_recording(takes: Takes) -> tuple[Recording, Responses]:
    """The one microphone of a walk, and the take that it is from.

    Of a phone's two microphones the louder serves. Their sum would blur every echo.
    """
    take = next(iter(takes.inputs))
    if len(takes) > 1 or len(set(takes.inputs.track_names[0])) > 1:
        raise InputError(
            "A walk is one recording, and several inputs were given. Name that one alone, and "
            "give the signal with --walk."
        )
    if not isinstance(take, Responses):
        raise InputError(f"{take.name} holds arrival times. Give the recording of the walk.")
    if take.rate < LOWEST_RATE:
        raise InputError(
            f"{take.name} has {take.rate:g} samples per second, too few to follow a walk by. "
            "Record at 44.1 or 48 kHz."
        )
    if len(take.samples) == 2 and not np.any(take.samples[:, : round(LEAD_IN * take.rate / 2)]):
        _refuse_the_signal(take)
    channel = int(np.r_[loudest_first(take.samples), 0][0])
    return Recording(take.samples[channel], take.rate), take


def _refuse_the_signal(take: Responses) -> None:
    try:
        read_schedule(take)
    except InputError:
        return
    raise InputError(
        f"{take.name} is the signal of a walk, and not a recording of it. Name the phone's "
        "recording as the input, and the signal with --walk."
    )
