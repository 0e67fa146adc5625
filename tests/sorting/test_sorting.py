import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from roomgeom.arrays import unit
from roomgeom.echoes.peaks import weigh_peaks
from roomgeom.measurement import Arrivals
from roomgeom.sorting.exhaustive import sort_exhaustively
from roomgeom.sorting.images import Receivers, sort_echoes
from roomgeom.sorting.multilateration import multilaterate, point_s_stress
from roomgeom.walls.propose.direct import locate_source

SIGMA = 0.0003
SOURCE = np.array([[1.5, 0.4, 0.2]])
seeds = st.integers(0, 10**6)


def array_of(count, rng):
    """Centred, and about a metre wide in every direction."""
    points = rng.normal(size=(count, 3))
    return 0.25 * np.sqrt(count) * np.linalg.svd(points - points.mean(axis=0), False)[0]


def shuffled_echoes(seed, microphone_count, image_count):
    rng = np.random.default_rng(seed)
    microphones = array_of(microphone_count, rng)
    images = unit(rng.normal(size=(image_count, 3))) * rng.uniform(4, 9, (image_count, 1))
    return microphones, images, np.sort(rng.normal(cdist(microphones, images), SIGMA))


def sorted_quickly(microphones, distances):
    direct = cdist(microphones, SOURCE)
    ranges = tuple(np.r_[first, rest] for first, rest in zip(direct, distances, strict=True))
    peaks = weigh_peaks([Arrivals(ranges, tuple(map(np.ones_like, ranges)))], speed=1)
    receivers = Receivers(0, microphones, np.full(len(microphones), -peaks.epochs[0]))
    explained = np.isin(np.arange(len(peaks.ranges)), peaks.starts)
    return sort_echoes(peaks, receivers, SIGMA, explained).points


@given(seeds)
def test_multilateration_recovers_a_point(seed):
    rng = np.random.default_rng(seed)
    microphones, points = array_of(5, rng) + 3, rng.normal(0, 4, (7, 3))
    distances = cdist(points, microphones)
    found = multilaterate(microphones, distances)
    np.testing.assert_allclose(found, points, atol=1e-6)
    assert point_s_stress(microphones, found, distances).max() < 1e-12


@pytest.mark.parametrize("seed", range(6))
def test_both_sorters_find_the_same_true_images(seed):
    microphones, images, distances = shuffled_echoes(seed, 5, 8)
    reference, _ = sort_exhaustively(microphones, distances)
    assert cdist(images, reference).min(axis=1).max() < 0.03
    best = sorted_quickly(microphones, distances)[: len(images)]
    assert cdist(reference, best).min(axis=1).max() < 0.001


def test_many_microphones_with_missing_and_stray_echoes():
    microphones, images, distances = shuffled_echoes(0, 64, 20)
    rng = np.random.default_rng(1)
    spoilt = [np.sort(np.r_[d[rng.random(20) > 0.15], rng.uniform(3, 10, 10)]) for d in distances]
    best = sorted_quickly(microphones, spoilt)[: len(images)]
    assert cdist(images, best).min(axis=1).max() < 0.01


@pytest.mark.parametrize("seed", range(8))
def test_a_source_in_the_plane_of_a_flat_array_is_located(seed):
    rng = np.random.default_rng(seed)
    microphones, source = 2 * array_of(12, rng) * [1, 1, 0], np.array([[2.5, 1.5, 0.1]])
    found = locate_source(microphones, rng.normal(cdist(source, microphones)[0], 0.02), 0.0)
    np.testing.assert_allclose(found.point[:2], source[0, :2], atol=0.15)
    assert np.abs(found.errors).max() < 0.06


@pytest.mark.parametrize("departure", [None, 7.0])
def test_a_source_is_located_despite_a_blocked_and_a_dead_channel(departure):
    microphones = array_of(9, np.random.default_rng(0))
    ranges = 7 + cdist(SOURCE, microphones)[0] + [0.8, np.nan, 0, 0, 0, 0, 0, 0, 0]
    found = locate_source(microphones, ranges, departure)
    np.testing.assert_allclose(found.point, SOURCE[0], atol=0.01)
    assert found.errors[0] == pytest.approx(0.8, abs=0.01)
