"""The computer's sound devices, and one pair of them that plays and records."""

import os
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
from roomgeom.io.soundcard.devices import ASIO, Device, choose_devices, with_real_inputs

PROGRAM = Path(__file__).with_name("portaudio.py")
ENABLE_ASIO = "SD_ENABLE_ASIO"  # on Windows, sounddevice loads ASIO only if this variable is set
GRACE = 1.0  # s in which that program may close its streams, before it is killed


@dataclass(frozen=True)
class SoundCard:
    """The device that records and the one that plays, which are best the same."""

    recorder: Device
    player: Device

    def play_and_record(
        self, samples: Floats, rate: int, outputs: Sequence[int], inputs: Sequence[int]
    ) -> tuple[Floats, bool]:
        """Play (time,) samples, and record for as long. Channels count from 1.

        Samples of shape (time, outputs) give each output its own.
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
            },
            asio=ASIO in (self.recorder.host, self.player.host),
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
    devices, failure = _ask(None, asio=True)
    if failure is not None:  # one broken ASIO driver takes the whole list down
        devices, failure = _ask(None, asio=False)
    if failure is not None:
        raise DeviceError(
            f"The sound devices cannot be listed: {failure[1]}. Plug them in again, or restart "
            "the sound server."
        )
    return with_real_inputs([Device(**device) for device in devices])


def open_card(device: str | int | None, player: str | int | None) -> SoundCard:
    """The devices of these names or numbers, or else the system's defaults."""
    return SoundCard(*choose_devices(sound_devices(), device, player))


def _ask(request: dict[str, Any] | None, *, asio: bool) -> tuple[Any, tuple[str, str] | None]:
    """Have the request served in a new process, which does not outlive this call."""
    pipes: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    environment = {name: value for name, value in os.environ.items() if name != ENABLE_ASIO}
    if asio:
        environment[ENABLE_ASIO] = "1"
    with subprocess.Popen([sys.executable, "-P", PROGRAM], env=environment, **pipes) as process:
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
