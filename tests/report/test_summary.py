import math
from dataclasses import replace

import numpy as np
import pytest

from roomgeom.report.lengths import Units
from roomgeom.report.summary import (
    WALL_HEADER,
    conditions_line,
    size_line,
    wall_rows,
)
from roomgeom.result import Stated
from tests.rooms import SAMPLES, prism, surface, with_doubts


def test_a_row_gives_the_distance_with_its_error_bar():
    room = SAMPLES["box"]()
    floor = dict(zip(WALL_HEADER, wall_rows(room, room.walls)[0], strict=True))
    assert floor["Surface"] == "floor"
    assert floor["Distance (m)"] == "1.360 ± 0.002"
    assert floor["Area (m²)"] == "24.0"


def test_an_outline_that_is_not_closed_has_no_area():
    room = SAMPLES["open side"]()
    areas = {row[0]: row[4] for row in wall_rows(room, room.walls)}
    assert (areas["floor"], areas["wall 4"]) == ("-", "11.2")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("turned", ["Closed", "7.00", "5.50", "2.80", "86.8 m³"]),
        ("open top", ["no volume", "length 6.00 m", "height not known"]),
        ("no walls", ["No wall"]),
    ],
)
def test_the_size_line_says_what_is_known(name, words):
    line = size_line(SAMPLES[name]())
    assert all(word in line for word in words), line


def test_a_vague_volume_is_not_blamed_on_an_unheard_side():
    line = size_line(replace(SAMPLES["box"](), volume=None))
    assert line.startswith("Other sizes fit about as well")
    assert "no volume: length 6.00 m, width 4.00 m, height 2.80 m" in line


def test_probabilities_reasons_and_sigmas_are_shown():
    room = with_doubts(SAMPLES["box"]())
    assert wall_rows(room, room.walls)[0][-2:] == ("97%", "")
    assert wall_rows(room, room.reflectors)[0][-2:] == (
        "<1%",
        "Level, 0.75 m high. Sound passes it.",
    )
    assert all(text in size_line(room) for text in ("(6.00 ± 0.02)", " 2.80 m", "67.2 ± 0.4 m³"))


def test_latencies_that_differ_are_given_as_a_range():
    room = SAMPLES["box"]()
    assert "latency 3.50 ms" in conditions_line(room)
    assert "1.00 to 2.00 ms" in conditions_line(replace(room, latencies=np.array([2e-3, 1e-3])))


@pytest.mark.parametrize(
    ("sigma", "text"),
    [(0.0, "1.3600 ± 0.0001"), (0.014, "1.36 ± 0.01"), (3.0, "1.4 ± 3.0"), (math.inf, "1.4 ± ?")],
)
def test_digits_follow_the_error_bar(sigma, text):
    room = SAMPLES["floor only"]()
    assert wall_rows(room, [replace(room.walls[0], distance_sigma=sigma)])[0][1] == text


def test_a_tilt_has_a_value():
    room = prism([(0, 0), (6, 0), (6.07, 4), (0, 4)])
    assert [row[3] for row in wall_rows(room, room.walls)[2:4]] == ["0.0 ± 0.1", "1.0 ± 0.1"]


@pytest.mark.parametrize(
    ("name", "x", "words"),
    [
        ("box", 5.4, "Upright, 0.60 m from wall 2."),
        ("box", 6.3, "Outside the room, 0.30 m behind wall 2."),
        ("open side", 6.3, "Perhaps the wall that was not heard."),
    ],
)
def test_a_reflector_is_placed_in_words(name, x, words):
    plane = surface("reflector 1", [(x, 1, 1), (x, 2, 1), (x, 2, 2), (x, 1, 2)])
    room = replace(SAMPLES[name](), reflectors=(plane,))
    assert wall_rows(room, room.reflectors)[0][-1] == words


def test_what_was_stated_is_told_from_what_was_fitted():
    room = replace(SAMPLES["box"](), stated=Stated(temperature=24, latency=0.0035))
    assert "(fitted, as at 20 °C; 24 °C stated), latency 3.50 ms (stated)" in conditions_line(room)
    assert "3.50 ms (fitted)" in conditions_line(replace(room, stated=Stated()))


@pytest.mark.parametrize(("metres", "text"), [(0.3047, "1' 0"), (1.8415, "6' 0½"), (-0.1, "-0' 4")])
def test_feet_and_inches_round_to_a_quarter_and_carry(metres, text):
    assert Units(feet=True).length(metres) == text.replace("'", "\N{PRIME}") + "\N{DOUBLE PRIME}"
