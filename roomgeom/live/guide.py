"""The person's side of a live measurement."""

import math
import time
from pathlib import Path

from roomgeom.echoes.sound_check import Levels
from roomgeom.errors import InputError
from roomgeom.result import Room

USUAL_WAIT = 10.0  # s: time to carry a loudspeaker across a room
RETRY_PAUSE = 2.0  # s at most: nothing needs moving, but a device may need to come back


class Guide:
    """What `measure` tells and asks as it goes. This one says nothing, and waits `wait` seconds.

    Override the methods that you need, to show the measurement or to drive a robot.
    """

    def __init__(self, wait: float = USUAL_WAIT) -> None:
        if not 0 <= wait < math.inf:
            raise InputError(f"Cannot wait for {wait:g} seconds. Give a time from 0 up.")
        self.wait = wait

    def ready(self, instruction: str) -> bool:
        """Return True once the loudspeaker or the microphone has been moved, or False to stop."""
        time.sleep(self.wait)
        return True

    def again(self, fault: str) -> bool:
        """Return True to repeat a spoilt take or a failed check of the levels, or False to stop."""
        time.sleep(min(self.wait, RETRY_PAUSE))
        return True

    def checked(self, levels: Levels) -> None:
        """Be told the levels, before a loudspeaker's first take."""

    def saved(self, path: Path) -> None:
        """Be told that a take is on disk."""

    def found(self, room: Room) -> None:
        """Be told the room so far. Its files are written."""

    def note(self, text: str) -> None:
        """Be told what is being done, or why the measurement ends."""

    def warn(self, text: str) -> None:
        """Be told of something wrong, in spite of which the measurement goes on."""
