import numpy as np
import pytest
import shapely
from hypothesis import given

from roomgeom.geometry.extent import in_own_frame
from roomgeom.geometry.plan_view import file_axes, plan_view
from tests.rooms import BOX, SAMPLES, bare_prism, prism, star_plans, turned


@given(star_plans())
def test_the_plan_of_a_turned_room_has_its_sides_and_area(corners):
    lines = plan_view(in_own_frame(turned(bare_prism(corners)))).lines
    sides = np.linalg.norm(np.roll(corners, -1, axis=0) - corners, axis=1)
    assert [line.length for line in lines] == pytest.approx(sides)
    # By the divergence theorem, this holds only if every line faces outwards.
    area = sum(line.length * line.outward @ line.start for line in lines) / 2
    assert area == pytest.approx(shapely.Polygon(corners).area)


def test_a_wall_that_ends_at_an_opening_has_no_known_length():
    lines = plan_view(SAMPLES["open side"]()).lines
    assert [(line.wall, line.measured) for line in lines] == [
        (2, False),
        (3, False),
        (4, True),
        (None, False),
    ]


def test_an_open_ceiling_leaves_the_lengths_known():
    assert all(line.measured for line in plan_view(SAMPLES["open top"]()).lines)


def test_an_overall_length_is_added_only_where_no_wall_shows_it():
    corridor = prism(BOX, unheard=("wall 2", "wall 4"))
    assert [line.length for line in plan_view(corridor).overall] == [4]
    assert [line.length for line in plan_view(SAMPLES["tee"]()).overall] == [6]
    assert plan_view(SAMPLES["ell"]()).overall == ()


def test_a_size_that_no_wall_has_is_drawn_between_the_walls_middles():
    (line,) = plan_view(prism([(0, 0), (5.97, 0), (6.03, 4), (0, 4)])).overall
    assert (line.length, line.note) == (pytest.approx(6), "between the middles")


def test_the_files_axes_are_drawn_where_they_lie_in_the_room():
    room = turned(prism(BOX), (0, 0, np.pi / 6), (0, 0, 0))
    start, end = file_axes(room)["x"]
    assert start == pytest.approx([0, 0])
    assert np.degrees(np.arctan2(end[1], end[0])) == pytest.approx(-30)
