"""From arrivals and a survey to the finished result."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from roomgeom.air import ROOM_CELSIUS, speed_at
from roomgeom.arrays import Floats, Integers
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
from roomgeom.walls.levelling import better_up, own_axes, room_from, survey_in
from roomgeom.walls.panel import Everything, Panel, carry_over, choose_panel
from roomgeom.walls.propose.start import pose
from roomgeom.walls.search.rooms import search_rooms
from roomgeom.walls.survey import Survey, check_array, reconcile


def infer_room(takes: Sequence[Arrivals], survey: Survey, progress: Progress = quiet) -> Room:
    """Find the room in which these arrivals, one take for each loudspeaker position, were heard."""
    everyone = np.arange(len(survey.microphones))
    usable = everyone[[any(len(take.seconds[m]) for take in takes) for m in everyone]]
    axes = own_axes(survey.microphones)
    survey = survey_in(survey, axes)
    panel, survey, verdict, warnings = _solve_panel(takes, survey, usable, progress)
    if (up := better_up(verdict.rivals.chosen)) is not None:
        turn = own_axes(survey.microphones, up)
        survey, axes = survey_in(survey, turn), turn @ axes
        panel, survey, verdict, more = _solve_panel(takes, survey, usable, progress)
        warnings += more

    misplaced = np.sort(panel.microphones[misplaced_microphones(verdict.fit)])
    if len(misplaced) and _can_spare(takes, survey, usable, misplaced):
        usable = np.setdiff1d(usable, misplaced)
        panel, survey, verdict, more = _solve_panel(takes, survey, usable, progress)
        warnings += more + [
            f"The arrivals at {survey.names[m]} (channel {m + 1}) contradict its stated position. "
            "It was left out; measure where it is again."
            for m in misplaced
        ]
    elif len(misplaced):
        warnings.append(
            "The direct sound contradicts the stated microphone positions, and too few are left "
            "to tell which is wrong. Check their order and unit, and that the channels were "
            "recorded together."
        )

    centre = survey.microphones[panel.microphones].mean(axis=0)
    everything = carry_over(verdict.fit, panel, takes, survey.microphones - centre, usable)
    room = _assemble(verdict, everything, survey, np.setdiff1d(everyone, usable), centre, axes)
    names = [takes[source].name for source in panel.sources]
    advice = advise(room, verdict, panel.survey(survey), names, axes)
    faults = [warning for take in takes for warning in take.warnings]
    return replace(room, warnings=(*faults, *warnings, *advice))


def _solve_panel(
    takes: Sequence[Arrivals], survey: Survey, usable: Integers, progress: Progress
) -> tuple[Panel, Survey, Verdict, list[str]]:
    """Also returns the survey with its mistakes put right, and a warning for each."""
    panel = choose_panel(takes, survey.microphones, usable)
    peaks = weigh_peaks(panel.arrivals(takes), survey.speed_of_sound or speed_at(ROOM_CELSIUS))
    checked, warnings = reconcile(panel.survey(survey), peaks)
    microphones = survey.microphones.copy()
    microphones[panel.microphones] = checked.microphones
    sources = None if checked.sources is None else survey.sources
    survey = replace(survey, microphones=microphones, latency=checked.latency, sources=sources)
    # The matrices are small: threads would wait on each other, and change the last digits.
    with threadpool_limits(1):
        return panel, survey, decide(search_rooms(pose(checked, peaks), progress)), warnings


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
    up = find_up(fit.model.layout)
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
