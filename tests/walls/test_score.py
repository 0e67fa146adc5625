"""The model, on arrivals that are made from image sources by hand."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from roomgeom.echoes.peaks import weigh_peaks
from roomgeom.geometry.layout import Layout
from roomgeom.measurement import Arrivals
from roomgeom.walls.fit.gauss_newton import fit_model
from roomgeom.walls.model import Model, Noise
from roomgeom.walls.observations import Observations
from roomgeom.walls.prior.heights import height_penalty
from roomgeom.walls.prior.setup import Prior
from roomgeom.walls.propose.planes import opposite_pairs
from roomgeom.walls.propose.scan import Scanners
from roomgeom.walls.score.posterior import Posterior, log_posterior

SIZE, CENTRE, SOURCE = (
    np.array([6.1, 4.7, 2.8]),
    np.array([2.2, 1.9, 1.3]),
    np.array([4.9, 3.1, 1.6]),
)
MICROPHONES = np.random.default_rng(0).uniform(-0.5, 0.5, (8, 3))
BOX = Layout(np.vstack([np.eye(3), -np.eye(3)]), np.r_[SIZE - CENTRE, CENTRE], np.arange(6))
NOISE = Noise(0.002, 0.005, 0.002, 0.002)


def heard(*, sign=1, beam=0.0, shift=0.0):
    """Images to third order and stray peaks. The source faces -x, and `shift` delays each image."""
    rng = np.random.default_rng(1)
    cells = np.array([cell for cell in product(range(-3, 4), repeat=3) if np.abs(cell).sum() <= 3])
    cells = cells[np.argsort(np.abs(cells).sum(axis=1), kind="stable")]
    images = cells * SIZE + np.where(cells % 2, SIZE - SOURCE, SOURCE) - CENTRE
    shifts = np.r_[0, rng.normal(0, shift, len(images) - 1)]
    forwards = np.where(cells[:, 0] % 2, -1, 1) * images[:, 0] / np.linalg.norm(images, axis=1)
    gains = (0.7 * sign) ** np.abs(cells).sum(axis=1) * np.exp(beam * (forwards - 1))
    ranges, amplitudes = [], []
    for microphone in MICROPHONES:
        lengths = np.linalg.norm(images - microphone, axis=1)
        strays = rng.uniform(lengths[0] + 0.3, 25, 300)
        heights = np.r_[
            gains / lengths, rng.rayleigh(0.03, 300) * rng.choice([-1, 1], 300) / strays
        ]
        kept = np.r_[np.abs(gains) > 0.04, np.ones(300, bool)]
        times = np.r_[lengths + shifts, strays][kept]
        ranges.append(np.sort(times))
        amplitudes.append(heights[kept][np.argsort(times)])
    return weigh_peaks([Arrivals(tuple(ranges), tuple(amplitudes))], speed=1)


def posed(peaks, layout):
    sources = (SOURCE - CENTRE)[None]
    posterior = Posterior(
        Observations(peaks, MICROPHONES, sources), Prior(MICROPHONES, peaks.epochs)
    )
    return posterior, Model(layout, sources, MICROPHONES, -peaks.epochs, 1.0, np.zeros((1, 8)))


def evaluated(peaks, layout=BOX, noise=NOISE):
    return log_posterior(*posed(peaks, layout), noise)


def test_two_opposite_walls_are_proposed_together():
    posterior, model = posed(heard(), BOX.without([0, 3]))
    fit = fit_model(posterior, model, NOISE)
    best = opposite_pairs(Scanners(posterior, NOISE.own).fine(fit), fit, BOX.normals[0])[0]
    np.testing.assert_allclose(best, BOX.planes[[0, 3]], atol=0.03)


@pytest.mark.parametrize("wall", range(6))
def test_the_true_room_beats_one_with_a_wall_moved_or_missing(wall):
    peaks, moved = heard(), replace(BOX, offsets=BOX.offsets + 0.15 * np.eye(6)[wall])
    rivals = [evaluated(peaks, layout).score for layout in (moved, BOX.without(wall))]
    assert evaluated(peaks).score > max(rivals) + 30


def test_walls_that_invert_cost_little():
    assert evaluated(heard(sign=-1)).score > 0.9 * evaluated(heard()).score


def test_the_wall_behind_a_beaming_loudspeaker_is_silent_at_little_cost():
    result = evaluated(heard(beam=2.5))
    walls = result.match.paths.walls[result.match.leads]
    (first,) = np.flatnonzero((walls == [0, -1, -1]).all(axis=1))
    assert result.match.audible[first] < 0.1
    assert result.evidence[first] > -0.3
    assert result.score > evaluated(heard(beam=2.5), BOX.without(0)).score + 10


def test_an_image_may_be_late_at_all_microphones_together():
    peaks = heard(shift=0.015)
    rough, smooth = (evaluated(peaks, noise=replace(NOISE, common=s)).score for s in (0.012, 0.001))
    assert rough > smooth + 50


def test_nobody_builds_a_room_too_low_to_stand_in():
    assert height_penalty(0.95, 0.95) > height_penalty(0.95, 2.1) + 10


def test_a_source_that_reaches_no_microphone_has_no_evidence():
    # A block of two faces stands between them, and neither face can reflect to the other side.
    normals = np.array([[1.0, 0, 0], [-1.0, 0, 0]])
    result = evaluated(heard(), Layout(normals, np.array([1.0, -1.5]), np.zeros(2, np.int64)))
    assert len(result.evidence) == 0
    assert np.isfinite(result.score)
