import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

import roomgeom

SHOEBOX = Path(__file__).parents[2] / "recordings" / "shoebox"
TAKE, MICS = SHOEBOX / "position1.wav", SHOEBOX / "mics.csv"


def test_the_table_names_the_walls_and_the_size(cli, tmp_path, search_once):
    outcome = cli("reconstruct", TAKE, "--mics", MICS, "-o", tmp_path)
    assert outcome.status == 0
    assert all(word in outcome.out for word in ("floor", "ceiling", "wall 4", "5.60", "63.5"))
    assert {"room.json", "report.html"} < {path.name for path in tmp_path.iterdir()}


def test_edited_echoes_go_back_in(cli, tmp_path):
    table = tmp_path / "arrivals.csv"
    assert cli("echoes", TAKE, "-o", table).status == 0
    header, *rows = table.read_text().splitlines()
    strong = [row for row in rows if float(row.split(",")[3]) > 0.05]
    table.write_text("\n".join([header, *reversed(strong)]))
    result = json.loads(cli("reconstruct", table, "--mics", MICS, "--json").out)
    assert result["closed"]
    assert result["volume"] == pytest.approx(5.6 * 4.2 * 2.7, rel=0.003)


def with_samples(edit):
    def write(path):
        samples, rate = soundfile.read(TAKE)
        soundfile.write(path, edit(samples), rate, "FLOAT")

    return write


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda path: None, "not exist"),
        (lambda path: path.write_bytes(TAKE.read_bytes()[:3000]), "truncated"),
        (lambda path: path.write_bytes(b"\x00\x01 not sound" * 99), "audio"),
        (with_samples(np.zeros_like), "silen"),
        (with_samples(lambda samples: np.where(samples > 0.2, np.nan, samples)), "NaN"),
        (with_samples(lambda samples: samples[:, :5]), "5 channels"),
    ],
)
def test_an_unusable_take_is_named_with_its_cause(cli, tmp_path, write, cause):
    write(take := tmp_path / "take.wav")
    outcome = cli("reconstruct", take, "--mics", MICS, "--json")
    assert (outcome.status, outcome.out) == (2, "")
    assert "take.wav" in outcome.err
    assert cause in outcome.err


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (np.eye(3), "at least four"),
        (np.outer(range(6), [0.1, 0.2, 0]), "lie on a line"),
        (np.ones((6, 3)), "point"),
    ],
)
def test_an_unusable_array_is_named_with_its_cause(cli, tmp_path, points, cause):
    np.savetxt(mics := tmp_path / "mics.csv", points, delimiter=",", header="x,y,z", comments="")
    outcome = cli("reconstruct", TAKE, "--mics", mics)
    assert outcome.status == 2
    assert "mics.csv" in outcome.err
    assert cause in outcome.err


def test_it_runs_and_says_that_it_compiles_with_nowhere_to_cache(tmp_path):
    # A file in place of each cache folder stops even a user who may write anywhere.
    package = tmp_path / "roomgeom"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(roomgeom.__file__).parent, package, ignore=ignore)
    for marker in list(package.rglob("__init__.py")):
        (marker.parent / "__pycache__").touch()
    nowhere = dict.fromkeys(
        ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(package / "__pycache__")
    )
    # All kernels are compiled alike, and locating needs the fewest.
    truth = Path(MICS).with_name("truth.json")
    known = json.loads(truth.read_text("utf-8"))
    source = ",".join(map(str, known["sources"][0]))
    words = ["locate", TAKE, "--channels", "1", "--room", truth, f"--source={source}", "--json"]
    done = subprocess.run(
        [sys.executable, "-m", "roomgeom", *words],
        cwd=tmp_path,
        env=os.environ | nowhere,
        capture_output=True,
        text=True,
    )
    assert "Compiling" in done.stderr
    assert json.loads(done.stdout)["position"] == pytest.approx(known["microphones"][0], abs=0.05)
    assert not list(tmp_path.rglob("*.nbi"))
