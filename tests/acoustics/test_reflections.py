from dataclasses import replace

import numpy as np
import pytest

from roomgeom.acoustics.reflections import explain
from roomgeom.errors import InputError
from tests.rooms import MICROPHONES, SAMPLES, SOURCES, SPEED, reflection_factor, turned

ROOM = SAMPLES["box"]()
STRAIGHT = np.linalg.norm(SOURCES[0] - MICROPHONES[1])
BY_THE_FLOOR = np.linalg.norm(SOURCES[0] * [1, 1, -1] - MICROPHONES[1])


def floor_reflection(room):
    reflections = explain(room, microphone=1, source=0).reflections
    (floor,) = (one for one in reflections if one.surfaces == ("floor",))
    return floor


def test_the_floor_reflection_is_where_a_mirror_puts_it():
    floor = floor_reflection(ROOM)
    share = SOURCES[0, 2] / (SOURCES[0, 2] + MICROPHONES[1, 2])
    bounce = (SOURCES[0] + share * (MICROPHONES[1] - SOURCES[0])) * [1, 1, 0]
    assert floor.bounces[0] == pytest.approx(bounce)
    assert floor.path_length == pytest.approx(BY_THE_FLOOR)
    assert floor.delay == pytest.approx((BY_THE_FLOOR - STRAIGHT) / SPEED)
    assert floor.level_db == pytest.approx(20 * np.log10(0.9 * STRAIGHT / BY_THE_FLOOR))


def test_every_bounce_lies_on_the_wall_that_is_named():
    room = SAMPLES["turned"]()
    walls = {wall.name: wall for wall in room.walls}
    reflections = explain(room).reflections
    assert len(reflections) == sum(bool(echo.walls) for echo in room.echoes)
    for reflection in reflections:
        for name, bounce in zip(reflection.surfaces, reflection.bounces, strict=True):
            assert walls[name].normal @ bounce == pytest.approx(walls[name].offset)


def test_strength_is_the_reflection_factor_whatever_the_channels_gain():
    echoes = [replace(one, amplitude=one.amplitude * 10**one.microphone) for one in ROOM.echoes]
    strengths = explain(replace(ROOM, echoes=tuple(echoes))).strengths
    assert [one.factor for one in strengths] == pytest.approx(
        list(map(reflection_factor, range(6)))
    )
    assert all(one.echo_count == 10 and one.spread_db < 1e-9 for one in strengths)


@pytest.mark.parametrize(
    "echoes",
    [
        tuple(echo for echo in ROOM.echoes if echo.walls),
        tuple(replace(echo, amplitude=1.0) for echo in ROOM.echoes),
    ],
    ids=["direct sound blocked", "no amplitudes"],
)
def test_without_a_reference_there_is_a_delay_but_no_level(echoes):
    room = replace(ROOM, echoes=echoes)
    assert floor_reflection(room).delay == pytest.approx((BY_THE_FLOOR - STRAIGHT) / SPEED)
    assert floor_reflection(room).level_db is None
    assert {one.factor for one in explain(room).strengths} == {None}


@pytest.mark.parametrize(("choice", "row"), [("desk", 2), ("1", 0), (1, 1)])
def test_a_microphone_is_chosen_by_name_or_by_row(choice, row):
    room = replace(ROOM, microphone_names=("1", "2", "desk", "a", "b"))
    assert {one.microphone for one in explain(room, microphone=choice).reflections} == {row}


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"microphone": "sofa"}, "no microphone 'sofa'.*0 to 4.*'mic 0'"),
        ({"microphone": -1}, "no microphone -1"),
        ({"source": 2}, "no source 2.*0 to 1"),
    ],
)
def test_a_choice_that_does_not_exist_is_refused(choice, message):
    with pytest.raises(InputError, match=message):
        explain(ROOM, **choice)


@pytest.mark.parametrize("turn", [lambda room: room, turned], ids=["level", "turned"])
def test_a_single_bounce_is_measured_from_the_nearer_edges(turn):
    plain, moved = (
        {one.surfaces: one for one in explain(room, microphone=1, source=0).reflections}
        for room in (ROOM, turn(ROOM))
    )
    x, y, _ = plain["floor",].bounces[0]
    assert dict(moved["floor",].edges) == pytest.approx({"wall 2": 6 - x, "wall 1": y})
    _, y, z = plain["wall 2",].bounces[0]
    assert dict(moved["wall 2",].edges) == pytest.approx({"wall 1": y, "floor": z})


def test_nothing_is_measured_from_a_side_that_was_not_heard():
    assert set(dict(floor_reflection(SAMPLES["open side"]()).edges)) == {"wall 4", "wall 1"}
    assert floor_reflection(SAMPLES["floor only"]()).edges == ()
