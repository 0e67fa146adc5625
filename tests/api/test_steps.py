import json

import numpy as np
import pytest
import soundfile
from scipy.spatial.distance import cdist

import roomgeom
from roomgeom import InputError, detect_arrivals, image_sources, sort_echoes, wall_of_image


@pytest.fixture(scope="module")
def scene():
    return roomgeom.simulate((6.5, 5, 2.9), microphones=5, order=3, latency=0.002, seed=1)


@pytest.fixture(scope="module")
def arrivals(scene):
    return detect_arrivals(scene.responses[0])


def first_images(source, normals, offsets):
    return source + 2 * (offsets - normals @ source)[:, None] * normals


def test_samples_give_the_loudspeaker_and_the_walls(scene, arrivals):
    source, *images = sort_echoes(arrivals, scene.microphones, latency=scene.latency)
    np.testing.assert_allclose(source.position, scene.sources[0], atol=0.01)
    true = first_images(scene.sources[0], scene.normals, scene.offsets)
    gaps = cdist(true, [image.position for image in images])
    found = np.flatnonzero(gaps.min(axis=1) < 0.1)
    assert len(found) >= 5
    for wall in found:
        normal, offset = wall_of_image(source, images[gaps[wall].argmin()])
        np.testing.assert_allclose(normal, scene.normals[wall], atol=0.02)
        assert offset == pytest.approx(scene.offsets[wall], abs=0.1)


def test_the_s_stress_is_that_of_the_peaks_that_are_named(scene, arrivals):
    for image in sort_echoes(arrivals, scene.microphones, latency="2ms", speed_of_sound=343):
        rows = np.flatnonzero(image.peaks >= 0)
        lengths = [343 * (arrivals.seconds[row][image.peaks[row]] - 0.002) for row in rows]
        squared = np.sum((scene.microphones[rows] - image.position) ** 2, axis=1)
        assert image.s_stress == pytest.approx(np.mean((squared - np.square(lengths)) ** 2))


def test_the_five_surfaces_of_the_papers_classroom(measured):
    folder = measured / "rooms" / "pnas-classroom"
    truth = json.loads((folder / "truth.json").read_text("utf-8"))
    planes = (np.array([wall[key] for wall in truth["walls"]]) for key in ("normal", "offset"))
    true = first_images(np.array(truth["source_positions"][0]), *planes)
    images = sort_echoes(folder / "arrivals.csv", folder / "mics.csv", latency=truth["options"][1])
    assert cdist(true, [image.position for image in images[:10]]).min(axis=1).max() < 0.1


def test_a_file_is_read_with_its_tracks_picked(scene, tmp_path):
    samples = scene.responses[0].samples
    soundfile.write(tmp_path / "take.wav", samples.T, 48000, "DOUBLE")
    (responses,) = roomgeom.load_responses(tmp_path / "take.wav", channels="2,4")
    np.testing.assert_allclose(responses.samples, samples[[1, 3]])


def test_a_plan_has_the_images_of_a_box():
    room = roomgeom.load_room("5x4x3", microphones=[[3, 1, 1.5]], sources=[[1, 2.5, 1]])
    first, second = image_sources(room), image_sources(room, order=2)
    true = [[1, 2.5, -1], [1, 2.5, 5], [-1, 2.5, 1], [9, 2.5, 1], [1, -2.5, 1], [1, 5.5, 1]]
    assert sorted(point.round(6).tolist() for point in first.values()) == sorted(true)
    assert len(second) == 6 + 18
    np.testing.assert_allclose(second["floor", "ceiling"], [1, 2.5, 7])


def test_what_cannot_be_used_is_named(scene, arrivals):
    with pytest.raises(InputError, match="2 loudspeaker positions"):
        detect_arrivals([scene.responses[0]] * 2)
    with pytest.raises(InputError, match="at least four"):
        sort_echoes(arrivals, scene.microphones[:3])
    with pytest.raises(InputError, match="loudspeaker itself"):
        wall_of_image([1, 2, 3], [1, 2, 3])
    with pytest.raises(InputError, match="three finite"):
        wall_of_image([1, 2], [1, 2, 3])
    with pytest.raises(InputError, match="microphones and sources"):
        image_sources(roomgeom.load_room("5x4x3"))
    with pytest.warns(UserWarning, match="latency contradicts"):
        sort_echoes(arrivals, scene.microphones, latency=-0.5)
