"""After an edit of room.json by hand, the room follows it, or else the error names it."""

import json

import pytest

from roomgeom import InputError, explain, load_room
from roomgeom.io.room_json import room_to_json
from tests.rooms import BOX, MICROPHONES, SAMPLES, SOURCES, prism, with_peaks

CLOSED = room_to_json(with_peaks(prism(BOX)))
OPEN = room_to_json(SAMPLES["open top"]())
STATED = room_to_json(SAMPLES["stated side"]())
PLANNED = room_to_json(load_room("6x4x2.8", microphones=MICROPHONES, sources=SOURCES))


def edited(folder, text, edit):
    document = json.loads(text)
    edit(document["walls"])
    (folder / "room.json").write_text(json.dumps(document))
    return folder / "room.json"


def add_ceiling(walls):
    walls.append(walls[0] | {"name": "ceiling", "normal": [0, 0, 1], "offset": 2.5})


@pytest.mark.parametrize(
    ("text", "edit", "volume"),
    [
        (CLOSED, lambda walls: walls[3].update(offset=6.5), 6.5 * 4 * 2.8),
        (CLOSED, lambda walls: walls[3].update(normal=[1.005, 0, 0], offset=5.025), 5 * 4 * 2.8),
        (CLOSED, lambda walls: walls[1].update(normal=[0, 0.1, 0.995], offset=2.985), 67.175),
        (OPEN, add_ceiling, 60),
        (STATED, list.pop, None),
    ],
    ids=["moved", "long normal", "tilted", "added", "removed"],
)
def test_the_outlines_and_the_volume_follow(text, edit, volume, tmp_path):
    room = load_room(edited(tmp_path, text, edit))
    assert room.volume == (volume and pytest.approx(volume, rel=1e-3))
    assert room.closed != bool(room.openings)
    assert "edited in the file" in room.warnings[-1]
    for wall in room.walls:
        assert wall.vertices @ wall.normal == pytest.approx(wall.offset, abs=1e-6)


def test_a_new_name_changes_nothing_else(tmp_path):
    room = load_room(edited(tmp_path, CLOSED, lambda walls: walls[3].update(name="window")))
    assert room.volume == pytest.approx(67.2) and room.warnings == ()
    assert ("window",) in {tuple(one.surfaces) for one in explain(room).reflections}


@pytest.mark.parametrize(
    ("text", "edit", "message"),
    [
        (CLOSED, lambda walls: walls.pop(2), 'one of the "walls" was removed'),
        (STATED, lambda walls: walls.pop(2), "has the echoes of wall 3"),
        (PLANNED, list.reverse, "wall 4 has the echoes of floor"),
        (CLOSED, list.reverse, "wall 4 has the echoes of floor"),
        (OPEN, lambda walls: walls.append({"name": "roof"}), "at 'roof', .vertices. is missing"),
        (CLOSED, lambda walls: walls[3].update(normal=[2, 0, 0]), "at 'wall 2', .* length 1"),
        (CLOSED, lambda walls: walls[3].update(normal=[-1, 0, 0]), "with wall 2 where it is now"),
        (CLOSED, lambda walls: walls[3].update(offset=3.6), "wall 2 .* 1.00 m outside the room"),
        (CLOSED, lambda walls: walls[3].update(name="floor"), "2 surfaces are named 'floor'"),
        (CLOSED, lambda walls: walls[3].update(name=" "), 'an empty "name"'),
    ],
    ids=lambda value: str(value)[:20] if isinstance(value, str) else "",
)
def test_an_edit_that_nothing_can_follow_is_named(text, edit, message, tmp_path):
    with pytest.raises(InputError, match=f"({message}).*roomgeom amend"):
        load_room(edited(tmp_path, text, edit))
