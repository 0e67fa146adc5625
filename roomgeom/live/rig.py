"""Getting one sound take: set the level, play and record, judge, and try again."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from roomgeom.echoes.deconvolution import deconvolve
from roomgeom.echoes.dropouts import tells_of_dropout
from roomgeom.echoes.excitation import prepare
from roomgeom.echoes.sound_check import FULL_SCALE, Levels, are_alike, has_gap, read_levels
from roomgeom.echoes.sweep import exponential_sweep
from roomgeom.errors import DeviceError, InputError
from roomgeom.io.soundcard.card import SoundCard
from roomgeom.live.guide import Guide
from roomgeom.live.wiring import Wiring
from roomgeom.measurement import Responses
from roomgeom.quantities.units import format_channels, named_channels
from roomgeom.walls.survey import FEWEST_MICROPHONES

# Levels are decibels against full scale.
FIRST_LEVEL, QUIETEST = -42.0, -66.0
LOUDEST_UNHEARD = -18.0  # the microphones may be off while the loudspeaker is on
STEP, SMALLEST_STEP = 12.0, 3.0
HIGHEST_PEAK = -10.0  # of the inputs: the next position may be nearer
WANTED_SNR, POOR_SNR = 40.0, 10.0  # of the recording; deconvolution adds some 40 dB
MOST_PROBES, PROBE_SECONDS = 6, 1.0
MOST_ATTEMPTS = 6
CLOSING_SECONDS = 0.5  # of the short sweep that follows each take's own
SILENCE_BEFORE = 0.5  # s, in which the noise is measured
SILENCE_AFTER = 0.75  # s more than the sweep's own, for the card's latency and a long decay
RESPONSE_SECONDS = 1.5

Result = TypeVar("Result")


class SpoiltError(Exception):
    """This attempt failed, and another may not."""


class StopError(Exception):
    """The measurement ends here, with what it has. A message means that nobody asked for that."""


@dataclass(frozen=True, eq=False)
class Attempt:
    """One playing of a sweep. Without `responses`, `failure` says why there are none."""

    responses: Responses | None
    failure: str
    levels: Levels
    clipped: tuple[int, ...]  # the loopback too
    dropout: bool


def live_sweep(duration: float, rate: int, *, twice: bool = False) -> Responses:
    """The sweep with all the silence that is recorded round it."""
    sweep = exponential_sweep(duration=duration, rate=rate, twice=twice)
    silences = (round(SILENCE_BEFORE * rate), round(SILENCE_AFTER * rate))
    return replace(sweep, samples=np.pad(sweep.samples, [(0, 0), silences]))


@dataclass
class Rig:
    """A card with its cables, and what has been learnt of them."""

    card: SoundCard
    wiring: Wiring
    sweep: Responses
    loudest: float
    guide: Guide
    levels: dict[int, float] = field(default_factory=dict)  # for each loudspeaker
    dead: set[int] = field(default_factory=set)  # channels that the user has been told of

    @property
    def description(self) -> str:
        """What is recorded and played where, as a sentence."""
        inputs, outputs = (
            f"{side}{'s' * (len(channels) > 1)} {format_channels(channels)}"
            for side, channels in [
                ("input", self.wiring.inputs),
                ("output", self.wiring.loudspeakers),
            ]
        )
        return (
            f"Recording {inputs} of {self.card.recorder.name} at {self.sweep.rate:g} Hz, "
            f"and playing on {outputs} of {self.card.player.name}."
        )

    def take(
        self, name: str, loudspeaker: int, hold: Callable[[Responses], Path]
    ) -> tuple[Path, Responses]:
        """The recording and the responses of a sound take. `hold` saves each attempt."""
        if loudspeaker not in self.levels:
            self._persist("The sound check failed", lambda: self._check(loudspeaker))
        suspects: list[Responses] = []
        closing = exponential_sweep(duration=CLOSING_SECONDS, rate=round(self.sweep.rate))
        seconds = (self.sweep.samples.size + closing.samples.size) / closing.rate

        def attempt() -> tuple[Path, Responses]:
            level = self.levels[loudspeaker]
            self.guide.note(f"Measuring {name}. Keep still for {seconds:.0f} s.")
            (recording, after), dropout = self._record([self.sweep, closing], loudspeaker, level)
            path = hold(recording)
            made = self._judge(replace(recording, name=name), self.sweep, level, dropout)
            # Many dropouts go unreported and leave no click, but two sweeps then disagree.
            again, _ = self._deconvolved(after, closing)
            if made.responses is None or again is None or not are_alike(made.responses, again):
                made = replace(made, dropout=True)
            try:
                return path, self._accept(made, loudspeaker, suspects)
            except SpoiltError as fault:
                raise SpoiltError(f"{fault} The recording is {path}.") from None

        return self._persist(f"The take of {name} is spoilt", attempt)

    def _persist(self, failure: str, attempt: Callable[[], Result]) -> Result:
        attempts = 1
        while True:
            try:
                return attempt()
            except (SpoiltError, DeviceError) as fault:
                if attempts == MOST_ATTEMPTS:
                    raise StopError(f"{failure}, after {attempts} attempts. {fault}") from None
                if not self.guide.again(f"{failure}. {fault}"):
                    raise StopError from None
            attempts += 1

    def _check(self, loudspeaker: int) -> None:
        """Play short sweeps, from a quiet one up, until the level is right."""
        self.guide.note(f"Checking the levels with short sweeps on output {loudspeaker}.")
        probe = live_sweep(PROBE_SECONDS, round(self.sweep.rate))
        level = min(FIRST_LEVEL, self.loudest)
        for _ in range(MOST_PROBES):
            (recording,), _ = self._record([probe], loudspeaker, level)
            made = self._judge(replace(recording, name="the check"), probe, level, dropout=False)
            if abs((level := self._better_level(made)) - made.levels.output) < SMALLEST_STEP:
                break
        self.guide.checked(made.levels)
        self._check_channels(made)
        self.levels[loudspeaker] = made.levels.output

    def _accept(self, made: Attempt, loudspeaker: int, suspects: list[Responses]) -> Responses:
        """The responses of a take, unless it is spoilt."""
        level, better = made.levels.output, self._better_level(made)
        if made.clipped and better < level:
            self.levels[loudspeaker] = better
            raise SpoiltError(
                f"{named_channels(made.clipped).capitalize()} clipped, so the sweep is now "
                f"{level - better:.0f} dB quieter."
            )
        responses = self._check_channels(made)
        snr = _usual_snr(made.levels)
        if snr < POOR_SNR and better - level >= STEP / 2:
            self.levels[loudspeaker] = better
            raise SpoiltError(
                f"It is only {snr:.0f} dB over the noise, so the sweep is now "
                f"{better - level:.0f} dB louder."
            )
        # Drivers also report dropouts that did no harm. Two spoilt takes would not be alike.
        if made.dropout and not any(are_alike(responses, other) for other in suspects):
            suspects.append(responses)
            raise SpoiltError(
                "It has a dropout, or something moved. If that recurs, close other programs."
            )
        if snr < POOR_SNR:
            self.guide.warn(
                f"The sweep of {responses.name} is only {snr:.0f} dB over the noise, so faint "
                "echoes may be lost. Turn the loudspeaker up, or quieten the room."
            )
        return responses

    def _check_channels(self, made: Attempt) -> Responses:
        """The responses, if no channel clipped, and each dead one has been named before."""
        if made.clipped:
            raise SpoiltError(
                f"{named_channels(made.clipped).capitalize()} clipped, with the sweep at only "
                f"{made.levels.output:.0f} dB. Turn down the gain, or the loudspeaker."
            )
        if made.responses is None:
            raise SpoiltError(made.failure)
        dead, count = made.levels.dead, len(self.wiring.microphones)
        told, self.dead = self.dead, set(dead)
        if dead:
            fault = (
                f"{named_channels(dead).capitalize()} heard nothing: check the cable, the gain "
                "and the phantom power."
            )
            if count - len(dead) < min(count, FEWEST_MICROPHONES):
                raise SpoiltError(f"{fault} Too few microphones are left.")
            if not told.issuperset(dead):
                raise SpoiltError(f"{fault} If it stays so, the others will be used.")
        return made.responses

    def _better_level(self, made: Attempt) -> float:
        """The level that would give a clean take, and be no louder than that needs."""
        levels = made.levels
        if made.clipped:
            return max(levels.output - STEP, min(QUIETEST, levels.output))
        if made.responses is None:
            return max(levels.output, min(levels.output + STEP, LOUDEST_UNHEARD, self.loudest))
        rise = min(STEP, max(WANTED_SNR - _usual_snr(levels), 0), HIGHEST_PEAK - levels.peak.max())
        return min(max(levels.output + float(rise), QUIETEST), self.loudest)

    def _record(
        self, sweeps: Sequence[Responses], loudspeaker: int, level: float
    ) -> tuple[list[Responses], bool]:
        """A recording for each of the sweeps, played in a row, and whether the driver stumbled."""
        played, rate = np.hstack([sweep.samples[0] for sweep in sweeps]), sweeps[0].rate
        samples, dropout = self.card.play_and_record(
            played * 10 ** (level / 20) / np.abs(played).max(), round(rate),
            self.wiring.outputs(loudspeaker), self.wiring.inputs,
        )  # fmt: skip
        ends = np.cumsum([sweep.samples.shape[1] for sweep in sweeps])
        parts = np.split(np.nan_to_num(samples, posinf=1, neginf=-1), ends[:-1], axis=1)
        return [Responses(part, rate) for part in parts], dropout

    def _judge(
        self, recording: Responses, sweep: Responses, level: float, dropout: bool
    ) -> Attempt:
        microphones, cable = self.wiring.microphones, self.wiring.loopback
        played = prepare(sweep, sweep.rate)
        sounding = slice(played.silence, played.silence + len(played.samples))
        responses, failure = self._deconvolved(recording, sweep)
        levels = read_levels(recording, responses, sounding, output=level, channels=microphones)
        clipped = levels.clipped
        if cable is not None and np.abs(recording.samples[-1]).max() >= FULL_SCALE:
            clipped += (cable,)
        if responses is not None:
            dropout |= has_gap(recording.samples[: len(microphones), sounding])
            dropout |= any(map(tells_of_dropout, responses.warnings))
        return Attempt(responses, failure, levels, clipped, dropout)

    def _deconvolved(self, recording: Responses, sweep: Responses) -> tuple[Responses | None, str]:
        """The responses, or else what is wrong."""
        count, duration = len(self.wiring.microphones), RESPONSE_SECONDS
        if (cable := self.wiring.loopback) is not None:
            with suppress(InputError):
                return deconvolve(recording, sweep, loopback=count + 1, duration=duration), ""
        try:
            heard = replace(recording, samples=recording.samples[:count])
            responses = deconvolve(heard, sweep, duration=duration)
        except InputError:
            return None, (
                "No microphone heard the whole sweep. Check that the loudspeaker is on and wired "
                "to --outputs, that the microphones have power and gain, and that the system "
                "lets this program record."
            )
        if cable is None:
            return responses, ""
        return None, (
            f"Input {cable} is no loopback: it does not hold a clean copy of the sweep. Wire it "
            "to the loudspeaker's output, or to the one that --loopback-output names."
        )


def _usual_snr(levels: Levels) -> float:
    """The median over the channels that work."""
    live = ~np.isin(levels.channels, levels.dead)
    return float(np.median(levels.snr[live])) if live.any() else 0.0
