"""The centre time, STI, third octaves, the lateral fraction, and the absorption to add."""

import numpy as np
import pyfar
import pyrato
import pytest

from roomgeom import InputError, Responses, room_acoustics
from tests.decays import decaying_noise


@pytest.fixture(scope="module")
def one_second():
    return room_acoustics(decaying_noise(1.0, channels=4), "5x4x2.5", target="400ms")


def test_a_decay_of_one_second_has_the_textbook_figures(one_second):
    assert one_second.sti == pytest.approx(0.59, abs=0.02)
    assert one_second.ts[1:6] == pytest.approx([1 / (6 * np.log(10))] * 5, abs=0.008)
    assert one_second.t_mid == pytest.approx(1, rel=0.05)


def test_the_absorption_to_add_is_sabines(one_second):
    expected = 0.161 * 50 * (1 / 0.4 - 1 / 1.0)
    assert one_second.added_absorption[2:6] == pytest.approx([expected] * 4, rel=0.04)


def test_a_room_that_is_dry_enough_needs_nothing():
    figures = room_acoustics(decaying_noise(0.3, length=0.6, channels=1), "5x4x2.5", target=0.5)
    assert set(figures.added_absorption[2:6]) == {0.0}


def test_the_sti_of_a_clean_response_with_an_echo_is_pyratos():
    samples = decaying_noise(0.5, length=1.6, noise_db=-120, channels=1, rate=24000).samples
    samples = samples + 0.7 * np.roll(samples, 2900)
    expected = pyrato.parameters.speech_transmission_index_indirect(pyfar.Signal(samples, 24000))
    assert room_acoustics(samples, rate=24000).sti == pytest.approx(expected[0], abs=0.015)


def test_each_response_keeps_its_own_figures():
    takes = [decaying_noise(seconds, length=1, channels=1) for seconds in (0.3, 0.7)]
    dry, live = room_acoustics(takes).positions
    assert (dry.t_mid, live.t_mid) == pytest.approx((0.3, 0.7), rel=0.1)
    assert dry.sti > live.sti + 0.1


def test_third_octaves_show_a_short_decay_down_to_63_hz():
    figures = room_acoustics(decaying_noise(0.5, length=1, rate=4000, noise_db=-70), bands="third")
    assert figures.bands[:4] == (50, 63, 80, 100) and figures.bands[-1] == 10000
    assert figures.t20[1:15] == pytest.approx([0.5] * 14, rel=0.2)
    assert figures.t20[-1] is None and len(figures.sabine) == len(figures.bands)


def test_the_lateral_fraction_is_the_share_that_comes_from_the_side():
    """The direct sound comes from the left, and echoes of half its height from ahead and right."""
    ambix = np.random.default_rng(0).normal(0, 1e-5, (4, 8000))
    for sample, pressure, (x, y) in ((200, 1, (0, 1)), (600, 0.5, (1, 0)), (1000, 0.5, (0, -1))):
        ambix[:, sample] += pressure * np.array([1, y, 0, x])
    figures = room_acoustics(Responses(ambix, 16000), array="ambix", bands="octave")
    assert figures.bands[0] == 63
    assert figures.lateral_fraction[3:7] == pytest.approx([0.25 / 1.5] * 4, abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": 0.3}, "needs the room's volume"),
        ({"room": "5x4x3", "target": "300"}, "not a decay time"),
        ({"bands": "sixth"}, "not a kind of band"),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        room_acoustics(decaying_noise(0.3, channels=1), **options)
