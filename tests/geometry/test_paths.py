import numpy as np
import pytest

from roomgeom.geometry import paths as tracing
from roomgeom.geometry.paths import MAX_ORDER, trace_paths
from roomgeom.simulation import floor_plan, l_shape, shoebox, simulate, t_shape
from roomgeom.simulation.paths import specular_paths
from tests.scenes import layout_of

ROOMS = {
    "box": (shoebox(5, 4, 3), ()),
    "odd": (floor_plan([(0, 0), (5, -1), (7, 3), (3, 6), (-1, 4)], 3, slope=(0.1, -0.05)), ()),
    "L": (l_shape(8, 7, 3), [(4, 5)]),
    "T": (t_shape(9, 8, 3), [(4, 5), (7, 8)]),
}


def depth_of_path(layout, corners):
    """How far a path cuts into a solid, by sampling it."""
    shares = np.linspace(0, 1, 2000)[:, None, None]
    return layout.depth((corners[:-1] + shares * np.diff(corners, axis=0)).reshape(-1, 3)).max()


@pytest.mark.parametrize("name", ROOMS)
@pytest.mark.parametrize("seed", range(3))
def test_the_visible_paths_are_those_of_pyroomacoustics(name, seed):
    room, corners = ROOMS[name]
    scene = simulate(room, microphones=4, layout="scattered", order=0, duration=0.01, seed=seed)
    layout = layout_of(room, corners)
    ours = trace_paths(layout, scene.sources, scene.microphones, MAX_ORDER)
    theirs = specular_paths(room, scene.absorption, scene.sources[0], scene.microphones, MAX_ORDER)
    depths = np.array(
        [depth_of_path(layout, p[: n + 2]) for p, n in zip(ours.points, ours.orders, strict=True)]
    )
    assert depths.max() < tracing.GRAZE + 1e-6
    for microphone, (lengths, gains) in enumerate(zip(theirs.lengths, theirs.gains, strict=True)):
        clear = (ours.microphones == microphone) & (depths < 1e-6)
        np.testing.assert_allclose(
            np.sort(ours.lengths[clear]), np.sort(lengths[gains > 0]), atol=1e-3
        )


def test_a_box_has_its_lattice_of_images():
    paths = trace_paths(
        layout_of(ROOMS["box"][0]), np.array([[1, 1.3, 0.7]]), np.array([[3.9, 2.2, 1.9]]), 3
    )
    assert np.bincount(paths.orders).tolist() == [1, 6, 18, 38]


@pytest.mark.parametrize("name", ROOMS)
def test_an_image_folds_back_onto_its_source(name):
    room, corners = ROOMS[name]
    scene, layout = (
        simulate(room, 1, order=0, duration=0.01, layout="scattered"),
        layout_of(room, corners),
    )
    paths, eye = trace_paths(layout, scene.sources, scene.microphones, 2), scene.microphones[0]
    rays = paths.points[np.arange(len(paths)), paths.orders] - eye
    images = eye + rays * (paths.lengths / np.linalg.norm(rays, axis=1))[:, None]
    assert np.abs(layout.fold(eye, images) - scene.sources).max() < 1e-6
