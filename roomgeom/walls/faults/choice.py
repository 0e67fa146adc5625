"""Let the echoes choose between the stated wiring and its cures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from roomgeom.errors import InputError
from roomgeom.walls.decide.verdict import Verdict
from roomgeom.walls.faults.channels import misplaced_microphones
from roomgeom.walls.faults.wiring import Cure
from roomgeom.walls.panel import Panel
from roomgeom.walls.survey import Survey

MOST_TRIED = 3  # each takes a search of its own
ENOUGH_WALLS = 5  # a wrong wiring does not give so many
CLEAR_GAIN, CLEAR_RATIO = (
    20.0,
    1.15,
)  # by which a cure must raise the score, in nats and as a factor


@dataclass(frozen=True, eq=False)
class Solution:
    """A search's verdict, the survey with its mistakes put right, and a warning for each."""

    panel: Panel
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
    cures: Sequence[Cure], solve: Callable[[Cure | None], Solution]
) -> tuple[Cure | None, Solution]:
    """The cure that the echoes confirm, if any, and its solution."""
    stated = None if cures and cures[0].is_clear else solve(None)
    if stated is not None and (stated.is_convincing or not cures):
        return None, stated
    tried = []
    for cure in cures[:MOST_TRIED]:
        tried.append((cure, solve(cure)))
        if tried[-1][1].is_convincing:
            break
    cure, cured = max(tried, key=lambda pair: pair[1].verdict.fit.score)
    if stated is None:
        if cured.is_convincing:
            return cure, cured
        try:
            stated = solve(None)
        except InputError:  # wrong wiring can pass for positions in another unit
            if not cured.wall_count:
                raise
            return cure, cured
    score, before = cured.verdict.fit.score, stated.verdict.fit.score
    if cure.is_clear:
        confirmed = score > before
    else:
        needed = max(before + CLEAR_GAIN, CLEAR_RATIO * before)
        confirmed = (
            score > needed and not cured.has_misfits and cured.wall_count >= ENOUGH_WALLS - 1
        )
    return (cure, cured) if confirmed else (None, stated)
