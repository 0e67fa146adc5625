"""Where to walk, to settle what a walk left open. Directions are as one faces the loudspeakers."""

import re

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.extent import is_upright
from roomgeom.result import Room

# The wall search ends its warnings by asking for more loudspeaker positions, and a walk has none.
MORE_POSITIONS = re.compile(r"(?<=\. )[^.]*(next position|loudspeaker positions)[^.]*\.")
WALK_AGAIN = "Walk again, slowly, into the far corners, and often with the phone above your head."
LEVEL_ADVICE = "For floor and ceiling, walk where nothing stands, and vary the phone's height more."
SIDE_ADVICE = {
    (0, 1): (
        "For the wall behind the loudspeakers, walk along the opposite one, and then close before "
        "the pair, with the phone above your head."
    ),
    (0, -1): "Walk to the far end from the loudspeakers, and across it with the phone held high.",
    (-1, 0): "Walk along the left side, as you face the loudspeakers, with the phone held high.",
    (1, 0): "Walk along the right side, as you face the loudspeakers, with the phone held high.",
}


def walk_warnings(room: Room) -> list[str]:
    """A room's warnings, with advice for a walker in place of that for moving a loudspeaker."""
    sides = dict.fromkeys(_side_advice(opening.normal, room.up) for opening in room.openings)
    where = " ".join(sides) or WALK_AGAIN
    return [
        MORE_POSITIONS.sub(where if warning.startswith("No wall was") else WALK_AGAIN, warning)
        for warning in room.warnings
    ]


def _side_advice(normal: Floats, up: Floats) -> str:
    if not is_upright(normal, up):
        return LEVEL_ADVICE
    return SIDE_ADVICE[max(SIDE_ADVICE, key=lambda side: float(np.dot(side, normal[:2])))]
