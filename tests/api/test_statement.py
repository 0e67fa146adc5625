"""What a user can state: separate timing, the vertical axis and the humidity."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

from roomgeom import InputError, calibrate, reconstruct
from roomgeom.acoustics.conditions import air_loss_db
from roomgeom.intake.decays import curves_and_decay
from roomgeom.intake.statement import Statement
from roomgeom.quantities.air import attenuation_db, speed_at
from roomgeom.result import Stated
from roomgeom.simulation import simulate
from roomgeom.simulation.scoring import score
from roomgeom.walls.decide.naming import likelier_axis
from tests.rooms import BOX, prism, turned
from tests.scenes import edited, solved, warning_with


@pytest.fixture(scope="module")
def scene():
    return simulate((6.5, 4.8, 2.7), microphones=8, sources=2, order=3, snr=60, seed=4)


def at_own_peaks(samples):
    padded = np.pad(samples, ((0, 0), (2000, 0)))
    return np.array([np.roll(row, 2000 - np.abs(row).argmax()) for row in padded])


def test_aligned_peaks_are_read_as_separate_timing(scene):
    takes = edited(scene, at_own_peaks)
    taped = scene.sources + np.random.default_rng(0).normal(0, 0.03, scene.sources.shape)
    room = solved(scene, inputs=takes, sources=taped, latency=None)
    assert score(room, scene).exact
    assert warning_with(room, "as with --timing separate")
    direct = next(echo for echo in room.echoes if not echo.walls)
    in_file = direct.seconds + room.clock_offsets[direct.source, direct.microphone]
    drawn = curves_and_decay(room, takes)[0][direct.source]
    row = np.abs(takes[direct.source].samples[direct.microphone])
    assert in_file * 48_000 == pytest.approx(np.argmax(row > 0.3 * row.max()), abs=3)
    at = round((direct.seconds - drawn.start) * drawn.rate)
    assert np.abs(drawn.samples[direct.microphone, at - 2 : at + 3]).max() > 0.3 * row.max()


GRID = [[2 + 0.8 * x, 1.9 + 0.9 * y, 1.2] for x in range(4) for y in range(2)]
PAIRS = [[1, 1, 1], [1.15, 1, 1], [4, 1, 2], [4, 1.15, 2], [2, 2.5, 1.6], [2, 2.65, 1.6]]


@pytest.mark.parametrize("places", [GRID, PAIRS])
@pytest.mark.parametrize("rate", [8000, 48_000])
def test_aligned_peaks_are_noticed_where_a_far_source_would_nearly_explain_them(places, rate):
    scene = simulate((6.5, 4.8, 2.7), np.array(places), [[5.5, 4, 1.4]], order=1, rate=rate)
    with pytest.raises(InputError, match="share no clock"):
        solved(scene, inputs=edited(scene, at_own_peaks))


def test_channels_may_start_far_apart(scene):
    def stagger(samples):
        return np.array([np.pad(row, (5000 * m, 5000 * (8 - m))) for m, row in enumerate(samples)])

    room = solved(scene, inputs=edited(scene, stagger), sources=scene.sources, timing="separate")
    assert score(room, scene).exact
    assert warning_with(room, "--latency was not used")


@pytest.mark.parametrize("timing", ["auto", "separate"])
def test_separate_timing_asks_for_the_sources(scene, timing):
    with pytest.raises(InputError, match=r"share no clock.*--sources"):
        solved(scene, inputs=edited(scene, at_own_peaks), timing=timing)


def test_calibration_refuses_channels_that_share_no_clock(scene, tmp_path):
    for number, row in enumerate(at_own_peaks(scene.responses[0].samples)):
        soundfile.write(tmp_path / f"{number}.wav", row, 48_000, "FLOAT")
    with pytest.raises(InputError, match=r"share no clock.*loopback"):
        calibrate([tmp_path])


def test_the_stated_axis_is_up(scene):
    room = solved(scene, microphones=scene.microphones[:, [1, 2, 0]], up="y", humidity=40)
    np.testing.assert_allclose(room.up, [0, 1, 0], atol=1e-9)
    assert room.walls[0].name == "floor"
    assert room.dimensions.height == pytest.approx(2.7, abs=0.02)
    assert not [warning for warning in room.warnings if "--up" in warning]
    assert room.stated.humidity == 40


def test_a_room_on_its_side_shows_by_its_proportions():
    assert likelier_axis(prism(BOX)) is None
    assert likelier_axis(turned(prism(BOX), (np.pi / 2, 0, 0))) == "y"
    assert likelier_axis(turned(prism(BOX), (0, np.pi / 2, 0))) == "x"


def test_humidity_enters_the_speed_and_the_absorption():
    assert speed_at(20, 100) - speed_at(20) == pytest.approx(1.26, abs=0.05)
    room = replace(prism(BOX), speed_of_sound=speed_at(25, 15), stated=Stated(25, humidity=15))
    assert air_loss_db(room, 8000) == pytest.approx(attenuation_db(8000, 25, 15), rel=1e-3)


def test_the_size_and_the_floor_are_held_in_metres():
    told = Statement(size="520x?x260", floor=-120, unit="cm")
    assert (told.sides, told.floor_height) == ((5.2, None, 2.6), -1.2)
    assert (Statement(size="?x?x?").sides, Statement(floor=0).floor_height) == (None, 0)


@pytest.mark.parametrize(
    ("keyword", "cause"),
    [
        ({"up": "w"}, "not an axis"),
        ({"timing": "own"}, "timing"),
        ({"humidity": 140}, "percent"),
        ({"array": "b-format"}, "ambix, fuma"),
        ({"array": "ambix", "timing": "separate"}, "recorded together"),
        ({"array": "fuma", "floor": 1.4}, "--floor -1.4"),
        ({"size": "5x4"}, "then the height"),
        ({"size": (5, 4, 2.5), "unit": "cm"}, "side of 0.05 m"),
        ({"floor": "low"}, "Cannot read the height"),
    ],
)
def test_wrong_statements_are_refused_before_any_file_is_read(keyword, cause):
    with pytest.raises(InputError, match=cause):
        reconstruct("missing.wav", **keyword)
