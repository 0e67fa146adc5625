"""Open the JSON file that holds a room, whether roomgeom wrote it or a person did."""

import json
import os
from pathlib import Path
from typing import Any

from roomgeom.errors import InputError
from roomgeom.io.atomic import PathLike

FILE_NAME = "room.json"
FORMAT = "roomgeom.room"
VERSION = 1
MAX_BYTES = 2**29  # millions of echoes; a larger file is something else, and is not read
ADVICE = (
    "Give the room.json that `roomgeom reconstruct -o FOLDER` wrote, a box such as 5.2x4.1x2.6, "
    'or a file such as {"outline": [[0, 0], [5, 0], [5, 4], [0, 4]], "height": 2.6}.'
)


def room_file(path: PathLike) -> Path:
    """The room.json in a folder, or else the path itself."""
    # Path.is_dir would raise on a name that is too long.
    return Path(path, FILE_NAME) if os.path.isdir(path) else Path(path)  # noqa: PTH112


def read_document(path: Path) -> dict[str, Any]:
    """The fields of a result or a plan. A plan need not name its format."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is too large to be a roomgeom result. {ADVICE}")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. {ADVICE}") from None
    try:
        document = json.loads(content)  # from bytes, it accepts a shell's UTF-16 and a BOM too
    except (ValueError, RecursionError) as error:
        if FORMAT.encode() in content:
            raise InputError(f"{path} is damaged or cut short ({error}). {ADVICE}") from None
        raise InputError(f"{path} is not JSON ({error}). {ADVICE}") from None
    if isinstance(document, dict) and document.keys() & {"walls", "outline"}:
        document = {"format": FORMAT, "version": VERSION} | document
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a roomgeom result or a plan. {ADVICE}")
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f'{path} is damaged: "version" is not a version number. {ADVICE}')
    if version > VERSION:
        raise InputError(
            f"{path} has version {version} of the format, and this roomgeom reads up to "
            f"version {VERSION}. Upgrade roomgeom."
        )
    return document
