import re
import shlex
from pathlib import Path

import pytest

from roomgeom.io.room_json import load_room

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"


def expanded(word):
    return sorted(Path().glob(word)) if "*" in word else [word]


def test_the_tutorials_commands_lead_from_a_sweep_to_a_report(cli, tmp_path, monkeypatch):
    pytest.importorskip("trimesh")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```sh\n(.*?)```", TUTORIAL.read_text("utf-8"), re.DOTALL)
    for line in "".join(blocks).splitlines():
        program, *words = shlex.split(line)
        outcome = cli(*(argument for word in words for argument in expanded(word)))
        assert (program, outcome.status) == ("roomgeom", 0), f"{line}\n{outcome.err}"
    assert load_room("report").volume == pytest.approx(6.2 * 4.6 * 2.8, rel=0.02)
    for name in ("report/report.html", "room.obj", "responses/position3.wav"):
        assert Path(name).stat().st_size > 0
