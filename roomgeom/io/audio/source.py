"""What every reader of samples gives, whatever the format."""

from pathlib import Path
from typing import Protocol

import numpy as np

from roomgeom.arrays import Floats


class AudioFile(Protocol):
    """A file whose size is known, and whose samples are read when they are wanted."""

    @property
    def path(self) -> Path: ...
    @property
    def channel_count(self) -> int: ...
    @property
    def frames(self) -> int: ...
    @property
    def rate(self) -> float: ...
    @property
    def dtype(self) -> type[np.floating]: ...

    @property
    def start(self) -> float:
        """The time of the first sample, in seconds."""

    @property
    def lossy(self) -> bool:
        """Whether its compression changed the samples."""

    def read(self, picked: list[int]) -> Floats:
        """The picked channels, counted from 0, as a (channels, time) array."""
