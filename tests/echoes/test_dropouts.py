import re

import numpy as np
import pytest
from scipy.signal import fftconvolve

from roomgeom.echoes.deconvolution import deconvolve
from roomgeom.echoes.sweep import exponential_sweep
from roomgeom.measurement import Responses

RATE = 24000
SWEEP = exponential_sweep(duration=2, rate=RATE)
PLAYED = SWEEP.samples[0]


def record(played=PLAYED):
    rng, room = np.random.default_rng(0), np.zeros((4, 2400))
    for channel, direct in zip(room, (200, 231, 262, 219), strict=True):
        channel[direct + rng.integers(40, 2000, 30)] = rng.uniform(0.05, 0.4, 30)
        channel[direct] = 1
    heard = fftconvolve(played[None], room, axes=1)
    return heard + rng.normal(0, 2e-3, heard.shape)


def responses(samples):
    return deconvolve(Responses(samples, RATE, name="take"), SWEEP, duration=0.15)


def at(seconds, count):
    return round(seconds * RATE) + np.arange(count)


def assert_like_the_sound_recording(found):
    sound = responses(record())
    assert found.start == sound.start
    length = min(found.samples.shape[1], sound.samples.shape[1])
    assert np.corrcoef(found.samples[:, :length].flat, sound.samples[:, :length].flat)[0, 1] > 0.95


@pytest.mark.parametrize(("seconds", "lost"), [(1.4, 64), (1.8, 128), (1.6, 1024), (1.7, 11)])
def test_lost_samples_are_counted_and_the_timing_restored(seconds, lost):
    found = responses(np.delete(record(), at(seconds, lost), axis=1))
    (warning,) = found.warnings
    assert f"take has a dropout at {seconds:.2f} s: about {lost} samples were lost" in warning
    assert_like_the_sound_recording(found)


def test_two_dropouts():
    found = responses(np.delete(record(), np.r_[at(1.5, 256), at(1.8, 32)], axis=1))
    assert re.findall(r"about (\d+)", " ".join(found.warnings)) == ["256", "32"]
    assert_like_the_sound_recording(found)


def test_silence_that_the_player_put_in():
    found = responses(record(np.insert(PLAYED, [round(1.7 * RATE)] * 256, 0)))
    assert "about 256 samples were put in" in found.warnings[0]


def test_a_dropout_in_the_bass_is_named_though_it_cannot_be_measured():
    (warning,) = responses(np.delete(record(), at(0.7, 40), axis=1)).warnings
    assert re.search(r"at 0\.70 s.*may have been lost", warning)


def test_knocks_distortion_and_clipping_are_no_dropouts():
    knocked = PLAYED.copy()
    knocked[np.round(np.array([0.4, 0.9, 1.3, 1.6, 1.85]) * RATE).astype(int)] += 4
    for samples in (record(knocked), record(np.tanh(4 * PLAYED)), np.clip(record(), -0.6, 0.6)):
        assert not responses(samples).warnings
