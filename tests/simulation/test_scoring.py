from dataclasses import replace

import numpy as np
import pytest

from roomgeom.simulation import Piece, Realism, Window, floor_plan, simulate
from roomgeom.simulation.scoring import Forecast, score
from roomgeom.simulation.truth import truth_of
from tests.rooms import BOX, ELL, HEIGHT, MICROPHONES, SOURCES, no_walls, prism, turned, with_table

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


def changed(room, index, **changes):
    walls = list(room.walls)
    walls[index] = replace(walls[index], **changes)
    return replace(room, walls=tuple(walls))


@pytest.mark.parametrize(
    ("higher", "sigma", "is_loose"), [(0.3, 0.16, True), (0.3, 0.14, False), (0.51, 2.0, False)]
)
def test_a_wall_within_its_own_wide_error_bar_is_neither_found_nor_false(higher, sigma, is_loose):
    result = score(changed(with_ceiling(higher=higher), 1, distance_sigma=sigma), scene_of())
    assert result.missed == ("ceiling",)
    assert (result.loose, result.false) == ((("ceiling",), ()) if is_loose else ((), ("ceiling",)))
    assert len(result.errors) == 5


def test_a_wide_error_bar_does_not_excuse_a_second_copy_of_a_wall():
    twin = replace(ROOM.walls[0], name="twin", offset=0.3, distance_sigma=0.2)
    assert score(replace(ROOM, walls=(twin, *ROOM.walls)), scene_of()).false == ("twin",)


def test_false_walls_on_furniture_and_windows_are_told_from_others():
    home = Realism(
        solid_furniture=[Piece("wardrobe", (5.6, 3), 180, (1, 0.6, 2))],
        windows=[Window("wall 1", 1, 1, (1, 1, 0.2))],
    )
    scene = scene_of(realism=home, duration=0.01)
    room = changed(changed(changed(ROOM, 3, offset=5.3), 2, offset=0.2), 4, offset=3.3)
    result = score(changed(room, 1, offset=HEIGHT + 0.09), scene)
    assert (result.false, result.furniture) == (
        ("wall 1", "wall 2", "wall 3"),
        ("wall 1", "wall 2"),
    )
    assert "ceiling" in result.found


@pytest.mark.parametrize(
    ("volume", "misclosed"), [(None, False), (61, False), (73.5, False), (60, True), (74.5, True)]
)
def test_a_room_is_misclosed_if_its_volume_is_a_tenth_out(volume, misclosed):
    assert score(replace(ROOM, volume=volume), scene_of()).misclosed == misclosed


def test_only_a_level_flat_array_without_sources_may_give_the_mirror_image():
    upside_down = changed(changed(ROOM, 0, offset=0.8), 1, offset=2.0)  # about a height of 1 m
    level = replace(truth_of(scene_of()), microphones=MICROPHONES * [1, 1, 0] + [0, 0, 1])
    result = score(upside_down, level, sources_given=False)
    assert (result.exact, result.mirrored) == (True, True)
    assert not score(ROOM, level, sources_given=False).mirrored
    assert len(score(upside_down, level).false) == 2
    assert len(score(upside_down, scene_of(), sources_given=False).false) == 2


def test_the_probabilities_of_walls_and_reflectors_are_paired_with_the_truth():
    floor, ceiling, *_ = ROOM.walls
    room = replace(
        ROOM,
        walls=(replace(floor, probability=0.99), replace(ceiling, offset=2, probability=0.8)),
        reflectors=(
            replace(ceiling, probability=0.4),
            replace(with_table(ROOM).reflectors[0], probability=0.1),
        ),
    )
    result = score(room, scene_of())
    assert result.found == ("floor",)
    assert result.forecasts == (
        Forecast(0.99, is_true=True, is_asserted=True),
        Forecast(0.8, is_true=False, is_asserted=True),
        Forecast(0.4, is_true=True, is_asserted=False),
        Forecast(0.1, is_true=False, is_asserted=False),
    )


def test_no_wall_is_false_against_a_truth_that_is_incomplete():
    result = score(with_ceiling(higher=1), replace(truth_of(scene_of()), complete=False))
    assert (result.missed, result.false) == (("ceiling",), ())
