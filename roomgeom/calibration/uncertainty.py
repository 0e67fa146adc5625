"""How well the ranges fix each microphone: noise, bias, and places that fit as well."""

from dataclasses import replace

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.calibration.bias import bias_covariance, error_variances
from roomgeom.calibration.fit import microphone_precision, reach
from roomgeom.calibration.model import BEST_NOISE, Layouts, Problem
from roomgeom.calibration.placing import microphone_candidates
from roomgeom.calibration.search import Solution
from roomgeom.edm import align

LOOSE = 4.0  # times the median deviation; such a microphone takes no part in fixing the frame
ELSEWHERE = 4.0  # deviations; a candidate nearer than this is the same place, seen through noise


def noise_level(residuals: Floats, spare: int) -> float:
    """The deviation of one range, widened as Student's t is where few ranges are spare."""
    return float(np.sqrt((np.sum(residuals**2) + BEST_NOISE**2) / max(spare - 2, 0.5)))


def point_covariances(covariance: Floats, points: Floats, frame: Booleans | None) -> Floats:
    """Each point's (dim, dim) block of the covariance of (n, dim) points.

    If `frame` is given, errors are counted after those points are aligned with the truth.
    """
    count, dim = points.shape
    if frame is not None:
        motions = [np.broadcast_to(axis, points.shape) for axis in np.eye(dim)]
        for first, second in zip(*np.triu_indices(dim, 1), strict=True):
            turn = np.zeros((dim, dim))
            turn[first, second], turn[second, first] = 1.0, -1.0
            motions.append(points @ turn)
        basis = np.reshape(motions, (len(motions), -1)).T
        fit = np.linalg.pinv(basis * np.repeat(frame, dim)[:, None])
        covariance = covariance - basis @ (fit @ covariance)
        covariance = covariance - (covariance @ fit.T) @ basis.T
    return np.einsum("iaib->iab", covariance.reshape(count, dim, count, dim))


def sigmas_of(covariances: Floats) -> Floats:
    """The RMS deviation of a coordinate, for each (dim, dim) covariance."""
    return np.sqrt(np.maximum(np.einsum("iaa->i", covariances), 0.0) / covariances.shape[-1])


def chance_of(handicaps: Floats) -> Floats:
    """The probability that a rival is right, if it fits worse by so many nats."""
    return np.exp(-np.logaddexp(0.0, handicaps))


def microphone_covariances(
    solution: Solution, inliers: Problem, best: Layouts, rng: np.random.Generator
) -> Floats:
    """The (microphones, 3, 3) covariances of `best`, which was fitted to the `inliers`."""
    points = best.microphones[0]
    noise = noise_level(inliers.residuals(best), inliers.spare)
    covariance = _local_covariance(inliers, best, noise)
    rivals = solution.layouts.microphones
    if inliers.anchors is None:
        sigmas = sigmas_of(point_covariances(covariance, points, np.ones(len(points), bool)))
        steady = sigmas <= LOOSE * np.median(sigmas)
        blocks = point_covariances(covariance, points, steady)
        rows = np.flatnonzero(steady)
        rivals = np.array([align(rival, points[rows], indices=rows) for rival in rivals])
    else:
        blocks = point_covariances(covariance, points, None)

    # Rivals are whole layouts from the search, and other places for one microphone at a time.
    places, costs = microphone_candidates(solution.problem, best, np.array([noise]), rng)
    jumps = np.concatenate([rivals.swapaxes(0, 1), places[0, ..., :3]], axis=1) - points[:, None]
    behind = np.tile(solution.evidence[0] - solution.evidence, (len(points), 1))
    handicaps = np.concatenate([behind, costs[0] - costs[0, :, :1]], axis=1)
    if inliers.anchors is not None:
        handicaps[~np.isnan(inliers.anchors[:, 0])] = np.inf
    jumps = np.clip(np.nan_to_num(jumps), -reach(inliers), reach(inliers))
    lengths = np.linalg.norm(jumps, axis=-1)
    chances = chance_of(handicaps) * (lengths > ELSEWHERE * sigmas_of(blocks)[:, None])
    worst = np.arange(len(points)), np.argmax(chances * lengths**2, axis=1)
    return blocks + np.einsum("i,ia,ib->iab", chances[worst], jumps[worst], jumps[worst])


def _local_covariance(inliers: Problem, best: Layouts, noise: float) -> Floats:
    """Of all the microphones' coordinates, from the independent errors and from the bias."""
    variances = error_variances(inliers, best)
    # The residuals shrink with the noise, so that the robust fit weighs each range as it did.
    shrink = np.sqrt(variances.independent)
    unbiased = replace(inliers, ranges=inliers.ranges - (1 - shrink) * inliers.residuals(best)[0])
    covariance = np.linalg.inv(microphone_precision(unbiased, best, shrink * noise))
    return covariance + bias_covariance(inliers, best, noise, variances)
