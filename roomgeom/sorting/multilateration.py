"""Find points from their distances to the microphones."""

import numpy as np

from roomgeom.arrays import Floats

ITERATIONS = 3  # Gauss-Newton converges this fast from a trilaterated start
DAMPING = 1e-7  # keeps a point in the plane of a flat array from leaving along its normal


def point_s_stress(microphones: Floats, points: Floats, distances: Floats) -> Floats:
    """Mean squared misfit of the squared distances, for (..., 3) points. NaN is missing.

    This is the s-stress of the microphones' EDM, bordered by one more point.
    """
    squared = np.sum((points[..., None, :] - microphones) ** 2, axis=-1)
    return np.asarray(np.nanmean((squared - distances**2) ** 2, axis=-1))


def multilaterate(microphones: Floats, distances: Floats) -> Floats:
    """The (..., 3) points at (..., microphones) distances from four or more microphones.

    The microphones must not lie in a plane. A linear solve gives the start for `refine_points`.
    """
    centred = microphones - microphones.mean(axis=0)
    excess = np.sum(centred**2, axis=1) - distances**2
    start = excess @ np.linalg.pinv(2 * centred).T + microphones.mean(axis=0)
    return refine_points(microphones, start, distances, np.ones_like(distances))


def refine_points(
    microphones: Floats, points: Floats, distances: Floats, weights: Floats
) -> Floats:
    """Move (..., 3) points to the minimum of their weighted s-stress.

    Each squared misfit is divided by its squared distance, which makes the timing errors of
    all microphones count alike. A weight of zero leaves a microphone out.
    """
    scales = np.sqrt(weights) / (2 * np.maximum(distances, 0.01))
    for _ in range(ITERATIONS):
        spokes = points[..., None, :] - microphones
        misfits = scales * (distances**2 - np.einsum("...x,...x->...", spokes, spokes))
        jacobian = 2 * scales[..., None] * spokes
        normal = jacobian.mT @ jacobian + DAMPING * np.eye(3)
        points = points + np.linalg.solve(normal, jacobian.mT @ misfits[..., None])[..., 0]
    return points


def array_radius(microphones: Floats) -> float:
    """The RMS distance of microphones from their centre."""
    return float(np.sqrt(np.var(microphones, axis=0).sum()))


def spread_out(points: Floats, count: int) -> np.ndarray:
    """Indices of up to `count` points, each as far as can be from those before it."""
    gaps = np.linalg.norm(points - points.mean(axis=0), axis=1)
    chosen: list[int] = []
    for _ in range(min(count, len(points))):
        chosen.append(int(gaps.argmax()))
        distances = np.linalg.norm(points - points[chosen[-1]], axis=1)
        gaps = distances if len(chosen) == 1 else np.minimum(gaps, distances)
        gaps[chosen] = -1
    return np.array(chosen)
