"""A walk through a sound card, with a microphone on a cable."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from roomgeom.api.outputs import check_folder
from roomgeom.api.reconstruction import reconstruct
from roomgeom.arrays import Floats
from roomgeom.echoes.sound_check import FULL_SCALE
from roomgeom.errors import InputError
from roomgeom.io.audio.channels import write_audio
from roomgeom.io.soundcard.card import SoundCard
from roomgeom.live.guide import Guide
from roomgeom.live.rig import (
    FIRST_LEVEL,
    HIGHEST_PEAK,
    LOUDEST_UNHEARD,
    MOST_PROBES,
    QUIETEST,
    SMALLEST_STEP,
    STEP,
)
from roomgeom.live.wiring import Wiring
from roomgeom.progress import Progress
from roomgeom.result import Room
from roomgeom.walk.signal import RECORDING_FILE, SIGNAL_FILE, walk_signal

SILENCE, PROBE_SECONDS = 0.5, 1.0  # s before and after what is played; and of a check of the level
HEARD_DB, WANTED_DB = 6.0, 60.0  # of the sweeps' peak over the noise's, beside the loudspeaker
INSTRUCTION = (
    "Hold the microphone still, 30 cm before the left loudspeaker. A few short sweeps set the "
    "level, and then the signal plays. At the rising notes, walk slowly all over the room in "
    "front of the pair, moving the microphone from hip to head height. At the falling notes, go "
    "back and hold it where it started, until the long note."
)


@dataclass(frozen=True)
class StereoRig:
    """A card that plays through two loudspeakers, and records one microphone."""

    card: SoundCard
    wiring: Wiring
    rate: int
    loudest: float

    def play(self, samples: Floats, level: float) -> Floats:
        """The recording of (2, time) samples, whose peak is `level` decibels of full scale."""
        played = np.pad(samples, [(0, 0), (round(SILENCE * self.rate),) * 2]) * 10 ** (level / 20)
        recording, _ = self.card.play_and_record(
            played.T, self.rate, self.wiring.loudspeakers, self.wiring.inputs
        )
        return np.asarray(np.nan_to_num(recording[0], posinf=1, neginf=-1))

    def level_for(self, samples: Floats) -> float:
        """Start quietly, and rise. The microphone is now as near as it will ever be."""
        level, probe = (
            min(FIRST_LEVEL, self.loudest),
            samples[:, : round(PROBE_SECONDS * self.rate)],
        )
        for _ in range(MOST_PROBES):
            heard = np.abs(self.play(probe, level)) + 1e-10
            noise = heard[round(SILENCE * self.rate / 2) : round(SILENCE * self.rate)]
            peak, over_noise = 20 * np.log10([heard.max(), heard.max() / noise.max()])
            if heard.max() >= FULL_SCALE:
                better = max(level - STEP, QUIETEST)
            elif over_noise < HEARD_DB:
                better = max(level, min(level + STEP, LOUDEST_UNHEARD, self.loudest))
            else:
                rise = min(STEP, max(WANTED_DB - over_noise, 0), HIGHEST_PEAK - peak)
                better = min(level + rise, self.loudest)
            if abs(better - level) < SMALLEST_STEP:
                break
            level = float(better)
        if over_noise < HEARD_DB:
            raise InputError(
                "The microphone did not hear the sweeps. Check that the loudspeakers are on and "
                "wired to --outputs, and that the microphone has power and gain."
            )
        return level


def measure_walk(
    folder: Path, rig: StereoRig, duration: float, guide: Guide, progress: Progress | None,
    stated: Mapping[str, Any],
) -> Room:  # fmt: skip
    """Play a walk's signal, save it with its recording, and reconstruct. Earlier walks are kept."""
    from scipy.signal import resample_poly

    if len(set(rig.wiring.loudspeakers)) != 2:
        raise InputError(
            "A walk needs two --outputs: the left loudspeaker's, then the right one's."
        )
    check_folder(folder)
    signal = walk_signal(duration)
    samples = resample_poly(signal.samples, rig.rate, round(signal.rate), axis=1)
    samples /= np.abs(samples).max()
    signal_path, recording_path = _free_paths(folder)
    if not guide.ready(INSTRUCTION):
        raise InputError("The walk was stopped before it began.")
    guide.note("Checking the level.")
    level = rig.level_for(samples)
    write_audio(signal_path, signal.samples, signal.rate)  # first, in case nothing can be written
    guide.note(f"Playing the signal for {duration:.0f} s. Keep still until the rising notes.")
    write_audio(recording_path, rig.play(samples, level), rig.rate)
    guide.saved(recording_path)
    room = reconstruct(recording_path, walk=signal_path, output=folder, progress=progress, **stated)
    guide.found(room)
    return room


def _free_paths(folder: Path) -> list[Path]:
    """For the signal and the recording: signal.wav and walk.wav, or else signal2.wav and so on."""
    for number in count(1):
        suffix = f"{number}.wav" if number > 1 else ".wav"
        paths = [folder / name.replace(".wav", suffix) for name in (SIGNAL_FILE, RECORDING_FILE)]
        if not any(path.exists() for path in paths):
            break
    return paths
