"""The real solver gives the same bytes in one process, in two, and on a cluster."""

import os
import signal

import pytest

from roomgeom.batch import run_batch
from roomgeom.io.scene import write_scene
from roomgeom.simulation import simulate


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    for seed in range(4):
        scene = simulate((5, 4, 3), 5, order=2, rate=16_000, duration=0.04, seed=seed)
        write_scene(scene, folder / f"room{seed}")
    (folder / "room3/position1.wav").write_text("not audio")
    return folder


@pytest.fixture(scope="module")
def expected(data, tmp_path_factory):
    out = tmp_path_factory.mktemp("out")
    outcomes = run_batch(data, out, latency=0.0)
    assert [one.volume for one in outcomes] == [pytest.approx(60, rel=0.02)] * 3 + [None]
    return contents(out)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


def test_on_two_processes(data, expected, tmp_path):
    run_batch(data, tmp_path, jobs=2, latency=0.0)
    assert contents(tmp_path) == expected


def test_on_a_cluster_that_loses_a_worker_midway(data, expected, cluster, tmp_path):
    killed = []

    def kill_a_busy_worker(stage, done, total):
        if (stage, done) == ("reconstructing", 1):
            workers = list(cluster.scheduler.workers.values())
            killed.append(max(workers, key=lambda worker: len(worker.processing)).pid)
            os.kill(killed[0], signal.SIGKILL)

    address = cluster.scheduler_address
    run_batch(data, tmp_path, scheduler=address, progress=kill_a_busy_worker, latency=0.0)
    assert killed
    assert contents(tmp_path) == expected
