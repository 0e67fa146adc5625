import os
import subprocess
import sys

import pytest

from roomgeom.errors import InputError, RoomgeomError
from roomgeom.io.atomic import refuse_overwriting, write_text

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, signals and file size limits")


@pytest.fixture
def earlier(tmp_path):
    (tmp_path / "out.wav").write_text("earlier")
    return tmp_path / "out.wav"


def run(script, folder):
    return subprocess.run(
        [sys.executable, "-c", script], cwd=folder, capture_output=True, text=True
    )


@posix
def test_a_killed_write_leaves_the_earlier_output_whole(earlier):
    script = """
import os, signal
from roomgeom.io.atomic import replacing
with replacing("out.wav") as temporary:
    temporary.write_text("half")
    os.kill(os.getpid(), signal.SIGKILL)
"""
    assert run(script, earlier.parent).returncode == -9
    assert earlier.read_text() == "earlier"


@posix
@pytest.mark.parametrize(
    "write", ["write_text('out.wav', 'x' * 10**5)", "write_audio('out.wav', [[0.5] * 10**5], 8000)"]
)
def test_a_write_that_runs_out_of_room_leaves_the_earlier_output_whole(earlier, write):
    script = f"""
import resource
from roomgeom.io.atomic import write_text
from roomgeom.io.audio.channels import write_audio
resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
{write}
"""
    assert "RoomgeomError: Cannot write out.wav" in run(script, earlier.parent).stderr
    assert earlier.read_text() == "earlier"
    assert list(earlier.parent.iterdir()) == [earlier]


@posix
def test_links_and_permissions_are_kept(earlier):
    earlier.chmod(0o640)
    link = earlier.with_name("link")
    link.symlink_to(earlier)
    write_text(link, "später\n")
    assert earlier.read_bytes() == "später\n".encode()
    assert link.is_symlink()
    assert earlier.stat().st_mode & 0o777 == 0o640


def test_places_that_cannot_be_written_are_named(earlier):
    with pytest.raises(RoomgeomError, match="it is a folder"):
        write_text(earlier.parent, "")
    with pytest.raises(RoomgeomError, match=r"out\.wav is a file, not a folder"):
        write_text(earlier / "room.json", "")


def test_an_input_is_not_overwritten_under_any_name(earlier):
    folder = earlier.parent
    for given in (folder / ".." / folder.name / earlier.name, folder):
        with pytest.raises(InputError, match="would overwrite the input"):
            refuse_overwriting([earlier], [None, given])
    write_text(folder / "room.json", "{}")
    refuse_overwriting([folder / "room.json", folder / "new.wav", None], [folder, earlier])
