"""What the user has taped for a live measurement, and its copies in the folder."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from roomgeom.api.outputs import REPORT_FILES, check_folder
from roomgeom.errors import InputError
from roomgeom.intake.statement import Statement
from roomgeom.intake.survey import stated_positions
from roomgeom.io.atomic import PathLike, refuse_overwriting
from roomgeom.io.soundcard.folder import DISTANCES, MICROPHONES, SOURCES, TakeFolder
from roomgeom.io.tables.distances import DistanceTable, as_distances
from roomgeom.io.tables.positions import Positions, as_positions

Given = PathLike | ArrayLike | None


@dataclass(frozen=True)
class Tables:
    """With `distances`, the `microphones` are those that they give, in a frame of no meaning."""

    microphones: Positions | None
    distances: DistanceTable | None
    sources: Positions | None

    @property
    def warnings(self) -> list[str]:
        """What had to be guessed in reading the files. Their copies leave nothing to guess."""
        read = (self.distances or self.microphones, self.sources)
        return [warning for table in read if table is not None for warning in table.warnings]

    def check_against(self, folder: TakeFolder) -> None:
        """Raise `InputError` if the folder was begun with other tables."""
        if self.distances is not None:
            folder.check_table(DISTANCES, self.distances.values)
        elif self.microphones is not None:
            folder.check_table(MICROPHONES, self.microphones.points)
        if self.sources is not None:
            folder.check_table(SOURCES, self.sources.points)

    def keep(self, folder: TakeFolder) -> dict[str, Any]:
        """Copy them to the folder, and return the keywords that give those to `reconstruct`."""
        if self.distances is not None:
            return {"microphone_distances": folder.keep_distances(self.distances)}
        kept: dict[str, Any] = {}
        if self.microphones is not None:
            kept["microphones"] = folder.keep_positions(MICROPHONES, self.microphones)
        if self.sources is not None and (done := len(folder.inputs())):
            kept["sources"] = folder.keep_positions(SOURCES, self.sources, rows=done)
        return kept


def read_tables(
    root: Path, microphones: Given, distances: Given, sources: Given, told: Statement
) -> Tables:
    """The tables, checked now rather than after the first take. The array's may be in `root`."""
    if told.is_ambisonic:
        if microphones is not None or distances is not None:
            raise InputError(
                f"--array {told.array} is one microphone at the origin. Leave out --mics."
            )
    elif microphones is None and distances is None:
        if (root / MICROPHONES).is_file():
            microphones = root / MICROPHONES
        elif (root / DISTANCES).is_file():
            distances = root / DISTANCES
    if microphones is None and not told.is_ambisonic:
        framed = {"--sources": sources, "--floor": told.floor, "--array sphere": told.array}
        for option, value in framed.items():
            if value is not None:
                raise InputError(f"{option} needs --mics as well, which gives it a frame.")
    files = [one for one in (microphones, distances, sources) if isinstance(one, str | Path)]
    refuse_overwriting([root / name for name in REPORT_FILES], files)
    check_folder(root)
    return Tables(
        stated_positions(microphones, distances, told.unit),
        None if distances is None else as_distances(distances, square=True, unit=told.unit),
        None if sources is None else as_positions(sources, unit=told.unit, role="sources"),
    )
