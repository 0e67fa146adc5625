import numpy as np

from roomgeom.geometry.layout import Layout
from roomgeom.walls.propose.moves import _superseded

EAST, WEST, NORTH = (1.0, 0, 0), (-1.0, 0, 0), (0, 1.0, 0)


def two_corners(second_side):
    normals = np.array([NORTH, NORTH, EAST, NORTH, second_side])
    return Layout(normals, np.array([6.0, 4.0, 1.8, 4.0, 1.3]), np.array([0, 1, 1, 2, 2]))


def test_a_corner_replaces_the_one_that_it_hides():
    assert _superseded(two_corners(EAST), 3).tolist() == [1, 2]


def test_the_corners_of_a_t_share_a_plane_and_both_stay():
    assert _superseded(two_corners(WEST), 3).tolist() == []
