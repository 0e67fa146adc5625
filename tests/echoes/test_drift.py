"""A recorder whose clock differs from the player's. Recordings are sampled from formulas."""

import re
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy.fft import next_fast_len
from scipy.ndimage import map_coordinates
from scipy.signal import butter, chirp, hilbert, oaconvolve, resample, sosfilt

from roomgeom import Responses, deconvolve, exponential_sweep
from roomgeom.echoes.detection import detect_arrivals, early_part
from roomgeom.intake.takes import deconvolve_places
from roomgeom.io.audio.channels import read_audio, write_audio

RATE, SECONDS, PERIOD = 32_000, 4, 4.5
ECHO = 0.009  # s after the direct sound, at half its amplitude


def tone(seconds, twice=False):
    once = chirp(np.clip(seconds, 0, SECONDS), 50, SECONDS, 15_000, "logarithmic", phi=-90)
    once *= 0.3 * np.clip((SECONDS - seconds) / 0.005, 0, 1) * (seconds > 0)
    return once + tone(seconds - PERIOD) if twice else once


def played(twice=False):
    return Responses(tone(np.arange(round(2 * PERIOD * RATE)) / RATE, twice)[None], RATE)


def recorded(ppm, *, twice=False, crossover=None, delays=(0.2,), seed=0):
    seconds = np.arange((10 if twice else 5) * RATE) / (RATE * (1 + ppm / 1e6))
    seconds = seconds - np.array(delays)[:, None]
    samples = tone(seconds, twice) + 0.5 * tone(seconds - ECHO, twice)
    if crossover:  # Linkwitz-Riley, of the fourth order
        ways = (butter(2, crossover, kind, fs=RATE, output="sos") for kind in ("low", "high"))
        samples = sum(sosfilt(np.tile(way, (2, 1)), samples) for way in ways)
    samples += np.random.default_rng(seed).normal(scale=3e-3, size=samples.shape)
    return Responses(samples, RATE, name="take.wav")


def envelope(responses):
    return np.abs(hilbert(resample(responses.samples[0], 8 * responses.samples.shape[1])))


def reported(responses):
    (warning,) = responses.warnings
    ppm, way = re.search(r"(\d+) ppm (faster|slower)", warning).groups()
    return int(ppm) if way == "faster" else -int(ppm)


@pytest.mark.parametrize("ppm", [-800, -150, 100, 400])
def test_drift_is_undone_and_named(ppm):
    true, found = (deconvolve(recorded(d), played(), duration=0.05) for d in (0, ppm))
    assert true.warnings == ()
    assert reported(found) == pytest.approx(ppm, abs=5)
    assert envelope(found).max() == pytest.approx(envelope(true).max(), rel=0.02)
    peak = found.start + envelope(found).argmax() / (8 * RATE)
    assert peak == pytest.approx(0.2 * (1 + ppm / 1e6), abs=3e-5)


@pytest.mark.parametrize("crossover", [800, 2000, 4000])
def test_a_loudspeakers_own_dispersion_is_not_taken_for_drift(crossover):
    assert deconvolve(recorded(0, crossover=crossover), played(), duration=0.05).warnings == ()


@pytest.mark.parametrize("ppm", [-500, 500])
def test_much_drift_is_undone_behind_a_crossover(ppm):
    true, found = (
        deconvolve(recorded(d, crossover=2000), played(), duration=0.05) for d in (0, ppm)
    )
    assert reported(found) == pytest.approx(ppm, abs=150)
    assert envelope(found).max() >= envelope(true).max()


@pytest.mark.parametrize("ppm", [-300, 20])
def test_a_repeated_sweep_measures_the_clocks_alone(ppm):
    true, found = (
        deconvolve(recorded(d, twice=True, crossover=2000), played(twice=True), duration=0.05)
        for d in (0, ppm)
    )
    assert true.warnings == ()
    assert reported(found) == ppm
    assert envelope(found).max() == pytest.approx(envelope(true).max(), rel=0.01)
    assert found.start == pytest.approx(true.start, abs=1e-3)


def test_time_counts_from_the_first_sweep_though_the_second_is_louder_or_missing():
    take = recorded(0, twice=True)
    louder = take.samples * np.linspace(1, 1.1, take.samples.shape[1])
    for samples in (louder, take.samples[:, : round(PERIOD * RATE)]):
        found = deconvolve(replace(take, samples=samples), played(twice=True), duration=0.05)
        assert found.start + found.samples.argmax() / RATE == pytest.approx(0.2, abs=1e-4)


def test_a_loopback_shows_the_drift_and_still_sets_the_latency():
    cable = tone(np.arange(5 * RATE) / (RATE * (1 - 600e-6)) - 0.19)
    take = recorded(-600, crossover=2000)
    take = replace(take, samples=np.vstack([take.samples, cable]))
    found = deconvolve(take, played(), loopback=2, duration=0.05)
    assert reported(found) == pytest.approx(-600, abs=5)
    assert envelope(found).argmax() / (8 * RATE) == pytest.approx(0.01, abs=1e-4)


def test_the_places_of_one_microphone_share_one_drift_and_one_warning():
    take = recorded(250, delays=[0.1, 0.6, 0.35, 0.2])
    found = deconvolve_places(take, played(), duration=0.05)
    assert reported(found) == pytest.approx(250, abs=5)


def test_noise_as_the_test_signal_shows_no_drift():
    noise = Responses(np.random.default_rng(0).normal(0, 0.1, (1, 2 * RATE)), RATE)
    late = replace(noise, samples=np.pad(noise.samples, [(0, 0), (3000, RATE)]))
    assert deconvolve(late, noise).warnings == ()


def on_another_clock(samples, ppm):
    size = next_fast_len(samples.shape[1], real=True)
    fine = resample(np.pad(samples, [(0, 0), (0, size - samples.shape[1])]), 4 * size, axis=1)
    places = 4 * np.arange(samples.shape[1] - 200) / (1 + ppm / 1e6)
    return np.array([map_coordinates(channel, [places]) for channel in fine])


def test_the_commands_make_a_repeated_sweep_and_say_what_they_undid(cli, tmp_path):
    sweep, take = tmp_path / "sweep.wav", tmp_path / "take.wav"
    assert cli("sweep", "--twice", "--duration", 1, "--rate", 16_000, "-o", sweep).status == 0
    heard = np.pad(read_audio(sweep).samples, [(0, 0), (1000, 0)])
    write_audio(take, on_another_clock(heard, -70), 16_000)
    outcome = cli("deconvolve", take, "--sweep", sweep, "-o", tmp_path / "response.wav")
    assert "the recorder's clock ran 70 ppm slower than the player's" in outcome.err


def heard_in(folder, ppm, *, twice=False):
    samples, rate = soundfile.read(folder / "source00.wav")
    sweep = exponential_sweep(rate=rate, twice=twice)
    heard = oaconvolve(samples.T[:2], np.pad(sweep.samples, [(0, 0), (9600, 0)]), axes=1)
    return deconvolve(
        Responses(on_another_clock(heard, ppm) if ppm else heard, rate), sweep, duration=0.2
    )


def test_a_measured_loudspeaker_that_rings_gets_no_false_correction(measured):
    assert heard_in(measured / "rooms" / "dechorate-lab", 200).warnings == ()


@pytest.mark.parametrize(("room", "twice"), [("dirha-living-room", False), ("dechorate-lab", True)])
def test_measured_rooms_keep_their_echoes(measured, room, twice):
    true = heard_in(measured / "rooms" / room, 0)
    found = heard_in(measured / "rooms" / room, 500, twice=twice)
    assert true.warnings == ()
    assert reported(found) == pytest.approx(500, abs=1 if twice else 150)
    wanted, got = (detect_arrivals(early_part(one)) for one in (true, found))
    for seconds, amplitudes, others in zip(
        wanted.seconds, wanted.amplitudes, got.seconds, strict=True
    ):
        for delay in (seconds - seconds[0])[np.argsort(-np.abs(amplitudes))[:5]]:
            assert np.abs(others - others[0] - delay).min() < 5e-5
