from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from roomgeom.calibration import calibrate_arrivals, calibrate_ranges
from roomgeom.errors import InputError
from tests.layouts import SPEED, arrivals_from, errors, ranges_between, rms_error, says, scatter

MICROPHONES, SOURCES = scatter(0)
RANGES = ranges_between(MICROPHONES, SOURCES)


@pytest.mark.parametrize(
    ("model", "offsets"),
    [("none", 0.0), ("common", 412.0), ("per-source", np.linspace(-30, 700, 10))],
)
def test_the_data_choose_the_model_of_offsets(model, offsets):
    found = calibrate_ranges(RANGES + offsets)
    assert found.offset_model == model
    assert found.offsets == pytest.approx(offsets, abs=0.03)
    assert rms_error(found.microphones, MICROPHONES) < 0.01
    assert np.abs(cdist(found.microphones, found.sources) - RANGES).max() < 0.03
    assert 0.0005 < found.residual_rms < 0.002
    assert not found.outliers.any()
    assert not found.warnings


def test_outliers_are_named_among_gaps():
    microphones, sources = scatter(1, 12, 14)
    ranges, rng = ranges_between(microphones, sources) + 3.0, np.random.default_rng(2)
    order = rng.permutation(ranges.size)
    wrong, missing = order[:25], order[25:37]
    ranges.flat[wrong] += rng.uniform(0.2, 3, 25) * rng.choice([-1, 1], 25)
    ranges.flat[missing] = np.nan
    before = ranges.copy()
    found = calibrate_ranges(ranges, offsets="common")
    assert rms_error(found.microphones, microphones) < 0.01
    assert set(np.flatnonzero(found.outliers)) == set(wrong)
    np.testing.assert_array_equal(ranges, before)


def test_a_large_table_grows_from_a_core():
    microphones, sources = scatter(3, 50, 40)
    ranges, rng = ranges_between(microphones, sources) + np.arange(40), np.random.default_rng(3)
    ranges += (rng.random(ranges.shape) < 0.1) * rng.uniform(0.2, 3, ranges.shape)
    found = calibrate_ranges(ranges, offsets="per-source")
    assert rms_error(found.microphones, microphones) < 0.003


def test_sigmas_match_the_errors():
    scores = []
    for seed in range(8):
        microphones, sources = scatter(seed, 8, 10)
        found = calibrate_ranges(ranges_between(microphones, sources, 0.005), offsets="none")
        scores.extend(errors(found.microphones, microphones) / found.microphone_sigmas)
    assert 0.7 < np.sqrt(np.mean(np.square(scores)) / 3) < 1.3


def test_the_same_input_gives_the_same_output():
    first, second = (calibrate_ranges(RANGES[:7], offsets="none") for _ in range(2))
    np.testing.assert_array_equal(first.microphones, second.microphones)


def test_points_without_ranges_keep_their_rows_and_are_named():
    ranges = RANGES.copy()
    ranges[3], ranges[2:, 5] = np.nan, np.nan
    found = calibrate_ranges(ranges, offsets="none")
    assert rms_error(np.delete(found.microphones, 3, 0), np.delete(MICROPHONES, 3, 0)) < 0.01
    assert found.microphone_sigmas[3] > 5
    assert says(found.warnings, "Too few ranges reach microphone 4.")
    assert says(found.warnings, "Too few ranges reach source 6.")


def test_a_microphone_that_hears_nonsense_spoils_no_other():
    ranges = RANGES.copy()
    ranges[0] = np.random.default_rng(0).uniform(1, 9, 10)
    found = calibrate_ranges(ranges, offsets="none")
    assert rms_error(found.microphones[1:], MICROPHONES[1:]) < 0.01
    assert found.microphone_sigmas[0] > 0.2
    assert found.microphone_sigmas[1:].max() < 0.02
    assert says(found.warnings, "ranges of microphone 1 do not fit")
    assert says(found.warnings, "uncertainty of microphone 1 is over")


def test_sources_at_one_height_leave_heights_in_doubt():
    sources = SOURCES * [1, 1, 0] - [0, 0, 0.5]
    found = calibrate_ranges(ranges_between(MICROPHONES, sources), offsets="none")
    assert says(found.warnings, "heights")
    assert rms_error(found.microphones, MICROPHONES) < 0.1  # all were put on one side
    assert np.median(found.microphone_sigmas) > 0.3  # though the ranges do not say so


def test_a_flat_array_is_found_flat():
    microphones = MICROPHONES * [1, 1, 0]
    found = calibrate_ranges(ranges_between(microphones, SOURCES + 0.4), offsets="none")
    assert rms_error(found.microphones, microphones) < 0.03
    assert says(found.warnings, "any source may be on its other side")


def test_sources_on_a_line_are_reported():
    found = calibrate_ranges(ranges_between(MICROPHONES, SOURCES * [1, 0, 0]), offsets="none")
    assert says(found.warnings, "sources lie nearly on one line")


def test_few_spare_ranges_are_reported():
    assert says(calibrate_ranges(RANGES[:, :5], offsets="none").warnings, "too few sources")


def test_random_numbers_are_not_passed_off_as_a_layout():
    found = calibrate_ranges(np.random.default_rng(0).uniform(1, 5, (9, 9)), offsets="none")
    assert says(found.warnings, "fit no layout")


@pytest.mark.parametrize(
    ("ranges", "options", "message"),
    [
        (RANGES[:, :3], {}, "at least 4 loudspeaker positions"),
        (RANGES[:5, :9], {"offsets": "per-source"}, "at least 10 loudspeaker positions"),
        (RANGES[:4], {"offsets": "per-source"}, "at least 5 microphones"),
        (np.where(np.indices((10, 10)).sum(0) % 2, RANGES, np.nan), {}, "Fill the gaps"),
        (np.full((6, 6), np.nan), {}, "too few ranges"),
        (np.kron([[1, np.nan], [np.nan, 1]], RANGES), {}, "No source links microphones 11, 12"),
        (RANGES[0], {}, "must be a table"),
        ([["near", "far"]], {}, "must be a table"),
        (RANGES, {"offsets": "some"}, "cannot be 'some'"),
    ],
)
def test_unusable_ranges_are_refused(ranges, options, message):
    with pytest.raises(InputError, match=message):
        calibrate_ranges(ranges, **options)


@pytest.mark.parametrize("latencies", [1.7, np.linspace(0.01, 2.5, 10)])
def test_latencies_of_seconds_are_found(latencies):
    found = calibrate_arrivals(arrivals_from(RANGES, latencies), speed_of_sound=SPEED)
    assert rms_error(found.microphones, MICROPHONES) < 0.01
    assert found.offsets / SPEED == pytest.approx(latencies, abs=1e-4)
    assert not found.warnings


def test_a_stated_latency_allows_for_the_loudspeaker():
    arrivals = arrivals_from(RANGES + 0.06, 0.01)
    found = calibrate_arrivals(arrivals, speed_of_sound=SPEED, latency=0.01, offsets="common")
    assert found.offsets == pytest.approx(0.01 * SPEED + 0.06, abs=0.005)
    assert not found.warnings


def test_a_wrong_latency_is_overruled_and_unknown_air_is_admitted():
    found = calibrate_arrivals(arrivals_from(RANGES, 0.3), latency=0.01, offsets="common")
    assert says(found.warnings, "10.00 ms was stated")
    assert says(found.warnings, "give the temperature")
    assert (errors(found.microphones, MICROPHONES) < 3.5 * found.microphone_sigmas).all()


def test_unusable_arrivals_are_refused():
    first, second, *_ = arrivals_from(RANGES, 0.0)
    with pytest.raises(InputError, match="nothing to calibrate"):
        calibrate_arrivals([])
    with pytest.raises(InputError, match="b has 9 channels"):
        calibrate_arrivals([first, replace(second, seconds=second.seconds[1:], name="b")])


@pytest.mark.parametrize(
    ("name", "offsets", "limit"),
    [("distances", "none", 0.08), *((f"pseudoranges{n}", "per-source", 0.15) for n in (1, 2, 3))],
)
def test_measured_ranges_agree_with_motion_capture(measured, name, offsets, limit):
    folder = measured / "calibration" / "lund"
    found = calibrate_ranges(np.loadtxt(folder / f"{name}.csv", delimiter=","), offsets=offsets)
    truth = np.loadtxt(folder / "true_mics.csv", delimiter=",", skiprows=1)
    assert rms_error(found.microphones, truth) < limit
    misses = errors(found.microphones, truth) / found.microphone_sigmas
    assert 0.5 < np.sqrt(np.mean(misses**2) / 3) < 2


def test_measured_ranges_from_level_sources_warn_of_heights(measured):
    ranges = np.loadtxt(measured / "calibration" / "dechorate" / "distances.csv", delimiter=",")
    assert says(calibrate_ranges(ranges).warnings, "heights")
