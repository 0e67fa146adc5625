import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from roomgeom.arrays import unit
from roomgeom.geometry.planes import bisector, bounce_points, mirror, path_points, tangents

seeds = st.integers(0, 10**6)


@given(seeds)
def test_the_bisector_of_a_point_and_its_image_is_the_mirror(seed):
    rng = np.random.default_rng(seed)
    normal, point = unit(rng.normal(size=3)), rng.uniform(-1, 1, 3)
    image = mirror(point, normal, 3.0)
    np.testing.assert_allclose(np.r_[bisector(point, image)], np.r_[normal, 3.0], atol=1e-12)
    np.testing.assert_allclose(mirror(image, normal, 3.0), point, atol=1e-12)


@given(seeds)
def test_tangents_complete_a_right_handed_frame(seed):
    normal = unit(np.random.default_rng(seed).normal(size=3))
    frame = np.vstack([tangents(normal), normal])
    np.testing.assert_allclose(frame @ frame.T, np.eye(3), atol=1e-12)
    assert np.linalg.det(frame) > 0


@given(seeds)
def test_a_bounce_obeys_the_law_of_reflection(seed):
    rng = np.random.default_rng(seed)
    normal, (source, microphone) = unit(rng.normal(size=3)), rng.uniform(-1, 1, (2, 3))
    _, bounce, _ = path_points(source, microphone, normal[None], np.array([2.5]))
    np.testing.assert_allclose(unit(unit(bounce - source) + unit(bounce - microphone)), normal)
    np.testing.assert_allclose(bounce @ normal, 2.5)
    np.testing.assert_allclose(bounce_points(source[None], microphone, normal, 2.5), [bounce])
