"""What goes wrong in a real measurement, done on purpose to simulated ones."""

from dataclasses import replace

import numpy as np
import pytest

from roomgeom import InputError
from roomgeom.simulation import FURNISHED, simulate
from roomgeom.simulation.scoring import score
from tests.scenes import edited, solved, warning_with


@pytest.fixture(scope="module")
def scene():
    return simulate(microphones=8, sources=2, order=5, latency=0.005, realism=FURNISHED, seed=3)


def test_inverted_channels_unequal_gains_and_hum(scene):
    gains = np.array([1, -1, 1e-3, -1e-3, 0.03, 1, -0.1, 1])[:, None]
    hum = 0.2 * np.sin(2 * np.pi * 60 * np.arange(scene.responses[0].samples.shape[1]) / 48_000)
    room = solved(scene, inputs=edited(scene, lambda samples: gains * (samples + hum)))
    assert score(room, scene).exact
    assert not room.unused_microphones


def test_a_dead_and_a_clipped_channel_are_named_and_left_out(scene):
    def spoil(samples):
        samples[1] = 1e-5 * np.random.default_rng(0).normal(size=samples.shape[1])
        samples[4] = np.clip(30 * samples[4], -1, 1)
        return samples

    room = solved(scene, inputs=edited(scene, spoil))
    assert score(room, scene).exact
    assert room.unused_microphones == (1, 4)
    assert warning_with(room, "Channel 2 of position 1 is dead")
    assert warning_with(room, "Channel 5 of position 2 is clipped")


def test_a_misplaced_microphone_is_named_and_left_out(scene):
    stated = scene.microphones.copy()
    stated[2] += [0.3, -0.25, 0.2]
    room = solved(scene, microphones=stated)
    assert score(room, scene).exact
    assert room.unused_microphones == (2,)
    assert "channel 3" in warning_with(room, "contradict its stated position")


def test_swapped_channels_are_named_and_put_right(scene):
    room = solved(scene, inputs=edited(scene, lambda samples: samples[[0, 5, 2, 3, 4, 1, 6, 7]]))
    assert warning_with(room, "mic 2 and mic 6 look swapped")
    assert score(room, scene).exact


@pytest.mark.parametrize(
    ("unit", "metres"), [("cm", 0.01), ("mm", 0.001), ("in", 0.0254), ("ft", 0.3048)]
)
def test_positions_in_another_unit_are_recognised(scene, unit, metres):
    with pytest.raises(InputError, match=f"Give --unit (mm, )?{unit}"):
        solved(scene, microphones=scene.microphones / metres)


def test_sources_in_another_unit_are_not_believed(scene):
    room = solved(scene, sources=scene.sources / 0.3048)
    assert warning_with(room, "stated loudspeaker positions")
    assert score(room, scene).exact


def test_a_wrong_latency_is_estimated_instead(scene):
    room = solved(scene, latency=0.1)
    assert warning_with(room, "stated latency contradicts")
    assert room.latency == pytest.approx(scene.latency, abs=2e-4)


def test_each_file_may_have_its_own_latency(scene):
    first, second = scene.responses
    room = solved(scene, inputs=[first, replace(second, start=0.73)], latency=None)
    assert score(room, scene).exact
    np.testing.assert_allclose(room.latencies - scene.latency, [0, 0.73], atol=2e-4)


@pytest.mark.parametrize("seed", range(3))
def test_positions_that_are_off_by_two_centimetres(scene, seed):
    stated = np.random.default_rng(seed).normal(scene.true_microphones, 0.02 / np.sqrt(3))
    room = solved(scene, microphones=stated)
    assert score(room, scene).exact
    errors = stated - scene.true_microphones
    assert room.position_error == pytest.approx(np.std(errors - errors.mean(axis=0)), rel=0.3)


def test_microphones_mounted_on_walls(scene):
    microphones = simulate(layout="scattered", order=0).microphones
    microphones[0, 0] = microphones[1, 1] = 0.011
    microphones[2, 2] = 2.8 - 0.011
    mounted = simulate(microphones=microphones, sources=2, order=5, realism=FURNISHED)
    room = solved(mounted)
    assert score(room, mounted).exact
    assert not room.unused_microphones


def test_channels_that_were_not_recorded_together_give_no_wall(scene):
    def stagger(samples):
        shifts = np.random.default_rng(0).integers(0, 400, len(samples))
        return np.array([np.roll(*pair) for pair in zip(samples, shifts, strict=True)])

    room = solved(scene, inputs=edited(scene, stagger))
    assert not room.walls
    assert warning_with(room, "No wall was found")
