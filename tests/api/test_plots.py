from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import roomgeom
from tests.decays import decaying_noise
from tests.rooms import SAMPLES, responses_of, with_peaks

ROOM = with_peaks(SAMPLES["box"]())


@pytest.fixture(scope="module")
def figures():
    return roomgeom.room_acoustics(decaying_noise(0.5, channels=2), ROOM)


def test_the_plan_and_the_room_are_drawn_on_the_given_axes():
    left, right = Figure().subplots(1, 2)
    assert roomgeom.plot_plan(SAMPLES["turned"](), feet=True, ax=left) is left
    assert roomgeom.plot_room(ROOM, ax=right) is right
    assert "22\N{PRIME} 11½\N{DOUBLE PRIME}" in [text.get_text() for text in left.texts]
    assert "ceiling" in [text.get_text() for text in right.texts]


def test_a_response_is_drawn_against_its_direct_sound():
    axes = Figure().subplots()
    roomgeom.plot_response(ROOM, responses_of(ROOM), source=1, microphone="mic 3", ax=axes)
    labels = {text.get_text(): text.xy for text in axes.texts}
    (floor,) = (
        one
        for one in roomgeom.explain(ROOM, source=1, microphone=3).reflections
        if one.surfaces == ("floor",)
    )
    assert np.subtract(labels["F"], labels["direct"]) == pytest.approx(
        [1000 * floor.delay, floor.level_db], abs=0.5
    )
    assert labels["direct"][1] == 0
    with pytest.raises(roomgeom.InputError, match="left out"):
        roomgeom.plot_response(replace(ROOM, unused_microphones=(3,)), microphone=3)


def test_the_decay_and_the_modes_are_drawn_from_the_figures(figures):
    times, modes = Figure().subplots(1, 2)
    assert roomgeom.plot_decay(figures, ax=times).lines[0].get_ydata()[3] == figures.t30[3]
    lines = roomgeom.plot_modes(figures, ax=modes).collections
    assert sum(len(kind.get_segments()) for kind in lines) == len(figures.modes)


def test_results_print_briefly(figures):
    assert ROOM.dimensions == pytest.approx((6, 4, 2.8))
    assert "6.00" in repr(ROOM)
    assert "T30" in repr(figures)
    assert max(len(repr(one)) for one in (ROOM, ROOM.walls, roomgeom.explain(ROOM))) < 600
    assert len(repr(figures)) < 1200


def test_a_notebook_gets_a_table_and_a_picture_and_names_stay_text(figures):
    room = replace(
        ROOM, walls=(replace(ROOM.walls[0], name="<b>"), *ROOM.walls[1:]), warnings=("<i>",)
    )
    for html in (room._repr_html_(), figures._repr_html_()):
        assert "<table" in html
        assert "data:image/png;base64,iVBOR" in html
        assert "<b>" not in html
        assert "<i>" not in html
