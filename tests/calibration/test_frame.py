import numpy as np
import pytest

from roomgeom.calibration import calibrate_ranges
from roomgeom.errors import InputError
from tests.layouts import ranges_between, rms_error, says, scatter

MICROPHONES, SOURCES = scatter(4, 9, 9)
RANGES = ranges_between(MICROPHONES, SOURCES)


def tied(positions, rows, ranges=RANGES):
    return calibrate_ranges(ranges, offsets="none", anchors={row: positions[row] for row in rows})


def test_without_anchors_the_frame_is_centred_and_flattest_along_z():
    found = calibrate_ranges(RANGES, offsets="none")
    assert found.microphones.mean(axis=0) == pytest.approx(0, abs=1e-9)
    assert np.vstack([found.microphones, found.sources]).std(axis=0).argmin() == 2


@pytest.mark.parametrize("mirror", [1, -1])
def test_four_anchors_fix_frame_and_mirror_image(mirror):
    def surveyed(points):
        return points * [1, mirror, 1] + [500, -200, 30]

    found = tied(surveyed(MICROPHONES), [0, 2, 5, 7])
    misses = np.linalg.norm(found.microphones - surveyed(MICROPHONES), axis=1)
    assert (misses < 3.5 * found.microphone_sigmas).all()
    assert misses.max() < 0.02
    assert np.abs(found.sources - surveyed(SOURCES)).max() < 0.03
    assert not says(found.warnings, "anchors")


def test_anchors_on_the_floor_put_the_rest_above_it():
    microphones = MICROPHONES.copy()
    microphones[:3] = [[0, 0, 0], [5, 0, 0], [0, 4, 0]]
    found = tied(microphones, [0, 1, 2], ranges_between(microphones, SOURCES))
    assert np.abs(found.microphones - microphones).max() < 0.03
    assert says(found.warnings, "put on its +z side")


def test_anchors_that_contradict_the_ranges_do_not_bend_the_layout():
    found = tied(1.1 * MICROPHONES, [0, 2, 5, 7])
    assert rms_error(found.microphones, MICROPHONES) < 0.01
    assert says(found.warnings, "span 110.")


@pytest.mark.parametrize(
    ("anchors", "message"),
    [
        ({0: [0, 0, 0], 1: [1, 0, 0]}, "at least three"),
        ({0: [0, 0, 0], 1: [1, 0, 0], 2: [2, 0, 0]}, "not on one line"),
        ({9: [0, 0, 0]}, "microphones are 0 to 8"),
        ({1: [0, np.nan, 0]}, "index 1 is not a point"),
        (MICROPHONES, "must map"),
    ],
)
def test_unusable_anchors_are_refused(anchors, message):
    with pytest.raises(InputError, match=message):
        calibrate_ranges(RANGES, anchors=anchors)
