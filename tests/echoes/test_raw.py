import numpy as np
import pytest
import soundfile
from scipy.signal import chirp, fftconvolve, lfilter

from roomgeom.echoes.raw import check_is_response
from roomgeom.echoes.sweep import exponential_sweep
from roomgeom.errors import InputError
from roomgeom.measurement import Responses

RATE = 16_000
RNG = np.random.default_rng(0)
SWEEP = exponential_sweep(duration=3, rate=RATE).samples[0]
WHITE = RNG.normal(size=2 * RATE)


def room(reverberation=0.5, seconds=1.0, direct=12.0):
    """Two channels of a direct sound and a decaying tail of unit RMS at its start."""
    decay = 10 ** (-3 * np.arange(int(seconds * RATE)) / RATE / reverberation)
    samples = np.random.default_rng(1).normal(size=(2, len(decay))) * decay
    samples[:, 0] = direct
    return samples


def noisy(samples, level, before=0.3, after=0.0):
    padded = np.pad(samples, [(0, 0), (int(before * RATE), int(after * RATE))])
    noise = np.random.default_rng(2).normal(0, level, padded.shape)
    return Responses(padded + noise, RATE, name="take.wav")


@pytest.mark.parametrize("reverberation", [0.1, 2.0])
@pytest.mark.parametrize(
    ("played", "message"),
    [
        (SWEEP, "take.wav is a sweep or a recording of one.*--sweep FILE"),
        (SWEEP[::-1], "is a sweep"),
        (np.tile(SWEEP, 3), "is a sweep"),
        (exponential_sweep(duration=0.5, rate=RATE).samples[0], "is a sweep"),
        (chirp(np.arange(2 * RATE) / RATE, 20, 2, 7000), "is a sweep"),
        (WHITE, "take.wav holds steady sound.*--sweep FILE"),
        (lfilter([1], [1, -0.98], WHITE), "steady sound"),
    ],
    ids=["up", "down", "repeated", "short", "linear", "white", "brown"],
)
def test_raw_recordings_are_recognised(played, message, reverberation):
    heard = fftconvolve(room(reverberation), played[None], axes=1)
    with pytest.raises(InputError, match=message):
        check_is_response(noisy(heard, 0.03 * heard.std(), after=5))


@pytest.mark.parametrize(
    "build",
    [
        lambda: noisy(room(), 1.2),
        lambda: noisy(room(), 0.2, before=1, after=60),
        lambda: noisy(room(reverberation=10, seconds=12), 0.01),
        lambda: noisy(room(reverberation=2, seconds=3, direct=0), 0.01),
        lambda: noisy(room() * [[0], [1]], 0.1),
        lambda: noisy(room() + 20 * np.sin(2 * np.pi * 50 * np.arange(RATE) / RATE), 0.1, before=0),
        lambda: noisy(0 * room(), 0),
    ],
    ids=["noisy", "minute", "cathedral", "no direct sound", "dead channel", "hum", "silent"],
)
def test_responses_pass(build):
    assert check_is_response(build()) is None


def test_measured_responses_pass_even_within_seconds_of_noise(measured):
    paths = [*measured.glob("rooms/*/*.wav"), *measured.glob("awkward/*/*.wav")]
    assert paths
    for path in paths:
        samples, rate = soundfile.read(path, always_2d=True)
        samples = np.pad(samples.T[:6], [(0, 0), (rate // 2, rate)])
        noise = RNG.normal(size=samples.shape) * 0.01 * np.abs(samples).max(axis=1, keepdims=True)
        check_is_response(Responses(samples + noise, rate))
