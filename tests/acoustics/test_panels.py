from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from roomgeom import InputError, NextPosition, explain, load_room
from roomgeom.acoustics.levels import with_levels
from roomgeom.acoustics.matching import foreign_channels
from roomgeom.report.evidence import stacks
from roomgeom.report.options import renamed
from roomgeom.report.traces import make_traces
from tests.rooms import (
    BOX,
    MICROPHONES,
    SOURCES,
    prism,
    responses_of,
    surface,
    with_peaks,
    with_stated_side,
)

PAIR = [[0.8, 1.4, 1.1], [0.8, 2.6, 1.1]]
ROOM = with_peaks(prism(BOX))


def test_a_panel_is_the_rectangle_around_the_first_fresnel_zone():
    source, seat = np.array([[2.0, 3, 1.6], [4.5, 4, 1.1]])
    room = load_room("8x7x9", microphones=[seat], sources=[source])
    panel = explain(room).panels[0]
    floor = np.stack(np.meshgrid(np.arange(0, 8, 0.01), np.arange(0, 7, 0.01), [0]), -1)
    lengths = np.linalg.norm(floor - source, axis=-1) + np.linalg.norm(floor - seat, axis=-1)
    zone = floor[lengths < lengths.min() + room.speed_of_sound / 1000 / 2]
    assert panel.surface == "floor"
    assert (panel.width, panel.height) == pytest.approx(np.ptp(zone, axis=0)[:2], abs=0.02)
    np.testing.assert_allclose(panel.centre, (zone.min(axis=0) + zone.max(axis=0)) / 2, atol=0.01)
    assert dict(panel.edges) == pytest.approx(
        {"wall 3": panel.centre[0], "wall 2": 7 - panel.centre[1]}
    )


def test_panels_cover_the_loud_bounces_of_all_loudspeakers_within_the_room_and_apart():
    found = explain(load_room("5x4x2.6", microphones=[[2, 2, 1.2]], sources=PAIR))
    boxes = [(one.corners.min(0) - 1e-9, one.corners.max(0) + 1e-9) for one in found.panels]
    for one in found.reflections:
        covered = any(np.all((low < one.bounces) & (one.bounces < high)) for low, high in boxes)
        assert covered or one.level_db < -10
    assert np.min(boxes) > -1e-6 and np.all(np.max(boxes, axis=(0, 1)) < [5.001, 4.001, 2.601])
    assert not any(np.all((a[0] < b[1]) & (b[0] < a[1])) for a, b in combinations(boxes, 2))
    assert {one.surface: one.sources for one in found.panels} == {
        "floor": (0, 1), "ceiling": (0, 1), "wall 3": (0, 1), "wall 4": (0,), "wall 2": (1,),
    }  # fmt: skip


def test_a_seat_outside_the_plan_is_refused():
    with pytest.raises(InputError, match=r"mic 1, at \(2, 4.8, 1\) m, lies 0.80 m outside"):
        load_room("5x4x2.6", microphones=[[2, 4.8, 1]], sources=PAIR)


@pytest.mark.parametrize("end", ["microphones", "sources"])
def test_equipment_that_was_fitted_just_behind_its_wall_keeps_its_reflections(end):
    ends = {"microphones": MICROPHONES[:1], "sources": SOURCES[:1]}
    mounted = prism(BOX, **ends | {end: np.array([[0.002, 1.7, 1.5]])})
    fitted = replace(mounted, **{end: np.array([[-0.04, 1.7, 1.5]])})
    found = explain(with_levels(fitted, responses_of(mounted)))
    single = {one.surfaces[0] for one in found.reflections if len(one.surfaces) == 1}
    assert single == {"floor", "ceiling", "wall 1", "wall 2", "wall 3"}
    assert len(next(one for one in found.panels if one.surface == "floor").edges) == 2


def test_a_loudspeaker_is_known_by_its_name_and_a_wall_by_its_new_one():
    room = replace(ROOM, source_names=("left", "right"))
    assert {one.source for one in explain(room, source="right").reflections} == {1}
    for old, reason, expected in (
        ("wall 1", "to confirm wall 1", "to confirm window"),
        ("wall 1", "to hear what lies opposite wall 1", "to hear what lies opposite window"),
        ("ceiling", "to fix the distance of the ceiling", "to fix the distance of window"),
    ):
        advised = replace(room, next_position=NextPosition(np.ones(3), np.eye(3)[0], reason))
        assert renamed(advised, {old: "window"}).next_position.reason == expected


def test_recordings_of_another_room_or_in_another_order_are_told_from_the_results_own():
    own = responses_of(ROOM)[0]
    other = responses_of(prism([(0, 0), (5.5, 0), (5.5, 4.4), (0, 4.4)], height=2.5))[0]
    swapped = replace(own, samples=own.samples[[0, 3, 2, 1, 4]])
    found = [foreign_channels(ROOM, 0, take)[0] for take in (own, other, swapped)]
    assert found == [[], [0, 1, 2, 3, 4], [1, 3]]


@pytest.mark.parametrize("has_samples", [True, False])
def test_the_evidence_has_a_ridge_for_a_wall_and_none_for_a_plane_that_is_not_there(has_samples):
    ghost = surface("reflector 1", [(5.5, 0, 0), (5.5, 4, 0), (5.5, 4, 2.8), (5.5, 0, 2.8)])
    room = replace(ROOM, reflectors=(ghost,))
    traces = make_traces(room, responses_of(room) if has_samples else None, most=10)
    *walls, plane = stacks(room, traces)
    assert [len(stack.levels_db) for stack in walls] == [10] * 6
    assert min(stack.height_db for stack in walls) > 12 and plane.height_db < 6


def test_a_level_that_was_read_where_an_echo_was_due_is_no_evidence():
    room = with_peaks(with_stated_side())
    assert any(peak.walls == (5,) and peak.level_db is not None for peak in room.peaks)
    *heard, stated = stacks(room, make_traces(room, None, most=10))
    assert min(stack.height_db for stack in heard) > 12 and stated.height_db < 6
