from roomgeom.io.room_json import save_room
from tests.rooms import SAMPLES


def test_several_formats_are_written_at_once(cli, tmp_path):
    save_room(SAMPLES["ell"](), tmp_path / "room.json")
    outcome = cli("export", tmp_path, "-o", tmp_path / "cad/a.obj", "-o", tmp_path / "cad/a.glb")
    assert (outcome.status, outcome.err) == (0, "")
    assert "g wall_6" in (tmp_path / "cad/a.obj").read_text()
    assert (tmp_path / "cad/a.glb").read_bytes().startswith(b"glTF")


def test_an_open_room_comes_with_a_warning(cli, tmp_path):
    save_room(SAMPLES["open top"](), tmp_path / "room.json")
    outcome = cli("export", tmp_path / "room.json", "-o", tmp_path / "a.stl")
    assert outcome.status == 0
    assert "Not every side was heard" in outcome.err


def test_a_file_that_is_no_result_is_refused(cli, tmp_path):
    (tmp_path / "mics.csv").write_text("x,y,z\n")
    outcome = cli("export", tmp_path / "mics.csv", "-o", tmp_path / "a.stl")
    assert outcome.status == 2
    assert "mics.csv is not JSON" in outcome.err
