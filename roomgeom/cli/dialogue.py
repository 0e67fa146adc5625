"""A live measurement in the terminal."""

import sys
from contextlib import ExitStack
from pathlib import Path

from roomgeom.cli.rooms import print_room
from roomgeom.cli.terminal import Report, print_paragraph, print_table, progress, say, warn
from roomgeom.echoes.sound_check import DIGITAL_SILENCE, Levels
from roomgeom.live.guide import USUAL_WAIT, Guide
from roomgeom.result import Room

STOP_WORDS = ("q", "quit", "stop", "n", "no")


class Dialogue(Guide):
    """Prints what happens. It goes on at Enter, or after `wait` seconds if those are given."""

    def __init__(self, wait: float | None) -> None:
        super().__init__(USUAL_WAIT if wait is None else wait)
        self.asks = wait is None
        self.bar = ExitStack()  # open only while the walls are sought, or it would hide a question
        self._report: Report | None = None

    def progress(self, stage: str, done: int, total: int) -> None:
        """Show how far the search for the walls has come, until there is something to say."""
        if self._report is None:
            self._report = self.bar.enter_context(progress())
            self.bar.callback(setattr, self, "_report", None)
        self._report(stage, done, total)

    def ready(self, instruction: str) -> bool:
        print_paragraph(instruction)
        try:
            if (answer := self._answer("measure")) is not None:
                return answer
            say(f"Measuring in {self.wait:g} s. Ctrl-C stops.")
            return super().ready(instruction)
        except KeyboardInterrupt:
            return False

    def again(self, fault: str) -> bool:
        warn([fault])
        answer = self._answer("try again")
        return super().again(fault) if answer is None else answer

    def checked(self, levels: Levels) -> None:
        say(f"Levels in dB of full scale, with the sweep at {levels.output:.0f}:")
        states = dict.fromkeys(levels.dead, "dead") | dict.fromkeys(levels.clipped, "clipped")
        rows = [
            [channel, _level(peak), _level(noise), f"{snr:z.0f}", states.get(channel, "ok")]
            for channel, peak, noise, snr in zip(
                levels.channels, levels.peak, levels.noise, levels.snr, strict=True
            )
        ]
        print_table(["channel", "peak", "noise", "over noise", "state"], rows)

    def saved(self, path: Path) -> None:
        say(f"Saved {path}.")

    def found(self, room: Room) -> None:
        self.bar.close()
        print()
        print_room(room)
        warn(room.warnings)

    def note(self, text: str) -> None:
        self.bar.close()
        line, _, advice = text.partition("\n")
        say(line)  # unwrapped, since it may be a command to copy
        if advice:
            print_paragraph(advice)

    def warn(self, text: str) -> None:
        warn([text])

    def _answer(self, action: str) -> bool | None:
        """Whether the user wants to go on. None if nobody is asked, or nobody is there."""
        if not self.asks:
            return None
        keyboard = sys.stdin is not None and not sys.stdin.closed and sys.stdin.isatty()
        if keyboard:
            _forget_keys()
        say(f"Press Enter to {action}, or q and Enter to stop.")
        try:
            return input().strip().lower() not in STOP_WORDS
        except (EOFError, OSError, RuntimeError, ValueError):  # the input has ended, or is closed
            if keyboard:
                return False
        self.asks = False
        say("There is no keyboard to wait for, so it goes on by itself.")
        return None


def _level(decibels: float) -> str:
    return "-" if decibels <= DIGITAL_SILENCE + 1 else f"{decibels:z.0f}"


def _forget_keys() -> None:
    """A key that was pressed during the last take must not start the next."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)
