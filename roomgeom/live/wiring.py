"""Which of a sound card's channels carry what."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from roomgeom.errors import InputError
from roomgeom.io.soundcard.card import SoundCard
from roomgeom.io.soundcard.devices import ASIO, WINDOWS_HOSTS, Device
from roomgeom.quantities.units import counted, parse_channels
from roomgeom.walls.survey import FEWEST_MICROPHONES

Channels = str | Sequence[int] | None

ONE_MICROPHONE = (
    "To carry one microphone from place to place, give --timing separate, its places with --mics, "
    "and either those of the loudspeakers with --sources or a --loopback."
)


@dataclass(frozen=True)
class Wiring:
    """Channels of a card, counting from 1."""

    microphones: tuple[int, ...]
    loudspeakers: tuple[int, ...]
    loopback: int | None
    loopback_output: int | None

    @property
    def inputs(self) -> tuple[int, ...]:
        """What is recorded. The loopback comes last."""
        return self.microphones if self.loopback is None else (*self.microphones, self.loopback)

    def outputs(self, loudspeaker: int) -> tuple[int, ...]:
        """Where the sweep goes, to be played by one of the `loudspeakers`."""
        return (
            (loudspeaker,) if self.loopback_output is None else (loudspeaker, self.loopback_output)
        )


def wire(
    card: SoundCard, count: int | None,
    *, channels: Channels, outputs: Channels, loopback: int | None, loopback_output: int | None,
) -> Wiring:  # fmt: skip
    """The wiring for `count` microphones, on the first inputs unless `channels` are named.

    With no count, every input is a microphone.
    """
    loudspeakers = parse_channels([1] if outputs is None else outputs)
    if loopback_output is not None and (loopback is None or loopback_output in loudspeakers):
        raise InputError(
            "--loopback-output names a spare output that is wired to the input --loopback. Give "
            "both, and keep that output out of --outputs."
        )
    recorder = card.recorder
    if channels is None and recorder.real_inputs is not None:
        recorder = replace(recorder, inputs=recorder.real_inputs)
    if channels is None:
        last = recorder.inputs if count is None else count + 1
        microphones = tuple(one for one in range(1, last + 1) if one != loopback)[:count]
    else:
        microphones = tuple(one for one in parse_channels(channels) if one != loopback)
    if count is not None and len(microphones) != count:
        raise InputError(
            f"--channels names {counted(len(microphones), 'input')}, but there must be {count}: "
            f"one for each microphone. {ONE_MICROPHONE if len(microphones) == 1 else ''}".strip()
        )
    if count is None and len(microphones) < FEWEST_MICROPHONES:
        raise InputError(
            f"Placing walls takes four microphones or more, and {recorder.name} would record "
            f"{len(microphones)}. Choose another --device or more --channels."
            f"{_hidden_inputs(recorder)} {ONE_MICROPHONE}"
        )
    wiring = Wiring(microphones, loudspeakers, loopback, loopback_output)
    advice = f"Choose another --device or other --channels.{_hidden_inputs(recorder)}"
    if count != 1:
        advice += f" {ONE_MICROPHONE}"
    _check_present(wiring.inputs, recorder, "input", advice)
    for loudspeaker in loudspeakers:
        advice = "Choose another --player or other --outputs."
        _check_present(wiring.outputs(loudspeaker), card.player, "output", advice)
    return wiring


def _hidden_inputs(device: Device) -> str:
    """Why an interface may have more inputs than this device shows, to follow a sentence."""
    if device.real_inputs is not None:
        return " It only stands for a sound card: if that has more inputs, name them in --channels."
    if device.host in WINDOWS_HOSTS and device.host != ASIO:
        return " Many interfaces show all their inputs only under ASIO: see --list."
    return ""


def _check_present(channels: Sequence[int], device: Device, side: str, advice: str) -> None:
    present = getattr(device, f"{side}s")
    if (last := max(parse_channels(channels))) > present:
        raise InputError(
            f"{device.name} has {counted(present, f'{side} channel')}, but this measurement "
            f"needs {last}. {advice}"
        )
