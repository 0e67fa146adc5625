"""Writing files so that a killed run or a full disk leaves the earlier output whole."""

import os
import re
import secrets
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from roomgeom.errors import InputError, RoomgeomError
from roomgeom.io.names import expand_patterns
from roomgeom.io.ownership import refuse_replacing

PathLike = str | os.PathLike[str]
Stage = Callable[[PathLike], AbstractContextManager[Path]]

ABANDONED_SECONDS = 3600.0  # a younger temporary file may be another run's, which is still at work
WATCHED_SECONDS = 5.0  # a result is computed first, and then written in far less than this
_PARTIAL = re.compile(r"\.partial-[0-9a-f]{8}(\.[^.]*)?")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path to write to, which takes the place of `path` on success.

    The temporary file is hidden, lies beside `path` and has the same suffix, so that libraries
    that choose a format by the name still do. Missing folders are made. A link is written
    through, and an earlier file's permissions are kept.

    Raises
    ------
    RoomgeomError
        If the file cannot be written. What was at `path` is then unchanged.
    """
    with replacing_together() as stage, stage(path) as temporary:
        yield temporary


@contextmanager
def replacing_together() -> Iterator[Stage]:
    """Yield a function like `replacing`, whose files all take their places when this block ends.

    Until then none does, and once one has, Ctrl-C does not keep the others from following.
    """
    staged: dict[Path, Path] = {}  # the place that each temporary file is to take

    @contextmanager
    def stage(path: PathLike) -> Iterator[Path]:
        given = Path(path)
        with _naming_failures(path):
            if given.is_char_device() or given.is_fifo():  # /dev/stdout cannot be swapped
                yield given
                return
            if given.is_dir():
                raise RoomgeomError(f"Cannot write {path}: it is a folder. Give a file name.")
            target = Path(os.path.realpath(given))
            target.parent.mkdir(parents=True, exist_ok=True)
            _clear_old_files(target.parent)
            temporary = target.with_name(f".partial-{secrets.token_hex(4)}{target.suffix}")
            staged[temporary] = target
            temporary.touch(exist_ok=False)
            yield temporary
            # Some file systems report a full disk only now, and a power cut must not undo the swap.
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            with suppress(OSError):  # no earlier file, or a memory card that keeps no permissions
                shutil.copymode(target, temporary)

    try:
        yield stage
        _swap(staged)
    finally:
        for temporary in staged:
            with suppress(OSError):
                temporary.unlink()


def _swap(staged: dict[Path, Path]) -> None:
    try:
        for temporary, target in staged.items():
            with _naming_failures(target):
                temporary.replace(target)
    except KeyboardInterrupt:
        _swap({temporary: target for temporary, target in staged.items() if temporary.exists()})
        raise


@contextmanager
def _naming_failures(path: PathLike) -> Iterator[None]:
    try:
        yield
    except FileExistsError as error:
        raise RoomgeomError(
            f"Cannot write {path}: {error.filename} is a file, not a folder. Choose another place."
        ) from error
    except OSError as error:
        raise RoomgeomError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Check the folder, its permissions and the free space."
        ) from error


def clear_abandoned_files(root: Path) -> None:
    """Delete the temporary files that killed runs left, at any depth.

    They are watched for a while first, since those of a run that is at work change or go.
    """
    seen = [one for parent, _, _ in os.walk(root) for one in _partial_files(Path(parent))]
    if seen:
        time.sleep(WATCHED_SECONDS)
    for path, changed in seen:
        with suppress(OSError):
            if path.stat().st_mtime == changed:
                path.unlink()


def _clear_old_files(folder: Path) -> None:
    for path, changed in _partial_files(folder):
        if time.time() - changed > ABANDONED_SECONDS:
            with suppress(OSError):
                path.unlink()


def _partial_files(folder: Path) -> list[tuple[Path, float]]:
    """The temporary files in a folder, and when each was last written to."""
    found = []
    for path in folder.glob(".partial-*"):
        with suppress(OSError):
            if _PARTIAL.fullmatch(path.name):
                found.append((path, path.stat().st_mtime))
    return found


def write_together(paths: Sequence[Path], contents: Sequence[bytes]) -> None:
    """Write every file in full before any replaces an earlier one, which must be roomgeom's."""
    refuse_replacing(paths)
    with replacing_together() as stage:
        for path, content in zip(paths, contents, strict=True):
            with stage(path) as temporary:
                temporary.write_bytes(content)


def write_text(path: PathLike, text: str) -> None:
    """Write `text` as UTF-8, atomically, with its line endings as they are."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace", newline="")


def refuse_overwriting(
    outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None]
) -> None:
    """Raise `InputError` if an output is one of the inputs, under any name. None is skipped.

    The WAV files in a folder that is an input count as inputs.
    """
    existing = [Path(output) for output in outputs if output and Path(output).is_file()]
    named = expand_patterns(Path(given) for given in inputs if given)
    for given in filter(Path.exists, named):
        for output in existing:
            inside = output.suffix.lower() == ".wav" and given.samefile(output.parent)
            if inside or given.samefile(output):
                raise InputError(
                    f"Writing {output} would overwrite the input {given}. Choose another output."
                )
