"""The files that 0.1.0 wrote open whole. Never write those in v0.1.0/ again.

All are simulated. rooms/box is a room of 5 x 4 x 2.6 m, rooms/broken lacks most of its arrivals,
and results/ is their batch. open-room.json is such a room whose side at x = 5 reflected nothing.
calibrated.csv was made from ranges.csv, and points.csv from distances.csv. printed.json lists the
fields that each command printed with --json.
"""

import csv
import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from roomgeom import export, load_room, reconstruct, save_room, write_report
from roomgeom.io.tables.arrivals import format_arrivals, read_arrivals
from roomgeom.io.tables.positions import read_positions
from tests.compatibility.interface import field_paths

STORED = Path(__file__).parent / "v0.1.0"
each_room = pytest.mark.parametrize("name", ["open-room.json", "results/box/room.json"])


@pytest.fixture
def copied(tmp_path, monkeypatch):
    """Work in a copy of the stored files."""
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def document(path):
    return json.loads(Path(path).read_text("utf-8"))


def table(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def shared_part(new, old):
    """`new` without the fields that `old` did not have."""
    if isinstance(old, dict):
        return {key: shared_part(new[key], old[key]) for key in old}
    if isinstance(old, list):
        return [shared_part(*pair) for pair in zip(new, old, strict=True)]
    return new


@each_room
def test_a_room_is_saved_again_with_every_value(name, tmp_path):
    save_room(load_room(STORED / name), tmp_path / "room.json")
    old, new = document(STORED / name), document(tmp_path / "room.json")
    assert new["dimensions"] == pytest.approx(old.pop("dimensions"), abs=1e-3)  # these are derived
    assert shared_part(new, old) == old


@each_room
def test_what_a_room_did_not_say_stays_unknown(name):
    room = load_room(STORED / name)
    assert {(wall.probability, wall.reflectance, wall.heard) for wall in room.walls} == {
        (None, None, True)
    }
    assert (room.volume_sigma, room.next_position, room.stated) == (None, None, None)
    assert room.dimension_sigmas == (None, None, None)


def test_a_room_is_drawn_and_exported(tmp_path):
    room = load_room(STORED / "open-room.json")
    write_report(room, tmp_path)
    export(room, tmp_path / "room.obj")
    page, model = ((tmp_path / name).read_text("utf-8") for name in ("report.html", "room.obj"))
    assert len(room.walls) == 5 and all(wall.name in page for wall in room.walls)
    assert "ceiling" in model


@pytest.mark.parametrize("name", ["calibrated.csv", "points.csv"])
def test_a_table_of_positions_keeps_its_names_and_distances(name):
    positions, rows = read_positions(STORED / name), table(STORED / name)
    assert list(positions.names) == [row["name"] for row in rows]
    distances = np.loadtxt(STORED / "distances.csv", delimiter=",")
    np.testing.assert_allclose(squareform(pdist(positions.points)), distances, atol=0.002)
    if "sigma" in rows[0]:
        assert positions.sigmas.tolist() == [float(row["sigma"]) for row in rows]


def test_a_table_of_arrivals_keeps_every_row_and_gives_the_room():
    box = STORED / "rooms" / "box"
    rewritten = format_arrivals(read_arrivals(box / "arrivals.csv"))
    old, new = table(box / "arrivals.csv"), list(csv.DictReader(rewritten.splitlines()))
    assert shared_part(new, old) == old
    room = reconstruct(box / "arrivals.csv", box / "mics.csv", temperature=20)
    np.testing.assert_allclose(room.dimensions, (5, 4, 2.6), atol=0.01)


def test_a_batch_goes_on_in_its_old_folder(cli, copied):
    outcome = cli(*shlex.split("batch rooms -o results --temperature 20 --latency 0ms --json"))
    assert set(document("printed.json")["batch"]) <= field_paths(json.loads(outcome.out))
    old, new = table(STORED / "results" / "summary.csv"), table("results/summary.csv")
    assert list(new[0])[: len(old[0])] == list(old[0])
    for column in ("measurement", "status", "walls"):
        assert [row[column] for row in new] == [row[column] for row in old]
    assert load_room("results/box").volume == pytest.approx(float(old[0]["volume"]), rel=0.01)


@pytest.mark.parametrize(
    "command",
    [
        "calibrate --distances ranges.csv --offsets none",
        "embed distances.csv --dim 3",
        "explain results/box",
        "locate rooms/box/arrivals.csv --channels 1 --room results/box --source=4.357,1.081,0.795",
    ],
)
def test_a_command_still_prints_every_field(cli, copied, command):
    name, *arguments = command.split()
    printed = json.loads(cli(name, *arguments, "--json").out)
    assert set(document("printed.json")[name]) <= field_paths(printed)
