import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from roomgeom.calibration.placing import candidates
from tests.layouts import ranges_between, scatter


@given(seed=st.integers(0, 10_000), offset=st.floats(-500, 500), free=st.booleans())
def test_a_point_is_placed_exactly_despite_an_outlier_and_a_gap(seed, offset, free):
    point, known = scatter(seed, 1, 14)
    ranges = ranges_between(point, known, noise=0) + offset
    ranges[0, :2] += [1.0, np.nan]
    unplaced = np.array([[[np.nan, np.nan, np.nan, np.nan if free else offset]]])
    rng = np.random.default_rng(seed)
    places, costs = candidates(
        unplaced, known[None], ranges[None], np.array([0.001]), rng, free_offsets=free
    )
    np.testing.assert_allclose(places[0, 0, costs.argmin()], [*point[0], offset], atol=1e-4)
