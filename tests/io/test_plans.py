import json

import numpy as np
import pytest
import shapely
from hypothesis import given, settings

from roomgeom import InputError, load_room, save_room
from roomgeom.io.plans import load_plan
from tests.rooms import ELL, prism, star_plans

BOX_PLANES = [
    {"normal": [0, 0, -1], "offset": 0}, {"normal": [0, 0, 1], "offset": 2.7},
    {"normal": [-1, 0, 0], "offset": 0}, {"normal": [1, 0, 0], "offset": 5.6},
    {"normal": [0, -1, 0], "offset": 0}, {"normal": [0, 1, 0], "offset": 4.2},
]  # fmt: skip
CORNERS = [[0, 0], [5.6, 0], [5.6, 4.2], [0, 4.2]]


def written(folder, document):
    (folder / "plan.json").write_text(json.dumps(document))
    return folder / "plan.json"


@pytest.mark.parametrize(
    "plan",
    [
        "5.6x4.2x2.7",
        "560 x 420 x 270 cm",
        {"format": "roomgeom.room", "version": 1, "walls": BOX_PLANES},
        {"outline": CORNERS, "height": 2.7},
        {"outline": [[0, 0], [0, 420], [560, 420], [560, 90], [560, 0], [0, 0]], "height": 270,
         "unit": "cm"},
    ],
)  # fmt: skip
def test_every_form_of_a_box_is_the_same_room_and_can_be_stored(plan, tmp_path):
    save_room(load_room(plan if isinstance(plan, str) else written(tmp_path, plan)), tmp_path / "r")
    room = load_room(tmp_path / "r")
    assert (room.volume, *room.dimensions) == pytest.approx((5.6 * 4.2 * 2.7, 5.6, 4.2, 2.7))
    corners = np.vstack([wall.vertices for wall in room.walls])
    np.testing.assert_allclose(
        [corners.min(0), corners.max(0)], [[0, 0, 0], [5.6, 4.2, 2.7]], 0, 1e-6
    )
    assert [wall.name for wall in room.walls[:3]] == ["floor", "ceiling", "wall 1"]
    assert len(room.walls) == 6 and not any(wall.heard for wall in room.walls)


@settings(max_examples=15)
@given(corners=star_plans())
def test_an_outline_either_way_round_holds_its_area_times_its_height(corners, tmp_path_factory):
    for way in (1, -1):
        path = written(tmp_path_factory.getbasetemp(), {"outline": corners[::way], "height": 2.5})
        assert load_room(path).volume == pytest.approx(
            2.5 * shapely.Polygon(corners).area, rel=1e-3
        )


def test_the_planes_of_an_l_make_an_l_and_fewer_an_open_room(tmp_path):
    walls = [{"normal": wall.normal.tolist(), "offset": wall.offset} for wall in prism(ELL).walls]
    assert load_room(written(tmp_path, {"walls": walls})).volume == pytest.approx(31 * 2.8)
    opened = load_room(written(tmp_path, {"walls": BOX_PLANES[:5]}))
    assert (opened.volume, opened.openings[0].normal.tolist()) == (None, [0, 1, 0])


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ("5x4", "Cannot read the size"),
        ("5x?x3", "lacks a side"),
        ("5x4x3.json", "cannot be read"),
        ("2024-05-01", "cannot be read"),
        ({"outline": CORNERS}, '"height" is missing'),
        ({"outline": CORNERS[:2], "height": 2.5}, "2 corners"),
        ({"outline": [[0, 0], [4, 3], [4, 0], [0, 3]], "height": 2.5}, "crosses itself"),
        ({"outline": CORNERS, "height": 270}, 'Add a "unit"'),
        ({"walls": []}, "no wall"),
        ({"walls": [{"normal": [0, 0, 1], "offset": -1}, *BOX_PLANES[:1]]}, "faces the room"),
    ],
)
def test_a_plan_that_is_no_room_is_refused(plan, message, tmp_path):
    with pytest.raises(InputError, match=message):
        load_room(plan if isinstance(plan, str) else written(tmp_path, plan))


def test_walls_of_one_name_are_numbered():
    walls = [wall | {"name": " brick "} for wall in BOX_PLANES[3:]]
    assert load_plan({"walls": walls}).names == ("brick", "brick 2", "brick 3")


def test_a_box_takes_the_unit_of_the_positions():
    assert load_plan((520, 410, 260), "cm").planes[:, 3].max() == pytest.approx(5.2)


def test_every_command_takes_a_plan_and_none_replaces_it(cli, tmp_path):
    plan = written(tmp_path, {"walls": BOX_PLANES}).rename(tmp_path / "room.json")
    assert "volume 63.5" in cli("explain", plan).out
    assert cli("export", "5x4x3", "-o", tmp_path / "box.stl").status == 0
    assert "would overwrite the input" in cli("report", plan, "-o", tmp_path).err
    assert cli("report", plan, "-o", tmp_path / "out").status == 0
    assert "holds 63.5 m³" in (tmp_path / "out" / "report.html").read_text("utf-8")
