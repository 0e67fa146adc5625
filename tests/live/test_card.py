"""Choosing and driving devices, with a stand-in for sounddevice."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from roomgeom import Device, InputError, sound_devices
from roomgeom.errors import DeviceError
from roomgeom.io.soundcard import card as cards
from roomgeom.io.soundcard.card import SoundCard, open_card

FAKE, ROOT = Path(__file__).with_name("fake"), Path(__file__).parents[2]
RAMP = np.linspace(0, 0.01, 16_000)
OCTO = Device(1, "Octo", "ALSA", 8, 4, 16_000)


@pytest.fixture(autouse=True)
def fault(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(FAKE), str(ROOT)]))
    return lambda name: monkeypatch.setenv("FAKE_FAULT", name)


def test_the_devices_are_listed(cli):
    lines = [line.split() for line in cli("measure", "--list").out.splitlines()]
    assert ["1", "Octo", "ALSA", "8", "4", "16000"] in lines
    assert ["3", "USB", "microphone", "ALSA", "1", "0", "16000", "input"] in lines


def test_a_device_is_chosen_by_name_part_or_number(monkeypatch):
    listed = sound_devices()
    monkeypatch.setattr(cards, "sound_devices", lambda: listed)
    for device, player, numbers in [
        (None, None, (3, 0)),
        ("octo", None, (1, 1)),
        ("pro", None, (2, 2)),
        ("2", "speak", (2, 0)),
        ("USB", None, (3, 0)),
        ("quad", None, (4, 5)),
        ("Quad), Windows WASAPI", 1, (4, 1)),
    ]:
        card = open_card(device, player)
        assert (card.recorder.number, card.player.number) == numbers
    for device, player, message in [
        ("oct", None, r"Several devices match 'oct' \(1: Octo, ALSA; 2: Octo Pro, ALSA\)"),
        ("Speakers", None, "No device with an input is called 'Speakers'.*1: Octo"),
        (9, None, "No device with an input is called '9'"),
        ("Octo", "USB", "No device with an output is called 'USB'.*--player"),
    ]:
        with pytest.raises(InputError, match=message):
            open_card(device, player)


def test_only_the_chosen_output_plays_and_the_chosen_inputs_come_back_in_order():
    recording, dropout = SoundCard(OCTO, OCTO).play_and_record(RAMP, 16_000, [2], [7, 3])
    np.testing.assert_allclose(recording[:, 500:], np.outer([700, 300], RAMP[:-500]), rtol=1e-5)
    assert not dropout


def test_two_devices_play_and_record_each_in_a_stream_of_its_own():
    recording, _ = open_card("USB", None).play_and_record(RAMP, 16_000, [1], [1])
    np.testing.assert_allclose(recording, [RAMP], rtol=1e-5)


def test_wasapi_gets_its_own_channel_count_and_converts_another_rate():
    recording, _ = open_card("Line in", None).play_and_record(RAMP, 8000, [1], [2])
    np.testing.assert_allclose(recording, [2 * RAMP], rtol=1e-5)


def test_asio_is_enabled_unless_its_driver_is_broken(fault):
    fault("windows")
    card = open_card("quad", None)
    assert card.player.host == "ASIO"
    assert card.play_and_record(RAMP, 16_000, [1], [4])[0].any()
    fault("broken ASIO driver")
    assert len(sound_devices()) == 6


@pytest.mark.parametrize(("block", "counts"), [(2, False), (20, True)])
def test_a_reported_dropout_counts_once_the_stream_has_settled(fault, block, counts):
    fault(f"xrun {block}")
    assert SoundCard(OCTO, OCTO).play_and_record(RAMP, 16_000, [1], [1])[1] == counts


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("busy", "Device unavailable"),
        ("unplugged", "its stream has stopped"),
        ("crash", "the driver stopped answering"),
        ("none", "it is no longer there"),
    ],
)
def test_a_device_that_fails_is_named(fault, name, message):
    fault(name)
    with pytest.raises(DeviceError, match=f"Octo failed: .*{message}.*plugged in"):
        SoundCard(OCTO, OCTO).play_and_record(RAMP, 16_000, [1], [1])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("package", [], 'pip install ".[measure]"'),
        ("library", [], "libportaudio2 on Debian"),
        ("none", [], "This computer has no sound device with an input. Plug one in"),
        ("", ["--device", "Octo", "--rate", 8000], "refuses a rate of 8000 Hz. By itself, Octo"),
        ("", [], "four microphones or more, and USB microphone would record 1"),
    ],
)
def test_the_command_says_what_to_do(cli, fault, tmp_path, name, options, message):
    fault(name)
    outcome = cli("measure", "-o", tmp_path, *options)
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.skipif(sys.platform == "win32", reason="signals are POSIX")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_nothing_plays_on_when_the_program_is_interrupted_or_killed(fault, tmp_path, name):
    fault("slow")
    log = tmp_path / "log"
    log.touch()
    code = (
        "import numpy, signal; from roomgeom.io.soundcard.card import open_card\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "open_card('Octo', None).play_and_record(numpy.ones(10**6), 16000, [1], [1])"
    )
    environment = os.environ | {"FAKE_LOG": str(log)}
    with subprocess.Popen([sys.executable, "-c", code], env=environment) as program:
        while not log.read_text().endswith("\n") and program.poll() is None:
            time.sleep(0.05)
        program.send_signal(getattr(signal, name))
    # The stand-in holds this lock for as long as its process lives.
    fcntl = pytest.importorskip("fcntl")
    with log.open() as file:
        for _ in range(600):
            with suppress(BlockingIOError):
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return
            time.sleep(0.1)
    os.kill(int(log.read_text()), signal.SIGKILL)
    pytest.fail("The process that plays is still running.")
