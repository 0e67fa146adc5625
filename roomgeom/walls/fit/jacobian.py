"""How each path's range changes with the unknowns, and the sums of a fit that follow from that."""

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.geometry.paths import MAX_ORDER, Paths
from roomgeom.numerics.compiled import kernel
from roomgeom.walls.model import Model

_TERMS = 3 * MAX_ORDER + 10  # unknowns that one path depends on
_PLACE_TERMS = [3, 4, 5, 7]  # of those, its microphone's coordinates and its channel's delay


def path_jacobian(model: Model, paths: Paths) -> tuple[Integers, Floats]:
    """For each path, the unknowns that its range depends on and the slope along each."""
    at = model.columns
    firsts = np.array([at.microphones, at.departures, at.delays, at.slowness, at.creep, at.walls])
    columns = _columns(
        paths.sources, paths.microphones, paths.walls, len(model.microphones), firsts
    )
    slopes = model.slowness * image_slopes(model, paths, paths.directions)
    slopes[:, 6:8], slopes[:, 8], slopes[:, 9] = 1.0, paths.lengths, model.backwardness(paths)
    if model.holds_places:
        columns[:, _PLACE_TERMS], slopes[:, _PLACE_TERMS] = 0, 0.0
    return columns, slopes


@kernel
def _columns(
    sources: Integers, microphones: Integers, walls: Integers, count: int, firsts: Integers
) -> Integers:
    places, departures, delays, slowness, creep, planes = firsts
    columns = np.empty((len(sources), _TERMS), np.int64)
    for path, source in enumerate(sources):
        row, microphone = columns[path], microphones[path]
        for axis in range(3):
            row[axis], row[3 + axis] = 3 * source + axis, places + 3 * microphone + axis
            for step in range(MAX_ORDER):
                row[10 + 3 * step + axis] = planes + 3 * walls[path, step] + axis
        row[6], row[7] = departures + source, delays + source * count + microphone
        row[8], row[9] = slowness, creep
    return columns


def image_slopes(model: Model, paths: Paths, axes: Floats) -> Floats:
    """How far each path's image moves along its own axis, as seen from the microphone.

    The terms are those of `path_jacobian`. Along the path this is the change of its length.
    """
    layout, slopes = model.layout, np.zeros((len(paths), _TERMS))
    _image_slopes(
        paths.points, paths.walls, paths.orders, layout.planes, layout.tangents,
        np.ascontiguousarray(axes), slopes,
    )  # fmt: skip
    return slopes


@kernel
def _image_slopes(
    points: Floats, walls: Integers, orders: Integers, planes: Floats, sideways: Floats,
    axes: Floats, slopes: Floats,
) -> None:  # fmt: skip
    """Mirror the source forwards through the walls, and then the axis back through them."""
    images, behind, along = np.empty((MAX_ORDER + 1, 3)), np.empty(MAX_ORDER), np.empty(3)
    for path in range(len(orders)):
        for x in range(3):
            images[0, x], along[x] = points[path, 0, x], axes[path, x]
            slopes[path, 3 + x] = -along[x]
        for step in range(orders[path]):
            wall = walls[path, step]
            behind[step] = -planes[wall, 3]
            for x in range(3):
                behind[step] += planes[wall, x] * images[step, x]
            for x in range(3):
                images[step + 1, x] = images[step, x] - 2 * behind[step] * planes[wall, x]
        for step in range(orders[path] - 1, -1, -1):
            wall, cosine = walls[path, step], 0.0
            for x in range(3):
                cosine += along[x] * planes[wall, x]
            for x in range(3):
                lever = cosine * images[step, x] + behind[step] * along[x]
                for tilt in range(2):
                    slopes[path, 10 + 3 * step + tilt] -= 2 * sideways[wall, tilt, x] * lever
                along[x] -= 2 * cosine * planes[wall, x]
            slopes[path, 12 + 3 * step] = 2 * cosine
        for x in range(3):
            slopes[path, x] = along[x]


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
