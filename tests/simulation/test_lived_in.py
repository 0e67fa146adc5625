from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

from roomgeom.errors import InputError
from roomgeom.simulation import (
    LIVED_IN,
    Piece,
    Realism,
    Window,
    floor_plan,
    l_shape,
    shoebox,
    simulate,
)

QUICK = {"order": 0, "rate": 8000, "duration": 0.03}
ATTIC = floor_plan([(0, 0), (6, 0), (6, 5), (0, 5)], 2.6, slope=(0.3, 0))


def test_the_seed_decides_a_lived_in_scene_and_the_aim_changes_only_the_sound():
    first, again, turned = (
        simulate(microphones=2, realism=LIVED_IN, aims=aims, **QUICK)
        for aims in (None, None, [0, 0, 2])
    )
    np.testing.assert_array_equal(first.responses[0].samples, again.responses[0].samples)
    assert turned.aims.tolist() == [[0, 0, 1]]
    assert not np.allclose(first.responses[0].samples, turned.responses[0].samples, atol=0.01)
    assert first.finishes == turned.finishes
    assert [face.offset for face in first.faces] == [face.offset for face in turned.faces]


@pytest.mark.parametrize("room", [shoebox(6, 5, 2.6), l_shape(8, 7, 2.6), ATTIC])
@pytest.mark.parametrize("seed", range(2))
def test_a_home_is_arranged_as_people_arrange_one(room, seed):
    scene = simulate(room, 4, 3, realism=LIVED_IN, seed=seed, **QUICK)
    assert np.all((scene.sources[:, 2] >= 0.9) & (scene.sources[:, 2] <= 1.6))
    assert 1.0 <= scene.true_microphones[:, 2].mean() <= 1.6
    turns = np.degrees(np.arccos(np.sum(scene.normals * room.normals, axis=1)[2:]))
    assert 0.05 < turns.max() < 3
    np.testing.assert_allclose(scene.normals[:2], room.normals[:2], atol=1e-9)

    faces = {face.name: face for face in scene.faces}
    assert {"wardrobe 1 front", "table 1 top", "sofa 1 seat top", "window 2 pane"} <= set(faces)
    plan = shapely.Polygon(scene.room.corners)
    for face in scene.faces:
        outline = shapely.MultiPoint(face.vertices[:, :2])
        if face.kind == "furniture":
            assert plan.covers(outline)
        elif face.name.endswith("pane"):
            assert 0.1 <= plan.distance(outline) <= 0.25
            np.testing.assert_allclose(face.normal, scene.normals[face.opens], atol=1e-9)
    assert faces["table 1 top"].normal.tolist() == [0, 0, -1]
    assert (scene.normals @ faces["wardrobe 1 front"].normal).max() == pytest.approx(1)


def test_random_furniture_leaves_the_direct_sound_alone():
    options = {"layout": "scattered", "absorption": 1, "snr": None, **QUICK}
    bare, crowded = (
        simulate(
            (6, 5, 2.6), 6, 4, realism=Realism(coherent=True, solid_furniture=count), **options
        )
        for count in (0, 6)
    )
    assert len(crowded.faces) > 10
    for one, other in zip(bare.responses, crowded.responses, strict=True):
        np.testing.assert_allclose(one.samples, other.samples, atol=1e-12)


def test_a_ring_is_level_round_and_even():
    ring = simulate(layout="ring", realism=Realism(coherent=True), **QUICK).microphones
    assert np.ptp(ring[:, 2]) == 0
    np.testing.assert_allclose(np.linalg.norm(ring - ring.mean(axis=0), axis=1), 0.1)
    sides = np.linalg.norm(ring - np.roll(ring, 1, axis=0), axis=1)
    np.testing.assert_allclose(sides, 0.2 * np.sin(np.pi / 8))


def test_each_clap_has_its_own_time_and_its_own_sound():
    realism = replace(LIVED_IN, claps=True, furniture=0, scattering=0)
    scene = simulate(
        microphones=1, sources=4, realism=realism, order=0, latency=0.01, duration=0.03
    )
    assert scene.latency == scene.latencies[0]
    assert 0.005 < np.ptp(scene.latencies) < 0.03
    metres = cdist(scene.true_microphones, scene.sources)[0]
    expected = (scene.latencies + metres / scene.speed_of_sound) * 48_000
    pulses = []
    for take, arrival in zip(scene.responses, expected, strict=True):
        levels = np.abs(take.samples[0])
        assert np.argmax(levels > 0.3 * levels.max()) == pytest.approx(arrival, abs=1.5)
        pulses.append(take.samples[0, round(arrival) :][:100])
    assert np.corrcoef(pulses)[np.triu_indices(4, 1)].max() < 0.9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"absorption": "cheese"}, "no material 'cheese'. Choose from: plaster"),
        ({"aims": [1, 0, 0]}, "Only a source that beams can be aimed"),
        ({"realism": LIVED_IN, "aims": [0, 0, 0]}, "not all zero"),
        ({"realism": LIVED_IN, "aims": np.eye(3)}, "one for each of the 1 sources"),
        ({"realism": LIVED_IN, "duration": 60}, "duration must be from 0.001 to 5"),
        ({"realism": Realism(solid_furniture=50)}, "solid_furniture must be from 0 to 12"),
        ({"realism": Realism(solid_furniture=[Piece("sofa", (0, 0), 0, (2, 1, 1))])}, "inside"),
        ({"realism": Realism(windows=[Window("wall 1", 0.2, 1, (1, 1, 0.1))])}, "does not fit"),
        ({"realism": Realism(windows=[Window("floor", 2, 1, (1, 1, 0.1))])}, "does not fit"),
    ],
)
def test_unusable_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        simulate(**options)
