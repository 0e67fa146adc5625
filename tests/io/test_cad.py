import json
import struct
import sys
from dataclasses import replace

import numpy as np
import pytest
import shapely

from roomgeom.errors import InputError, MissingExtraError
from roomgeom.io.export.cad import export
from tests.rooms import BOX, HEIGHT, SAMPLES, prism, turned

trimesh = pytest.importorskip("trimesh")

UP_AXIS = {"obj": 1, "gltf": 1, "glb": 1, "stl": 2}


def reopened(room, path, **options):
    export(room, path, **options)
    mesh = trimesh.load_mesh(path)
    mesh.merge_vertices()
    return mesh


@pytest.mark.parametrize("suffix", UP_AXIS)
@pytest.mark.parametrize(
    ("name", "volume", "plan"),
    [("box", 67.2, [6, 4]), ("turned", 86.8, [7, 5.5]), ("tee", 92.4, [8, 6])],
)
def test_another_reader_finds_the_volume_and_size(name, volume, plan, suffix, tmp_path):
    mesh = reopened(SAMPLES[name](), tmp_path / f"room.{suffix}")
    assert mesh.is_volume
    assert mesh.volume == pytest.approx(volume, rel=1e-5)
    assert mesh.bounds[:, UP_AXIS[suffix]] == pytest.approx([0, HEIGHT], abs=1e-5)
    assert np.delete(mesh.extents, UP_AXIS[suffix]) == pytest.approx(plan, abs=1e-5)


def test_the_frame_can_be_kept_and_y_up_does_not_mirror(tmp_path):
    room = turned(prism(BOX), rotation_vector=(0, 0, 0.5), shift=(10, 20, 30))
    x, y, z = np.concatenate([wall.vertices for wall in room.walls]).mean(axis=0)
    assert reopened(room, tmp_path / "a.STL", keep_frame=True).center_mass == pytest.approx(
        [x, y, z]
    )
    assert reopened(room, tmp_path / "a.glb", keep_frame=True).center_mass == pytest.approx(
        [x, z, -y]
    )


@pytest.mark.parametrize("suffix", UP_AXIS)
def test_an_open_room_has_only_its_heard_walls(suffix, tmp_path):
    mesh = reopened(SAMPLES["open top"](), tmp_path / f"room.{suffix}")
    assert not mesh.is_watertight
    assert mesh.area == pytest.approx(24 + 20 * HEIGHT)


def test_glb_names_its_walls_and_places_the_microphones(tmp_path):
    export(SAMPLES["box"](), tmp_path / "room.glb")
    content = (tmp_path / "room.glb").read_bytes()
    total, text_length = struct.unpack_from("<II", content, 8)
    nodes = {node["name"]: node for node in json.loads(content[20 : 20 + text_length])["nodes"]}
    assert (total, text_length % 4) == (len(content), 0)
    assert "mesh" in nodes["wall 3"]
    assert nodes["mic 0"]["translation"] == pytest.approx([2.0, 1.2, -1.5])


def dxf_records(path):
    """Each record of a DXF file as {group code: first value}, read without ezdxf."""
    lines = path.read_text("utf-8").splitlines()
    records = []
    for code, value in zip(map(int, lines[::2]), lines[1::2], strict=True):
        if code in (0, 9):
            records.append({})
        records[-1].setdefault(code, value)
    return records


def line_lengths(records, layer):
    lines = [record for record in records if record.get(0) == "LINE" and record[8] == layer]
    ends = np.array([[line[code] for code in (10, 20, 11, 21)] for line in lines], dtype=float)
    return sorted(np.hypot(*(ends[:, :2] - ends[:, 2:]).T))


def test_the_plan_is_in_metres_with_a_dimension_on_each_wall(tmp_path):
    pytest.importorskip("ezdxf")
    export(SAMPLES["turned"](), tmp_path / "plan.dxf")
    records = dxf_records(tmp_path / "plan.dxf")
    assert {9: "$INSUNITS", 70: "6"} in records
    assert line_lengths(records, "WALLS") == pytest.approx([2.5, 3, 3, 4, 5.5, 7])
    written = sorted(record[1] for record in records if record.get(0) == "MTEXT")
    assert written == ["2.500", "3.000", "3.000", "4.000", "5.500", "7.000"]
    drawing = trimesh.load_path(tmp_path / "plan.dxf")
    walls = [drawing.vertices[line.points] for line in drawing.entities if line.layer == "WALLS"]
    assert shapely.polygonize(list(map(shapely.LineString, walls))).area == pytest.approx(31)


def test_the_plan_marks_an_open_side_and_keeps_names_as_text(tmp_path):
    pytest.importorskip("ezdxf")
    room = replace(SAMPLES["open side"](), microphone_names=("a\n0\nEOF", "=1+1", "Ü", "d", "e"))
    export(room, tmp_path / "plan.dxf")
    records = dxf_records(tmp_path / "plan.dxf")
    assert line_lengths(records, "OPENINGS") == pytest.approx([4])
    assert sum(record.get(0) == "DIMENSION" for record in records) == 1
    assert {"a 0 EOF", "=1+1", "Ü", "not heard"} <= {record.get(1) for record in records}


def test_dxf_without_its_extra_gives_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ezdxf", None)
    with pytest.raises(MissingExtraError, match=r"pip install .*\[cad\]"):
        export(SAMPLES["box"](), tmp_path / "plan.dxf")


@pytest.mark.parametrize(
    ("name", "file", "message"),
    [("box", "room.skp", r"room\.skp.*\.obj, \.stl"), ("no walls", "room.obj", "has no wall")],
)
def test_what_cannot_be_exported_writes_nothing(name, file, message, tmp_path):
    with pytest.raises(InputError, match=message):
        export(SAMPLES[name](), tmp_path / file)
    assert not list(tmp_path.iterdir())
