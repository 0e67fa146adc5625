import json

import numpy as np
import pytest
import shapely
from hypothesis import given, settings

from roomgeom import InputError, amend, load_room, save_room
from roomgeom.io.plans import load_plan
from tests.rooms import ELL, HORSESHOE, prism, star_plans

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
        {"outline": (np.array(CORNERS) / 0.3048).tolist(), "height": 2.7 / 0.3048, "Units": "ft"},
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
        ({"outline": CORNERS, "height": "2.5"}, "text in quotes"),
        ({"walls": BOX_PLANES, "unit": "ft"}, "another unit than metres"),
        ({"walls": []}, "no wall"),
        ({"walls": [{"normal": [0, 0, 1], "offset": -1}, *BOX_PLANES[:1]]}, "faces the room"),
    ],
)
def test_a_plan_that_is_no_room_is_refused(plan, message, tmp_path):
    with pytest.raises(InputError, match=message):
        load_room(plan if isinstance(plan, str) else written(tmp_path, plan))


def chimney_breast(left, right):
    return [
        (0, 0),
        (5.5, 0),
        (5.5, right),
        (3.4, right),
        (3.4, 3.7),
        (2, 3.7),
        (2, left),
        (0, left),
    ]


@pytest.mark.parametrize("corners", [HORSESHOE, chimney_breast(4.1, 4.1), chimney_breast(4.1, 4.7)])
def test_recesses_of_any_depth_echo_and_can_be_amended(corners, tmp_path):
    path = written(tmp_path, {"outline": corners, "height": 2.8})
    seat, source = np.array([[5.0, corners[2][1] - 0.2, 1.2]]), np.array([[5.2, 1.0, 1.5]])
    truth = prism(corners, microphones=seat, sources=source)
    room = load_room(path, microphones=seat, sources=source)
    first = {echo.walls for echo in truth.echoes if len(echo.walls) == 1}
    assert {peak.walls for peak in room.peaks if len(peak.walls) == 1} == first and (4,) in first
    assert amend(path, span={"floor": 3}).volume == pytest.approx(truth.volume / 2.8 * 3)
    for name in ("wall 3", "wall 4", "wall 7"):
        opened = amend(truth, reject=name)
        assert not opened.closed
        assert amend(opened, accept=name).volume == pytest.approx(truth.volume)


def test_a_step_of_a_few_centimetres_is_kept(tmp_path):
    corners = chimney_breast(3.72, 3.74)
    room = amend(written(tmp_path, {"outline": corners, "height": 2.8}), span={"floor": 3})
    assert room.volume == pytest.approx(3 * shapely.Polygon(corners).area)


def test_a_plan_that_cannot_be_traced_is_refused_where_it_would_be(tmp_path):
    hook = [(0, 0), (6, 0), (6, 6), (3, 6), (3, 4), (4, 4), (4, 2)]
    hook += [(1, 2), (1, 4), (2, 4), (2, 6), (0, 6)]
    path = written(tmp_path, {"outline": hook, "height": 2.5})
    assert load_room(path).volume == pytest.approx(2.5 * shapely.Polygon(hook).area)
    with pytest.raises(InputError, match=r"too intricate .* near wall \d+, at"):
        load_room(path, microphones=[[5, 1, 1]], sources=[[3, 1, 1]])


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
