import numpy as np
import pytest
import soundfile

from roomgeom.errors import InputError
from roomgeom.io.inputs import check_channel_count, open_inputs
from tests.io.forms import rew_text

RATE = 16000
RNG = np.random.default_rng(0)
TRACKS = RNG.uniform(-0.2, 0.2, (6, 4000)) * np.exp(-np.arange(4000) / 500)
MIX = np.array([[1, 0, 0.7, 0.5, 0, 0.2], [0, 1, 0.7, 0, 0.5, 0.2]]) @ TRACKS
HISS = RNG.normal(0, 1e-4, 4000)
MONO = {f"Tr{number}": track for number, track in enumerate(TRACKS, start=1)}
LR_AND_FOUR = {"LR": TRACKS[:2]} | {f"Tr{k}": TRACKS[k + 1] for k in range(1, 5)}


def record(folder, files):
    for name, samples in files.items():
        soundfile.write(folder / f"T01_{name}.WAV", np.transpose(samples), RATE, "PCM_16")
    return folder


@pytest.mark.parametrize("named", ["", "*.WAV"])
@pytest.mark.parametrize(
    ("files", "said"),
    [
        (LR_AND_FOUR, None),
        ({"Tr12": TRACKS[:2], "Tr3": TRACKS[2], "Tr4": TRACKS[3], "Tr56": TRACKS[4:]}, None),
        (MONO | {"LR": MIX}, "T01_LR.WAV is a mix"),
        (MONO | {"LR": TRACKS[2:4]}, "T01_LR.WAV is a mix"),
        (MONO | {"A": MIX[[0, 0]]}, "T01_A.WAV is a mix"),
        (LR_AND_FOUR | {"MIX": 0.1 * MIX}, "T01_MIX.WAV is a mix"),
        (LR_AND_FOUR | {"BU": 0.25 * TRACKS[:2]}, "T01_BU.WAV is a mix"),
        ({name: [track, track] for name, track in MONO.items()}, "saved as stereo"),
        ({name: [0 * track, track] for name, track in MONO.items()}, "saved as stereo"),
        ({name: [track, HISS] for name, track in MONO.items()}, "saved as stereo"),
        (MONO | {"Tr4": [TRACKS[3], 0.5 * TRACKS[3]]}, "(T01_Tr4.WAV)"),
    ],
)
def test_a_recorders_files_give_each_microphone_once(tmp_path, files, said, named):
    (take,) = open_inputs(record(tmp_path, files) / named)
    np.testing.assert_allclose(take.samples, TRACKS, atol=2**-14)
    assert [said in warning for warning in take.warnings] == [True] * bool(said)


def test_tracks_count_through_the_files(tmp_path):
    (take,) = open_inputs(record(tmp_path, LR_AND_FOUR), channels="2,3,1,6")
    np.testing.assert_allclose(take.samples, TRACKS[[1, 2, 0, 5]], atol=2**-14)


def test_a_mix_beside_a_multichannel_file_is_left_out(tmp_path):
    (take,) = open_inputs(record(tmp_path, {"ISO": TRACKS, "MIX": MIX}))
    np.testing.assert_allclose(take.samples, TRACKS, atol=2**-14)


def test_stereo_files_are_tracks_in_a_folder_and_positions_by_name(tmp_path):
    record(tmp_path, {"a": TRACKS[:2], "b": TRACKS[2:4], "c": TRACKS[4:]})
    (take,) = open_inputs(tmp_path)
    np.testing.assert_allclose(take.samples, TRACKS, atol=2**-14)
    first, *others = open_inputs(tmp_path / "*.WAV")
    with pytest.raises(InputError, match="name a folder that holds them"):
        check_channel_count(first, 6, position_count=1 + len(others))


def test_one_file_of_mono_as_stereo_keeps_both_sides_for_channels(tmp_path):
    path = record(tmp_path, {"a": [0 * TRACKS[0], TRACKS[0]]}) / "T01_a.WAV"
    for channels in (None, "2"):
        (take,) = open_inputs(path, channels=channels)
        np.testing.assert_allclose(take.samples, TRACKS[:1], atol=2**-14)


@pytest.mark.parametrize("named", ["", "*.txt"])
def test_a_frequency_response_among_the_responses_is_passed_over(tmp_path, named):
    for name, track in MONO.items():
        (tmp_path / f"{name}.txt").write_text(rew_text(track[:300], RATE, 0))
    levels = "* Measurement data measured by REW V5.31\n* Freq(Hz) SPL(dB)\n20.0 71.2\n"
    (tmp_path / "Tr2 levels.txt").write_text(levels)
    (take,) = open_inputs(tmp_path / named)
    np.testing.assert_allclose(take.samples, TRACKS[:, :300], atol=1e-7)
