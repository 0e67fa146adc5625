"""Each kind of equipment, against geometry and the known limits of scattering."""

import json
import shlex
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from roomgeom import InputError
from roomgeom.arrays import unit
from roomgeom.geometry.planes import mirror
from roomgeom.simulation import LIVED_IN, Realism, record_claps, simulate
from roomgeom.simulation.capsules import sphere_series

RATE = 48_000
CENTRE, SOURCE = [2.0, 1.9, 1.2], [4.1, 3.0, 1.7]
each_model = pytest.mark.parametrize(
    "realism", [Realism(), Realism(coherent=True)], ids=["plain", "traced"]
)


def scene_of(array, **options):
    options = {"order": 1, "snr": None, "duration": 0.03} | options
    return simulate((6, 5, 3), CENTRE, [SOURCE], array=array, **options)


def pulse_from(scene, point):
    """The sum of each channel's samples about the arrival from a point."""
    at = round(np.linalg.norm(point) / scene.speed_of_sound * RATE)
    return scene.responses[0].samples[:, at - 12 : at + 13].sum(axis=1)


@each_model
@pytest.mark.parametrize(
    ("array", "to_wxyz"),
    [
        ("ambix", np.eye(4)[[0, 3, 1, 2]]),
        ("fuma", np.diag([np.sqrt(2), 1, 1, 1])),
        (
            "tetrahedral",
            np.array([[3**-0.5] * 4, [1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]]),
        ),
    ],
)
def test_an_ambisonic_microphone_points_at_the_source_and_its_image(array, to_wxyz, realism):
    scene = scene_of(array, realism=realism)
    source = scene.sources[0]
    assert np.linalg.norm(source) == pytest.approx(np.linalg.norm(np.subtract(SOURCE, CENTRE)))
    assert scene.offsets == pytest.approx([1.2, 1.8, 1.9, 4.0, 3.1, 2.0])
    assert scene.options == {"array": array} and scene.audible.all()
    for point in (source, *mirror(source, scene.normals, scene.offsets)[[0, 3]]):
        w, *velocity = to_wxyz @ pulse_from(scene, point)
        np.testing.assert_allclose(np.array(velocity) / w, unit(point), atol=0.03)


@pytest.mark.parametrize("coherent", [False, True])
def test_diffuse_sound_comes_from_all_round(coherent):
    realism = Realism(scattering=1.0, coherent=coherent)
    late = scene_of("ambix", realism=realism, duration=0.1).responses[0].samples[:, 1500:]
    powers = np.mean(late**2, axis=1)
    assert powers[1:].sum() == pytest.approx(powers[0], rel=0.15)
    assert powers[1:].min() > 0.15 * powers[0]


def test_the_series_of_a_sphere_has_its_known_limits():
    low, high = sphere_series(80, np.array([0.01, 50.0])).T
    # Long waves take 3/2 of the free path, and short ones double the pressure in front.
    assert low.sum() == pytest.approx(np.exp(1.5j * 0.01), abs=1e-3)
    assert high.sum() == pytest.approx(2 * np.exp(50j), abs=0.05)


@each_model
def test_sound_creeps_round_a_sphere(realism):
    scene = scene_of("sphere", realism=realism, order=0)
    samples, radius = scene.responses[0].samples, 0.042
    towards = np.subtract(SOURCE, CENTRE)
    angles = np.arccos(unit(scene.microphones - CENTRE) @ unit(towards))
    detour = np.where(angles < np.pi / 2, -np.cos(angles), angles - np.pi / 2)  # Woodworth's
    expected = (np.linalg.norm(towards) + radius * detour) / scene.speed_of_sound * RATE
    np.testing.assert_allclose(samples.argmax(axis=1), expected, atol=1.5)
    peaks = samples.max(axis=1)
    assert peaks[angles.argmin()] > 2.5 * peaks[np.abs(angles - 2.4).argmin()]


def test_a_carried_microphone_keeps_only_the_delays_after_each_peak():
    shared, carried = (
        simulate(realism=Realism(taping_error=0.01), order=1, snr=None, timing=timing)
        for timing in ("shared", "separate")
    )
    for whole, cut in zip(shared.responses[0].samples, carried.responses[0].samples, strict=True):
        assert cut.argmax() == 480
        np.testing.assert_allclose(cut[480:2480], whole[whole.argmax() :][:2000])
    assert 0 < np.abs(carried.options["sources"] - carried.sources).max() < 0.05


def test_joined_claps_lie_between_pauses():
    scene = simulate(microphones=2, sources=3, realism=Realism(claps=True), order=0, snr=None)
    samples = record_claps(scene.responses).samples
    loud = np.flatnonzero(np.abs(samples).max(axis=0) > 20 * samples[:, :RATE].std())
    assert np.sum(np.diff(loud, prepend=0, append=samples.shape[1]) > RATE) == 4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"array": "dummy head"}, "ambix, fuma"),
        ({"array": "ambix", "microphones": [CENTRE, SOURCE]}, "one position"),
        ({"array": "sphere", "array_size": 2}, "at most 0.5 m"),
        ({"array": "fuma", "timing": "separate"}, "one plain microphone"),
        ({"timing": "separate", "realism": replace(LIVED_IN, claps=True)}, "a loudspeaker"),
    ],
)
def test_equipment_that_cannot_be_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        simulate(**options)


@pytest.mark.parametrize(
    ("given", "advised", "channels"),
    [
        ("--array fuma", "--array fuma", 4),
        ("--array sphere --mics 6", "--mics mics.csv --array sphere", 6),
        ("--timing separate", "--mics mics.csv --sources sources.csv --timing separate", 8),
        ("--claps --joined --sources 2 --mics 4", "--mics mics.csv --claps", 4),
    ],
)
def test_the_command_says_how_to_reconstruct(cli, tmp_path, monkeypatch, given, advised, channels):
    monkeypatch.chdir(tmp_path)
    outcome = cli("simulate", "-o", ".", "--rate", "16000", *given.split())
    assert outcome.out.splitlines()[-1] == f"roomgeom reconstruct position1.wav {advised}"
    named = {word for word in shlex.split(advised) if word.endswith(".csv")}
    assert {path.name for path in tmp_path.glob("*.csv")} == named
    assert soundfile.info("position1.wav").channels == channels
    assert len(json.loads((tmp_path / "truth.json").read_text())["walls"]) == 6
