"""What the rivals of a wall make of its probability and its error bar."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roomgeom.walls.decide.belief import ASSERTED, Readings, believe


def belief(**changes):
    unrivalled = {
        "absent": -100.0,
        "panel": -np.inf,
        "other_odds": np.empty(0),
        "other_gaps": np.empty(0),
        "room_weights": np.ones(1),
        "room_gaps": np.zeros(1),
        "blur": 0.0,
        "sigma": 0.01,
        "free_angles": 0.0,
        "is_level": False,
        "is_shallow_corner": False,
        "evidence": 10.0,
        "typical_evidence": 100.0,
        "unexplained": 0.0,
    }
    return believe(Readings(**unrivalled | changes))


def test_a_wall_without_rivals_is_certain_and_keeps_its_sigma():
    assert belief().probability > 0.999
    assert belief().sigma == pytest.approx(0.01)


def test_an_equal_rival_far_off_halves_the_probability():
    tied = belief(other_odds=np.zeros(1), other_gaps=np.array([2.0]))
    assert tied.probability == pytest.approx(0.5, abs=0.001)
    assert "another distance" in tied.doubt


def test_the_error_bar_spans_a_rival_close_by():
    tied = belief(other_odds=np.zeros(1), other_gaps=np.array([0.2]))
    assert tied.probability > 0.999
    assert 0.2 <= 2 * tied.sigma < 0.25


def test_a_wall_is_as_probable_as_the_rooms_that_contain_it():
    split = belief(room_weights=np.array([0.5, 0.2, 0.3]), room_gaps=np.array([0, 0.01, np.inf]))
    assert split.probability == pytest.approx(0.7, abs=0.001)
    assert "Another room" in split.doubt


def test_two_sigmas_reach_the_twin_of_a_flat_array():
    twins = belief(room_weights=np.full(2, 0.5), room_gaps=np.array([0, 0.9]), blur=0.9)
    assert twins.probability > ASSERTED
    assert 2 * twins.sigma >= 0.9


def test_a_shallow_corner_that_furniture_could_make_is_furniture():
    wardrobe = belief(panel=-3.0, is_shallow_corner=True, unexplained=0.5)
    assert wardrobe.probability < 0.5
    assert "Furniture" in wardrobe.doubt


def test_the_error_bar_of_what_may_be_a_window_reaches_the_wall_around_it():
    window = belief(panel=-3.0, unexplained=0.5)
    assert window.probability > ASSERTED
    assert 2 * window.sigma > 0.2
    assert belief(panel=-3.0, unexplained=0.01).sigma == pytest.approx(0.01)


@given(st.floats(-200, 20), st.floats(0, 20), st.floats(0, 1), st.floats(0, 2000))
def test_more_evidence_never_makes_a_faint_wall_less_probable(absent, more, unexplained, typical):
    weaker, stronger = (
        belief(absent=min(odds, 0), unexplained=unexplained, typical_evidence=typical).probability
        for odds in (absent, absent - more)
    )
    assert 0 <= weaker <= stronger + 1e-12 <= 1 + 1e-12
