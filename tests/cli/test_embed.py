import csv
import json

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.spatial.distance import cdist, pdist

# A 3 by 4 rectangle and its centre, less one side.
TABLE = """\
,=A1,Zürich,$c$,d,centre
=A1,0,,5,4,2.5
Zürich,,0,4,5,2.5
$c$,5,4,0,3,2.5
d,4,5,3,0,2.5
centre,2.5,2.5,2.5,2.5,0
"""


@pytest.fixture
def table(tmp_path):
    def write(text=TABLE):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return write


def test_a_labelled_table_with_a_gap_becomes_points_and_a_plot(cli, table, tmp_path):
    outcome = cli("embed", table(), "-o", tmp_path / "points.csv")
    assert (
        outcome.status == 0
        and "5 points in 2-D from 9 distances" in outcome.out
        and not outcome.err
    )
    header, *rows = csv.reader((tmp_path / "points.csv").read_text("utf-8").splitlines())
    assert header == ["name", "x", "y"]
    assert [row[0] for row in rows] == ["'=A1", "Zürich", "$c$", "d", "centre"]
    points = np.array([row[1:] for row in rows], dtype=float)
    assert np.allclose(pdist(points[:4]), [3, 5, 4, 4, 5, 3])
    assert imread(tmp_path / "points.png").std() > 0


def test_json_carries_the_warning_and_stands_alone(cli, table, tmp_path):
    path = table("from,to,distance\nA,B,3000\nB,C,4000\n")
    outcome = cli("embed", path, "--json", "--dim", 1, "--plot", tmp_path / "line.png")
    result = json.loads(outcome.out)
    assert result["names"] == ["A", "B", "C"] and result["rms_error"] < 1e-6
    assert not result["determined"] and result["warnings"][0] in outcome.err
    assert "A, C" in outcome.err and (tmp_path / "line.png").exists()


def test_two_sets(cli, tmp_path):
    points = np.random.default_rng(0).random((17, 3))
    np.savetxt(tmp_path / "cross.csv", cdist(points[:12], points[12:]), delimiter=",")
    options = "--two-sets", "--dim", 3, "--json", "--plot", tmp_path / "sets.png"
    outcome = cli("embed", tmp_path / "cross.csv", *options)
    assert np.allclose(pdist(json.loads(outcome.out)["points"]), pdist(points))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("from,to,distance\nA,B,1\nC,D,1\n", [], "table.csv: The points are disconnected"),
        ("1.5,2\n3,-4\n", ["--two-sets"], "negative"),
        (TABLE, ["--dim", 9], "too few for 9-D"),
        (TABLE, ["-o", "points.png"], "use --plot"),
        (TABLE, ["--plot", "points.jpg"], "must end in .png"),
        (TABLE, ["-o", "table.csv"], "overwrite the input"),
    ],
)
def test_unusable_input_is_explained(cli, table, tmp_path, monkeypatch, text, options, message):
    monkeypatch.chdir(tmp_path)
    outcome = cli("embed", table(text), *options)
    assert outcome.status == 2 and message in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["table.csv"]


def test_unnamed_points_are_not_called_microphones(cli, table):
    path = table("0,3,4\n3,0,5\n4,5,0\n")
    assert json.loads(cli("embed", path, "--json").out)["names"][2] == "point 3"
    names = json.loads(cli("embed", path, "--json", "--two-sets").out)["names"]
    assert names[2:4] == ["row 3", "column 1"]
