import numpy as np
import pytest
from scipy import signal

from roomgeom.echoes.detection import detect_arrivals
from roomgeom.errors import InputError
from roomgeom.measurement import Responses

TIMES = np.array([0.010_013, 0.013_377, 0.019_052, 0.026_808, 0.041_111])
GAINS = np.array([1.0, 0.5, 0.6, 0.3, 0.2])


def pulses(rate=48_000, times=TIMES, gains=GAINS, cutoffs=np.inf, noise=1e-4):
    """Band-limited pulses at exact times. A cutoff in Hz dulls one without delaying it."""
    length = round(0.1 * rate)
    hertz = np.fft.rfftfreq(length, 1 / rate)[:, None]
    spectra = gains * np.exp(-2j * np.pi * hertz * times - (hertz / cutoffs) ** 2)
    clean = np.fft.irfft(spectra.sum(axis=1), length)
    return clean + noise * np.random.default_rng(0).normal(size=length)


def arrivals_of(samples, rate=48_000, **options):
    return detect_arrivals(Responses(np.atleast_2d(samples), rate, **options))


def strongest(arrivals, count):
    """The direct sound and the largest peaks after it, in order."""
    seconds, amplitudes = arrivals.seconds[0], arrivals.amplitudes[0]
    return np.r_[seconds[0], np.sort(seconds[1:][np.argsort(-amplitudes[1:])[: count - 1]])]


@pytest.mark.parametrize("rate", [8_000, 16_000, 44_100, 96_000, 192_000])
def test_times_are_good_to_a_fraction_of_a_sample(rate):
    found = strongest(arrivals_of(pulses(rate), rate), len(TIMES))
    np.testing.assert_allclose(found, TIMES, atol=0.15 / min(rate, 48_000))


def test_amplitudes_are_relative_to_the_direct_sound():
    found = arrivals_of(37 * pulses())
    nearest = np.abs(found.seconds[0][:, None] - TIMES).argmin(axis=0)
    np.testing.assert_allclose(found.amplitudes[0][nearest], GAINS, rtol=0.05)


def test_an_inverted_echo_has_a_negative_amplitude():
    gains = GAINS * [1, -1, 1, -1, 1]
    found = arrivals_of(pulses(gains=gains))
    nearest = np.abs(found.seconds[0][:, None] - TIMES).argmin(axis=0)
    np.testing.assert_allclose(found.amplitudes[0][nearest], gains, rtol=0.05)


def test_channels_time_a_pulse_of_several_lobes_by_the_same_one():
    # The first lobe is a peak of its own in some channels, and too faint in others.
    lobes = np.r_[TIMES[0] - 0.00025, TIMES]
    channels = [pulses(times=lobes, gains=np.r_[first, GAINS]) for first in (0.01, 0.01, 0.2, 0.01)]
    firsts = [seconds[0] for seconds in arrivals_of(channels).seconds]
    np.testing.assert_allclose(firsts, TIMES[0], atol=1e-5)


@pytest.mark.parametrize("gain", [-1, 1e-3, -1e3])
def test_gain_and_polarity_change_nothing(gain):
    np.testing.assert_allclose(
        arrivals_of(gain * pulses()).seconds[0], arrivals_of(pulses()).seconds[0], atol=1e-9
    )


def test_a_ringing_loudspeaker_keeps_the_delays():
    numerator, denominator = signal.iirpeak(2500, 8, fs=48_000)
    ringing = signal.lfilter(denominator + 3 * numerator, denominator, pulses())
    ringing = signal.sosfilt(
        signal.butter(4, [100, 12_000], "band", fs=48_000, output="sos"), ringing
    )
    found = strongest(arrivals_of(ringing), len(TIMES))
    np.testing.assert_allclose(found - found[0], TIMES - TIMES[0], atol=5e-6)


def test_the_direct_sound_need_not_be_the_largest():
    found = arrivals_of(pulses(gains=np.array([0.15, 1.0, 0.6, 0.3, 0.2])))
    assert found.seconds[0][0] == pytest.approx(TIMES[0], abs=1e-5)


def test_hum_and_an_offset_are_ignored():
    hum = 0.3 * np.sin(2 * np.pi * 50 * np.arange(4800) / 48_000 + 1) + 0.2
    found = strongest(arrivals_of(pulses() + hum), len(TIMES))
    np.testing.assert_allclose(found, TIMES, atol=5e-6)


def test_an_echo_without_treble_stands_out_of_the_noise():
    samples = pulses(
        times=TIMES[:2], gains=np.array([1, 0.2]), cutoffs=np.array([np.inf, 2500]), noise=0.006
    )
    assert strongest(arrivals_of(samples), 2)[1] == pytest.approx(TIMES[1], abs=5e-5)


def test_the_start_time_and_a_long_latency_are_kept():
    late = np.r_[np.zeros(2 * 48_000), pulses()]
    assert arrivals_of(late, start=0.5).seconds[0][0] == pytest.approx(2.5 + TIMES[0], abs=5e-6)


def test_dead_and_clipped_channels_are_named_and_left_empty():
    hiss = np.random.default_rng(1).normal(size=4800)
    clipped = np.clip(pulses(cutoffs=3000), -0.02, 0.02)
    found = arrivals_of([pulses(), np.zeros(4800), hiss, clipped], name="take.wav")
    assert [len(seconds) > 0 for seconds in found.seconds] == [True, False, False, False]
    expected = ["2 of take.wav is dead", "3 of take.wav is dead", "4 of take.wav is clipped"]
    assert all(part in text for part, text in zip(expected, found.warnings, strict=True))


@pytest.mark.parametrize(
    ("length", "rate", "cause"), [(4800, 2000, "too few to time"), (100, 48_000, "too short")]
)
def test_unusable_responses_are_refused(length, rate, cause):
    with pytest.raises(InputError, match=cause):
        arrivals_of(np.ones(length), rate)
