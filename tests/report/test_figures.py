from dataclasses import replace

import pytest

from roomgeom.geometry.extent import in_own_frame
from roomgeom.report.canvas import png_bytes
from roomgeom.report.plan_figure import plan_figure
from roomgeom.report.responses_figure import responses_figure
from roomgeom.report.room_figure import room_figure
from roomgeom.report.traces import make_traces
from tests.rooms import SAMPLES, responses_of


def words(axes):
    return [text.get_text() for text in axes.texts]


def test_the_room_names_every_surface_and_the_images_of_those_that_echoed():
    room = in_own_frame(SAMPLES["box"]())
    names = {wall.name for wall in room.walls}
    shell, images = room_figure(room).axes
    assert names | {"reflector 1\nlevel, 0.75 m high", "source 1"} <= set(words(shell))
    assert set(words(images)) == names


def test_an_open_side_is_drawn_open():
    room = in_own_frame(SAMPLES["open side"]())
    shell = room_figure(room).axes[0]
    assert "not heard" in words(shell)
    assert sum(line.is_dashed() for line in shell.lines) == 4
    assert [word for word in words(plan_figure(room).axes[0]) if "." in word] == ["4.00"]


def test_the_plan_gives_each_side_of_an_l():
    lengths = [w for w in words(plan_figure(SAMPLES["turned"]()).axes[0]) if w[1:2] == "."]
    assert lengths == ["7.00", "3.00", "3.00", "2.50", "4.00", "5.50"]


@pytest.mark.parametrize("audio", [True, False])
def test_echoes_are_labelled_at_their_times(audio):
    room = SAMPLES["box"]()
    (trace,) = make_traces(room, responses_of(room) if audio else None, most=1)
    labels = {text.get_text(): text.xy[0] for text in responses_figure(room, [trace]).axes[0].texts}
    assert {"direct", "F", "C", "W1", "W2", "W3", "W4", "F·C"} <= set(labels)
    (ceiling,) = (echo for echo in trace.echoes if echo.walls == (1,))
    assert labels["C"] == pytest.approx(1000 * (ceiling.seconds - room.latency))


@pytest.mark.filterwarnings("error")
def test_names_are_neither_typeset_nor_complained_of():
    room = replace(SAMPLES["box"](), microphone_names=("$x$", r"$\bad{$", "麦克风", "d", "e"))
    assert png_bytes(lambda: plan_figure(room)).startswith(b"\x89PNG")
    labels = {
        text.get_text(): text
        for text in plan_figure(replace(room, microphone_names=("$x$", "x", *"cde"))).axes[0].texts
    }
    assert labels["$x$"].get_window_extent().width > 2 * labels["x"].get_window_extent().width
