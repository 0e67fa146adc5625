"""Let the echoes choose between the stated wiring and its repairs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from roomgeom.errors import InputError
from roomgeom.walls.decide.verdict import Verdict
from roomgeom.walls.faults.channels import misplaced_microphones
from roomgeom.walls.faults.wiring import Repair
from roomgeom.walls.subset import Subset
from roomgeom.walls.survey import Survey

MOST_TRIED = 3  # each takes a search of its own
ENOUGH_WALLS = 5  # a wrong wiring does not give so many
# By which a repair must raise the score, in nats and as a factor.
CLEAR_GAIN, CLEAR_RATIO = 20.0, 1.15


@dataclass(frozen=True, eq=False)
class Solution:
    """A search's verdict, the survey with its mistakes put right, and a warning for each."""

    subset: Subset
    survey: Survey
    verdict: Verdict
    warnings: list[str]

    @property
    def wall_count(self) -> int:
        """How many walls are asserted."""
        return int(np.sum(~self.verdict.inferred))

    @property
    def has_misfits(self) -> bool:
        """Whether any channel disagrees with the room."""
        return bool(misplaced_microphones(self.verdict.fit).any())

    @property
    def is_convincing(self) -> bool:
        """Whether it is most of a room, on which all channels agree."""
        return self.wall_count >= ENOUGH_WALLS and not self.has_misfits


def choose_wiring(
    repairs: Sequence[Repair], solve: Callable[[Repair | None], Solution]
) -> tuple[Repair | None, Solution]:
    """The repair that the echoes confirm, if any, and its solution."""
    stated = None if repairs and repairs[0].is_clear else solve(None)
    if stated is not None and (stated.is_convincing or not repairs):
        return None, stated
    tried = []
    for repair in repairs[:MOST_TRIED]:
        tried.append((repair, solve(repair)))
        if tried[-1][1].is_convincing:
            break
    repair, repaired = max(tried, key=lambda pair: pair[1].verdict.fit.score)
    if stated is None:
        if repaired.is_convincing:
            return repair, repaired
        try:
            stated = solve(None)
        except InputError:  # wrong wiring can pass for positions in another unit
            if not repaired.wall_count:
                raise
            return repair, repaired
    score, before = repaired.verdict.fit.score, stated.verdict.fit.score
    if repair.is_clear:
        confirmed = score > before
    else:
        needed = max(before + CLEAR_GAIN, CLEAR_RATIO * before)
        confirmed = (
            score > needed and not repaired.has_misfits and repaired.wall_count >= ENOUGH_WALLS - 1
        )
    return (repair, repaired) if confirmed else (None, stated)
