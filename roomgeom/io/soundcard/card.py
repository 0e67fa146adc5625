"""The computer's sound devices, and one pair of them that plays and records."""

import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import DeviceError, InputError, MissingExtraError, ResourceError

PROGRAM = Path(__file__).with_name("portaudio.py")
GRACE = 1.0  # s in which that program may close its streams, before it is killed


@dataclass(frozen=True)
class Device:
    """A sound device of this computer.

    Attributes
    ----------
    number : int
        Its place in the list, which changes when devices come and go.
    name : str
    host : str
        The system through which it is reached, such as ALSA, JACK, Core Audio or WASAPI.
    inputs, outputs : int
        How many channels it has.
    rate : int
        Its own sample rate.
    default_input, default_output : bool
    """

    number: int
    name: str
    host: str
    inputs: int
    outputs: int
    rate: int
    default_input: bool = False
    default_output: bool = False


@dataclass(frozen=True)
class SoundCard:
    """The device that records and the one that plays, which are best the same."""

    recorder: Device
    player: Device

    def play_and_record(
        self, samples: Floats, rate: int, outputs: Sequence[int], inputs: Sequence[int]
    ) -> tuple[Floats, bool]:
        """Play (time,) samples, and record for as long. Channels count from 1.

        Returns the (inputs, time) recording, and whether the driver reported a dropout.
        Nothing is left playing when this returns or raises.
        """
        recording, failure = _ask(
            {
                "recorder": asdict(self.recorder),
                "player": asdict(self.player),
                "samples": samples.astype(np.float32),
                "rate": rate,
                "inputs": [channel - 1 for channel in inputs],
                "outputs": [channel - 1 for channel in outputs],
            }
        )
        if failure is None:
            return recording
        kind, words = failure
        devices = dict.fromkeys([self.recorder, self.player])
        name = " or ".join(device.name for device in devices)
        if kind == "rate":
            own = " and ".join(f"{device.name} runs at {device.rate} Hz" for device in devices)
            raise InputError(
                f"{name} refuses a rate of {rate} Hz. By itself, {own}. Give another --rate, or "
                "change the rate in the device's own settings."
            )
        raise DeviceError(
            f"{name} failed: {words}. Check that it is plugged in, and that no other program "
            "holds it."
        )


def sound_devices() -> list[Device]:
    """The devices that `measure` can play and record through. It needs the extra "measure".

    Raises
    ------
    RoomgeomError
        If that extra or the PortAudio library is not installed.
    """
    devices, failure = _ask(None)
    if failure is not None:
        raise DeviceError(
            f"The sound devices cannot be listed: {failure[1]}. Plug them in again, or restart "
            "the sound server."
        )
    return [Device(**device) for device in devices]


def open_card(device: str | int | None, player: str | int | None) -> SoundCard:
    """The devices of these names or numbers, or else the system's defaults.

    Unless a `player` is named, a `device` that has outputs plays too.
    """
    devices = sound_devices()
    recorder = _choose(devices, device, "input")
    if player is None and device is not None:
        if recorder.outputs:
            return SoundCard(recorder, recorder)
        # Windows lists the two sides of one card as two devices.
        sides = [one for one in _named(devices, device) if one.host == recorder.host]
        player = next((one.number for one in sides if one.outputs), None)
    return SoundCard(recorder, _choose(devices, player, "output"))


def _choose(devices: list[Device], wanted: str | int | None, side: str) -> Device:
    able = [device for device in devices if getattr(device, f"{side}s")]
    option = "--device" if side == "input" else "--player"
    if not able:
        raise InputError(
            f"This computer has no sound device with an {side}. Plug one in, and check that the "
            "system shows it and lets this program use it."
        )
    if wanted is None:
        return max(able, key=lambda device: getattr(device, f"default_{side}"))
    found = _named(able, wanted)
    if len(found) == 1:
        return found[0]
    shown = "; ".join(f"{one.number}: {one.name}, {one.host}" for one in found or able)
    if found:
        raise InputError(
            f"Several devices match '{wanted}' ({shown}). Give {option} more of the name, or "
            "the number."
        )
    raise InputError(
        f"No device with an {side} is called '{wanted}'. Plug it in, or give {option} one of "
        f"these: {shown}."
    )


def _named(devices: list[Device], wanted: str | int) -> list[Device]:
    """Those of that number or very name, or else with it in their name, or in "name, host"."""
    text = str(wanted).strip().casefold()
    exact = [one for one in devices if text in (str(one.number), one.name.casefold())]
    if exact or text.isdecimal():
        return exact
    return [one for one in devices if text in one.name.casefold()] or [
        one for one in devices if text in f"{one.name}, {one.host}".casefold()
    ]


def _ask(request: dict[str, Any] | None) -> tuple[Any, tuple[str, str] | None]:
    """Have the request served in a new process, which does not outlive this call."""
    pipes: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-P", PROGRAM], **pipes) as process:
        try:
            reply, _ = process.communicate(pickle.dumps(request))
        finally:
            process.terminate()
            try:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(GRACE)
            finally:
                process.kill()
    try:
        result, failure = pickle.loads(reply)
    except (EOFError, pickle.UnpicklingError):
        return None, ("device", "the driver stopped answering")
    if failure and failure[0] == "package":
        raise MissingExtraError("Measuring live", "measure")
    if failure and failure[0] == "library":
        raise ResourceError(
            f"Measuring live needs the PortAudio library, which did not load ({failure[1]}). "
            "Install it: libportaudio2 on Debian and Ubuntu, portaudio on Fedora, Arch and conda."
        )
    return result, failure
