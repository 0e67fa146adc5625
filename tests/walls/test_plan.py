"""A plan as a prior on the walls."""

from dataclasses import replace

import numpy as np
import pytest

from roomgeom import Arrivals, reconstruct
from roomgeom.geometry.plan import prism_plan
from roomgeom.walls.decide.verdict import _without, decide
from roomgeom.walls.prior.plan import KnownWalls

CHIMNEY_BREAST = [(0, 0), (5, 0), (5, 4), (3, 4), (3, 3.5), (2, 3.5), (2, 4), (0, 4)]
ALCOVE = [(0, 0), (6, 0), (6, 4), (4.5, 4), (4.5, 5.5), (2, 5.5), (2, 4), (0, 4)]


def test_walls_in_one_plane_are_told_apart():
    layout = prism_plan(np.array(CHIMNEY_BREAST, float), 2.6).layout
    known = KnownWalls(layout, np.tile([0.03, 0.01], (len(layout), 1)))
    np.testing.assert_array_equal(known.identify(layout), np.arange(len(layout)))
    assert known.penalty(layout) == pytest.approx(0)
    assert known.missing(layout.without(3)).tolist() == [3]


@pytest.mark.parametrize("corner", [0, 1])
def test_a_corner_that_the_search_lost_is_put_back_as_its_own(monkeypatch, corner):
    """The two corners beside an alcove each have a face in the same plane."""

    def without_corner(climber, calibration):
        verdict = decide(climber, calibration)
        layout = verdict.fit.model.layout
        lost = layout.solids == np.unique(layout.solids[layout.jutting])[corner]
        return replace(
            verdict,
            fit=_without(verdict.fit, lost),
            walls=[wall for wall, is_lost in zip(verdict.walls, lost, strict=True) if not is_lost],
            covariance=verdict.covariance[np.ix_(~lost, ~lost)],
        )

    monkeypatch.setattr("roomgeom.walls.room.decide", without_corner)
    source, seat = np.array([[2.5, 1.0, 1.2]]), np.array([[3.0, 2.5, 1.3]])
    direct = Arrivals((np.array([np.linalg.norm(seat - source) / 343.4]),), (np.ones(1),))
    room = reconstruct([direct], seat, sources=source, room={"outline": ALCOVE, "height": 2.6})
    assert room.volume == pytest.approx(2.6 * (6 * 4 + 2.5 * 1.5), rel=0.01)
