"""Whole reconstructions of simulated rooms, against the truth that made them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from roomgeom import InputError, reconstruct
from roomgeom.simulation import FURNISHED, Realism, floor_plan, simulate
from roomgeom.simulation.scoring import score
from roomgeom.walls.subset import MOST_MICROPHONES, MOST_SOURCES
from tests.scenes import solved, warning_with

SIZE = (5.8, 4.3, 2.7)
ODD = floor_plan([(0, 0), (5, -1), (7, 3), (3.5, 6), (-1, 4)], 3, slope=(0.08, -0.05))


@pytest.fixture(scope="module")
def box():
    return simulate(SIZE, microphones=6, order=7, latency=0.004, seed=1)


@pytest.fixture(scope="module")
def room(box):
    return solved(box)


def test_a_box_is_found_to_the_millimetre(box, room):
    result = score(room, box)
    assert result.exact
    assert np.abs(result.errors).max() < 0.001
    assert [wall.name for wall in room.walls] == [
        "floor",
        "ceiling",
        *(f"wall {n}" for n in "1234"),
    ]
    assert room.volume == pytest.approx(np.prod(SIZE), rel=0.001)
    assert room.walls[0].area == pytest.approx(SIZE[0] * SIZE[1], rel=0.001)
    np.testing.assert_allclose(room.sources, box.sources, atol=0.002)
    assert not room.warnings
    assert not room.reflectors


def test_each_echo_arrives_when_its_path_says(box, room):
    for echo in room.echoes:
        image = box.sources[0]
        for wall in (room.walls[index] for index in echo.walls):
            true = np.argmax(box.normals @ wall.normal)
            image = image + 2 * (box.offsets[true] - image @ box.normals[true]) * box.normals[true]
        length = np.linalg.norm(image - box.microphones[echo.microphone])
        assert (echo.seconds - box.latency) * box.speed_of_sound == pytest.approx(length, abs=0.02)
    assert sum(len(echo.walls) == 1 for echo in room.echoes) >= 34


def test_a_plain_array_gives_the_same_room_again(box, room):
    again = solved(box, inputs=box.responses[0].samples, rate=48_000)
    assert [wall.offset for wall in again.walls] == [wall.offset for wall in room.walls]


@pytest.mark.parametrize("rate", [48_000, 8_000])  # coarse timing brings a second, level search
def test_a_frame_whose_z_is_not_up(rate):
    box = simulate(SIZE, order=5, rate=rate, snr=40)
    turn = Rotation.from_euler("xyz", [50, 20, 70], degrees=True)
    room = solved(box, microphones=turn.apply(box.microphones) + 100)
    assert room.volume == pytest.approx(box.volume, rel=0.005)
    np.testing.assert_allclose(room.sources, turn.apply(box.sources) + 100, atol=0.02)
    for wall in room.walls:
        np.testing.assert_allclose(wall.vertices @ wall.normal, wall.offset)
    assert abs(room.up @ turn.apply([0, 0, 1])) > 0.999
    assert warning_with(room, "z is not up")


def test_latency_and_temperature_are_estimated():
    scene = simulate(SIZE, microphones=6, order=7, latency=1.5, temperature=29, seed=2)
    room = reconstruct(scene.responses, scene.microphones)
    assert score(room, scene).exact
    assert room.latency == pytest.approx(1.5, abs=1e-5)
    assert room.speed_of_sound == pytest.approx(scene.speed_of_sound, abs=0.5)


@pytest.mark.parametrize(
    "options",
    [
        {"microphones": 4, "sources": 2},
        {"microphones": 5, "rate": 16_000, "snr": 35},
        {"rate": 8_000},
        {"rate": 192_000},
        {"array_size": 0.2},
        {"layout": "scattered"},
        {"realism": FURNISHED, "microphones": 6},
        {"room": (24, 16, 7), "duration": 0.25},
        {"room": (2.6, 2.1, 2.3), "array_size": 0.6},
    ],
    ids=str,
)
def test_other_measurements_of_a_box(options):
    scene = simulate(**{"room": SIZE, "order": 7} | options)
    assert score(solved(scene), scene).exact


@pytest.mark.parametrize("shape", ["auto", "free"])
def test_odd_walls_overrule_the_preference_for_boxes(shape):
    scene = simulate(ODD, microphones=6, order=4)
    room = solved(scene, shape=shape)
    assert score(room, scene).exact
    assert room.volume == pytest.approx(scene.volume, rel=0.002)


@pytest.mark.parametrize("seed", [5, 19])
def test_odd_walls_with_weak_first_echoes(seed):
    plan = [(3.74, 1.12), (0.42, 3.66), (-3.77, 1.05), (-2.37, -2.94), (1.71, -3.31)]
    scene = simulate(floor_plan(plan, 3.47, slope=(0, 0.075)), 6, seed=seed)
    assert score(solved(scene), scene).exact


def test_two_bounces_off_walls_without_a_first_echo_are_no_wall():
    plan = [(4.64, 0.7), (-0.84, 3.31), (-4.73, 0.19), (-2.4, -2.9), (3.01, -2.6)]
    microphones = [
        (-2.74, -0.3, 2.12), (-2.75, 0.65, 2.51), (-2.46, 0.45, 1.69),
        (-3.4, 0.33, 2.25), (-3.15, 0.1, 1.62), (-2.34, 0.15, 2.5),
    ]  # fmt: skip
    room = floor_plan(plan, 3.33, slope=(-0.043, -0.055))
    scene = simulate(room, microphones, [(-2.72, -0.8, 0.79)])
    result = score(solved(scene), scene)
    assert len(result.found) >= 4
    assert not result.false


@pytest.mark.parametrize("seed", range(3))
def test_first_echoes_alone_are_enough_in_a_bare_box(seed):
    scene = simulate(SIZE, microphones=5, order=1, seed=seed)
    assert score(solved(scene), scene).exact


def test_a_box_that_is_insisted_on_is_square_and_invents_no_side():
    scene = simulate(SIZE, order=7, absorption={"wall 2": 1}, realism=FURNISHED)
    room = solved(scene, shape="box")
    normals = np.array([wall.normal for wall in room.walls])
    assert np.abs(normals @ normals.T - np.round(normals @ normals.T)).max() < 1e-3
    assert score(room, scene).exact
    assert not room.closed


def test_an_unknown_shape_is_refused(box):
    with pytest.raises(InputError, match="'round' is not a shape"):
        solved(box, shape="round")


def test_a_dead_surface_is_not_invented():
    scene = simulate(SIZE, microphones=6, order=7, absorption={"ceiling": 1})
    room = solved(scene)
    assert score(room, scene).exact
    assert room.volume is None
    assert "above (the ceiling)" in warning_with(room, "No wall was heard")


def test_an_anechoic_room_has_no_wall_and_says_why():
    ringing = Realism(ringing=True, beaming=True)
    room = solved(simulate(SIZE, absorption=1, order=1, snr=45, realism=ringing))
    assert not room.walls
    assert warning_with(room, "No wall was found")


@pytest.mark.parametrize("seed", range(2))
def test_reverberation_without_echoes_gives_no_wall(seed):
    diffuse = Realism(ringing=True, scattering=1, furniture=6)
    assert not solved(simulate(SIZE, order=1, realism=diffuse, seed=seed)).walls


@pytest.mark.parametrize("seed", [9, 12, 22])
def test_the_image_of_a_wall_behind_the_loudspeaker_is_no_wall(seed):
    # With these seeds, the loudspeaker has its back to a wall, whose first echo is lost.
    rng = np.random.default_rng(seed)
    size, absorption = rng.uniform([4.5, 3.5, 2.5], [9, 7, 3.6]), rng.uniform(0.1, 0.6, 6)
    cluttered = replace(FURNISHED, furniture=16, scattering=0.4)
    scene = simulate(size, 6, absorption=absorption, order=8, realism=cluttered, seed=seed)
    result = score(solved(scene), scene)
    assert len(result.found) >= 5
    assert not result.false


def test_a_flat_array_states_its_mirror_ambiguity():
    scene = simulate(SIZE, layout="flat", sources=2, order=7)
    assert warning_with(solved(scene), "mirror image")
    assert score(solved(scene, sources=scene.sources + 0.1), scene).exact


@pytest.mark.parametrize(("height", "is_ambiguous"), [(1.0, False), (SIZE[2] / 2, True)])
def test_the_floor_settles_that_ambiguity_unless_the_ceiling_is_as_far(height, is_ambiguous):
    microphones = simulate(SIZE, layout="flat", order=0).microphones * [1, 1, 0] + [0, 0, height]
    scene = simulate(SIZE, microphones, np.array([[1.0, 3.5, 1.8], [4.9, 0.9, 2.1]]), order=4)
    room = solved(scene, floor=0)
    assert any("mirror image" in warning for warning in room.warnings) == is_ambiguous
    assert is_ambiguous or room.sources == pytest.approx(scene.sources, abs=0.05)


def test_a_second_height_settles_floor_and_ceiling_for_a_flat_array():
    microphones = simulate(SIZE, layout="flat", order=0).microphones * [1, 1, 0] + [0, 0, 1]
    sources = np.array([[1.0, 3.5, 1.6], [4.9, 0.9, 2.1]])
    scene = simulate(SIZE, microphones, sources, order=5)
    room = solved(scene)
    assert score(room, scene).exact
    assert max(wall.distance_sigma for wall in room.walls) < 0.01


def test_loudspeakers_on_both_sides_of_a_flat_array_stay_there():
    microphones = simulate(SIZE, layout="flat", order=0).microphones * [1, 1, 0] + [0, 0, 1]
    scene = simulate(SIZE, microphones, [[1.0, 3.5, 1.9], [4.9, 0.9, 0.5]], order=5)
    room = solved(scene)
    heights = room.sources[:, 2] - 1
    assert heights * np.sign(heights[0]) == pytest.approx([0.9, -0.5], abs=0.01)
    assert warning_with(room, "to be above it" if heights[0] > 0 else "to be below it")


def test_error_bars_cover_the_errors_of_taped_arrays():
    scenes = [simulate(SIZE, 6, order=5, realism=FURNISHED, seed=seed) for seed in range(6)]
    scores = [score(solved(scene, speed_of_sound=None), scene) for scene in scenes]
    in_sigmas = np.concatenate([one.errors / one.sigmas for one in scores])
    assert not any(one.false for one in scores)
    assert np.mean(np.concatenate([one.angles < 2 * one.angle_sigmas for one in scores])) > 0.85
    assert 0.5 < np.sqrt(np.mean(in_sigmas**2)) < 1.6


@pytest.mark.parametrize(
    ("microphones", "sources"), [(MOST_MICROPHONES + 8, 1), (5, MOST_SOURCES + 2)]
)
def test_channels_beyond_the_subset_are_explained_too(microphones, sources):
    scene = simulate(SIZE, microphones, sources, order=4, rate=24_000)
    room = solved(scene)
    assert score(room, scene).exact
    np.testing.assert_allclose(room.sources, scene.sources, atol=0.01)
    heard = {(echo.source, echo.microphone) for echo in room.echoes if echo.walls}
    assert len(heard) == microphones * sources


def test_taped_distances_with_a_gap_stand_in_for_positions(box):
    distances = cdist(box.microphones, box.microphones)
    distances[0, 1] = distances[1, 0] = np.nan
    room = solved(box, microphones=None, microphone_distances=distances)
    assert score(room, box, self_calibrated=True).exact


def test_without_positions_the_recordings_calibrate_themselves():
    scene = simulate(SIZE, 8, 8, layout="scattered", order=4, latency=0.01, rate=24_000)
    room = solved(scene, microphones=None, latency=None)
    assert score(room, scene, self_calibrated=True).exact
    true = cdist(scene.microphones, scene.microphones)
    np.testing.assert_allclose(cdist(room.microphones, room.microphones), true, atol=0.005)
