"""Procrustes alignment: distances lose position and orientation, and anchors restore them."""

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Floats
from roomgeom.edm.validation import as_points
from roomgeom.errors import InputError


def align(
    points: ArrayLike,
    anchors: ArrayLike,
    *,
    indices: ArrayLike | None = None,
    reflect: bool = True,
    rescale: bool = False,
) -> Floats:
    """Move points as one rigid body onto anchors, by least squares (Schönemann 1966).

    Parameters
    ----------
    points : (n, dim) array_like
    anchors : (k, dim) array_like
        Where some of the points belong. It takes ``dim + 1`` anchors that span the space to fix
        the motion; with fewer, this returns one of the motions that fit equally well.
    indices : (k,) array_like of int, optional
        The row of `points` that each anchor stands for. By default, the first k.
    reflect : bool
        Allow a mirror image, which distances cannot tell from the original.
    rescale : bool
        Also fit one scale factor, for distances in an unknown unit.

    Returns
    -------
    (n, dim) ndarray
        All the points, in the anchors' frame.

    Examples
    --------
    >>> align([[0, 0], [1, 0], [2, 0]], [[5, 5], [5, 6]]).round(6).tolist()
    [[5.0, 5.0], [5.0, 6.0], [5.0, 7.0]]
    """
    moving, targets = as_points(points), as_points(anchors, "anchors")
    try:
        anchored = moving[slice(len(targets)) if indices is None else np.asarray(indices)]
    except IndexError:
        raise InputError(f"indices must be whole numbers from 0 to {len(moving) - 1}.") from None
    if anchored.shape != targets.shape:
        raise InputError(
            f"anchors have the shape {targets.shape}, but the points that they stand for have "
            f"{anchored.shape}. Give one anchor per index, with as many coordinates as a point."
        )
    origin, destination = anchored.mean(axis=0), targets.mean(axis=0)
    left, strengths, right = np.linalg.svd((anchored - origin).T @ (targets - destination))
    signs = np.ones(len(strengths))
    if not reflect:  # undo a reflection along the axis where that costs least
        signs[-1] = np.sign(np.linalg.det(left @ right))
    spread = np.sum((anchored - origin) ** 2)
    scale = strengths @ signs / spread if rescale and spread > 0 else 1.0
    return scale * (moving - origin) @ (left * signs) @ right + destination
