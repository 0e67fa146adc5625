"""The commands that would close an open room."""

import math
from pathlib import Path

from roomgeom.errors import InputError
from roomgeom.geometry.amendment import with_walls
from roomgeom.geometry.layout import RIVAL_ANGLE
from roomgeom.io.names import shell_command
from roomgeom.result import Opening, Room, Wall

FACING = math.cos(RIVAL_ANGLE)
WORTH_OFFERING = 0.1  # the probability from which a reflector is offered as the wall
EVEN_ODDS = 0.5


def closing_advice(room: Room, saved_at: Path | None) -> list[str]:
    """Lines to print under an open room, with commands to copy. Empty if it has a volume."""
    if not room.openings:
        return [] if room.closed or not room.walls else _settling_advice(room, saved_at)
    accepts = [_accept(room, opening) for opening in room.openings]
    spans = [_span(room, opening) for opening in room.openings]
    lines = []
    if any(accepts) and all(mixed := [a or s for a, s in zip(accepts, spans, strict=True)]):
        taped = "" if all(accepts) else ", with the taped distance across it for LENGTH"
        lines += [f"If what echoed on the open side is the wall, this closes the room{taped}:"]
        lines += [_command(mixed, saved_at)]
    if any(spans) and all(mixed := [s or a for a, s in zip(accepts, spans, strict=True)]):
        start = "Or tape" if lines else "To close the room, tape"
        lines += [f"{start} the distance across it, and write that for LENGTH:"]
        lines += [_command(mixed, saved_at)]
    if not lines:
        return [
            "Neither of two opposite walls was heard, so no one span closes the room. Tape the "
            "room and the microphones from a corner, and reconstruct with --room 5.2x4.1x2.6."
        ]
    if saved_at is None:
        lines.append("ROOM is the folder that this command writes if you add -o ROOM.")
    return lines


def _settling_advice(room: Room, saved_at: Path | None) -> list[str]:
    """Walls surround this room, and a doubt withheld its volume."""
    doubt = max(room.reflectors, key=lambda one: one.probability or 0, default=None)
    if doubt is None or (doubt.probability or 0) < EVEN_ODDS:
        wall = min(room.walls, key=lambda one: one.probability or 0)
        command = _command([shell_command(["--accept", wall.name])], saved_at)
        return ["If the walls are right, this gives the volume:", command]
    return [
        f"For a volume, say whether {doubt.name} is a wall:",
        *(
            _command([shell_command([way, doubt.name])], saved_at)
            for way in ("--accept", "--reject")
        ),
    ]


def _accept(room: Room, opening: Opening) -> str:
    """The option for the likeliest reflector that could be the wall on an open side."""
    facing = [one for one in room.reflectors if one.normal @ opening.normal > FACING]
    for reflector in sorted(facing, key=lambda one: -(one.probability or 0)):
        is_likely = reflector.probability is None or reflector.probability >= WORTH_OFFERING
        if is_likely and reflector.decision != "rejected" and _closes_side(room, reflector):
            return shell_command(["--accept", reflector.name])
    return ""


def _closes_side(room: Room, reflector: Wall) -> bool:
    try:
        return len(with_walls(room, [reflector]).openings) < len(room.openings)
    except InputError:
        return False


def _span(room: Room, opening: Opening) -> str:
    """The option that tapes an open side from the largest wall opposite."""
    opposite = [wall for wall in room.walls if wall.normal @ opening.normal < -FACING]
    if not opposite:
        return ""
    return shell_command(["--span", max(opposite, key=lambda wall: wall.area).name + "=LENGTH"])


def _command(options: list[str], saved_at: Path | None) -> str:
    room = "ROOM" if saved_at is None else str(saved_at)
    folder = f"{room}-amended" if saved_at and saved_at.name and saved_at.is_dir() else "amended"
    decisions = " ".join(dict.fromkeys(options))
    return f"  roomgeom amend {shell_command([room])} {decisions} -o {shell_command([folder])}"
