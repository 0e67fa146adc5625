"""What phones and browsers record, such as M4A, through PyAV."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError, MissingExtraError, ResourceError
from roomgeom.io.audio.samples import allocate
from roomgeom.io.limits import check_size

# s; a stated duration includes the encoder's lead-in, a block or two that is not decoded to sound.
DURATION_TOLERANCE = 0.15

# FFmpeg is told the container, so that it never takes a file for a playlist of other files.
_CONTAINERS = {
    rb"....ftyp": "mov",  # M4A, MP4, MOV and 3GP
    rb"\x1a\x45\xdf\xa3": "matroska",  # and WebM
    rb"\xff[\xf0\xf1\xf8\xf9]": "aac",
    rb"#!AMR": "amr",
}
_LOSSLESS = re.compile(r"alac|flac|pcm_[suf]\d.*")


@dataclass(frozen=True)
class PhoneFile:
    """The first sound track of a file, as long as it decodes to."""

    path: Path
    container: str
    channel_count: int
    frames: int
    rate: float
    lossy: bool
    dtype: type[np.floating] = np.float32
    start: float = 0.0

    def read(self, picked: list[int]) -> Floats:
        """The picked channels, counted from 0, as a (channels, time) array."""
        samples = allocate(str(self.path), len(picked), self.frames, self.rate, self.dtype)
        done = 0
        with _sound_track(self.path, self.container) as track:
            for block in track.container.decode(track):
                samples[:, done : done + block.samples] = _as_floats(block)[picked]
                done += block.samples
        return samples


def phone_container(head: bytes) -> str | None:
    """FFmpeg's name for the container that starts so, if it is one of these."""
    return next((name for start, name in _CONTAINERS.items() if re.match(start, head, re.S)), None)


def open_phone_file(path: Path, container: str) -> PhoneFile:
    """Decode a file once without keeping it, since its header only estimates its length."""
    frames, channels, rate = 0, 0, 0
    with _sound_track(path, container) as track:
        for block in track.container.decode(track):
            if frames and (channels, rate) != (len(block.layout.channels), block.sample_rate):
                raise InputError(f"{path} changes its rate or channels midway. Convert it to WAV.")
            channels, rate = len(block.layout.channels), block.sample_rate
            frames += block.samples
            check_size(str(path), channels=1, frames=frames, rate=rate, itemsize=1)
        stated = float((track.duration or 0) * track.time_base) if container == "mov" else 0.0
        lossy = not _LOSSLESS.fullmatch(track.codec_context.name)
    if not frames or frames / rate < stated - DURATION_TOLERANCE:
        raise InputError(
            f"{path} is truncated: only {frames / max(rate, 1):.2f} s of it can be decoded. "
            "Copy or export it again."
        )
    return PhoneFile(path, container, channels, frames, float(rate), lossy)


@contextmanager
def _sound_track(path: Path, container: str) -> Iterator[Any]:
    try:
        import av
    except ImportError:
        raise MissingExtraError(f"Reading {path}", "phone") from None
    # PyAV 19 accepts tags that are not UTF-8 by itself, and has dropped the option for that.
    lenient: dict[str, Any] = (
        {"metadata_errors": "ignore"} if int(av.__version__.partition(".")[0]) < 19 else {}
    )
    try:
        # The prefix keeps a name with a colon from being taken for an address.
        with av.open(f"file:{path}", "r", format=container, **lenient) as opened:
            if not opened.streams.audio:
                raise InputError(f"{path} has no sound track. Name the recording.")
            yield opened.streams.audio[0]
    except MemoryError:
        raise ResourceError(f"There is not enough memory to decode {path}.") from None
    except av.FFmpegError as error:
        raise InputError(
            f"{path} is truncated or damaged, or its compression cannot be decoded "
            f"({error.strerror}). Copy it again, or export it as WAV."
        ) from None


def _as_floats(block: Any) -> Floats:
    """A decoded block as (channels, time), with full scale at 1."""
    samples = block.to_ndarray()
    if not block.format.is_planar:
        samples = samples.reshape(block.samples, -1).T
    if samples.dtype.kind == "f":
        return samples
    full_scale = 2.0 ** (8 * samples.itemsize - 1)
    return samples / full_scale - (samples.dtype.kind == "u")
