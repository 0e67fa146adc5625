"""Resuming and failures, with a stand-in for the solver that notes what it is asked."""

import csv
import json

import pytest

from roomgeom.api import reconstruction
from roomgeom.batch import jobs, run_batch
from roomgeom.errors import InputError
from tests.rooms import BOX, no_walls, prism

ROOMS = {"box": prism(BOX), "open": prism(BOX, unheard=("ceiling",)), "none": no_walls()}
FAULTS = {"bad": InputError("no good"), "bug": KeyError("x"), "stop": KeyboardInterrupt()}


@pytest.fixture(autouse=True)
def asked(monkeypatch):
    calls = {}

    def reconstruct(inputs, **options):
        calls[inputs[0].parent.name] = options
        kind = inputs[0].read_text()
        if kind in FAULTS:
            raise FAULTS[kind]
        return ROOMS[kind]

    monkeypatch.setattr(reconstruction, "reconstruct", reconstruct)
    return calls


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def lay_out(data, **kinds):
    for name, kind in kinds.items():
        (data / name).mkdir(parents=True, exist_ok=True)
        (data / name / "take.wav").write_text(kind)
        (data / name / "mics.csv").write_text("1,2,3")


def test_bad_measurements_are_recorded_and_the_rest_go_on(data, out):
    lay_out(data, a="bad", b="bug", c="box", d="open", **{"=1+1": "none"})
    run_batch(data, out)
    with (out / "summary.csv").open() as file:
        rows = [
            (row["measurement"], row["status"], row["walls"], row["error"])
            for row in csv.DictReader(file)
        ]
    assert rows == [
        ("'=1+1", "no walls", "0", ""),
        ("a", "failed", "", "no good"),
        ("b", "failed", "", "Unexpected KeyError: 'x'"),
        ("c", "closed", "6", ""),
        ("d", "partial", "5", ""),
    ]
    assert json.loads((out / "c/room.json").read_text())["volume"] == pytest.approx(67.2)


def test_an_interrupted_run_resumes(data, out, asked):
    lay_out(data, a="box", b="bad", c="bug", d="stop", e="box")
    with pytest.raises(KeyboardInterrupt):
        run_batch(data, out)
    lay_out(data, d="box")
    asked.clear()
    outcomes = run_batch(data, out)
    assert list(asked) == ["c", "d", "e"]
    assert [one.reused for one in outcomes] == [True, True, False, False, False]
    assert (outcomes[0].walls, outcomes[1].error) == (6, "no good")


@pytest.mark.parametrize(
    ("path", "text"),
    [
        ("data/b/take.wav", "open"),
        ("data/b/take2.wav", "box"),
        ("data/b/mics.csv", "1,2,4"),
        ("data/b/sources.csv", "1,1,1"),
        ("out/b/room.json", "{"),
        ("out/b/room.json", None),
        ("out/b/record.json", "[]"),
    ],
)
def test_only_what_changed_or_is_missing_is_redone(tmp_path, data, out, asked, path, text):
    lay_out(data, a="box", b="box")
    run_batch(data, out)
    asked.clear()
    (tmp_path / path).unlink() if text is None else (tmp_path / path).write_text(text)
    run_batch(data, out)
    assert list(asked) == ["b"]


def test_a_moved_data_set_is_not_redone_but_other_options_are(tmp_path, data, out, asked):
    lay_out(data, a="box")
    run_batch(data, out, temperature=20)
    moved = data.rename(tmp_path / "moved")
    assert run_batch(moved, out, temperature=20, latency=None)[0].reused
    assert not run_batch(moved, out, temperature=21)[0].reused
    assert asked["a"]["temperature"] == 21


def test_a_change_to_roomgeom_redoes_the_work(tmp_path, data, out, monkeypatch):
    source = tmp_path / "package/batch/jobs.py"
    source.parent.mkdir(parents=True)
    monkeypatch.setattr(jobs, "__file__", str(source))
    monkeypatch.setattr(jobs, "code_digest", jobs.code_digest.__wrapped__)
    lay_out(data, a="box")
    for code, reused in (("old", False), ("old", True), ("new", False)):
        source.write_text(code)
        assert run_batch(data, out)[0].reused == reused


def test_a_room_does_not_outlive_the_input_that_it_came_from(data, out):
    lay_out(data, a="box")
    run_batch(data, out)
    lay_out(data, a="bad")
    run_batch(data, out)
    assert not (out / "a/room.json").exists()
    (out / "a/room.json").mkdir()
    assert run_batch(data, out, temperature=20)[0].status == "failed"
    assert (out / "a/room.json").is_dir()


def test_a_file_that_cannot_be_read_is_tried_again(data, out):
    lay_out(data, a="box")
    (data / "a/take2.wav").symlink_to(data / "unmounted.wav")
    for _ in range(2):
        (outcome,) = run_batch(data, out)
        assert outcome.error.startswith(f"Cannot read {data / 'a/take2.wav'}")
        assert not outcome.reused


def test_a_measurements_own_positions_come_before_those_for_all(data, out, asked):
    lay_out(data, a="box", b="box")
    (data / "b/mics.csv").rename(data / "mics.csv")
    run_batch(data, out, microphones=data / "mics.csv")
    assert asked == {
        "a": {"microphones": data / "a/mics.csv"},
        "b": {"microphones": data / "mics.csv"},
    }


def test_source_positions_are_read_only_with_microphone_positions(data, out, asked):
    lay_out(data, a="box", b="box")
    (data / "a/sources.csv").write_text("1,1,1")
    (data / "b/mics.csv").rename(data / "b/sources.csv")
    run_batch(data, out)
    assert (asked["a"]["sources"].name, asked["b"]) == ("sources.csv", {})


def test_what_would_fail_for_all_is_refused_at_once(data, out):
    lay_out(data, a="box")
    with pytest.raises(InputError, match="must be 1 or more"):
        run_batch(data, out, jobs=0)
    with pytest.raises(InputError, match="Choose another output folder"):
        run_batch(data, data)
    with pytest.raises(InputError, match=r"sweep\.wav does not exist"):
        run_batch(data, out, sweep=data / "sweep.wav")
    assert not out.exists()


def test_the_command_prints_a_table_or_json_and_fails_only_if_all_do(cli, data, out):
    lay_out(data, a="box", b="bad")
    outcome = cli("batch", data, "-o", out)
    assert (outcome.status, outcome.err) == (0, "warning: b failed: no good\n")
    assert outcome.out.splitlines()[1].split()[:4] == ["a", "closed", "6", "67.2"]
    listed = json.loads(cli("batch", data, "-o", out, "--json").out)["measurements"]
    assert [(one["status"], one["reused"]) for one in listed] == [
        ("closed", True),
        ("failed", True),
    ]
    outcome = cli("batch", data / "b", "-o", out)
    assert outcome.status == 2
    assert "No measurement under" in outcome.err


def test_the_command_passes_on_every_option_and_notices_a_change(tmp_path, data, out, asked, cli):
    lay_out(data, a="box")
    taped = tmp_path / "taped.csv"
    stated = ["--array", "sphere", "--floor", "-1.2", "--sources", taped]
    for row, size, kept in [("1,1,1", 5, 0), ("1,1,1", 5, 1), ("1,1,1", 6, 0), ("2,1,1", 6, 0)]:
        taped.write_text(row)
        outcome = cli("batch", data, "-o", out, *stated, "--size", f"{size}x4x?")
        assert f"{kept} kept" in outcome.out
    passed = [asked["a"][keyword] for keyword in ("array", "floor", "size", "sources")]
    assert passed == ["sphere", "-1.2", "6x4x?", taped]


def test_a_wrong_option_stops_the_batch_before_it_starts(data, out, asked):
    lay_out(data, a="box")
    with pytest.raises(InputError, match="Cannot read the size"):
        run_batch(data, out, size="5x4")
    assert not asked
