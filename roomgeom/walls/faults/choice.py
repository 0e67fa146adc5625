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
# Two searches of the same room end so far apart by chance: in nats, and as a share of the evidence.
SEARCH_SCATTER, SEARCH_SCATTER_SHARE = 10.0, 0.06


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
    def is_convincing(self) -> bool:
        """Whether it is most of a room, on which all channels agree."""
        return self.wall_count >= ENOUGH_WALLS and not misplaced_microphones(self.verdict.fit).any()

    @property
    def score(self) -> float:
        """The log posterior of the room that was chosen."""
        return self.verdict.rivals.chosen.score

    @property
    def echo_evidence(self) -> float:
        """That of the echoes alone. Every repair has been fitted to the direct sounds."""
        fit = self.verdict.rivals.chosen
        return float(fit.evidence[fit.touches.any(axis=1)].sum())


def choose_wiring(
    repairs: Sequence[Repair], solve: Callable[[Repair | None], Solution]
) -> tuple[Repair | None, Solution]:
    """The repair that pays for itself in the posterior, if any, and its solution."""
    try:
        stated = solve(None)
    except InputError:  # wrong wiring can pass for positions in another unit
        if not repairs or not (best := _best_repair(repairs, solve))[1].wall_count:
            raise
        return best
    if not repairs or (stated.is_convincing and not repairs[0].is_clear):
        return None, stated
    repair, repaired = _best_repair(repairs, solve)
    needed = repair.penalty + SEARCH_SCATTER + SEARCH_SCATTER_SHARE * stated.echo_evidence
    gains = repaired.echo_evidence - stated.echo_evidence, repaired.score - stated.score
    return (repair, repaired) if min(gains) > needed else (None, stated)


def _best_repair(
    repairs: Sequence[Repair], solve: Callable[[Repair | None], Solution]
) -> tuple[Repair, Solution]:
    tried = []
    for repair in repairs[:MOST_TRIED]:
        tried.append((repair, solve(repair)))
        if tried[-1][1].is_convincing:
            break
    return max(tried, key=lambda pair: pair[1].score - pair[0].penalty)
