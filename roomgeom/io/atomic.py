"""Writing files so that a killed run or a full disk leaves the earlier output whole."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from roomgeom.errors import InputError, RoomgeomError
from roomgeom.io.names import expand_patterns

PathLike = str | os.PathLike[str]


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
    given = Path(path)
    try:
        if given.is_char_device() or given.is_fifo():  # /dev/stdout and the like cannot be swapped
            yield given
        elif given.is_dir():
            raise RoomgeomError(f"Cannot write {path}: it is a folder. Give a file name.")
        else:
            with _swapping(Path(os.path.realpath(given))) as temporary:
                yield temporary
    except FileExistsError as error:
        raise RoomgeomError(
            f"Cannot write {path}: {error.filename} is a file, not a folder. Choose another place."
        ) from error
    except OSError as error:
        raise RoomgeomError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Check the folder, its permissions and the free space."
        ) from error


@contextmanager
def _swapping(target: Path) -> Iterator[Path]:
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".partial-{secrets.token_hex(4)}{target.suffix}")
    temporary.touch(exist_ok=False)
    try:
        yield temporary
        # Some file systems report a full disk only now, and a power cut must not undo the rename.
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        with suppress(OSError):  # no earlier file, or a memory card that keeps no permissions
            shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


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
