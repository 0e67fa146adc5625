"""Work in a frame whose z is up, and give the result in the user's.

The search leans on level floors and upright walls. Where the stated z is not up, the walls of a
first search show what is, and a second search starts from there.
"""

from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.planes import tangents
from roomgeom.inference.naming import find_up
from roomgeom.inference.solve import Solution
from roomgeom.inference.structure import UP
from roomgeom.inference.survey import Survey
from roomgeom.result import Room, Wall


def level_axes(solution: Solution) -> Floats | None:
    """The rows of a level frame, or None if a second search in it would gain nothing."""
    fit = solution.fit
    up = find_up(fit.model.layout)
    if up is UP or fit.noise.is_exact or fit.problem.shape == "free":
        return None
    return np.vstack([tangents(up), up])


def survey_in(survey: Survey, axes: Floats) -> Survey:
    """A survey in the frame of three `axes`, which are rows."""
    sources = None if survey.sources is None else survey.sources @ axes.T
    return replace(survey, microphones=survey.microphones @ axes.T, sources=sources)


def room_from(room: Room, axes: Floats) -> Room:
    """A room that was found in the frame of three `axes`, back in the frame that they are in."""

    def turned(walls: tuple[Wall, ...]) -> tuple[Wall, ...]:
        return tuple(replace(w, normal=w.normal @ axes, vertices=w.vertices @ axes) for w in walls)

    return replace(
        room,
        walls=turned(room.walls),
        reflectors=turned(room.reflectors),
        openings=tuple(
            replace(side, normal=side.normal @ axes, vertices=side.vertices @ axes)
            for side in room.openings
        ),
        up=room.up @ axes,
        microphones=room.microphones @ axes,
        sources=room.sources @ axes,
    )
