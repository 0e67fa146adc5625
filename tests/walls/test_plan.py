"""A plan as a prior on the walls."""

import numpy as np
import pytest

from roomgeom.geometry.plan import prism_plan
from roomgeom.walls.prior.plan import KnownWalls

CHIMNEY_BREAST = [(0, 0), (5, 0), (5, 4), (3, 4), (3, 3.5), (2, 3.5), (2, 4), (0, 4)]


def test_walls_in_one_plane_are_told_apart():
    layout = prism_plan(np.array(CHIMNEY_BREAST, float), 2.6).layout
    known = KnownWalls(layout, np.tile([0.03, 0.01], (len(layout), 1)))
    np.testing.assert_array_equal(known.identify(layout), np.arange(len(layout)))
    assert known.penalty(layout) == pytest.approx(0)
    assert known.missing(layout.without(3)).tolist() == [3]
