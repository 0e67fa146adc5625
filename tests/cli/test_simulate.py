import json
import shlex

import numpy as np
import pytest
import soundfile


def truth_in(folder):
    return json.loads((folder / "truth.json").read_text())


def test_the_files_agree_with_each_other_and_the_command_names_them(cli, tmp_path):
    folder = tmp_path / "my scene"
    options = ["--sources", 2, "--mics", 5, "--latency", "48samples", "--temperature", 10]
    outcome = cli("simulate", "-o", folder, "--room", "5x4x3", *options)
    truth = truth_in(folder)
    assert (outcome.status, truth["volume"], truth["latency"]) == (0, 60, 0.001)
    *command, flag, table = shlex.split(outcome.out.splitlines()[-1])
    assert [*command[:2], flag] == ["roomgeom", "reconstruct", "--mics"]
    microphones = np.loadtxt(table, delimiter=",", skiprows=1)
    for path, source in zip(command[2:], truth["sources"], strict=True):
        samples, rate = soundfile.read(path)
        onsets = np.argmax(samples > 0.3 * samples.max(axis=0), axis=0)
        expected = 48 + np.linalg.norm(microphones - source, axis=1) / 337.3 * rate
        np.testing.assert_allclose(onsets, expected, atol=1.1)


def test_a_plan_a_slope_positions_and_absorption_are_taken_as_given(cli, tmp_path):
    (tmp_path / "array.csv").write_text("x,y,z\n1,1,1\n2,1,1.5\n")
    shape = ["--plan", "0,0 6,0 5,4 0,3", "--room", "1x1x3", "--slope", "0.1,0"]
    absorption = ["--absorption", "0.3", "--absorption", "Wall2=1"]
    cli("simulate", "-o", tmp_path, *shape, *absorption, "--mics", tmp_path / "array.csv")
    truth = truth_in(tmp_path)
    assert truth["volume"] == pytest.approx(19.5 * 3)
    assert truth["microphones"] == [[1, 1, 1], [2, 1, 1.5]]
    assert [wall["absorption"] for wall in truth["walls"]] == [0.3, 0.3, 0.3, 1, 0.3, 0.3]
    assert truth["walls"][1]["normal"] == pytest.approx([-0.0995, 0, 0.995], abs=1e-4)


def test_the_truth_of_a_lived_in_room_lists_its_materials_furniture_and_windows(cli, tmp_path):
    home = ["--lived-in", "--claps", "--layout", "ring", "--mics", 3, "--sources", 2]
    stated = ["--absorption", "floor=carpet", "--aim", "0,-2,0", "--duration", 0.02]
    assert cli("simulate", "-o", tmp_path, *home, *stated).status == 0
    truth = truth_in(tmp_path)
    assert (truth["walls"][0]["material"], truth["aims"]) == ("carpet", [[0, -1, 0]] * 2)
    assert len(set(truth["latencies"])) == 2
    assert {face["kind"] for face in truth["faces"]} == {"furniture", "window"}
    for face in truth["faces"]:
        np.testing.assert_allclose(
            np.dot(face["vertices"], face["normal"]), face["offset"], atol=1e-9
        )


def test_positions_left_from_an_earlier_scene_are_pointed_out(cli, tmp_path):
    cli("simulate", "-o", tmp_path, "--sources", 2, "--mics", 1)
    outcome = cli("simulate", "-o", tmp_path, "--plan", "L", "--mics", 1)
    assert "position2.wav is left from an earlier scene" in outcome.err
    assert len(truth_in(tmp_path)["walls"]) == 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--room", "6x4"], "Cannot read '6x4' in --room"),
        (["--plan", "U"], "Cannot read 'U' in --plan"),
        (["--absorption", "floor=soft"], "Cannot read 'soft' in --absorption"),
        (["--lived-in", "--furnished"], "and not both"),
        (["--claps", "--sweep", "sweep.wav"], "Hands cannot play a sweep"),
        (["--lived-in", "--aim", "north"], "Cannot read 'north' in --aim"),
        (["--mics", "mics.csv"], "would overwrite the input"),
    ],
)
def test_unusable_options_are_refused(cli, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mics.csv").write_text("x,y,z\n1,1,1\n2,1,1.5\n")
    outcome = cli("simulate", "-o", ".", *options)
    assert outcome.status == 2
    assert message in outcome.err
    assert not (tmp_path / "position1.wav").exists()
