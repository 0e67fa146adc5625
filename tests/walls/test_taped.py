"""A taped size or floor, in simulated rooms."""

import numpy as np
import pytest

from roomgeom.simulation import simulate
from roomgeom.simulation.realism import LIVED_IN
from roomgeom.simulation.scoring import score
from tests.scenes import solved, warning_with

SIZE = (5.6, 4.4, 2.7)
QUICK = {"order": 3, "duration": 0.06}


@pytest.fixture(scope="module")
def dead_ceiling():
    return simulate(SIZE, 6, absorption={"ceiling": 1.0}, seed=1, **QUICK)


def test_a_size_closes_a_side_that_reflects_nothing(dead_ceiling):
    room = solved(dead_ceiling, size="4.4x5.6x2.7")
    (unheard,) = [wall for wall in room.walls if not wall.heard]
    assert (unheard.name, unheard.echo_count) == ("ceiling", 0)
    assert unheard.offset == pytest.approx(2.7, abs=0.02)
    assert room.volume == pytest.approx(np.prod(SIZE), rel=0.01)


def test_a_size_that_cannot_be_placed_says_so():
    scene = simulate(SIZE, 6, absorption={"wall 1": 1.0, "wall 3": 1.0}, seed=1, **QUICK)
    room = solved(scene, size=SIZE)
    assert not room.closed and warning_with(room, "neither of two opposite surfaces was heard")


def test_a_side_that_was_not_taped_stays_open(dead_ceiling):
    room = solved(dead_ceiling, size="5.6x4.4x?")
    assert len(room.walls) == 5 and not room.closed


@pytest.mark.parametrize("option", [{"size": "5.6x3.7x2.7"}, {"floor": 0.4}])
def test_what_the_echoes_contradict_is_named_and_makes_no_wall(dead_ceiling, option):
    room = solved(dead_ceiling, **option)
    assert warning_with(room, f"The echoes contradict --{next(iter(option))}")
    assert len(room.walls) == 5 and score(room, dead_ceiling).exact


def test_a_true_size_is_not_contradicted_by_furniture_that_may_be_a_wall():
    scene = simulate(SIZE, 6, 2, realism=LIVED_IN, seed=1, duration=0.06)
    room = solved(scene, size=SIZE)
    assert not [warning for warning in room.warnings if "contradict" in warning]
    assert room.closed and score(room, scene).exact
    assert room.volume == pytest.approx(scene.volume, rel=0.03)
    assert any("furniture" in reflector.reason.lower() for reflector in room.reflectors)


def test_the_floor_tells_a_flat_array_from_its_mirror_image():
    for seed in (1, 2):
        scene = simulate(SIZE, 8, layout="flat", seed=seed, **QUICK)
        assert score(solved(scene, floor=0), scene).exact
