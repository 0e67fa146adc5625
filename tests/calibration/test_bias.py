import numpy as np
import pytest
from scipy.spatial.distance import cdist

from roomgeom.arrays import unit
from roomgeom.calibration.bias import error_variances
from roomgeom.calibration.fit import microphone_shifts, refine
from roomgeom.calibration.model import (
    COMMON_OFFSET,
    PER_SOURCE_OFFSETS,
    Layouts,
    Problem,
    spread_of,
)
from roomgeom.calibration.search import Solution
from roomgeom.calibration.uncertainty import microphone_covariances, sigmas_of
from roomgeom.edm import align
from tests.layouts import scatter

NOISE = 0.003


def fitted(microphones, sources, errors, model=COMMON_OFFSET, anchors=None):
    """The problem, and its fit from the truth: the search is not under test here."""
    ranges = cdist(microphones, sources) + errors
    problem = Problem(ranges, model, spread_of(ranges), anchors)
    start = Layouts(microphones[None], sources[None], np.zeros((1, len(sources))))
    return problem, refine(problem, start, max(np.nanstd(errors), NOISE), steps=40)


def noise_alone(microphones, sources, rng):
    return rng.normal(0, NOISE, (len(microphones), len(sources)))


def late_channels(microphones, sources, rng):
    return noise_alone(microphones, sources, rng) + rng.uniform(0, 0.03, (len(microphones), 1))


def late_from_behind(microphones, sources, rng):
    """A step of 15 mm, about the acoustic centre: no ranges can tell its cosine from a shift."""
    fronts = unit(rng.normal(size=microphones.shape))
    cosines = np.einsum("msi,mi->ms", unit(sources - microphones[:, None]), fronts)
    return noise_alone(microphones, sources, rng) + 0.015 * ((cosines < 0) + 0.75 * cosines)


@pytest.mark.parametrize("fault", [noise_alone, late_channels, late_from_behind])
def test_two_sigmas_cover_the_errors_even_if_they_do_not_average_away(fault):
    covered = []
    for seed in range(12):
        (microphones, sources), rng = scatter(seed, 10, 30), np.random.default_rng([seed, 1])
        problem, best = fitted(microphones, sources, fault(microphones, sources, rng))
        solution = Solution(problem, best, np.zeros(1))
        sigmas = sigmas_of(microphone_covariances(solution, problem, best, rng))
        errors = align(best.microphones[0], microphones) - microphones
        covered.append(np.abs(errors) < 2 * sigmas[:, None])
    assert 0.85 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize("noise", [0, NOISE])
def test_independent_errors_show_no_bias_in_a_large_table_with_gaps(noise):
    (microphones, sources), rng = scatter(0, 30, 90), np.random.default_rng(1)
    errors = np.where(rng.random((30, 90)) < 0.3, np.nan, rng.normal(0, noise, (30, 90)))
    variances = error_variances(*fitted(microphones, sources, errors, PER_SOURCE_OFFSETS))
    assert variances.independent == pytest.approx(1, abs=0.05)
    assert variances.smooth + variances.rough < 0.2


def test_the_predicted_shifts_are_those_of_fitting_again():
    microphones, sources = scatter(2, 8, 12)
    anchors = np.where(np.arange(8)[:, None] < 4, microphones, np.nan)
    errors = np.random.default_rng(0).normal(0, 0.0005, (8, 12))
    problem, exact = fitted(microphones, sources, 0 * errors, anchors=anchors)
    _, moved = fitted(microphones, sources, errors, anchors=anchors)
    predicted = sum(microphone_shifts(problem, exact, NOISE, errors[..., None]))
    actual = (moved.microphones - exact.microphones).ravel()
    np.testing.assert_allclose(predicted.ravel(), actual, atol=0.03 * np.abs(actual).max())
