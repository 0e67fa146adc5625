import io
import sys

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
