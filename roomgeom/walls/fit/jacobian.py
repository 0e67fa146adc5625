"""How each path's range changes with the unknowns, and the sums of a fit that follow from that."""

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.compiled import kernel
from roomgeom.geometry.paths import MAX_ORDER, Paths
from roomgeom.geometry.planes import tangents
from roomgeom.walls.model import Model

_TERMS = 3 * MAX_ORDER + 9  # unknowns that one path depends on


def path_jacobian(model: Model, paths: Paths) -> tuple[Integers, Floats]:
    """For each path, the unknowns that its range depends on and the slope along each."""
    at = model.columns
    columns, slopes = np.zeros((len(paths), _TERMS), np.int64), np.zeros((len(paths), _TERMS))
    columns[:, :3] = at.sources + 3 * paths.sources[:, None] + np.arange(3)
    columns[:, 3:6] = at.microphones + 3 * paths.microphones[:, None] + np.arange(3)
    columns[:, 6] = at.departures + paths.sources
    columns[:, 7] = at.delays + paths.sources * len(model.microphones) + paths.microphones
    columns[:, 8] = at.slowness
    columns[:, 9:] = np.repeat(at.walls + 3 * paths.walls, 3, axis=1) + np.tile(
        [0, 1, 2], MAX_ORDER
    )
    normals = model.layout.normals
    _length_slopes(paths.points, paths.walls, paths.orders, normals, tangents(normals), slopes)
    slopes *= model.slowness
    slopes[:, 6:8], slopes[:, 8] = 1.0, paths.lengths
    return columns, slopes


@kernel
def _length_slopes(
    points: Floats, walls: Integers, orders: Integers, normals: Floats, sideways: Floats,
    slopes: Floats,
) -> None:  # fmt: skip
    """Moving a wall out by d at the bounce lengthens the path by 2 d cos(incidence)."""
    heading = np.empty(3)
    for path in range(len(orders)):
        squared = 1e-24
        for axis in range(3):
            heading[axis] = points[path, 1, axis] - points[path, 0, axis]
            squared += heading[axis] ** 2
        for axis in range(3):
            heading[axis] /= np.sqrt(squared)
            slopes[path, axis] = -heading[axis]
        for step in range(orders[path]):
            wall, cosine = walls[path, step], 0.0
            for axis in range(3):
                cosine += heading[axis] * normals[wall, axis]
            for axis in range(3):
                heading[axis] -= 2 * cosine * normals[wall, axis]
                for tilt in range(2):
                    lever = sideways[wall, tilt, axis] * points[path, step + 1, axis]
                    slopes[path, 9 + 3 * step + tilt] -= 2 * cosine * lever
            slopes[path, 11 + 3 * step] = 2 * cosine
        for axis in range(3):
            slopes[path, 3 + axis] = heading[axis]


def range_variances(
    columns: Integers, slopes: Floats, bounds: Integers, covariance: Floats
) -> tuple[Floats, Floats]:
    """The variance of the predicted ranges: each path's own, and each image's common one."""
    counts = np.diff(bounds)
    means = image_sums(columns, slopes, np.repeat(1 / counts, counts), bounds, len(covariance))
    leverages = means @ covariance
    common = np.maximum(np.einsum("ij,ij->i", leverages, means), 0)
    return _own_variances(columns, slopes, bounds, covariance, leverages, common), common


@kernel
def image_sums(
    columns: Integers, slopes: Floats, weights: Floats, bounds: Integers, unknowns: int
) -> Floats:
    """(images, unknowns): the weighted sum of the slopes of each image's paths."""
    sums = np.zeros((len(bounds) - 1, unknowns))
    for image in range(len(sums)):
        for path in range(bounds[image], bounds[image + 1]):
            for i in range(_TERMS):
                sums[image, columns[path, i]] += weights[path] * slopes[path, i]
    return sums


@kernel
def _own_variances(
    columns: Integers, slopes: Floats, bounds: Integers, covariance: Floats,
    leverages: Floats, common: Floats,
) -> Floats:  # fmt: skip
    variances = np.empty(len(columns))
    for image in range(len(common)):
        for path in range(bounds[image], bounds[image + 1]):
            total = common[image]
            for i in range(_TERMS):
                if slopes[path, i] != 0:
                    column = columns[path, i]
                    crossed = 0.5 * slopes[path, i] * covariance[column, column]
                    for j in range(i):  # the covariance is symmetric
                        crossed += slopes[path, j] * covariance[column, columns[path, j]]
                    total += 2 * slopes[path, i] * (crossed - leverages[image, column])
            variances[path] = max(total, 0.0)
    return variances


@kernel
def accumulate(
    columns: Integers, slopes: Floats, weights: Floats, errors: Floats,
    hessian: Floats, gradient: Floats,
) -> None:  # fmt: skip
    """Add the paths' weighted squared errors to the normal equations."""
    for path in range(len(columns)):
        for i in range(_TERMS if weights[path] > 0 else 0):
            weighted = weights[path] * slopes[path, i]
            if weighted != 0:
                gradient[columns[path, i]] += weighted * errors[path]
                for j in range(_TERMS):
                    hessian[columns[path, i], columns[path, j]] += weighted * slopes[path, j]
