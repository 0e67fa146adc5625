"""Audio from one loudspeaker position: a multichannel file, or several files together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.io.atomic import PathLike, replacing
from roomgeom.io.audio.folders import open_folder
from roomgeom.io.audio.formats import AUDIO_SUFFIXES, WAV_SUFFIXES, open_audio_file
from roomgeom.io.audio.rew import RewText
from roomgeom.io.audio.samples import Channels, check_samples, pick_channels, stack_channels
from roomgeom.io.audio.soundfiles import BLOCK_SAMPLES, SoundFile, native_path
from roomgeom.io.audio.source import AudioFile
from roomgeom.io.audio.stereo import OneSide
from roomgeom.io.files import HEAD_BYTES
from roomgeom.io.limits import check_size
from roomgeom.measurement import Coverage, Responses
from roomgeom.quantities.units import MOST_CHANNELS

LARGEST_WAV = 2**32 - 2**16  # bytes of samples that a WAV header can state; RF64 beyond
LOSSY = (
    "was saved with lossy compression, which smears the echoes and can shift them. Record to WAV "
    "or another lossless format if you can."
)


@dataclass(frozen=True)
class Recording:
    """The tracks of one loudspeaker position, checked as far as their files' headers allow.

    A track is a file and a channel of it, counted from 0.
    """

    name: str
    tracks: list[tuple[AudioFile, int]]
    separate_files: bool
    warnings: tuple[str, ...]

    @property
    def is_b_format(self) -> bool:
        """Whether it is the whole of a file that says it is FuMa, as .amb does, with a height."""
        file = self.tracks[0][0]
        is_whole = self.tracks == [(file, channel) for channel in range(file.channel_count)]
        is_flagged = isinstance(file, SoundFile) and file.is_b_format
        return is_whole and is_flagged and file.channel_count >= 4

    def read(self) -> Responses:
        """Read the samples."""
        files = [file for file, _ in self.tracks]
        first = files[0]
        if self.separate_files:
            take = stack_channels(
                self.name,
                self._channels(),
                lengths=[file.frames for file in files],
                starts=[file.start for file in files],
                rate=first.rate,
                dtype=np.result_type(*{file.dtype for file in files}),
            )
        else:
            samples = first.read([channel for _, channel in self.tracks])
            take = Responses(samples, first.rate, first.start, self.name)
        labels = [
            f"{file.path}: channel {channel + 1}" if file.channel_count > 1 else str(file.path)
            for file, channel in self.tracks
        ]
        untimed = max(file.untimed if isinstance(file, RewText) else "" for file in files)
        stated = [file.coverage for file in files if isinstance(file, RewText) and file.coverage]
        take = replace(take, warnings=self.warnings, untimed=untimed, coverage=_shared(stated))
        return check_samples(take, labels)

    def _channels(self) -> Iterator[Floats]:
        for file, tracks in groupby(self.tracks, key=lambda track: track[0]):
            yield from file.read([channel for _, channel in tracks])


def _shared(stated: Sequence[Coverage]) -> Coverage | None:
    """What all of some files cover."""
    if not stated:
        return None
    low, high = max(one.low for one in stated), min(one.high for one in stated)
    return Coverage(low, high, windowed=any(one.windowed for one in stated))


def read_audio(
    path: PathLike, *, channels: Channels = None, rate: float | None = None
) -> Responses:
    """Read one file of samples, in any format, or a folder of them in natural order.

    Parameters
    ----------
    path : path
    channels : str or sequence of int, optional
        The tracks to keep, counting from 1, such as "1-4,7".
    rate : float, optional
        Samples per second, for a NumPy or MATLAB file that states none.

    Returns
    -------
    Responses
        In float32 unless the file holds more than that can. Floats above 1 are kept.

    Raises
    ------
    InputError
        If the file is missing, truncated, not audio, silent, too large, or holds NaN.
    """
    return open_audio(path, channels=channels, rate=rate).read()


def open_audio(
    path: PathLike, *, channels: Channels = None, rate: float | None = None
) -> Recording:
    """What `read_audio` reads, checked as far as the headers allow."""
    given = Path(path)
    files, notes = (
        open_folder(given, rate) if given.is_dir() else ([open_audio_file(given, rate)], [])
    )
    return gather(str(path), files, channels, notes)


def write_audio(path: PathLike, samples: ArrayLike, rate: float) -> None:
    """Write (channels, time) samples as 32-bit float WAV, atomically. Nothing is clipped."""
    channels = np.atleast_2d(np.asarray(samples))
    if rate != round(rate) or channels.ndim != 2 or not 0 < len(channels) <= MOST_CHANNELS:
        raise InputError(
            f"Cannot write {path}: a WAV file needs a whole sample rate and up to {MOST_CHANNELS} "
            f"rows of samples, not {rate:g} Hz and shape {channels.shape}."
        )
    if Path(path).suffix.lower() in AUDIO_SUFFIXES - WAV_SUFFIXES:
        raise InputError(f"Cannot write {path}: audio is written as WAV. End the name in .wav.")
    container = "RF64" if 4 * channels.size > LARGEST_WAV else "WAV"
    step = BLOCK_SAMPLES // len(channels)
    with replacing(path) as temporary:
        try:
            with soundfile.SoundFile(
                native_path(temporary), "w", round(rate), len(channels), "FLOAT", format=container
            ) as file:
                for first in range(0, channels.shape[1], step):
                    file.write(channels[:, first : first + step].T.astype(np.float32, order="C"))
        except (soundfile.LibsndfileError, AssertionError) as error:  # it asserts a whole write
            raise OSError("the samples could not all be written") from error
        _erase_time_of_writing(temporary)


def _erase_time_of_writing(path: Path) -> None:
    """libsndfile dates a float file in its PEAK chunk, so equal samples would differ as files."""
    with path.open("r+b") as file:
        header = file.read(HEAD_BYTES).partition(b"data")[0]
        if (chunk := header.find(b"PEAK")) >= 0:
            file.seek(chunk + 12)  # past the chunk's name, size and version
            file.write(bytes(4))


def gather(
    name: str, files: Sequence[AudioFile], channels: Channels, warnings: Sequence[str] = ()
) -> Recording:
    """Make one position of a single file, or of files that share a clock."""
    every = [(file, channel) for file in files for channel in range(file.channel_count)]
    tracks = [every[index] for index in pick_channels(name, len(every), channels)]
    used = [file for file, _ in tracks]
    first = used[0]
    for file in used:
        if isinstance(file, RewText) != isinstance(first, RewText):
            raise InputError(
                f"{first.path} and {file.path} have no common clock: one is REW's text and the "
                "other audio. Keep one kind of file for a position."
            )
        if file.rate != first.rate:
            raise InputError(
                f"{file.path} is sampled at {file.rate:g} Hz, but {first.path} at {first.rate:g} "
                "Hz. Export all the files of a position at one rate."
            )
    frames = max(file.frames for file in used)
    itemsize = max(np.dtype(file.dtype).itemsize for file in used)
    check_size(name, channels=len(tracks), frames=frames, rate=first.rate, itemsize=itemsize)
    return Recording(name, tracks, len(files) > 1, (*warnings, *_remarks(name, used)))


def _remarks(name: str, files: Sequence[AudioFile]) -> Iterator[str]:
    if halved := [file.path for file in files if isinstance(file, OneSide)]:
        named = ", ".join(path.name for path in halved[:3]) + (", ..." if halved[3:] else "")
        yield f"In {name}, mono that was saved as stereo was read as one channel ({named})."
    if any(isinstance(file, SoundFile) and file.order for file in files):
        yield f"The channels of {name} were put back from Ogg's surround order into that of WAV."
    if any(file.lossy for file in files):
        yield f"{name} {LOSSY}"
