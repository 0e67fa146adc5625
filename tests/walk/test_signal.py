from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from roomgeom import InputError, exponential_sweep, walk_signal
from roomgeom.walk.finding import find_sweeps, has_walk_rhythm, read_schedule
from roomgeom.walk.signal import SWEEP_SECONDS
from tests.walk.walks import RATE, SECONDS


def test_the_signal_has_headroom_and_spares_the_woofer():
    signal = walk_signal(20)
    power = np.abs(np.fft.rfft(signal.samples[0])) ** 2
    frequencies = np.fft.rfftfreq(signal.samples.shape[1], 1 / signal.rate)
    assert signal.rate == 48_000
    assert np.abs(signal.samples).max() < 0.65
    assert power[frequencies < 200].sum() < 1e-3 * power.sum()


def test_the_schedule_is_where_the_channels_sound(signal, schedule):
    middles = np.round((schedule.onsets + SWEEP_SECONDS / 2) * RATE).astype(int)
    treble = np.abs(np.diff(signal.samples, 2))
    levels = treble[:, middles[:, None] + np.arange(20)].max(axis=-1)
    assert len(middles) > 7.5 * SECONDS
    np.testing.assert_array_equal(levels.argmax(axis=0), schedule.sides)
    assert levels.min(axis=0).max() < 0.05 * levels.max(axis=0).min()


@pytest.mark.parametrize("rate", [8000, 44_100])
def test_sweeps_are_found_at_any_rate_in_a_recording_that_starts_late(signal, schedule, rate):
    samples = resample_poly(signal.samples.sum(axis=0), rate, RATE)[round(3.3 * rate) :]
    samples += np.random.default_rng(0).normal(0, 0.003, len(samples))
    found = find_sweeps(samples, rate, schedule, "it")
    np.testing.assert_array_equal(found.heard[schedule.onsets > 3.4], True)
    np.testing.assert_array_equal(found.heard[schedule.onsets < 3.3], False)
    np.testing.assert_allclose((schedule.onsets - found.seconds)[found.heard], 3.3, atol=5e-4)


def test_a_false_start_is_passed_over(signal, schedule):
    whole = signal.samples.sum(axis=0)
    found = find_sweeps(np.r_[whole[: 7 * RATE], whole], RATE, schedule, "it")
    np.testing.assert_allclose(found.seconds - schedule.onsets, 7, atol=5e-4)


def test_only_a_walk_has_its_rhythm(scene):
    metronome = np.tile(np.r_[1.0, np.zeros(RATE // 8 - 1)], 160)
    assert has_walk_rhythm(scene.recording.samples[0], RATE)
    assert not has_walk_rhythm(metronome, RATE)


def test_other_files_are_not_taken_for_the_signal(scene):
    sweep = exponential_sweep(duration=1, rate=8000)
    stereo = replace(sweep, samples=np.tile(sweep.samples, (2, 1)))
    for other in (scene.recording, stereo, replace(stereo, samples=np.zeros((2, 3)))):
        with pytest.raises(InputError, match="is not the signal of a walk"):
            read_schedule(other)


@pytest.mark.parametrize("seconds", [5, np.nan, 1e9])
def test_a_duration_out_of_range_is_refused(seconds):
    with pytest.raises(InputError, match="must last from"):
        walk_signal(seconds)
