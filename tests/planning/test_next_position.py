from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from roomgeom.planning.choice import next_position
from tests.rooms import (
    BOX,
    ELL,
    HEIGHT,
    MICROPHONES,
    SAMPLES,
    TEE,
    prism,
    star_plans,
    surface,
    turned,
    with_doubts,
    with_table,
)

PLANS = {"box": BOX, "ell": ELL, "tee": TEE}
HALF_POWER = np.cos(np.radians(45))  # off the axis of a small loudspeaker
SIDES = ("floor", "ceiling", "wall 1", "wall 2", "wall 3", "wall 4")


def doubting(room, name, **changes):
    walls = [replace(wall, **changes) if wall.name == name else wall for wall in room.walls]
    return replace(room, walls=tuple(walls))


def nearest(points, place):
    return np.linalg.norm(points - place, axis=1).min()


def assert_keeps_its_distances(room, advice, plan):
    place, floor = shapely.Point(advice.position[:2]), shapely.Polygon(plan)
    assert floor.contains(place)
    assert floor.exterior.distance(place) >= 0.5
    assert 0.5 <= advice.position[2] <= 1.85
    assert nearest(room.microphones, advice.position) >= 1
    assert nearest(room.sources, advice.position) >= 1
    assert np.linalg.norm(advice.aim) == pytest.approx(1)


@pytest.mark.parametrize("name", ["box", "ell", "stated side"])
def test_a_settled_room_needs_no_position(name):
    assert next_position(with_doubts(SAMPLES[name]())) is None


@pytest.mark.parametrize("side", SIDES)
def test_the_loudspeaker_is_turned_to_the_side_that_was_not_heard(side):
    room = prism(BOX, unheard=(side,))
    advice, normal = next_position(room), room.openings[0].normal
    assert_keeps_its_distances(room, advice, BOX)
    assert advice.aim @ normal > (0.7 if side.startswith("wall") else 0.2)
    assert advice.reason.startswith("to hear what lies")


@pytest.mark.parametrize(("name", "side"), [("ell", 3), ("ell", 4), ("ell", 5), ("tee", 5)])
def test_it_stands_in_sight_of_the_array_where_a_corner_juts_in(name, side):
    room = prism(PLANS[name], unheard=(f"wall {side}",))
    advice = next_position(room)
    assert_keeps_its_distances(room, advice, PLANS[name])
    sight = shapely.LineString([advice.position[:2], room.microphones.mean(axis=0)[:2]])
    assert shapely.Polygon(PLANS[name]).buffer(0.05).contains(sight)


@pytest.mark.parametrize(
    ("doubt", "reason"),
    [({"probability": 0.85}, "to confirm"), ({"distance_sigma": 0.15}, "to fix the distance of")],
)
def test_a_closed_room_asks_about_its_doubtful_wall(doubt, reason):
    room = doubting(prism(BOX), "wall 3", **doubt)
    advice = next_position(room)
    assert advice.reason == f"{reason} wall 3"
    to_image = room.microphones.mean(axis=0) * [1, -1, 1] + [0, 8, 0] - advice.position
    assert advice.aim @ to_image / np.linalg.norm(to_image) > HALF_POWER


def test_only_a_reflector_that_may_be_a_wall_is_asked_about():
    behind = surface("reflector 1", [(6.5, 1, 1), (6.5, 2, 1), (6.5, 2, 2), (6.5, 1, 2)])
    unlikely, likely = (
        next_position(replace(prism(BOX), reflectors=(replace(behind, probability=chance),)))
        for chance in (0.01, 0.3)
    )
    assert unlikely is None
    assert likely.reason == "to tell whether reflector 1 is a wall"
    assert likely.aim[0] > 0.7


def test_a_wall_that_may_be_a_wardrobe_is_sounded_at_another_spot():
    microphone = np.array([[3.0, 2.8, 1.3]])
    for x in (1.0, 5.0):
        earlier = np.array([[x, 3.2, 1.2], [x, 2.0, 1.5]])
        room = prism(BOX, microphones=microphone, sources=earlier)
        position = next_position(doubting(room, "wall 3", probability=0.85)).position
        assert (position[0] - 3) * (x - 3) < 0


@pytest.mark.parametrize("height", [1.2, 1.8])
def test_a_flat_array_unsure_of_its_heights_gets_another_height(height):
    sources = np.array([[4.6, 1.1, height], [1.1, 2.7, height]])
    room = prism(BOX, microphones=MICROPHONES * [1, 1, 0] + [0, 0, 1], sources=sources)
    for name in ("floor", "ceiling"):
        room = doubting(room, name, distance_sigma=0.2)
    advice = next_position(room)
    assert abs(advice.position[2] - height) > 0.25
    assert advice.reason in (
        "to fix the distance of the floor",
        "to fix the distance of the ceiling",
    )


def test_the_stand_keeps_clear_of_a_table_that_echoed():
    room = prism(BOX, unheard=("wall 2",))
    x, y, _ = next_position(room).position
    top = shapely.box(x - 0.8, y - 0.6, x + 0.8, y + 0.6, ccw=False)
    table = surface("reflector 1", [(*corner, 0.75) for corner in top.exterior.coords[:-1]])
    position = next_position(replace(room, reflectors=(table,))).position
    assert top.distance(shapely.Point(position[:2])) >= 0.5


def test_a_room_without_a_volume_is_never_settled():
    assert next_position(replace(prism(BOX), volume=None)) is not None


@pytest.mark.parametrize("unheard", [SIDES, SIDES[1:]])
@pytest.mark.parametrize("microphones", [[[2.0, 2.0, 1.2]], [[2.0, 2.0, 1.2]] * 4])
def test_a_single_point_and_few_walls_will_do(unheard, microphones):
    room = prism(
        BOX, unheard=unheard, microphones=np.array(microphones), sources=np.array([[4.0, 2, 1.4]])
    )
    assert_keeps_its_distances(room, next_position(room), BOX)


def test_each_position_is_new_until_the_room_is_full():
    room = prism(BOX, unheard=("wall 2",))
    for _ in range(5):
        advice = next_position(room)
        assert_keeps_its_distances(room, advice, BOX)
        room = replace(room, sources=np.vstack([room.sources, advice.position]))


def test_a_cupboard_of_a_room_still_gets_a_place_inside():
    plan, middle = [(0, 0), (1.6, 0), (1.6, 1.4), (0, 1.4)], np.array([[0.8, 0.7, 1.3]])
    room = prism(plan, unheard=("wall 1",), microphones=middle, sources=middle + 0.3)
    position = next_position(room).position
    assert np.all((position > 0.2) & (position < np.array([1.6, 1.4, HEIGHT]) - 0.2))


def test_a_scale_model_gets_a_place_below_its_ceiling():
    plan, point = [(0, 0), (0.7, 0), (0.7, 0.5), (0, 0.5)], np.full((1, 3), 0.2)
    room = prism(plan, height=0.4, unheard=("wall 2",), microphones=point, sources=point + 0.1)
    position = next_position(room).position
    assert np.all((position > 0) & (position < [0.7, 0.5, 0.4]))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(star_plans(), st.sampled_from(SIDES[:5]))
def test_any_plan_gets_a_place_inside(plan, side):
    middle = np.array([[0.1, 0.0, 1.0]])
    room = prism(plan, unheard=(side,), microphones=middle, sources=middle + 0.1)
    assert shapely.Polygon(plan).contains(shapely.Point(next_position(room).position[:2]))


def test_positions_that_are_not_known_are_ignored():
    room = prism(BOX, unheard=("wall 2",))
    lost = replace(room, sources=np.vstack([room.sources, np.full(3, np.nan)]))
    assert next_position(lost).position == pytest.approx(next_position(room).position)


def test_the_advice_turns_with_the_frame():
    room = with_table(prism(ELL, unheard=("wall 1",)))
    advice = next_position(room)
    ends = turned(replace(room, sources=np.array([advice.position, advice.position + advice.aim])))
    other = next_position(turned(room))
    assert np.array([other.position, other.position + other.aim]) == pytest.approx(ends.sources)
