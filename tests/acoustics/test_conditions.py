from dataclasses import replace

import pytest

from roomgeom.acoustics.conditions import air_warnings
from roomgeom.result import Stated
from tests.rooms import SAMPLES

ROOM = SAMPLES["floor only"]()


@pytest.mark.parametrize(
    ("speed", "stated", "words"),
    [
        (344.0, Stated(temperature=24), "21 °C, but 24 °C was stated"),
        (344.0, Stated(speed_of_sound=335), "but 335.0 m/s was stated"),
        (350.0, Stated(), "32 °C, which is unusual"),
        (344.5, Stated(temperature=20), None),  # humid air
        (331.5, Stated(temperature=0), None),
        (344.0, Stated(), None),
        (350.0, None, None),
    ],
)
def test_the_speed_is_doubted_where_the_air_does_not_explain_it(speed, stated, words):
    warnings = air_warnings(replace(ROOM, speed_of_sound=speed, stated=stated))
    assert [words in warning for warning in warnings] == ([True] if words else [])
