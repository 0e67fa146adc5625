import sys

import numpy as np
import pytest

from roomgeom.errors import InputError, MissingExtraError
from roomgeom.io.inputs import open_inputs
from tests.io.forms import write_sofa

netcdf = pytest.importorskip("netCDF4")

RATE = 16000
RESPONSES = np.random.default_rng(0).normal(size=(2, 4, 64))
MICROPHONES = np.array([[1.0, 0, 0], [0, 2, 0], [0, 0, 0.5], [-1, 0, 0]])
SOURCES = np.array([[3.0, 1, 1], [1, 4, 2]])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "Room.SOFA"


def test_receivers_are_placed_by_the_listener_s_position_and_view(path):
    write_sofa(
        path,
        RESPONSES,
        RATE,
        ListenerPosition=[[2, 3, 1]] * 2,
        ListenerView=[0, 2, 0],  # ahead is +y, so left is -x
        ReceiverPosition=[[0, 0, 1], [90, 0, 2], [0, 90, 0.5], [180, 0, 1]],
        ReceiverPosition_Type="spherical",
        ReceiverPosition_Units="degree, degree, metre",
        SourcePosition=SOURCES,
    )
    inputs = open_inputs(path)
    expected = np.array([[2, 4, 1], [0, 3, 1], [2, 3, 1.5], [2, 2, 1]])
    np.testing.assert_allclose(inputs.microphones, expected, atol=1e-12)
    np.testing.assert_allclose(inputs.sources, SOURCES)
    np.testing.assert_array_equal([take.samples for take in inputs], RESPONSES)
    picked = open_inputs(path, channels="4,2")
    np.testing.assert_allclose(picked.microphones, expected[[3, 1]], atol=1e-12)
    np.testing.assert_array_equal(next(iter(picked)).samples, RESPONSES[0, [3, 1]])


def test_delays_are_in_samples(path):
    write_sofa(path, RESPONSES, RATE, Data_Delay=[[16, 18, 16, 26]])
    take = next(iter(open_inputs(path)))
    assert take.start == 0.001
    np.testing.assert_array_equal(take.samples[3], np.r_[np.zeros(10), RESPONSES[0, 3]])


def test_placeholders_are_not_positions(path):
    assert open_inputs(write_sofa(path, RESPONSES, RATE)).microphones is None
    inputs = open_inputs(write_sofa(path, RESPONSES[:1], RATE, ReceiverPosition=MICROPHONES))
    np.testing.assert_array_equal(inputs.microphones, MICROPHONES)
    assert inputs.sources is None


def test_one_microphone_that_was_moved_is_an_array(path):
    moved = {
        "ListenerPosition": np.tile(MICROPHONES, (2, 1)),
        "SourcePosition": SOURCES.repeat(4, 0),
    }
    inputs = open_inputs(write_sofa(path, RESPONSES.reshape(8, 1, -1), RATE, **moved))
    np.testing.assert_allclose(inputs.microphones, MICROPHONES)
    np.testing.assert_allclose(inputs.sources, SOURCES)
    np.testing.assert_array_equal([take.samples for take in inputs], RESPONSES)
    moved["ListenerPosition"][7] += 0.1
    with pytest.raises(InputError, match="are not where those of"):
        open_inputs(write_sofa(path, RESPONSES.reshape(8, 1, -1), RATE, **moved))


def test_each_emitter_is_a_position(path):
    write_sofa(
        path,
        RESPONSES.transpose(1, 2, 0)[None],
        RATE,
        "SingleRoomMIMOSRIR",
        ReceiverPosition=MICROPHONES,
        SourcePosition=[0, 0, 0],
        EmitterPosition=SOURCES,
        EmitterPosition_Type="cartesian",
        EmitterPosition_Units="metre",
    )
    inputs = open_inputs(path)
    np.testing.assert_allclose(inputs.sources, SOURCES)
    np.testing.assert_array_equal([take.samples for take in inputs], RESPONSES)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda file: file.setncattr("DataType", "TF"), "not impulse responses"),
        (
            lambda file: file["ReceiverPosition"].setncattr("Type", "spherical harmonics"),
            "Ambisonics",
        ),
        (lambda file: file["Data.Delay"].__setitem__(0, np.nan), "Data.Delay holds NaN"),
        (lambda file: file["Data.SamplingRate"].__setitem__(0, 8000), "mixes sample rates"),
        (lambda file: file.renameVariable("Data.IR", "Other"), "not SOFA"),
    ],
)
def test_unusable_files_are_refused(path, edit, cause):
    write_sofa(path, RESPONSES, [RATE, RATE])
    with netcdf.Dataset(path, "a") as file:
        edit(file)
    with pytest.raises(InputError, match=rf"Room\.SOFA.*{cause}"):
        open_inputs(path)


def test_a_truncated_file_is_refused(path):
    path.write_bytes(write_sofa(path, RESPONSES, RATE).read_bytes()[:5000])
    with pytest.raises(InputError, match="truncated"):
        open_inputs(path)


@pytest.mark.parametrize("shape", [(1, 4, 10**10), (10**9, 4, 64), (2000, 4, 64), (1, 2000, 64)])
def test_a_small_file_that_declares_a_vast_size_is_refused(path, shape):
    with netcdf.Dataset(path, "w") as file:
        file.DataType = "FIR"
        for name, size in zip("MRNIE", (*shape, 1, 1), strict=True):
            file.createDimension(name, size)
        file.createVariable("Data.IR", "f8", tuple("MRN"), chunksizes=(1, 1, 64))
        file.createVariable("Data.SamplingRate", "f8", ("I",))[:] = RATE
    with pytest.raises(InputError, match="limit"):
        open_inputs(path)


def test_without_sofar_the_message_says_how_to_install_it(path, monkeypatch):
    write_sofa(path, RESPONSES, RATE)
    monkeypatch.setitem(sys.modules, "sofar", None)
    with pytest.raises(MissingExtraError, match=r"pip install .*\[sofa\]"):
        open_inputs(path)


@pytest.mark.parametrize("name", ["3dti_small_brir.sofa", "pyfar_generalfir.sofa"])
def test_files_from_other_programs_match_their_raw_contents(measured, name):
    with netcdf.Dataset(measured / "formats" / name) as file:
        expected = file["Data.IR"][:].data
    inputs = open_inputs(measured / "formats" / name)
    np.testing.assert_array_equal([take.samples for take in inputs], expected)
    assert inputs.sources is None
