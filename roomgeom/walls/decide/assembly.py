"""Put a verdict and the echoes of all channels together as a result."""

from collections import Counter
from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.geometry.extent import dimensions, room_axes
from roomgeom.geometry.plan import numbered
from roomgeom.result import Opening, Room
from roomgeom.walls.decide.naming import find_up, name_walls, named_as_planned
from roomgeom.walls.decide.surfaces import (
    describe_reflector,
    describe_wall,
    enclose,
    span_sigma,
    volume_and_sigma,
)
from roomgeom.walls.decide.verdict import Verdict
from roomgeom.walls.levelling import room_from
from roomgeom.walls.prior.structure import UP
from roomgeom.walls.subset import Everything
from roomgeom.walls.survey import Survey


def assemble(
    verdict: Verdict,
    everything: Everything,
    survey: Survey,
    unused: Integers,
    centre: Floats,
    axes: Floats,
) -> Room:
    """The result in the user's frame, from a verdict in that of `axes` about `centre`."""
    fit = verdict.fit
    up = find_up(fit.model.layout) if survey.up is None else UP
    shell, scale_sigma = enclose(verdict, up), survey.scaled_by_sound * fit.prior.slowness_sigma
    bounding = np.array([len(face) > 0 for face in shell.faces], bool)
    as_stated = replace(fit.model.layout, normals=fit.model.layout.normals @ axes)
    names = name_walls(as_stated, up @ axes, bounding & ~verdict.inferred)
    if (plan := fit.prior.plan) is not None:
        names = named_as_planned(names, plan, fit.model.layout)
    listed = {wall: place for place, wall in enumerate(names)}
    heard = {wall for wall in names if verdict.walls[wall].heard}
    echoes = [echo for echo in everything.echoes if heard >= set(echo.walls)]
    counts = Counter(wall for echo in echoes for wall in set(echo.walls))
    echoes = [replace(e, walls=tuple(listed[w] for w in e.walls)) for e in echoes]
    volume, volume_sigma = volume_and_sigma(verdict, shell, scale_sigma)
    reflector_names: list[str] = []
    for _ in verdict.reflectors:  # a plan's wall may have any name
        reflector_names.append(numbered("reflector", [*names.values(), *reflector_names]))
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
            describe_reflector(surface, name, centre, scale_sigma)
            for surface, name in zip(verdict.reflectors, reflector_names, strict=True)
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
        speed_of_sound=fit.posterior.peaks.speed / fit.model.slowness,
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
