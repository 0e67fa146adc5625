"""Stereo files that are not two microphones: mono saved as stereo, and a recorder's mix."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.io.audio.source import AudioFile
from roomgeom.numerics.mixing import best_mix

# Share of a channel's power that other channels may leave unexplained, if it is made of them.
# Rounding to 16 bits stays below it, and two microphones in a room differ by far more.
UNEXPLAINED = 3e-3
LEAST_GAIN = 0.01  # of a track in a mix; less is rounding
BLOCK = 1024  # samples
STEADY_RANGE = 4.0  # of the loudest block's power over the median, where there is only hiss
IDLE_POWER = 0.01  # of the other side's loudest block


@dataclass(frozen=True)
class OneSide:
    """The side of a stereo file that holds its one microphone."""

    whole: AudioFile
    side: int
    path: Path
    frames: int
    rate: float
    dtype: type[np.floating]
    start: float
    lossy: bool
    channel_count: int = 1

    def read(self, picked: list[int]) -> Floats:
        """The samples, as a (1, time) array."""
        return self.whole.read([self.side for _ in picked])


def as_mono(file: AudioFile) -> AudioFile:
    """One side of a stereo file whose other side is the same, or idle. Otherwise `file` itself."""
    if file.channel_count != 2:
        return file
    changes = _changes(file)
    products = _products([changes])
    if not np.isfinite(products).all() or not products.any():
        return file
    side = int(products[1, 1] > products[0, 0])
    alike = products[0, 1] ** 2 >= (1 - UNEXPLAINED) * products[0, 0] * products[1, 1]
    if not alike and not _is_idle(changes[1 - side], changes[side]):
        return file
    return OneSide(
        file, side, file.path, file.frames, file.rate, file.dtype, file.start, file.lossy
    )


def find_mixes(files: Sequence[AudioFile]) -> list[AudioFile]:
    """The stereo files whose sides are sums of the other files' channels."""
    candidates = [
        index
        for index, file in enumerate(files)
        if file.channel_count == 2 or isinstance(file, OneSide)
    ]
    if not candidates or len(files) < 2:
        return []
    products = _products([_changes(file) for file in files])
    if not np.isfinite(products).all():
        return []
    owners = np.repeat(np.arange(len(files)), [file.channel_count for file in files])
    powers = np.bincount(owners, np.diag(products))
    kept, mixes = np.diag(products) > 0, []
    # A backup and its original are each a multiple of the other. The backup is the quieter.
    for index in sorted(candidates, key=lambda index: (powers[index], -index)):
        sides, others = (np.flatnonzero(kept & test) for test in (owners == index, owners != index))
        fits = [best_mix(products, side, others.tolist()) for side in sides.tolist()]
        if not fits or any(left_over > UNEXPLAINED for _, left_over in fits):
            continue
        # A mono file that repeats one other stands for a microphone, and must keep its place.
        if len(sides) > 1 or np.count_nonzero(fits[0][0] > LEAST_GAIN) > 1:
            kept[sides] = False
            mixes.append(files[index])
    return mixes


def _changes(file: AudioFile) -> Floats:
    """Differences of samples, which lose the hum and bass that all microphones share."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.diff(file.read(list(range(file.channel_count))))


def _products(parts: Sequence[Floats]) -> Floats:
    """The inner products of all channels, over the length that they share."""
    length = min(part.shape[1] for part in parts)
    products = np.zeros((sum(map(len, parts)),) * 2)
    for first in range(0, length, 64 * BLOCK):
        span = slice(first, min(first + 64 * BLOCK, length))
        block = np.vstack([part[:, span] for part in parts], dtype=float)
        with np.errstate(invalid="ignore", over="ignore"):
            products += block @ block.T
    return products


def _is_idle(quiet: Floats, loud: Floats) -> bool:
    if len(quiet) < 2 * BLOCK:
        return False
    hiss, sound = (
        side[: len(side) // BLOCK * BLOCK].reshape(-1, BLOCK).var(axis=1) for side in (quiet, loud)
    )
    return bool(hiss.max() <= min(STEADY_RANGE * np.median(hiss), IDLE_POWER * sound.max()))
