from dataclasses import dataclass
from pathlib import Path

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
