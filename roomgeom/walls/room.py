"""From arrivals and a survey to the finished result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from roomgeom.arrays import Floats, Integers
from roomgeom.echoes.clocks import arrivals_moved
from roomgeom.echoes.peaks import weigh_peaks
from roomgeom.errors import InputError
from roomgeom.geometry.reshaping import shell_layout
from roomgeom.measurement import Arrivals
from roomgeom.progress import Progress, quiet
from roomgeom.result import Room
from roomgeom.walls.constants import Calibration
from roomgeom.walls.decide.advice import advise
from roomgeom.walls.decide.assembly import assemble
from roomgeom.walls.decide.closing import closed_by_plan, closed_by_tape, contradictions, with_tape
from roomgeom.walls.decide.verdict import decide
from roomgeom.walls.faults.channels import misplaced_microphones
from roomgeom.walls.faults.choice import Solution, choose_wiring
from roomgeom.walls.faults.doubling import (
    first_sources,
    with_second_loudspeakers,
    without_borrowed_echoes,
)
from roomgeom.walls.faults.wiring import Repair, propose_repairs
from roomgeom.walls.levelling import better_up, own_axes, survey_in
from roomgeom.walls.prior.structure import UP
from roomgeom.walls.prior.taped import Taped
from roomgeom.walls.propose.start import pose
from roomgeom.walls.search.rooms import search_rooms
from roomgeom.walls.subset import carry_over, choose_subset, untied_places
from roomgeom.walls.survey import Earlier, Survey, check_array, reconcile

RETRIES = 2  # searches more, for takes in which two loudspeakers played


def infer_room(
    takes: Sequence[Arrivals],
    survey: Survey,
    progress: Progress = quiet,
    *,
    start: Room | None = None,
) -> Room:
    """Find the room in which these arrivals, one take for each loudspeaker position, were heard.

    An earlier result in the same frame shortens the search. It is given up if it no longer fits.
    """
    if start is not None and start.walls:
        sources = np.vstack([start.sources, np.full((len(takes), 3), np.nan)])[: len(takes)]
        survey = replace(survey, earlier=Earlier(shell_layout(start.walls, ()), sources))
    takes, survey, axes, offsets = in_own_frame(takes, survey)
    if offsets is not None:
        return replace(_room_of(takes, survey, axes, progress), clock_offsets=offsets)
    every, survey, pairs = with_second_loudspeakers(takes, survey)
    room = _room_of(every, survey, axes, progress)
    for _ in range(RETRIES):
        if (own := without_borrowed_echoes(every, room, pairs)) is None:
            break
        every, room = own, _room_of(own, survey, axes, progress)
    return first_sources(room, len(takes))


def in_own_frame(
    takes: Sequence[Arrivals], survey: Survey
) -> tuple[Sequence[Arrivals], Survey, Floats, Floats | None]:
    """A measurement on one clock, in a frame that it fixes itself; those axes, and the offsets."""
    offsets = _unknown_starts(takes, survey) if survey.separate_timing else None
    if offsets is not None:
        takes, survey = list(map(arrivals_moved, takes, offsets)), replace(survey, latency=0.0)
    axes = own_axes(
        untied_places(takes, survey.microphones), UP if survey.up is None else survey.up
    )
    return takes, survey_in(survey, axes), axes, offsets


def _unknown_starts(takes: Sequence[Arrivals], survey: Survey) -> Floats:
    """(sources, microphones): when the sound left, by each direct sound and the taped distance."""
    assert survey.sources is not None
    distances = np.linalg.norm(survey.sources[:, None] - survey.microphones, axis=-1)
    firsts = np.array([take.direct_seconds for take in takes])
    starts = firsts - distances / survey.nominal_speed
    return np.where(np.isnan(starts), np.nanmedian(starts, axis=1, keepdims=True), starts)


def _room_of(takes: Sequence[Arrivals], survey: Survey, axes: Floats, progress: Progress) -> Room:
    """The survey is in the frame of the `axes`, and the room in the user's."""
    everyone = np.arange(len(survey.microphones))
    usable = everyone[[any(len(take.seconds[m]) for take in takes) for m in everyone]]

    def solve(repair: Repair | None, start: Solution | None) -> Solution:
        resumed = survey if start is None else replace(survey, earlier=start.as_start(len(takes)))
        return solve_subset(*_repaired(takes, resumed, repair), usable, progress)

    repair, solution = choose_wiring(propose_repairs(takes, survey), solve)
    takes, survey = _repaired(takes, survey, repair)[0], solution.survey
    warnings = ([] if repair is None else [repair.warning]) + solution.warnings
    may_turn = survey.up is None and survey.taped.floor is None and survey.plan is None
    if may_turn and (up := better_up(solution.verdict.rivals.chosen)) is not None:
        turn = own_axes(untied_places(takes, survey.microphones), up)
        survey, axes = survey_in(survey, turn), turn @ axes
        solution = solve_subset(takes, survey, usable, progress)
        survey, warnings = solution.survey, warnings + solution.warnings

    solution, refuted = _checked_against_tape(solution, takes, usable, progress)
    survey, warnings = solution.survey, warnings + refuted

    misplaced = np.sort(solution.subset.microphones[misplaced_microphones(solution.verdict.fit)])
    if len(misplaced) and _can_spare(takes, survey, usable, misplaced):
        usable = np.setdiff1d(usable, misplaced)
        solution = solve_subset(takes, survey, usable, progress)
        warnings += solution.warnings + [
            f"The arrivals at {survey.names[m]} ({survey.channels([m])}) contradict its stated "
            "position. It was left out; measure where it is again."
            for m in misplaced
        ]
    elif len(misplaced):
        warnings.append(
            "The direct sound contradicts the stated microphone positions, and too few are left "
            "to tell which is wrong. Check their order and unit, and that the channels were "
            "recorded together."
        )

    subset, survey = solution.subset, solution.survey
    verdict = closed_by_plan(closed_by_tape(solution.verdict))
    centre = solution.centre
    everything = carry_over(verdict.fit, subset, takes, survey.microphones - centre, usable)
    room = assemble(verdict, everything, survey, np.setdiff1d(everyone, usable), centre, axes)
    names = [takes[source].name for source in subset.sources]
    advice = advise(room, verdict, subset.survey(survey), names, axes)
    faults = [warning for take in takes for warning in take.warnings]
    if repair is not None and repair.delays.any():
        room = replace(room, clock_offsets=np.tile(repair.delays, (len(takes), 1)))
    return replace(room, warnings=(*faults, *warnings, *advice))


def _checked_against_tape(
    solution: Solution, takes: Sequence[Arrivals], usable: Integers, progress: Progress
) -> tuple[Solution, list[str]]:
    """The solution without whatever of the tape the echoes contradict, and a warning for each."""
    warnings: list[str] = []
    while found := contradictions(solution.verdict):
        survey, stated = solution.survey, solution.verdict.fit.prior.taped
        rest = replace(survey.taped, floor=None) if "floor" in found else survey.taped
        rest = Taped(floor=rest.floor) if "size" in found else rest
        solution = solve_subset(takes, replace(survey, taped=rest), usable, progress)
        # Only a contradiction that remains in the room of the echoes alone is the user's mistake.
        if not contradictions(impartial := with_tape(solution.verdict, stated)):
            return replace(solution, survey=survey, verdict=impartial), warnings
        warnings += [
            f"The echoes contradict --{option}: {why}. It was not used; measure it again, "
            "and check its unit."
            for option, why in found.items()
        ]
    return solution, warnings


def _repaired(
    takes: Sequence[Arrivals], survey: Survey, repair: Repair | None
) -> tuple[Sequence[Arrivals], Survey]:
    if repair is None:
        return takes, survey
    moved = [arrivals_moved(take, repair.delays) for take in takes]
    return moved, replace(survey, microphones=survey.microphones[repair.order])


def solve_subset(
    takes: Sequence[Arrivals], survey: Survey, usable: Integers, progress: Progress
) -> Solution:
    """Search and decide, on a subset of the `usable` microphones."""
    subset = choose_subset(takes, survey, usable)
    peaks = weigh_peaks(subset.arrivals(takes), survey.nominal_speed)
    checked, warnings = reconcile(subset.survey(survey), peaks)
    microphones = survey.microphones.copy()
    microphones[subset.microphones] = checked.microphones
    sources = None if checked.sources is None else survey.sources
    survey = replace(survey, microphones=microphones, latency=checked.latency, sources=sources)
    # The matrices are small: threads would wait on each other, and change the last digits.
    with threadpool_limits(1):
        verdict = decide(search_rooms(pose(checked, peaks), progress), Calibration())
    return Solution(subset, survey, verdict, warnings)


def _can_spare(
    takes: Sequence[Arrivals], survey: Survey, usable: Integers, misplaced: Integers
) -> bool:
    """Whether the microphones that agree are a clear majority, and enough for every take."""
    rest = np.setdiff1d(usable, misplaced)
    try:
        for take in takes:
            check_array(survey.microphones[[m for m in rest if len(take.seconds[m])]], take.name)
    except InputError:
        return False
    return len(rest) >= 2 * len(misplaced)
