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
    for words in ("Source Microphone Name 0 2 Küche", "floor > ceiling", "0.90", "It assumes"):
        assert words in " ".join(outcome.out.split())
    assert "Choose another pair" in outcome.out


def test_json_is_all_that_is_printed(cli, result):
    document = json.loads(cli("explain", result.parent, "--json", "--source", 1).out)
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
    assert "Nothing was heard" in outcome.err
    assert "No reflection was traced" in cli("explain", tmp_path / "mute.json").out
