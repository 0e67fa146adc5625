"""What a user chooses about a report."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from roomgeom.errors import InputError
from roomgeom.report.lengths import METRES, Units
from roomgeom.result import Room, Wall


@dataclass(frozen=True)
class ReportOptions:
    """The page's own words, its units, and the source and microphone that it opens on."""

    title: str | None = None
    date: str | None = None
    units: Units = METRES
    source: int | None = None
    microphone: int | None = None
    author: str | None = None
    notes: str | None = None


def renamed(room: Room, names: Mapping[str, str]) -> Room:
    """The room with new names for some walls and reflectors, in its warnings and advice too."""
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
        numbered = r"\b(wall|floor|ceiling|reflector) \d+\b(?!\.\d| m\b)"
        return re.sub(numbered, lambda old: names.get(old[0], old[0]), text)

    def named(surfaces: tuple[Wall, ...]) -> tuple[Wall, ...]:
        return tuple(
            replace(one, name=names.get(one.name, one.name), reason=reworded(one.reason))
            for one in surfaces
        )

    if (advice := room.next_position) is not None:
        # The reason is one phrase, which ends with the name or asks whether that is a wall.
        olds = "|".join(map(re.escape, sorted(present, key=len, reverse=True)))
        pattern = rf"\b(?:the )?({olds})(?=\)?$| is a wall$)"
        reason = re.sub(pattern, lambda old: names.get(old[1], old[0]), advice.reason, count=1)
        advice = replace(advice, reason=reason)
    return replace(
        room,
        walls=named(room.walls),
        reflectors=named(room.reflectors),
        warnings=tuple(map(reworded, room.warnings)),
        next_position=advice,
    )
