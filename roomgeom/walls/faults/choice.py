"""Let the echoes choose between the stated wiring and its repairs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.walls.decide.verdict import Verdict
from roomgeom.walls.faults.channels import misplaced_microphones, swapped_pair
from roomgeom.walls.faults.wiring import Repair, exchange
from roomgeom.walls.subset import Subset
from roomgeom.walls.survey import Earlier, Survey

MOST_TRIED = 3  # each takes a search of its own
ENOUGH_WALLS = 5  # a wrong wiring does not give so many
CLEAR_DELAY = 6.0  # sigmas of the sound channels' delays: a shorter one is no fault of the wiring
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
    def centre(self) -> Floats:
        """The origin of the verdict, in the survey's frame."""
        return np.asarray(self.survey.microphones[self.subset.microphones].mean(axis=0))

    def as_start(self, source_count: int) -> Earlier:
        """The verdict's room, in the survey's frame."""
        model, sources = self.verdict.fit.model, np.full((source_count, 3), np.nan)
        sources[self.subset.sources] = model.sources
        return Earlier(model.layout, sources).in_frame(np.eye(3), -self.centre)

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


# Search with a repair, or with none, and from another solution or from nothing.
Solver = Callable[[Repair | None, Solution | None], Solution]


def choose_wiring(repairs: Sequence[Repair], solve: Solver) -> tuple[Repair | None, Solution]:
    """The repair that pays for itself in the posterior, if any, and its solution."""
    try:
        stated = solve(None, None)
    except InputError:  # wrong wiring can pass for positions in another unit
        if not repairs or not (best := _best_repair(repairs, solve))[1].wall_count:
            raise
        return best
    if not stated.survey.separate_timing and (pair := swapped_pair(stated.verdict.fit)):
        repairs = [exchange(stated.subset.microphones[list(pair)], stated.survey), *repairs]
    if not repairs or (stated.is_convincing and not repairs[0].is_clear):
        return None, stated
    repair, repaired = _best_repair(repairs, solve)
    if _pays(repair, repaired, stated):
        # The repair may only have been a luckier start for the search.
        stated = max(stated, solve(None, repaired), key=lambda one: one.score)
    return (repair, repaired) if _pays(repair, repaired, stated) else (None, stated)


def _pays(repair: Repair, repaired: Solution, stated: Solution) -> bool:
    delay = np.abs(repair.delays).max() * stated.survey.nominal_speed
    if 0 < delay < CLEAR_DELAY * repaired.verdict.fit.noise.delay:
        return False
    needed = repair.penalty + SEARCH_SCATTER + SEARCH_SCATTER_SHARE * stated.echo_evidence
    gains = repaired.echo_evidence - stated.echo_evidence, repaired.score - stated.score
    return min(gains) > needed


def _best_repair(repairs: Sequence[Repair], solve: Solver) -> tuple[Repair, Solution]:
    tried = []
    for repair in repairs[:MOST_TRIED]:
        tried.append((repair, solve(repair, None)))
        if tried[-1][1].is_convincing:
            break
    return max(tried, key=lambda pair: pair[1].score - pair[0].penalty)
