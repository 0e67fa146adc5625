"""Simulated rooms that are not convex."""

from pathlib import Path

import numpy as np
import pytest
import shapely

from roomgeom import reconstruct
from roomgeom.simulation import floor_plan, l_shape, simulate, t_shape
from roomgeom.simulation.scoring import score
from tests.scenes import solved, warning_with

ARRAY = simulate(microphones=8, order=0).microphones
ARRAY -= ARRAY.mean(axis=0)


def measured_in(room, centre, spots):
    heights = np.resize([0.9, 1.8, 1.3, 2.0], len(spots))
    return simulate(room, ARRAY + np.r_[centre, 1.4], np.c_[spots, heights], order=4, rate=24_000)


def assert_recovered(room, scene):
    assert score(room, scene).exact
    assert room.volume == pytest.approx(scene.volume, rel=0.01)
    found, true = (
        shapely.Polygon(f[:, :2]) for f in (room.walls[0].vertices, scene.room.outlines[0])
    )
    assert found.hausdorff_distance(true) < 0.05


def test_the_example_l_room(search_once):
    folder = Path(__file__).parents[1] / "recordings" / "l-room"
    room = reconstruct(sorted(folder.glob("*.wav")), folder / "mics.csv")
    assert len(room.walls) == 8
    assert room.volume == pytest.approx(7.6 * 6.4 * 2.7 * (1 - 0.45**2), rel=0.01)


def test_a_t_shaped_room():
    spots = [(1, 2.9), (8, 3.1), (3, 6.8), (6, 6.3), (1.2, 1), (7.6, 1.3), (4.6, 5)]
    scene = measured_in(t_shape(9, 8, 2.8), (4.3, 2.6), spots)
    assert_recovered(solved(scene), scene)


def test_an_alcove():
    plan = [(0, 0), (7, 0), (7, 4), (5, 4), (5, 5.6), (2.4, 5.6), (2.4, 4), (0, 4)]
    spots = [(0.8, 2.9), (6.2, 3.1), (3.1, 4.9), (4.4, 4.7), (1, 0.9), (5.9, 1.2)]
    scene = measured_in(floor_plan(plan, 2.7), (3.6, 2.4), spots)
    assert_recovered(solved(scene), scene)


def test_a_blocked_direct_path_is_not_taken_for_the_direct_sound():
    room = l_shape(8, 7, 2.8)
    spots = [(7.3, 3.0), (6.4, 1.0), (1.0, 5.9), (3.5, 6.2), (1.1, 1.2), (3.7, 5.0)]
    scene = measured_in(room, (2.6, 4.2), spots)
    plan = shapely.Polygon(room.outlines[0][:, :2])
    sees = [plan.contains(shapely.LineString([spots[0], m[:2]])) for m in scene.microphones]
    assert 0 < sum(sees) < len(sees)

    result = solved(scene)
    assert_recovered(result, scene)
    assert "in position 1" in warning_with(result, "The direct path looks blocked")
    direct = {echo.microphone for echo in result.echoes if echo.source == 0 and not echo.walls}
    assert direct == set(np.flatnonzero(sees))


def test_an_l_heard_from_one_wing_gets_no_false_wall():
    scene = measured_in(l_shape(8, 7, 2.8), (5.8, 1.7), [(7.2, 2.9), (3.1, 1.0)])
    room = solved(scene)
    assert not score(room, scene).false
    assert warning_with(room, "only inferred")


def test_a_convex_room_gets_no_dent_from_many_positions():
    plan = [(0, 0), (6, -0.8), (7.5, 3.5), (3.5, 6.2), (-0.8, 4)]
    scene = simulate(floor_plan(plan, 2.9), sources=6, order=4, rate=24_000)
    assert_recovered(solved(scene), scene)
