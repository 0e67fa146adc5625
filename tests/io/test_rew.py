import numpy as np
import pytest
import soundfile

from roomgeom.errors import InputError
from roomgeom.io.audio.channels import read_audio
from roomgeom.io.inputs import open_inputs
from tests.io.forms import rew_text, write_mono_files

RATE = 8000
TEXT = rew_text([0, 0.5, -0.25], RATE, -0.5)


def pulse(times, at):
    return np.exp(-(((times - at) * RATE / 4) ** 2))


def test_start_times_put_files_on_one_clock_to_a_fraction_of_a_sample(tmp_path):
    arrivals, starts = [0.0101, 0.0123, 0.0087], np.array([-40, -31.3, -52.75]) / RATE
    for index, (at, start) in enumerate(zip(arrivals, starts, strict=True)):
        channel = pulse(start + np.arange(300) / RATE, at)
        (tmp_path / f"mic {index}.TXT").write_text(rew_text(channel, RATE, start))
    take = read_audio(tmp_path)
    times = take.start + np.arange(take.samples.shape[1]) / take.rate
    np.testing.assert_allclose(take.samples, [pulse(times, at) for at in arrivals], atol=1e-5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_decimal_commas_and_windows_line_ends(tmp_path, encoding):
    text = TEXT.replace(".", ",").replace("\n", "\r\n")
    (tmp_path / "a.txt").write_bytes(text.encode(encoding))
    take = read_audio(tmp_path / "a.txt")
    assert (take.samples.tolist(), take.rate, take.start) == ([[0, 0.5, -0.25]], RATE, -0.5)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("3 //", "9000000 //", "promises 9,000,000 samples, and it holds 3"),
        ("3 //", "9e15 //", "limit is 1800 s"),
        ("5.00000000E-01", "oops", "line 8: 'oops' is not a sample"),
        ("// Start time", "//", "no readable 'Start time'"),
        ("* Data start", "* Freq(Hz) SPL(dB)", "not the frequency response"),
        ("is not the min", "is the min", "minimum-phase"),
    ],
)
def test_unusable_exports_are_refused(tmp_path, old, new, cause):
    (tmp_path / "a.txt").write_text(TEXT.replace(old, new))
    with pytest.raises(InputError, match=rf"a\.txt.*{cause}"):
        read_audio(tmp_path / "a.txt")


def test_peak_aligned_exports_are_recognised(tmp_path):
    times = np.arange(2 * RATE) / RATE
    default = np.array([[1], [-1], [0.5], [2]]) * pulse(times, 1.0)
    write_mono_files(tmp_path / "default", default, RATE)
    soundfile.write(tmp_path / "joined.wav", default.T, RATE, "FLOAT")
    for name in ("default", "joined.wav"):
        (take,) = open_inputs(tmp_path / name)
        assert "peak is at 1.000 s" in take.untimed
    write_mono_files(tmp_path / "moved", default[:, RATE - 100 :], RATE)
    (take,) = open_inputs(tmp_path / "moved")
    assert "peak at the same sample" in take.untimed


@pytest.mark.parametrize(
    ("timing", "cause"),
    [
        ("with no timing reference", "no timing reference"),
        ("using an acoustic timing reference", "moves with the microphone"),
        ("using a loopback as a timing reference", None),
    ],
)
def test_the_header_tells_whether_there_is_a_shared_clock(tmp_path, timing, cause):
    (tmp_path / "a.txt").write_text(TEXT.replace("* IR", f"* Excitation: 1 sweep {timing}\n* IR"))
    untimed = read_audio(tmp_path / "a.txt").untimed
    assert cause in untimed if cause else not untimed


def test_a_loudspeaker_on_the_axis_of_a_ring_is_not_mistaken_for_that(tmp_path):
    samples = np.tile(pulse(np.arange(400) / RATE, 0.01), (6, 1))
    soundfile.write(tmp_path / "ring.wav", samples.T, RATE)
    assert [take.untimed for take in open_inputs(tmp_path / "ring.wav")] == [""]


def test_three_exports_of_one_measurement(measured):
    (text,) = open_inputs(measured / "formats" / "rew_text.txt")
    (timed,) = open_inputs(measured / "formats" / "rew_t0_at_256.wav")
    default = read_audio(measured / "formats" / "rew_default.wav")
    np.testing.assert_array_equal(text.samples, default.samples)
    peak = text.start + text.samples.argmax() / text.rate
    assert peak == pytest.approx((timed.samples.argmax() - 256) / timed.rate, abs=1e-9)
    (aligned,) = open_inputs(measured / "formats" / "rew_default.wav")
    assert "REW's default WAV export" in aligned.untimed
