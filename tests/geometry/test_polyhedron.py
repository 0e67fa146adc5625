import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull, HalfspaceIntersection

from roomgeom.arrays import unit
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.polyhedron import area_vector, outline
from roomgeom.simulation import l_shape, shoebox, t_shape
from tests.scenes import layout_of


def outline_of(layout, known=((1, 1, 1),), inferred=()):
    return outline(layout, np.array(known, float), np.eye(3), np.isin(range(len(layout)), inferred))


@given(st.integers(0, 10**6))
def test_a_convex_room_has_the_volume_and_area_of_its_hull(seed):
    rng = np.random.default_rng(seed)
    near_a_box = np.vstack([np.eye(3), -np.eye(3)]) + rng.normal(0, 0.08, (6, 3))
    normals = unit(np.vstack([near_a_box, rng.normal(size=(3, 3))]))
    offsets = rng.uniform(1.5, 3.5, 9)
    corners = HalfspaceIntersection(np.c_[normals, -offsets], np.zeros(3)).intersections
    hull, shell = ConvexHull(corners), outline_of(Layout(normals, offsets, np.arange(9)))
    assert shell.volume == pytest.approx(hull.volume, rel=1e-4)
    areas = [area_vector(face) @ n for face, n in zip(shell.faces, normals, strict=True)]
    assert sum(areas) == pytest.approx(hull.area, rel=1e-4)


@pytest.mark.parametrize(
    ("room", "corners", "floor_area"),
    [
        (l_shape(8, 7, 3), [(4, 5)], 56 * (1 - 0.45**2)),
        (t_shape(9, 8, 3), [(4, 5), (7, 8)], 72 * 0.75),
    ],
)
def test_corners_are_cut_out(room, corners, floor_area):
    shell = outline_of(layout_of(room, corners), known=[(4, 3, 1)])
    assert shell.volume == pytest.approx(3 * floor_area)
    np.testing.assert_allclose(area_vector(shell.faces[0]), [0, 0, -floor_area], atol=1e-6)


def test_an_unheard_side_gets_a_lid_beyond_what_is_known():
    shell = outline_of(layout_of(shoebox(5, 4, 3)).without(1), known=[(1, 1, 2.2)])
    ((normal, face),) = shell.lids
    assert shell.volume is None
    np.testing.assert_allclose(normal, [0, 0, 1])
    assert face[:, 2].min() > 2.2
    assert [len(edges) for edges in shell.open_edges] == [0, 1, 1, 1, 1]


def test_an_inferred_face_leaves_the_room_open():
    room = l_shape(8, 7, 3)
    shell = outline_of(layout_of(room, [(4, 5)]), inferred=[4])
    assert shell.volume is None
    np.testing.assert_allclose([normal for normal, _ in shell.lids], room.normals[[4]])
