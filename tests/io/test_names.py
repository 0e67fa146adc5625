import numpy as np
import pytest

from roomgeom.errors import InputError
from roomgeom.io.atomic import refuse_overwriting
from roomgeom.io.inputs import open_inputs
from roomgeom.io.names import expand_patterns
from tests.io.forms import write_mono_files

SAMPLES = np.random.default_rng(0).normal(size=(11, 200)).astype(np.float32)


@pytest.mark.parametrize(
    ("folder", "pattern", "count"),
    [
        ("a", "Mic*.WAV", 11),
        ("a [old]", "*.wav", 11),
        ("a", "Mic?.WAV", 9),
        ("a", "*c[1-4].WAV", 4),
    ],
)
def test_a_pattern_gives_its_matches_in_natural_order(tmp_path, folder, pattern, count):
    write_mono_files(tmp_path / folder, SAMPLES, 8000)
    (tmp_path / folder / "._Mic1.WAV").write_text("hidden")
    (take,) = open_inputs(tmp_path / folder / pattern)
    np.testing.assert_array_equal(take.samples[:, 0], SAMPLES[:count, 0])


def test_a_file_that_has_the_name_is_no_pattern(tmp_path):
    for name in ("take[1].wav", "take1.wav"):
        (tmp_path / name).touch()
    assert expand_patterns([tmp_path / "take[1].wav"]) == [tmp_path / "take[1].wav"]


def test_a_pattern_without_a_match_is_named(tmp_path):
    with pytest.raises(InputError, match=r"No file matches .*mic\*\.wav"):
        open_inputs(tmp_path / "mic*.wav")


def test_what_a_pattern_matches_is_not_overwritten(tmp_path):
    (tmp_path / "take1.wav").touch()
    with pytest.raises(InputError, match="would overwrite"):
        refuse_overwriting([tmp_path / "take1.wav"], [tmp_path / "take*.wav"])
