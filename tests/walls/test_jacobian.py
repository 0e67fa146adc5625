"""The slopes of the fit, against finite differences of traced paths."""

import numpy as np
import pytest

from roomgeom.arrays import unit
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.paths import trace_paths
from roomgeom.walls.fit.jacobian import image_slopes, path_jacobian
from roomgeom.walls.model import Model


def traced(model):
    return trace_paths(model.layout, model.sources, model.microphones, 3)


@pytest.mark.parametrize("seed", range(5))
def test_ranges_and_images_move_as_their_slopes_say(seed):
    rng = np.random.default_rng(seed)
    normals = unit(np.vstack([np.eye(3), -np.eye(3)]) + rng.normal(0, 0.05, (6, 3)))
    layout = Layout(normals, rng.uniform(1.5, 3, 6), np.arange(6))
    sources, microphones = rng.uniform(-1, 1, (2, 2, 3))
    model = Model(layout, sources, microphones, rng.normal(size=2), 1.01, np.zeros((2, 2)))
    step = rng.normal(0, 1e-7, model.columns.end)
    moved = model.moved(step)
    before, after = traced(model), traced(moved)
    np.testing.assert_array_equal(before.walls, after.walls)

    columns, slopes = path_jacobian(model, before)
    change = moved.ranges(after) - model.ranges(before)
    np.testing.assert_allclose(np.sum(slopes * step[columns], axis=1), change, atol=1e-10)

    axes = unit(rng.normal(size=(len(before), 3)))
    shifts = after.directions * after.lengths[:, None] - before.directions * before.lengths[:, None]
    predicted = np.sum(image_slopes(model, before, axes) * step[columns], axis=1)
    np.testing.assert_allclose(predicted, np.sum(shifts * axes, axis=1), atol=1e-10)
