"""Awkward set-ups and earlier results, on arrivals that are made from image sources by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from roomgeom.measurement import Arrivals
from roomgeom.walls.room import infer_room
from roomgeom.walls.survey import Survey

SIZE, SPEED = np.array([6.2, 4.6, 2.8]), 343.4
TURNS = np.arange(8) * np.pi / 4
RING = np.c_[np.cos(TURNS), np.sin(TURNS), np.zeros(8)]
CLUSTER = np.random.default_rng(0).uniform(-0.5, 0.5, (8, 3))
CELLS = (
    np.array([cell for cell in np.ndindex(9, 9, 9) if np.abs(np.subtract(cell, 4)).sum() <= 4]) - 4
)


def heard(source, microphones):
    """Images to fourth order among faint strays. Those within a centimetre add up to one peak."""
    rng = np.random.default_rng(1)
    images = CELLS * SIZE + np.where(CELLS % 2, SIZE - source, source)
    gains = (np.array([0.75, 0.68, 0.8]) ** np.abs(CELLS)).prod(axis=1)
    seconds, amplitudes = [], []
    for microphone in microphones:
        lengths = np.linalg.norm(images - microphone, axis=1)
        strays = rng.uniform(lengths.min() + 0.5, 28, 300)
        order = np.argsort(paths := np.r_[lengths, strays])
        heights = np.r_[gains / lengths, rng.rayleigh(0.02, 300) / strays][order]
        firsts = np.flatnonzero(np.diff(paths[order], prepend=-1) > 0.01)
        seconds.append(0.01 + paths[order][firsts] / SPEED)
        amplitudes.append(np.add.reduceat(heights, firsts))
    return Arrivals(tuple(seconds), tuple(amplitudes))


def solve(sources, microphones, stated=None, *, start=None, progress=lambda *_: None, **facts):
    takes = [heard(np.array(source), microphones) for source in sources]
    survey = Survey(microphones if stated is None else stated, tuple("abcdefgh"), **facts)
    return infer_room(takes, survey, progress, start=start)


def test_a_flat_array_on_the_ceiling_does_not_double_the_room():
    room = solve([(4.7, 3.3, 1.55), (1.0, 3.6, 1.55)], 0.3 * RING + [2.6, 1.9, 2.796])
    np.testing.assert_allclose(room.dimensions, SIZE, atol=0.03)
    assert max(wall.probability for wall in room.walls[:2]) <= 0.99


def test_floor_and_ceiling_may_echo_as_one():
    sources = np.array([(4.7, 3.3, 1.4), (1.0, 3.6, 1.4)])
    takes = [heard(source, microphones := 0.5 * RING + [2.6, 1.9, 1.4]) for source in sources]
    room = infer_room(takes, Survey(microphones, tuple("abcdefgh"), sources))
    np.testing.assert_allclose(room.dimensions, SIZE, atol=0.03)


def test_a_loudspeaker_may_stand_at_the_centre_of_a_ring():
    room = solve([(2.3, 1.7, 0.8)], 0.06 * RING + [2.3, 1.7, 0.8], speed_of_sound=SPEED)
    np.testing.assert_allclose(room.dimensions, SIZE, atol=0.05)


def test_a_stretch_that_no_indoor_air_explains_is_the_array_s():
    centre = np.array([2.6, 1.9, 1.3])
    room = solve([(4.7, 3.3, 1.5)], centre + CLUSTER, stated=centre + 1.04 * CLUSTER)
    assert room.speed_of_sound == pytest.approx(SPEED, rel=0.005)
    np.testing.assert_allclose(room.dimensions, SIZE, rtol=0.005)


def test_an_earlier_result_spares_the_scan_and_a_wrong_one_is_given_up():
    sources, microphones = [(4.7, 3.3, 1.5), (1.0, 3.6, 0.9)], CLUSTER + np.array([2.6, 1.9, 1.3])
    earlier, stages = solve(sources[:1], microphones), []
    room = solve(
        sources, microphones, start=earlier, progress=lambda stage, *_: stages.append(stage)
    )
    assert "scanning for rooms" not in stages
    np.testing.assert_allclose(room.dimensions, SIZE, atol=0.02)

    turn = Rotation.from_euler("z", 0.5)
    walls = [
        replace(wall, normal=turn.apply(wall.normal), vertices=turn.apply(wall.vertices))
        for wall in earlier.walls
    ]
    room = solve(sources, microphones, start=replace(earlier, walls=tuple(walls)))
    np.testing.assert_allclose(room.dimensions, SIZE, atol=0.02)


def test_a_ring_gives_the_same_room_in_any_frame_and_order():
    microphones, order = 0.2 * RING + [2.6, 1.9, 1.2], np.random.default_rng(0).permutation(8)
    take, turn = heard(np.array([4.7, 3.3, 1.7]), microphones), Rotation.from_euler("z", 1.0)
    shuffled = Arrivals(
        *(tuple(kind[m] for m in order) for kind in (take.seconds, take.amplitudes))
    )
    first = infer_room([take], Survey(microphones, tuple("abcdefgh")))
    again = infer_room([shuffled], Survey(turn.apply(microphones[order]), tuple("abcdefgh")))
    np.testing.assert_allclose(again.dimensions, first.dimensions, atol=1e-6)
