"""Run jobs on this computer or on a Dask cluster, and outlive a worker that dies."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from roomgeom.batch.jobs import Answer, Job
from roomgeom.errors import InputError, MissingExtraError, RoomgeomError

Solver = Callable[[Job], Answer]
Answers = Generator[tuple[int, Answer], None, None]  # each with its job's index, as they finish

CONNECT_SECONDS = 10
DIED = Answer(error="The process that worked on it died, perhaps for lack of memory.", final=False)


def run_locally(solve: Solver, jobs: Sequence[Job], processes: int) -> Answers:
    """Run on joblib. One process means this one."""
    waiting = dict(enumerate(jobs))
    while waiting:
        try:
            for index, answer in _in_pool(solve, dict(waiting), processes):
                del waiting[index]
                yield index, answer
        except BrokenProcessPool:
            # One death takes the whole pool. To find its cause, run those under way one by one.
            for index in list(waiting)[:processes]:
                try:
                    yield from _in_pool(solve, {index: waiting.pop(index)}, processes)
                except BrokenProcessPool:
                    yield index, DIED


def run_on_cluster(solve: Solver, jobs: Sequence[Job], address: str) -> Answers:
    """Run on the workers of a Dask scheduler, which hands a dead worker's job to another."""
    try:
        from distributed import Client
    except ImportError:
        raise MissingExtraError("Running on a cluster", "dask") from None

    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {error}. "
            "Give the address that `dask scheduler` printed."
        ) from error
    with client:
        suspects = []
        for index, answer in _on_workers(client, solve, dict(enumerate(jobs))):
            if answer is DIED:
                suspects.append(index)
            else:
                yield index, answer
        # Dask also blames the jobs that were queued on a worker when it died.
        for index in suspects:
            yield from _on_workers(client, solve, {index: jobs[index]})


def _on_workers(client: Any, solve: Solver, jobs: dict[int, Job]) -> Answers:
    from distributed import KilledWorker, as_completed

    indices = {client.submit(solve, job, pure=False): index for index, job in jobs.items()}
    for future in as_completed(list(indices), loop=client.loop):
        try:
            answer = future.result()
        except KilledWorker:
            answer = DIED
        except Exception as error:
            raise RoomgeomError(
                f"The cluster failed ({type(error).__name__}: {error}). Check that it runs, with "
                "this version of roomgeom. Then run this again to resume."
            ) from error
        yield indices.pop(future), answer  # the cluster forgets what no future refers to


def _in_pool(solve: Solver, jobs: dict[int, Job], processes: int) -> Answers:
    from joblib import Parallel, delayed

    pool = Parallel(processes, return_as="generator_unordered", batch_size=1)
    return pool(delayed(_numbered)(solve, index, job) for index, job in jobs.items())


def _numbered(solve: Solver, index: int, job: Job) -> tuple[int, Answer]:
    return index, solve(job)
