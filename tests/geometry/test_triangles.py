from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given

from roomgeom.errors import InputError
from roomgeom.geometry.triangles import triangulate
from tests.rooms import BOX, HEIGHT, bare_prism, star_plans, surface, turned


def enclosed_volume(walls):
    """The volume inside the mesh, after checking that every edge has its opposite."""
    mesh = triangulate(walls)
    triangles = np.concatenate(mesh.triangles)
    edges = Counter(zip(triangles.flat, np.roll(triangles, -1, axis=1).flat, strict=True))
    assert all(count == edges[end, start] == 1 for (start, end), count in edges.items())
    return np.linalg.det(mesh.vertices[triangles]).sum() / 6


@given(star_plans())
def test_any_floor_plan_makes_a_watertight_mesh_of_its_volume(plan):
    volume = enclosed_volume(turned(bare_prism(plan)).walls)
    assert volume == pytest.approx(shapely.Polygon(plan).area * HEIGHT)


def test_a_corner_on_a_neighbours_edge_leaves_no_crack():
    split = bare_prism([(0, 0), (2, 0), *BOX[1:]])
    room = replace(split, walls=bare_prism(BOX).walls[:2] + split.walls[2:])
    assert enclosed_volume(turned(room).walls) == pytest.approx(24 * HEIGHT)


def test_a_wall_too_thin_to_store_is_welded_away():
    room = bare_prism([(0, 0), (6, 0), (6, 4), (1e-7, 4), (0, 4 - 1e-7)])
    assert enclosed_volume(room.walls) == pytest.approx(24 * HEIGHT)


def test_an_outline_that_crosses_itself_is_refused():
    bow_tie = surface("floor", [(0, 0, 0), (3, 2, 0), (3, 0, 0), (0, 1, 0)])
    with pytest.raises(InputError, match="floor crosses itself"):
        triangulate([bow_tie])
