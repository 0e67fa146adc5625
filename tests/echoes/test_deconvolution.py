import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import chirp, hilbert, resample

from roomgeom.echoes.deconvolution import deconvolve
from roomgeom.echoes.sweep import exponential_sweep
from roomgeom.errors import InputError
from roomgeom.measurement import Responses

RATE = 16_000
DELAYS = np.array([0.00512, 0.00731, 0.01203])
ECHO = 0.009  # s after each, at half the amplitude
SWEEP = exponential_sweep(duration=2, rate=RATE)


def tone(seconds, method="logarithmic", low=50, high=7000):
    """Another program's sweep, with no fades, which can be sampled at any time."""
    return 0.3 * chirp(np.clip(seconds, 0, 2), low, 2, high, method) * (abs(seconds - 1) < 1)


def file_of(rate=RATE, silence=0.0, **kind):
    seconds = np.arange(int((2 + 2 * silence) * rate)) / rate
    return Responses(tone(seconds - silence, **kind)[None], rate, name="played.wav")


def recording_of(latency=0.2, length=3.0, delays=DELAYS, **kind):
    seconds = np.arange(int(length * RATE)) / RATE - latency - delays[:, None]
    samples = tone(seconds, **kind) + 0.5 * tone(seconds - ECHO, **kind)
    samples += np.random.default_rng(0).normal(scale=1e-3, size=samples.shape)
    return Responses(samples, RATE, name="take.wav")


def envelopes(responses):
    fine = resample(responses.samples, 32 * responses.samples.shape[1], axis=1)
    seconds = responses.start + np.arange(fine.shape[1]) / (32 * responses.rate)
    return seconds, np.abs(hilbert(fine))


def peak_seconds(responses):
    seconds, envelope = envelopes(responses)
    return seconds[envelope.argmax(axis=1)]


@pytest.mark.parametrize("latency", [-0.05, 0.0, 0.2, 7.3])
@pytest.mark.parametrize("method", ["logarithmic", "linear"])
def test_the_latency_and_the_delays_between_channels_are_kept(latency, method):
    recording = recording_of(latency, latency + 3, method=method)
    responses = deconvolve(recording, file_of(method=method), duration=0.05)
    np.testing.assert_allclose(peak_seconds(responses), latency + DELAYS, atol=0.1 / RATE)
    seconds, envelope = envelopes(responses)
    echo = np.interp(latency + DELAYS[0] + ECHO, seconds, envelope[0])
    assert echo / envelope[0].max() == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("rate", [22_050, 44_100, 96_000])
def test_the_sweep_may_be_stereo_at_another_rate_with_silence_round_it(rate):
    mono = file_of(rate, silence=0.7)
    stereo = replace(mono, samples=np.vstack([0 * mono.samples, mono.samples]))
    responses = deconvolve(recording_of(0.9, 4), stereo, duration=0.05)
    np.testing.assert_allclose(peak_seconds(responses), 0.2 + DELAYS, atol=0.1 / RATE)


@pytest.mark.parametrize(("low", "high"), [(50, 7000), (300, 3000)])
def test_neither_distortion_nor_ringing_comes_before_the_direct_sound(low, high):
    seconds = np.arange(8 * 3 * RATE) / (8 * RATE) - 0.8
    drive = tone(seconds, low=low, high=high) / 0.3
    distorted = resample(drive + 0.2 * drive**2 + 0.2 * drive**3, 3 * RATE)
    responses = deconvolve(Responses(distorted[None], RATE), file_of(low=low, high=high))
    (samples,) = np.abs(responses.samples)
    before = responses.start + np.arange(len(samples)) / RATE < 0.8 - 3 / high
    assert before.sum() > 0.1 * RATE
    assert samples[before].max() < 0.01 * samples.max()


def test_a_recording_that_stops_with_the_sweep_file_gives_a_clean_pulse():
    responses = deconvolve(recording_of(0.1, 2.0), file_of(), duration=0.05)
    np.testing.assert_allclose(peak_seconds(responses), 0.1 + DELAYS, atol=0.3 / RATE)
    assert np.abs(responses.samples[:, : int(0.104 * RATE)]).max() < 0.01 * responses.samples.max()


def test_a_loopback_sets_the_latency_to_zero_and_is_dropped():
    microphones = recording_of(1.23456, 4)
    cable = -tone(np.arange(4 * RATE) / RATE - 1.23456)
    recording = replace(microphones, samples=np.insert(microphones.samples, 1, cable, axis=0))
    responses = deconvolve(recording, file_of(), loopback=2, duration=0.05)
    assert responses.start == 0
    np.testing.assert_allclose(peak_seconds(responses), DELAYS, atol=0.1 / RATE)


def test_clipped_channels_are_named_and_dead_ones_pass_through():
    samples = recording_of(delays=np.repeat(DELAYS, 2)).samples
    samples[1] = np.clip(5 * samples[1], -1, 1)
    samples[2] = np.clip(samples[2], -0.4, 0.4)  # clipped, and then turned down
    samples[3] = np.round(40 * samples[3]) / 2**15
    samples[4] = 0
    recording = Responses(samples, RATE, clipped=(5,))
    assert deconvolve(recording, file_of()).clipped == (1, 2, 5)


def test_the_sweep_is_found_past_a_loud_channel_of_time_code_and_under_hum():
    samples = recording_of().samples
    samples[0] = np.repeat(np.random.default_rng(1).choice([-1, 1], 6000), 8)
    samples[1:] += 0.2 + 0.3 * np.sin(2 * np.pi * 50 * np.arange(3 * RATE) / RATE)
    responses = deconvolve(Responses(samples, RATE), file_of(), duration=0.05)
    np.testing.assert_allclose(peak_seconds(responses)[1:], 0.2 + DELAYS[1:], atol=0.1 / RATE)


def test_a_ten_minute_recording_needs_little_memory_beyond_its_own():
    samples = np.zeros((3, 600 * RATE), np.float32)
    samples[:, 500 * RATE : 503 * RATE] = recording_of().samples
    tracemalloc.start()
    responses = deconvolve(Responses(samples, RATE), file_of(), duration=0.05)
    _, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert most < samples[0].nbytes / 2
    np.testing.assert_allclose(peak_seconds(responses), 500.2 + DELAYS, atol=0.1 / RATE)


def noise(scale=0.1):
    return Responses(np.random.default_rng(0).normal(0, scale, (2, 3 * RATE)), RATE, name="n.wav")


@pytest.mark.parametrize(
    ("recording", "sweep", "options", "message"),
    [
        (noise(), SWEEP, {}, "cannot be heard in n.wav"),
        (noise(0), SWEEP, {}, "cannot be heard in n.wav"),
        (recording_of(), exponential_sweep(duration=3, rate=RATE), {}, "another sweep"),
        (recording_of(length=1.6), file_of(), {}, "take.wav holds only 70% of the sweep"),
        (recording_of(), noise(0), {}, "n.wav is silent"),
        (recording_of(), file_of(low=1000, high=1000), {}, "played.wav is not a sweep"),
        (recording_of(), Responses(np.eye(1, 900, 5), RATE), {}, "is not a sweep"),
        (recording_of(), file_of(), {"loopback": 4}, "has channels 1 to 3"),
        (recording_of(), file_of(), {"loopback": 1}, "Channel 1 of take.wav is not a loopback"),
        (recording_of(), file_of(), {"duration": 0}, "can last up to 60 s"),
    ],
)
def test_unusable_input_is_refused(recording, sweep, options, message):
    with pytest.raises(InputError, match=message):
        deconvolve(recording, sweep, **options)
