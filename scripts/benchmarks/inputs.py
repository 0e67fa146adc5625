"""Processor time and peak memory of reading large inputs, each in a fresh process.

Writes up to 3 GB of noise to a temporary folder. Needs Linux, for its count of peak memory.
"""

import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from roomgeom.io.inputs import open_inputs
from roomgeom.io.tables.arrivals import format_arrivals
from roomgeom.measurement import Arrivals

RATE = 48000


def write_noise(folder: Path, *, files: int, channels: int, seconds: int) -> None:
    """Write 24-bit files, as recorders do."""
    second = np.random.default_rng(0).uniform(-1, 1, (RATE, channels))
    for index in range(files):
        with soundfile.SoundFile(folder / f"{index}.wav", "w", RATE, channels, "PCM_24") as file:
            for _ in range(seconds):
                file.write(second)


def write_arrivals(folder: Path, *, positions: int, microphones: int, echoes: int) -> None:
    """Write one CSV of arrival times."""
    times = np.sort(np.random.default_rng(0).uniform(0, 0.1, (microphones, echoes)))
    take = Arrivals(tuple(times), tuple(np.ones_like(times)))
    (folder / "arrivals.csv").write_text(format_arrivals([take] * positions))


CASES: dict[str, Callable[[Path], None]] = {
    "5 channels of 1 s": partial(write_noise, files=1, channels=5, seconds=1),
    "256 channels of 60 s": partial(write_noise, files=1, channels=256, seconds=60),
    "16 channels of 10 min": partial(write_noise, files=1, channels=16, seconds=600),
    "200 positions, 32 channels of 1 s": partial(write_noise, files=200, channels=32, seconds=1),
    "640,000 arrival times": partial(write_arrivals, positions=200, microphones=32, echoes=100),
}


def measure(folder: Path) -> None:
    """Read every file in a folder, and print what this process has used."""
    for _ in open_inputs(sorted(folder.iterdir())):
        pass
    kibibytes = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    print(f"{time.process_time():.1f} s, {int(kibibytes) * 1024 / 1e6:.0f} MB")


def main() -> None:
    """Run every case."""
    for name, write in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder))
            print(f"{name}: ", end="", flush=True)
            subprocess.run([sys.executable, "-m", __spec__.name, folder], check=True)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(Path(sys.argv[1]))
    else:
        main()
