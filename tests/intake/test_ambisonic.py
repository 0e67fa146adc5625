"""An ambisonic microphone's files, capsules and mounting."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

from roomgeom import InputError, reconstruct, room_acoustics, simulate
from roomgeom.arrays import unit
from roomgeom.echoes.ambisonics import CAPSULES, TO_WXYZ
from roomgeom.io.audio.channels import read_audio
from tests.scenes import detected, warning_with

RATE, SIZE = 24_000, (6.2, 4.6, 2.8)
BEARINGS = unit(np.array([[1, 0.3, 0.1], [-1, 0.5, -0.1], [0.8, -0.6, 0], [-0.9, -0.2, 0.1]]))


def wxyz(bearing):
    """A direct sound, and echoes from all round."""
    rng = np.random.default_rng(round(100 * abs(bearing[1])))
    ways = np.vstack([np.ones(4000), unit(rng.normal(size=(4000, 3))).T])
    tail = 0.03 * ways * rng.normal(size=4000) * np.exp(-np.arange(4000) / 1500)
    samples = np.hstack([np.zeros((4, 500)), np.r_[1, bearing][:, None], np.zeros((4, 60)), tail])
    return samples + rng.normal(0, 1e-5, samples.shape)


def takes(array, gains=1.0, bearings=BEARINGS):
    encoded = [np.linalg.solve(TO_WXYZ[array], wxyz(bearing)) for bearing in bearings]
    return np.array(encoded) * np.reshape(gains, (-1, 1))


def assert_true_bearings(found):
    directs = np.array([take.directions[0] for take in found.takes])
    assert np.sum(directs * BEARINGS[: len(directs)], axis=1).min() > np.cos(np.radians(4))


@pytest.mark.parametrize("decibels", [[0, 0, 0, 0], [2, -2, 1, -3], [0, 0, -6, 0]])
def test_unequal_capsules_are_evened_out(decibels):
    gains = 10 ** (np.array(decibels) / 20)
    found = detected(takes("tetrahedral", gains), array="tetrahedral", rate=RATE)
    assert_true_bearings(found)
    assert ["unequal gains" in remark for remark in found.remarks] == [True] * any(decibels)


@pytest.mark.parametrize(
    ("array", "gains", "words"),
    [
        ("ambix", [1, 1, 0, 1], "silent height channel"),
        ("fuma", [1, 1, 1, 0], "silent height channel"),
        ("tetrahedral", [1, 0, 1, 1], "silent in FRD"),
    ],
)
def test_a_silent_channel_is_named_and_gives_no_walls(array, gains, words):
    samples = takes(array, gains)
    samples += np.random.default_rng(0).normal(0, 1e-3, samples.shape)
    with pytest.raises(InputError, match=words):
        reconstruct(samples, array=array, rate=RATE)


def test_a_dead_capsule_shows_in_b_format_too():
    samples = TO_WXYZ["tetrahedral"] @ takes("tetrahedral", [1, 1, 0.01, 1])
    found = detected(samples[:, [0, 2, 3, 1]], array="ambix", rate=RATE)
    assert "BLD seems dead" in found.remarks[0]


def test_a_microphone_that_lay_end_on_is_named():
    samples = takes("ambix", bearings=BEARINGS[:, ::-1] * [1, 1, -1])
    assert "give --up x" in detected(samples, array="ambix", rate=RATE).other_format
    assert not detected(samples, array="ambix", rate=RATE, up="x").other_format


def test_a_stated_floor_turns_an_upside_down_room_over():
    scene = simulate(SIZE, sources=2, array="ambix", order=2, rate=RATE)
    floor = -scene.offsets[scene.normals[:, 2].argmin()]
    hanging = [replace(one, samples=one.samples * np.c_[[1, -1, -1, 1]]) for one in scene.responses]
    room = reconstruct(hanging, array="ambix", floor=floor, speed_of_sound=scene.speed_of_sound)
    assert warning_with(room, "upside down")
    np.testing.assert_allclose(room.sources, scene.sources, atol=0.1)


@pytest.mark.parametrize(
    ("names", "looks"),
    [
        ("take_LFU take_RFD take_LBD take_RBU", CAPSULES),
        ("hall1LF hall1RF hall1LB hall1RB", CAPSULES),
        ("hallLF hallRF hallLB hallRB", CAPSULES),
        ("FLD FRU BLU BRD", CAPSULES * [1, 1, -1]),
    ],
)
def test_mono_files_go_by_their_capsules_however_those_are_spelt(tmp_path, names, looks):
    capsules = np.c_[np.ones(4), looks] @ wxyz(BEARINGS[0]) / 2
    for name, samples in zip(names.split(), capsules, strict=True):
        soundfile.write(tmp_path / f"{name}.wav", samples, RATE, "FLOAT")
    assert_true_bearings(detected(tmp_path, array="tetrahedral"))


def test_an_amb_file_is_found_and_says_its_own_format(tmp_path):
    with soundfile.SoundFile(tmp_path / "a.amb", "w", RATE, 4, "FLOAT", format="WAVEX") as file:
        soundfile._snd.sf_command(file._file, 0x1200, soundfile._ffi.NULL, 0x41)  # set B-format
        file.write(takes("fuma")[0].T)
    assert_true_bearings(detected(tmp_path))
    assert "give --array fuma" in detected(tmp_path, array="ambix").remarks[0]


def test_a_decay_takes_fewer_channels_than_directions_do(tmp_path):
    samples = takes("fuma")[0]
    picked = room_acoustics(samples, rate=RATE, array="fuma", channels="1")
    assert picked.edt == room_acoustics(samples[:1], rate=RATE).edt and any(picked.edt)
    with soundfile.SoundFile(tmp_path / "a.amb", "w", RATE, 3, "FLOAT", format="WAVEX") as file:
        soundfile._snd.sf_command(file._file, 0x1200, soundfile._ffi.NULL, 0x41)
        file.write(samples[:3].T)
    assert room_acoustics(tmp_path / "a.amb").response_count == 3


def test_spaced_microphones_that_are_equally_far_are_not_ambisonic():
    source = np.array([4.0, 2.5, 1.3])
    ways = unit(np.array([[-1, 0.2, 0.1], [-1, -0.2, 0.15], [-1, 0.1, -0.2], [-1, -0.25, -0.1]]))
    scene = simulate(SIZE, source + 2 * ways, [source], order=1, rate=RATE)
    samples = scene.responses[0].samples * np.c_[[1, 0.3, -0.8, 0.5]]
    assert not detected(samples, scene.microphones, rate=RATE).other_format


@pytest.mark.parametrize("picked", [slice(10, 11), slice(15, 16), slice(4)])
def test_a_measured_microphone_has_equal_capsules(measured, picked):
    booth = [read_audio(path) for path in sorted(measured.glob("ambisonic/*/*.wav"))[picked]]
    found = detected(booth, array="fuma")
    assert not found.remarks and not found.other_format


def test_claps_keep_what_their_files_say_of_the_channels(tmp_path):
    def walk(kind):
        samples = np.hstack([np.pad(take, [(0, 0), (RATE, 0)]) for take in takes(kind)])
        return samples + np.random.default_rng(0).normal(0, 1e-5, samples.shape)

    with soundfile.SoundFile(tmp_path / "a.amb", "w", RATE, 4, "FLOAT", format="WAVEX") as file:
        soundfile._snd.sf_command(file._file, 0x1200, soundfile._ffi.NULL, 0x41)
        file.write(walk("fuma").T)
    assert_true_bearings(detected(tmp_path / "a.amb", claps=True))
    (folder := tmp_path / "capsules").mkdir()
    for name, samples in zip(("LFU", "RFD", "LBD", "RBU"), walk("tetrahedral"), strict=True):
        soundfile.write(folder / f"{name}.wav", samples, RATE, "FLOAT")
    assert_true_bearings(detected(folder, claps=True, array="tetrahedral"))
