"""The accuracy and the speed of `acoustics` and `explain`.

python -m scripts.benchmarks.acoustics decay               # simulated decays, and the time taken
python -m scripts.benchmarks.acoustics peaks SCENE...      # listed levels against the envelope
python -m scripts.benchmarks.acoustics walls SCENE...      # factors by band against the truth

A scene is a folder with source*.wav, mics.csv and a truth.json, whose "options" are passed to
`reconstruct`. For `walls`, each true wall has a "reflection": factors by octave from 125 Hz.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

import roomgeom
from roomgeom.acoustics.levels import with_levels

ROOMGEOM = (sys.executable, "-m", "roomgeom")
RATE, CHANNELS, SECONDS, NOISE_DB = 48000, 32, 2.0, -50.0
MIDDLE = slice(2, 5)  # 500 Hz to 2 kHz
EARLY = (0.002, 0.02)  # s after the direct sound
DIRECT_REACH, SAME_PEAK = 0.5e-3, 0.25e-3  # s
SAME_WALL = (0.996, 0.1)  # the cosine of 5 degrees, and metres
ABSORBING_DB = -4.0


def decay() -> None:
    """Noise that decays exponentially, through the whole command."""
    random, times = np.random.default_rng(0), np.arange(round(SECONDS * RATE)) / RATE
    for seconds in (0.3, 0.9):
        samples = random.normal(size=(CHANNELS, len(times))) * 10 ** (-3 * times / seconds)
        samples += random.normal(size=samples.shape) * 10 ** (NOISE_DB / 20)
        with tempfile.TemporaryDirectory() as folder:
            soundfile.write(Path(folder, "decay.wav"), samples.T, RATE, "FLOAT")
            start = np.array([time.perf_counter(), sum(os.times()[2:4])])
            printed = subprocess.check_output(
                [*ROOMGEOM, "acoustics", "decay.wav", "--json"], cwd=folder
            )
            taken, busy = [time.perf_counter(), sum(os.times()[2:4])] - start
        figures = json.loads(printed)
        t20 = np.array(figures["t20"][MIDDLE]) / seconds - 1
        c50 = np.array(figures["c50"][MIDDLE]) - 10 * np.log10(10 ** (0.3 / seconds) - 1)
        print(
            f"{seconds} s: T20 within {abs(t20).max():.1%} and C50 within {abs(c50).max():.2f} dB "
            f"from 500 Hz to 2 kHz; {CHANNELS} channels of {SECONDS:g} s took {taken:.1f} s, "
            f"{busy:.1f} s of it on the processor"
        )


def reconstructed(scene: Path) -> tuple[roomgeom.Room, dict]:
    """A scene's result and its truth."""
    truth = json.loads((scene / "truth.json").read_text())
    takes = sorted(path.name for path in scene.glob("source*.wav"))
    command = [*ROOMGEOM, "reconstruct", *takes, "--mics", "mics.csv", *truth["options"], "--json"]
    with tempfile.TemporaryDirectory() as folder:
        printed = subprocess.check_output(command, cwd=scene, stderr=subprocess.DEVNULL)
        Path(folder, "room.json").write_bytes(printed)
        return roomgeom.load_room(folder), truth


def peaks(scene: Path) -> None:
    """Whether the loudest early peak of an envelope that is made here is listed, at its level."""
    room, _ = reconstructed(scene)
    takes = [
        roomgeom.Responses(samples.T, rate)
        for samples, rate in map(soundfile.read, sorted(scene.glob("source*.wav")))
    ]
    start = time.process_time()
    with_levels(room, takes)
    taken = time.process_time() - start
    errors = np.array([error for pair in enumerate(takes) for error in _level_errors(room, *pair)])
    listed = errors[np.isfinite(errors)]
    print(
        f"{scene.name}: listed in {len(listed)} of {len(errors)} channels, and "
        f"{np.mean(listed < 3):.0%} of those within 3 dB; reading the levels took {taken:.2f} s"
    )


def _level_errors(room: roomgeom.Room, source: int, take: roomgeom.Responses) -> list[float]:
    high_pass = signal.butter(2, 300, "high", fs=take.rate, output="sos")
    envelopes = np.abs(signal.hilbert(signal.sosfiltfilt(high_pass, take.samples)))
    explanation, errors = roomgeom.explain(room, source=source), []
    times = np.arange(envelopes.shape[1]) / take.rate
    for row, envelope in enumerate(envelopes):
        flight = np.linalg.norm(room.sources[source] - room.microphones[row]) / room.speed_of_sound
        direct = np.argmax(envelope * (abs(times - room.latencies[source] - flight) < DIRECT_REACH))
        delays = times - times[direct]
        loudest = np.argmax(envelope * ((delays > EARLY[0]) & (delays < EARLY[1])))
        level = 20 * np.log10(envelope[loudest] / envelope[direct])
        near = [
            (abs(peak.delay - delays[loudest]), abs(peak.level_db - level))
            for peak in (*explanation.reflections, *explanation.unexplained)
            if peak.microphone == row and abs(peak.delay - delays[loudest]) < SAME_PEAK
        ]
        errors.append(min(near)[1] if near else np.nan)
    return errors


def walls(scenes: list[Path]) -> None:
    """The factors from 1 to 8 kHz of the walls that were found."""
    rows = []
    for room, truth in map(reconstructed, scenes):
        for wall, strength in zip(room.walls, roomgeom.explain(room).strengths, strict=True):
            rows += [
                (true["reflection"][3:7], strength.factors[1:], strength.sigmas_db[1:])
                for true in truth["walls"]
                if wall.normal @ true["normal"] > SAME_WALL[0]
                and abs(wall.offset - true["offset"]) < SAME_WALL[1]
            ]
    true, factors, sigmas = np.array(rows, float).transpose(1, 0, 2)
    true_db, errors = 20 * np.log10(true), abs(20 * np.log10(factors / true))
    absorbing = true_db.mean(axis=1) < ABSORBING_DB
    for name, chosen in ("all", np.ones(len(true), bool)), ("absorbing", absorbing):
        known = chosen[:, None] & np.isfinite(errors)
        guess = abs(true_db[chosen] - np.median(true_db))
        print(
            f"{name}: {chosen.sum()} walls, {known.sum()} of {4 * chosen.sum()} factors given; "
            f"median error {np.median(errors[known]):.1f} dB, "
            f"{np.mean((errors < 2 * sigmas)[known]):.0%} within two sigmas; "
            f"the best constant would err by {np.median(guess):.1f} dB"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=["decay", "peaks", "walls"])
    parser.add_argument("scenes", nargs="*", type=Path, metavar="SCENE")
    arguments = parser.parse_args()
    if arguments.what == "decay":
        decay()
    elif not arguments.scenes:
        parser.error(f"{arguments.what} needs at least one scene")
    elif arguments.what == "walls":
        walls(arguments.scenes)
    else:
        for folder in arguments.scenes:
            peaks(folder)
