import sys
import time
from concurrent.futures import ThreadPoolExecutor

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


def turned(path, view, up, kind="spherical"):
    units = "degree, degree, metre" if kind == "spherical" else "metre"
    fields = {"ListenerView_Type": kind, "ListenerView_Units": units}
    write_sofa(
        path, RESPONSES, RATE, ReceiverPosition=MICROPHONES, SourcePosition=SOURCES, **fields
    )
    with netcdf.Dataset(path, "a") as file:
        file["ListenerView"][:], file["ListenerUp"][:] = view, up
    inputs = open_inputs(path)
    return inputs, [warning for take in inputs for warning in take.warnings]


@pytest.mark.parametrize(
    ("view", "up", "said"),
    [([90, 0, 1], [0, 0, 1], 1), ([90, 0, 0], [0, 90, 0], 0), ([90, 0, 1], [0, 90, 1], 0)],
)
def test_a_spherical_view_turns_the_array_about_z(path, view, up, said):
    inputs, warnings = turned(path, view, up)
    np.testing.assert_allclose(
        inputs.microphones, MICROPHONES[:, [1, 0, 2]] * [-1, 1, 1], atol=1e-9
    )
    assert ["Cartesian default" in warning for warning in warnings] == [True] * said


@pytest.mark.parametrize(("view", "cause"), [([np.nan] * 3, "NaN"), ([0, 0, 2], "is parallel to")])
def test_a_view_that_gives_no_orientation_is_named(path, view, cause):
    inputs, (warning,) = turned(path, view, [0, 0, 1], "cartesian")
    assert cause in warning
    assert inputs.sources is None
    gram = inputs.microphones @ inputs.microphones.T
    np.testing.assert_allclose(gram, MICROPHONES @ MICROPHONES.T, atol=1e-9)


def test_places_that_were_visited_in_another_order_are_the_same_microphones(path):
    order = [2, 0, 3, 1]
    responses = np.vstack([RESPONSES[0], RESPONSES[1, order]])[:, None]
    places, sources = np.vstack([MICROPHONES, MICROPHONES[order]]), SOURCES.repeat(4, 0)

    def write(name, rows):
        fields = {"ListenerPosition": places[rows], "SourcePosition": sources[rows]}
        return write_sofa(path.with_stem(name), responses[rows], RATE, **fields)

    for given in (write("both", slice(8)), [write("a", slice(4)), write("b", slice(4, 8))]):
        inputs = open_inputs(given, channels="4,1,2")
        np.testing.assert_allclose(inputs.microphones, MICROPHONES[[3, 0, 1]])
        np.testing.assert_array_equal([take.samples for take in inputs], RESPONSES[:, [3, 0, 1]])


def test_threads_never_have_files_open_together(path, monkeypatch):
    import sofar

    write_sofa(path, RESPONSES, RATE)
    inside, crowds = set(), []

    class Watched(sofar.SofaStream):
        def __enter__(self):
            inside.add(self)
            time.sleep(0.01)  # lets the other threads run
            crowds.append(len(inside))
            assert len(inside) == 1, "stopped here, since netCDF would crash the process"
            return super().__enter__()

        def __exit__(self, *details):
            super().__exit__(*details)
            inside.remove(self)

    monkeypatch.setattr(sofar, "SofaStream", Watched)
    with ThreadPoolExecutor(4) as pool:
        read = list(pool.map(lambda _: [take.samples for take in open_inputs(path)], range(4)))
    np.testing.assert_array_equal(read, [RESPONSES] * 4)
    assert set(crowds) == {1}
