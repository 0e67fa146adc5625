"""Find the measurements under a folder. docs/how-to/batch.md gives the rules."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from roomgeom.errors import InputError, RoomgeomError
from roomgeom.io.audio.formats import open_audio_file, response_files
from roomgeom.io.audio.saved_arrays import open_saved_arrays
from roomgeom.io.audio.variables import ARRAY_SUFFIXES
from roomgeom.io.limits import RATE_RANGE
from roomgeom.io.names import natural_key

ARRIVALS, SOURCES, MICROPHONES, DISTANCES = "arrivals", "sources", "mics", "mic_distances"
SIGNAL = "signal"  # how the name of a walk's signal starts
TABLE_SUFFIXES = (".csv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")  # in order of preference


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
    inherited : bool
        Whether the table of the microphones lies in a folder above.
    """

    name: str
    inputs: tuple[Path, ...]
    files: tuple[Path, ...]
    microphones: Path | None = None
    microphone_distances: Path | None = None
    sources: Path | None = None
    inherited: bool = False


@dataclass(frozen=True)
class _Listing:
    folders: list[Path]
    audio: list[Path]
    sofa: list[Path]
    named: dict[str, Path]  # every file, by its name in lower case

    def table(self, stem: str) -> Path | None:
        names = (stem + suffix for suffix in TABLE_SUFFIXES)
        return next((self.named[name] for name in names if name in self.named), None)

    @property
    def has_array(self) -> bool:
        return bool(self.table(MICROPHONES) or self.table(DISTANCES))


def find_measurements(
    root: Path, *, ignore: Sequence[Path] = (), walks: bool = False
) -> list[Measurement]:
    """Every measurement in or below `root`, in natural order. Hidden files are passed over.

    With `walks`, each audio file is the recording of one.
    """
    if not root.is_dir():
        raise InputError(f"{root} is not a folder. Name the folder that holds the measurements.")
    ignored = frozenset(os.path.realpath(path) for path in ignore)
    top = root.absolute()
    found = list(_walks(top, top, ignored) if walks else _search(top, top, ignored, None))
    if not found:
        raise InputError(
            f"There is no measurement under {root}: no audio, no {ARRIVALS}.csv and no SOFA file."
        )
    return found


def _search(
    root: Path, folder: Path, ignored: frozenset[str], shared: _Listing | None
) -> Iterator[Measurement]:
    """`shared` is the nearest folder above that has a table of microphones and no recording."""
    ignored |= {os.path.realpath(folder)}  # a link back up would never end
    here = _list(folder, ignored)
    arrivals = here.table(ARRIVALS)
    inputs = [arrivals] if arrivals else here.audio
    positions: dict[Path, list[Path]] = {}
    if here.has_array and not here.audio:
        below = {child: _list(child, ignored) for child in here.folders}
        positions = {child: held.audio for child, held in below.items() if _is_position(held)}
    files = inputs or [path for audio in positions.values() for path in audio]
    if files:
        if not arrivals and len(inputs) > 1 and all(_channel_count(path) == 2 for path in inputs):
            inputs = [folder]  # named one by one, each stereo file would be a position
        array = here if here.has_array or shared is None else shared
        yield Measurement(
            folder.relative_to(root).as_posix(),
            tuple(inputs or positions),
            tuple(files),
            array.table(MICROPHONES),
            None if array.table(MICROPHONES) else array.table(DISTANCES),
            here.table(SOURCES),
            inherited=array is not here,
        )
    for path in here.sofa:
        yield Measurement(path.relative_to(root).as_posix(), (path,), (path,))
    if here.has_array:
        shared = None if inputs else here
    for child in here.folders:
        if child not in positions:
            yield from _search(root, child, ignored, shared)


def _walks(root: Path, folder: Path, ignored: frozenset[str]) -> Iterator[Measurement]:
    """A walk has the name of its folder, unless that holds several. Signals are passed over."""
    ignored |= {os.path.realpath(folder)}
    here = _list(folder, ignored)
    recordings = [path for path in here.audio if not path.name.lower().startswith(SIGNAL)]
    for path in recordings:
        name = (folder if len(recordings) == 1 else path).relative_to(root).as_posix()
        yield Measurement(name, (path,), (path,))
    for child in here.folders:
        yield from _walks(root, child, ignored)


def _is_position(folder: _Listing) -> bool:
    """Whether a folder holds the tracks of one take, and not whole takes of a room of its own."""
    if folder.has_array or folder.table(ARRIVALS) or not folder.audio:
        return False
    return all(_channel_count(path) <= 2 for path in folder.audio)


def _channel_count(path: Path) -> int:
    """Of a file. One that cannot be read counts as mono, and fails when its turn comes."""
    try:
        if path.suffix.lower() in ARRAY_SUFFIXES:  # the rate changes no count, so any will do
            return sum(one.channel_count for one in open_saved_arrays(path, RATE_RANGE[1]))
        return open_audio_file(path).channel_count
    except RoomgeomError:
        return 1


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
        audio=response_files([path for path in files if _may_be_read(path)]),
        sofa=[path for path in files if path.suffix.lower() == ".sofa"],
        named={path.name.lower(): path for path in files},
    )


def _may_be_read(path: Path) -> bool:
    """False for a text file that cannot be looked into, which must not stop the search."""
    return path.suffix.lower() != ".txt" or (path.is_file() and os.access(path, os.R_OK))
