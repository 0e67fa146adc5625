"""No command replaces or deletes a file that it did not write, or leaves half of a result."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from roomgeom import (
    InputError,
    amend,
    exponential_sweep,
    load_room,
    reconstruct,
    room_acoustics,
    save_room,
)
from roomgeom.batch.jobs import Answer
from roomgeom.batch.records import recall, store
from roomgeom.io.atomic import clear_abandoned_files, replacing, write_together
from roomgeom.io.audio.channels import write_audio
from roomgeom.io.ownership import is_replaceable
from tests.decays import decaying_noise

STORED = Path(__file__).parent / "compatibility" / "v0.1.0"
ROOM = (STORED / "results/box/room.json").read_text("utf-8")
SIMULATE = ("simulate", "--rate", 8000, "--duration", 0.05, "-o")
NOISE = np.random.default_rng(0).normal(0, 0.1, 800)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("after_a_scene", [False, True])
@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("position1.wav", lambda path: soundfile.write(path, NOISE, 8000, "FLOAT")),
        ("position1.wav", lambda path: write_audio(path, NOISE, 8000)),  # as `measure` does
        ("mics.csv", lambda path: path.write_text("x,y,z\n1.000000,2.000000,3.000000\n")),
        ("truth.json", lambda path: path.write_text('{"walls": []}')),
    ],
)
def test_simulate_leaves_a_real_measurement_alone(cli, tmp_path, name, write, after_a_scene):
    if after_a_scene:
        assert cli(*SIMULATE, tmp_path).status == 0
    write(tmp_path / name)
    before = contents(tmp_path)
    outcome = cli(*SIMULATE, tmp_path, "--seed", 1)
    assert outcome.status == 2 and name in outcome.err
    assert contents(tmp_path) == before


def test_simulate_replaces_its_own_scenes(cli, tmp_path):
    for seed, sources in enumerate([2, 1, 2]):
        assert cli(*SIMULATE, tmp_path, "--seed", seed, "--sources", sources).status == 0


@pytest.mark.parametrize("name", ["room.json", "plan.png", "report.html"])
def test_a_report_is_refused_before_the_search(tmp_path, name):
    (tmp_path / name).write_text("the architect's")
    with pytest.raises(InputError, match=f"{name} is there already"):
        reconstruct("not yet looked for.wav", output=tmp_path)


def test_a_plan_that_names_the_format_is_the_users(tmp_path):
    plan = '{"format": "roomgeom.room", "version": 1, "walls": [{"normal": [0, 0, 1]}]}'
    (tmp_path / "room.json").write_text(plan)
    with pytest.raises(InputError, match="is there already"):
        reconstruct("not yet looked for.wav", output=tmp_path)


@pytest.mark.parametrize(("name", "options"), [("sweep.wav", []), ("signal.wav", ["--walk"])])
def test_a_signal_without_a_name_replaces_no_other(cli, tmp_path, monkeypatch, name, options):
    monkeypatch.chdir(tmp_path)
    soundfile.write(name, NOISE, 8000)
    before = contents(tmp_path)
    assert "is there already" in cli("sweep", *options).err
    assert contents(tmp_path) == before


def test_deconvolve_replaces_only_its_own_file_or_the_one_that_is_named(cli, tmp_path):
    sweep, take, out = tmp_path / "sweep.wav", tmp_path / "take.wav", tmp_path / "out"
    for path in (sweep, take):
        write_audio(path, exponential_sweep(duration=1, rate=8000).samples, 8000)
    out.mkdir()
    soundfile.write(out / "take.wav", NOISE, 8000)
    statuses = [
        cli("deconvolve", take, "--sweep", sweep, "-o", output).status
        for output in (out, out / "take.wav", out)
    ]
    assert statuses == [2, 0, 0]


@pytest.mark.parametrize("text", [ROOM, '{"outline": [[0, 0], [4, 0], [4, 3]], "height": 2.5}'])
def test_a_failure_in_a_batch_deletes_no_room_that_it_did_not_write(tmp_path, text):
    store(tmp_path, "a", "first", Answer(room=ROOM.replace("floor", "deck")))
    (tmp_path / "a/room.json").write_text(text)
    for _ in range(2):
        assert store(tmp_path, "a", "second", Answer(error="No sound.")).error == "No sound."
        assert (tmp_path / "a/room.json").read_text() == text


@pytest.mark.parametrize("name", ["room.json", "record.json"])
def test_a_result_of_a_batch_replaces_no_file_of_the_users(tmp_path, name):
    (tmp_path / name).write_text('{"notes": "taped on Monday, with the door shut"}')
    before = contents(tmp_path)
    assert "is there already" in store(tmp_path, ".", "digest", Answer(room=ROOM)).error
    assert contents(tmp_path) == before


@pytest.mark.skipif(os.name != "posix", reason="needs named pipes")
def test_a_batch_clears_what_a_kill_left_and_does_not_wait_for_a_pipe(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("roomgeom.io.atomic.WATCHED_SECONDS", 0.0)
    shutil.copytree(STORED / "rooms/broken", tmp_path / "in/a")
    (tmp_path / "in/b").mkdir()
    os.mkfifo(tmp_path / "in/b/p.wav")
    (tmp_path / "out/gone").mkdir(parents=True)
    for name in (".partial-0a1b2c3d.json", ".partial-notes.txt"):
        (tmp_path / "out/gone" / name).write_text("half")
    assert "p.wav is a pipe" in cli("batch", tmp_path / "in", "-o", tmp_path / "out").err
    assert [path.name for path in (tmp_path / "out/gone").iterdir()] == [".partial-notes.txt"]


@pytest.mark.parametrize("step", ["write_bytes", "replace"])
def test_ctrl_c_leaves_all_of_the_old_result_or_all_of_the_new(tmp_path, monkeypatch, step):
    paths = [tmp_path / f"{name}.csv" for name in "abc"]
    write_together(paths, [b"band_hz,t20,old"] * 3)
    real, calls = getattr(Path, step), []

    def interrupted(*arguments):
        calls.append(real(*arguments))
        if len(calls) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, step, interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_together(paths, [b"band_hz,t20,new"] * 3)
    ending = b"new" if step == "replace" else b"old"
    assert contents(tmp_path) == dict.fromkeys(paths, b"band_hz,t20," + ending)


def test_all_that_is_written_to_a_folder_is_known_for_ours(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("roomgeom.report.canvas.png_bytes", lambda draw: b"")  # see test_outputs
    room_acoustics(decaying_noise(0.3, length=0.5, channels=1), output=tmp_path)
    assert cli("report", "5x4x2.6", "-o", tmp_path).status == 0
    assert [path for path in contents(tmp_path) if not is_replaceable(path)] == []


def test_the_results_of_the_first_release_are_known_for_ours():
    assert all(map(is_replaceable, contents(STORED / "results")))


def test_a_batch_leaves_the_file_that_another_run_is_writing(tmp_path, monkeypatch):
    writing = replacing(tmp_path / "a" / "room.json")
    writing.__enter__().write_text(ROOM)
    monkeypatch.setattr("time.sleep", lambda _: writing.__exit__(None, None, None))
    clear_abandoned_files(tmp_path)
    assert contents(tmp_path) == {tmp_path / "a" / "room.json": ROOM.encode()}


def reject_the_floor(path):
    save_room(amend(path, reject="floor"), path)


def lower_the_floor(path):
    document = json.loads(path.read_text())
    document["walls"][0]["offset"] += 0.2
    path.write_text(json.dumps(document))


@pytest.mark.parametrize("decide", [reject_the_floor, lower_the_floor])
def test_no_new_result_replaces_one_that_the_user_amended(cli, tmp_path, decide):
    store(tmp_path, ".", "first", Answer(room=ROOM))
    decide(tmp_path / "room.json")
    before = contents(tmp_path)
    for command in (["reconstruct", "not yet looked for.wav"], ["report", STORED / "results/box"]):
        outcome = cli(*command, "-o", tmp_path)
        assert outcome.status == 2 and "holds your own decisions" in outcome.err
    assert recall(tmp_path, ".", "first").volume == load_room(tmp_path).volume
    assert "holds your own decisions" in store(tmp_path, ".", "second", Answer(room=ROOM)).error
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("decide", "right", "slip"),
    [
        (reject_the_floor, '"walls":', '"walls"'),
        (reject_the_floor, '"wall 2"', '"wall 1"'),
        (lower_the_floor, '"wall 2"', '"wall 1"'),
    ],
)
def test_a_slip_in_an_edited_result_does_not_cost_it(cli, tmp_path, decide, right, slip):
    path = tmp_path / "room.json"
    path.write_text(ROOM)
    decide(path)
    path.write_text(path.read_text().replace(right, slip, 1))
    before = contents(tmp_path)
    assert cli("report", STORED / "results/box", "-o", tmp_path).status == 2
    assert contents(tmp_path) == before
