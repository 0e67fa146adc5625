import io
import subprocess
import sys
from pathlib import Path

import pytest

import roomgeom
from roomgeom.api import reconstruction
from roomgeom.cli import COMMANDS, main
from tests.rooms import BOX, prism


def test_the_version_is_printed(cli):
    outcome = cli("--version")
    assert (outcome.status, outcome.out) == (0, f"roomgeom {roomgeom.__version__}\n")


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_h_is_short_for_help(cli, command):
    outcome = cli(*command, "-h")
    assert (outcome.status, outcome.out) == (0, cli(*command, "--help").out)


def test_a_rate_in_kilohertz_is_refused(cli):
    outcome = cli("echoes", "take.npy", "--rate", 48)
    assert outcome.status == 2
    assert "samples per second" in outcome.err


@pytest.mark.parametrize("encoding", ["cp437", "cp1251", "cp932", "cp1252", "ascii"])
def test_output_fits_any_code_page(monkeypatch, encoding):
    monkeypatch.setattr(reconstruction, "reconstruct", lambda *_, **__: prism(BOX))
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    with pytest.raises(SystemExit) as stop:
        main(["reconstruct", "take.wav", "-o", "Łódź"])
    stream.seek(0)
    *results, last = stream.read().splitlines()
    assert not stop.value.code
    assert "?" not in "".join(results)
    assert (" x " in "".join(results)) == (encoding not in ("cp1252", "cp932"))
    assert "d?" in last


@pytest.mark.parametrize("command", ["acoustics", "echoes", "reconstruct", "explain"])
def test_a_name_that_is_too_long_is_refused(cli, command):
    outcome = cli(command, "x" * 300 + ".wav")
    assert outcome.status == 2 and "too long" in outcome.err


def test_escape_codes_in_a_name_do_not_reach_the_terminal(cli, tmp_path):
    name = tmp_path / "a\x1b[2J\x9bb.wav"
    for outcome in (cli("echoes", name), cli("sweep", "--duration", 1, "-o", name)):
        assert "a [2J b.wav" in outcome.out + outcome.err


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_output_to_a_full_disk_is_an_error_without_a_traceback():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "roomgeom", "--version"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("error: Cannot write the output") and done.stderr.count("\n") == 1


@pytest.mark.parametrize("option", [("--name", "floor=pl\udce9"), ("--title", "pl\udce9")])
def test_text_that_is_not_utf8_is_refused(cli, tmp_path, option):
    room = Path(__file__).parents[1] / "compatibility/v0.1.0/open-room.json"
    outcome = cli("report", room, "-o", tmp_path, *option)
    assert outcome.status == 2 and "not UTF-8" in outcome.err
