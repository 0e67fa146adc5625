"""Find the measurements under a folder. docs/batch.md gives the rules."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from roomgeom.errors import InputError
from roomgeom.io.audio.channels import AUDIO_SUFFIXES
from roomgeom.io.audio.rew import is_rew_text
from roomgeom.io.files import read_head
from roomgeom.io.names import natural_key

ARRIVALS, SOURCES = "arrivals.csv", "sources.csv"
MICROPHONES, DISTANCES = "mics.csv", "mic_distances.csv"


@dataclass(frozen=True)
class Measurement:
    """The files of one reconstruction.

    Attributes
    ----------
    name : str
        Its path below the folder that was searched, with forward slashes; "." for that folder.
    inputs : tuple of Path
        As `reconstruct` takes them.
    files : tuple of Path
        The same, with each folder replaced by the files in it.
    microphones, microphone_distances, sources : Path or None
    """

    name: str
    inputs: tuple[Path, ...]
    files: tuple[Path, ...]
    microphones: Path | None = None
    microphone_distances: Path | None = None
    sources: Path | None = None


@dataclass(frozen=True)
class _Listing:
    folders: list[Path]
    audio: list[Path]
    sofa: list[Path]
    named: dict[str, Path]  # every file, by its name in lower case

    @property
    def has_array(self) -> bool:
        return MICROPHONES in self.named or DISTANCES in self.named


def find_measurements(root: Path, *, ignore: Sequence[Path] = ()) -> list[Measurement]:
    """Every measurement in or below `root`, in natural order. Hidden files are passed over."""
    if not root.is_dir():
        raise InputError(f"{root} is not a folder. Name the folder that holds the measurements.")
    ignored = frozenset(os.path.realpath(path) for path in ignore)
    found = list(_search(root.absolute(), root.absolute(), ignored))
    if not found:
        raise InputError(
            f"There is no measurement under {root}: no audio, no {ARRIVALS} and no SOFA file."
        )
    return found


def _search(root: Path, folder: Path, ignored: frozenset[str]) -> Iterator[Measurement]:
    ignored |= {os.path.realpath(folder)}  # a link back up would never end
    here = _list(folder, ignored)
    inputs = [here.named[ARRIVALS]] if ARRIVALS in here.named else here.audio
    positions: dict[Path, list[Path]] = {}
    if here.has_array and not here.audio:
        below = {child: _list(child, ignored) for child in here.folders}
        positions = {
            child: held.audio for child, held in below.items() if held.audio and not held.has_array
        }
    files = inputs or [path for audio in positions.values() for path in audio]
    if files:
        yield Measurement(
            folder.relative_to(root).as_posix(),
            tuple(inputs or positions),
            tuple(files),
            here.named.get(MICROPHONES),
            None if MICROPHONES in here.named else here.named.get(DISTANCES),
            here.named.get(SOURCES),
        )
    for path in here.sofa:
        yield Measurement(path.relative_to(root).as_posix(), (path,), (path,))
    for child in here.folders:
        if child not in positions:
            yield from _search(root, child, ignored)


def _list(folder: Path, ignored: frozenset[str]) -> _Listing:
    try:
        paths = [path for path in folder.iterdir() if not path.name.startswith(".")]
    except OSError as error:
        raise InputError(
            f"Cannot list the folder {folder}: {error.strerror}. Move it, or allow reading it."
        ) from error
    paths = sorted((p for p in paths if os.path.realpath(p) not in ignored), key=natural_key)
    files = [path for path in paths if not path.is_dir()]
    return _Listing(
        folders=[path for path in paths if path.is_dir()],
        audio=[path for path in files if _is_audio(path)],
        sofa=[path for path in files if path.suffix.lower() == ".sofa"],
        named={path.name.lower(): path for path in files},
    )


def _is_audio(path: Path) -> bool:
    suffix = path.suffix.lower()
    try:
        return suffix in AUDIO_SUFFIXES or (suffix == ".txt" and is_rew_text(read_head(path)))
    except InputError:  # a text file that cannot be read must not stop the search
        return False
