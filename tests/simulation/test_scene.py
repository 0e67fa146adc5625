import numpy as np
import pyroomacoustics as pra
import pytest
from scipy.signal import butter, resample, sosfilt, welch
from scipy.spatial.distance import cdist, pdist

from roomgeom.errors import InputError
from roomgeom.simulation import FURNISHED, Realism, floor_plan, l_shape, simulate

ODD = floor_plan([(0, 0), (6, 0.4), (7, 4), (3, 6), (-0.5, 4)], 3, slope=(0.08, 0.03))


def peak_seconds(responses):
    fine = resample(responses.samples, 64 * responses.samples.shape[1], axis=1)
    return fine.argmax(axis=1) / (64 * responses.rate)


@pytest.mark.parametrize(("rate", "latency"), [(48_000, 0.0), (16_000, 0.01234)])
def test_the_direct_sound_arrives_when_the_stated_truth_says(rate, latency):
    scene = simulate(order=0, rate=rate, latency=latency, temperature=30, snr=None, duration=0.03)
    assert scene.speed_of_sound == pytest.approx(349.0, abs=0.1)
    expected = latency + cdist(scene.sources, scene.microphones)[0] / scene.speed_of_sound
    np.testing.assert_allclose(peak_seconds(scene.responses[0]), expected, atol=0.02 / rate)


@pytest.mark.parametrize(
    "room", [l_shape(7, 6, 3), floor_plan([(0, 0), (5, 0), (5, 4), (0, 4)], 3)]
)
def test_responses_are_those_of_pyroomacoustics_without_its_forty_samples(room):
    scene = simulate(room, 2, order=3, absorption=0.3, rate=16_000, snr=None, seed=3)
    options = {"materials": pra.Material(0.3)}
    reference = pra.Room.from_corners(room.corners.T, fs=16_000, max_order=3, **options)
    reference.extrude(3.0, **options)
    reference.set_sound_speed(scene.speed_of_sound)
    reference.add_source(scene.sources[0]).add_microphone_array(scene.microphones.T).compute_rir()
    shared_band = butter(8, [300, 6000], "bandpass", fs=16_000, output="sos")
    for ours, (theirs,) in zip(scene.responses[0].samples, reference.rir, strict=True):
        assert np.corrcoef(sosfilt(shared_band, [ours[:600], theirs[40:640]]))[0, 1] > 0.999


@pytest.mark.parametrize("room", [ODD, floor_plan([(0, 0), (5, 0), (5, 4), (0, 4)], 3)])
def test_each_surface_reflects_by_its_own_absorption_from_its_stated_plane(room):
    source, microphone = np.array([2.6, 2.5, 1.1]), np.array([3.1, 1.8, 1.7])
    for index, name in enumerate(room.names):
        absorption = {name: 0.36, "others": 1}
        scene = simulate(room, [microphone], [source], absorption=absorption, order=2, snr=None)
        normal, offset = scene.normals[index], scene.offsets[index]
        image = source + 2 * (offset - normal @ source) * normal
        metres = cdist([microphone], [source, image])[0]
        samples = scene.responses[0].samples[0]
        at = np.round(metres / scene.speed_of_sound * 48_000).astype(int)
        direct, echo = (samples[middle - 17 : middle + 18].sum() for middle in at)
        assert echo / direct == pytest.approx(0.8 * metres[0] / metres[1], rel=0.01)
        assert samples.sum() == pytest.approx(direct + echo)
        assert scene.witnesses[0].tolist() == np.eye(len(room.names))[index].tolist()


def test_the_corner_of_an_l_blocks_the_direct_sound():
    scene = simulate(l_shape(10, 10, 3), [[9, 5, 1], [2, 2, 1]], [[5, 9, 1.5]], order=0, snr=None)
    assert scene.responses[0].samples.any(axis=1).tolist() == [False, True]


def test_the_seed_decides_everything_and_options_leave_the_positions_alone():
    first, again, other = (simulate(order=2, realism=FURNISHED, seed=seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.responses[0].samples, again.responses[0].samples)
    assert not np.allclose(first.sources, other.sources)
    plain = simulate(order=1, seed=1)
    np.testing.assert_array_equal(plain.sources, first.sources)
    np.testing.assert_array_equal(plain.microphones, first.true_microphones)
    assert np.std(first.microphones - first.true_microphones) == pytest.approx(0.003, rel=0.4)


@pytest.mark.parametrize("layout", ["cluster", "flat", "scattered"])
def test_random_positions_keep_their_distances(layout):
    scene = simulate(ODD, 9, 4, layout=layout, array_size=0.7, order=0)
    stands = np.vstack([scene.microphones, scene.sources])
    assert (scene.offsets - stands @ scene.normals.T).min() >= 0.5
    assert cdist(scene.microphones, scene.sources).min() >= 0.8
    span = pdist(scene.microphones).max()
    assert span > 3 if layout == "scattered" else span == pytest.approx(0.7)
    assert (np.ptp(scene.microphones[:, 2]) == 0) == (layout == "flat")


def test_an_ordinary_room_has_space_for_hundreds_of_loudspeaker_positions():
    scene = simulate(sources=200, order=0, rate=8000)
    assert len(scene.sources) == 200
    assert cdist(scene.microphones, scene.sources).min() >= 0.8


def test_noise_is_as_far_below_the_peak_as_asked():
    samples = simulate(microphones=1, order=0, snr=40, latency=0.1).responses[0].samples[0]
    assert 20 * np.log10(samples.max() / samples[:4800].std()) == pytest.approx(40, abs=0.5)


def test_the_loudspeaker_rings_after_the_direct_sound_and_never_before():
    plain, ringing = (
        simulate(microphones=1, order=0, snr=None, realism=Realism(ringing=rings)).responses[0]
        for rings in (False, True)
    )
    onset = plain.samples.argmax()
    assert not ringing.samples[0, : onset - 17].any()
    assert np.abs(ringing.samples[0, onset + 24 :]).max() > 0.005 * ringing.samples.max()
    assert not plain.samples[0, onset + 24 :].any()


def test_a_beaming_loudspeaker_is_dull_behind_and_keeps_its_bass():
    microphones = [[5, 2, 1.4], [5, 2.1, 1.4], [5, 1.9, 1.4], [1, 2, 1.4]]
    scene = simulate(
        (6, 4, 3), microphones, [[3, 2, 1.4]], order=0, snr=None, realism=Realism(beaming=True)
    )
    front, *_, behind = np.abs(np.fft.rfft(scene.responses[0].samples, 4800))
    assert behind[5] / front[5] == pytest.approx(1, abs=0.05)  # 50 Hz
    assert behind[1000] / front[1000] < 0.4  # 10 kHz


def test_scattering_moves_energy_from_the_echoes_to_the_tail_without_losing_it():
    def late_power(scattering):
        responses = simulate(realism=Realism(scattering=scattering), snr=None).responses[0]
        samples = responses.samples / np.abs(responses.samples[:, :500]).max()
        hertz, power = welch(samples[:, 1500:3500], responses.rate)
        return power[:, (hertz > 2000) & (hertz < 15_000)].mean()

    assert 10 * np.log10(late_power(0.9) / late_power(0)) == pytest.approx(0, abs=2)


def test_furniture_echoes_weakly_after_the_direct_sound():
    bare, furnished = (
        simulate(absorption=1, order=0, snr=None, realism=Realism(furniture=n)).responses[0].samples
        for n in (0, 5)
    )
    for direct, added in zip(bare, furnished - bare, strict=True):
        assert 0.01 < np.abs(added).max() / direct.max() < 0.5
        assert np.abs(added).argmax() >= direct.argmax()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"absorption": 1.2}, "from 0 to 1"),
        ({"absorption": [0.1, 0.2]}, "each of the 6 surfaces"),
        ({"absorption": {"roof": 1}}, "no surface 'roof'. It has: floor, ceiling, wall 1"),
        ({"microphones": [[9, 1, 1]]}, r"microphone at \[9.0, 1.0, 1.0\] is not inside"),
        ({"sources": [[1, 1]]}, "each source as a row"),
        ({"microphones": [[1, 1, 1]], "sources": [[1, 1, 1]]}, "stands on a microphone"),
        ({"microphones": 0}, "microphones must be from 1"),
        ({"array_size": 9}, "microphones do not fit"),
        ({"room": (1.5, 1.5, 1.5), "microphones": [[0.75] * 3]}, "no space for 1 loudspeaker"),
        ({"room": l_shape(8, 7, 3), "order": 30}, "order must be from 0 to 10"),
        ({"layout": "spiral"}, "cluster, flat, scattered, ring"),
        ({"latency": -1}, "latency must be from 0"),
        ({"rate": float("nan")}, "rate must be from"),
        ({"duration": 600, "microphones": 32}, "over 2 GB"),
    ],
)
def test_unusable_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        simulate(**options)
