"""Each kind of equipment, from the simulator through the commands that take it."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
import soundfile

from roomgeom import InputError, Responses, load_room, room_acoustics
from tests.decays import decaying_noise

SIDES = (5.0, 4.0, 2.6)
KNOWN = ["--temperature", "20", "--humidity", "40", "--up", "z", "--size", "4x?x2.6"]


@pytest.mark.parametrize(
    ("equipment", "described"),
    [
        ("--array fuma --sources 2", "1 microphone, 2 loudspeaker positions"),
        ("--timing separate --mics 6 --sources 2", "6 microphone positions, 2 loudspeaker"),
        ("--claps --joined --mics 6 --sources 3", "6 microphones, 3 claps"),
    ],
)
def test_batch_report_and_explain(cli, tmp_path, monkeypatch, equipment, described):
    monkeypatch.chdir(tmp_path)
    scene = cli("simulate", "-o", "rooms/a", "--room", "5x4x2.6", *equipment.split())
    advised = shlex.split(scene.out.splitlines()[-1])[2:]
    recordings = [word for word in advised if word.endswith(".wav")]
    tables = ("--mics", "--sources")  # batch finds these by itself
    options = [word for word in advised if Path(word).name == word and word not in tables]

    assert cli("batch", "rooms", "-o", "results", *options, *KNOWN).status == 0
    room = load_room("results/a")
    np.testing.assert_allclose(room.dimensions, SIDES, atol=0.05)

    assert cli("report", "results/a", *recordings, "-o", "page").status == 0
    assert described in Path("page/report.html").read_text("utf-8")

    reflections = json.loads(cli("explain", "results/a", "--json").out)["reflections"]
    assert {name for one in reflections for name in one["surfaces"]} == {w.name for w in room.walls}


def test_a_batch_reads_the_sources_of_an_ambisonic_microphone(cli, tmp_path):
    cli("simulate", "-o", tmp_path / "a", "--array", "ambix", "--rate", "16000")
    (tmp_path / "a" / "sources.csv").write_text("x,y,z\n1,0,0\n0,1,0\n")
    outcome = cli("batch", tmp_path, "-o", tmp_path / "results", "--array", "ambix")
    assert "There are 2 source positions" in outcome.err


def test_the_decay_of_an_ambisonic_microphone_is_that_of_its_pressure():
    pressure, velocity = decaying_noise(0.4, channels=1), decaying_noise(0.8, channels=3)
    length = pressure.samples.shape[1]
    take = Responses(np.vstack([pressure.samples, velocity.samples[:, :length]]), pressure.rate)
    assert room_acoustics(take, array="ambix").t20[3] == pytest.approx(0.4, rel=0.1)
    with pytest.raises(InputError, match="not a kind of array"):
        room_acoustics(take, array="dummy head")


def test_the_decay_of_a_walk_is_that_of_each_clap(cli, tmp_path):
    claps = [decaying_noise(0.3, length=1.0, channels=1, seed=seed) for seed in range(3)]
    walk = np.hstack([np.pad(clap.samples[0], (4000, 0)) for clap in claps])
    walk = 0.1 * walk + np.random.default_rng(0).normal(0, 1e-5, len(walk))
    soundfile.write(tmp_path / "walk.wav", walk, round(claps[0].rate), "FLOAT")
    figures = json.loads(cli("acoustics", tmp_path / "walk.wav", "--claps", "--json").out)
    assert figures["t20"][3] == pytest.approx(0.3, rel=0.1)
    assert "--claps" in cli("acoustics", tmp_path / "walk.wav").err
