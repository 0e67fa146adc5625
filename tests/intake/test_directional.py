"""Simulated rooms, heard by one ambisonic microphone or by a rigid sphere."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

from roomgeom import InputError, reconstruct
from roomgeom.arrays import unit
from roomgeom.echoes import ambisonics
from roomgeom.echoes.sphere import beamformed_arrivals
from roomgeom.geometry.planes import mirror
from roomgeom.intake.ambisonic import likelier_format
from roomgeom.simulation import LIVED_IN, simulate
from roomgeom.simulation.scoring import score
from tests.io.forms import write_sofa
from tests.scenes import detected, edited, warning_with

SIZE, CENTRE = (5.6, 4.4, 2.7), [2.1, 1.7, 1.2]
SOURCES = [[4.3, 3.1, 1.9], [1.0, 3.3, 1.1], [3.9, 0.8, 1.4]]
FORMATS = ("ambix", "fuma", "tetrahedral")


def bare(array, order=3, count=3):
    sources = SOURCES[:count]
    return simulate(SIZE, CENTRE, sources, array=array, order=order, duration=0.06, latency=0.004)


@pytest.mark.parametrize("array", [*FORMATS, "sphere"])
def test_each_first_echo_comes_from_its_image(array):
    scene = bare(array, order=1, count=1)
    centre, take = scene.microphones.mean(axis=0), scene.responses[0]
    if array == "sphere":
        found = beamformed_arrivals(take, scene.microphones - centre, scene.speed_of_sound)
    else:
        found = ambisonics.directed_arrivals(take, ambisonics.TO_WXYZ[array])
    source = scene.sources[0]
    for point in np.vstack([source, mirror(source, scene.normals, scene.offsets)]) - centre:
        expected = scene.latency + np.linalg.norm(point) / scene.speed_of_sound
        peak = np.abs(found.seconds[0] - expected).argmin()
        assert found.seconds[0][peak] == pytest.approx(expected, abs=1e-4)
        assert found.directions[peak] @ unit(point) > np.cos(np.radians(10))


@pytest.mark.parametrize("array", FORMATS)
def test_a_mix_up_of_formats_is_named(array):
    covariances = [ambisonics.direct_covariance(take) for take in bare(array, order=1).responses]
    for stated in FORMATS:
        warning = likelier_format(covariances, stated)
        assert warning.endswith(f"--array {array}.") if stated != array else not warning


@pytest.mark.parametrize(
    ("array", "labels"), [("ambix", "w y z x"), ("tetrahedral", "FLU FRD BLD BRU")]
)
def test_mono_files_go_by_the_channels_that_they_name(tmp_path, array, labels):
    scene = bare(array, order=1, count=1)
    for label, samples in zip(labels.split(), scene.responses[0].samples, strict=True):
        soundfile.write(tmp_path / f"take1_{label}.wav", samples, 48_000, "FLOAT")
    (take,) = detected(tmp_path, array=array).takes
    assert take.directions[0] @ unit(scene.sources[0]) > np.cos(np.radians(3))


def test_b_format_without_the_option_is_told_of_it():
    with pytest.raises(InputError, match="--array ambix"):
        reconstruct(bare("ambix", order=1).responses)


def test_a_furnished_room_with_nothing_stated():
    scene = simulate(
        SIZE, sources=4, array="ambix", realism=LIVED_IN, latency=0.013, seed=1, duration=0.08
    )
    room = reconstruct(scene.responses, array="ambix")
    result = score(room, scene)
    assert len(result.found) >= 4 and not result.false
    assert np.abs(room.sources - scene.sources).max() < 0.2


def test_second_order_harmonics_in_a_sofa_file(tmp_path):
    scene = bare("ambix")
    first = np.array([take.samples for take in scene.responses])
    higher = np.random.default_rng(0).normal(0, 0.1, (3, 5, first.shape[-1]))
    path = write_sofa(
        tmp_path / "room.sofa",
        np.concatenate([first, higher], axis=1),
        48_000,
        ReceiverPosition=np.tile([0, 0, 0.042], (9, 1)),
        ReceiverPosition_Type="spherical harmonics",
        ReceiverPosition_Units="degree, degree, metre",
    )
    assert score(reconstruct(path, array="ambix"), scene).exact
    with pytest.raises(InputError, match="--array"):
        reconstruct(path)


def test_a_sphere_blocks_no_path_and_has_no_wrong_position():
    scene = bare("sphere", order=2, count=2)
    room = reconstruct(scene.responses, scene.microphones, array="sphere")
    assert score(room, scene).exact
    assert not room.warnings


def test_echoes_from_shuffled_directions_make_no_room():
    scene, rng = bare("ambix"), np.random.default_rng(0)

    def turned_at_random(samples):
        after_direct = samples[0].argmax() + 48
        for start in range(after_direct, samples.shape[1], 24):
            turn = np.linalg.qr(rng.normal(size=(3, 3)))[0] * rng.choice([-1, 1], 3)
            samples[1:, start : start + 24] = turn @ samples[1:, start : start + 24]
        return samples

    room = reconstruct(edited(scene, turned_at_random), array="ambix")
    assert not score(room, scene).false


def test_a_clipped_take_is_left_out():
    scene = bare("ambix")
    takes = [replace(scene.responses[0], clipped=(2,)), *scene.responses[1:]]
    room = reconstruct(takes, array="ambix")
    assert "position 1" in warning_with(room, "is clipped")
    assert len(room.sources) == 2
