"""What recorders and editors do to a response gives the right decay, or else a warning."""

import re

import numpy as np
import pytest
from scipy import signal

from roomgeom import InputError, Responses, deconvolve, exponential_sweep, room_acoustics
from roomgeom.acoustics.decay import band_decays
from roomgeom.echoes.dynamics import find_fault
from roomgeom.intake.decays import whole_responses
from roomgeom.intake.statement import Statement
from roomgeom.intake.takes import open_takes
from roomgeom.io.audio.channels import read_audio, write_audio
from tests.decays import decaying_noise
from tests.scenes import detected

RATE, SECONDS, MIDDLE = 16_000, 0.6, slice(3, 6)
ROOM = np.trim_zeros(decaying_noise(SECONDS, length=1, noise_db=-np.inf, channels=1).samples[0])
LEAD = RATE // 2
TIMES = np.arange(-LEAD, 2 * RATE) / RATE  # since the sound


def hiss(shape, level=3e-4):
    return np.random.default_rng(1).normal(0, level, shape)


BURST = np.pad(ROOM, (LEAD, RATE)) + hiss(len(TIMES))


def figures_of(samples, **options):
    return room_acoustics(np.atleast_2d(samples), rate=RATE, **options)


def assert_right(figures, warning=None):
    assert figures.t30[MIDDLE] == pytest.approx([SECONDS] * 3, rel=0.08)
    assert figures.c50[MIDDLE] == pytest.approx([3.35] * 3, abs=1.5)
    said = [one for one in figures.warnings if not one.startswith("T20 and T30")]
    assert [bool(re.search(warning, one)) for one in said] == ([True] if warning else [])


def with_gain(decibels):
    return BURST * 10 ** (decibels / 20)


def with_click(seconds, height, length=200):
    first = LEAD + round(seconds * RATE)
    return BURST + np.pad(hiss(length, height), (first, len(BURST) - first - length))


def test_a_sound_burst_has_no_warning():
    assert_right(figures_of(BURST))


@pytest.mark.parametrize(
    ("samples", "words"),
    [
        (with_gain(np.where(TIMES < 0, 0, np.minimum(12 * TIMES - 20, 0))), "automatic gain makes"),
        (with_gain(np.clip(60 * TIMES - 25, -25, 0)), "ever faster.*automatic gain"),
        (with_gain(np.clip(200 * (0.25 - TIMES), -40, 0)), "noise gate"),
        (BURST * np.cos(np.pi / 2 * np.clip(TIMES / SECONDS, 0, 1)) ** 2, "a fade or a window"),
        (np.clip(BURST, -0.5, 0.5), "is clipped"),
        (with_click(0.3, 0.3), "a click or another sound 0.[23]"),
    ],
    ids=["slow gain", "fast gain", "gate", "fade", "clipping", "click"],
)
def test_a_decay_that_no_room_made_is_named(samples, words):
    assert re.search(words, figures_of(samples).warnings[0])


def test_automatic_gain_shows_in_the_treble_while_the_room_still_rings():
    bass = signal.sosfilt(
        signal.butter(30, 4400, fs=RATE, output="sos"), np.pad(ROOM, (LEAD, RATE))
    )
    samples = (bass + hiss(len(bass), 1e-5)) * 10 ** (
        np.clip(20 * TIMES - 22, None, 0) * (TIMES >= 0) / 20
    )
    assert "automatic gain makes" in figures_of(samples).warnings[0]


@pytest.mark.parametrize("seconds", [-0.49, -0.15, 1.9])
def test_a_loud_pop_is_left_out(seconds):
    assert_right(figures_of(with_click(seconds, 5)), "has a pop")


@pytest.mark.parametrize("seconds", [0.001, 0.03])
def test_a_wrapped_response_is_put_together(seconds):
    assert_right(figures_of(np.roll(BURST, -LEAD - round(seconds * RATE))), "wrapped round")


def test_wrapped_channels_keep_their_delays():
    directs, samples = np.array([0, -40, 25, -7]), hiss((4, 3000), 1e-4)
    for row, direct in zip(samples, directs, strict=True):
        row[direct + np.array([0, 90, 170, 260])] += [1, 0.5, 0.4, 0.3]
    (take,) = detected(samples, rate=RATE).takes
    np.testing.assert_allclose(take.direct_seconds * RATE, directs, atol=0.3)


def test_a_loopback_and_an_idle_track_count_for_nothing():
    wire = signal.unit_impulse(len(BURST), 100) + hiss(len(BURST), 1e-5)
    figures = figures_of([wire, BURST, hiss(len(BURST))])
    assert_right(figures, "channel 3 is idle and channel 1 is a loopback")
    assert figures.response_count == 1


def test_crosstalk_does_not_start_the_decay():
    samples = np.array([np.roll(BURST, shift) for shift in (0, 9, 21)])
    samples[:, LEAD - 500] += 1.5
    assert_right(figures_of(samples), "crosstalk")


def recorded(sweep):
    heard = signal.fftconvolve(np.pad(sweep.samples[0], (1600, 0)), ROOM)
    return heard + hiss(len(heard))


def test_bands_that_were_never_played_have_no_figure():
    sweep = exponential_sweep(duration=1, rate=RATE, low=30, high=750)
    figures = figures_of(recorded(sweep), sweep=sweep)
    exported = figures_of(signal.sosfilt(signal.butter(20, 600, fs=RATE, output="sos"), ROOM))
    for one in (figures, exported):
        assert one.t20[2] == pytest.approx(SECONDS, rel=0.15)
        assert set(one.edt[MIDDLE]) == {None} and "holds no sound" in one.reasons["edt"][3]


def test_a_subwoofer_is_heard_in_a_room_that_rings_long():
    sweep = exponential_sweep(duration=3, rate=RATE, low=20, high=200)
    room = decaying_noise(1.6, length=2, noise_db=-90, channels=4).samples
    heard = signal.fftconvolve(sweep.samples, room, axes=1)
    figures = figures_of(heard + hiss(heard.shape, 0.01 * heard.std()), sweep=sweep)
    assert figures.t20[0] == pytest.approx(1.6, rel=0.15)


def test_a_recording_that_ends_with_the_sweep_loses_only_its_treble(cli, tmp_path):
    sweep = exponential_sweep(duration=2, rate=RATE)
    samples = recorded(sweep)[: 1600 + 2 * RATE]
    figures = figures_of(samples, sweep=sweep)
    assert figures.t20[2:4] == pytest.approx([SECONDS] * 2, rel=0.1)
    assert figures.t20[5] is None and "recording ends too soon" in figures.reasons["t20"][5]
    write_audio(take := tmp_path / "take.wav", samples, RATE)
    write_audio(played := tmp_path / "sweep.wav", sweep.samples, RATE)
    assert "ends too soon" in cli("deconvolve", take, "--sweep", played, "-o", tmp_path / "ir").err


@pytest.mark.parametrize("edges", ["20.1 to 1,500.0", "20,1 to 1.500,0", "20 to 1,500"])
def test_what_rew_says_of_its_window_and_its_sweep_is_heeded(tmp_path, edges):
    header = [
        "* Impulse Response data saved by REW",
        "* IR window has been applied",
        f"* Response measured over: {edges} Hz",
        f"{len(ROOM)} // Response length",
        f"{1 / RATE} // Sample interval (seconds)",
        "0 // Start time (seconds)",
        "* Data start",
    ]
    np.savetxt(tmp_path / "ir.txt", ROOM, fmt="%.6g", header="\n".join(header), comments="")
    figures = room_acoustics(tmp_path / "ir.txt")
    assert "window applied" in figures.warnings[0]
    assert [seconds is None for seconds in figures.edt[MIDDLE]] == [False, True, True]


def speech():
    times = np.arange(3 * RATE) / RATE
    voice = signal.sawtooth(2 * np.pi * 130 * times) * np.maximum(np.sin(14 * times), 0) ** 6
    voice[[9000, 10_600, 16_300]] += 15  # hard consonants
    heard = signal.fftconvolve(voice, ROOM[:800] * np.exp(-np.arange(800) / 100))
    return Responses(heard[None] + hiss(len(heard), 0.01), RATE)


@pytest.mark.parametrize("call", [room_acoustics, detected])
def test_speech_is_no_response(call):
    with pytest.raises(InputError, match="not an impulse response: its sound goes on"):
        call(Responses(np.vstack([speech().samples, hiss(speech().samples.shape)]), RATE))


def test_a_single_word_is_taken_with_a_warning():
    word = speech().samples[:, 800:3200]
    samples = np.pad(word, [(0, 0), (LEAD, 2 * RATE)])
    (take,) = detected(samples + hiss(samples.shape), rate=RATE).takes
    assert "has a pitch" in take.warnings[0]


def test_a_whispered_word_is_taken_with_a_warning():
    word = signal.fftconvolve(hiss(RATE // 3, 1) * np.hanning(RATE // 3), ROOM[:800])
    samples = np.pad(word / np.abs(word).max(), (LEAD, 2 * RATE))
    assert "swells, as a word" in figures_of(samples + hiss(len(samples))).warnings[0]


def test_a_window_that_outlasts_the_decay_is_named_if_it_shortens_it(measured):
    take = read_audio(measured / "whole" / "dirha-living-room" / "source00.flac")
    share = np.arange(take.samples.shape[1]) / take.rate / 1.1  # of 1.5 times the decay time
    hann, tukey = (np.cos(np.pi / 2 * one) ** 2 for one in (share, np.maximum(4 * share - 3, 0)))
    assert "a fade or a window" in room_acoustics(take.samples * hann, rate=take.rate).warnings[0]
    assert not any(find_fault(samples * tukey, take.rate) for samples in take.samples)


def test_a_knock_between_words_is_taken_with_a_warning():
    samples = speech().samples.copy()
    samples[0, : RATE // 2] *= 0.01
    samples[0, 800:1600] += 16 * samples.std() * ROOM[:800] * np.exp(-np.arange(800) / 200)
    assert "If it is speech" in detected(samples, rate=RATE).takes[0].warnings[0]


def test_a_measured_response_that_is_cut_short_has_right_figures_or_none(measured):
    take = read_audio(measured / "decays" / "qmul-classroom.flac")
    samples = take.samples[2]
    cut = samples[: np.abs(samples).argmax() + round(0.683 * take.rate)]
    whole, short = (band_decays(one, take.rate) for one in (samples, cut))
    assert sum("edt" in band.figures for band in short) >= 3
    for right, band in zip(whole[1:], short[1:], strict=True):  # noise hides the lowest
        assert band.figures.get("edt") in (None, pytest.approx(right.figures["edt"], rel=0.1))


def test_hum_that_holds_up_the_early_decay_of_a_measured_band_is_named(measured):
    path = measured / "decays" / "qmul-classroom.flac"
    thirds, octaves = (room_acoustics(path, bands=bands).warnings for bands in ("third", "octave"))
    assert "The EDT at 100 Hz is far longer" in thirds[-1]
    assert not any("EDT" in warning for warning in octaves)


def test_a_lull_at_the_end_of_a_short_decay_is_not_taken_for_noise():
    for seed in range(12):
        samples = decaying_noise(1.5, length=0.6, noise_db=-80, channels=1, seed=seed).samples[0]
        for band in band_decays(samples, RATE)[:3]:
            assert band.range_db < 30 and "t20" not in band.figures  # it falls by 24 dB


def test_no_measured_response_is_taken_for_a_spoilt_one(measured):
    paths = [*measured.glob("whole/*/*.flac"), *measured.glob("decays/*"), *measured.glob("*/rew*")]
    for path in paths:
        takes = whole_responses(open_takes(path, Statement(), independent=True))
        assert [take.warnings for take in takes] == [()], path


@pytest.mark.parametrize("high", [400, 800])
def test_a_subwoofers_sweep_in_a_measured_room_shows_no_drift(measured, high):
    take = read_audio(measured / "decays" / "qmul-classroom.flac")
    sweep = exponential_sweep(duration=4, rate=RATE, low=20, high=high)
    for room in signal.resample_poly(take.samples, RATE, round(take.rate), axis=1):
        heard = signal.fftconvolve(np.pad(sweep.samples[0], (3000, 0)), room)
        assert deconvolve(Responses(heard[None], RATE), sweep).warnings == ()
