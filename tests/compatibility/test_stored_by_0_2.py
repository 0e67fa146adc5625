"""The files that 0.2.0 wrote open whole. Never write those in v0.2.0/ again.

All are simulated. study/ is the folder of `measure`, without its pictures and its page, after one
position in a room of 5 x 4 x 2.6 m. scene/ is from `simulate`, and carried-room.json is its result,
with one microphone. printed.json lists the fields that commands printed with --json.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from roomgeom import explain, load_room, measure, save_room, simulate
from roomgeom.live import measuring
from tests.compatibility.interface import field_paths
from tests.compatibility.test_stored_files import document, shared_part
from tests.live.cards import Card, Helper

STORED = Path(__file__).parent / "v0.2.0"


@pytest.mark.parametrize("name", ["carried-room.json", "study/room.json"])
def test_a_room_is_saved_again_with_every_value(name, tmp_path):
    room = load_room(STORED / name)
    save_room(room, tmp_path / "room.json")
    old, new = document(STORED / name), document(tmp_path / "room.json")
    for derived in ("dimensions", "dimension_sigmas"):
        assert new[derived] == pytest.approx(old.pop(derived), abs=1e-3)
    assert shared_part(new, old) == old
    assert explain(room).reflections


@pytest.mark.parametrize("command", ["acoustics study/position1.wav --room study", "explain study"])
def test_a_command_still_prints_every_field(cli, monkeypatch, command):
    monkeypatch.chdir(STORED)
    printed = json.loads(cli(*command.split(), "--json").out)
    assert set(document("printed.json")[command.split()[0]]) <= field_paths(printed)


def test_a_measurement_goes_on_in_its_old_folder(tmp_path, monkeypatch):
    study = shutil.copytree(STORED / "study", tmp_path / "study")
    scene = simulate((5, 4, 2.6), 5, 2, rate=8000, snr=None, order=3, seed=2)
    responses = np.array([take.samples for take in scene.responses])
    card = Card(0.3 * responses / np.abs(responses).max())
    monkeypatch.setattr(measuring, "open_card", lambda device, player: card)
    monkeypatch.setattr("roomgeom.api.reconstruction.write_report", lambda *_, **__: None)
    room = measure(study, positions=2, guide=Helper(card), temperature=20)
    assert len(room.sources) == 2
    np.testing.assert_allclose(room.dimensions, (5, 4, 2.6), atol=0.02)
    for path in STORED.glob("study/**/*.wav"):
        assert (tmp_path / path.relative_to(STORED)).read_bytes() == path.read_bytes()


def test_a_scene_gives_way_to_a_new_one(cli, tmp_path):
    scene = shutil.copytree(STORED / "scene", tmp_path / "scene")
    assert cli("simulate", "--rate", 8000, "--duration", 0.05, "-o", scene).status == 0
