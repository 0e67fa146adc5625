"""scripts/experiments/accuracy.py, with rooms built by hand in place of the solver's."""

import json
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from roomgeom.errors import InputError
from roomgeom.io.scene import write_scene
from roomgeom.simulation import floor_plan, simulate
from roomgeom.simulation.scoring import Forecast
from scripts.evaluation import reliability, trials
from scripts.experiments import accuracy
from tests.rooms import BOX, HEIGHT, prism


@pytest.fixture
def run(monkeypatch, capsys):
    """Run the script with a solver that gives `outcome`. Returns the output and its calls."""

    def run_with(outcome, *words):
        calls = []

        def solver(**arguments):
            calls.append(arguments)
            if isinstance(outcome, Exception):
                raise outcome
            return outcome

        monkeypatch.setattr(trials, "reconstruct", solver)
        accuracy.main([str(word) for word in words])
        return capsys.readouterr().out, calls

    return run_with


@pytest.fixture
def folder(tmp_path):
    """A scene of 12 microphones, whose truth is that of a survey: planes and options."""
    scene = simulate(floor_plan(BOX, HEIGHT), 12, 2, order=0, rate=8000, duration=0.02)
    write_scene(scene, tmp_path / "rooms" / "office")
    path = tmp_path / "rooms" / "office" / "truth.json"
    walls = json.loads(path.read_text())["walls"]
    walls[5]["audible"] = False
    options = ["--latency", "2ms", "--temperature", "21"]
    path.write_text(json.dumps({"walls": walls, "options": options}))
    return path.parent


def test_a_folder_is_scored_whole_and_in_eights_that_are_told_only_the_air(run, folder):
    out, (whole, *eights) = run(prism(BOX), "--folders", folder.parent, "--subsets", 2)
    assert "| office | 1 of 1 | 5 of 5 | 0 | 0 | 0 | 0 of 1 closed |" in out
    assert "| office, eight | 2 of 2 | 10 of 10 |" in out
    assert (whole["latency"], whole["temperature"], len(whole["inputs"])) == ("2ms", 21, 2)
    assert eights[0]["channels"] != eights[1]["channels"]
    for eight in eights:
        assert set(eight) == {"inputs", "microphones", "channels", "temperature"}
        rows = np.array(eight["channels"]) - 1
        assert len(set(rows)) == 8
        np.testing.assert_array_equal(eight["microphones"], whole["microphones"][rows])


def test_known_sources_add_the_same_subsets_with_separate_timing(run, folder):
    sources = [[1.0, 1.0, 1.2], [3.0, 2.0, 1.6]]
    truth = json.loads((folder / "truth.json").read_text())
    (folder / "truth.json").write_text(json.dumps(truth | {"source_positions": sources}))
    out, (_, eight, carried) = run(prism(BOX), "--folders", folder, "--subsets", 1)
    assert "| office, carried | 1 of 1 |" in out
    assert (carried["channels"], carried["timing"]) == (eight["channels"], "separate")
    assert 0.01 < np.abs(carried["sources"] - sources).max() < 0.15


def test_saved_runs_are_reported_again_and_compared(run, folder, tmp_path):
    old, new = tmp_path / "old.json", tmp_path / "new.json"
    first, _ = run(prism(BOX, height=2.0), "--folders", folder, "--save", old)
    run(prism(BOX), "--folders", folder, "--subsets", 1, "--save", new)
    assert run(None, "--load", old) == (first, [])
    out, _ = run(None, "--compare", old, new)
    assert "| 4 of 5 -> 5 of 5 | 0 | 1 -> 0 | 0 | 1 of 1 closed -> 0 of 1 closed |" in out
    assert "office whole: missed ['ceiling'], false ['ceiling'], misclosed -> exact" in out
    assert "Left out: 1 scene" in out


def test_a_lived_in_family_withholds_the_latency_and_a_refusal_misses_every_wall(run):
    out, (call,) = run(InputError("no"), "lived-in", "--seeds", "0:1")
    assert set(call) == {"inputs", "microphones", "speed_of_sound"}
    assert (len(call["inputs"]), len(call["microphones"])) == (3, 8)
    assert "| 0 of 1 | 0 of " in out


@pytest.mark.parametrize("power", [1, 3])
def test_the_curve_shows_how_often_each_probability_comes_true(power):
    rng = np.random.default_rng(0)
    forecasts = [Forecast(p, rng.random() < p**power, p > 0.9) for p in rng.random(5000)]
    points = reliability.bins(forecasts)
    assert sum(point.count for point in points) == 5000
    for point in points:
        assert point.observed == pytest.approx(point.stated**power, abs=0.04)
        assert point.interval[0] <= point.observed <= point.interval[1]


def test_the_curve_is_drawn_if_there_are_probabilities(run, folder, tmp_path, capsys):
    room, picture = prism(BOX, height=2.0), tmp_path / "curve.png"
    stated = replace(room, walls=tuple(replace(wall, probability=0.9) for wall in room.walls))
    out, _ = run(stated, "--folders", folder, "--reliability", picture)
    assert "Of 6 walls, 1 are false; their probabilities foretell 0.6." in out
    assert imread(picture).std() > 0.05
    silent = replace(room, walls=tuple(replace(wall, probability=None) for wall in room.walls))
    with pytest.raises(SystemExit):
        run(silent, "--folders", folder, "--reliability", picture)
    assert "no curve to draw" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("truth", "message"),
    [("{}", "KeyError('walls')"), ('{"walls": [], "options": ["--fast", "1"]}', "--fast is not")],
)
def test_an_unusable_truth_is_refused_before_any_work(run, folder, capsys, truth, message):
    (folder / "truth.json").write_text(truth)
    with pytest.raises(SystemExit):
        run(None, "--folders", folder)
    assert message in capsys.readouterr().err
