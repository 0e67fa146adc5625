"""ARTA's files, phone recordings, and audio that was written to a pipe."""

import struct
import sys

import numpy as np
import pytest
import soundfile

from roomgeom.errors import InputError, MissingExtraError
from roomgeom.io.audio.channels import read_audio
from tests.io.forms import write_pir

RATE = 48000
SAMPLES = np.random.default_rng(0).uniform(-0.5, 0.5, (6, 9001)).astype(np.float32)
TONES = 0.4 * np.sin(np.outer([0.05, 0.08], np.arange(RATE // 2))).astype(np.float32)


def test_artas_files_are_read_and_not_counted_twice_beside_their_exports(tmp_path):
    for number, channel in enumerate(SAMPLES, start=1):
        write_pir(tmp_path / f"mic{number}.PIR", channel, RATE)
    soundfile.write(tmp_path / "mic2.wav", SAMPLES[1], RATE, "FLOAT")
    take = read_audio(tmp_path)
    assert (take.rate, take.warnings) == (RATE, ())
    np.testing.assert_array_equal(take.samples, SAMPLES)


@pytest.mark.parametrize("kept", [40, 9000])
def test_a_pir_file_that_is_cut_short_is_refused(tmp_path, kept):
    path = write_pir(tmp_path / "cut.pir", SAMPLES[0], RATE)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"cut\.pir is truncated"):
        read_audio(path)


def test_a_file_from_arta_holds_a_response(measured):
    take = read_audio(measured / "formats" / "arta.pir")
    assert (take.samples.shape, take.rate) == ((1, 32768), 48000)
    assert np.abs(take.samples).max() > 20 * take.samples.std()


def encode(path, codec, container="mp4", samples=TONES, layout="stereo", **options):
    av = pytest.importorskip("av")
    with av.open(str(path), "w", format=container, options=options) as file:
        track = file.add_stream(codec, rate=RATE, layout=layout)
        frame = av.AudioFrame.from_ndarray(samples, format="fltp", layout=layout)
        frame.sample_rate, frame.pts = RATE, 0
        for packet in [*track.encode(frame), *track.encode(None)]:
            file.mux(packet)
    return path


@pytest.mark.parametrize(("codec", "error", "lossy"), [("aac", 0.05, True), ("alac", 1e-4, False)])
def test_m4a_keeps_its_timing_and_is_called_lossy_if_it_is(tmp_path, codec, error, lossy):
    take = read_audio(encode(tmp_path / "Memo.m4a", codec), channels="2,1")
    assert take.rate == RATE
    assert np.std(take.samples[:, : TONES.shape[1]] - TONES[::-1]) < error
    assert ["lossy" in warning for warning in take.warnings] == [True] * lossy


def test_other_lossy_formats_get_the_warning_too(tmp_path):
    soundfile.write(tmp_path / "a.ogg", TONES.T, RATE)
    for path in (tmp_path / "a.ogg", encode(tmp_path / "b.aac", "aac", "adts")):
        assert "lossy" in read_audio(path).warnings[0]


@pytest.mark.parametrize("options", [{}, {"movflags": "faststart"}])
def test_an_m4a_that_is_cut_short_is_refused(tmp_path, options):
    path = encode(tmp_path / "cut.m4a", "aac", **options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=r"cut\.m4a is truncated"):
        read_audio(path)


def test_caf_that_libsndfile_cannot_decode_is_read_unless_cut_short(tmp_path):
    path = encode(tmp_path / "a.caf", "adpcm_ima_qt", "caf")
    assert np.std(read_audio(path).samples[:, : TONES.shape[1]] - TONES) < 0.01
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match="truncated"):
        read_audio(path)


def test_apples_own_caf_is_read_whole_or_refused_with_a_way_forward(measured):
    pytest.importorskip("av")
    try:  # PyAV 13 opens this file, and PyAV 18 does not
        take = read_audio(measured / "formats" / "apple_ima4.caf")
    except InputError as error:
        assert "cannot be decoded. Export it as uncompressed WAV" in str(error)
    else:
        assert take.samples.shape == (2, pytest.approx(5.081 * 44100, abs=64))


def test_without_pyav_the_install_command_is_given(tmp_path, monkeypatch):
    path = encode(tmp_path / "a.m4a", "aac")
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(MissingExtraError, match=r"pip install .*\[phone\]"):
        read_audio(path)


def as_piped(path, container, channels, width):
    """A file with the header that SoX writes when it cannot go back to put the length in."""
    soundfile.write(path, SAMPLES[:channels].T, RATE, f"PCM_{8 * width}", format=container)
    content, frame = bytearray(path.read_bytes()), channels * width
    if container == "WAV":
        struct.pack_into("<I", content, content.index(b"data") + 4, 0x7FFFF000 // frame * frame)
    elif container == "AIFF":
        struct.pack_into(">I", content, content.index(b"COMM") + 10, 0x7F000000 // frame)
        struct.pack_into(">I", content, content.index(b"SSND") + 4, 0x7F000000 // frame * frame + 8)
    else:
        content[22:42] = bytes(20)  # the number of samples, and their checksum
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("container", ["WAV", "AIFF", "FLAC"])
@pytest.mark.parametrize(("channels", "width"), [(1, 3), (5, 3), (6, 2)])
def test_piped_audio_is_read_whole(tmp_path, container, channels, width):
    take = read_audio(as_piped(tmp_path / "piped", container, channels, width))
    np.testing.assert_allclose(take.samples, SAMPLES[:channels], atol=2**-14)


@pytest.mark.parametrize("container", ["WAV", "AIFF", "FLAC"])
def test_piped_audio_that_is_cut_short_is_refused(tmp_path, container):
    path = as_piped(tmp_path / "piped", container, 6, 2)
    path.write_bytes(path.read_bytes()[:-1001])
    with pytest.raises(InputError, match="truncated"):
        read_audio(path)


def test_a_tag_in_another_encoding_does_no_harm(tmp_path):
    path = encode(tmp_path / "memo.m4a", "alac")
    before, _, after = path.read_bytes().rpartition(b"Lavf")  # the tag that names the encoder
    path.write_bytes(before + b"L\xe4vf" + after)
    assert np.std(read_audio(path).samples[:, : TONES.shape[1]] - TONES) < 0.0001


@pytest.mark.parametrize(("layout", "count"), [("5.1", 6), ("7.1", 8)])
@pytest.mark.parametrize("encoder", ["FFmpeg", "libsndfile"])
def test_ogg_gives_its_channels_in_the_order_that_was_encoded(tmp_path, layout, count, encoder):
    hertz, path = 40 + 10 * np.arange(count), tmp_path / "take.ogg"  # the bass channel keeps these
    tones = 0.4 * np.sin(2 * np.pi * np.outer(hertz, np.arange(RATE // 2) / RATE), dtype=np.float32)
    if encoder == "libsndfile":
        soundfile.write(path, tones.T, RATE)
    else:
        encode(path, "libopus", "ogg", samples=tones, layout=layout)
    peaks = np.abs(np.fft.rfft(read_audio(path).samples, RATE)).argmax(axis=1)
    np.testing.assert_allclose(peaks, hertz, atol=2)
