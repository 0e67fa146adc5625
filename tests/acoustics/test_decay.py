from dataclasses import replace

import numpy as np
import pyfar
import pyroomacoustics
import pytest
from scipy import signal

from roomgeom import InputError, Responses, exponential_sweep, room_acoustics
from roomgeom.quantities.air import attenuation_db
from tests.decays import decaying_noise
from tests.rooms import HEIGHT, SAMPLES, SPEED

MIDDLE = slice(2, 5)  # 500 Hz to 2 kHz


@pytest.mark.parametrize("seconds", [0.3, 0.9])
def test_an_exponential_decay_gives_its_own_figures(seconds):
    figures = room_acoustics(decaying_noise(seconds, channels=12))
    late = {ms: 10 ** (-6e-3 * ms / seconds) for ms in (50, 80)}
    for times in (figures.t20, figures.t30, figures.edt):
        assert times[MIDDLE] == pytest.approx([seconds] * 3, rel=0.06)
    assert figures.c50[MIDDLE] == pytest.approx([10 * np.log10(1 / late[50] - 1)] * 3, abs=1)
    assert figures.c80[MIDDLE] == pytest.approx([10 * np.log10(1 / late[80] - 1)] * 3, abs=1)
    assert figures.d50[MIDDLE] == pytest.approx([1 - late[50]] * 3, abs=0.05)
    assert (figures.t20[-1], figures.warnings) == (None, ())
    assert "sample rate" in figures.reasons["t20"][-1]


def test_each_band_has_its_own_decay():
    parts = [
        signal.sosfilt(signal.butter(8, edge, kind, fs=16000, output="sos"), one.samples)
        for edge, kind, one in (
            (700, "low", decaying_noise(1.0)),
            (1400, "high", decaying_noise(0.4)),
        )
    ]
    figures = room_acoustics(sum(parts), rate=16000)
    assert (figures.t20[2], figures.t20[5]) == pytest.approx((1.0, 0.4), rel=0.06)


@pytest.mark.parametrize(("noise_db", "given"), [(-40, "t20 edt"), (-28, "edt"), (-12, "")])
def test_noise_forbids_the_figures_that_reach_into_it(noise_db, given):
    figures = room_acoustics(decaying_noise(0.5, noise_db=noise_db, channels=4))
    for name in ("t30", "t20", "edt"):
        value, reason = getattr(figures, name)[4], figures.reasons[name][4]
        if name in given:
            assert (value, reason) == (pytest.approx(0.5, rel=0.08), None)
        else:
            assert value is None
            assert reason.startswith("the noise is too close")


@pytest.mark.parametrize("length", [0.01, 0.15, 0.4])
def test_a_response_cut_short_has_no_decay_time_and_says_so(length):
    figures = room_acoustics(decaying_noise(0.9, length=length, channels=4))
    assert set(figures.t20) == {None}
    assert "ends too soon" in figures.reasons["t20"][4]
    assert "Export the responses whole" in figures.warnings[0]


def test_padding_a_fade_an_offset_and_a_dead_channel_change_nothing():
    plain = decaying_noise(0.5, length=3, noise_db=-42, channels=2)
    faded = plain.samples * np.minimum(np.linspace(2, 0, plain.samples.shape[1]), 1) ** 2
    spoilt = np.pad(1e-6 * (faded + 0.5), [(0, 1), (0, 16000)])
    figures = room_acoustics(replace(plain, samples=spoilt))
    assert figures.t20[MIDDLE] == pytest.approx(room_acoustics(plain).t20[MIDDLE], rel=0.02)
    assert set(figures.t30[MIDDLE]) == {None}
    assert figures.response_count == 2
    assert figures.warnings[0].startswith("Channel 3")


def test_silence_after_the_noise_is_not_taken_for_more_decay():
    plain = decaying_noise(0.5, length=1, noise_db=-40, channels=4)
    silence = np.random.default_rng(0).normal(0, 1e-7, (4, 48000))
    figures = room_acoustics(np.hstack([plain.samples, silence]), rate=16000)
    assert figures.t20[MIDDLE] == pytest.approx([0.5] * 3, rel=0.06)
    assert figures.range_db[MIDDLE] == pytest.approx([40] * 3, abs=3)


def test_a_sweep_is_refused_until_it_is_named():
    sweep, room = (
        exponential_sweep(duration=2, rate=16000),
        decaying_noise(0.6, channels=4, noise_db=-90),
    )
    recording = Responses(signal.fftconvolve(room.samples, sweep.samples, axes=1), 16000)
    with pytest.raises(InputError, match="--sweep"):
        room_acoustics(recording)
    assert room_acoustics(recording, sweep=sweep).t20[MIDDLE] == pytest.approx([0.6] * 3, rel=0.06)


def test_absorption_follows_sabine_and_eyring():
    figures = room_acoustics(decaying_noise(0.5, channels=2), SAMPLES["box"]())
    volume, area = 6 * 4 * HEIGHT, 2 * 24 + 20 * HEIGHT
    sabine = 0.161 * volume / (area * figures.t30[2])  # the air takes next to nothing at 500 Hz
    assert figures.sabine[2] == pytest.approx(sabine, rel=0.015)
    assert -np.log(1 - figures.eyring[2]) == pytest.approx(sabine, rel=0.015)
    assert figures.sabine[5] < 0.95 * 0.161 * volume / (area * figures.t30[5])
    assert figures.schroeder_frequency == pytest.approx(2000 * (0.5 / volume) ** 0.5, rel=0.04)


def test_the_modes_of_a_box_are_where_its_simulated_spectrum_peaks():
    walls = pyroomacoustics.Material(0.15)
    box = pyroomacoustics.ShoeBox([6, 4, HEIGHT], fs=4000, max_order=35, materials=walls)
    box.add_source([0.2, 0.2, 0.2]).add_microphone([5.8, 3.8, 2.6]).compute_rir()
    figures = room_acoustics(box.rir[0][0], SAMPLES["box"](), rate=4000)
    hertz, levels = figures.spectrum
    lowest = figures.modes[:3]
    assert [mode.frequency for mode in lowest] == pytest.approx(
        hertz[signal.find_peaks(levels, prominence=3)[0][:3]], abs=1
    )
    assert (lowest[0].frequency, lowest[0].indices) == (pytest.approx(SPEED / 12), (1, 0, 0))
    assert [mode.kind for mode in lowest] == ["axial", "axial", "tangential"]


@pytest.mark.parametrize(("name", "words"), [("ell", "not a box"), ("open top", "no volume")])
def test_another_shape_has_no_modes(name, words):
    figures = room_acoustics(decaying_noise(0.5, channels=1), SAMPLES[name]())
    assert figures.modes == ()
    assert words in figures.warnings[-1]
    assert any(figures.sabine) == (name == "ell")


@pytest.mark.parametrize(("celsius", "humidity"), [(20, 50), (5, 80), (30, 20)])
def test_the_air_absorbs_as_pyfar_has_it(celsius, humidity):
    hertz = [500, 2000, 8000]
    expected = pyfar.constants.air_attenuation(celsius, hertz, humidity / 100)[0]
    ours = [attenuation_db(one, celsius, humidity) for one in hertz]
    assert ours == pytest.approx(np.ravel(expected), rel=0.02)


def test_a_measured_classroom_has_figures_where_its_noise_allows(measured):
    figures = room_acoustics(measured / "decays" / "qmul-classroom.flac")
    assert "noise" in figures.reasons["t20"][0]
    assert all(1 < seconds < 2.5 for seconds in figures.t20[1:])
    assert figures.t30[2:] == pytest.approx(figures.t20[2:], rel=0.05)
