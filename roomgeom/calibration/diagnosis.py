"""Say when the ranges cannot give the positions, or give them badly, and what would help."""

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.calibration.frame import dimension
from roomgeom.calibration.model import OffsetModel, Problem
from roomgeom.calibration.uncertainty import sigmas_of
from roomgeom.edm.pairs import hops_from
from roomgeom.errors import InputError
from roomgeom.quantities.units import counted

FEWEST_RANGES = 3  # to place one point
AMPLE_SPARE = 1 / 3  # spare ranges per unknown; with fewer, an outlier can pass unseen
POOR_NOISE = 0.08  # of the spread; random numbers fit about twice as badly
MANY_OUTLIERS = 0.25  # of the ranges; well beyond what hidden paths and missed onsets cause
POOR_SIGMA = 0.02  # m; walls are hard to find from positions that are worse than this
WEAK_DIRECTION = 2.5  # times the deviation in the next worst direction
LONGEST_LIST = 8  # names in one message


def listed(kind: str, which: Booleans) -> str:
    """Name points as recorders number them, from 1.

    >>> listed("microphone", np.array([True, False, True]))
    'microphones 1, 3'
    """
    numbers = [str(index + 1) for index in np.flatnonzero(which)]
    more = f" and {len(numbers) - LONGEST_LIST} more" if len(numbers) > LONGEST_LIST else ""
    return f"{kind}{'s' * (len(numbers) > 1)} {', '.join(numbers[:LONGEST_LIST])}{more}"


def placeable(measured: Booleans) -> tuple[Booleans, Booleans]:
    """The microphones and sources that have enough ranges to each other."""
    while True:
        rows, columns = measured.sum(axis=1) >= FEWEST_RANGES, measured.sum(axis=0) >= FEWEST_RANGES
        kept = measured & np.outer(rows, columns)
        if (kept == measured).all():
            return rows, columns
        measured = kept


def require_enough(measured: Booleans, model: OffsetModel) -> None:
    """Refuse a table that has no more ranges than unknowns, or that falls into pieces."""
    rows, columns = placeable(measured)
    usable = measured[rows][:, columns]
    if not usable.size or usable.sum() <= model.unknowns(*usable.shape):
        microphones, sources = int(measured.any(axis=1).sum()), int(measured.any(axis=0).sum())
        raise InputError(
            f"There are too few ranges to calibrate: {measured.sum()}, from "
            f"{counted(microphones, 'microphone')} and {counted(sources, 'source')}. "
            f"{_remedy(microphones, sources, model)}"
        )
    apart = hops_from(0, usable @ usable.T) < 0
    if apart.any():
        rows[rows] = apart
        raise InputError(
            f"No source links {listed('microphone', rows)} to the others. Add loudspeaker "
            "positions that both groups hear, or calibrate each group alone."
        )


def _remedy(microphones: int, sources: int, model: OffsetModel) -> str:
    per_source = model.unknowns(microphones, 1) - model.unknowns(microphones, 0)
    if microphones <= per_source:
        return f"It takes at least {per_source + 1} microphones. Measure their positions instead."
    least = max(model.unknowns(microphones, 0) // (microphones - per_source), FEWEST_RANGES) + 1
    if sources >= least:
        return "Fill the gaps, or add loudspeaker positions."
    return (
        f"It takes at least {least} loudspeaker positions, and {2 * least} or more are much "
        "better. Add some, or measure the microphones' positions instead."
    )


def fit_warnings(problem: Problem, outliers: Booleans, noise: float) -> list[str]:
    """Warn of too few ranges, and of ranges that fit no layout."""
    warnings = []
    spare, unknowns = problem.spare - outliers.sum(), problem.unknowns
    if spare < AMPLE_SPARE * unknowns + outliers.sum():  # where some are wrong, more may be
        warnings.append(
            "There are too few sources to check the result well: the ranges outnumber the "
            f"{unknowns} unknowns by only {spare}, so a wrong one can pass unseen. Add loudspeaker "
            "positions."
        )
    share = outliers.sum() / problem.measured.sum()
    if noise > POOR_NOISE * problem.spread or share > MANY_OUTLIERS:
        warnings.append(
            f"The ranges fit no layout well: {share:.0%} are outliers, and the rest are off by "
            f"{100 * noise:.1f} cm. Do not rely on the positions. Check that the microphones kept "
            "their places and order, that they share one clock, and what was assumed of offsets."
        )
    return warnings


def layout_warnings(microphones: Floats, sources: Floats, covariances: Floats) -> list[str]:
    """Warn of a direction that the layout leaves undetermined."""
    if dimension(sources) < 2 or dimension(microphones) < 2:
        return [
            f"The {'sources' if dimension(sources) < 2 else 'microphones'} lie nearly on one line, "
            "which leaves heights and directions around it undetermined. Spread them out."
        ]
    if dimension(sources) == 2:
        return [
            "The sources lie nearly in one plane, so the microphones' heights above it are poorly "
            "determined, and any of them may be on its other side. Add loudspeaker positions "
            "well above or below the others."
        ]
    warnings = []
    if dimension(microphones) == 2:
        warnings.append(
            "The microphones lie nearly in one plane, so any source may be on its other side."
        )
    variances, axes = np.linalg.eigh(covariances.mean(axis=0))
    _, middle, worst = np.sqrt(np.maximum(variances, 0.0))
    typical = np.median(sigmas_of(covariances))
    if typical > POOR_SIGMA / 2 and worst > max(POOR_SIGMA, WEAK_DIRECTION * middle):
        axis = ("x", "y", "z (the heights)")[np.abs(axes[:, 2]).argmax()]
        warnings.append(
            f"The layout leaves one direction poorly determined: mostly {axis}, to "
            f"{100 * worst:.1f} cm. Spread the loudspeaker positions further along it."
        )
    return warnings


def point_warnings(
    kind: str, placed: Booleans, measured: Booleans, outliers: Booleans
) -> list[str]:
    """Warn of points that could not be placed, or whose ranges mostly do not fit.

    The rows of `measured` and `outliers` are points of this `kind`.
    """
    warnings = []
    if not placed.all():
        warnings.append(
            f"Too few ranges reach {listed(kind, ~placed)}. The position given is only the "
            "centre of the others."
        )
    doubtful = placed & ~well_fitted(measured, outliers)
    if doubtful.any():
        warnings.append(
            f"Half or more of the ranges of {listed(kind, doubtful)} do not fit, so the position "
            "given may be wrong. Look for a blocked path, a weak signal, or something that moved."
        )
    return warnings


def well_fitted(measured: Booleans, outliers: Booleans) -> Booleans:
    """The rows in which most ranges fit."""
    return 2 * outliers.sum(axis=1) < measured.sum(axis=1)


def sigma_warnings(sigmas: Floats, placed: Booleans) -> list[str]:
    """Warn of microphones that are placed, but too loosely for finding walls."""
    loose = placed & (sigmas > POOR_SIGMA)
    if not loose.any():
        return []
    return [
        f"The uncertainty of {listed('microphone', loose)} is over {100 * POOR_SIGMA:.0f} cm, and "
        f"at worst {100 * sigmas[loose].max():.1f} cm. More loudspeaker positions, all around the "
        "microphones and at several heights, would lower it."
    ]
