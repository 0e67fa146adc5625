"""A result that the user has amended is their work, and a new one does not replace it."""

from pathlib import Path

from roomgeom.errors import InputError
from roomgeom.geometry.amendment import is_amended
from roomgeom.io.room_json import load_room
from roomgeom.result import Room


def amended_room(path: Path) -> Room | None:
    """The result in a file, if the user has decided on or edited any of its walls."""
    try:
        room = load_room(path) if path.is_file() else None
    except (InputError, OSError):
        return None
    return room if room is not None and is_amended(room) else None


def refuse_losing_decisions(path: Path) -> None:
    """Raise `InputError` if a result that the user has amended stands there."""
    if amended_room(path) is not None:
        raise InputError(
            f"{path} holds your own decisions on its walls, which a new result would lose, so it "
            "was left alone. Choose another output folder, or move that file."
        )
