import numpy as np
import pytest
import shapely
from scipy.spatial.transform import Rotation

from roomgeom.geometry.solids import layout_from_outlines, layout_from_planes
from roomgeom.simulation import floor_plan
from tests.rooms import BOX, ELL, HEIGHT, SKEWED, TEE

YOU = [(0, 0), (8, 0), (8, 6), (5.5, 6), (5.5, 3), (2.5, 3), (2.5, 6), (0, 6)]
PLANS = {"box": BOX, "skewed": SKEWED, "L": ELL, "T": TEE, "U": YOU}
TURN = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix()
INSIDE = TURN @ [1.0, 1.0, 1.0]


def planes_of(room):
    return np.column_stack([room.normals @ TURN.T, room.offsets])


def assert_encloses(layout, plan):
    points = np.random.default_rng(0).uniform([-2, -2, 0.1], [10, 8, HEIGHT - 0.1], (2000, 3))
    inside = shapely.Polygon(plan).contains(shapely.points(points[:, :2]))
    assert np.array_equal(layout.depth(points @ TURN.T) < 0, inside)


@pytest.mark.parametrize("shape", ["box", "skewed", "L", "T"])
def test_planes_alone_give_the_shape(shape):
    room = floor_plan(PLANS[shape], HEIGHT)
    assert_encloses(layout_from_planes(planes_of(room), INSIDE), PLANS[shape])


@pytest.mark.parametrize("shape", PLANS)
@pytest.mark.parametrize("direction", [1, -1])
def test_outlines_give_the_shape_whichever_way_they_run(shape, direction):
    room = floor_plan(PLANS[shape], HEIGHT)
    outlines = [np.round(corners[::direction] @ TURN.T, 2) for corners in room.outlines]
    assert_encloses(layout_from_outlines(planes_of(room), outlines), PLANS[shape])


def test_an_l_without_its_ceiling_keeps_its_corner():
    planes = np.delete(planes_of(floor_plan(ELL, HEIGHT)), 1, axis=0)
    assert_encloses(layout_from_planes(planes, INSIDE), ELL)


def test_a_plane_behind_a_wall_makes_no_dent():
    planes = planes_of(floor_plan(BOX, HEIGHT))
    planes = np.vstack([planes, planes[3] + [0, 0, 0, 0.5]])
    assert_encloses(layout_from_planes(planes, INSIDE), BOX)
