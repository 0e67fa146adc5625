import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from roomgeom import load_room, save_room
from tests.decays import decaying_noise
from tests.rooms import SAMPLES, responses_of


@pytest.fixture
def folder(tmp_path):
    room = SAMPLES["box"]()
    save_room(
        replace(room, warnings=("No echo from wall 1, nor wall 12.",)), tmp_path / "room.json"
    )
    for number, early in enumerate(responses_of(room)):
        samples = 0.01 * decaying_noise(0.4, length=0.8, channels=5, seed=number).samples
        samples += np.pad(early.samples, [(0, 0), (0, samples.shape[1] - 1280)])
        soundfile.write(tmp_path / f"take{number}.wav", samples.T, 16000, "FLOAT")
    return tmp_path


def test_reconstructing_adds_the_levels_and_loads_nothing_for_drawing_or_decay(tmp_path):
    recordings = Path(__file__).parents[2] / "recordings" / "shoebox"
    program = "import sys, atexit; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    program += "; from roomgeom.cli import main; main()"
    arguments = [recordings / "position1.wav", "--mics", recordings / "mics.csv", "--json"]
    done = subprocess.run(
        [sys.executable, "-c", program, "reconstruct", *arguments],
        capture_output=True, text=True, check=True, cwd=recordings.parents[1],
    )  # fmt: skip
    assert {"pyfar", "matplotlib", "scipy.signal"} & set(done.stderr.split()) == set()
    (tmp_path / "room.json").write_text(done.stdout)
    room = load_room(tmp_path)
    assert room.peaks
    assert all(wall.reflectance.factors[2] > 0.5 for wall in room.walls)


def test_a_report_takes_a_title_names_feet_and_the_decay(cli, folder):
    options = ["--title", "Studio <B>", "--name", "wall 1=window", "--feet", "--date", "1 May"]
    options += ["--author", "An <author>", "--decay", folder / "take1.wav", "--target", "0.2s"]
    outcome = cli("report", folder, *sorted(folder.glob("*.wav")), "-o", folder, *options)
    assert (outcome.status, outcome.err) == (0, "")
    page, room = (folder / "report.html").read_text("utf-8"), load_room(folder)
    for words in ("Studio &lt;B&gt;", "1 May", "19\N{PRIME} 8¼", "T30 (s)", "Low frequencies"):
        assert words in page
    for words in ("An &lt;author&gt;", "Means over 5 responses", "Absorption to add"):
        assert words in page
    assert (room.walls[2].name, room.warnings) == ("window", ("No echo from window, nor wall 12.",))
    assert room.volume == pytest.approx(67.2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--name", "wall 9=door"], "no surface 'wall 9'"),
        (["--name", "wall 1=floor"], "Two surfaces"),
        (["--name", "wall 1= "], "is empty"),
        (["--name", "window"], 'lacks "="'),
        (["--source", "3"], "from 1 to 2"),
        (["take1.wav", "take0.wav"], "is the recording of source 2, and was given for source 1"),
        (["--target", "0.3s"], "need a decay"),
        (["take0.wav"], "made from 2 loudspeaker positions"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(cli, folder, monkeypatch, arguments, words):
    monkeypatch.chdir(folder)
    outcome = cli("report", "room.json", "-o", "out", *arguments)
    assert (outcome.status, words in outcome.err) == (2, True), outcome.err
    assert not (folder / "out").exists()
