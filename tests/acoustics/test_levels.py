from dataclasses import replace

import numpy as np
import pyroomacoustics
import pytest
from scipy import signal

from roomgeom import Echo, Responses, explain, to_pyroomacoustics
from roomgeom.acoustics.levels import with_levels
from roomgeom.arrays import unit
from roomgeom.geometry.planes import path_points
from roomgeom.geometry.room_paths import NO_WALL, visible_paths
from roomgeom.quantities.air import attenuation_db
from roomgeom.report.traces import make_traces
from tests.rooms import BOX, LATENCY, SAMPLES, SOURCES, SPEED, prism, responses_of, with_table

MICROPHONES = np.array([2.4, 1.7, 1.3]) + np.random.default_rng(1).uniform(-0.45, 0.45, (8, 3))
ROOM = prism(BOX, microphones=MICROPHONES)
GEOMETRY = replace(ROOM, echoes=())  # all that the levels may rest on
DESK = 0.75  # m high


@pytest.mark.parametrize("name", ["box", "ell", "tee", "open side"])
def test_the_visible_paths_are_those_of_an_independent_tracer(name):
    room = SAMPLES[name]()
    paths = visible_paths(room, room.sources[0], room.microphones)
    found = {
        (microphone, tuple(walls[walls != NO_WALL])): length
        for microphone, walls, length in zip(
            paths.microphones, paths.walls, paths.lengths, strict=True
        )
        if walls[2] == NO_WALL
    }
    traced = [echo for echo in room.echoes if echo.source == 0]
    for echo in traced:
        assert found[echo.microphone, echo.walls] == pytest.approx((echo.seconds - LATENCY) * SPEED)
    assert len(found) <= 1.05 * len(traced)  # a bounce may miss an outline by a little


def test_a_level_is_the_height_of_the_envelope_and_of_the_picture():
    responses = responses_of(ROOM, 48000)
    room = with_levels(GEOMETRY, responses)
    envelope = np.abs(signal.hilbert(signal.resample_poly(responses[0].samples[0], 8, 1)))
    direct = round(8 * 48000 * ROOM.echoes[0].seconds)
    explanation = explain(room, source=0, microphone=0)
    for reflection in explanation.reflections:
        at = direct + round(8 * 48000 * reflection.delay)
        height = envelope[at - 8 : at + 9].max() / envelope[direct - 8 : direct + 9].max()
        assert reflection.level_db == pytest.approx(20 * np.log10(height), abs=1)
    assert sum(len(one.surfaces) == 1 for one in explanation.reflections) == 6
    assert explanation.unexplained == ()
    (trace,) = make_traces(room, responses, most=1)
    shown = trace.seconds < trace.duration
    levels = np.array([peak.level_db for peak in trace.echoes])
    assert (trace.heights_db - trace.direct_db)[shown] == pytest.approx(levels[shown], abs=1)


def with_desk():
    image = SOURCES[0] * [1, 1, -1] + [0, 0, 2 * DESK]
    lengths = np.linalg.norm(MICROPHONES - image, axis=1)
    extra = [Echo(0, row, (), LATENCY + one / SPEED, 0.6 / one) for row, one in enumerate(lengths)]
    places = image + (MICROPHONES - image) * ((DESK - image[2]) / (MICROPHONES - image)[:, 2:])
    return responses_of(replace(ROOM, echoes=(*ROOM.echoes, *extra)), 48000), lengths, places


def test_a_desk_is_unexplained_and_is_placed():
    responses, lengths, places = with_desk()
    found = explain(with_levels(GEOMETRY, responses)).unexplained
    assert len(found) >= 6
    for peak in found:
        straight = np.linalg.norm(MICROPHONES[peak.microphone] - SOURCES[0])
        assert peak.delay == pytest.approx((lengths[peak.microphone] - straight) / SPEED, abs=3e-5)
        level = 20 * np.log10(0.6 * straight / lengths[peak.microphone])
        assert peak.level_db == pytest.approx(level, abs=1)
        assert peak.place == pytest.approx(places[peak.microphone], abs=0.05)


def test_a_known_reflector_gives_its_name():
    found = explain(with_levels(with_table(GEOMETRY), with_desk()[0])).unexplained
    assert "reflector 1" in {peak.reflector for peak in found}


def test_peaks_on_which_the_microphones_disagree_have_no_place():
    delays = np.random.default_rng(0).uniform(0.002, 0.01, (16, 2))
    directs = [echo for echo in ROOM.echoes if not echo.walls]
    strays = [
        replace(echo, seconds=echo.seconds + delay, amplitude=echo.amplitude / 2)
        for echo, own in zip(directs, delays, strict=True)
        for delay in own
    ]
    responses = responses_of(replace(ROOM, echoes=(*ROOM.echoes, *strays)), 48000)
    found = explain(with_levels(GEOMETRY, responses)).unexplained
    assert len(found) > 15
    assert all(peak.place is None for peak in found)


def beaming_responses(factors, rate=48000):
    """Through air, from a loudspeaker that is 20 dB weaker behind at 8 kHz."""
    hertz = np.fft.rfftfreq(4096, 1 / rate)
    air = np.array([attenuation_db(one, 20) for one in hertz])
    spectra = np.zeros((2, len(MICROPHONES), len(hertz)), complex)
    for echo in ROOM.echoes:
        walls, start = [ROOM.walls[index] for index in echo.walls], SOURCES[echo.source]
        planes = (
            np.array([wall.normal for wall in walls]),
            np.array([wall.offset for wall in walls]),
        )
        leaving = unit(path_points(start, MICROPHONES[echo.microphone], *planes)[1] - start)
        length, aim = (echo.seconds - LATENCY) * SPEED, [(-0.8, 0.6, 0), (0, -1, 0)][echo.source]
        decibels = 10 * (leaving @ aim - 1) * np.sqrt(hertz / 8000) - air * length
        gain = np.prod([factors(index, hertz) for index in echo.walls], axis=0) / length
        phase = np.exp(-2j * np.pi * hertz * echo.seconds)
        spectra[echo.source, echo.microphone] += 10 ** (decibels / 20) * gain * phase
    samples = np.fft.irfft(spectra) + np.random.default_rng(0).normal(0, 1e-4, (2, 8, 4096))
    return [Responses(take * np.arange(1, 9)[:, None], rate) for take in samples]


def carpeted(wall, hertz):
    return 0.9 / (1 + hertz / 4000) if wall == 0 else 0.9 - 0.05 * wall + 0 * hertz


@pytest.fixture(scope="module")
def fitted():
    return with_levels(GEOMETRY, beaming_responses(carpeted))


def test_the_bands_give_each_walls_factor_without_the_beam_and_the_air(fitted):
    for wall, strength in enumerate(explain(fitted).strengths):
        errors = 20 * np.log10(strength.factors / carpeted(wall, np.array(strength.bands)))
        assert np.abs(errors[1:]).max() < 2.5, strength
        assert np.all(np.abs(errors) < 2 * np.array(strength.sigmas_db))


def test_the_bands_reach_pyroomacoustics(fitted):
    model = to_pyroomacoustics(
        replace(fitted, openings=SAMPLES["open top"]().openings), max_order=1
    )
    shares = dict(zip(model.octave_bands.centers.round(), model.walls[0].absorption, strict=True))
    floor = explain(fitted).strengths[0]
    assert [shares[band] for band in floor.bands] == pytest.approx(1 - np.square(floor.factors))
    assert isinstance(model, pyroomacoustics.Room)
    model.compute_rir()


def test_a_band_that_the_samples_lack_is_unknown():
    strength = explain(with_levels(GEOMETRY, responses_of(ROOM, 8000))).strengths[0]
    assert [factor is None for factor in strength.factors] == [False, False, False, True, True]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["no walls", "floor only", "turned"])
def test_dead_channels_short_responses_and_missing_ones_are_passed_over(name):
    room = replace(SAMPLES[name](), unused_microphones=(1,))
    first = responses_of(room)[0]
    short = replace(first, samples=first.samples[:, :300] * [[0], [1], [1], [1], [1]])
    result = with_levels(room, [short, None])
    assert {(peak.source, peak.microphone) for peak in result.peaks} == {(0, 2), (0, 3), (0, 4)}
    assert max(peak.seconds for peak in result.peaks) < 305 / first.rate
    assert {one.source for one in explain(result).reflections} == ({0, 1} if room.walls else set())
