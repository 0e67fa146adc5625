"""A program that serves one request to PortAudio: pickled on standard input, and so answered.

It has a process of its own, because PortAudio lists the devices only once in a process, and may
hang or abort when one is unplugged. The system silences a process that ends, however it ends.
The reply is a result and None, or else None and the kind of failure with its description.
"""

import os
import pickle
import signal
import sys
import threading
import time
from contextlib import ExitStack
from typing import Any

import numpy as np

POLL = 0.05  # s
STALLED = 15.0  # s without a buffer, after which the device is given up
CLOSING = 3.0  # s that PortAudio may take to let go of it
LATENCY = 0.1  # s of buffering: nobody listens for the delay, and dropouts become rare
SETTLING = 0.25  # s at the start, which are silent, and in which a stream often stumbles
WASAPI = "WASAPI"
INVALID_SAMPLE_RATE = -9997  # PortAudio's error code


class Watchdog(threading.Thread):
    """Ends the process if it makes no progress, or if the one that started it is gone."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.parent = os.getppid()
        self.allow(STALLED)

    def allow(self, seconds: float) -> None:
        """Give the process this long from now."""
        self.polls_left = seconds / POLL  # counted, so that a computer's sleep uses none

    def run(self) -> None:
        while self.polls_left > 0 and os.getppid() == self.parent:
            time.sleep(POLL)
            self.polls_left -= 1
        os._exit(1)


class Transfer:
    """The callbacks that play samples on some outputs, and record as many on all inputs."""

    def __init__(self, samples: np.ndarray, outputs: list[int], inputs: int, rate: int) -> None:
        self.samples, self.outputs, self.settled = samples, outputs, SETTLING * rate
        self.recording = np.zeros((len(samples), inputs), np.float32)
        self.played = self.recorded = 0
        self.dropout = False

    def play(self, buffer: np.ndarray, frames: int, _: Any, status: Any) -> None:
        self._note(status, self.played)
        block = self.samples[self.played : self.played + frames]
        buffer.fill(0)
        buffer[: len(block), self.outputs] = block if block.ndim == 2 else block[:, None]
        self.played += len(block)

    def record(self, buffer: np.ndarray, frames: int, _: Any, status: Any) -> None:
        self._note(status, self.recorded)
        block = self.recording[self.recorded : self.recorded + frames]
        block[:] = buffer[: len(block)]
        self.recorded += len(block)

    def both(self, heard: np.ndarray, buffer: np.ndarray, *rest: Any) -> None:
        self.play(buffer, *rest)
        self.record(heard, *rest)

    def _note(self, status: Any, frame: int) -> None:
        if status and self.settled < frame < len(self.samples):
            self.dropout = True


def list_devices(sounddevice: Any) -> list[dict[str, Any]]:
    """The fields of a `Device` for each."""
    hosts, (recorder, player) = sounddevice.query_hostapis(), sounddevice.default.device
    return [
        {
            "number": number,
            "name": device["name"],
            "host": hosts[device["hostapi"]]["name"],
            "inputs": device["max_input_channels"],
            "outputs": device["max_output_channels"],
            "rate": round(device["default_samplerate"]),
            "default_input": number == recorder,
            "default_output": number == player,
        }
        for number, device in enumerate(sounddevice.query_devices())
    ]


def play_and_record(
    sounddevice: Any, streams: ExitStack, watchdog: Watchdog, request: dict[str, Any]
) -> tuple[np.ndarray, bool]:
    """The (channels, time) recording, and whether the driver reported a dropout."""
    present = list_devices(sounddevice)
    recorder, player = (_find_again(request[role], present) for role in ("recorder", "player"))
    inputs = _channels_to_open(recorder, "inputs", request["inputs"])
    outputs = _channels_to_open(player, "outputs", request["outputs"])
    transfer = Transfer(request["samples"], request["outputs"], inputs, request["rate"])
    wanted: list[tuple[Any, ...]]
    if recorder is player:
        wanted = [(sounddevice.Stream, recorder, (inputs, outputs), transfer.both)]
    else:  # one stream for two clocks would drop samples to keep them in step
        wanted = [
            (sounddevice.InputStream, recorder, inputs, transfer.record),
            (sounddevice.OutputStream, player, outputs, transfer.play),
        ]
    opened = []
    for kind, device, channels, callback in wanted:
        settings = None
        if WASAPI in device["host"] and device["rate"] != request["rate"]:
            settings = sounddevice.WasapiSettings(auto_convert=True)
        stream = kind(
            device=device["number"], channels=channels, callback=callback,
            samplerate=request["rate"], dtype="float32", latency=LATENCY, extra_settings=settings,
        )  # fmt: skip
        streams.callback(stream.close)
        streams.callback(stream.abort)
        opened.append(stream)
    for stream in opened:
        stream.start()
    done = 0
    while done < len(transfer.samples):
        time.sleep(POLL)
        if (now := min(transfer.played, transfer.recorded)) > done:
            done = now
            watchdog.allow(STALLED)
        elif not all(stream.active for stream in opened):
            raise LookupError("its stream has stopped")
    return transfer.recording.T[request["inputs"]], transfer.dropout


def _channels_to_open(device: dict[str, Any], side: str, used: list[int]) -> int:
    if WASAPI in device["host"]:  # it refuses any other count, or with auto_convert mixes down
        return int(device[side])
    # Some systems spread a mono stream over two channels, so a second is opened with the first.
    return int(min(max(*used, 1) + 1, device[side]))


def _find_again(device: dict[str, Any], present: list[dict[str, Any]]) -> dict[str, Any]:
    """Numbers change when something is plugged in, so they only decide between namesakes."""
    keys = ("name", "host", "inputs", "outputs")
    alike = [other for other in present if all(other[key] == device[key] for key in keys)]
    if not alike:
        raise LookupError("it is no longer there")
    return min(alike, key=lambda other: abs(other["number"] - device["number"]))


def _answer(request: dict[str, Any] | None, streams: ExitStack, watchdog: Watchdog) -> Any:
    try:
        import sounddevice
    except ImportError as error:
        return None, ("package", str(error))
    except Exception as error:  # the library is absent, or cannot be initialised
        return None, ("library", str(error))
    try:
        if request is None:
            return list_devices(sounddevice), None
        return play_and_record(sounddevice, streams, watchdog, request), None
    except (sounddevice.PortAudioError, LookupError) as error:
        return None, ("rate" if INVALID_SAMPLE_RATE in error.args else "device", str(error))


def main() -> None:
    """Answer first and close the device afterwards, since closing may hang."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # drivers print
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    request, watchdog = pickle.load(sys.stdin.buffer), Watchdog()
    watchdog.start()
    with ExitStack() as streams, replies:
        pickle.dump(_answer(request, streams, watchdog), replies)
        watchdog.allow(CLOSING)


if __name__ == "__main__":
    main()
