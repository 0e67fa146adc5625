"""The folder of a live measurement. What it holds is all the state that there is.

position1.wav            the impulse responses of a loudspeaker position
position1/place1.wav     or those of one microphone, a file for each of its places
mics.csv, sources.csv    the positions that were stated
mic-distances.csv        or the distances between the microphones
raw/                     the sweep, and its recordings under the names above
raw/spoilt/              recordings that were not used
"""

from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError, RoomgeomError
from roomgeom.io.atomic import write_text
from roomgeom.io.audio.channels import read_audio, write_audio
from roomgeom.io.audio.formats import open_audio_file
from roomgeom.io.ownership import foreign_file, is_replaceable, refuse_replacing
from roomgeom.io.tables.delimited import format_csv
from roomgeom.io.tables.distances import DistanceTable, as_distances
from roomgeom.io.tables.positions import DECIMALS, Positions, as_positions, write_positions
from roomgeom.measurement import Responses
from roomgeom.quantities.units import METRES_PER, parse_length_unit

MICROPHONES, DISTANCES, SOURCES = "mics.csv", "mic-distances.csv", "sources.csv"
SAME_PLACE = 1e-4  # m
SILENT_START = 0.1  # s: every sweep that `measure` has saved begins with more silence


@dataclass(frozen=True)
class Slot:
    """A loudspeaker position, and the place of a microphone that is carried. Both count from 1."""

    position: int
    place: int | None = None

    def __str__(self) -> str:
        return f"position {self.position}" + (f", place {self.place}" if self.place else "")

    @property
    def path(self) -> Path:
        """Its file within a folder."""
        stem = f"position{self.position}"
        return Path(stem, f"place{self.place}.wav") if self.place else Path(f"{stem}.wav")


@dataclass(frozen=True)
class TakeFolder:
    """Takes of an array, whose only place is None, or of one microphone at each of its `places`.

    Its tables are in the `unit` of those that the user gave, so that the same options fit both.
    """

    root: Path
    places: tuple[int | None, ...] = (None,)
    unit: str | None = None

    @property
    def sweep(self) -> Path:
        """What was played, at its full level."""
        return self.root / "raw" / "sweep.wav"

    def has(self, slot: Slot) -> bool:
        """Whether that take is done."""
        return (self.root / slot.path).exists()

    def inputs(self) -> list[Path]:
        """The positions that are complete, up to the first that is not, for `reconstruct`."""
        positions = ([Slot(position, place) for place in self.places] for position in count(1))
        complete = takewhile(lambda slots: all(map(self.has, slots)), positions)
        return [self.root / slots[0].path.parts[0] for slots in complete]

    def is_begun(self) -> bool:
        """Whether there is a take already, of either kind."""
        return any(map(self._takes, ("position*.wav", "position*/place*.wav")))

    def check_tracks(self, microphones: int, *, loopback: bool) -> None:
        """Raise `InputError` unless the takes so far were made with such channels."""
        own, other = "position*.wav", "position*/place*.wav"
        own, other = (own, other) if self.places == (None,) else (other, own)
        held = [(path, microphones) for path in self._takes(own)[:1]]
        held += [(path, microphones + loopback) for path in self._takes(f"raw/{own}")[:1]]
        if self._takes(other) or any(open_audio_file(p).channel_count != n for p, n in held):
            raise InputError(
                f"The takes in {self.root} were made with other microphones, --timing or "
                "--loopback. Give the options that it was begun with, or choose another folder."
            )

    def check_recordings(self) -> None:
        """Raise `InputError` if a take still to be made would move a recording of the user's."""
        raw = self.root / "raw"
        recordings = self._takes("raw/position*.wav") + self._takes("raw/position*/place*.wav")
        refuse_replacing(p for p in recordings if not (self.root / p.relative_to(raw)).exists())

    def keep_sweep(self, sweep: Responses) -> None:
        """Save what is to be played. The sweep of attempts that all failed is put with those."""
        if self.sweep.exists():
            earlier = read_audio(self.sweep) if is_replaceable(self.sweep) else None
            # A sweep for playing by hand starts at once, and the user's recordings need it.
            if earlier is None or earlier.samples[:, : round(SILENT_START * earlier.rate)].any():
                raise foreign_file(self.sweep)
            same = np.array_equal(earlier.samples, sweep.samples.astype(np.float32))
            if same and earlier.rate == sweep.rate:
                return
            if self._takes("raw/spoilt/*.wav") or self._takes("raw/position*"):
                write_audio(self._unused_name(Path("sweep.wav")), earlier.samples, earlier.rate)
        write_audio(self.sweep, sweep.samples, sweep.rate)

    def check_table(self, name: str, metres: Floats) -> None:
        """Raise `InputError` if the table of that name differs. Sources may be added to theirs."""
        if not (path := self.root / name).exists():
            return
        if name == DISTANCES:
            held = as_distances(path, square=True, unit=self.unit).values
        else:
            held = as_positions(path, unit=self.unit).points
        given = metres[: len(held)] if name == SOURCES else metres
        if held.shape != given.shape or not np.allclose(held, given, 0, SAME_PLACE, equal_nan=True):
            raise InputError(
                f"{path} holds other positions than were given now. If things were moved, "
                "choose another folder. If that file is wrong, delete it."
            )

    def keep_positions(self, name: str, positions: Positions, rows: int | None = None) -> Path:
        """Write the first `rows` positions, unless they are there. The file may be the user's."""
        path, points = self.root / name, self._in_unit(positions.points[:rows])
        held = len(as_positions(path, unit=self.unit).points) if path.exists() else 0
        # Positions that are still to come would be refused by `reconstruct`.
        if held > len(points) or (held < len(points) and not is_replaceable(path)):
            path = self.root / "raw" / name
        if held != len(points):
            refuse_replacing([path])
            sigmas = None if positions.sigmas is None else self._in_unit(positions.sigmas[:rows])
            write_positions(path, points, names=positions.names[:rows], sigmas=sigmas)
        return path

    def keep_distances(self, table: DistanceTable) -> Path:
        """Write the distances between the microphones, unless they are there."""
        if not (path := self.root / DISTANCES).exists():
            names, values = table.row_names, self._in_unit(table.values).round(DECIMALS).tolist()
            rows = [[name, *row] for name, row in zip(names, values, strict=True)]
            write_text(path, format_csv([["name", *names], *rows]))
        return path

    def hold(self, slot: Slot, recording: Responses) -> Path:
        """Save a recording at once. It counts as spoilt until it is kept."""
        path = self._unused_name(slot.path)
        write_audio(path, recording.samples, recording.rate)
        return path

    def keep(self, slot: Slot, held: Path, responses: Responses) -> Path:
        """Accept a recording that is held, and write its responses on the player's clock."""
        raw, path = self.root / "raw" / slot.path, self.root / slot.path
        try:
            raw.parent.mkdir(exist_ok=True)
            if raw.exists():  # its responses were deleted, to have it measured again
                raw.rename(self._unused_name(slot.path))
            held.rename(raw)
        except OSError as error:
            raise RoomgeomError(f"Cannot move {held} to {raw}: {error.strerror}.") from error
        silence = max(round(responses.start * responses.rate), 0)
        write_audio(path, np.pad(responses.samples, [(0, 0), (silence, 0)]), responses.rate)
        return path

    def read(self, slot: Slot) -> Responses:
        """The responses of a take that is done."""
        return read_audio(self.root / slot.path)

    def _in_unit(self, metres: Floats) -> Floats:
        return metres / METRES_PER[parse_length_unit(self.unit or "m")]

    def _takes(self, pattern: str) -> list[Path]:
        return sorted(self.root.glob(pattern))

    def _unused_name(self, name: Path) -> Path:
        stem = "-".join(name.with_suffix("").parts)
        names = (self.root / "raw" / "spoilt" / f"{stem}-attempt{n}.wav" for n in count(1))
        return next(path for path in names if not path.exists())
