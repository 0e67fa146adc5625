import logging

import pytest


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two worker processes that listen on loopback only.

    Even when idle they take a tenth of a core, so they must not outlast their tests.
    """
    distributed = pytest.importorskip("distributed")
    # A local cluster gives up on a worker that is slow to restart, and the tests kill them all.
    patient = pytest.importorskip("dask").config.set(
        {
            "distributed.deploy.lost-worker-timeout": "1h",
            "distributed.worker.profile.enabled": False,
        }
    )
    with (
        patient,
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False, "allowed_failures": 1},
            local_directory=tmp_path_factory.mktemp("dask"),
            silence_logs=logging.CRITICAL,
        ) as running,
    ):
        yield running
