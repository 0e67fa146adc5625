"""What the rivals of a wall make of its probability and its error bar."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roomgeom.walls.constants import Calibration
from roomgeom.walls.decide.belief import ASSERTED, Readings, believe, log_odds


def belief(moved=(), rooms=(), twins=False, **changes):
    """`moved` and `rooms` are pairs of a score and a gap. The wall's own room is added to those."""
    moved, rooms = np.reshape(moved, (-1, 2)), np.reshape([(0, 0), *rooms], (-1, 2))
    unrivalled = {
        "absent": -1e6,
        "stated": 0.0,
        "panel": -np.inf,
        "moved_scores": moved[:, 0],
        "moved_gaps": moved[:, 1],
        "room_scores": rooms[:, 0],
        "room_gaps": rooms[:, 1],
        "twins": np.full(len(rooms), twins),
        "depth": 0.0,
        "sigma": 0.01,
        "free_angles": 0.0,
        "indirect": 0.0,
        "is_level": False,
        "is_shallow_corner": False,
        "typical_evidence": 100.0,
        "unexplained": 0.0,
    }
    return believe(Readings(**unrivalled | changes), Calibration(moved=0.0))


def test_a_wall_without_rivals_is_certain_and_keeps_its_sigma():
    assert belief().probability > 0.999
    assert belief().sigma == pytest.approx(0.01)
    assert belief().is_wall and belief().second_gap is None


def test_an_equal_rival_far_off_halves_the_probability():
    tied = belief(moved=[(0, 2.0)])
    assert tied.probability == pytest.approx(0.5, abs=0.001)
    assert "another distance" in tied.doubt and not tied.is_wall


def test_a_rival_close_by_is_spanned_and_named():
    tied = belief(moved=[(0, 0.2)])
    assert tied.is_wall and tied.probability == 0.99
    assert 0.2 <= 2 * tied.sigma < 0.3
    assert tied.second_gap == 0.2


def test_a_wall_is_as_probable_as_the_rooms_that_contain_it():
    split = belief(rooms=[(0, 0.01), (0, np.inf)])
    assert split.probability == pytest.approx(2 / 3, abs=0.001)
    assert "Another room" in split.doubt


def test_the_likelier_of_two_distant_twins_is_given_with_its_own_share_and_error_bar():
    likelier, other = (belief(rooms=[(score, 0.9)], twins=True) for score in (-1.5, 1.5))
    assert likelier.is_wall and not other.is_wall
    assert 0.6 < likelier.probability < 0.7
    assert likelier.probability + other.probability == pytest.approx(1, abs=0.001)
    assert likelier.sigma == pytest.approx(0.01)


def test_a_shallow_corner_that_furniture_could_make_is_furniture():
    wardrobe = belief(panel=-3.0, is_shallow_corner=True, unexplained=0.5)
    assert wardrobe.probability < 0.5
    assert "Furniture" in wardrobe.doubt


def test_the_error_bar_of_what_may_be_a_window_reaches_the_wall_around_it():
    window = belief(panel=-2.5, unexplained=0.5)
    assert window.probability > ASSERTED
    assert 2 * window.sigma > 0.2
    assert belief(panel=-2.5, unexplained=0.01).sigma == pytest.approx(0.01)


@given(st.floats(-200, 20), st.floats(0, 20), st.floats(0, 1), st.floats(0, 2000))
def test_more_evidence_never_makes_a_faint_wall_less_probable(absent, more, unexplained, typical):
    weaker, stronger = (
        belief(absent=min(odds, 0), unexplained=unexplained, typical_evidence=typical).probability
        for odds in (absent, absent - more)
    )
    assert 0 <= weaker <= stronger + 1e-12 <= 1 + 1e-12


@given(st.floats(0, 1e4), st.floats(0, 2000))
def test_the_calibration_treats_both_sides_alike_and_discounts_large_differences(score, typical):
    ahead, behind = log_odds(np.array([score, -score]), typical, Calibration())
    assert ahead == pytest.approx(-behind)
    assert ahead <= log_odds(2 * score, typical, Calibration()) <= 2 * ahead + 1e-9
