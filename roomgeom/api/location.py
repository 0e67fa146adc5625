"""The whole way from one channel and a known room to a position."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.geometry.plan import Plan
from roomgeom.intake.arrivals import Detections, find_arrivals
from roomgeom.intake.statement import Statement
from roomgeom.intake.takes import open_takes
from roomgeom.io.atomic import PathLike
from roomgeom.io.plans import load_plan
from roomgeom.io.room_json import load_room
from roomgeom.location import Location, find_location, observe, survey_site
from roomgeom.location.audibility import audibility
from roomgeom.location.observation import (
    CHANGED,
    CHANGED_SPEED_SIGMA,
    LATENCY_SIGMA,
    REMEMBERED_SPEED_SIGMA,
    Observation,
)
from roomgeom.measurement import Arrivals, Responses
from roomgeom.progress import Progress, quiet
from roomgeom.quantities.air import ROOM_CELSIUS, SPEED_RANGE, speed_at
from roomgeom.result import Room
from roomgeom.walls.prior.setup import STATED_SPEED_SIGMA


def locate(
    response: Any,
    room: Room | Mapping[str, Any] | PathLike,
    *,
    source: ArrayLike | None = None,
    microphone: ArrayLike | None = None,
    rate: float | None = None,
    latency: str | float | None = None,
    temperature: float | None = None,
    speed_of_sound: float | None = None,
    sweep: PathLike | Responses | None = None,
    loopback: int | None = None,
    channels: str | Sequence[int] | None = None,
    progress: Progress | None = None,
) -> Location:
    """Find a microphone, or a loudspeaker, from one impulse response in a known room.

    Parameters
    ----------
    response : path, (time,) array, Responses or Arrivals
        One channel, or several of which `channels` picks one.
    room : Room, path or mapping
        A result of `reconstruct`, its room.json, or the same fields in a mapping. Only "walls" is
        required, and of each wall only "normal" and "offset".
    source, microphone : (3,) array_like
        Give the one that is known, in metres in the room's frame. The other is found.
    rate : float, optional
        Samples per second, for an array.
    latency : str or float, optional
        When in the input the sound left: "3.5ms", "168samples", or seconds. Estimated if left out.
    temperature, speed_of_sound : float, optional
        Degrees Celsius, or m/s. Estimated if both are left out.
    sweep : path or Responses, optional
        What was played, if the input is a raw recording.
    loopback : int, optional
        The track of that recording, counting from 1, that is wired to the player's output.
    channels : str or sequence of int, optional
        The track to use, counting from 1, such as "3" or [3].
    progress : callable, optional
        Called with the current stage, the steps done in it, and their total.

    Returns
    -------
    Location
        Check `fits` and `alternatives` before relying on `position`.

    Raises
    ------
    InputError
        If the input cannot be used.
    """
    statement = Statement.among(locals())
    anchor, stated = _known_end(source, microphone), statement.speed
    plan = load_plan(room)
    site = survey_site(
        plan.planes,
        anchor,
        names=plan.names,
        outlines=plan.outlines,
        sigmas=plan.sigmas,
        anchor_is_source=source is not None,
        origin=plan.microphones.mean(axis=0) if len(plan.microphones) else anchor,
    )
    detected = find_arrivals(open_takes(response, statement))
    if latency is not None and detected.untimed[0]:
        raise InputError(
            f"{detected.takes[0].name} does not show when the sound left ({detected.untimed[0]}). "
            "Leave out --latency."
        )
    observation = observe(
        _only_channel(detected), *_speed_and_sigma(stated, plan), detected.latency
    )
    if (measured := _measured(room)) is not None:
        site = replace(site, audibility=audibility(site, measured))
    if measured is not None and site.audibility is not None:
        observation = _as_when_measured(detected, measured, stated, detected.latency) or observation
    found = find_location(site, observation, progress or quiet)
    return replace(found, warnings=(*detected.takes[0].warnings, *found.warnings))


def _measured(room: Room | Mapping[str, Any] | PathLike) -> Room | None:
    """The whole result, unless the room is only a plan."""
    if isinstance(room, Room | Mapping):
        return room if isinstance(room, Room) and len(room.sources) else None
    try:
        return _measured(load_room(room))
    except InputError:
        return None


def _as_when_measured(
    detected: Detections, room: Room, speed: float | None, latency: float | None
) -> Observation | None:
    """The observation with the air and the latency of the room, where those are not stated."""
    if speed is not None and latency is not None:
        return None
    if latency is None and np.ptp(room.latencies) * room.speed_of_sound < LATENCY_SIGMA:
        latency = float(np.median(room.latencies))
    air = (speed, STATED_SPEED_SIGMA) if speed else (room.speed_of_sound, REMEMBERED_SPEED_SIGMA)
    return replace(observe(_only_channel(detected), *air, latency), doubt=CHANGED)


def _known_end(source: ArrayLike | None, microphone: ArrayLike | None) -> Floats:
    if (source is None) == (microphone is None):
        raise InputError(
            "Give the position of either the loudspeaker (--source) or the microphone (--mic). "
            "The other is then found."
        )
    given = microphone if source is None else source
    try:
        point = np.array(given, float).reshape(3)
    except (TypeError, ValueError):
        point = np.full(3, np.nan)
    if not np.isfinite(point).all():
        raise InputError(f"The known position must be three finite numbers, not {given!r:.60}.")
    return point


def _only_channel(detected: Detections) -> Arrivals:
    take = detected.takes[0]
    if len(detected.takes) > 1:
        raise InputError(
            f"The input holds {len(detected.takes)} loudspeaker positions, and locating takes one "
            "channel of one. Save that by itself."
        )
    if len(take.seconds) > 1:
        raise InputError(
            f"{take.name} gives {len(take.seconds)} channels, and locating takes one. "
            "Pick it, as in --channels 1."
        )
    if not len(take.seconds[0]):
        reasons = [warning.removesuffix(" It was left out.") for warning in take.warnings]
        raise InputError(" ".join([f"{take.name} holds no usable arrival.", *reasons]))
    return take


def _speed_and_sigma(stated: float | None, plan: Plan) -> tuple[float, float]:
    """The speed to expect, and its relative error. The air may have changed since the survey."""
    if stated is not None:
        return stated, STATED_SPEED_SIGMA
    speed = plan.speed_of_sound or 0.0
    is_plausible = SPEED_RANGE[0] <= speed <= SPEED_RANGE[1]
    return speed if is_plausible else speed_at(ROOM_CELSIUS), CHANGED_SPEED_SIGMA
