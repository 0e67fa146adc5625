"""Whole reconstructions of simulated rooms with furniture, windows and a beaming loudspeaker."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from roomgeom import locate, reconstruct
from roomgeom.io.room_json import room_to_json
from roomgeom.numerics import parallel
from roomgeom.simulation import LIVED_IN, simulate
from roomgeom.simulation.scoring import score
from tests.scenes import solved

SIZE = (5.6, 4.4, 2.7)


@pytest.fixture(scope="module")
def scene():
    return simulate(SIZE, 8, 3, realism=LIVED_IN, latency=0.011, seed=1)


@pytest.fixture(scope="module")
def room(scene):
    return solved(scene, latency=None)


def test_the_walls_are_found_and_the_furniture_is_not_among_them(scene, room):
    assert score(room, scene).exact
    assert room.latency == pytest.approx(scene.latency, abs=2e-4)
    assert all(wall.probability > 0.75 and not wall.reason for wall in room.walls)
    assert all(reflector.reason for reflector in room.reflectors)


def test_the_size_lies_within_its_error_bars(scene, room):
    assert abs(room.volume - scene.volume) < 3 * room.volume_sigma < 0.1 * scene.volume
    centre = scene.microphones.mean(axis=0)
    distances = scene.offsets - scene.normals @ centre
    spans = (distances[:, None] + distances)[np.triu(scene.normals @ scene.normals.T < -0.99)]
    errors = np.abs(np.array(room.dimensions) - np.sort(spans)[::-1])
    assert np.all(errors < 3 * np.array(room.dimension_sigmas))
    assert max(room.dimension_sigmas) < 0.1


def test_the_frame_the_order_and_a_millimetre_change_nothing(scene, room):
    rng, turn = np.random.default_rng(0), Rotation.from_euler("z", 2.0)
    order = rng.permutation(8)
    takes = [replace(take, samples=take.samples[order]) for take in scene.responses]
    microphones = turn.apply(rng.normal(scene.microphones, 0.001)[order])
    again = reconstruct(takes, microphones, speed_of_sound=scene.speed_of_sound)
    assert again.volume == pytest.approx(room.volume, rel=0.02)


def test_the_result_is_the_same_on_any_number_of_threads(scene, monkeypatch):
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(parallel, "_usable_cores", lambda threads=threads: threads)
        results.append(room_to_json(reconstruct(scene.responses, scene.microphones)))
    assert results[0] == results[1]


def test_one_channel_is_located_by_the_echoes_that_the_room_is_known_to_give(scene, room):
    take = scene.responses[1]
    found = locate(replace(take, samples=take.samples[3:4]), room, source=room.sources[1])
    assert found.fits
    assert np.linalg.norm(found.position - scene.true_microphones[3]) < 0.1


def test_a_small_flat_ring():
    scene = simulate(SIZE, 8, 4, layout="ring", realism=LIVED_IN, seed=2)
    result = score(solved(scene, latency=None), scene, sources_given=False)
    assert len(result.found) >= 5
    assert not result.false


def test_claps_each_have_a_latency_of_their_own():
    scene = simulate(SIZE, 6, 5, realism=replace(LIVED_IN, claps=True), seed=3)
    room = solved(scene, latency=None)
    assert len(score(room, scene).found) >= 5
    assert not score(room, scene).false
    np.testing.assert_allclose(room.latencies, scene.latencies, atol=1e-3)


@pytest.mark.parametrize(("heights", "fewest"), [((1.2, 1.8, 1.6, 1.3), 5), ((5, 4.5, 1.6, 6), 1)])
def test_an_ambisonic_microphone_in_a_hall_keeps_within_its_error_bars(heights, fewest):
    microphone, sources = [11.3, 7.4, 1.5], np.c_[[6, 17, 15, 8], [5, 11, 3, 12], heights]
    scene = simulate((25, 16, 9), [microphone], sources, array="ambix", duration=0.25, order=4)
    room = reconstruct(scene.responses, array="ambix")
    assert len(room.walls) >= fewest
    distances = scene.offsets - scene.normals @ scene.true_microphones[0]
    for wall in room.walls:
        true = distances[np.argmax(scene.normals @ wall.normal)]
        assert abs(wall.offset - true) < 3 * wall.distance_sigma
