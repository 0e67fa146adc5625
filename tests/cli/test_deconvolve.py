from pathlib import Path

import numpy as np
import pytest
import soundfile

RATE = 8000


@pytest.fixture(autouse=True)
def sweep(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("sweep", "--duration", 1, "--rate", RATE).status == 0


def record(path, delays, gain=1.0):
    """Each track is the sweep, so many samples late."""
    played, _ = soundfile.read("sweep.wav")
    tracks = [np.pad(played, (delay, max(delays) - delay)) for delay in delays]
    soundfile.write(path, np.clip(gain * np.transpose(tracks), -1, 1), RATE, "PCM_24")


def peaks(path):
    return np.abs(soundfile.read(path)[0]).argmax(axis=0).tolist()


def test_each_response_keeps_the_name_and_the_clock_of_its_recording(cli):
    record("take10.flac", [4000, 4017])
    record("take2.flac", [30, 21])
    outcome = cli("deconvolve", "take10.flac", "take2.flac", "--sweep", "sweep.wav", "-o", "out")
    assert (outcome.status, outcome.err) == (0, "")
    assert peaks("out/take10.wav") == [4000, 4017]
    assert peaks("out/take2.wav") == [30, 21]


@pytest.mark.parametrize(("channels", "expected"), [("4,1", [70, 50]), ("1-3", [50, 60])])
def test_the_loopback_is_a_track_of_the_recorder(cli, channels, expected):
    record("take.wav", [1650, 1600, 1660, 1670])
    tracks = ["--channels", channels, "--loopback", 2]
    cli("deconvolve", "take.wav", "--sweep", "sweep.wav", "-o", "response.wav", *tracks)
    assert peaks("response.wav") == expected


def test_mono_files_make_one_position(cli):
    record("a.wav", [100])
    record("b.wav", [130])
    cli("deconvolve", "a.wav", "b.wav", "--sweep", "sweep.wav", "-o", "out")
    assert peaks("out/position1.wav") == [100, 130]


def test_clipping_and_a_dropped_wait_are_reported(cli):
    record("take.wav", [20 * RATE, 20 * RATE + 9], gain=[[1, 3]])
    outcome = cli("deconvolve", "take.wav", "--sweep", "sweep.wav", "-o", "response.wav")
    assert "Channel 2 of response.wav clipped" in outcome.err
    assert "Channel 1" not in outcome.err
    start = float(outcome.err.split("starts at ")[1].split()[0])
    assert start + peaks("response.wav")[0] / RATE == pytest.approx(20, abs=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a.wav", "-o", "."], "would overwrite the input a.wav"),
        (["a.wav", "-o", "sweep.wav"], "would overwrite the input sweep.wav"),
        (["a.wav", "b.wav", "-o", "one.wav"], "2 positions, so -o must be a folder"),
        (["times.csv", "-o", "out"], "holds arrival times"),
    ],
)
def test_unusable_arguments_are_refused(cli, arguments, message):
    record("a.wav", [10, 20])
    record("b.wav", [10, 20])
    Path("times.csv").write_text("source,microphone,seconds\n0,0,0.01\n0,1,0.02\n")
    outcome = cli("deconvolve", "--sweep", "sweep.wav", *arguments)
    assert outcome.status == 2
    assert message in outcome.err
