"""One reconstruction, as it runs in any process: files in, text out."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from roomgeom.batch.discovery import Measurement
from roomgeom.errors import InputError, ResourceError, RoomgeomError
from roomgeom.io.ownership import file_digest
from roomgeom.io.room_json import room_to_json


@dataclass(frozen=True)
class Job:
    """A measurement, with the keyword arguments of `reconstruct` for it."""

    measurement: Measurement
    options: Mapping[str, Any]

    @property
    def files(self) -> list[Path]:
        """Every file that it reads."""
        named = [value for value in self.options.values() if isinstance(value, Path)]
        return [*self.measurement.files, *named]


@dataclass(frozen=True)
class Answer:
    """The text of room.json, or else why there is none.

    `final` is false if the fault may lie with the computer, so that another try is worthwhile.
    """

    room: str | None = None
    error: str | None = None
    final: bool = True


def plan(measurement: Measurement, options: Mapping[str, Any]) -> Job:
    """Join the options for all with a measurement's own tables, which take precedence."""
    merged = dict(options)
    overruled = measurement.inherited and (
        options.get("microphones") or options.get("microphone_distances")
    )
    if (measurement.microphones or measurement.microphone_distances) and not overruled:
        merged["microphones"] = measurement.microphones
        merged["microphone_distances"] = measurement.microphone_distances
    has_frame = merged.get("microphones") or merged.get("array")
    if measurement.sources and has_frame:
        merged["sources"] = measurement.sources
    return Job(measurement, {key: value for key, value in merged.items() if value is not None})


def solve(job: Job) -> Answer:
    """Reconstruct one room. Whatever goes wrong is part of the answer."""
    import scipy.linalg  # noqa: F401 - loaded, so that its threads are limited too
    from threadpoolctl import threadpool_limits

    from roomgeom.api.reconstruction import reconstruct

    try:
        for path in job.files:  # a worker may lack the disk, or the right to read it
            if path.is_fifo():  # opening it would wait for a writer
                raise InputError(f"{path} is a pipe. Save its contents in a file.")
            path.open("rb").close()
        # Threads would compete with other jobs, and make rounding depend on the computer.
        with threadpool_limits(1):
            room = reconstruct(list(job.measurement.inputs), **job.options)
        return Answer(room=room_to_json(room) + "\n")
    except RoomgeomError as error:
        final = isinstance(error, InputError) and not isinstance(error, ResourceError)
        return Answer(error=str(error), final=final)
    except MemoryError:
        return Answer(error="There was not enough memory for it.", final=False)
    except OSError as error:
        return Answer(error=f"Cannot read {error.filename}: {error.strerror}.", final=False)
    except Exception as error:  # one room that meets a bug must not stop a thousand
        return Answer(error=f"Unexpected {type(error).__name__}: {error}", final=False)


def fingerprint(job: Job) -> str:
    """A digest of all that decides the answer: the files' contents, the options, the code."""
    options = {
        key: file_digest(value) if isinstance(value, Path) else value
        for key, value in sorted(job.options.items())
    }
    inputs = [path.name for path in job.measurement.inputs]
    files = [(path.name, file_digest(path)) for path in job.measurement.files]
    described = ascii((code_digest(), options, inputs, files))
    return hashlib.sha256(described.encode()).hexdigest()


@cache
def code_digest() -> str:
    """A digest of roomgeom's own source, which in a checkout changes while the version stays."""
    digests = sorted(str(file_digest(path)) for path in Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256("".join(digests).encode()).hexdigest()
