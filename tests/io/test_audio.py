import struct
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pytest
import soundfile

from roomgeom.errors import InputError
from roomgeom.io.audio.channels import read_audio, write_audio
from roomgeom.io.limits import check_size
from tests.io.forms import rew_text, write_mono_files

RATE = 16000
SAMPLES = np.random.default_rng(0).uniform(-0.9, 0.9, (3, 2000))
CONTAINERS = ["WAV", "WAVEX", "RF64", "W64", "AIFF", "CAF", "FLAC"]


@pytest.fixture
def wav(tmp_path):
    soundfile.write(tmp_path / "take.wav", SAMPLES.T, RATE, "FLOAT")
    return tmp_path / "take.wav"


def patch(path, offset, data):
    content = bytearray(path.read_bytes())
    content[offset : offset + len(data)] = data
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("container", "subtype", "step", "dtype"),
    [
        ("WAV", "PCM_U8", 2**-7, np.float32),
        ("WAV", "PCM_16", 2**-15, np.float32),
        ("WAV", "PCM_32", 2**-31, np.float64),
        ("WAV", "DOUBLE", 0, np.float64),
        *[(container, "PCM_24", 2**-23, np.float32) for container in CONTAINERS],
    ],
)
def test_formats_are_read_by_content_without_loss(tmp_path, container, subtype, step, dtype):
    soundfile.write(tmp_path / "Prise é.DAT", SAMPLES.T, RATE, subtype, format=container)
    take = read_audio(tmp_path / "Prise é.DAT")
    assert (take.rate, take.samples.dtype) == (RATE, dtype)
    np.testing.assert_allclose(take.samples, SAMPLES, atol=step, rtol=0)


def test_floats_far_above_one_survive_writing_and_reading(tmp_path):
    loud = np.tile(SAMPLES * 1e4, 100).astype(np.float32)  # several blocks
    write_audio(tmp_path / "new" / "loud.wav", loud, RATE)
    np.testing.assert_array_equal(soundfile.read(tmp_path / "new" / "loud.wav")[0].T, loud)
    np.testing.assert_array_equal(read_audio(tmp_path / "new" / "loud.wav").samples, loud)


def test_writing_refuses_what_a_wav_file_cannot_be(tmp_path):
    with pytest.raises(InputError, match=r"End the name in \.wav"):
        write_audio(tmp_path / "sweep.flac", SAMPLES, RATE)
    with pytest.raises(InputError, match="rows of samples"):
        write_audio(tmp_path / "sweep.wav", SAMPLES.T, RATE)


def test_channels_count_from_one_in_the_order_given(wav):
    np.testing.assert_allclose(read_audio(wav, channels="3,1").samples, SAMPLES[[2, 0]], atol=1e-7)
    with pytest.raises(InputError, match=r"take\.wav has 3 channels, so there is no channel 4"):
        read_audio(wav, channels=[4])


def test_memory_is_that_of_the_picked_channels(tmp_path):
    write_audio(tmp_path / "wide.wav", np.tile(SAMPLES, (8, 250)), RATE)
    tracemalloc.start()
    take = read_audio(tmp_path / "wide.wav", channels="1-8")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.2 * take.samples.nbytes


def test_a_folder_is_read_in_natural_order_and_padded(tmp_path):
    samples = np.tile(SAMPLES, (4, 1)) * np.arange(1, 13)[:, None]
    write_mono_files(tmp_path, samples, RATE)
    (tmp_path / "Mic2.WAV").rename(tmp_path / "mic2.wav")
    for other in ("._Mic1.WAV", "notes.txt", "mics.csv"):
        (tmp_path / other).write_text("not audio")
    take = read_audio(tmp_path)
    np.testing.assert_allclose(take.samples[:, :-11], samples[:, :-11], atol=1e-6)
    assert not take.samples[11, -11:].any()
    np.testing.assert_array_equal(
        read_audio(tmp_path, channels="10").samples[0], take.samples[9, :-9]
    )


def test_folders_that_are_not_one_position_are_refused(tmp_path):
    with pytest.raises(InputError, match="holds no audio files"):
        read_audio(tmp_path)
    write_mono_files(tmp_path, SAMPLES, RATE)
    soundfile.write(tmp_path / "Mic4.wav", SAMPLES[0], 8000)
    with pytest.raises(InputError, match=r"Mic4\.wav is sampled at 8000 Hz"):
        read_audio(tmp_path)
    (tmp_path / "Mic0.txt").write_text(rew_text(SAMPLES[0], RATE, 0))
    with pytest.raises(InputError, match="no common clock"):
        read_audio(tmp_path)
    soundfile.write(tmp_path / "Mic4.wav", SAMPLES.T, RATE)
    with pytest.raises(InputError, match=r"has 3 channels.*name the files"):
        read_audio(tmp_path)


@pytest.mark.parametrize("container", [*CONTAINERS, "AU"])
@pytest.mark.parametrize("kept", [30, 9000])
def test_truncated_files_are_refused(tmp_path, container, kept):
    path = tmp_path / "cut.wav"
    soundfile.write(path, SAMPLES.T, RATE, "PCM_24", format=container)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"cut\.wav is (truncated|damaged)"):
        read_audio(path)


def test_a_wav_header_may_not_know_its_length_but_may_not_lie(wav):
    size_field = wav.read_bytes().index(b"data") + 4
    patch(wav, size_field, struct.pack("<I", 0xFFFFFFFF))
    assert read_audio(wav).samples.shape == SAMPLES.shape
    patch(wav, size_field, struct.pack("<I", 4_000_000_000))
    with pytest.raises(InputError, match="promises 4,000,000,000 bytes"):
        read_audio(wav)


@pytest.mark.parametrize(
    ("frames", "cause"), [(2**32 - 1, "limit is 1800 s"), (10**7, "truncated")]
)
def test_a_flac_header_that_lies_is_refused(tmp_path, frames, cause):
    soundfile.write(tmp_path / "liar.flac", SAMPLES.T, RATE)
    patch(tmp_path / "liar.flac", 22, struct.pack(">I", frames))
    with pytest.raises(InputError, match=cause):
        read_audio(tmp_path / "liar.flac")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.wav", None, "does not exist"),
        ("a.wav", b"", "is empty"),
        ("a.wav", b"<html>Not found</html>", "is not audio"),
        ("a.raw", bytes(range(200)), "has no header"),
        ("a.wav", b"version https://git-lfs", "Git LFS pointer"),
        ("a.m4a", b"\0\0\0 ftypM4A ", "truncated or damaged"),
        ("a.npy", b"\x93NUMPY", "is truncated"),
        ("a.mdat", b"\xac\xed\x00\x05", "export each impulse response as text"),
    ],
)
def test_what_is_not_audio_is_refused(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read_audio(tmp_path / name)


def test_silence_and_nan_are_refused(wav):
    soundfile.write(wav, np.zeros((0, 3)), RATE)
    with pytest.raises(InputError, match="holds no samples"):
        read_audio(wav)
    samples = np.zeros((2000, 3))
    soundfile.write(wav, samples, RATE)
    with pytest.raises(InputError, match=r"take\.wav is silent"):
        read_audio(wav)
    samples[800] = [1, np.nan, 0]
    soundfile.write(wav, samples, RATE, "FLOAT")
    with pytest.raises(InputError, match=r"take\.wav: channel 2 holds NaN.* 0\.0500 s"):
        read_audio(wav)
    assert read_audio(wav, channels="1,3").samples.shape == (2, 2000)


def test_limits_lie_above_what_people_bring(monkeypatch):
    monkeypatch.setattr("roomgeom.io.limits._memory_bytes", lambda: 2**36)
    check_size("a", channels=256, frames=60 * 192000, rate=192000, itemsize=4)
    check_size("a", channels=256, frames=600 * 48000, rate=48000, itemsize=4)
    with pytest.raises(InputError, match="limit is 1024"):
        check_size("a", channels=1025, frames=48000, rate=48000, itemsize=4)
    monkeypatch.setattr("roomgeom.io.limits._memory_bytes", lambda: 2**30)
    with pytest.raises(InputError, match="limit on this computer is 268,435,456"):
        check_size("a", channels=256, frames=60 * 48000, rate=48000, itemsize=4)


def test_plain_files_need_no_heavy_import(wav):
    wav.with_name("mics.csv").write_text("x,y,z\n1,2,3\n")
    script = (
        "import sys; from roomgeom.io import inputs; from roomgeom.io.tables import positions;"
        "list(inputs.open_inputs('take.wav')); positions.read_positions('mics.csv');"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=wav.parent, text=True)
    assert not {"scipy", "sofar", "numba", "charset_normalizer", "matplotlib"} & {*loaded.split()}


@pytest.mark.parametrize(
    ("name", "shape", "rate"),
    [
        ("sounddevices_bwf_24bit.WAV", (2, 48044), 48000),
        ("ebu_rf64_24bit.wav", (2, 22050), 44100),
        ("aiff_24bit.aif", (1, 22913), 48000),
    ],
)
def test_files_from_recorders_are_read(measured, name, shape, rate):
    take = read_audio(measured / "formats" / name)
    assert (take.samples.shape, take.rate) == (shape, rate)
    expected, _ = soundfile.read(measured / "formats" / name, always_2d=True)
    np.testing.assert_array_equal(take.samples, expected.T)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("nuendo_5.1_extensible_24bit.wav", "is silent"),
    ],
)
def test_files_from_other_programs_are_refused_with_a_way_forward(measured, name, cause):
    with pytest.raises(InputError, match=cause):
        read_audio(measured / "formats" / name)


def test_a_written_file_does_not_depend_on_when_it_was_written(tmp_path):
    write_audio(tmp_path / "first.wav", SAMPLES, RATE)
    time.sleep(1.05)  # libsndfile's clock counts whole seconds
    write_audio(tmp_path / "second.wav", SAMPLES, RATE)
    assert (tmp_path / "first.wav").read_bytes() == (tmp_path / "second.wav").read_bytes()
