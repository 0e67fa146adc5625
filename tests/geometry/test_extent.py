from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roomgeom.geometry.extent import dimensions, in_own_frame, room_axes, wall_distance
from tests.rooms import BOX, ELL, HEIGHT, MICROPHONES, SAMPLES, prism, turned

ELL_ROOM = prism(ELL)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("box", (6, 4, HEIGHT)),
        ("tee", (8, 6, HEIGHT)),
        ("open side", (4, None, HEIGHT)),
        ("open top", (6, 4, None)),
        ("floor only", (None, None, None)),
        ("no walls", (None, None, None)),
    ],
)
def test_dimensions_are_known_only_between_heard_walls(name, expected):
    assert tuple(dimensions(SAMPLES[name]())) == pytest.approx(expected)


@given(st.tuples(*[st.floats(-3, 3)] * 3))
def test_dimensions_do_not_depend_on_the_frame(rotation):
    room = turned(ELL_ROOM, rotation)
    axes = room_axes(room)
    assert tuple(dimensions(room)) == pytest.approx((7, 5.5, HEIGHT))
    assert axes @ axes.T == pytest.approx(np.eye(3))
    assert np.linalg.det(axes) == pytest.approx(1)


def test_a_slightly_tilted_wall_is_measured_at_its_middle():
    room = prism([(0, 0), (5.97, 0), (6.03, 4), (0, 4)])
    assert dimensions(room).length == pytest.approx(6, abs=1e-3)


def test_distances_are_from_the_microphones_that_were_used():
    room = replace(prism(BOX), unused_microphones=(0,))
    assert wall_distance(room, room.walls[0]) == pytest.approx(MICROPHONES[1:, 2].mean())


def test_the_room_is_squared_to_the_walls_that_agree_and_starts_at_the_origin():
    room = in_own_frame(turned(prism([(0, -0.15), (6, 0), (6, 4), (0, 4)])))
    assert [abs(wall.normal).max() > 1 - 1e-9 for wall in room.walls[2:]] == [False, *[True] * 3]
    assert np.vstack([wall.vertices for wall in room.walls]).min(axis=0) == pytest.approx([0] * 3)
