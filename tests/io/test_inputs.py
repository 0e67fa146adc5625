import numpy as np
import pytest
import soundfile

from roomgeom.errors import InputError
from roomgeom.io.inputs import check_channel_count, open_inputs
from roomgeom.measurement import Arrivals, Responses
from tests.io.forms import write_mono_files

RATE = 16000
SAMPLES = np.random.default_rng(0).normal(size=(2, 11, 2000)).astype(np.float32)
ARRIVALS = Arrivals(tuple(np.array([[0.01], [0.02], [0.03]])), tuple(np.ones((3, 1))))


def samples_of(inputs, **options):
    return np.array([take.samples for take in open_inputs(inputs, **options)])


def test_files_and_folders_are_a_position_each(tmp_path):
    soundfile.write(tmp_path / "b.wav", SAMPLES[0].T, RATE, "FLOAT")
    write_mono_files(tmp_path / "a", SAMPLES[1], RATE)
    found = samples_of([tmp_path / "b.wav", str(tmp_path / "a")])
    np.testing.assert_array_equal(found[..., :-10], SAMPLES[..., :-10])


def test_mono_files_keep_the_order_given_unless_a_shell_sorted_them(tmp_path):
    paths = write_mono_files(tmp_path, SAMPLES[0], RATE)
    without_punctuation = sorted(paths, key=lambda path: path.name.replace(".", ""))
    for order in (paths, sorted(paths), without_punctuation):
        np.testing.assert_array_equal(samples_of(order)[0, :, 0], SAMPLES[0, :, 0])
    np.testing.assert_array_equal(samples_of(paths[::-1])[0, :, 0], SAMPLES[0, ::-1, 0])


def test_headers_are_checked_at_once_and_samples_read_later(tmp_path):
    soundfile.write(tmp_path / "good.wav", SAMPLES[0].T, RATE)
    soundfile.write(tmp_path / "silent.wav", 0 * SAMPLES[0].T, RATE)
    with pytest.raises(InputError, match=r"absent\.wav does not exist"):
        open_inputs([tmp_path / "good.wav", tmp_path / "absent.wav"])
    takes = iter(open_inputs([tmp_path / "good.wav", tmp_path / "silent.wav"]))
    assert next(takes).name.endswith("good.wav")
    with pytest.raises(InputError, match="is silent"):
        next(takes)


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["11.wav", "1.wav"], r"1\.wav is mono"),
        (["11.wav", "11.wav"], "given twice"),
        (["5.wav", "11.wav"], r"11\.wav has 11 channels, but .*5\.wav has 5"),
    ],
)
def test_files_that_do_not_go_together_are_refused(tmp_path, names, cause):
    for count in (1, 5, 11):
        soundfile.write(tmp_path / f"{count}.wav", SAMPLES[0, :count].T, RATE)
    with pytest.raises(InputError, match=cause):
        open_inputs([tmp_path / name for name in names])


def test_arrival_times_are_picked_like_channels(tmp_path):
    (tmp_path / "a.csv").write_text("source,microphone,seconds\n0,0,0.01\n0,1,0.02\n1,1,0.03\n")
    takes = open_inputs(tmp_path / "a.csv", channels="2")
    assert [np.concatenate(take.seconds).tolist() for take in takes] == [[0.02], [0.03]]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (SAMPLES, SAMPLES),
        (list(SAMPLES), SAMPLES),
        ([list(take) for take in SAMPLES], SAMPLES),
        ([Responses(take, RATE) for take in SAMPLES], SAMPLES),
        (SAMPLES[0], SAMPLES[:1]),
        (SAMPLES[0].T, SAMPLES[:1]),
        (SAMPLES[0].tolist(), SAMPLES[:1]),
        (SAMPLES.transpose(0, 2, 1), SAMPLES),
        ((SAMPLES * 1000).astype(np.int16), np.trunc(SAMPLES * 1000)),
        ([np.array([1.0, 2, 3]), np.array([4.0, 5])], [[[1, 2, 3], [4, 5, 0]]]),
    ],
)
def test_arrays_in_every_form(given, expected):
    np.testing.assert_array_equal(samples_of(given, rate=RATE), expected)


def test_arrays_are_not_copied_and_picking_renumbers_clipped_channels():
    assert np.shares_memory(next(iter(open_inputs(SAMPLES, rate=RATE))).samples, SAMPLES)
    (take,) = open_inputs(Responses(SAMPLES[0], RATE, clipped=(0, 4)), channels=[2, 5])
    assert take.clipped == (1,)


@pytest.mark.parametrize(
    ("given", "rate", "cause"),
    [
        ([], RATE, "No input"),
        (None, RATE, "must be paths or arrays"),
        (["a.wav", SAMPLES[0]], RATE, "mix paths with data"),
        (SAMPLES, None, "need their sample rate"),
        (SAMPLES, 48, "must be in samples per second"),
        (SAMPLES[0, :, :500].T, RATE, "Transpose it"),
        (SAMPLES.T, RATE, "Transpose or reshape"),
        (SAMPLES[:0], RATE, "holds no samples"),
        (SAMPLES * 1j, RATE, "real numbers"),
        (SAMPLES * np.nan, RATE, "Position 1 of the array: channel 1 holds NaN"),
        (np.broadcast_to(SAMPLES[0], (1001, 11, 2000)), RATE, "limit is 1000"),
        (Responses(SAMPLES, RATE), None, "must have shape"),
        (Responses(SAMPLES[0].T, RATE), None, "Transpose it"),
        (Arrivals(ARRIVALS.seconds, ()), None, "an amplitude for each time"),
        (Arrivals((np.array([2.0, 1]),), (np.ones(2),)), None, "mic 1 needs finite, rising times"),
    ],
)
def test_unusable_data_is_refused(given, rate, cause):
    with pytest.raises(InputError, match=cause):
        list(open_inputs(given, rate=rate))


@pytest.mark.parametrize(
    ("take", "count", "message"),
    [
        (Responses(SAMPLES[0], RATE, name="a.wav"), 8, "a.wav has 11 .* 8 micro.*--channels 1-8"),
        (Responses(SAMPLES[0], RATE), 12, "Give a channel, or a mono file"),
        (Responses(SAMPLES[0].T, RATE), 11, "Transpose"),
        (Responses(SAMPLES[:, 0], RATE), 5, "swap the axes"),
        (ARRIVALS, 4, "add a row with no time: 0,3,"),
        (ARRIVALS, 2, "pick some with --channels"),
        (Arrivals((np.empty(0), *ARRIVALS.seconds), ()), 3, "Number the microphones from 0"),
    ],
)
def test_a_wrong_channel_count_gives_both_counts_and_advice(take, count, message):
    with pytest.raises(InputError, match=message):
        check_channel_count(take, count, position_count=5)
