from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from roomgeom import InputError, Opening, explain, load_room
from roomgeom.geometry.plan import box_plan
from roomgeom.intake.statement import Statement
from roomgeom.intake.takes import open_takes
from roomgeom.intake.walk import responses_of_result
from roomgeom.walk.advice import walk_warnings
from roomgeom.walk.registration import place_plan
from tests.walk.walks import RATE, SIZE, path_errors


def assert_true_planes(scene, normals, offsets):
    nearest = np.argmax(normals @ scene.room.normals.T, axis=1)
    assert sorted(nearest) == list(range(6))
    np.testing.assert_allclose(normals, scene.room.normals[nearest], atol=0.02)
    np.testing.assert_allclose(offsets, scene.room.offsets[nearest], atol=0.06)


def test_a_walk_gives_the_walls_the_path_and_the_loudspeakers(room, scene):
    normals, offsets = zip(*((wall.normal, wall.offset) for wall in room.walls), strict=True)
    assert_true_planes(scene, np.array(normals), offsets)
    assert room.volume == pytest.approx(np.prod(SIZE), rel=0.03)
    assert np.median(path_errors(scene, room.path[:, 0], room.path[:, 1:])) < 0.03
    np.testing.assert_allclose(room.sources, scene.sources, atol=0.04)
    assert room.warnings == ()


def test_a_rest_is_the_seat_that_explain_shows(room, scene):
    steps = np.linalg.norm(np.diff(scene.path[:, 1:], axis=0), axis=1)
    rest = scene.path[50:-50][steps[50:-49].argmin(), 1:]
    assert [room.microphone_names[row] for row in room.listening_places] == ["seat 1"]
    np.testing.assert_allclose(room.microphones[0], rest, atol=0.05)

    reflections = explain(room).reflections
    assert {(one.source, one.microphone) for one in reflections} == {(0, 0), (1, 0)}
    floor = next(one for one in reflections if one.surfaces == ("floor",))
    source = scene.sources[floor.source]
    image = source * [1, 1, -1] - [0, 0, 2 * scene.room.offsets[0]]
    extra = np.linalg.norm(image - rest) - np.linalg.norm(source - rest)
    assert floor.delay == pytest.approx(extra / scene.speed_of_sound, abs=3e-4)


def test_the_report_keeps_the_path_and_draws_the_tracks(room, report):
    stored, page = load_room(report), (report / "report.html").read_text("utf-8")
    np.testing.assert_array_equal(stored.path, room.path)
    assert stored.listening_places == room.listening_places
    assert 'id="walk"' in page
    assert "no decay times" in page


def test_the_responses_are_cut_again_from_the_same_recording_only(room, scene):
    left, _ = responses_of_result(room, open_takes(scene.recording, Statement()))
    flight = np.linalg.norm(room.microphones[0] - room.sources[0]) / room.speed_of_sound
    assert left.start + np.abs(left.samples[0]).argmax() / RATE == pytest.approx(flight, abs=3e-4)
    later = replace(scene.recording, samples=np.roll(scene.recording.samples, RATE // 3))
    with pytest.raises(InputError, match="not the recording of this walk"):
        responses_of_result(room, open_takes(later, Statement()))


@pytest.mark.parametrize("seed", range(3))
def test_a_plan_in_any_frame_supplies_the_wall_that_was_not_heard(room, scene, seed):
    rng = np.random.default_rng(seed)
    turn = Rotation.random(random_state=seed).as_matrix()
    plan = box_plan(*SIZE).layout.in_frame(turn, rng.normal(size=3))
    unheard = replace(room, walls=tuple(wall for wall in room.walls if wall.normal[1] < 0.9))
    placed = plan.in_frame(*place_plan(plan, turn[:, 2], unheard))
    assert_true_planes(scene, placed.normals, placed.offsets)


def test_a_plan_that_cannot_hold_the_walk_has_no_place(room):
    assert place_plan(box_plan(2, 1.5, 2.6).layout, room.up, room) is None


def test_advice_for_an_open_side_says_where_to_walk(room):
    warning = "No wall was heard opposite wall 1. Add a recording from the next position."
    left = Opening(np.array([-0.99, 0.1, 0]), np.eye(3))
    (advice,) = walk_warnings(replace(room, openings=(left,), warnings=(warning,)))
    assert advice.startswith("No wall was heard opposite wall 1. Walk along the left side")
