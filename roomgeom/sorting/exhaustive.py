"""Echo sorting by trying every combination: the reference for `roomgeom.sorting.images`."""

from collections.abc import Sequence

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.sorting.multilateration import multilaterate, point_s_stress


def sort_exhaustively(microphones: Floats, distances: Sequence[Floats]) -> tuple[Floats, Floats]:
    """For each echo at the first microphone, find the others' echoes that fit one point best.

    The cost is the product of the numbers of echoes, so this suits short lists and few microphones.

    Parameters
    ----------
    microphones : (microphones, 3) array
        Five or more, not in a plane.
    distances : one array for each microphone
        The lengths of its echoes' paths, in metres and in any order.

    Returns
    -------
    images : (echoes, 3) array
    s_stress : (echoes,) array
        Of the microphones' EDM bordered by the squared distances, in m^4.

    References
    ----------
    Dokmanić, Parhizkar, Ranieri and Vetterli (2015), Algorithm 6.
    """
    others = np.stack(np.meshgrid(*distances[1:]), axis=-1).reshape(-1, len(microphones) - 1)
    images, stresses = [], []
    for first in distances[0]:
        combinations = np.column_stack([np.full(len(others), first), others])
        points = multilaterate(microphones, combinations)
        stress = point_s_stress(microphones, points, combinations)
        images.append(points[stress.argmin()])
        stresses.append(stress.min())
    return np.array(images), np.array(stresses)
