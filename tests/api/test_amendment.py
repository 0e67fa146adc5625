import json
import shlex
from dataclasses import replace

import numpy as np
import pytest

from roomgeom import InputError, amend, explain, load_room, save_room
from roomgeom.geometry.reshaping import enclosed_volume
from roomgeom.report.closing import closing_advice
from tests.rooms import BOX, ELL, SAMPLES, prism, surface, turned, with_peaks

ROOM = with_peaks(prism(BOX))


def single_bounces(room):
    return {
        (one.source, one.microphone, one.surfaces[0]): one.level_db
        for one in explain(room).reflections
        if len(one.surfaces) == 1
    }


def test_a_rejected_wall_opens_the_room_and_takes_its_echoes_along():
    opened = amend(ROOM, reject="wall 2")
    assert (opened.volume, len(opened.openings), opened.dimensions.height) == (None, 1, 2.8)
    assert [(one.name, one.decision) for one in opened.reflectors] == [("wall 2", "rejected")]
    kept = {key: level for key, level in single_bounces(ROOM).items() if key[2] != "wall 2"}
    assert single_bounces(opened) == kept
    assert "wall 2" in {peak.reflector for peak in explain(opened).unexplained}


@pytest.mark.parametrize("room", [ROOM, prism(BOX)], ids=["from samples", "from arrival times"])
def test_accepting_it_again_restores_the_volume_and_the_levels(room, tmp_path):
    save_room(amend(room, reject="wall 2"), tmp_path / "room.json")
    closed = amend(tmp_path, accept="Wall2")
    assert closed.volume == pytest.approx(67.2)
    assert [wall.name for wall in closed.walls] == [wall.name for wall in room.walls]
    assert (closed.walls[3].decision, closed.reflectors, closed.warnings) == ("accepted", (), ())
    assert single_bounces(closed) == pytest.approx(single_bounces(room))
    assert closed.walls[3].echo_count >= 10


@pytest.mark.parametrize("name", ["floor", "wall 2", "wall 3", "wall 4"])
def test_a_wall_of_a_turned_l_can_be_rejected_and_accepted(name):
    room = turned(prism(ELL, microphones=np.array([[2.0, 1.5, 1.2]])))
    opened = amend(room, reject=name)
    assert not opened.closed and len(opened.walls) == 7
    assert amend(opened, accept=name).volume == pytest.approx(room.volume)


def test_two_walls_in_one_plane_keep_their_own_echoes():
    room = SAMPLES["tee"]()
    kept = {key: level for key, level in single_bounces(room).items() if key[2] != "ceiling"}
    assert single_bounces(amend(room, reject="ceiling")) == kept
    assert any(name == "wall 7" for _, _, name in kept)


def test_the_notch_of_an_l_goes_with_its_second_face_and_comes_back_with_both():
    room = prism(ELL, microphones=np.array([[2.0, 1.5, 1.2]]))
    box = amend(amend(room, reject="wall 3"), reject="wall 4")
    assert box.volume == pytest.approx(7 * 5.5 * 2.8)
    assert amend(box, accept=["wall 3", "wall 4"]).volume == pytest.approx(room.volume)
    opened = amend(room, reject=["wall 2", "wall 4"])
    assert amend(opened, span={"wall 6": 7}, accept="wall 4").volume == pytest.approx(room.volume)


def test_a_span_closes_a_side_with_a_stated_wall():
    closed = amend(SAMPLES["open top"](), span={"floor": "250 cm"})
    ceiling = closed.walls[1]
    assert (ceiling.name, ceiling.heard, ceiling.decision) == ("ceiling", False, "taped")
    assert closed.volume == pytest.approx(60) == enclosed_volume(closed.walls)
    assert 0.5 < closed.volume_sigma < 1
    assert amend(closed, span={"floor": 2.8}).volume == pytest.approx(67.2)


@pytest.mark.parametrize("x", [5.5, 6.3], ids=["a wardrobe", "a window"])
def test_an_accepted_reflector_replaces_the_wall_on_its_side(x):
    patch = surface("reflector 1", [(x, 1, 1), (x, 2, 1), (x, 2, 2), (x, 1, 2)])
    room = amend(replace(ROOM, reflectors=(patch,)), accept="reflector 1")
    assert room.volume == pytest.approx(x * 4 * 2.8)
    assert [one.name for one in room.reflectors] == ["wall 2"]
    assert (room.walls[-1].name, room.walls[-1].decision) == ("wall 5", "accepted")


@pytest.mark.parametrize(
    ("decisions", "message"),
    [
        ({}, "nothing to amend"),
        ({"accept": "door"}, "no surface 'door'. The result has 'floor'"),
        ({"accept": "floor", "reject": "floor"}, "both accepted and rejected"),
        ({"span": {"floor": 3.4}}, 'heard 2.80 m from floor.*--reject "ceiling"'),
        ({"span": {"floor": "280"}}, "not a span"),
        ({"reject": "wall 2", "span": {"wall 4": 2}}, "2.60 m outside the room"),
        ({"reject": "wall 2", "span": {"wall 2": 6}}, "is a reflector"),
    ],
)
def test_a_decision_that_cannot_be_is_refused(decisions, message):
    with pytest.raises(InputError, match=message):
        amend(ROOM, **decisions)


def test_an_open_room_names_the_commands_that_close_it(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    doubtful = replace(ROOM.walls[3], name="reflector 1", probability=0.7)
    save_room(replace(SAMPLES["open side"](), reflectors=(doubtful,)), "my room.json")
    lines = cli("explain", "my room.json").err.replace("=LENGTH", "=6").splitlines()
    commands = [shlex.split(line)[1:-2] for line in lines if line.startswith("  roomgeom amend")]
    assert [command[2] for command in commands] == ["--accept", "--span"]
    for command in commands:
        assert json.loads(cli(*command, "--json").out)["volume"] == pytest.approx(67.2)


def test_a_decision_gives_the_volume_that_a_doubt_withheld():
    patch = surface("reflector 1", [(5.5, 1, 1), (5.5, 2, 1), (5.5, 2, 2), (5.5, 1, 2)])
    room = replace(ROOM, volume=None, reflectors=(replace(patch, probability=0.6),))
    assert '--reject "reflector 1"' in closing_advice(room, None)[-1]
    assert amend(room, reject="reflector 1").volume == pytest.approx(67.2)


def test_each_output_marks_the_decisions(cli, tmp_path):
    save_room(ROOM, tmp_path / "room.json")
    outcome = cli("amend", tmp_path, "--reject", "wall 2", "--span", "wall 4=5.9", "-o", tmp_path)
    cli("export", tmp_path, "-o", tmp_path / "room.obj")
    assert "Rejected by the user" in outcome.out and "Taped by the user" in outcome.out
    assert "Taped by the user: wall 5." in (tmp_path / "report.html").read_text("utf-8")
    assert "g wall_5_stated" in (tmp_path / "room.obj").read_text()


def test_a_wall_that_is_moved_in_the_file_moves_the_volume(tmp_path):
    save_room(ROOM, tmp_path / "room.json")
    document = json.loads((tmp_path / "room.json").read_text())
    document["walls"][1]["offset"] = 3.3
    (tmp_path / "room.json").write_text(json.dumps(document))
    room = load_room(tmp_path)
    assert (room.volume, room.dimensions.height) == pytest.approx((6 * 4 * 3.3, 3.3))
    assert (room.walls[1].decision, room.walls[1].echo_count) == ("moved", 0)
    assert "edited in the file" in room.warnings[-1]
