import json
import math
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roomgeom.errors import InputError
from roomgeom.io import room_documents
from roomgeom.io.room_json import load_room, room_to_json, save_room
from roomgeom.result import Peak, Stated
from tests.rooms import SAMPLES, with_doubts, with_peaks

OPEN_ROOM = room_to_json(SAMPLES["open side"]())


@pytest.mark.parametrize("name", SAMPLES)
def test_a_saved_room_loads_back_exactly(name, tmp_path):
    room = SAMPLES[name]()
    save_room(room, tmp_path / "room.json")
    np.testing.assert_equal(asdict(load_room(tmp_path / "room.json")), asdict(room))


def test_probabilities_and_sigmas_are_stored(tmp_path):
    room = with_doubts(SAMPLES["box"]())
    save_room(room, tmp_path / "room.json")
    document = json.loads((tmp_path / "room.json").read_text())
    assert document["dimension_sigmas"] == {"length": 0.02, "width": 0.01, "height": None}
    assert (document["volume_sigma"], document["walls"][0]["probability"]) == (0.4, 0.97)
    np.testing.assert_equal(asdict(load_room(tmp_path)), asdict(room))


def test_levels_and_stated_conditions_are_stored(tmp_path):
    room = with_peaks(SAMPLES["box"]())
    desk = Peak(0, 1, None, 0.0123, -7.5)
    room = replace(room, peaks=(*room.peaks, desk), stated=Stated(temperature=0, latency=0.0))
    save_room(room, tmp_path / "room.json")
    assert room.walls[0].reflectance.factors[-1] is None
    np.testing.assert_equal(asdict(load_room(tmp_path)), asdict(room))


def test_the_document_has_the_published_fields():
    document = json.loads(room_to_json(SAMPLES["box"]()))
    assert (document["format"], document["version"]) == ("roomgeom.room", 1)
    assert document["closed"] is True
    assert document["volume"] == pytest.approx(67.2)
    assert document["dimensions"] == pytest.approx({"length": 6, "width": 4, "height": 2.8})
    assert document["latency"] == 0.0035
    assert document["walls"][0]["normal"] == [0, 0, -1]
    assert document["echoes"][0][:3] == [0, 0, []]


def test_what_is_not_finite_is_null_and_comes_back_as_nan(tmp_path):
    room = SAMPLES["box"]()
    wall = replace(room.walls[0], distance_sigma=math.inf, echo_count=np.int64(3))
    save_room(replace(room, walls=(wall, *room.walls[1:])), tmp_path / "room.json")
    text = (tmp_path / "room.json").read_text()
    assert json.loads(text, parse_constant=pytest.fail)["walls"][0]["distance_sigma"] is None
    assert math.isnan(load_room(tmp_path).walls[0].distance_sigma)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_output_redirected_by_a_windows_shell_loads(encoding, tmp_path):
    (tmp_path / "room.json").write_text(OPEN_ROOM, encoding=encoding)
    assert len(load_room(tmp_path / "room.json").walls) == 5


def edited(**changes):
    return json.dumps(json.loads(OPEN_ROOM) | changes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,z\n1,2,3", "is not JSON"),
        ("[" * 100_000, "is not JSON"),
        ('{"microphones": []}', "not a roomgeom result"),
        (OPEN_ROOM[:500], "cut short"),
        (edited(version=2), "version 2 .* Upgrade"),
        (edited(version="1"), "not a version number"),
        (edited(walls=[{}]), 'in "walls", "vertices" is missing'),
        (edited(up=[0, 0, 0]), "length 1"),
        (edited(sources=[[1, 2]]), "a list of 3"),
        (edited(sources=[]), "1 or more points"),
        (edited(speed_of_sound=0), "not positive"),
        (edited(speed_of_sound="fast"), "'fast' is not a usable number"),
        (edited(warnings=[1]), "not text"),
        (edited(volume_sigma=-1), "is negative"),
        (edited(dimension_sigmas=[1, 2, 3]), 'expected "length"'),
        (OPEN_ROOM.replace('"probability": null', '"probability": 98'), "between 0 and 1"),
        (edited(peaks=[[0, 0, [9], 0.1, -3]]), "9 is not a whole number in range"),
        (edited(stated={"temperature": 20}), '"speed_of_sound" is missing'),
        (edited(volume=60), "do not enclose"),
        (edited(echoes=[[0, 0, [9], 0.1, 1]]), "9 is not a whole number in range"),
        (edited(echoes=[[0, 0]]), "expected .source, microphone"),
    ],
    ids=lambda value: value[:20],
)
def test_unusable_files_are_refused_with_the_cause(text, message, tmp_path):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(InputError, match=f"bad.json.*{message}"):
        load_room(tmp_path / "bad.json")


def test_a_missing_or_huge_file_is_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"room\.json cannot be read"):
        load_room(tmp_path)
    (tmp_path / "room.json").write_text(OPEN_ROOM)
    monkeypatch.setattr(room_documents, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="too large"):
        load_room(tmp_path)


JSON_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=6,
)


@given(key=st.sampled_from(list(json.loads(OPEN_ROOM))), value=JSON_VALUES)
def test_any_edit_gives_a_room_that_saves_or_an_input_error(key, value, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "edited.json"
    path.write_text(edited(**{key: value}))
    try:
        room = load_room(path)
    except InputError as error:
        assert "edited.json" in str(error)
    else:
        assert json.loads(room_to_json(room))["format"] == "roomgeom.room"
