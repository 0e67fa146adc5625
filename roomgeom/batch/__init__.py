"""Reconstruct every measurement under a folder."""

import os
from contextlib import closing
from pathlib import Path
from typing import Any

from roomgeom.batch.discovery import find_measurements
from roomgeom.batch.jobs import fingerprint, plan, solve
from roomgeom.batch.records import (
    SUMMARY,
    Outcome,
    recall,
    refusal_to_replace,
    store,
    write_summary,
)
from roomgeom.batch.workers import run_locally, run_on_cluster
from roomgeom.errors import InputError
from roomgeom.intake.known_room import stated_plan
from roomgeom.intake.statement import Statement
from roomgeom.io.atomic import PathLike, clear_abandoned_files
from roomgeom.io.files import read_head
from roomgeom.io.ownership import refuse_replacing
from roomgeom.io.plans import is_box_text
from roomgeom.io.room_documents import room_file
from roomgeom.progress import Progress, quiet

__all__ = ["Outcome", "run_batch"]

FILE_OPTIONS = ("microphones", "microphone_distances", "sources", "sweep", "walk")


def run_batch(
    folder: PathLike,
    output: PathLike,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> list[Outcome]:
    """Reconstruct each measurement that has no result yet, or that has changed since.

    Parameters
    ----------
    folder : path
        The data set. docs/how-to/batch.md says what counts as a measurement.
    output : path
        Gets the same tree of folders, with a room.json in each, and summary.csv.
    jobs : int
        Processes on this computer.
    scheduler : str, optional
        The address of a Dask scheduler, to use instead. Its workers must see `folder` at the
        same path.
    progress : callable, optional
        Called with a stage's name, the number done and the total.
    **options
        For `reconstruct`, the same for every measurement. Positions and the sweep are paths,
        and the room is a path or a box as text.

    Returns
    -------
    list of Outcome
        In natural order. A measurement that cannot be used is among them, with its error.
    """
    folder, output = Path(folder), Path(output)
    if jobs < 1:
        raise InputError(f"The number of jobs must be 1 or more, not {jobs}.")
    if os.path.realpath(folder) == os.path.realpath(output):
        raise InputError(f"The results would be mixed into {folder}. Choose another output folder.")
    # Wrong options fail once, and not for each of a thousand measurements.
    statement = Statement.among(options)
    shared = {key: Path(options[key]).absolute() for key in FILE_OPTIONS if options.get(key)}
    if (room := options.get("room")) is not None:
        stated_plan(room, statement)
        if not is_box_text(room):
            shared["room"] = room_file(room).absolute()
    for path in shared.values():
        read_head(path)

    refuse_replacing([output / SUMMARY])

    report = progress or quiet
    measurements = find_measurements(
        folder, ignore=[output, *shared.values()], walks="walk" in shared
    )
    clear_abandoned_files(output)
    outcomes: dict[str, Outcome] = {}
    pending, fingerprints = [], []
    for done, measurement in enumerate(measurements):
        report("looking for changes", done, len(measurements))
        job = plan(measurement, options | shared)
        digest = fingerprint(job)
        name = measurement.name
        if outcome := recall(output, name, digest) or refusal_to_replace(output, name):
            outcomes[name] = outcome
        else:
            pending.append(job)
            fingerprints.append(digest)

    if pending:
        report("reconstructing", 0, len(pending))
        answers = (
            run_on_cluster(solve, pending, scheduler)
            if scheduler
            else run_locally(solve, pending, jobs)
        )
        with closing(answers):
            for done, (index, answer) in enumerate(answers, start=1):
                name = pending[index].measurement.name
                outcomes[name] = store(output, name, fingerprints[index], answer)
                report("reconstructing", done, len(pending))

    ordered = [outcomes[measurement.name] for measurement in measurements]
    write_summary(output, ordered)
    return ordered
