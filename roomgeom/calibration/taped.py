"""Microphone positions from a taped table of the distances between them."""

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Floats
from roomgeom.calibration.uncertainty import chance_of, point_covariances, sigmas_of
from roomgeom.edm import Completion, complete
from roomgeom.edm.pairs import measured_pairs
from roomgeom.edm.polish import linearise, normal_matrix
from roomgeom.edm.rigidity import mirror_twins
from roomgeom.errors import InputError

TAPE_ERROR = 0.003  # m; what a tape achieves between two capsules
TAPE_SHARE = 0.005  # of the longest distance; a small array is measured with a finer tool
TAPE_WEIGHT = 2  # the assumed error counts as this many spare distances
FLAT_LEVEL = 0.005  # the chance of taking a flat array for a solid one
POOR_TAPE = 4.0  # times the assumed error; a table that fits worse probably holds a mistake


def positions_from_distances(distances: ArrayLike) -> tuple[Floats, Floats, tuple[str, ...]]:
    """Find microphone positions from the distances between them.

    Noise buckles a flat array by far more than the noise itself, so the array is given the
    fewest dimensions that the distances allow.

    Parameters
    ----------
    distances : (n, n) array_like
        Plain distances in metres, with NaN for gaps. One triangle is enough.

    Returns
    -------
    positions : (n, 3) array
        About their centre, with x along the array and z across it. Possibly a mirror image.
    sigmas : (n,) array
        One standard deviation of a coordinate, as the RMS over x, y and z.
    warnings : tuple of str
    """
    table = np.asarray(distances, dtype=float)
    squared = np.copysign(table**2, table)  # keeps a negative distance for `complete` to refuse
    names = [f"microphone {number + 1}" for number in range(len(np.atleast_1d(table)))]
    fits = {3: complete(squared, 3, names=names)}
    table = np.where(np.isnan(table), table.T, table)
    known = np.triu(~np.isnan(table), 1)
    if not table[known].any():
        raise InputError("The distances between the microphones are all zero. Check the table.")

    count, assumed = len(table), min(TAPE_ERROR, TAPE_SHARE * table[known].max())
    spare = max(known.sum() - _unknowns(count, 3), 0) + TAPE_WEIGHT
    noise = np.sqrt((fits[3].stress + TAPE_WEIGHT * assumed**2) / spare)
    dim = 3
    # A table with a mistake fits so badly that any number of dimensions would pass.
    while dim > 1 and noise < POOR_TAPE * assumed:
        fits[dim - 1] = complete(squared, dim - 1, names=names)
        freedoms = _unknowns(count, dim) - _unknowns(count, dim - 1)
        if not _is_chance(fits[dim - 1].stress - fits[dim].stress, freedoms, noise):
            break
        dim -= 1

    fit = fits[dim]
    variances = dim * _sigmas(fit, table, noise) ** 2
    # A height h lengthens a distance d by only h^2 / 2d, so this much of it goes unseen.
    unseen = noise * np.median(table[known])
    warnings = list(fit.warnings)
    if dim < 3:
        warnings.append(
            f"The distances fit a {'flat' if dim == 2 else 'straight'} array, so it was taken to "
            f"be one. They cannot show departures under about {100 * np.sqrt(unseen):.0f} cm."
        )
    if noise >= POOR_TAPE * assumed:
        misfits = np.where(known, np.abs(np.sqrt(fit.edm) - table), 0.0)
        first, second = np.unravel_index(misfits.argmax(), misfits.shape)
        warnings.append(
            f"The distances contradict each other by about {100 * noise:.1f} cm. Measure again, "
            f"starting with microphones {first + 1} and {second + 1}, which fit worst."
        )
    sigmas = np.sqrt((variances + (3 - dim) * unseen) / 3)
    return np.pad(fit.points, ((0, 0), (0, 3 - dim))), sigmas, tuple(warnings)


def _unknowns(count: int, dim: int) -> int:
    """The degrees of freedom in the shape of `count` points."""
    dim = min(dim, count - 1)
    return count * dim - dim * (dim + 1) // 2


def _is_chance(stress: float, freedoms: int, noise: float) -> bool:
    """Whether that many more freedoms could have removed this much stress from noise alone."""
    from scipy.special import chdtri

    return freedoms == 0 or bool(stress < noise**2 * chdtri(freedoms, FLAT_LEVEL))


def _sigmas(fit: Completion, table: Floats, noise: float) -> Floats:
    """Deviations within the fit's own dimensions. What can flex gets the size of the array."""
    pairs = measured_pairs(table**2, (~np.isnan(table)).astype(float))
    precision = normal_matrix(pairs, linearise(fit.points, pairs)[0]) / noise**2
    covariance = np.linalg.inv(precision + np.eye(len(precision)) / fit.edm.max())
    sigmas = sigmas_of(point_covariances(covariance, fit.points, np.ones(len(table), bool)))
    if fit.determined:
        return sigmas
    twins, added_stress = mirror_twins(fit.points, pairs)
    chances = chance_of(added_stress / (2 * noise**2))
    return np.sqrt(sigmas**2 + chances * np.mean((twins - fit.points) ** 2, axis=1))
