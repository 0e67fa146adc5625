"""Work in a level frame that the array itself fixes, and give the result in the user's.

The search scans grids of directions, so the frame's heading must not be left to the user. It also
leans on level floors. Where the stated z is not up, a first search shows what is.
"""

from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.geometry.planes import tangents
from roomgeom.result import Room, Wall
from roomgeom.walls.decide.naming import find_up
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.prior.structure import UP
from roomgeom.walls.survey import Survey


def own_axes(microphones: Floats, up: Floats = UP) -> Floats:
    """Rows of a frame whose z is `up`, and whose x points to the outermost microphone."""
    spokes = microphones - microphones.mean(axis=0)
    spokes -= np.outer(spokes @ up, up)
    outermost = spokes[np.linalg.norm(spokes, axis=1).argmax()]
    ahead = unit(outermost) if outermost.any() else tangents(up)[0]
    return np.array([ahead, np.cross(up, ahead), up])


def better_up(fit: Fit) -> Floats | None:
    """Which way is up, if it is not z and a second search could gain from knowing it."""
    up = find_up(fit.model.layout)
    return None if up is UP or fit.noise.is_exact or fit.prior.shape == "free" else up


def survey_in(survey: Survey, axes: Floats) -> Survey:
    """A survey in the frame of three `axes`, which are rows."""
    sources = None if survey.sources is None else survey.sources @ axes.T
    up = None if survey.up is None else axes @ survey.up
    plan = survey.plan and survey.plan.in_frame(axes, np.zeros(3))
    earlier = survey.earlier and survey.earlier.in_frame(axes, np.zeros(3))
    microphones = survey.microphones @ axes.T
    return replace(
        survey, microphones=microphones, sources=sources, up=up, plan=plan, earlier=earlier
    )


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
