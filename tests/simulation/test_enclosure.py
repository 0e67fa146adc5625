import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from roomgeom.errors import InputError
from roomgeom.simulation import floor_plan, l_shape, shoebox, t_shape


def test_a_shoebox_has_its_planes_in_the_documented_order():
    room = shoebox(6, 4, 3)
    assert room.names == ("floor", "ceiling", "wall 1", "wall 2", "wall 3", "wall 4")
    expected = [[0, 0, -1], [0, 0, 1], [0, -1, 0], [1, 0, 0], [0, 1, 0], [-1, 0, 0]]
    np.testing.assert_allclose(room.normals, expected)
    np.testing.assert_allclose(room.offsets, [0, 3, 0, 6, 4, 0])
    np.testing.assert_allclose(room.areas, [24, 24, 18, 12, 18, 12])


@given(st.integers(0, 10_000), st.integers(3, 8), st.booleans())
def test_a_convex_room_with_a_sloping_ceiling_is_its_own_hull(seed, sides, clockwise):
    rng = np.random.default_rng(seed)
    angles = (np.arange(sides) + rng.uniform(0, 0.7, sides)) * 2 * np.pi / sides
    corners = np.column_stack([4 * np.cos(angles), 3 * np.sin(angles)]) + rng.normal(size=2)
    room = floor_plan(corners[:: -1 if clockwise else 1], 3, slope=rng.uniform(-0.2, 0.2, 2))
    hull = ConvexHull(np.concatenate(room.outlines))
    assert room.volume == pytest.approx(hull.volume)
    assert room.areas.sum() == pytest.approx(hull.area)
    planes = np.column_stack([room.normals, -room.offsets])
    assert np.abs(planes[:, None] - hull.equations).max(axis=2).min(axis=1).max() < 1e-9


def test_the_notch_of_an_l_is_outside_and_hides_one_wing_from_the_other():
    room = l_shape(10, 10, 3)
    points = np.array([[9, 1, 1.5], [1, 9, 1.5], [8, 8, 1.5], [2, 2, 2.9]])
    np.testing.assert_allclose(room.clearance(points), [1, 1, -2.5, 0.1])
    assert room.in_sight(points[3], points[:2])
    assert not room.in_sight(np.array([9, 5, 1]), points[1:2])
    assert t_shape(8, 4, 2).volume == 48


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: floor_plan([(0, 0), (1, 1)], 3), "three or more corners"),
        (lambda: floor_plan([(0, 0), (4, 4), (4, 0), (0, 4)], 3), "crosses itself"),
        (lambda: floor_plan([(0, 0), (9, 0), (0, 9)], 2, slope=(-1, 0)), "above the floor"),
        (lambda: shoebox(4, -1, 3), "must be positive"),
    ],
)
def test_impossible_rooms_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
