"""The traced model against pyroomacoustics, and against paths worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import coherence, resample, welch
from scipy.spatial.distance import cdist

from roomgeom.simulation import Piece, Realism, Window, l_shape, shoebox, simulate
from roomgeom.simulation.faces import scenery_of
from roomgeom.simulation.paths import specular_paths
from roomgeom.simulation.tracing import image_sources, trace

RATE = 48_000
ROOM = (8, 6, 3)
TRACED = Realism(coherent=True)
SOURCE, MICROPHONE = np.array([3.0, 2.6, 1.2]), np.array([3.0, 3.4, 1.2])


def response(realism=TRACED, microphone=MICROPHONE, source=SOURCE, **options):
    options = {"order": 1, "snr": None, "duration": 0.05} | options
    scene = simulate(ROOM, [microphone], [source], realism=realism, **options)
    return scene.responses[0].samples[0]


def pulse_at(samples, metres):
    start = round(metres / 343.2 * RATE) - 20
    return samples[start : start + 200]


def strength(samples, image, hertz, microphone=MICROPHONE):
    """An echo against the direct sound, without their spreading."""
    metres = np.linalg.norm(microphone - [SOURCE, image], axis=1)
    direct, echo = (np.fft.rfft(pulse_at(samples, way), RATE)[hertz] * way for way in metres)
    return np.abs(echo / direct)


@pytest.mark.parametrize(("room", "order"), [(shoebox(5, 4, 3), 6), (l_shape(7, 6, 3), 3)])
def test_the_paths_in_an_empty_room_are_those_of_pyroomacoustics(room, order):
    source, microphone = np.array([4.1, 1.3, 1.1]), np.array([1.2, 3.1, 1.7])
    absorption = np.linspace(0.1, 0.5, len(room.names))
    theirs = specular_paths(room, absorption, source, microphone[None], order)
    scenery = scenery_of(room, np.outer(np.sqrt(1 - absorption), np.ones(8)))
    levels = image_sources(scenery, source, order)
    ours, _ = trace(scenery, levels, microphone, scattering=0, speed=343)
    heard = theirs.gains[0] > 0
    gaps = cdist(
        np.c_[ours.lengths, 100 * ours.gains[:, 0], ours.departures],
        np.c_[theirs.lengths[0], 100 * theirs.gains[0], theirs.departures[0]][heard],
    )
    assert gaps.min(axis=1).max() < 1e-3
    assert len(set(gaps.argmin(axis=1))) == len(gaps)
    # Rays find the longer sequences, and miss the narrowest beams.
    assert len(gaps) >= heard.sum() * (1 if order <= 3 else 0.8)


def test_the_direct_sound_peaks_at_its_time_of_arrival():
    samples = response(order=0, latency=0.00123, temperature=30)
    seconds = resample(samples, 64 * len(samples)).argmax() / (64 * RATE)
    assert seconds == pytest.approx(0.00123 + 0.8 / 349.0, abs=0.1 / RATE)


def test_a_material_sets_the_strength_of_each_band():
    samples = response(absorption={"floor": "carpet", "others": 1})
    factors = strength(samples, SOURCE * [1, 1, -1], [500, 1000, 4000])
    np.testing.assert_allclose(1 - factors**2, [0.2, 0.38, 0.65], atol=0.03)


def test_an_inverted_surface_turns_its_echo_over_and_leaves_the_direct_sound():
    floor = {"floor": 0.1, "others": 1}
    plain = response(absorption=floor)
    inverted = response(Realism(inverted_share=1), absorption=floor)
    np.testing.assert_allclose(pulse_at(inverted, 0.8), pulse_at(plain, 0.8), atol=1e-4)
    np.testing.assert_allclose(pulse_at(inverted, 2.53), -pulse_at(plain, 2.53), atol=1e-3)
    assert pulse_at(plain, 2.53).max() > 0.1


def test_a_wardrobe_echoes_from_its_front_and_shadows_the_wall_behind():
    wardrobe = Realism(solid_furniture=[Piece("wardrobe", (0.7, 3), 0, (2, 1.2, 2.2))])
    wall = {"wall 4": 0, "others": 1}
    samples = response(wardrobe, absorption=wall)
    assert strength(samples, [-0.4, 2.6, 1.2], 2000) == pytest.approx(0.92**0.5, abs=0.02)
    bare, shadowed = (
        strength(some, [-3, 2.6, 1.2], [500, 4000]) for some in (response(absorption=wall), samples)
    )
    assert bare.min() > 0.95
    assert 0 < 4 * shadowed[1] < shadowed[0] < 0.2
    scene = simulate(ROOM, [MICROPHONE], [SOURCE], realism=wardrobe, order=1, duration=0.01)
    assert scene.witnesses.tolist() == [[1, 1, 1, 1, 1, 0]]


def test_a_small_table_returns_the_treble_and_only_where_it_stands():
    def echo(centre):
        table = Realism(solid_furniture=[Piece("table", centre, 0, (0.4, 0.4, 0.2))])
        return strength(response(table, absorption=1), [3, 2.6, -0.8], [500, 8000])

    bass, treble = echo((3, 3))
    assert treble == pytest.approx(0.9**0.5, abs=0.03)
    assert bass < 0.5
    assert echo((3.3, 3)).max() < 0.01


def test_a_window_echoes_from_behind_its_wall():
    window = Realism(windows=[Window("wall 2", 3, 0.5, (2, 1.5, 0.25))])
    wall = {"wall 2": 0, "others": 1}
    for height, plane in [(1.2, 8.25), (2.95, 8)]:
        microphone = np.array([3, 3.4, height])
        samples = response(window, microphone, absorption=wall)
        metres = np.linalg.norm(microphone - [2 * plane - 3, 2.6, 1.2])
        assert 1000 + samples[1000:].argmax() == pytest.approx(metres / 343.2 * RATE, abs=1)


def test_the_wall_behind_an_aimed_loudspeaker_is_nearly_silent():
    def echo(aim):
        walls = {"wall 1": 0, "others": 1}
        samples = response(Realism(two_way=True), absorption=walls, aims=aim)
        return 20 * np.log10(strength(samples, [3, -2.6, 1.2], [1000, 8000]))

    assert np.all(echo([0, 1, 0]) < [-10, -20])
    assert np.all(echo([0, -1, 0]) > [10, 20])


def test_the_two_drivers_add_up_on_the_axis_and_cancel_above_it():
    def ripple_db(microphone):
        samples = response(Realism(two_way=True), microphone, order=0, aims=[0, 1, 0])
        return np.ptp(20 * np.log10(np.abs(np.fft.rfft(samples, RATE)[500:5000])))

    assert ripple_db(MICROPHONE) < 0.5
    assert ripple_db([3, 3.7, 1.9]) > 8


@pytest.mark.parametrize(("scattering", "order"), [(0.7, 6), (0.1, 1)])
def test_scattered_sound_has_the_energy_that_the_echoes_lose(scattering, order):
    def late_power(**options):
        responses = simulate(
            (5, 4, 3), 4, snr=None, rate=16_000, duration=0.06, **options
        ).responses
        hertz, power = welch(responses[0].samples[:, 400:], 16_000)
        alone = simulate((5, 4, 3), 4, snr=None, rate=16_000, order=0).responses[0].samples
        direct = np.sum(responses[0].samples[:, :400] * alone[:, :400]) / np.sum(alone**2)
        return power[:, (hertz > 500) & (hertz < 3000)].mean() / direct**2

    traced = late_power(realism=replace(TRACED, scattering=scattering), order=order)
    assert 10 * np.log10(traced / late_power(order=12)) == pytest.approx(0, abs=1.5)


def test_scattered_sound_is_as_coherent_as_a_diffuse_field():
    pair = [[4, 3, 1.4], [4.04, 3, 1.4]]
    realism = replace(TRACED, scattering=1)
    scene = simulate(
        ROOM, pair, [[1, 1, 1]], realism=realism, absorption=0.02, duration=0.3, order=0
    )
    hertz, measured = coherence(*scene.responses[0].samples[:, 1500:], RATE, nperseg=128)
    expected = np.sinc(2 * hertz * 0.04 / 343.2) ** 2
    assert np.abs(measured - expected)[hertz < 8000].max() < 0.15
