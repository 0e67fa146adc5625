from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from roomgeom import Responses, room_acoustics
from roomgeom.errors import InputError
from roomgeom.simulation.conversion import to_pyroomacoustics
from tests.decays import decaying_noise
from tests.rooms import LATENCY, MICROPHONES, SAMPLES, bare_prism, star_plans, turned

RATE = 48000
FILTER_DELAY = 40  # samples that pyroomacoustics adds to every arrival


@pytest.mark.parametrize("name", ["box", "ell", "tee", "turned", "open side", "floor only"])
def test_the_model_has_the_same_first_order_echoes_and_no_others(name):
    room = SAMPLES[name]()
    model = to_pyroomacoustics(room, max_order=1)
    model.image_source_model()
    for s, source in enumerate(model.sources):
        for m, microphone in enumerate(room.microphones):
            heard = model.visibility[s][m].astype(bool) & (source.damping[0] > 0)
            lengths = np.linalg.norm(source.images.T[heard] - microphone, axis=1)
            expected = [
                echo.seconds - LATENCY
                for echo in room.echoes
                if (echo.source, echo.microphone) == (s, m) and len(echo.walls) <= 1
            ]
            assert sorted(lengths / model.c) == pytest.approx(sorted(expected), abs=1e-7)


def test_a_simulated_response_peaks_at_each_echo_with_its_height():
    room = SAMPLES["turned"]()
    model = to_pyroomacoustics(room, rate=RATE, max_order=1)
    model.compute_rir()
    response = model.rir[1][0]
    echoes = [e for e in room.echoes if (e.source, e.microphone) == (0, 1) and len(e.walls) <= 1]
    centres = [round((echo.seconds - LATENCY) * RATE) + FILTER_DELAY for echo in echoes]
    windows = np.array([response[centre - 5 : centre + 6] for centre in centres])
    assert len(echoes) == 6
    assert set(windows.argmax(axis=1)) == {5}
    heights = np.linalg.norm(windows, axis=1) / [echo.amplitude for echo in echoes]
    assert heights == pytest.approx(heights[0], rel=0.1)


@given(star_plans())
def test_the_model_has_the_volume_and_the_air_of_any_room(plan):
    room = replace(turned(bare_prism(plan)), speed_of_sound=350.0)
    model = to_pyroomacoustics(room)
    assert (model.get_volume(), model.c) == pytest.approx((room.volume, 350), rel=1e-4)


def test_absorption_can_be_given():
    model = to_pyroomacoustics(SAMPLES["open top"](), absorption=0.25)
    assert [wall.absorption[0] for wall in model.walls] == [0.25] * 5 + [1]


def with_first_microphone_at(point):
    return replace(SAMPLES["box"](), microphones=np.array([point, *MICROPHONES[1:]]))


def test_a_microphone_just_behind_a_wall_is_moved_in_front():
    model = to_pyroomacoustics(with_first_microphone_at([-0.02, 1, 1]))
    assert model.mic_array.R[:, 0] == pytest.approx([0.005, 1, 1])


@pytest.mark.parametrize(
    ("room", "options", "message"),
    [
        (SAMPLES["no walls"](), {}, "no wall"),
        (with_first_microphone_at([-1, 1, 1]), {}, "'mic 0' lies outside"),
        (SAMPLES["box"](), {"absorption": [0.1, 0.2]}, "each of 6 walls"),
        (SAMPLES["box"](), {"absorption": 20}, "from 0 to 1"),
    ],
)
def test_what_cannot_be_modelled_is_refused(room, options, message):
    with pytest.raises(InputError, match=message):
        to_pyroomacoustics(room, **options)


@pytest.mark.parametrize(("name", "seconds"), [("ell", 0.6), ("box", 0.2)])
def test_a_model_decays_as_the_room_was_measured_to(name, seconds):
    measured = room_acoustics(decaying_noise(seconds, length=1, channels=2))
    model = to_pyroomacoustics(SAMPLES[name](), rate=8000, acoustics=measured)
    model.compute_rir()
    found = room_acoustics([Responses(own[0][None], 8000) for own in model.rir])
    assert found.t20[2:5] == pytest.approx(measured.t20[2:5], rel=0.2)
    with pytest.raises(InputError, match="The room is open"):
        to_pyroomacoustics(SAMPLES["open side"](), acoustics=measured)
