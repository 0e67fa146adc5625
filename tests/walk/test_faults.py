from dataclasses import replace

import numpy as np
import pytest

from roomgeom import InputError, reconstruct, room_acoustics, walk_signal
from roomgeom.walk.faults import check_track
from roomgeom.walk.finding import read_schedule
from roomgeom.walk.following import follow_walk
from roomgeom.walk.recording import Recording
from roomgeom.walk.unfolding import Track
from tests.walk.walks import RATE, path_errors, walked


def follow(samples, schedule):
    return follow_walk(Recording(samples, RATE), schedule, speed=343.2)


def played_as(signal, mixing):
    return replace(signal, samples=np.array(mixing) @ signal.samples)


def assert_named(walk, *openings):
    assert len(walk.warnings) == len(openings), walk.warnings
    for words in openings:
        assert any(words in warning for warning in walk.warnings), words


@pytest.mark.parametrize(
    ("mixing", "habits", "message"),
    [
        ([[1, 0], [0, 0]], {}, "right loudspeaker is silent"),
        ([[1, 1], [1, 1]], {}, "both loudspeakers play both channels"),
        (np.eye(2), {"pace": 0, "start_miss": (0, 0, 0)}, "never moved"),
        (np.eye(2), {"start_miss": (0.8, -1.5, 0), "end_miss": (1, -1, 0)}, "neither starts nor"),
        (np.eye(2), {"absorption": 1.0}, "too few echoes .* Noise suppression"),
    ],
)
def test_a_walk_that_shows_no_room_is_refused_with_its_cause(
    signal, schedule, mixing, habits, message
):
    scene = walked(played_as(signal, mixing), **habits)
    with pytest.raises(InputError, match=message):
        follow(scene.recording.samples[0], schedule)


def test_a_recording_without_enough_of_this_signal_is_refused(scene, schedule):
    samples = scene.recording.samples[0]
    with pytest.raises(InputError, match="of another signal"):
        follow(samples, read_schedule(walk_signal(20)))
    with pytest.raises(InputError, match="cut short: it holds only"):
        follow(samples[: 8 * RATE], schedule)
    with pytest.raises(InputError, match=r"sweeps are missing .* noise suppression"):
        follow(samples * (np.arange(len(samples)) < 6 * RATE), schedule)
    for nothing in (np.zeros(10), np.random.default_rng(0).normal(size=RATE)):
        with pytest.raises(InputError, match="signal was not found"):
            follow(nothing, schedule)


def test_swapped_sides_a_skip_and_clipping_are_named_and_cost_nothing(signal, schedule):
    lost = round(7.3 * RATE) + np.arange(round(0.001 * RATE))
    skipping = replace(signal, samples=np.delete(signal.samples[::-1], lost, axis=1))
    scene = walked(skipping)
    samples = scene.recording.samples[0]
    walk = follow(np.clip(samples, -0.5 * samples.max(), 0.5 * samples.max()), schedule)
    assert_named(walk, "Left and right look swapped", "skipped 1 time, at 9 s", "is clipped")
    assert np.median(path_errors(scene, walk.frames.times, walk.points)) < 0.05


def test_a_silent_stretch_is_left_out_and_a_missing_end_is_made_up_for(scene, schedule):
    samples = scene.recording.samples[0, : 17 * RATE].copy()
    samples[6 * RATE : round(8.5 * RATE)] = 0
    walk = follow(samples, schedule)
    assert_named(walk, "is cut short", "are missing", "seems to end", "track was lost from")
    assert not np.any((walk.frames.times > 6) & (walk.frames.times < 8.4))
    assert np.median(path_errors(scene, walk.frames.times, walk.points)) < 0.05


def test_a_level_path_a_narrow_pair_and_a_doubt_about_up_are_named(scene):
    planes = np.array([[0, 0, -1, 1.2], [0, 0, 1, 1.4]])
    sound = Track(scene.path[:, 1:], None, np.array([1.7, 0, 0]), planes)
    poor = replace(sound, points=sound.points * [1, 1, 0.1], right=np.array([0.6, 0, 0]))
    assert list(check_track(sound, upright_odds=3.0)) == []
    level, narrow, upside_down = check_track(poor, upright_odds=0.2)
    assert "hardly changed height" in level
    assert "only 0.60 m apart" in narrow
    assert "give --floor -1.40m" in upside_down


def test_a_walk_is_not_taken_for_a_response_nor_its_signal_for_a_walk(scene, signal):
    with pytest.raises(InputError, match="no decay times"):
        room_acoustics(scene.recording)
    with pytest.raises(InputError, match="not a recording of it"):
        reconstruct(signal, walk=signal)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"claps": True}, "leave out --claps"),
        ({"latency": "1ms"}, "leave out --latency"),
        ({"microphones": np.eye(3)}, "finds its own positions"),
        ({"floor": 1.1}, "give --floor -1.1m"),
    ],
)
def test_options_that_a_walk_cannot_use_are_refused(scene, signal, stated, message):
    with pytest.raises(InputError, match=message):
        reconstruct(scene.recording, walk=signal, **stated)
