"""No output may pass a wall that was only stated for one that was heard."""

from dataclasses import replace

import pytest

from roomgeom import explain, export, room_acoustics, to_pyroomacoustics
from roomgeom.report import summary
from roomgeom.report.page import page_html
from roomgeom.report.plan_figure import plan_figure
from roomgeom.report.room_figure import room_figure
from roomgeom.report.traces import make_traces
from tests.decays import decaying_noise
from tests.rooms import SAMPLES, responses_of, with_peaks, with_stated_side

ROOM = with_stated_side("wall 2")


def test_the_table_and_the_size_mark_that_wall_alone():
    remarks = {row[0]: row[-1] for row in summary.wall_rows(ROOM, ROOM.walls) if row[-1]}
    assert remarks == {"wall 2": "Stated, not heard."}
    assert "1 side stated, not heard" in repr(ROOM)
    assert "stated, not" not in repr(SAMPLES["box"]())


@pytest.mark.parametrize("figure", [plan_figure, room_figure])
def test_pictures_mark_it(figure):
    words = [text.get_text() for text in figure(ROOM).axes[0].texts]
    assert [word for word in words if "stated" in word] == ["wall 2 (stated)"]


def test_the_page_and_the_notebook_mark_it_even_without_error_bars():
    vague = replace(ROOM.walls[-1], distance_sigma=float("nan"), angle_sigma_degrees=0.0)
    room = with_peaks(replace(ROOM, walls=(*ROOM.walls[:-1], vague)))
    page = page_html(room, make_traces(room, responses_of(room), most=2))
    assert "Stated, not heard: wall 2." in page
    assert "<td>Stated, not heard.</td>" in room._repr_html_()


@pytest.mark.parametrize(
    ("suffix", "mark"),
    [("obj", b"g wall_2_stated\n"), ("glb", b"wall 2 (stated)"), ("stl", b"not heard: 1")],
)
def test_meshes_mark_it(suffix, mark, tmp_path):
    export(ROOM, tmp_path / f"stated.{suffix}")
    export(SAMPLES["box"](), tmp_path / f"heard.{suffix}")
    assert mark in (tmp_path / f"stated.{suffix}").read_bytes()
    assert b"stated" not in (tmp_path / f"heard.{suffix}").read_bytes()


def test_the_dxf_plan_has_it_on_a_layer_of_its_own(tmp_path):
    ezdxf = pytest.importorskip("ezdxf")
    export(ROOM, tmp_path / "plan.dxf")
    (line,) = ezdxf.readfile(tmp_path / "plan.dxf").query('LINE[layer=="STATED_WALLS"]')
    assert line.dxf.start.distance(line.dxf.end) == pytest.approx(4)


def test_it_gets_no_strength_and_the_others_keep_theirs():
    explanation = explain(with_peaks(ROOM))
    unknown = [one.surface for one in explanation.strengths if one.factor is None]
    assert unknown == ["wall 2"]
    assert explanation.assumptions.endswith("without one: wall 2.")
    assert to_pyroomacoustics(ROOM).get_volume() == pytest.approx(67.2)


def test_figures_that_need_the_volume_say_what_it_rests_on():
    figures = room_acoustics(decaying_noise(0.5, channels=1), ROOM)
    assert any("Stated, not heard: wall 2." in warning for warning in figures.warnings)
