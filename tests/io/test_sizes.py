import numpy as np
import pytest

from roomgeom import InputError
from roomgeom.io.sizes import parse_height, parse_size


@pytest.mark.parametrize(
    "size",
    [
        "5.2x4.1x2.6",
        " 5.2 X 4.1 X 2.6 m ",
        "5,2\N{MULTIPLICATION SIGN}4,1\N{MULTIPLICATION SIGN}2,6",
        "5.2*4.1*2.6",
        "5.2 by 4.1 by 2.6 metres",
        "5.2m x 4.1m x 260cm",
        "5,2 4,1 2,6",
        "5.2 m 4.1 m 2.6 m",
        "5.2,4.1,2.6",
        "5,2, 4,1, 2,6",
        "5,2;4,1;2,6",
        "(5.2, 4.1, 2.6)",
        "520x410x260cm",
        "5,200 x 4,100 x 2,600 mm",
        "5.200x4.100x2.600",
        ["5.2 m", "410 cm", "2.6 m"],
        np.array([5.2, 4.1, 2.6], "float32"),
    ],
)
def test_a_size_is_read_however_it_is_typed(size):
    assert parse_size(size) == pytest.approx((5.2, 4.1, 2.6))


@pytest.mark.parametrize(
    ("size", "unit"),
    [("17x13x8.5", "ft"), ("17 x 13 x 8 ft 6 in", None), ("17'x13'x8'6\"", "mm")],
)
def test_a_size_in_feet(size, unit):
    assert parse_size(size, unit) == pytest.approx((5.1816, 3.9624, 2.5908))


@pytest.mark.parametrize("size", ["5x?x2.5", "5 ? 2.5", (5, None, 2.5), (5, np.nan, 2.5)])
def test_a_side_may_be_left_open(size):
    assert parse_size(size) == (5, None, 2.5)


@pytest.mark.parametrize(
    ("size", "cause"),
    [
        *((size, "Cannot read") for size in ("", "5x4", "5x4x", "5x4x3x2", "5,2,4,1,2,6", 5.0)),
        *((size, "Cannot read") for size in ("5x4x3ms", "5,2x4,1", (5, 4, np.inf), (5, 4, True))),
        ("520x410x260", "Name the unit"),
        ("5x0x3", "write ?"),
        ("5x-4x3", "side of -4 m"),
        ("5m x 4 x 260cm", "mixes units"),
    ],
)
def test_a_wrong_size_is_refused(size, cause):
    with pytest.raises(InputError, match=cause):
        parse_size(size)


@pytest.mark.parametrize(
    ("height", "unit"),
    [(-1.25, None), ("-1,25", None), ("\N{MINUS SIGN}125 cm", "ft"), ("-1.250", "mm")],
)
def test_a_height_is_read_however_it_is_typed(height, unit):
    assert parse_height(height, unit) == -1.25
