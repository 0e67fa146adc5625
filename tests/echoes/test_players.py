"""Players that run fast, at the wrong rate, or that slip."""

import numpy as np
import pytest
from scipy.signal import fftconvolve

from roomgeom import Responses, deconvolve, exponential_sweep

RATE, DELAYS = 24_000, np.array([0, 110, 350, 600])
SWEEP = exponential_sweep(duration=2, rate=RATE, high=10_000)
PLAYED = SWEEP.samples[0]


def heard(played):
    room = np.zeros(800)
    room[100 + DELAYS] = [1, 0.6, 0.5, 0.4]
    samples = fftconvolve(np.pad(played, (RATE // 4, 0)), room)
    samples += np.random.default_rng(0).normal(0, 3e-4, len(samples))
    return deconvolve(Responses(samples[None], RATE), SWEEP, duration=0.05)


def at_speed(speed):
    return exponential_sweep(duration=2, rate=round(RATE / speed), high=10_000).samples[0]


def assert_sharp(found):
    powers = found.samples[0] ** 2
    near = (powers.argmax() + DELAYS)[:, None] + np.arange(-4, 5)
    assert powers[near].sum() > 0.85 * powers.sum()  # the band-pass rings with a tenth


@pytest.mark.parametrize(
    ("speed", "words"),
    [
        (1.005, "ran 0.50% fast"),
        (0.98, "ran 2.00% slow"),
        (44.1 / 48, "sample rate of 48 kHz is taken for 44.1"),
        (48 / 44.1, "sample rate of 44.1 kHz is taken for 48"),
    ],
)
def test_a_wrong_speed_is_undone_and_named(speed, words):
    found = heard(at_speed(speed))
    assert_sharp(found)
    assert [words in warning for warning in found.warnings] == [True]


def test_a_speed_just_beyond_that_of_quartz_is_undone():
    assert_sharp(heard(at_speed(1.002)))


SLIPS = np.arange(150, 2 * RATE, 2000)


@pytest.mark.parametrize(
    "played", [np.delete(PLAYED, SLIPS), np.insert(PLAYED, SLIPS, PLAYED[SLIPS])]
)
def test_single_samples_that_a_player_drops_or_repeats_are_undone(played):
    found = heard(played)
    assert_sharp(found)
    assert "drops or repeats single samples" in found.warnings[0]
