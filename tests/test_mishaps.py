"""Accidents of measuring are told apart by the direct sound, and sound takes are left alone."""

from dataclasses import replace

import numpy as np
import pytest

from roomgeom import load_room, save_room
from roomgeom.simulation import simulate
from roomgeom.simulation.scoring import score
from roomgeom.walls.faults.doubling import find_pair
from roomgeom.walls.faults.wiring import propose_repairs
from roomgeom.walls.survey import Survey
from tests.scenes import detected, edited, solved, warning_with

SIZE, LATENCY = (7.0, 5.0, 3.0), 0.008
MICROPHONES = np.array(
    [
        [2.0, 2.1, 1.1], [2.9, 2.0, 1.5], [2.4, 3.0, 0.9], [3.0, 2.8, 1.8],
        [2.1, 2.7, 1.7], [2.7, 2.3, 0.8], [2.5, 1.9, 1.9],
    ]
)  # fmt: skip
SOURCES = np.array([[5.5, 1.4, 1.2], [5.5, 3.6, 1.2], [0.9, 4.0, 1.9]])


@pytest.fixture(scope="module")
def scene():
    return simulate(SIZE, MICROPHONES, SOURCES, order=3, snr=60, latency=LATENCY)


def heard(scene, takes):
    return detected(takes, scene.microphones, speed_of_sound=scene.speed_of_sound)


def repairs(scene, takes):
    names = tuple(f"mic {row + 1}" for row in range(len(MICROPHONES)))
    survey = Survey(scene.microphones, names, speed_of_sound=scene.speed_of_sound)
    return propose_repairs(heard(scene, takes).takes, survey)


def delayed(channels, count):
    def edit(samples):
        samples[channels] = np.roll(samples[channels], count, axis=1)
        return samples

    return edit


def firsts(take):
    return [times[0] for times in take.seconds]


def test_nothing_is_repaired_in_a_sound_measurement(scene):
    takes = heard(scene, scene.responses).takes
    assert not any(take.warnings for take in takes)
    assert not any(find_pair(take, MICROPHONES, scene.speed_of_sound) for take in takes)
    assert repairs(scene, scene.responses) == []


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize(
    ("order", "words"),
    [
        ([0, 4, 2, 3, 1, 5, 6], "swapped (channels 2 and 5)"),
        ([1, 2, 3, 4, 5, 6, 0], "rotated, so each was given the position that it fits"),
        ([0, 1, 3, 4, 2, 5, 6], "--channels 1,2,5,3,4,6,7"),
        ([1, 0, 3, 2, 5, 4, 6], "swapped in pairs"),
    ],
)
def test_a_wrong_order_is_found(scene, order, words, count):
    best = repairs(scene, edited(scene, lambda samples: samples[order])[:count])[0]
    assert best.order.tolist() == order
    assert words in best.warning


@pytest.mark.parametrize(
    ("channels", "count", "words"),
    [
        ([3], 30, "channel 4 comes late"),
        ([0, 5], 256, "channels 1 and 6 comes late"),
        ([4, 5, 6], 24, "channels 5, 6 and 7 comes late"),
        ([2], -48, "channel 3 comes early"),
    ],
)
def test_a_constant_delay_is_found(scene, channels, count, words):
    best = repairs(scene, edited(scene, delayed(channels, count)))[0]
    assert best.is_clear
    assert words in best.warning
    np.testing.assert_allclose(best.delays[channels] * 48_000, count, atol=1)


def test_late_channels_give_the_room_and_are_stored(scene, tmp_path):
    room = solved(scene, inputs=edited(scene, delayed([1, 2], 64)), latency=None)
    assert score(room, scene).exact
    assert warning_with(room, "channels 2 and 3 comes late by 1.33 ms")
    assert not room.unused_microphones
    save_room(room, tmp_path / "room.json")
    offsets = load_room(tmp_path / "room.json").clock_offsets
    np.testing.assert_allclose(offsets * 48_000, [[0, 64, 64, 0, 0, 0, 0]] * 3, atol=1)


@pytest.mark.parametrize("level", [0.2, -3, 30])
@pytest.mark.parametrize(("channels", "words"), [(slice(None), "every"), ([1, 4], "2 and 5")])
def test_crosstalk_is_cut_out(scene, level, channels, words):
    def leak(samples):
        samples[channels, round(LATENCY * 48_000)] += level * np.abs(samples).max()
        return samples

    (take,), (clean,) = (
        heard(scene, one[:1]).takes for one in (edited(scene, leak), scene.responses)
    )
    (warning,) = take.warnings
    assert "crosstalk" in warning
    assert words in warning
    np.testing.assert_allclose(firsts(take), firsts(clean), atol=1e-5)


def test_a_loudspeaker_on_the_axis_of_a_ring_is_no_crosstalk():
    angles = np.arange(6) * np.pi / 3
    ring = np.c_[1.5 + 0.3 * np.cos(angles), 2.2 + 0.3 * np.sin(angles), np.full(6, 1.2)]
    above = simulate(SIZE, ring, [[1.5, 2.2, 2.2]], order=2, snr=60, latency=LATENCY)
    found = detected(above.responses, ring)
    assert not found.takes[0].warnings
    assert not found.lost_timing


@pytest.mark.parametrize(("copy", "original"), [(1, 5), (5, 1)])
def test_the_direct_sound_tells_a_copy_from_its_original(scene, copy, original):
    def repeat(samples):
        samples[copy] = samples[original]
        return samples

    found = heard(scene, edited(scene, repeat))
    assert found.copies == [{copy: original}] * 3
    assert f"Channel {copy + 1} of" in found.takes[0].warnings[0]


def test_two_loudspeakers_at_once_give_the_room_and_no_wall_between_them(scene):
    left, right, other = scene.responses
    both = replace(left, samples=left.samples + right.samples, name="stereo")
    room = solved(scene, inputs=[both, other], latency=None)
    assert "In stereo" in warning_with(room, "two loudspeakers")
    assert len(room.sources) == 2
    np.testing.assert_allclose(room.dimensions, SIZE, atol=0.03)


def test_loud_crosstalk_is_no_loudspeaker_at_the_centre_of_the_array():
    sphere = np.array([2.5, 2.5, 1.4]) + 0.5 * np.vstack([np.eye(3), -np.eye(3)])
    (take,) = simulate(SIZE, sphere, SOURCES[:1], order=2, snr=60, latency=LATENCY).responses
    take.samples[:, round(LATENCY * 48_000)] += 5 * np.abs(take.samples).max()
    found = detected(take, sphere)
    assert "crosstalk" in found.takes[0].warnings[0]
    assert not found.lost_timing
