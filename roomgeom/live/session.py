"""The loop of a live measurement: position after position, until nothing is in doubt."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from roomgeom.api.reconstruction import reconstruct
from roomgeom.echoes.sound_check import are_alike
from roomgeom.errors import InputError
from roomgeom.io.names import shell_command
from roomgeom.io.soundcard.folder import Slot, TakeFolder
from roomgeom.io.tables.positions import Positions
from roomgeom.live.guide import Guide
from roomgeom.live.rig import Rig, StopError
from roomgeom.live.tables import Tables
from roomgeom.progress import Progress
from roomgeom.quantities.units import counted
from roomgeom.report.directions import directions
from roomgeom.result import Room

MOST_POSITIONS = 12  # unless a number is stated: a run that nobody attends must end
ANYWHERE = (
    "Move the loudspeaker by a metre or more, change its height, and turn it to another wall."
)
CARRY_ON = "Run the same command again to carry on."
OPTION_OF = {"microphones": "mics", "microphone_distances": "mic-distances"}


@dataclass
class Session:
    """One run over a folder. `stated` are the keywords for `reconstruct`."""

    folder: TakeFolder
    rig: Rig
    guide: Guide
    tables: Tables
    positions: int | None
    stated: dict[str, Any]
    progress: Progress | None
    room: Room | None = None
    no_room: str = "The measurement ended before its first position was complete."
    last: Slot | None = None  # the latest take of this run

    def run(self) -> Room:
        """Carry on from what the folder holds, and return the room that it then gives."""
        if done := len(self.folder.inputs()):
            self.guide.note(f"Carrying on from the {counted(done, 'position')} in the folder.")
            self._reconstruct()
        failure = ""
        try:
            while not (reason := self._reason_to_stop()):
                self._measure_round()
                self._reconstruct()
        except StopError as stop:
            failure, reason = str(stop), f"Stopped. {CARRY_ON}"
        if self.room is None:
            raise InputError(f"{failure or self.no_room} {CARRY_ON}")
        if failure:
            self.guide.warn(failure)
            self.room = replace(self.room, warnings=(*self.room.warnings, failure))
        self.guide.note(reason)
        self.guide.note(f"To redo it from the files: {self._command()}")
        return self.room

    @property
    def _limit(self) -> int:
        if (sources := self.tables.sources) is None:
            return self.positions or MOST_POSITIONS
        return min(len(sources.points), self.positions or len(sources.points))

    def _reason_to_stop(self) -> str:
        done = len(self.folder.inputs())
        # To come back to a finished folder and ask for more positions is to want one.
        insisting = self.last is None and (self.positions or 0) > done and self._limit > done
        if self.room is not None and self.room.next_position is None and not insisting:
            return f"Nothing is in doubt after {counted(done, 'position')}."
        if done < self._limit:
            return ""
        how = f"run again with --positions {done + 1}"
        if self.tables.sources is not None and done >= len(self.tables.sources.points):
            how = "add the new position to --sources, and run again"
        return f"Stopped at {counted(done, 'position')}. To go on, {how}.\n{self._advice()}"

    def _advice(self) -> str:
        return (self.room is not None and directions(self.room)) or ANYWHERE

    def _measure_round(self) -> None:
        """One position of each loudspeaker that is wired, with the microphone at each place."""
        done, wired = len(self.folder.inputs()), len(self.rig.wiring.loudspeakers)
        positions = range(done + 1, min(self._limit, done - done % wired + wired) + 1)
        standing = self._where_to_stand(positions)
        for place in self.folder.places:
            slots = [Slot(position, place) for position in positions]
            if not (missing := [slot for slot in slots if not self.folder.has(slot)]):
                continue
            instruction = " ".join(filter(None, [standing, self._where_to_listen(place)]))
            if instruction and not self.guide.ready(instruction):
                raise StopError
            standing = ""
            for slot in missing:
                self._take(slot, instruction)

    def _where_to_stand(self, positions: range) -> str:
        if (sources := self.tables.sources) is not None:
            return " ".join(
                f"Stand the loudspeaker of output {self._loudspeaker(position)} at "
                f"{_described(sources, position)}."
                for position in positions
            )
        # The first position is the user's choice, and one that is begun must stay as it is.
        if positions[0] == 1 or self.folder.has(Slot(positions[0], self.folder.places[0])):
            return ""
        return self._advice() + " Move the other loudspeakers too." * (len(positions) > 1)

    def _where_to_listen(self, place: int | None) -> str:
        if place is None or self.tables.microphones is None:
            return ""
        return (
            f"Put the microphone at place {place} of {len(self.folder.places)}, "
            f"{_described(self.tables.microphones, place)}."
        )

    def _loudspeaker(self, position: int) -> int:
        wired = self.rig.wiring.loudspeakers
        return wired[(position - 1) % len(wired)]

    def _take(self, slot: Slot, instruction: str) -> None:
        """Measure and save one take. The same sound twice would count its echoes twice."""
        hold = partial(self.folder.hold, slot)
        earlier = self._same_loudspeaker_before(slot)
        for asked_before in (False, True):
            held, responses = self.rig.take(str(slot), self._loudspeaker(slot.position), hold)
            if earlier is None or not are_alike(responses, self.folder.read(earlier)):
                break
            fault = f"The take of {slot} sounds just like that of {earlier}: nothing was moved."
            self.guide.warn(fault)
            if asked_before and self.positions is not None and self.tables.sources is None:
                break  # so many were asked for, and no stated position contradicts it
            if asked_before or not self.guide.ready(instruction):
                raise StopError
        self.tables.keep(self.folder)
        self.guide.saved(self.folder.keep(slot, held, responses))
        self.last = slot
        for warning in responses.warnings:
            self.guide.warn(warning)

    def _same_loudspeaker_before(self, slot: Slot) -> Slot | None:
        if slot.place is not None and slot.place > 1:
            return Slot(slot.position, slot.place - 1)
        position = slot.position - len(self.rig.wiring.loudspeakers)
        return Slot(position, self.folder.places[-1]) if position > 0 else None

    def _reconstruct(self) -> None:
        inputs, root = self.folder.inputs(), self.folder.root
        self.guide.note(f"Finding the walls from {counted(len(inputs), 'position')}.")
        keywords = self.tables.keep(self.folder) | self.stated
        # Microphones that are calibrated from the takes get a new frame with each.
        has_frame = self.tables.microphones is not None or self.stated.get("array")
        start = self.room if has_frame else None
        try:
            self.room = reconstruct(
                inputs, start=start, output=root, progress=self.progress, **keywords
            )
        except InputError as error:
            if has_frame:
                raise InputError(f"{error} The takes are saved in {root}.") from None
            # The microphones are calibrated from the takes, which needs several.
            self.no_room = str(error)
            self.guide.note(f"There is no room yet. {error}")
        else:
            self.guide.found(self.room)

    def _command(self) -> str:
        words = ["roomgeom", "reconstruct", *map(str, self.folder.inputs())]
        for key, value in (self.tables.keep(self.folder) | self.stated).items():
            if key == "size" and not isinstance(value, str | None):
                value = "x".join("?" if side is None else str(side) for side in value)
            if value not in (None, "auto"):
                words += [f"--{OPTION_OF.get(key, key.replace('_', '-'))}", str(value)]
        return shell_command([*words, "-o", str(self.folder.root)])


def _described(positions: Positions, number: int) -> str:
    point = ", ".join(f"{x:z.2f}" for x in positions.points[number - 1])
    return f"{positions.names[number - 1]} ({point} m)"
