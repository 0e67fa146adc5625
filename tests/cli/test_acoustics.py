import csv
import json

import numpy as np
import pytest
import soundfile

from roomgeom import save_room
from tests.decays import decaying_noise
from tests.rooms import SAMPLES


@pytest.fixture
def response(tmp_path):
    """One channel with its peak at one second, as measuring programs export it."""
    samples = decaying_noise(0.5, channels=1).samples[0]
    samples[320] = 10
    soundfile.write(tmp_path / "ir.wav", np.pad(samples, (15680, 0)), 16000, "FLOAT")
    return tmp_path / "ir.wav"


def test_json_has_a_value_or_a_reason_for_each_band(cli, response):
    document = json.loads(cli("acoustics", response, "--json").out)
    assert document["bands"] == [125, 250, 500, 1000, 2000, 4000, 8000]
    assert document["t20"][4] == pytest.approx(0.5, rel=0.1)
    for name in ("t20", "t30", "edt", "c50", "c80", "d50"):
        pairs = zip(document[name], document["reasons"][name], document["bands"], strict=True)
        assert all((value is None) != (reason is None) for value, reason, _ in pairs)


def test_a_room_adds_absorption_and_modes_to_the_table_and_the_files(cli, response, tmp_path):
    save_room(SAMPLES["box"](), tmp_path / "room.json")
    outcome = cli("acoustics", response, "--room", tmp_path, "-o", tmp_path / "out")
    for words in ("Sabine", "Schroeder", "28.6 1 0 0 axial", "no figure at 8 kHz"):
        assert words in " ".join(outcome.out.split())
    with (tmp_path / "out" / "acoustics.csv").open(encoding="utf-8-sig") as file:
        rows = {row["band_hz"]: row for row in csv.DictReader(file)}
    assert (float(rows["2000"]["t20"]), rows["8000"]["t20"]) == (pytest.approx(0.5, rel=0.1), "")
    assert (tmp_path / "out" / "modes.png").read_bytes()[:4] == b"\x89PNG"


def test_what_has_no_decay_is_refused_with_the_cause(cli, tmp_path):
    soundfile.write(tmp_path / "silent.wav", np.zeros(16000), 16000)
    (tmp_path / "times.csv").write_text("source,microphone,seconds\n0,0,0.01\n0,0,0.02\n")
    for name, words in (
        ("silent.wav", "is silent"),
        ("times.csv", "arrival times"),
        ("no.wav", "no.wav"),
    ):
        outcome = cli("acoustics", tmp_path / name)
        assert (outcome.status, words in outcome.err) == (2, True), outcome.err
