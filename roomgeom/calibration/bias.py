"""Errors of the ranges that depend on their direction, and so do not average away.

A microphone's body, its channel's delay, the loudspeaker's drivers and a nearby surface each shift
an arrival by an amount that recurs for every source in that direction. So the error of the range
from microphone m to source s, along the unit vector u, is taken to be

    independent[m, s] + smooth[m](u) + rough[m](u)

where `smooth` and `rough` are Gaussian processes on the sphere, with the correlations
``exp(-|u - v|^2 / 2)`` and ``exp(-|u - v|)``. The fit absorbs part of each into the positions. The
rest stays in the residuals, whose restricted likelihood (as in REML) tells how large the whole
is. Few ranges cannot tell the three apart, so the variances are averaged over their posterior.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from roomgeom.arrays import Booleans, Floats, Integers, sphere_directions
from roomgeom.calibration.fit import microphone_shifts
from roomgeom.calibration.model import BEST_NOISE, EXACT, Layouts, Problem

NODES = 150  # directions that carry a process, 17 degrees apart; finer detail averages away
JITTER = 1e-8  # of the variance: keeps the smooth correlations invertible
SMOOTH_SHARES = (0.0, 0.75, 1.0)  # of the bias's variance; equally likely beforehand
# The bias's variance over the independent error's. Beforehand, no bias is as likely as any, and
# these are alike among themselves.
RATIOS = np.r_[0.0, np.geomspace(0.1, 100, 13)]
PRIOR = np.r_[0.5, np.full(len(RATIOS) - 1, 0.5 / (len(RATIOS) - 1))]
NEGLIGIBLE = 1e-9  # of the noise's variance
MOST_RANGES = 1000  # that are examined, since the work grows with their cube
FEWEST_MICROPHONES = 12  # among those, so that most of a source's ranges are spare


@dataclass(frozen=True)
class Variances:
    """Of the three errors, in units of the variance that the residuals show if taken as noise."""

    independent: float
    smooth: float
    rough: float


def error_variances(inliers: Problem, layout: Layouts) -> Variances:
    """The posterior means of the variances, given the residuals of one fitted layout."""
    microphones, sources = np.nonzero(_examined(inliers.measured))
    directions = _directions(layout)[microphones, sources]
    spare = _spare_space(inliers, microphones, sources, directions)
    if not spare.size:
        return Variances(1.0, 0.0, 0.0)
    residuals = inliers.residuals(layout)[0, microphones, sources] @ spare
    chords, together = cdist(directions, directions), microphones[:, None] == microphones
    smooth, rough = (spare.T @ (together * _correlation(chords, share)) @ spare for share in (1, 0))

    log_likelihoods, squares = np.empty((2, len(SMOOTH_SHARES), len(RATIOS)))
    for row, share in enumerate(SMOOTH_SHARES):
        strengths, patterns = np.linalg.eigh(share * smooth + (1 - share) * rough)
        variances = 1 + np.outer(RATIOS, strengths)
        # The best noise is shared among the residuals, so that exact ranges show no bias.
        powers = (residuals @ patterns) ** 2 + BEST_NOISE**2 / len(residuals)
        squares[row] = np.sum(powers / variances, axis=1)
        log_determinants = np.log(variances).sum(axis=1)
        log_likelihoods[row] = -(log_determinants + len(residuals) * np.log(squares[row])) / 2
    posterior = PRIOR * np.exp(log_likelihoods - log_likelihoods.max())
    independent = posterior / posterior.sum() * squares / squares[0, 0]
    bias = independent @ RATIOS
    return Variances(independent.sum(), bias @ SMOOTH_SHARES, bias.sum() - bias @ SMOOTH_SHARES)


def bias_covariance(
    inliers: Problem, layout: Layouts, noise: float, variances: Variances
) -> Floats:
    """The covariance that the bias gives to all the microphones' coordinates."""
    covariance = np.zeros((layout.microphones.size,) * 2)
    if (bias := variances.smooth + variances.rough) > NEGLIGIBLE:
        patterns = map(_features(variances.smooth / bias), _directions(layout))
        for shifts in microphone_shifts(inliers, layout, noise, patterns):
            covariance += shifts @ shifts.T
    return bias * noise**2 * covariance


def _correlation(chords: Floats, smooth_share: float) -> Floats:
    return smooth_share * np.exp(-(chords**2) / 2) + (1 - smooth_share) * np.exp(-chords)


def _directions(layout: Layouts) -> Floats:
    """(microphones, sources, 3) unit vectors towards the sources."""
    spokes = layout.sources[0] - layout.microphones[0, :, None]
    return spokes / np.maximum(layout.distances()[0], np.finfo(float).eps)[..., None]


def _features(smooth_share: float) -> Callable[[Floats], Floats]:
    """Nyström's map from directions to rows whose inner products are their correlations."""
    nodes = sphere_directions(NODES)
    among_nodes = _correlation(cdist(nodes, nodes), smooth_share) + JITTER * np.eye(NODES)
    whitening = np.linalg.inv(np.linalg.cholesky(among_nodes)).T
    return lambda directions: _correlation(cdist(directions, nodes), smooth_share) @ whitening


def _examined(measured: Booleans) -> Booleans:
    """All the ranges of a small table, or a block of a large one that has few gaps."""
    height = min(len(measured), max(FEWEST_MICROPHONES, MOST_RANGES // measured.shape[1]))
    in_common = measured[:, measured[measured.sum(axis=1).argmax()]].sum(axis=1)
    rows = np.argsort(-in_common, kind="stable")[:height]
    columns = np.argsort(-measured[rows].sum(axis=0), kind="stable")[: MOST_RANGES // height]
    block = np.zeros_like(measured)
    block[np.ix_(rows, columns)] = True
    return block & measured


def _spare_space(
    problem: Problem, microphones: Integers, sources: Integers, directions: Floats
) -> Floats:
    """Orthonormal columns that span the changes of these ranges that no layout can absorb."""
    from scipy.linalg import null_space

    ends = [points[:, None] == np.unique(points) for points in (microphones, sources)]
    slopes = [end * along[:, None] for end in ends for along in directions.T]
    if problem.model.scatter > EXACT:
        slopes.append(ends[1])
    elif problem.model.mean_sigma > EXACT:
        slopes.append(np.ones((len(sources), 1)))
    return null_space(np.hstack(slopes).T, rcond=1e-8)
