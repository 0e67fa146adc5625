"""Stands in for sounddevice, in the process that talks to PortAudio.

Input n hears n times the first output plus a hundred times the second. FAKE_FAULT chooses what goes
wrong, and FAKE_LOG names a file that the process locks and signs when a stream starts.
"""

import os
import queue
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

FAULT, BLOCK = os.environ.get("FAKE_FAULT", ""), 500
if FAULT == "package":
    raise ModuleNotFoundError("No module named 'sounddevice'")
if FAULT == "library":
    raise OSError("PortAudio library not found")

DEVICES = [
    ("Speakers", 0, 0, 2),
    ("Octo", 0, 8, 4),
    ("Octo Pro", 0, 8, 4),
    ("USB microphone", 0, 1, 0),
    ("Line in (Quad)", 1, 4, 0),
    ("Line out (Quad)", 1, 0, 4),
]
if FAULT == "broken ASIO driver" and "SD_ENABLE_ASIO" in os.environ:
    os._exit(134)
if FAULT == "windows" and "SD_ENABLE_ASIO" in os.environ:
    DEVICES.append(("Quad ASIO", 2, 4, 4))
WasapiSettings = SimpleNamespace
default = SimpleNamespace(device=(3, 0))
air = queue.Queue()


class PortAudioError(Exception):
    pass


def query_hostapis():
    return [{"name": "ALSA"}, {"name": "Windows WASAPI"}, {"name": "ASIO"}]


def query_devices():
    keys = ("name", "hostapi", "max_input_channels", "max_output_channels", "default_samplerate")
    present = [] if FAULT == "none" else DEVICES
    return [dict(zip(keys, (*device, 16_000.0), strict=True)) for device in present]


def heard(played, channels):
    return (played[:, :1] + 100 * played[:, 1:2]) * np.arange(1, channels + 1)


class Stream:
    def __init__(self, *, channels, callback, samplerate, device, extra_settings, **_):
        if DEVICES[device][1] == 1 and channels != 4:
            raise PortAudioError("Error opening Stream: Invalid number of channels", -9998)
        if samplerate != 16_000 and not (extra_settings and extra_settings.auto_convert):
            raise PortAudioError("Error opening Stream: Invalid sample rate", -9997)
        if FAULT == "busy":
            raise PortAudioError("Error opening Stream: Device unavailable", -9985)
        self.channels, self.callback, self.active = channels, callback, True
        self.played = np.zeros((BLOCK, 2))

    def start(self):
        if "FAKE_LOG" in os.environ:
            import fcntl

            self.log = Path(os.environ["FAKE_LOG"]).open("w")  # noqa: SIM115
            fcntl.flock(self.log, fcntl.LOCK_EX)
            print(os.getpid(), file=self.log, flush=True)
        threading.Thread(target=self.run, daemon=True).start()

    def run(self):
        block = 0
        while self.active:
            block += 1
            if block == 20 and FAULT == "crash":
                os._exit(134)
            self.active = not (block == 20 and FAULT == "unplugged")
            self.exchange(status=f"xrun {block}" == FAULT)
            time.sleep(1 if FAULT == "slow" else 0.001)

    def exchange(self, status):
        recorded, self.played = heard(self.played, self.channels[0]), np.ones((BLOCK, 4))
        self.callback(recorded, self.played[:, : self.channels[1]], BLOCK, None, status)

    def abort(self):
        self.active = False

    close = abort


class OutputStream(Stream):
    def exchange(self, status):
        played = np.ones((BLOCK, self.channels))
        self.callback(played, BLOCK, None, status)
        air.put(played)


class InputStream(Stream):
    def exchange(self, status):
        self.callback(heard(air.get(), self.channels), BLOCK, None, status)
