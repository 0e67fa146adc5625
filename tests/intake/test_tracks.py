"""Tracks that are idle, or repeat others, are found from the samples alone."""

import re

import numpy as np
import pytest
from scipy.signal import butter, fftconvolve, sosfilt

from roomgeom.echoes.sweep import exponential_sweep
from roomgeom.errors import InputError
from tests.scenes import detected

RATE, LENGTH = 16000, 2400
DIRECT = np.array([300, 320, 345, 310, 333])
BEARINGS = np.array([[1, 0, 0], [0.8, 0.6, 0], [0.8, 0, 0.6], [0.8, -0.6, 0], [0.8, 0, -0.6]])
PLACES = BEARINGS * (DIRECT[:, None] - 200) * 343 / RATE  # round a loudspeaker at the origin


def hiss(seed, level=1e-3):
    return np.random.default_rng(seed).normal(0, level, LENGTH)


def response(direct):
    rng, spikes = np.random.default_rng(direct), np.zeros(LENGTH)
    spikes[direct + rng.integers(30, 900, 20)] = rng.uniform(0.1, 0.4, 20)
    spikes[direct] = 1
    return sosfilt(butter(2, 0.7, output="sos"), spikes)


A, B, C, D, E = MICROPHONES = [response(direct) + hiss(direct) for direct in DIRECT]
CABLE = np.eye(1, LENGTH, 100)[0]


def heard(*takes, count=5, **options):
    microphones = None if count is None else PLACES[:count]
    return detected([np.array(take) for take in takes], microphones, rate=RATE, **options)


def assert_in_order(take):
    first = np.array([seconds[0] for seconds in take.seconds]) * RATE
    np.testing.assert_allclose(first - first[0], DIRECT - DIRECT[0], atol=0.5)


@pytest.mark.parametrize(
    ("tracks", "said", "advice"),
    [
        ([hiss(1), 0 * A, A, B, C, D, E], "channels 1 and 2 are idle", "3-7"),
        (
            [A, hiss(1), B, hiss(2), C, hiss(3), D, hiss(4), E, hiss(5), hiss(6)],
            "idle",
            "1,3,5,7,9",
        ),
        ([A, B, np.round(hiss(1, 0.17)) / 2**15, C, D, E], "channel 3 is idle", "1-2,4-6"),
        ([A, B, -0.1 * B, C, D, E], "channel 3 is a copy of channel 2", "1-2,4-6"),
        ([A + C, B + C + E / 2, A, B, C, D, E], "channel 2 is a mix", "3-7"),
        ([CABLE, A, B, C, D, E], "channel 1 is a loopback", "2-6"),
    ],
)
def test_spare_tracks_are_left_out_with_advice_that_is_right(tracks, said, advice):
    (take,) = heard(tracks).takes
    assert_in_order(take)
    (warning,) = take.warnings
    assert said in warning
    assert re.search(r"--channels ([\d,-]+)", warning)[1] == advice
    (followed,) = heard(tracks, channels=advice).takes
    assert_in_order(followed)
    assert not followed.warnings


def test_advice_counts_the_recorders_tracks_past_those_not_picked_and_the_loopback():
    sweep = exponential_sweep(duration=1, rate=RATE)
    recorded = fftconvolve(sweep.samples, np.array([A, CABLE, 0 * A, A, B, C, D, E]), axes=1)
    recorded += np.random.default_rng(0).normal(0, 1e-3, recorded.shape)
    found = heard(recorded, sweep=sweep, loopback=2, channels="3-8")
    assert_in_order(found.takes[0])
    assert re.search("channel 3 is idle.*--channels 4-8", found.takes[0].warnings[0])
    assert found.tracks == [[4, 5, 6, 7, 8]]


def test_a_microphone_that_hears_only_reverberation_is_not_idle():
    distant = hiss(1, 0.1) * np.exp(-np.arange(LENGTH) / 1500)
    assert heard([A, B, distant, hiss(2), D, E]).tracks == [[1, 2, 3, 5, 6]]


def test_a_microphone_that_dies_later_keeps_its_place():
    first, second = heard([0 * A, A, B, C, D, E], [0 * A, A, 0 * B, C, D, E]).takes
    assert len(first.warnings) == 1
    assert [len(seconds) > 0 for seconds in second.seconds] == [True, False, True, True, True]


@pytest.mark.parametrize(
    ("tracks", "count", "said"),
    [
        ([0 * A, A, B, C, D, E], 4, "channel 1 is idle.*which of the tracks 2-6"),
        ([0 * A, A, 0 * B, C, D, E], 5, "channels 1 and 3 are idle.*leaves only 4"),
    ],
)
def test_no_list_of_channels_is_guessed(tracks, count, said):
    with pytest.raises(InputError, match=said) as refusal:
        heard(tracks, count=count)
    assert not re.search(r"--channels \d", str(refusal.value))


@pytest.mark.parametrize("count", [5, None])
@pytest.mark.parametrize("gain", [1, -0.25])
def test_a_copy_in_a_microphones_place_is_named_and_left_empty(count, gain):
    found = heard([A, B, C, gain * B, E], count=count)
    assert [len(seconds) > 0 for seconds in found.takes[0].seconds] == [1, 1, 1, 0, 1]
    (warning,) = found.takes[0].warnings
    assert re.match("Channel 4 of .* is a copy of channel 2", warning)
    assert found.copies == [{3: 1}]


@pytest.mark.parametrize("level", [0, 1e-4])
def test_microphones_that_a_symmetric_room_makes_alike_are_no_copies(level):
    twins = [response(300) + hiss(seed, level) for seed in (1, 2)]
    (take,) = heard([*twins, C, D, E]).takes
    assert not take.warnings
