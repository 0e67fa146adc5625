"""One audio file, through libsndfile: its header first, and its samples when they are wanted."""

import os
import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.io.audio.samples import allocate
from roomgeom.io.files import read_head, reading
from roomgeom.io.limits import check_size

BLOCK_SAMPLES = 2**18  # read or written at a time, so that no second copy is ever held
MOST_CHUNKS = 1000  # looked at before the samples; recorders write about ten

_WIDE_SUBTYPES = {"PCM_32", "DOUBLE", "ALAC_32"}  # which float32 would round
_UNRECOGNISED_FORMAT = 1  # libsndfile's error code
# What programs that write to a pipe put for a length that they cannot know.
_UNKNOWN_SIZES = {0xFFFFFFFF, 0x7FFFFFFF, 0x7FFFF000, 0x80000000}


@dataclass(frozen=True)
class _Container:
    """The layout of a format's chunks."""

    first_chunk: int  # offset in bytes
    chunk_header: str  # struct format of a chunk's name and size
    alignment: int
    size_counts_header: bool = False


_CONTAINERS = {
    b"RIFF": _Container(12, "<4sI", 2),
    b"RF64": _Container(12, "<4sI", 2),
    b"RIFX": _Container(12, ">4sI", 2),
    b"FORM": _Container(12, ">4sI", 2),
    b"caff": _Container(8, ">4sq", 1),
    b"riff": _Container(40, "<4s12xQ", 8, size_counts_header=True),  # Wave64
}


@dataclass(frozen=True)
class SoundFile:
    """What the header of an audio file says."""

    path: Path
    channel_count: int
    frames: int
    rate: float
    dtype: type[np.floating]
    start: float = 0.0

    def read(self, picked: list[int]) -> Floats:
        """The picked channels, counted from 0, as a (channels, time) array."""
        samples = allocate(str(self.path), len(picked), self.frames, self.rate, self.dtype)
        block = np.empty((BLOCK_SAMPLES // self.channel_count, self.channel_count), self.dtype)
        done = 0
        try:
            with soundfile.SoundFile(native_path(self.path)) as file:
                estimated = file.format == "MP3"  # whose header only estimates its length
                while done < self.frames and len(
                    part := file.read(out=block[: self.frames - done])
                ):
                    samples[:, done : done + len(part)] = part.T[picked]
                    done += len(part)
        except soundfile.LibsndfileError as error:
            raise InputError(
                f"{self.path} is truncated or damaged ({_reason(error)}). Copy or export it again."
            ) from None
        if done < self.frames and not (estimated and done):
            raise _truncated(self.path, done, self.frames, "samples")
        return samples[:, :done]


def open_sound_file(path: Path) -> SoundFile:
    """Read and check the header of an audio file."""
    head = read_head(path)
    if container := _CONTAINERS.get(head[:4]):
        with reading(path) as file:
            _check_complete(path, file, container)
    elif head.startswith(b".snd"):  # Sun's AU has no chunks, only an offset and a size
        offset, size = int.from_bytes(head[4:8]), int.from_bytes(head[8:12])
        _check_held(path, path.stat().st_size - offset, size)
    try:
        info = soundfile.info(native_path(path))
    except TypeError:  # soundfile asks for a rate when the name ends in .raw
        raise InputError(f"{path} has no header to give its format. Convert it to WAV.") from None
    except soundfile.LibsndfileError as error:
        if error.code == _UNRECOGNISED_FORMAT and not container:
            problem = "is not audio in a format that can be read"
        elif container and re.search("encoding|unimplemented", error.error_string):
            problem = "is compressed in a way that cannot be decoded"
        else:
            problem = f"is damaged, or of a rare kind ({_reason(error)})"
        raise InputError(f"{path} {problem}. Export it as uncompressed WAV or FLAC.") from None
    dtype = np.float64 if info.subtype in _WIDE_SUBTYPES else np.float32
    check_size(str(path), channels=1, frames=info.frames, rate=info.samplerate, itemsize=1)
    return SoundFile(path, info.channels, info.frames, float(info.samplerate), dtype)


def native_path(path: Path) -> str | bytes:
    """`path` in the form in which libsndfile opens any name, whatever the locale."""
    return str(path) if os.name == "nt" else os.fsencode(path)


def _reason(error: soundfile.LibsndfileError) -> str:
    return str(error.error_string).removeprefix("Error : ").strip(". ")


def _truncated(path: Path, held: int, promised: int, what: str) -> InputError:
    return InputError(
        f"{path} is truncated: its header promises {promised:,} {what}, and it holds {held:,}. "
        "Copy or export it again."
    )


def _check_held(path: Path, held: int, promised: int) -> None:
    if promised > held and promised not in _UNKNOWN_SIZES:
        raise _truncated(path, max(held, 0), promised, "bytes of samples")


def _check_complete(path: Path, file: BinaryIO, container: _Container) -> None:
    """Refuse a file that ends before its samples do. libsndfile would read it without a word."""
    end = file.seek(0, os.SEEK_END)
    header_size = struct.calcsize(container.chunk_header)
    offset, long_size = container.first_chunk, None
    for _ in range(MOST_CHUNKS):
        if offset + header_size > end:
            raise InputError(
                f"{path} is truncated or damaged: it ends before any samples. "
                "Copy or export it again."
            )
        file.seek(offset)
        name, size = struct.unpack(container.chunk_header, file.read(header_size))
        size -= header_size * container.size_counts_header
        offset += header_size
        if name == b"ds64":  # RF64 keeps the true size here
            long_size = int.from_bytes(file.read(16)[8:], "little")
        if name in (b"data", b"SSND", b"BODY"):
            _check_held(path, end - offset, long_size or size)
            return
        if size < 0 or not name.isascii() or not name.decode().isprintable():
            return  # a writer that pads wrongly; libsndfile finds its way through those
        offset += size + -size % container.alignment
