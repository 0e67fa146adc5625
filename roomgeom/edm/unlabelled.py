"""Points on a line from distances that have lost their labels."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Floats, Integers
from roomgeom.edm.ambiguity import UndeterminedWarning
from roomgeom.edm.validation import ROUNDING, as_numbers
from roomgeom.errors import InputError

LEAST_TOLERANCE = 1e-12  # of the longest distance; double precision can promise no better
# In tolerances. A predicted distance carries the errors of three, one of which may have been taken
# for its near neighbour, and is compared with a fourth.
WINDOW = 6
REFITS = 3  # rounds of matching and fitting for each layout, as one changes the other
AT_REST = 0.1  # in tolerances; a refit that moves no point further is the last
# Tried in turn until an answer fits: how many partial layouts are kept at each step, and how many
# of the longest distances left are tried, as noise may have changed their order.
EFFORTS = ((16, 1), (64, 2), (256, 3))


@dataclass(frozen=True)
class _Layout:
    """Some of the points, in rising order, and the distances that they account for."""

    positions: Floats
    matched: Integers
    errors: Floats

    @property
    def cost(self) -> float:
        return float(self.errors @ self.errors)


def turnpike(distances: ArrayLike, *, tolerance: float | None = None) -> Floats:
    """Place points on a line, given all their distances in no particular order.

    The longest distance not yet accounted for must reach to one of the two ends (Skiena, Smith and
    Lemke 1990). Both choices are followed, and to bear noise each is refitted by least squares.

    Parameters
    ----------
    distances : (n (n - 1) / 2,) array_like
        Plain distances, not squared. One that occurs twice is listed twice.
    tolerance : float, optional
        The most by which any distance is off, in the same unit. By default, a millionth of the
        longest. The answer reproduces the distances to this in RMS, and each to twice this.

    Returns
    -------
    (n,) ndarray
        Rising positions from 0. Of a set and its mirror image, the one with the shorter first gap.

    Raises
    ------
    InputError
        If no points are found that have these distances.

    Warns
    -----
    UndeterminedWarning
        If the search came upon a different set of points with the same distances.

    Examples
    --------
    >>> turnpike([2, 2, 3, 3, 4, 5, 6, 7, 8, 10]).tolist()
    [0.0, 2.0, 4.0, 7.0, 10.0]
    """
    lengths, count = _as_lengths(distances)
    if tolerance is not None and not 0 <= tolerance < math.inf:
        raise InputError(f"tolerance must be zero or more, and finite, not {tolerance}.")
    if not lengths.any():
        return np.zeros(count)
    tolerance = ROUNDING * lengths[-1] if tolerance is None else tolerance
    tolerance = max(tolerance, LEAST_TOLERANCE * lengths[-1])

    for width, choices in EFFORTS:
        layouts = _beam_search(lengths, count, tolerance, width, choices)
        if fitting := [each for each in layouts if np.abs(each.errors).max() <= 2 * tolerance]:
            _warn_of_rivals(fitting, tolerance)
            return _oriented(fitting[0].positions, tolerance)
    raise InputError(
        f"Found no points on a line that have these distances to within {tolerance:g}. "
        "Set tolerance to the largest error of a distance, and check that they are not squared."
    )


def _as_lengths(distances: ArrayLike) -> tuple[Floats, int]:
    """Return the distances in rising order, and the number of points."""
    lengths = as_numbers(distances, "distances")
    if lengths.ndim != 1:
        raise InputError(f"distances must be a flat list, but its shape is {lengths.shape}.")
    if not np.all((lengths >= 0) & np.isfinite(lengths)):
        raise InputError("distances must be finite, and none negative or missing.")
    count = (1 + math.isqrt(1 + 8 * len(lengths))) // 2
    if math.comb(count, 2) != len(lengths):
        raise InputError(
            f"There are {len(lengths)} distances, but {count} points have {math.comb(count, 2)} "
            f"and {count + 1} have {math.comb(count + 1, 2)}. List every pair once."
        )
    return np.sort(lengths), count


def _beam_search(
    lengths: Floats, count: int, tolerance: float, width: int, choices: int
) -> list[_Layout]:
    """Return whole layouts, the best first."""
    layouts = [_Layout(np.array([0.0, lengths[-1]]), np.array([len(lengths) - 1]), np.zeros(1))]
    for _ in range(count - 2):
        grown: dict[bytes, _Layout] = {}
        for layout in layouts:
            longest = np.delete(lengths, layout.matched)[-choices:]
            longest = np.unique(longest[longest >= longest[-1] - WINDOW * tolerance])
            for position in (*(layout.positions[-1] - longest), *longest):
                child = _settled(np.sort(np.append(layout.positions, position)), lengths, tolerance)
                if child is not None:
                    # Layouts that are the same to within the tolerance need one place only.
                    cells = np.rint(_oriented(child.positions, tolerance) / tolerance).astype(int)
                    if child.cost <= grown.setdefault(cells.tobytes(), child).cost:
                        grown[cells.tobytes()] = child
        layouts = sorted(grown.values(), key=lambda layout: layout.cost)[:width]
    return layouts


def _settled(positions: Floats, lengths: Floats, tolerance: float) -> _Layout | None:
    """Match and refit until the points rest, or fail if they do not fit."""
    for _ in range(REFITS):
        if (layout := _matched(positions, lengths, tolerance)) is None:
            return None
        if np.abs(layout.positions - positions).max() < AT_REST * tolerance:
            break
        positions = layout.positions
    return layout if layout and np.mean(layout.errors**2) <= tolerance**2 else None


def _matched(positions: Floats, lengths: Floats, tolerance: float) -> _Layout | None:
    """Give each pair of points a distance of its own and refit them, or fail."""
    from roomgeom.edm.matching import match_in_order  # imports numba

    count = len(positions)
    left, right = np.triu_indices(count, 1)
    order = np.argsort(positions[right] - positions[left])
    left, right = left[order], right[order]
    matched = match_in_order(positions[right] - positions[left], lengths, WINDOW * tolerance)
    if matched is None:
        return None
    # With every pair measured, a point's best position is the mean of its signed distances.
    sums = np.bincount(right, lengths[matched], count) - np.bincount(left, lengths[matched], count)
    errors = (sums[right] - sums[left]) / count - lengths[matched]
    return _Layout(np.sort(sums - sums.min()) / count, matched, errors)


def _oriented(positions: Floats, tolerance: float) -> Floats:
    """Choose between a set and its mirror image by the first point at which they differ."""
    mirrored = positions[-1] - positions[::-1]
    first = np.argmax(np.abs(positions - mirrored) > tolerance)
    return mirrored if mirrored[first] < positions[first] else positions


def _warn_of_rivals(layouts: list[_Layout], tolerance: float) -> None:
    best = layouts[0].positions
    for layout in layouts[1:]:
        apart = min(
            np.abs(layout.positions - image).max() for image in (best, best[-1] - best[::-1])
        )
        if apart > WINDOW * tolerance:
            rival = ", ".join(f"{value:g}" for value in _oriented(layout.positions, tolerance))
            message = f"The points are undetermined: {rival} have these distances too."
            warnings.warn(message, UndeterminedWarning, stacklevel=3)
            return
