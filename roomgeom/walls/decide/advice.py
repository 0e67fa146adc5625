"""Warnings: what a measurement could not determine, and what would settle it."""

from collections.abc import Iterator, Sequence

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.echoes.peaks import OWN_RINGING
from roomgeom.geometry.extent import side_name, wall_distance
from roomgeom.geometry.partitions import PARTITION
from roomgeom.quantities.units import listed
from roomgeom.result import Room
from roomgeom.walls.decide.naming import LYING, find_up, likelier_axis
from roomgeom.walls.decide.verdict import Verdict
from roomgeom.walls.faults.channels import direct_errors
from roomgeom.walls.model import Model
from roomgeom.walls.prior.structure import OPPOSITE, UP
from roomgeom.walls.prior.taped import Taped
from roomgeom.walls.propose.flat import flat_normal, mirrored, parallel_walls
from roomgeom.walls.survey import FEWEST_MICROPHONES, WRONG, Survey

VAGUE_LATENCY = 0.05  # m of path: beyond this the source's range counts as undetermined
SLOPPY_POSITIONS = 0.01  # m: positions this far off are worth taping again
FAINT_ECHO = 0.05  # of the direct sound: a wall's echo is stronger, unless it is very far
UNHEARD_STRETCH = 3.0  # m of wall without a bounce: enough to hide a wing or a notch
ON_WALL = 0.001  # m: rounding
MIRROR_RULED_OUT = 3.0  # nats: the taped floor then favours the room over its image by 20 to 1
# Nats, for one source and at most, that a plan's walls gather by chance from another room's echoes.
PLAN_BY_CHANCE = (5.0, 15.0)
LISTED = 4  # names in one warning


def advise(
    room: Room, verdict: Verdict, survey: Survey, takes: Sequence[str], axes: Floats
) -> Iterator[str]:
    """All warnings about a result.

    `survey` and the names of the `takes` are the subset's. It and the verdict are in a frame whose
    `axes` are given, as rows, in the room's.
    """
    centre = survey.microphones.mean(axis=0)
    yield from _blocked_paths(verdict, survey, takes)
    yield from _vague_latency(verdict, survey)
    if not room.walls:
        yield _why_no_wall(room, verdict)
        return
    yield from _contradicted_plan(room, verdict)
    yield from _flat_array(verdict, survey, axes)
    yield from _second_readings(room, verdict, axes)
    if room.openings:
        yield _unheard_sides(room)
        yield from _unused_size(room, survey.taped)
    if survey.plan is None:
        yield from _unheard_stretches(room, (verdict.fit.visited + centre) @ axes)
    if not room.closed and not room.openings and (verdict.cut_off or survey.plan is None):
        yield (
            "There is a wall on every side, but a reflector may be a wall that cuts off a part of "
            "the room, so no volume is given. Add a recording from the next position."
        )
    is_taped_array = survey.position_sigma is None and len(survey.microphones) >= FEWEST_MICROPHONES
    if is_taped_array and room.position_error > SLOPPY_POSITIONS:
        yield (
            f"The microphone positions look to be off by about {100 * room.position_error:.1f} cm. "
            "The echoes corrected them; taping them again would tighten the result."
        )
    yield from _doubtful_up(room, verdict, survey)


def _contradicted_plan(room: Room, verdict: Verdict) -> Iterator[str]:
    plan, layout = verdict.fit.prior.plan, verdict.fit.model.layout
    if plan is None:
        return
    by_chance = min(PLAN_BY_CHANCE[0] * len(verdict.fit.model.sources), PLAN_BY_CHANCE[1])
    if sum(surface.evidence for surface in verdict.walls) < by_chance:
        yield (
            "The echoes confirm hardly any wall of the plan, so the reflections rest on your tape "
            "alone. Unless the room is very dry, check the positions and the order of --sources."
        )
    for lost in plan.missing(layout):
        gaps = layout.offsets[layout.rivals(plan.layout.normals[lost])] - plan.layout.offsets[lost]
        shown = "they show no wall there"
        if len(gaps):
            gap = min(gaps, key=abs)
            shown = f"it echoes from {abs(gap):.2f} m further {'out' if gap > 0 else 'in'}"
        yield f"The echoes contradict {plan.names[lost]} of the plan: {shown}. Measure it again."
    drawn = {PARTITION, *(wall.name for wall in room.walls)}
    for name in (plan.names[wall] for wall in plan.identify(layout) if wall >= 0):
        if name not in drawn:
            yield f"The other walls leave no place for {name} of the plan. Check the plan."


def _doubtful_up(room: Room, verdict: Verdict, survey: Survey) -> Iterator[str]:
    if survey.up is not None:
        if find_up(verdict.fit.model.layout) is not UP:
            yield "Most surfaces are neither level nor upright, if --up is right. Check that axis."
    elif room.up @ UP < 0.99:
        along = np.abs(room.up).argmax()
        is_axis = abs(room.up[along]) > 0.99
        guess = f"along {'xyz'[along]}" if is_axis else _vector(room.up)
        yield (
            f"The frame's z is not up. Up was guessed to be {guess}, so the names floor, ceiling "
            "and wall are a guess too. If one of the axes is vertical, name it with --up."
        )
    elif (axis := likelier_axis(room)) is not None:
        yield (
            f"The room has a usual height along {axis}, and looks much larger along z, which was "
            f"taken to be up. If {axis} is the vertical axis, give --up {axis}; if z is, --up z."
        )


def _why_no_wall(room: Room, verdict: Verdict) -> str:
    peaks = verdict.fit.posterior.peaks
    since_direct = peaks.ranges - np.repeat(peaks.direct.ravel(), np.diff(peaks.starts))
    direct = np.repeat(np.append(peaks.amplitudes, 1)[peaks.starts[:-1]], np.diff(peaks.starts))
    loudest = np.max((peaks.amplitudes / direct)[since_direct > OWN_RINGING], initial=0)
    if loudest < FAINT_ECHO or not np.any(since_direct > 0):
        return (
            "No wall was found, because no echo was heard: after the direct sound there is only "
            "noise. Either nothing reflects, or the responses were cut short or windowed."
        )
    weaker = " The likeliest planes are listed as reflectors." if room.reflectors else ""
    return (
        "No wall was found, because the peaks after the direct sound agree on no plane better "
        f"than chance does.{weaker} Check the microphones' positions and order, or add "
        "microphones and loudspeaker positions."
    )


def _unheard_sides(room: Room) -> str:
    sides = list(dict.fromkeys(side_name(room, opening.normal) for opening in room.openings))
    return (
        f"No wall was heard {listed(sides).replace(' and ', ' or ')}. A surface there absorbs, is "
        "hidden, or is missing. Add a recording from the next position."
    )


def _unused_size(room: Room, taped: Taped) -> Iterator[str]:
    """Why a side is still open, though its length was stated."""
    for opening in room.openings:
        is_lying = abs(opening.normal @ room.up) > LYING
        if None in ((taped.height,) if is_lying else taped.sides):
            continue
        if any(wall.normal @ opening.normal < -OPPOSITE for wall in room.walls):
            why = "the sides could lie either way round, or another plane may be the wall"
        else:
            why = "neither of two opposite surfaces was heard, so nothing shows where they stand"
        yield (
            f"The size that you stated could not close the room: {why}. Tape the microphones from "
            "a corner, and give --room in place of --size."
        )
        return


def _unheard_stretches(room: Room, visited: Floats) -> Iterator[str]:
    """Walls are extended until they meet, which is a guess where no sound bounced."""
    stretches = []
    for wall in (wall for wall in room.walls if room.closed and wall.heard):
        bounces = visited[np.abs(visited @ wall.normal - wall.offset) < ON_WALL]
        if abs(wall.normal @ room.up) < LYING:
            along = unit(np.cross(wall.normal, room.up))
            ends = (wall.vertices @ along).min(), (wall.vertices @ along).max()
            gap = np.diff(np.sort(np.clip(np.r_[ends, bounces @ along], *ends))).max()
            if gap > UNHEARD_STRETCH:
                stretches.append(f"{gap:.1f} m of {wall.name}")
    if stretches:
        yield (
            f"No echo was traced to {', '.join(stretches)}, so the room is only inferred there. "
            "If it has a wing or a notch, add loudspeaker positions in it or near it."
        )


def _flat_array(verdict: Verdict, survey: Survey, axes: Floats) -> Iterator[str]:
    normal = flat_normal(verdict.fit.prior.microphones)
    if normal is None:
        return
    if survey.sources is None and not _floor_tells_side(verdict, normal):
        towards = np.copysign(1, verdict.fit.model.sources[0] @ normal) * normal
        side = f"on the {_vector(towards @ axes)} side"
        options = "--sources"
        if abs(towards @ UP) > LYING:
            side = "above it" if towards @ UP > 0 else "below it"
            options += " or --floor" * (survey.taped.floor is None)
        yield (
            "The microphones lie in one plane, so the room's mirror image in that plane fits "
            f"equally well. The first loudspeaker position was taken to be {side}. "
            f"To settle it, give {options}, or move one microphone 30 cm out of the plane."
        )
    if (twin := verdict.rivals.twin) is not None:
        yield (
            "A flat array cannot tell an echo from above from its mirror twin from below. The "
            f"result has surfaces {_heights(verdict.rivals.chosen.model, normal)} the array, but "
            f"surfaces {_heights(twin, normal)} it would explain the same echoes. To settle it, "
            + ("give --floor, or " if survey.taped.floor is None else "")
            + "add a loudspeaker position at another height."
        )


def _heights(model: Model, normal: Floats) -> str:
    facing, offsets = model.layout.normals @ normal, np.abs(model.layout.offsets)
    return " and ".join(
        f"{offsets[wall]:.2f} m {'above' if facing[wall] > 0 else 'below'}"
        for wall in sorted(parallel_walls(model, normal), key=lambda wall: facing[wall])
    )


def _second_readings(room: Room, verdict: Verdict, axes: Floats) -> Iterator[str]:
    for surface, plane in zip(verdict.walls, verdict.fit.model.layout.planes, strict=True):
        if surface.reason or surface.second_gap is None:
            continue
        wall = min(
            (wall for wall in room.walls if wall.normal @ (plane[:3] @ axes) > OPPOSITE),
            key=lambda wall: abs(wall_distance(room, wall) - plane[3]),
            default=None,
        )
        if wall is not None:
            distance = wall_distance(room, wall)
            yield (
                f"There are two readings of {wall.name}: {distance:.2f} m from the array's centre, "
                f"or less likely {distance + surface.second_gap:.2f} m. Tape that distance to "
                "settle it."
            )


def _floor_tells_side(verdict: Verdict, normal: Floats) -> bool:
    """Whether the heard room suits what was stated, and its mirror image does not."""
    heard = verdict.rivals.chosen
    own, image = (
        heard.prior.stated_penalty(model.layout)
        for model in (heard.model, mirrored(heard.model, normal))
    )
    return image - own > MIRROR_RULED_OUT


def _vague_latency(verdict: Verdict, survey: Survey) -> Iterator[str]:
    fit = verdict.fit
    at, match = fit.model.columns, fit.match
    sigma = float(np.sqrt(np.diag(fit.covariance)[at.departures : at.creep].max()))
    rivals = verdict.rivals
    shifts = [np.mean(model.departures - fit.model.departures) for model in rivals.models]
    spread = np.sqrt(rivals.weights @ np.square(shifts))
    confirmed = np.any(match.confident & (match.paths.orders > 1))
    if (
        survey.latency is None
        and survey.plan is None
        and survey.sources is None
        and (np.hypot(sigma, spread) > VAGUE_LATENCY or not confirmed)
    ):
        yield (
            "The loudspeaker's distance is not determined: the direct sound does not show it, and "
            "too few echoes of higher order confirm it. Surfaces whose place depends on it are not "
            "asserted. Give --latency, or "
            + ("--sources." if fit.posterior.peaks.has_directions else "use a wider array.")
        )


def _blocked_paths(verdict: Verdict, survey: Survey, takes: Sequence[str]) -> Iterator[str]:
    late: dict[str, list[str]] = {}
    for take, errors in zip(takes, direct_errors(verdict.fit), strict=True):
        if names := sorted(survey.names[m] for m in np.flatnonzero(errors > 2 * WRONG)):
            late.setdefault(_some(names), []).append(take)
    if late:
        paths = [f"to {names} in {_some(own)}" for names, own in late.items()]
        more = "; and others" * (len(paths) > LISTED)
        yield (
            f"The direct path looks blocked {'; '.join(paths[:LISTED])}{more}. The first arrival "
            "there comes late, and was treated as an echo."
        )


def _some(names: Sequence[str]) -> str:
    return listed([*names[:LISTED], *[f"{len(names) - LISTED} more"] * (len(names) > LISTED)])


def _vector(vector: Floats) -> str:
    return "({:z.2f}, {:z.2f}, {:z.2f})".format(*vector)
