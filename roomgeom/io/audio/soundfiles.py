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
from roomgeom.errors import InputError, ResourceError
from roomgeom.io.audio.samples import allocate
from roomgeom.io.files import read_head, reading
from roomgeom.io.limits import check_size

BLOCK_SAMPLES = 2**18  # read or written at a time, so that no second copy is ever held
MOST_CHUNKS = 1000  # looked at before the samples; recorders write about ten

# Where Vorbis and Opus keep each channel of a WAV file, by their number. The centre comes second,
# and the low frequencies last.
_VORBIS_ORDERS = {
    3: (0, 2, 1),
    5: (0, 2, 1, 3, 4),
    6: (0, 2, 1, 5, 3, 4),
    7: (0, 2, 1, 6, 5, 3, 4),
    8: (0, 2, 1, 7, 5, 6, 3, 4),
}
_KEEP_THE_ORDER = rb"libsndfile|Processed by SoX"  # encoders that write channels as they get them
_B_FORMAT = bytes.fromhex("2107d3118644c8c1ca000000")  # ends the identifier of .amb's subformat
_WIDE_SUBTYPES = {"PCM_32", "DOUBLE", "ALAC_32"}  # which float32 would round
_LOSSLESS_SUBTYPES = re.compile(r"PCM_.*|FLOAT|DOUBLE|ALAC_.*|DWVW_.*|DPCM_.*")
_UNRECOGNISED_FORMAT, _SYSTEM_ERROR = 1, 2  # libsndfile's error codes
_UNKNOWN_FRAMES = 2**63 - 1  # what libsndfile reports for FLAC that was written to a pipe
# What programs that write to a pipe put for a size that they cannot know. SoX rounds its two,
# the first for WAV and the second for AIFF, down to whole frames.
_ROUNDED_UNKNOWN_SIZES = (0x7FFFF000, 0x7F000000)
_NO_SIZE = 0xFFFFFFFF
_UNKNOWN_SIZES = {_NO_SIZE, 0x7FFFFFFF, 0x7FFF0000, 0x80000000, 2**63 - 1 - 24}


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


class UnknownCompressionError(InputError):
    """A file is whole, but libsndfile cannot decode it."""


class _Stream(soundfile.SoundFile):
    """A file that is only read forwards. Seeking fails in FLAC of unknown length."""

    def seekable(self) -> bool:
        return False


@dataclass(frozen=True)
class SoundFile:
    """What the header of an audio file says."""

    path: Path
    channel_count: int
    frames: int
    rate: float
    dtype: type[np.floating]
    lossy: bool
    start: float = 0.0
    is_b_format: bool = False  # in the Furse-Malham convention, which is what .amb's flag means
    order: tuple[int, ...] = ()  # where the file keeps each channel, if not in its place

    def read(self, picked: list[int]) -> Floats:
        """The picked channels, counted from 0, as a (channels, time) array."""
        samples = allocate(str(self.path), len(picked), self.frames, self.rate, self.dtype)
        block = np.empty((BLOCK_SAMPLES // self.channel_count, self.channel_count), self.dtype)
        done, picked = 0, [self.order[channel] for channel in picked] if self.order else picked
        try:
            with _Stream(native_path(self.path)) as file:
                estimated = file.format == "MP3"  # whose header only estimates its length
                while done < self.frames and len(
                    part := file.read(min(len(block), self.frames - done), out=block)
                ):
                    samples[:, done : done + len(part)] = part.T[picked]
                    done += len(part)
        except soundfile.LibsndfileError as error:
            raise _undecodable(self.path, error) from None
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
        _check_held(path, path.stat().st_size - offset, size, frame_size=1)
    try:
        info = soundfile.info(native_path(path))
    except TypeError:  # soundfile asks for a rate when the name ends in .raw
        raise InputError(f"{path} has no header to give its format. Convert it to WAV.") from None
    except soundfile.LibsndfileError as error:
        if _is_the_computers_fault(error):
            raise _undecodable(path, error) from None
        if error.code == _UNRECOGNISED_FORMAT and not container:
            problem = "is not audio in a format that can be read"
        elif container and re.search("encoding|unimplemented", error.error_string):
            raise UnknownCompressionError(
                f"{path} is compressed in a way that cannot be decoded. "
                "Export it as uncompressed WAV or FLAC."
            ) from None
        else:
            problem = f"is damaged, or of a rare kind ({_reason(error)})"
        raise InputError(f"{path} {problem}. Export it as uncompressed WAV or FLAC.") from None
    dtype = np.float64 if info.subtype in _WIDE_SUBTYPES else np.float32
    frames = _count_frames(path) if info.frames == _UNKNOWN_FRAMES else info.frames
    check_size(str(path), channels=1, frames=frames, rate=info.samplerate, itemsize=1)
    lossy = not _LOSSLESS_SUBTYPES.fullmatch(info.subtype)
    return SoundFile(
        path, info.channels, frames, float(info.samplerate), dtype, lossy,
        is_b_format=_B_FORMAT in head.partition(b"data")[0],
        order=_VORBIS_ORDERS.get(info.channels, ()) if _is_in_vorbis_order(head) else (),
    )  # fmt: skip


def _is_in_vorbis_order(head: bytes) -> bool:
    """Whether an Ogg file's encoder took its channels for surround sound, and moved them."""
    if not head.startswith(b"OggS") or re.search(_KEEP_THE_ORDER, head):
        return False
    if opus := re.search(rb"OpusHead.{10}(.)", head, re.DOTALL):
        return opus[1] == b"\x01"  # the other families of mapping have no such order
    return b"\x01vorbis" in head


def _count_frames(path: Path) -> int:
    frames = 0
    try:
        with _Stream(native_path(path)) as file:
            while count := len(file.read(BLOCK_SAMPLES // file.channels, "int16")):
                frames += count
                check_size(str(path), channels=1, frames=frames, rate=file.samplerate, itemsize=1)
    except soundfile.LibsndfileError as error:
        raise _undecodable(path, error) from None
    return frames


def _is_the_computers_fault(error: soundfile.LibsndfileError) -> bool:
    return error.code == _SYSTEM_ERROR or "malloc" in error.error_string


def _undecodable(path: Path, error: soundfile.LibsndfileError) -> InputError:
    if _is_the_computers_fault(error):
        return ResourceError(f"Cannot read {path}: {_reason(error)}.")
    return InputError(
        f"{path} is truncated or damaged ({_reason(error)}). Copy or export it again."
    )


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


def _check_held(path: Path, held: int, promised: int, *, frame_size: int) -> None:
    if promised <= held:
        return
    rounded = any(0 <= size - promised < frame_size for size in _ROUNDED_UNKNOWN_SIZES)
    if not rounded and promised not in _UNKNOWN_SIZES:
        raise _truncated(path, max(held, 0), promised, "bytes of samples")
    # With no length to go by, only a broken last frame shows a cut. An odd size may be padded.
    if held % frame_size and (held % 2 or (held - 1) % frame_size):
        raise InputError(
            f"{path} is truncated: it ends in the middle of a sample. Copy or export it again."
        )


def _frame_size(name: bytes, description: bytes, byte_order: str) -> int:
    """Bytes in a frame, from WAV's fmt or AIFF's COMM chunk. 1 where that is not stated."""
    if len(description) < 16:
        return 1
    if name == b"fmt ":
        return struct.unpack_from(f"{byte_order}H", description, 12)[0] or 1
    channels, bits = struct.unpack_from(">H4xH", description)
    return channels * -(-bits // 8) or 1


def _check_complete(path: Path, file: BinaryIO, container: _Container) -> None:
    """Refuse a file that ends before its samples do. libsndfile would read it without a word."""
    end = file.seek(0, os.SEEK_END)
    header_size = struct.calcsize(container.chunk_header)
    offset, long_size, frame_size = container.first_chunk, None, 1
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
        if name in (b"fmt ", b"COMM"):
            frame_size = _frame_size(name, file.read(16), container.chunk_header[0])
        if name in (b"data", b"SSND", b"BODY"):
            if size < 0 and container.size_counts_header:
                raise InputError(
                    f"{path} was written to a pipe, which left its header unfinished. "
                    "Write it straight to a file, or pipe it as WAV, AIFF or FLAC."
                )
            lead = 8 if name == b"SSND" else 0  # AIFF's offset and block size precede the samples
            size = _NO_SIZE if lead and not size else size  # as FFmpeg pipes AIFF
            promised = long_size or (size if size in _UNKNOWN_SIZES else size - lead)
            _check_held(path, end - offset - lead, promised, frame_size=frame_size)
            return
        if size < 0 or not name.isascii() or not name.decode().isprintable():
            return  # a writer that pads wrongly; libsndfile finds its way through those
        offset += size + -size % container.alignment
