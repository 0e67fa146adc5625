import os
import signal
import socket
import sys

import pytest

from roomgeom.batch import workers
from roomgeom.batch.workers import DIED, run_locally, run_on_cluster
from roomgeom.errors import InputError, MissingExtraError, RoomgeomError


def squaring(fatal, marker=None):
    """A solver that kills its own process on one job: every time, or once if given a marker."""

    def solve(job):
        if job == fatal and not (marker and marker.exists()):
            if marker:
                marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return job**2

    return solve


@pytest.fixture(params=["joblib", "dask"])
def run(request):
    if request.param == "joblib":
        return lambda solve, jobs: sorted(run_locally(solve, jobs, 2))
    address = request.getfixturevalue("cluster").scheduler_address
    return lambda solve, jobs: sorted(run_on_cluster(solve, jobs, address))


def test_the_job_of_a_worker_that_is_killed_midway_is_done_by_another(run, tmp_path):
    answers = run(squaring(3, tmp_path / "killed"), range(8))
    assert (tmp_path / "killed").exists()
    assert answers == [(job, job**2) for job in range(8)]


def test_a_job_that_kills_every_worker_fails_alone(run):
    assert run(squaring(3), range(8)) == [(job, DIED if job == 3 else job**2) for job in range(8)]


def test_a_worker_that_cannot_run_roomgeom_stops_the_batch(cluster):
    def solve(job):
        raise ModuleNotFoundError("No module named 'roomgeom'")

    with pytest.raises(RoomgeomError, match=r"No module named.*run this again to resume"):
        list(run_on_cluster(solve, [1], cluster.scheduler_address))


def test_a_scheduler_that_does_not_answer_is_reported(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:  # bound but not listening, so nothing else can answer
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"Cannot reach a Dask scheduler at {address}"):
            list(run_on_cluster(abs, [1], address))


def test_without_dask_the_install_command_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(MissingExtraError, match=r"pip install .*\[dask\]"):
        list(run_on_cluster(abs, [1], "unused"))
