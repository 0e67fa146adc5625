"""What a user chooses about a report."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from roomgeom.errors import InputError
from roomgeom.report.lengths import METRES, Units
from roomgeom.result import Room, Wall


@dataclass(frozen=True)
class ReportOptions:
    """The page's `title` and `date`, its units, and the source and microphone that it opens on."""

    title: str | None = None
    date: str | None = None
    units: Units = METRES
    source: int | None = None
    microphone: int | None = None


def renamed(room: Room, names: Mapping[str, str]) -> Room:
    """The room with new names for some of its walls and reflectors, in its warnings too."""
    if not names:
        return room
    present = [surface.name for surface in (*room.walls, *room.reflectors)]
    for old, new in names.items():
        if old not in present:
            choices = ", ".join(map(repr, present)) or "none"
            raise InputError(f"There is no surface {old!r} to name. The result has {choices}.")
        if not isinstance(new, str) or not new.strip():
            raise InputError(f"The new name for {old!r} is empty, or is not text.")
    after = [names.get(name, name) for name in present]
    if twice := [name for name in after if after.count(name) > 1]:
        raise InputError(f"Two surfaces would be named {twice[0]!r}. Give each its own name.")

    # "floor" and "ceiling" are also plain words in a sentence, so only numbered names are replaced.
    def reworded(text: str) -> str:
        return re.sub(r"\b(wall|reflector) \d+\b", lambda old: names.get(old[0], old[0]), text)

    def named(surfaces: tuple[Wall, ...]) -> tuple[Wall, ...]:
        return tuple(
            replace(one, name=names.get(one.name, one.name), reason=reworded(one.reason))
            for one in surfaces
        )

    warnings = tuple(map(reworded, room.warnings))
    return replace(
        room, walls=named(room.walls), reflectors=named(room.reflectors), warnings=warnings
    )
