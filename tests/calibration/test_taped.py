import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from roomgeom.calibration import positions_from_distances
from roomgeom.errors import InputError
from tests.layouts import errors, rms_error, says

POINTS = np.random.default_rng(0).uniform(0, 1, (8, 3))


def taped(points, noise=0.003):
    exact = pdist(points)
    return squareform(exact + np.random.default_rng(1).normal(0, noise, len(exact)))


def test_one_triangle_with_gaps_is_enough():
    table = taped(POINTS)
    table[np.tril_indices(8)] = table[0, 1] = table[2, 5] = np.nan
    positions, sigmas, warnings = positions_from_distances(table)
    assert (errors(positions, POINTS) < 3.5 * sigmas).all()
    assert sigmas.max() < 0.01
    assert not warnings


@pytest.mark.parametrize(
    ("points", "word"),
    [(POINTS * [1, 1, 0], "flat"), (np.outer(np.arange(6), [0.1, 0.1, 0]), "straight")],
)
def test_noise_does_not_buckle_an_array(points, word):
    positions, _, warnings = positions_from_distances(taped(points))
    assert rms_error(positions, points) < 0.004
    assert says(warnings, word)


def test_a_small_tetrahedron_is_not_flattened():
    points = 0.008 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    assert rms_error(positions_from_distances(taped(points, 0))[0], points) < 1e-6


def test_a_microphone_that_could_be_mirrored_gets_a_large_sigma():
    table = taped(POINTS)
    table[7, 3:7] = table[3:7, 7] = np.nan
    _, sigmas, warnings = positions_from_distances(table)
    assert says(warnings, "microphone 8")
    assert sigmas[7] > 0.05


def test_a_slip_of_the_pen_is_pointed_out():
    table = taped(POINTS)
    table[1, 4] = table[4, 1] = table[1, 4] + 0.2
    assert says(positions_from_distances(table)[2], "microphones 2 and 5")


@pytest.mark.parametrize(
    ("table", "message"), [(np.zeros((4, 4)), "all zero"), (-taped(POINTS), "negative")]
)
def test_unusable_tables_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        positions_from_distances(table)


def test_a_measured_table_keeps_its_depth(measured):
    folder = measured / "rooms" / "pnas-classroom"
    table = np.loadtxt(folder / "mic_distances.csv", delimiter=",")
    positions, _, warnings = positions_from_distances(table)
    assert np.abs(squareform(pdist(positions)) - table).max() < 0.003
    assert not warnings
