import sys
import zipfile

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from roomgeom.errors import InputError, MissingExtraError
from roomgeom.io.inputs import open_inputs
from roomgeom.io.tables.positions import read_positions
from tests.io.forms import write_mat_73

RATE = 16000
SAMPLES = np.random.default_rng(0).normal(size=(2, 11, 300))
TAKE = SAMPLES[0]
SAVERS = {
    "npz": lambda path, **variables: np.savez_compressed(path, **variables),
    "mat": lambda path, **variables: savemat(path, variables, do_compression=True),
    "73.mat": write_mat_73,
}


def samples_of(inputs, **options):
    takes = list(open_inputs(inputs, **options))
    assert {take.rate for take in takes} == {RATE}
    return np.array([take.samples for take in takes])


@pytest.fixture(params=SAVERS)
def save(request, tmp_path):
    def saved(**variables):
        SAVERS[request.param](tmp_path / f"take.{request.param}", **variables)
        return tmp_path / f"take.{request.param}"

    return saved


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (TAKE, SAMPLES[:1]),
        (TAKE.T, SAMPLES[:1]),
        (TAKE.astype(">f8"), SAMPLES[:1]),
        ((TAKE * 999).astype(np.int16), np.trunc(SAMPLES[:1] * 999)),
        (SAMPLES, SAMPLES),
        (SAMPLES.T, SAMPLES),
        (SAMPLES.transpose(0, 2, 1), SAMPLES),
    ],
)
def test_time_is_the_longest_axis(tmp_path, array, expected):
    np.save(tmp_path / "take.npy", array)
    np.testing.assert_array_equal(samples_of(tmp_path / "take.npy", rate=RATE), expected)


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"measured": TAKE.T, "Fs": RATE, "t": np.arange(300), "mics": np.eye(3)}, SAMPLES[:1]),
        ({"RIR": SAMPLES.T, "sweep": np.ones(900), "sample_rate": RATE}, SAMPLES),
        ({f"mic{k + 1}": row for k, row in enumerate(TAKE)} | {"fs": RATE}, SAMPLES[:1]),
        ({"take2": SAMPLES[0], "take10": SAMPLES[1], "sr": RATE, "note": "x" * 99}, SAMPLES),
    ],
)
def test_the_responses_and_the_rate_are_found_among_other_variables(save, variables, expected):
    np.testing.assert_array_equal(samples_of(save(**variables)), expected)


def test_structs_and_cells_are_looked_into(tmp_path):
    cells = np.empty(11, object)
    cells[:] = list(TAKE)
    savemat(tmp_path / "old.mat", {"take": {"ir": cells, "fs": RATE}})
    write_mat_73(tmp_path / "new.mat", take={"ir": list(TAKE), "fs": RATE})
    savemat(tmp_path / "v4.mat", {"h": TAKE, "fs": RATE}, format="4")
    np.testing.assert_array_equal(samples_of(tmp_path / "*.mat"), [TAKE] * 3)


def test_a_folder_of_arrays_is_one_position_unless_there_is_audio(tmp_path):
    np.save(tmp_path / "positions.npy", np.eye(3))
    for number, channel in enumerate(TAKE, start=1):
        np.save(tmp_path / f"mic{number}.npy", channel)
    np.testing.assert_array_equal(samples_of(tmp_path, rate=RATE, channels="10,2"), [TAKE[[9, 1]]])
    soundfile.write(tmp_path / "take.wav", SAMPLES[1].T, RATE, "DOUBLE")
    np.testing.assert_array_equal(samples_of(tmp_path), SAMPLES[1:])


def test_the_files_own_rate_overrules_the_option_with_a_warning(save):
    (take,) = open_inputs(save(ir=TAKE, fs=RATE), rate=48000)
    assert take.rate == RATE
    assert "--rate was not used" in take.warnings[0]


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"ir": TAKE}, "states no sample rate.*--rate"),
        ({"ir": TAKE, "fs": 48}, "samples per second"),
        ({"ir": TAKE, "fs": RATE, "rate": 8000}, "more than one sample rate"),
        ({"left": TAKE, "right": TAKE, "fs": RATE}, "several arrays.*left, right"),
        ({"mics": np.eye(3), "fs": RATE}, "holds no responses"),
        ({"H": TAKE * 1j, "fs": RATE}, "not spectra"),
        ({"ir": np.ones((99, 99)), "fs": RATE}, "Reshape"),
        ({"s1_m1": TAKE[0], "s1_m2": TAKE[1], "s2_m1": TAKE[2], "fs": RATE}, "in two ways"),
    ],
)
def test_what_is_in_doubt_is_refused(save, variables, cause):
    with pytest.raises(InputError, match=f"take.*{cause}"):
        open_inputs(save(**variables))


def test_a_file_that_is_cut_short_is_refused(save):
    path = save(ir=TAKE, fs=RATE)
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match="truncated"):
        open_inputs(path)


def test_pickles_are_never_loaded(tmp_path):
    ragged = np.array([TAKE[0], TAKE[1, 1:]], object)
    np.save(tmp_path / "a.npy", ragged)
    np.savez(tmp_path / "b.npz", ir=ragged, fs=RATE)
    for name in ("a.npy", "b.npz"):
        with pytest.raises(InputError, match="pickled"):
            open_inputs(tmp_path / name, rate=RATE)
    np.savez(tmp_path / "c.npz", ir=TAKE, notes={"room": "hall"})
    np.testing.assert_array_equal(samples_of(tmp_path / "c.npz", rate=RATE), [TAKE])


def test_an_array_is_not_taken_for_a_table(tmp_path):
    np.save(tmp_path / "mics.npy", np.eye(3))
    with pytest.raises(InputError, match="only for responses"):
        read_positions(tmp_path / "mics.npy")


def test_without_h5py_the_install_command_is_given(tmp_path, monkeypatch):
    path = write_mat_73(tmp_path / "take.mat", ir=TAKE, fs=RATE)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(MissingExtraError, match=r"pip install .*\[matlab\]"):
        open_inputs(path)


def test_the_command_line_takes_the_rate(cli, tmp_path):
    np.save(tmp_path / "take.npy", np.sinc((np.arange(800) - 160) / 1.5))
    outcome = cli("echoes", tmp_path / "take.npy", "--rate", RATE)
    assert float(outcome.out.splitlines()[1].split(",")[2]) == pytest.approx(0.01, abs=1e-4)


def test_a_sparse_matrix_is_not_taken_for_the_responses(tmp_path):
    sparse = {"ir": np.arange(500), "jc": np.arange(90), "data": np.ones(500)}
    path = write_mat_73(tmp_path / "take.mat", graph=sparse, measured=TAKE, fs=RATE)
    with pytest.importorskip("h5py").File(path, "a") as file:
        file["graph"].attrs["MATLAB_sparse"] = 500
    np.testing.assert_array_equal(samples_of(path), SAMPLES[:1])


@pytest.mark.parametrize("kind", ["npz", "mat"])
def test_the_length_is_checked_before_anything_is_unpacked(tmp_path, kind):
    def with_huge(name, **variables):
        path, shape = tmp_path / f"{name}.{kind}", (2, 10**12)
        SAVERS["npz" if kind == "npz" else "73.mat"](path, fs=RATE, **variables)
        if kind == "npz":
            with zipfile.ZipFile(path, "a") as archive, archive.open(f"{name}.npy", "w") as file:
                header = {"descr": "<f8", "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(file, header)
        else:
            with pytest.importorskip("h5py").File(path, "a") as file:
                file.create_dataset(name, shape, float, chunks=(1, 1000))
        return path

    with pytest.raises(InputError, match="states a length of"):
        open_inputs(with_huge("ir"))
    np.testing.assert_array_equal(samples_of(with_huge("scratch", ir=TAKE)), SAMPLES[:1])


@pytest.mark.parametrize("shape", [(3, 9000), (2, 3, 9000)])
def test_large_arrays_are_read_in_their_turn(save, shape):
    samples = np.random.default_rng(0).normal(size=shape)
    np.testing.assert_array_equal(samples_of(save(ir=samples, fs=RATE)).reshape(shape), samples)
