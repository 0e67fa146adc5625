import errno
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from roomgeom.api.outputs import write_report
from roomgeom.errors import InputError, RoomgeomError
from roomgeom.io.ownership import is_replaceable
from roomgeom.io.room_json import load_room
from tests.rooms import SAMPLES, responses_of


def test_the_folder_holds_the_result_in_its_original_frame(tmp_path):
    room = SAMPLES["turned"]()
    paths = write_report(room, tmp_path / "new", [responses_of(room)[0], None])
    assert sorted(paths) == sorted((tmp_path / "new").iterdir())
    assert [path.read_bytes()[:4] for path in paths] == [b"{\n  ", *[b"\x89PNG"] * 3, b"<!do"]
    assert all(map(is_replaceable, paths))
    assert np.array_equal(load_room(tmp_path / "new").microphones, room.microphones)


@pytest.mark.filterwarnings("error")
def test_a_result_with_nothing_located_is_still_drawn(tmp_path):
    room = SAMPLES["no walls"]()
    room = replace(
        room, sources=room.sources * np.nan, latencies=room.latencies * np.nan, echoes=()
    )
    write_report(room, tmp_path)
    assert "No wall was found" in (tmp_path / "report.html").read_text("utf-8")


def test_a_full_disk_leaves_the_whole_earlier_report(tmp_path, monkeypatch):
    monkeypatch.setattr("roomgeom.report.canvas.png_bytes", lambda draw: b"")
    earlier = {path: path.read_bytes() for path in write_report(SAMPLES["no walls"](), tmp_path)}
    write_bytes = Path.write_bytes

    def fill_up(path, content):
        write_bytes(path, content[:10])
        if path.suffix == ".html":
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    with pytest.raises(RoomgeomError, match=r"report\.html: No space left"):
        write_report(SAMPLES["no walls"](), tmp_path, title="Later")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == earlier


def test_responses_of_another_measurement_are_refused(tmp_path):
    room = SAMPLES["box"]()
    with pytest.raises(InputError, match="5 channels for each of the room's 2 sources"):
        write_report(room, tmp_path, responses_of(room)[:1])


def test_drawing_leaves_matplotlib_as_it_was(tmp_path):
    program = f"""
import sys, matplotlib
from roomgeom.api.outputs import write_report
from tests.rooms import no_walls
before = matplotlib.rcParams.copy()
write_report(no_walls(), {str(tmp_path)!r})
print(dict.__eq__(before, matplotlib.rcParams), "matplotlib.pyplot" in sys.modules)
"""
    root = Path(__file__).parents[2]
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=root, text=True)
    assert printed.split() == ["True", "False"]
