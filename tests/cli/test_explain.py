import csv
import json
from dataclasses import replace

import pytest

from roomgeom.io.room_json import save_room
from tests.rooms import SAMPLES


@pytest.fixture
def result(tmp_path):
    names = ("=1+1", "<script>", "Küche", "d", "e")
    save_room(replace(SAMPLES["box"](), microphone_names=names), tmp_path / "room.json")
    return tmp_path / "room.json"


def test_the_table_shows_one_pair_and_states_its_assumptions(cli, result):
    outcome = cli("explain", result, "--microphone", "Küche")
    assert outcome.status == 0
    for words in ("Source Microphone Name 1 3 Küche", "floor > ceiling", "0.90", "It assumes"):
        assert words in " ".join(outcome.out.split())
    assert "Choose another pair" in outcome.out


def test_numbers_that_a_person_types_or_reads_count_from_1(cli, result):
    outcome = cli("explain", result, "--microphone", 4, "--source", 2)
    assert "Source Microphone Name 2 4 d" in " ".join(outcome.out.split())
    for option, advice in (("--microphone", "from 1 to 5"), ("--source", "from 1 to 2")):
        outcome = cli("explain", result, option, 0)
        assert outcome.status == 2
        assert advice in outcome.err


def test_json_is_all_that_is_printed(cli, result):
    document = json.loads(cli("explain", result.parent, "--json", "--source", 2).out)
    assert {one["source"] for one in document["reflections"]} == {1}
    assert {one["microphone"] for one in document["reflections"]} == set(range(5))
    assert document["strengths"][0]["factor"] == pytest.approx(0.9)


def test_the_csv_has_numbers_and_no_formula(cli, result, tmp_path):
    assert cli("explain", result, "-o", tmp_path / "early.csv").status == 0
    with (tmp_path / "early.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    floor = next(row for row in rows if row["surfaces"] == "floor")
    assert floor["microphone_name"] == "'=1+1"
    assert float(floor["level_db"]) < 0 < float(floor["delay_ms"])
    assert (float(floor["bounce1_z"]), floor["bounce2_z"]) == (0, "")


def test_the_result_is_not_overwritten(cli, result):
    before = result.read_bytes()
    assert cli("explain", result.parent, "-o", result).status == 2
    assert result.read_bytes() == before


def test_a_room_with_nothing_to_explain_says_so(cli, tmp_path):
    save_room(SAMPLES["no walls"](), tmp_path / "none.json")
    save_room(replace(SAMPLES["box"](), echoes=()), tmp_path / "mute.json")
    outcome = cli("explain", tmp_path / "none.json")
    assert outcome.status == 0
    assert "no wall" in outcome.out
    assert "came with 1 warning" in outcome.err
    assert "No reflection was traced" in cli("explain", tmp_path / "mute.json").out


@pytest.mark.parametrize("command", [["explain"], ["export", "-o", "room.obj"]])
def test_the_warnings_of_the_reconstruction_are_not_repeated(cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    save_room(replace(SAMPLES["box"](), warnings=("Channel 2 is dead.", "It hums.")), "room.json")
    outcome = cli(*command, "room.json")
    assert outcome.status == 0 and "dead" not in outcome.out + outcome.err
    assert ("came with 2 warnings, which room.json lists" in outcome.err) == (
        command == ["explain"]
    )
