"""ARTA's .pir: a header of 80 bytes, one response in single precision, and a comment."""

import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.io.files import read_head, reading
from roomgeom.io.limits import check_size

SIGNATURE = b"PIR\0"
_HEADER = struct.Struct("<24xii48x")  # of its fields, the sample rate and the number of samples
_SAMPLE = np.dtype("<f4")


@dataclass(frozen=True)
class ArtaFile:
    """What the header of a .pir file says."""

    path: Path
    frames: int
    rate: float
    channel_count: int = 1
    dtype: type[np.floating] = np.float32
    start: float = 0.0
    lossy: bool = False

    def read(self, picked: list[int]) -> Floats:
        """The samples, as a (1, time) array."""
        with reading(self.path) as file:
            samples = np.fromfile(file, _SAMPLE, self.frames, offset=_HEADER.size)
        return samples.astype(self.dtype)[None][picked]


def open_arta(path: Path) -> ArtaFile:
    """Read and check the header of a .pir file."""
    head = read_head(path)
    if len(head) < _HEADER.size:
        raise InputError(f"{path} is truncated: it ends within its header. Copy or save it again.")
    rate, frames = _HEADER.unpack_from(head)
    check_size(str(path), channels=1, frames=max(frames, 0), rate=rate, itemsize=1)
    held = (path.stat().st_size - _HEADER.size) // _SAMPLE.itemsize
    if held < frames:
        raise InputError(
            f"{path} is truncated: its header promises {frames:,} samples, and it holds {held:,}. "
            "Copy or save it again."
        )
    return ArtaFile(path, frames, float(rate))
