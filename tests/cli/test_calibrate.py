import json
from pathlib import Path

import numpy as np
import pytest

from roomgeom.io.tables.arrivals import format_arrivals
from roomgeom.io.tables.positions import read_positions
from tests.layouts import SPEED, arrivals_from, ranges_between, rms_error, says, scatter

L_ROOM = Path(__file__).parents[2] / "recordings" / "l-room"
MICROPHONES, SOURCES = scatter(4, 9, 9)
RANGES = ranges_between(MICROPHONES, SOURCES)


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "ranges.csv"
    np.savetxt(path, 100 * (RANGES + 2), delimiter=",", fmt="%.2f")
    return path


def test_distances_give_a_file_for_reconstruct_and_say_what_was_chosen(cli, table, tmp_path):
    outcome = cli("calibrate", "--distances", table, "--unit", "cm", "-o", tmp_path / "mics.csv")
    offset = outcome.out.split("Offsets: common (chosen from the data), ")[1].split()[0]
    assert float(offset) == pytest.approx(2, abs=0.01)
    written = read_positions(tmp_path / "mics.csv")
    assert rms_error(written.points, MICROPHONES) < 0.01
    assert ((written.sigmas > 0.0005) & (written.sigmas < 0.01)).all()


def test_arrival_times_and_anchors_give_json_in_the_anchors_frame(cli, tmp_path):
    times, anchors = tmp_path / "arrivals.csv", tmp_path / "anchors.csv"
    times.write_text(format_arrivals(arrivals_from(RANGES, 0.02)))
    rows = [",".join(map(str, [row + 1, *MICROPHONES[row]])) for row in (0, 2, 5, 7)]
    anchors.write_text("\n".join(["microphone,x,y,z", *rows]))
    options = ["--speed-of-sound", SPEED, "--offsets", "common", "--anchors", anchors, "--json"]
    result = json.loads(cli("calibrate", times, *options).out)
    assert np.abs(result["microphones"] - MICROPHONES).max() < 0.02
    assert np.abs(result["sources"] - SOURCES).max() < 0.03
    assert result["warnings"] == []


def test_warnings_are_in_the_json_and_on_standard_error(cli, table):
    np.savetxt(table, RANGES[:, :5], delimiter=",")
    outcome = cli("calibrate", "--distances", table, "--offsets", "none", "--json")
    assert says(json.loads(outcome.out)["warnings"], "too few sources")
    assert "too few sources" in outcome.err


def test_unusable_input_exits_with_a_message(cli, table):
    one_position = L_ROOM / "position1.wav"
    for arguments, message in [
        ([], "Give either"),
        ([one_position, "--distances", table], "Give either"),
        (["--distances", table, "--temperature", 20], "temperature option is for recordings"),
        (["--distances", table, "--offsets", "some"], "per-source"),
        (["--distances", table, "-o", table], "ranges.csv"),
        ([one_position], "loudspeaker positions"),
        ([one_position, "--temperature", 20, "--speed-of-sound", 343], "both"),
    ]:
        outcome = cli("calibrate", *arguments)
        assert (outcome.status, outcome.out) == (2, "")
        assert message in outcome.err


def test_a_guess_at_the_tables_encoding_is_among_the_warnings(cli, table):
    rows = [",".join([f"Küche {row}", *map(str, ranges)]) for row, ranges in enumerate(RANGES)]
    table.write_text("\n".join(rows), encoding="cp1252")
    outcome = cli("calibrate", "--distances", table, "--offsets", "none", "--json")
    assert says(json.loads(outcome.out)["warnings"], "is not UTF-8")
