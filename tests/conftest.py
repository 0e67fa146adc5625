from dataclasses import dataclass, replace
from pathlib import Path

import joblib
import pytest
from hypothesis import settings

from roomgeom.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

MEASURED = Path(__file__).parents[2] / "shared" / "measured"


@pytest.fixture(scope="session")
def measured():
    """The folder of other people's measurements, which is not part of the project."""
    if not MEASURED.is_dir():
        pytest.skip("the measured data are not beside the project")
    return MEASURED


@pytest.fixture(scope="session")
def rooms_found():
    return {}


@pytest.fixture
def search_once(monkeypatch, rooms_found):
    """Answer a search from memory if the very same arrivals and survey were searched before.

    The takes' names may differ, so a room is not kept if one of its warnings holds such a name.
    """
    from roomgeom.api import reconstruction

    search = reconstruction.infer_room

    def remembering(takes, survey, progress, *, start=None):
        unnamed = [replace(take, name="") for take in takes]
        key = joblib.hash((unnamed, survey, start))
        if key in rooms_found:
            return rooms_found[key]
        room = search(takes, survey, progress, start=start)
        if not any(take.name in warning for take in takes for warning in room.warnings):
            rooms_found[key] = room
        return room

    monkeypatch.setattr(reconstruction, "infer_room", remembering)


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run
