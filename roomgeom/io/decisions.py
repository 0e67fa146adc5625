"""A result that the user has amended is their work, and a new one does not replace it."""

import json
import re
from pathlib import Path

from roomgeom.errors import InputError
from roomgeom.geometry.amendment import EDITED, OPENED, is_amended
from roomgeom.io.room_json import load_room
from roomgeom.result import Room

DECISION = re.compile(r'"decision":\s*"\w')


def amended_room(path: Path) -> Room | None:
    """The result in a file, if the user has decided on or edited any of its walls."""
    try:
        room = load_room(path) if path.is_file() else None
    except (InputError, OSError):
        return None
    return room if room is not None and is_amended(room) else None


def refuse_losing_decisions(path: Path) -> None:
    """Raise `InputError` if a result that the user has amended stands there."""
    if _holds_decisions(path):
        raise InputError(
            f"{path} holds your own decisions on its walls, which a new result would lose, so it "
            "was left alone. Choose another output folder, or move that file."
        )


def _holds_decisions(path: Path) -> bool:
    """A slip while editing must not cost the work, so a file that does not load may hold some."""
    if not path.is_file():
        return False
    try:
        return is_amended(load_room(path))
    except InputError:
        text = path.read_text("utf-8", "replace")
    if DECISION.search(text) or OPENED in text or EDITED in text:
        return True
    try:  # a file that was only cut short is no longer JSON
        return "walls" in json.loads(text)
    except (ValueError, TypeError, RecursionError):
        return False
