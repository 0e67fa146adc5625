import json

import numpy as np
import pytest
import soundfile

from roomgeom.simulation import simulate

SHIFT = np.array([3.0, 2.5, 1.0])  # of the frame, so that coordinates are negative
SOURCE, MICROPHONES = [0.7, 0.6, 1.7], [[2.6, 1.9, 0.9], [2.1, 0.8, 1.4]]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("locate")
    scene = simulate((3.4, 2.7, 2.3), MICROPHONES, [SOURCE], latency=0.003)
    soundfile.write(folder / "pair.wav", scene.responses[0].samples.T, 48_000, "FLOAT")
    soundfile.write(folder / "mono.wav", scene.responses[0].samples[0], 48_000, "FLOAT")
    walls = [
        {"normal": normal.tolist(), "offset": offset - normal @ SHIFT}
        for normal, offset in zip(scene.normals, scene.offsets, strict=True)
    ]
    room = {"format": "roomgeom.room", "version": 1, "walls": walls}
    (folder / "room.json").write_text(json.dumps(room))
    return folder


def test_a_picked_channel_gives_its_microphone_as_json(cli, folder):
    outcome = cli(
        "locate", folder / "pair.wav", "--room", folder / "room.json", "--channels", "2",
        "--source", "-2.3,-1.9,0.7", "--latency", "3ms", "--temperature", "20", "--json",
    )  # fmt: skip
    result = json.loads(outcome.out)
    assert (outcome.status, result["found"], result["fits"]) == (0, "microphone", True)
    assert result["position"] == pytest.approx(MICROPHONES[1] - SHIFT, abs=0.003)
    assert 0 < result["sigma"] < result["radius"] < 0.01


def test_a_mono_file_gives_its_source_in_a_table(cli, folder):
    outcome = cli("locate", folder / "mono.wav", "--room", folder, "--mic", "-0.4,-0.6,-0.1")
    header, row = (line.split() for line in outcome.out.splitlines()[:2])
    assert (outcome.status, header[0]) == (0, "source")
    assert [float(cell) for cell in row[1:4]] == pytest.approx(SOURCE - SHIFT, abs=0.003)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["mono.wav", "--room", ".", "--source", "1,2"], "Cannot read --source '1,2'"),
        (["mono.wav", "--room", ".", "--mic", "1,2,nan"], "Cannot read --mic"),
        (["mono.wav", "--room", "."], "--source"),
        (["pair.wav", "--room", ".", "--mic", "0,0,0"], "pair.wav gives 2 channels"),
        (["mono.wav", "--room", "none.json", "--mic", "0,0,0"], "none.json cannot be read"),
        (["none.wav", "--room", ".", "--mic", "0,0,0"], "none.wav"),
    ],
)
def test_bad_input_is_named(cli, folder, monkeypatch, arguments, message):
    monkeypatch.chdir(folder)
    outcome = cli("locate", *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
