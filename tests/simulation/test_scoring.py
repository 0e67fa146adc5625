from dataclasses import replace

import numpy as np
import pytest

from roomgeom.simulation import floor_plan, simulate
from roomgeom.simulation.scoring import score
from tests.rooms import BOX, ELL, HEIGHT, MICROPHONES, SOURCES, no_walls, prism, turned

ROOM = prism(BOX)


def scene_of(plan=BOX, sources=SOURCES, **options):
    return simulate(floor_plan(plan, HEIGHT), MICROPHONES, sources, order=1, **options)


def with_ceiling(*, higher=0.0, degrees=0.0):
    """The ceiling raised, and tilted without changing its distance from the array."""
    centre, angle = MICROPHONES.mean(axis=0), np.radians(degrees)
    normal = np.array([np.sin(angle), 0, np.cos(angle)])
    offset = normal @ centre + HEIGHT - centre[2] + higher
    ceiling = replace(ROOM.walls[1], normal=normal, offset=offset)
    return replace(ROOM, walls=(ROOM.walls[0], ceiling, *ROOM.walls[2:]))


def test_a_wall_within_both_tolerances_is_found_with_its_error():
    result = score(with_ceiling(higher=0.049, degrees=2.9), scene_of())
    assert result.exact
    assert len(result.found) == 6
    np.testing.assert_allclose(result.errors, [0, 0.049, 0, 0, 0, 0], atol=1e-9)


@pytest.mark.parametrize("change", [{"higher": 0.051}, {"higher": -0.051}, {"degrees": 3.1}])
def test_a_wall_outside_either_is_both_missed_and_false(change):
    result = score(with_ceiling(**change), scene_of())
    assert (result.exact, result.missed, result.false) == (False, ("ceiling",), ("ceiling",))


def test_a_wall_reported_twice_is_false_once():
    twin = replace(ROOM.walls[0], name="twin", offset=0.01)
    assert score(replace(ROOM, walls=(twin, *ROOM.walls)), scene_of()).false == ("twin",)


def test_a_wall_that_reflects_nothing_must_not_be_reported():
    scene = scene_of(absorption={"wall 2": 1})
    assert score(ROOM, scene).false == ("wall 2",)
    assert score(prism(BOX, unheard=("wall 2",)), scene).exact
    assert score(no_walls(), scene_of(absorption=1)).exact


def test_a_hidden_wall_may_be_reported_or_not():
    scene = scene_of(ELL, sources=[[1, 1, 1]])
    assert score(prism(ELL), scene).exact
    assert score(prism(ELL, unheard=("wall 3", "wall 4")), scene).exact
    assert score(prism(ELL, unheard=("wall 5",)), scene).missed == ("wall 5",)


def test_a_self_calibrated_room_is_judged_in_the_true_frame():
    assert not score(turned(ROOM), scene_of()).found
    result = score(turned(ROOM), scene_of(), self_calibrated=True)
    assert result.exact
    np.testing.assert_allclose(result.errors, 0, atol=1e-9)
