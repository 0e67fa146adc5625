"""The files that a recorder leaves for one take, as the tracks of one loudspeaker position."""

import re
from collections.abc import Sequence
from pathlib import Path

from roomgeom.errors import InputError
from roomgeom.io.audio.formats import open_audio_file, response_files
from roomgeom.io.audio.source import AudioFile
from roomgeom.io.audio.stereo import as_mono, find_mixes
from roomgeom.io.files import unreadable
from roomgeom.io.names import natural_key

Tracks = tuple[list[AudioFile], list[str]]  # the files, and what to tell the user of them


def open_folder(folder: Path, rate: float | None) -> Tracks:
    """The files of a take, in natural order. Hidden and other files are passed over."""
    try:
        paths = [path for path in folder.iterdir() if path.name[0] != "." and not path.is_dir()]
    except OSError as error:
        raise unreadable(folder, error) from error
    paths = response_files(sorted(paths, key=natural_key))
    if not paths:
        raise InputError(
            f"{folder} holds no audio files, and no impulse response as text. Give a folder with "
            "a file for each microphone, or name the files or folders inside it."
        )
    files = [open_audio_file(path, rate) for path in paths]
    wide = [file for file in files if file.channel_count > 2]
    if len(files) == 1:
        return files, []
    if len(wide) < 2:
        files, warnings = without_mixes([as_mono(file) for file in files])
        if not wide or len(files) == 1:
            return files, warnings
    raise InputError(
        f"{wide[0].path} has {wide[0].channel_count} channels, but a folder is one loudspeaker "
        "position, in mono and stereo files. If each file is a position, "
        f"name the files: {folder / ('*' + wide[0].path.suffix)}"
    )


def without_mixes(files: Sequence[AudioFile]) -> Tracks:
    """The files of one take that hold microphones, with linked tracks in their places."""
    mixes = find_mixes(files)
    warnings = [f"{mix.path} is a mix of the other tracks, and was left out." for mix in mixes]
    return _linked_tracks_in_place([file for file in files if file not in mixes]), warnings


def _linked_tracks_in_place(files: list[AudioFile]) -> list[AudioFile]:
    """Tr12 holds tracks 1 and 2, and so comes before Tr3. An order that was chosen is kept."""

    def place(file: AudioFile) -> tuple[list[int | str], str]:
        stem = re.sub(r"(?<!\d)(12|34|56|78)$", lambda pair: pair[0][0], file.path.stem)
        return natural_key(file.path.with_stem(stem) if file.channel_count == 2 else file.path)

    paths = [file.path for file in files]
    places = [str(place(file)) for file in files]
    is_sorted = paths in (sorted(paths, key=natural_key), sorted(paths))
    linked = any(place(file) != natural_key(file.path) for file in files)
    return (
        sorted(files, key=place) if linked and is_sorted and len({*places}) == len(files) else files
    )
