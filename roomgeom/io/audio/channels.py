"""Audio from one loudspeaker position: a multichannel file, or mono files together."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from roomgeom.errors import InputError
from roomgeom.io.atomic import PathLike, replacing
from roomgeom.io.audio.rew import RewText, is_rew_text, open_rew_text
from roomgeom.io.audio.samples import (
    Channels,
    channel_labels,
    check_samples,
    pick_channels,
    stack_channels,
)
from roomgeom.io.audio.soundfiles import BLOCK_SAMPLES, SoundFile, native_path, open_sound_file
from roomgeom.io.files import HEAD_BYTES, read_head, reading
from roomgeom.io.limits import check_size
from roomgeom.io.names import natural_key
from roomgeom.measurement import Responses
from roomgeom.units import MOST_CHANNELS

WAV_SUFFIXES = {".wav", ".wave", ".bwf", ".rf64"}
AUDIO_SUFFIXES = {
    *WAV_SUFFIXES,
    *(".w64", ".flac", ".aif", ".aiff", ".aifc", ".caf", ".au", ".snd"),
    *(".ogg", ".oga", ".opus", ".mp3"),
    *(".m4a", ".pir"),  # not read, but a folder of them should be told why
}
LARGEST_WAV = 2**32 - 2**16  # bytes of samples that a WAV header can state; RF64 beyond

AudioFile = SoundFile | RewText


@dataclass(frozen=True)
class Recording:
    """The files of one loudspeaker position, checked as far as their headers allow.

    `picked` indexes the channels of a single file, or else the mono `files`.
    """

    name: str
    files: tuple[AudioFile, ...]
    picked: list[int]

    def read(self) -> Responses:
        """Read the samples."""
        if len(self.files) == 1:
            (file,) = self.files
            take = Responses(file.read(self.picked), file.rate, file.start, self.name)
            return check_samples(take, channel_labels(self.name, self.picked))
        files = [self.files[index] for index in self.picked]
        take = stack_channels(
            self.name,
            (file.read([0])[0] for file in files),
            lengths=[file.frames for file in files],
            starts=[file.start for file in files],
            rate=files[0].rate,
            dtype=np.result_type(*{file.dtype for file in files}),
        )
        return check_samples(take, [str(file.path) for file in files])


def read_audio(path: PathLike, *, channels: Channels = None) -> Responses:
    """Read an audio file, REW's text export, or a folder of mono files in natural order.

    Parameters
    ----------
    path : path
    channels : str or sequence of int, optional
        The tracks to keep, counting from 1, such as "1-4,7". In a folder, a track is a file.

    Returns
    -------
    Responses
        In float32 unless the file holds more than that can. Floats above 1 are kept.

    Raises
    ------
    InputError
        If the file is missing, truncated, not audio, silent, too large, or holds NaN.
    """
    given = Path(path)
    files = open_folder(given) if given.is_dir() else [open_audio_file(given)]
    return gather(str(path), files, channels).read()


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


def open_audio_file(path: Path) -> AudioFile:
    """Read and check the header of a file of samples."""
    return open_rew_text(path) if is_rew_text(read_head(path)) else open_sound_file(path)


def open_folder(folder: Path) -> list[AudioFile]:
    """The mono files in a folder, in natural order. Hidden and other files are passed over."""
    try:
        paths = [path for path in folder.iterdir() if path.name[0] != "." and not path.is_dir()]
    except OSError as error:
        raise InputError(f"Cannot list the folder {folder}: {error.strerror}.") from error
    paths = sorted(filter(_holds_samples, paths), key=natural_key)
    if not paths:
        raise InputError(
            f"{folder} holds no audio files. Give a folder with a mono file for each microphone, "
            "or name the files or folders inside it."
        )
    files = [open_audio_file(path) for path in paths]
    for file in files:
        if file.channel_count > 1 and len(files) > 1:
            raise InputError(
                f"{file.path} has {file.channel_count} channels, but a folder is one loudspeaker "
                "position with a mono file for each microphone. If each file is a position, "
                f"name the files: {folder / ('*' + file.path.suffix)}"
            )
    return files


def gather(name: str, files: Sequence[AudioFile], channels: Channels) -> Recording:
    """Make one position of a single file, or of mono files that share a clock."""
    picked = pick_channels(name, sum(file.channel_count for file in files), channels)
    used = [files[index] for index in picked] if len(files) > 1 else files
    first = used[0]
    for file in used:
        if type(file) is not type(first):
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
    check_size(name, channels=len(picked), frames=frames, rate=first.rate, itemsize=itemsize)
    return Recording(name, tuple(files), picked)


def _holds_samples(path: Path) -> bool:
    if path.suffix.lower() != ".txt":
        return path.suffix.lower() in AUDIO_SUFFIXES
    with reading(path) as file:
        return is_rew_text(file.read(HEAD_BYTES))
