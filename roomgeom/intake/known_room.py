"""A room that the user knows, as the prior from which the wall search starts."""

from dataclasses import replace

import numpy as np

from roomgeom.errors import InputError
from roomgeom.geometry.partitions import PARTITION
from roomgeom.geometry.plan import MOST_WALLS, TAPE_SIGMAS, Plan
from roomgeom.intake.statement import Statement
from roomgeom.io.plans import PlanLike, check_inside, check_shape, load_plan, room_of_plan
from roomgeom.io.tables.positions import Positions
from roomgeom.walls.prior.plan import KnownWalls
from roomgeom.walls.survey import Survey, check_array

FREE_STANDING = 0.1  # m from every wall, as a microphone that hears directions must be


def is_array(microphones: Positions) -> bool:
    """Whether there are enough microphones, and spread enough, to place a loudspeaker."""
    try:
        check_array(microphones.points, "")
    except InputError:
        return False
    return True


def stated_plan(room: PlanLike, statement: Statement) -> Plan:
    """Read a plan, and check that the search can start from it."""
    if statement.size is not None or statement.floor is not None:
        raise InputError("--room states the size and the floor too. Leave out --size and --floor.")
    plan = load_plan(room, statement.unit)
    drawn = room_of_plan(plan, "The room")
    if len(plan.names) > MOST_WALLS:
        raise InputError(
            f"The room has {len(plan.names)} surfaces, and --room takes at most {MOST_WALLS}. "
            "Leave out the smallest recesses."
        )
    check_shape(drawn)
    return plan


def with_plan(
    survey: Survey, plan: Plan, sources: Positions | None, *, is_directional: bool
) -> Survey:
    """The survey with a plan's walls as its prior. The equipment must stand in the plan."""
    is_origin = is_directional and not survey.microphones.any()
    if is_origin and plan.layout.depth(survey.microphones)[0] > -FREE_STANDING:
        raise InputError(
            "With --array the frame is the microphone's own, and its origin is not within this "
            "plan. Give the room's sides with --size, or a plan in that frame."
        )
    check_inside(plan.layout, survey.microphones, survey.names)
    if sources is not None and sources.names:
        check_inside(plan.layout, sources.points, sources.names)
    up = plan.up if survey.up is None else survey.up
    if survey.separate_timing:  # only the tape then places the loudspeakers
        survey = replace(survey, source_sigma=TAPE_SIGMAS[0])
    return replace(survey, plan=known_walls(plan), up=up)


def known_walls(plan: Plan) -> KnownWalls:
    """A plan's walls as a prior, in its own frame."""
    partitions = len(plan.layout) - len(plan.names)
    sigmas = np.vstack([plan.taped_sigmas, np.tile(TAPE_SIGMAS, (partitions, 1))])
    names = plan.names + partitions * (PARTITION,)
    return KnownWalls(plan.layout, np.c_[sigmas[:, 0], np.radians(sigmas[:, 1])], names)
