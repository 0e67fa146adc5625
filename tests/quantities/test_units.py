import pytest

from roomgeom.errors import InputError
from roomgeom.quantities.units import parse_channels, parse_latency, parse_length_unit


@pytest.mark.parametrize(
    "text", ["3.5ms", "3,5 MS", "0.0035s", "3.5e-3s", "3500µs", "168samples", 0.0035]
)
def test_a_latency_in_any_unit(text):
    assert parse_latency(text, 48000) == pytest.approx(0.0035)


def test_only_zero_needs_no_unit():
    assert parse_latency("0") == 0
    assert parse_latency("-2ms") == -0.002


@pytest.mark.parametrize("text", ["3.5", "ms", "3m", "nan", "", "1,024samples", float("inf")])
def test_a_doubtful_latency_is_refused(text):
    with pytest.raises(InputError, match="Give a number and its unit"):
        parse_latency(text, 48000)


def test_samples_need_a_rate():
    with pytest.raises(InputError, match="no sample rate"):
        parse_latency("168samples", None)


def test_channels_keep_their_order():
    assert parse_channels("7, 1 - 3,6-4") == (7, 1, 2, 3, 6, 5, 4)
    assert parse_channels(range(2, 4)) == (2, 3)


@pytest.mark.parametrize(
    ("channels", "cause"),
    [
        ("0-3", "count from 1"),
        ("1-99999999999999999999", "up to 1024"),
        ("1-3,2", "chosen twice"),
        *[(text, "such as 1-4,7") for text in ("", "a", "1-", "1-2-3", [1.5], 3)],
    ],
)
def test_wrong_channels_are_refused(channels, cause):
    with pytest.raises(InputError, match=cause):
        parse_channels(channels)


def test_units_of_length():
    assert parse_length_unit("Inches") == "in"
    with pytest.raises(InputError, match="not a unit of length"):
        parse_length_unit("ms")
