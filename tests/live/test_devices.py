"""Choosing among devices, in lists that are laid out as Windows and Linux lay out theirs."""

import sys

import numpy as np
import pytest

from roomgeom import Device, InputError, measure
from roomgeom.io.names import shell_command
from roomgeom.io.soundcard.devices import choose_devices, with_real_inputs
from tests.live.cards import RATE, Helper


def listed(*rows):
    return with_real_inputs([Device(n, *row, RATE, n == 0, n == 2) for n, row in enumerate(rows)])


WINDOWS = listed(
    ("Microphone Array (Realtek(R) Au", "MME", 2, 0),
    ("Analogue 1 + 2 (Quadrant USB Au", "MME", 2, 0),
    ("Speakers (Realtek(R) Audio)", "MME", 0, 2),
    ("Speakers (Quadrant USB Audio)", "MME", 0, 2),
    ("Analogue 1 + 2 (Quadrant USB Audio)", "Windows DirectSound", 2, 0),
    ("Speakers (Quadrant USB Audio)", "Windows DirectSound", 0, 2),
    ("Quadrant USB ASIO", "ASIO", 4, 4),
    ("Realtek ASIO", "ASIO", 2, 2),
    ("Speakers (Realtek(R) Audio)", "Windows WASAPI", 0, 2),
    ("Speakers (Quadrant USB Audio)", "Windows WASAPI", 0, 2),
    ("Analogue 1 + 2 (Quadrant USB Audio)", "Windows WASAPI", 2, 0),
    ("Line (Measuring mic)", "Windows WASAPI", 2, 0),
    ("Line (Measuring mic)", "Windows WDM-KS", 2, 0),
)
LAPTOP = [("default", "ALSA", 64, 64), ("HDA Intel PCH: Analog (hw:0,0)", "ALSA", 2, 2)]


@pytest.mark.parametrize(
    ("device", "player", "numbers"),
    [
        ("Quadrant", None, (6, 6)),
        ("analogue", None, (10, 9)),
        (1, None, (1, 3)),
        ("10", None, (10, 9)),
        ("Measuring", None, (11, 2)),
        ("Measuring", "Speakers (Quad", (11, 9)),
    ],
)
def test_windows_gives_the_best_host_and_both_sides_of_one_card(device, player, numbers):
    assert tuple(one.number for one in choose_devices(WINDOWS, device, player)) == numbers


def test_two_asio_drivers_are_refused():
    with pytest.raises(InputError, match="one device at a time"):
        choose_devices(WINDOWS, 6, 7)


@pytest.mark.parametrize(("inputs", "real"), [(1, 2), (18, 18), (32, 32)])
def test_the_default_of_linux_has_no_more_inputs_than_a_card(inputs, real):
    devices = listed(*LAPTOP, ("Interface: USB Audio (hw:1,0)", "ALSA", inputs, 0))
    assert [device.real_inputs for device in devices] == [real, None, None]


def test_one_microphone_on_that_default_is_carried(card, scene, tmp_path):
    card.recorder = listed(*LAPTOP)[0]
    for microphones in (None, scene.microphones):
        with pytest.raises(InputError, match="only stands for a sound card"):
            measure(tmp_path, microphones)
    guide = Helper(card, patience=0)
    with pytest.raises(InputError, match="ended before"):
        measure(tmp_path, scene.microphones, sources=np.array(scene.sources), guide=guide)
    assert "place 1 of 6" in guide.instructions[0]


def test_a_command_is_quoted_for_the_shell_of_windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    words = ["roomgeom", r"C:\takes\a.wav", "-o", r"R&D room\out"]
    assert shell_command(words) == r'roomgeom C:\takes\a.wav -o "R&D room\out"'
