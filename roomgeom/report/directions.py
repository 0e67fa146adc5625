"""The next loudspeaker position, in words that a person in the room can follow.

That person does not know which wall is "wall 2", but can see the microphones. So a line of sight
across two of them gives the place, and the walls serve as a check.
"""

import math
import re
from itertools import permutations

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.geometry.extent import array_centre, is_upright, named_microphones, named_sources
from roomgeom.quantities.units import listed
from roomgeom.report.lengths import METRES, Units
from roomgeom.report.palette import is_floor
from roomgeom.result import NextPosition, Room

SHORTEST_SIGHT = 0.1  # m between two microphones: closer ones are in one housing
SIGHTING_ERROR = 0.1  # m by which the eye misses each of two microphones that it lines up
MOST_SIGHTED = 64  # microphones among which to look for a pair
NEGLIGIBLE = 0.05  # m
ONE_POINT = "the microphone"
TURN_STEP = 10  # degrees
FACING = math.cos(math.radians(45))


def directions(room: Room, units: Units = METRES) -> str:
    """Where to stand the loudspeaker and how to aim it. Empty if there is no next position."""
    if (advice := room.next_position) is None:
        return ""
    sight, mark, start, forward = _line_of_sight(room, advice.position)
    step = advice.position - start
    ahead, aside = float(step @ forward), float(step @ np.cross(room.up, forward))
    before, beyond = ("behind", "in front of") if mark == ONE_POINT else ("short of", "beyond")
    place = [f"{units.rough(abs(ahead))} {beyond if ahead >= 0 else before} {mark}"]
    if abs(aside) > NEGLIGIBLE:
        place.append(f"{units.rough(abs(aside))} to the {_hand(aside)}")
    place.append(_height(room, advice.position, mark, float(step @ room.up), units))
    coordinates = ", ".join(f"{value:z.2f}" for value in advice.position)
    sentences = [
        f"Record one more position {advice.reason}".strip(),
        sight,
        f"Stand the loudspeaker {listed(place)}",
        f"That is {_from_walls(room, advice.position, units)}at ({coordinates}) m",
        _aiming(advice, mark, start, room.up),
    ]
    return " ".join(f"{sentence}." for sentence in sentences)


def _line_of_sight(room: Room, place: Floats) -> tuple[str, str, Floats, Floats]:
    """How to look towards a place, and the name, position and level heading to measure from."""
    sights = []
    for (near, eye), (far, mark) in permutations(named_microphones(room)[:MOST_SIGHTED], 2):
        base = _level(mark - eye, room.up)
        if (length := float(np.linalg.norm(base))) >= SHORTEST_SIGHT:
            forward, step = base / length, _level(place - mark, room.up)
            ahead = float(step @ forward)
            # The best line passes close to the place, and is long enough to be carried that far.
            miss = np.linalg.norm(step - max(ahead, 0) * forward)
            miss += SIGHTING_ERROR * abs(ahead) / length
            sights.append((miss, (f"Look from {near} towards {far}", far, mark, forward)))
    if sights:
        return min(sights, key=lambda sight: sight[0])[1]
    axis = int(abs(room.up[0]) > FACING)  # x, unless that is upright
    sight = f"Look along the microphone's {'xy'[axis]} axis" + ", which is its front" * (axis == 0)
    return sight, ONE_POINT, array_centre(room), unit(_level(np.eye(3)[axis], room.up))


def _height(room: Room, place: Floats, mark: str, rise: float, units: Units) -> str:
    if floors := [wall for wall in room.walls if is_floor(room, wall)]:
        height = max(wall.offset - float(wall.normal @ place) for wall in floors)
        return f"{units.rough(height)} above the floor"
    if abs(rise) <= NEGLIGIBLE:
        return f"level with {mark}"
    return f"{units.rough(abs(rise))} {'higher' if rise > 0 else 'lower'} than {mark}"


def _from_walls(room: Room, place: Floats, units: Units) -> str:
    """The distances to the nearest wall, and to the nearest one across it."""
    gaps = {
        wall: gap
        for wall in room.walls
        if is_upright(wall.normal, room.up)
        and _spans(wall.vertices, place, np.cross(wall.normal, room.up))
        and (gap := wall.offset - float(wall.normal @ place)) > 0
    }
    walls = sorted(gaps, key=gaps.__getitem__)
    across = [wall for wall in walls if abs(wall.normal @ walls[0].normal) < FACING]
    phrases = [f"{units.rough(gaps[wall])} from {wall.name}" for wall in walls[:1] + across[:1]]
    return f"{listed(phrases)}, " if phrases else ""


def _spans(outline: Floats, place: Floats, along: Floats) -> bool:
    """Whether a wall reaches as far as a place, so that a tape square to it would meet it."""
    return bool((outline @ along).min() <= place @ along <= (outline @ along).max())


def _aiming(advice: NextPosition, mark: str, at: Floats, up: Floats) -> str:
    towards, aim = _level(at - advice.position, up), advice.aim
    turn = math.degrees(math.atan2(np.cross(towards, aim) @ up, towards @ aim))
    turn = TURN_STEP * round(turn / TURN_STEP)
    tilt = round(math.degrees(math.asin(np.clip(aim @ up, -1, 1))))
    steps = []
    if turn:
        steps.append(f"turn it {abs(turn)}° to its own {_hand(turn)}")
    if tilt:
        steps.append(f"tilt it {abs(tilt)}° {'up' if tilt > 0 else 'down'}")
    return f"Point it level towards {mark}" + (f", then {listed(steps)}" if steps else "")


def _level(vector: Floats, up: Floats) -> Floats:
    return np.asarray(vector - (vector @ up) * up)


def _hand(leftwards: float) -> str:
    return "left" if leftwards > 0 else "right"


def mentioned(room: Room) -> set[str]:
    """The microphones and loudspeakers that the directions or the warnings name."""
    words = "\n".join([directions(room), *room.warnings])
    names = (name for name, _ in (*named_microphones(room), *named_sources(room)))
    return {name for name in names if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", words)}
