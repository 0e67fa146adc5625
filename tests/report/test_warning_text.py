import pytest

from roomgeom.report.warning_text import for_reading, without_folder


@pytest.mark.parametrize(
    ("names", "short"),
    [
        (["/home/me/my room/a.wav", "/home/me/my room/b.wav"], "a.wav"),
        (["C:\\takes\\left\\ir.wav", "C:\\takes\\right\\ir.wav"], "left\\ir.wav"),
        (["takes/one/"], "one/"),
        (["The array"], "The array"),
    ],
)
def test_inputs_keep_as_much_of_their_path_as_tells_them_apart(names, short):
    assert without_folder([f"In {names[0]}, hum."] * 2, names) == (f"In {short}, hum.",)


def test_a_shared_explanation_is_given_once():
    why = "the first arrival comes late, and was treated as an echo."
    shown = for_reading([f"In /data/{name}.wav, mic 4 is blocked: {why}" for name in "abb"])
    assert shown == [f"In a.wav, mic 4 is blocked: {why}", "In b.wav, mic 4 is blocked."]


def test_units_and_fractions_are_not_paths():
    text = "It is 343.2 m/s. Use 1/3.5 of it, and/or more."
    assert for_reading([text]) == [text]
