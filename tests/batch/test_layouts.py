"""Which files make a measurement, where only their headers tell, and which failures are final."""

import errno

import numpy as np
import pytest
import soundfile

from roomgeom.batch.discovery import find_measurements
from roomgeom.batch.jobs import plan, solve
from roomgeom.io import limits
from roomgeom.io.audio import samples

NOISE = np.random.default_rng(0).uniform(-0.5, 0.5, (200, 6))


def lay_out(root, channels):
    for name, count in channels.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        if name.endswith(".npy"):
            np.save(root / name, NOISE[:, :count])
        elif name.endswith(".wav"):
            soundfile.write(root / name, NOISE[:, :count], 8000)
        else:
            (root / name).write_text("0,0,0\n1,0,0\n0,1,0\n0,0,1\n1,1,0\n1,0,1\n")
    return find_measurements(root)


@pytest.mark.parametrize("take", ["position1.wav", "position1.npy"])
def test_rooms_below_one_table_are_measurements_of_their_own(tmp_path, take):
    found = lay_out(tmp_path, {"mics.csv": 0, f"A/{take}": 6, f"B/{take}": 6, f"C/D/{take}": 6})
    assert [(one.name, one.inputs, one.microphones) for one in found] == [
        (name, (tmp_path / name / take,), tmp_path / "mics.csv") for name in ("A", "B", "C/D")
    ]
    assert plan(found[0], {}).options["microphones"] == tmp_path / "mics.csv"
    assert plan(found[0], {"microphones": "given.csv"}).options["microphones"] == "given.csv"


def test_a_recorders_folders_are_positions_of_one_measurement(tmp_path):
    takes = {f"{take}/{name}.wav": n for take in "AB" for name, n in (("LR", 2), ("Tr1", 1))}
    (found,) = lay_out(tmp_path, {"Mics.xlsx": 0, "sources.ods": 0, **takes})
    assert found.inputs == (tmp_path / "A", tmp_path / "B")
    assert (found.microphones.name, found.sources.name) == ("Mics.xlsx", "sources.ods")


def test_stereo_files_are_one_take(tmp_path):
    (found,) = lay_out(tmp_path, {"mics.csv": 0, "front.wav": 2, "rear.wav": 2})
    assert found.inputs == (tmp_path,)


@pytest.fixture
def job(tmp_path):
    return plan(*lay_out(tmp_path, {"mics.csv": 0, "take.wav": 6}), {})


def test_a_small_computer_is_no_fault_of_the_input(job, monkeypatch):
    monkeypatch.setattr(limits, "_memory_bytes", lambda: 1000)
    answer = solve(job)
    assert "on this computer" in answer.error
    assert not answer.final


def test_nor_is_memory_that_runs_out(job, monkeypatch):
    class Exhausted:
        dtype = np.dtype

        def zeros(*_):
            raise MemoryError

    monkeypatch.setattr(samples, "np", Exhausted())
    answer = solve(job)
    assert "does not fit in memory" in answer.error
    assert not answer.final


def test_nor_is_a_disk_that_fails_midway(job, monkeypatch):
    path, opened = type(job.files[0]), []
    real_open = path.open

    def failing(self, *arguments):
        opened.append(self)
        if len(opened) > len(job.files):
            raise OSError(errno.EIO, "Input/output error")
        return real_open(self, *arguments)

    monkeypatch.setattr(path, "open", failing)
    answer = solve(job)
    assert "Input/output error" in answer.error
    assert not answer.final


def test_a_damaged_file_is_final(job):
    job.files[0].write_bytes(job.files[0].read_bytes()[:999])
    answer = solve(job)
    assert "truncated" in answer.error
    assert answer.final
