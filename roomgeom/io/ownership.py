"""Which files roomgeom wrote, told by their content. In an output folder it replaces no others."""

import hashlib
import mmap
import re
from collections.abc import Iterable
from pathlib import Path

from roomgeom.errors import InputError

_PAGE_FOOTER = rb'<footer class="note">[\w ]{1,40} by roomgeom'
# How the files of every release start.
_STARTS = (
    rb'\{\s*"format": "roomgeom\.(?!room")',
    # A plan that is written by hand may name the format too.
    rb'\{\s*"format": "roomgeom\.room",\s*"version": \d+,\s*"closed":',
    rb'\{\s*"simulated": true,\s*"volume":',
    rb'\{\s*"fingerprint": [^,]*,\s*"room": [^,]*,\s*"error":',
    rb"\x89PNG.{0,200}tEXtSoftware\x00roomgeom",
    rb"R(IFF|F64).{0,200}PEAK.{8}\x00{4}",  # other programs put the time of writing there
    rb"(response,)?band_hz,t20,",
    rb"measurement,status,walls,volume,",
)
_POSITIONS = rb"(name,)?x,y,z(,sigma)?\n(([^\n]*,)?-?\d+\.\d{6},-?\d+\.\d{6},-?\d+\.\d{6}\n)+\Z"


def is_replaceable(path: Path) -> bool:
    """Whether nothing of the user's is lost by writing there: no file, an empty one, or ours."""
    try:
        if not path.is_file() or not path.stat().st_size:
            return True
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            if path.suffix == ".html":
                return bool(re.search(_PAGE_FOOTER, data))
            is_known = any(re.match(start, data, re.DOTALL) for start in _STARTS)
            return is_known or bool(re.match(_POSITIONS, data))
    except OSError:
        return not path.exists()


def refuse_replacing(paths: Iterable[Path]) -> None:
    """Raise `InputError` if one of these holds a file that roomgeom did not write."""
    for path in paths:
        if not is_replaceable(path):
            raise foreign_file(path)


def foreign_file(path: Path) -> InputError:
    """The error for a file that stands where a result should go."""
    return InputError(
        f"{path} is there already, and this command did not write it, so it was left alone. "
        "Choose another output folder, or move that file."
    )


def file_digest(path: Path) -> str | None:
    """SHA-256 of a file, or None if it is none that can be read. A pipe would never end."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None
