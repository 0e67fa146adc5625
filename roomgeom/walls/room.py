"""From arrivals and a survey to the finished result."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from roomgeom.arrays import Floats, Integers
from roomgeom.echoes.clocks import arrivals_moved
from roomgeom.echoes.peaks import weigh_peaks
from roomgeom.errors import InputError
from roomgeom.geometry.extent import dimensions, room_axes
from roomgeom.measurement import Arrivals
from roomgeom.progress import Progress, quiet
from roomgeom.result import Opening, Room
from roomgeom.walls.channels import misplaced_microphones
from roomgeom.walls.decide.advice import advise
from roomgeom.walls.decide.naming import find_up, name_walls
from roomgeom.walls.decide.surfaces import (
    describe_reflector,
    describe_wall,
    enclose,
    span_sigma,
    volume_and_sigma,
)
from roomgeom.walls.decide.verdict import Verdict, decide
from roomgeom.walls.faults.choice import Solution, choose_wiring
from roomgeom.walls.faults.doubling import find_pair, split_take, without_borrowed_echoes
from roomgeom.walls.faults.wiring import Cure, propose_cures
from roomgeom.walls.levelling import better_up, own_axes, room_from, survey_in
from roomgeom.walls.panel import Everything, carry_over, choose_panel
from roomgeom.walls.propose.start import pose
from roomgeom.walls.score.structure import UP
from roomgeom.walls.search.rooms import search_rooms
from roomgeom.walls.survey import Survey, check_array, reconcile

RETRIES = 2  # searches more, for takes in which two loudspeakers played


def infer_room(takes: Sequence[Arrivals], survey: Survey, progress: Progress = quiet) -> Room:
    """Find the room in which these arrivals, one take for each loudspeaker position, were heard."""
    axes = own_axes(survey.microphones, UP if survey.up is None else survey.up)
    survey = survey_in(survey, axes)
    if survey.separate_timing:
        offsets = _unknown_starts(takes, survey)
        takes = list(map(arrivals_moved, takes, offsets))
        room = _room_of(takes, replace(survey, latency=0.0), axes, progress)
        return replace(room, clock_offsets=offsets)
    every, survey, pairs = _with_second_loudspeakers(takes, survey)
    room = _room_of(every, survey, axes, progress)
    for _ in range(RETRIES):
        if (own := without_borrowed_echoes(every, room, pairs)) is None:
            break
        every, room = own, _room_of(own, survey, axes, progress)
    return _first_sources(room, len(takes))


def _unknown_starts(takes: Sequence[Arrivals], survey: Survey) -> Floats:
    """(sources, microphones): when the sound left, by each direct sound and the taped distance."""
    assert survey.sources is not None
    distances = np.linalg.norm(survey.sources[:, None] - survey.microphones, axis=-1)
    firsts = np.array([[np.r_[times, np.nan][0] for times in take.seconds] for take in takes])
    starts = firsts - distances / survey.nominal_speed
    return np.where(np.isnan(starts), np.nanmedian(starts, axis=1, keepdims=True), starts)


def _with_second_loudspeakers(
    takes: Sequence[Arrivals], survey: Survey
) -> tuple[list[Arrivals], Survey, list[tuple[int, int]]]:
    """The takes, followed by one more for each in which two loudspeakers played, and the pairs."""
    every, speed, pairs = list(takes), survey.nominal_speed, []
    for index, take in enumerate(takes):
        if (pair := find_pair(take, survey.microphones, speed)) is None:
            continue
        halves, points = split_take(take, pair, speed), pair.points
        if survey.sources is not None:
            if np.linalg.norm(points - survey.sources[index], axis=1).argmin():
                halves, points = halves[::-1], points[::-1]
            survey = replace(survey, sources=np.vstack([survey.sources, points[1]]))
        warning = (
            f"In {take.name}, two loudspeakers about {np.linalg.norm(points[0] - points[1]):.1f} m "
            "apart seem to have played at once, and were treated as two sources: play through one "
            "at a time."
        )
        every[index] = replace(halves[0], warnings=(*take.warnings, warning))
        pairs.append((index, len(every)))
        every.append(replace(halves[1], warnings=()))
    return every, survey, pairs


def _first_sources(room: Room, count: int) -> Room:
    """A result has one source for each take."""
    return replace(
        room,
        sources=room.sources[:count],
        latencies=room.latencies[:count],
        echoes=tuple(echo for echo in room.echoes if echo.source < count),
        clock_offsets=None if room.clock_offsets is None else room.clock_offsets[:count],
    )


def _room_of(takes: Sequence[Arrivals], survey: Survey, axes: Floats, progress: Progress) -> Room:
    """The survey is in the frame of the `axes`, and the room in the user's."""
    everyone = np.arange(len(survey.microphones))
    usable = everyone[[any(len(take.seconds[m]) for take in takes) for m in everyone]]
    cure, solution = choose_wiring(
        propose_cures(takes, survey),
        lambda cure: _solve_panel(*_cured(takes, survey, cure), usable, progress),
    )
    takes, survey = _cured(takes, survey, cure)[0], solution.survey
    warnings = ([] if cure is None else [cure.warning]) + solution.warnings
    if survey.up is None and (up := better_up(solution.verdict.rivals.chosen)) is not None:
        turn = own_axes(survey.microphones, up)
        survey, axes = survey_in(survey, turn), turn @ axes
        solution = _solve_panel(takes, survey, usable, progress)
        survey, warnings = solution.survey, warnings + solution.warnings

    misplaced = np.sort(solution.panel.microphones[misplaced_microphones(solution.verdict.fit)])
    if len(misplaced) and _can_spare(takes, survey, usable, misplaced):
        usable = np.setdiff1d(usable, misplaced)
        solution = _solve_panel(takes, survey, usable, progress)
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

    panel, survey, verdict = solution.panel, solution.survey, solution.verdict
    centre = survey.microphones[panel.microphones].mean(axis=0)
    everything = carry_over(verdict.fit, panel, takes, survey.microphones - centre, usable)
    room = _assemble(verdict, everything, survey, np.setdiff1d(everyone, usable), centre, axes)
    names = [takes[source].name for source in panel.sources]
    advice = advise(room, verdict, panel.survey(survey), names, axes)
    faults = [warning for take in takes for warning in take.warnings]
    if cure is not None and cure.delays.any():
        room = replace(room, clock_offsets=np.tile(cure.delays, (len(takes), 1)))
    return replace(room, warnings=(*faults, *warnings, *advice))


def _cured(
    takes: Sequence[Arrivals], survey: Survey, cure: Cure | None
) -> tuple[Sequence[Arrivals], Survey]:
    if cure is None:
        return takes, survey
    moved = [arrivals_moved(take, cure.delays) for take in takes]
    return moved, replace(survey, microphones=survey.microphones[cure.order])


def _solve_panel(
    takes: Sequence[Arrivals], survey: Survey, usable: Integers, progress: Progress
) -> Solution:
    panel = choose_panel(takes, survey.microphones, usable)
    peaks = weigh_peaks(panel.arrivals(takes), survey.nominal_speed)
    checked, warnings = reconcile(panel.survey(survey), peaks)
    microphones = survey.microphones.copy()
    microphones[panel.microphones] = checked.microphones
    sources = None if checked.sources is None else survey.sources
    survey = replace(survey, microphones=microphones, latency=checked.latency, sources=sources)
    # The matrices are small: threads would wait on each other, and change the last digits.
    with threadpool_limits(1):
        verdict = decide(search_rooms(pose(checked, peaks), progress))
    return Solution(panel, survey, verdict, warnings)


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


def _assemble(
    verdict: Verdict,
    everything: Everything,
    survey: Survey,
    unused: Integers,
    centre: Floats,
    axes: Floats,
) -> Room:
    fit = verdict.fit
    up = find_up(fit.model.layout) if survey.up is None else UP
    shell, scale_sigma = enclose(verdict, up), survey.scaled_by_sound * fit.problem.slowness_sigma
    bounding = np.array([len(face) > 0 for face in shell.faces], bool)
    as_stated = replace(fit.model.layout, normals=fit.model.layout.normals @ axes)
    names = name_walls(as_stated, up @ axes, bounding & ~verdict.inferred)
    listed = {wall: place for place, wall in enumerate(names)}
    echoes = [echo for echo in everything.echoes if listed.keys() >= set(echo.walls)]
    counts = Counter(wall for echo in echoes for wall in set(echo.walls))
    echoes = [replace(e, walls=tuple(listed[w] for w in e.walls)) for e in echoes]
    volume, volume_sigma = volume_and_sigma(verdict, shell, scale_sigma)
    room = Room(
        walls=tuple(
            replace(
                describe_wall(
                    verdict.walls[wall],
                    name,
                    shell.faces[wall],
                    shell.open_edges[wall],
                    centre,
                    scale_sigma,
                ),
                echo_count=counts[wall],
            )
            for wall, name in names.items()
        ),
        reflectors=tuple(
            describe_reflector(surface, f"reflector {number}", centre, scale_sigma)
            for number, surface in enumerate(verdict.reflectors, 1)
        ),
        openings=tuple(Opening(normal, face + centre) for normal, face in shell.lids if names),
        volume=volume,
        volume_sigma=volume_sigma,
        up=up.copy(),
        microphones=everything.microphones + centre,
        sources=everything.sources + centre,
        microphone_names=survey.names,
        unused_microphones=tuple(unused.tolist()),
        position_error=fit.noise.position,
        speed_of_sound=fit.problem.peaks.speed / fit.model.slowness,
        latencies=everything.latencies,
        echoes=tuple(sorted(echoes, key=lambda e: (e.source, e.microphone, e.seconds))),
        warnings=(),
    )
    room = room_from(room, axes)
    length, width, height = (
        None if size is None else span_sigma(verdict, shell, axes @ axis, scale_sigma)
        for size, axis in zip(dimensions(room), room_axes(room), strict=True)
    )
    return replace(room, dimension_sigmas=(length, width, height))
