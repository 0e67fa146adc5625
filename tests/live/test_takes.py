"""The sound check, and takes that go wrong, on a simulated card."""

import re
from functools import partial

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from roomgeom import InputError, measure
from roomgeom.errors import DeviceError
from roomgeom.io.audio.channels import read_audio
from tests.live.cards import RATE, Helper

MID_SWEEP = round(2.1 * RATE)


@pytest.fixture
def run(card, scene, solver, tmp_path):
    def run(guide=None, **options):
        guide = guide or Helper(card)
        measure(tmp_path, scene.microphones, duration=2, guide=guide, **options)
        return guide

    return run


def test_it_starts_quietly_and_gets_no_louder_than_the_noise_needs(run, card):
    card.noise = 1e-4
    (levels,) = run().levels
    assert card.levels[0] == -42
    assert max(np.diff(card.levels)) <= 12
    assert card.levels[-1] == round(levels.output) < -12
    assert np.median(levels.snr) == pytest.approx(40, abs=3)
    np.testing.assert_allclose(levels.noise, -80, atol=1)


def test_it_keeps_under_the_stated_level_and_warns_of_noise(run, card):
    card.noise = 3e-3
    guide = run(loudest=-30)
    assert max(card.levels) == -30
    assert "dB over the noise, so faint echoes may be lost" in guide.warnings[0]


def test_a_high_gain_is_met_with_a_quieter_sweep(run, card, tmp_path):
    card.gain = 300
    assert run().faults == []
    assert np.abs(read_audio(tmp_path / "raw" / "position1.wav").samples).max() < 0.5


def test_a_gain_that_clips_at_any_level_is_refused_before_any_take(run, card):
    card.gain = 1e5
    with pytest.raises(InputError, match=r"sound check failed.* 5 and 6 clipped.*down the gain"):
        run()
    assert card.takes == 0


def test_it_stays_quiet_while_nothing_is_heard_and_starts_quietly_again(run, card):
    class SwitchesOn(Helper):
        def again(self, fault):
            card.gain = 1
            return super().again(fault)

    card.gain = 0
    (fault,) = run(SwitchesOn(card)).faults
    assert "No microphone heard the whole sweep. Check that the loudspeaker is on" in fault
    assert card.levels[:4] == [-42, -30, -18, -42]


def test_a_dead_channel_is_named_before_the_first_take_and_then_done_without(run, card):
    card.responses[:, 2] = 0
    guide = run(channels="1-6")
    (fault,) = guide.faults
    assert fault.startswith("The sound check failed. Channel 3 heard nothing")
    assert (guide.levels[0].dead, card.takes, len(guide.paths)) == ((3,), 1, 1)


def test_a_dull_loudspeaker_in_noise_is_not_taken_for_dead_channels(run, card):
    card.responses = sosfilt(butter(8, 800, fs=RATE, output="sos"), card.responses)
    card.noise = 2e-4
    assert run(Helper(card, patience=0), loudest=-42).levels[0].dead == ()


def test_three_working_channels_are_too_few(run, card):
    card.responses[:, :3] = 0
    with pytest.raises(InputError, match=r"Channels 1, 2 and 3 heard nothing.*Too few"):
        run()


def lose_samples(heard, at=MID_SWEEP):
    return np.pad(np.delete(heard, np.s_[at : at + 128], axis=1), [(0, 0), (0, 128)])


def fall_silent(heard):
    return heard * (np.arange(heard.shape[1]) < MID_SWEEP)


def unplug(heard):
    raise DeviceError("Simulated failed: it is no longer there.")


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lose_samples, "It has a dropout"),
        (partial(lose_samples, at=RATE), "It has a dropout"),
        (partial(lose_samples, at=round(2.4 * RATE)), "It has a dropout"),
        (fall_silent, "It has a dropout"),
        (lambda heard: heard * np.c_[[1, 1e3, 1, 1, 1, 1, 1, 1]], "Channel 2 clipped"),
        (lambda heard: heard * np.c_[[1, 1, 1, 0, 1, 1, 1, 1]], "Channel 4 heard nothing"),
        (lambda heard: heard * np.nan, "No microphone heard"),
        (lambda heard: heard + np.random.default_rng(0).normal(0, 2e-3, heard.shape), "louder"),
    ],
)
def test_a_spoilt_take_is_named_put_aside_and_made_again(run, card, tmp_path, fault, words):
    card.faults = {1: fault}
    (told,) = run().faults
    spoilt = tmp_path / "raw" / "spoilt" / "position1-attempt1.wav"
    assert told.startswith("The take of position 1 is spoilt")
    assert words in told
    assert str(spoilt) in told
    assert list(spoilt.parent.iterdir()) == [spoilt]
    assert (card.takes, (tmp_path / "position1.wav").exists()) == (2, True)


def test_a_take_that_clipped_is_repeated_more_quietly(run, card):
    card.faults = {1: lambda heard: 1e3 * heard}
    run()
    assert card.levels[-1] == card.levels[-2] - 12


def test_reported_dropouts_are_harmless_once_two_takes_agree(run, card):
    def slip(heard):  # as in the player, with no click to find
        spectra = np.fft.rfft(heard)
        cycles = np.fft.rfftfreq(heard.shape[1])
        return np.fft.irfft(spectra * np.exp(-2j * np.pi * cycles * 8 * (cycles > 0.25)))

    card.flagged, card.faults = set(range(9)), {1: slip}
    assert (len(run().faults), card.takes) == (2, 3)


def test_a_device_that_comes_back_is_used_again(run, card):
    card.faults = {1: unplug, 2: unplug}
    guide = run()
    assert (len(guide.faults), len(guide.paths)) == (2, 1)


def test_a_device_that_stays_away_loses_no_take(card, scene, solver, tmp_path):
    solver.enough, card.faults = 3, dict.fromkeys(range(2, 99), unplug)
    room = measure(tmp_path, scene.microphones, duration=2, guide=Helper(card))
    assert re.search("position 2 is spoilt, after 6 .*no longer there", room.warnings[-1])
    assert [path.name for path in tmp_path.glob("*.wav")] == ["position1.wav"]


def test_a_loopback_gives_the_times_of_flight(run, card, scene, solver, tmp_path):
    card.loopback = (2, 1)
    card.responses = np.pad(card.responses, [(0, 0), (1, 0), (0, 0)])
    run(loopback=1, loopback_output=2)
    samples = np.abs(read_audio(tmp_path / "position1.wav").samples)
    onsets = np.argmax(samples > samples.max(axis=1, keepdims=True) / 3, axis=1) / RATE
    flights = np.linalg.norm(scene.microphones - scene.sources[0], axis=1) / scene.speed_of_sound
    np.testing.assert_allclose(onsets, flights, atol=2 / RATE)
    assert solver.calls[0]["latency"] == 0


def test_a_loopback_that_is_not_wired_is_named(run, card):
    guide = Helper(card, patience=0)
    with pytest.raises(InputError, match="ended before its first position"):
        run(guide, loopback=8)
    assert "Input 8 is no loopback" in guide.faults[0]
