"""What the data leave undetermined, in words."""

from collections.abc import Sequence

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.edm.mds import principal_axes
from roomgeom.edm.pairs import Pairs
from roomgeom.edm.polish import linearise, normal_matrix, pair_stress, polish
from roomgeom.edm.rigidity import MOST_COORDINATES, NULL, is_globally_rigid, mirror_twins

LEAST_NOISE = 1e-6  # in typical distances; exact data are treated as if they had this much
PLAUSIBLE = 9.0  # noise variances (three standard deviations) that a rival answer may add
FAR = 0.2  # in typical distances; a point that could be this far off is not determined
DILUTION = 20  # times the noise; an error this much magnified is the fault of the layout
NEGLIGIBLE = 0.01  # in typical distances; a smaller error is not reported, however magnified
THINNEST = 1e-3  # in typical distances; points that extend less along an axis do not use it
CHECKING_STEPS = 20  # of polishing, to see whether a single method stopped short
SHORTFALL = 10  # it did, if they lower the stress by this factor
CLOSE_ENOUGH = 1e-3  # in typical distances; unless its RMS error was already below this
POOR_FIT = 0.1  # in typical distances; a larger RMS error is more than ordinary noise
MOST_NAMES = 6  # in one message


class UndeterminedWarning(UserWarning):
    """Other answers fit the data as well as the one returned."""


def ambiguities(points: Floats, pairs: Pairs, names: Sequence[str]) -> list[str]:
    """Give the first reason, if any, for which other points would fit as well.

    `points` are on their principal axes, and in units of the typical distance.
    """
    count, dim = points.shape
    degrees = pairs.degrees()
    if (degrees == count - 1).all():
        return []
    if (sparse := degrees < min(dim + 1, count - 1)).any():
        return [
            f"Undetermined: {listing(names, sparse)}. In {dim}-D, a point with fewer than "
            f"{dim + 1} known distances can be mirrored or moved. Measure more."
        ]
    rigid = is_globally_rigid(pairs.adjacency(), dim)
    if rigid is None:
        return [
            "The points may be undetermined: they are too many, and too thinly linked, to test."
        ]
    if not rigid:
        return [
            f"The points are undetermined: with these gaps, parts can flex or fold over in {dim}-D "
            "without changing a known distance. Measure more."
        ]

    # The pattern suffices in general position. These particular points may still be awkward.
    spare = len(pairs.first) - (count * dim - dim * (dim + 1) // 2)
    variance = max(pair_stress(points, pairs) / spare, LEAST_NOISE**2)
    if (ambiguous := _have_twins(points, pairs, variance)).any():
        return [
            f"Undetermined: {listing(names, ambiguous)}. A mirror image fits as well, because the "
            f"points measured from span fewer than {dim} dimensions, or nearly so. "
            "Measure from others."
        ]
    if (loose := _are_loose(points, pairs, variance)).any():
        return [
            f"Poorly determined: {listing(names, loose)}. In this layout, the misfit of the "
            "distances makes for a large error of position. Measure more, or more exactly."
        ]
    return []


def check_convergence(points: Floats, pairs: Pairs, method: str) -> tuple[Floats, list[str]]:
    """Polish a single method's points a little, and warn if that fits far better.

    The polished points are tested for ambiguity, so that this misfit is not taken for noise.
    """
    refined = principal_axes(
        polish(points, pairs, most_steps=CHECKING_STEPS).points, points.shape[1]
    )
    allowed = SHORTFALL * pair_stress(refined, pairs) + CLOSE_ENOUGH**2 * len(pairs.first)
    if pair_stress(points, pairs) > allowed:
        return refined, [f'The method "{method}" stopped far from the best fit. Use "auto".']
    return refined, []


def poor_fit(points: Floats, pairs: Pairs) -> list[str]:
    """Warn if the points are far from having the known distances."""
    error = np.sqrt(pair_stress(points, pairs) / max(len(pairs.first), 1))
    if error <= POOR_FIT:
        return []
    return [
        f"The points miss the distances by {error:.0%} (RMS). Some may be wrong, or need more than "
        f"{points.shape[1]}-D, or the method may have failed."
    ]


def listing(names: Sequence[str], chosen: Booleans) -> str:
    """Name the first few of the chosen points."""
    indices = np.flatnonzero(chosen)
    rest = f" and {len(indices) - MOST_NAMES} more" if len(indices) > MOST_NAMES else ""
    return ", ".join(names[index] for index in indices[:MOST_NAMES]) + rest


def _have_twins(points: Floats, pairs: Pairs, variance: float) -> Booleans:
    """Flag the points whose mirror image fits as well, and makes a different shape."""
    twins, added = mirror_twins(points, pairs)
    flagged = (added < PLAUSIBLE * variance) & (np.linalg.norm(twins - points, axis=1) > FAR)
    for index in np.flatnonzero(flagged):
        # If all the others lie in the mirror, the image is only the whole set reflected.
        others = np.delete(points, index, axis=0)
        before, after = (np.linalg.norm(others - at[index], axis=1) for at in (points, twins))
        flagged[index] = np.max((after - before) ** 2) > PLAUSIBLE * variance
    return flagged


def _are_loose(points: Floats, pairs: Pairs, variance: float) -> Booleans:
    """Flag the points whose standard error is large, to first order."""
    points = points[:, points.std(axis=0) > THINNEST]
    if not 0 < points.size <= MOST_COORDINATES:
        return np.zeros(pairs.count, dtype=bool)
    dim = points.shape[1]
    values, modes = np.linalg.eigh(normal_matrix(pairs, linearise(points, pairs)[0]))
    rigid_motions = dim * (dim + 1) // 2
    stiffness = np.maximum(values[rigid_motions:], NULL * values[-1])
    variances = variance * (modes[:, rigid_motions:] ** 2 @ (1 / stiffness))
    limit = np.clip(DILUTION * np.sqrt(variance), NEGLIGIBLE, FAR)
    return variances.reshape(points.shape).sum(axis=1) > limit**2
