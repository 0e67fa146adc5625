"""Points from noisy distances with gaps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Floats
from roomgeom.edm.ambiguity import ambiguities, check_convergence, listing, poor_fit
from roomgeom.edm.low_rank import alternate_rank, optspace
from roomgeom.edm.matrices import edm_from_points, pair_weights
from roomgeom.edm.mds import principal_axes
from roomgeom.edm.pairs import Pairs, hops_from, measured_pairs, with_bounds
from roomgeom.edm.polish import MOST_STEPS, Fit, pair_stress, polish
from roomgeom.edm.relaxation import relax
from roomgeom.edm.search import search
from roomgeom.edm.validation import as_bounds, as_dimension, as_edm, check_choice
from roomgeom.errors import InputError

Method = Literal["auto", "rank", "optspace", "descent", "sdr"]
MOST_ITERATIONS = {"auto": MOST_STEPS, "rank": 2000, "optspace": 500, "descent": 5000, "sdr": 200}
BOUND_WEIGHTS = (1e2, 1e4, 1e6)  # in typical weights; bounds are stiffened in turn until they hold
BOUND_SLACK = 1e-4  # in typical distances; a bound that is missed by more is reported


@dataclass(frozen=True)
class Completion:
    """The result of `complete`.

    Attributes
    ----------
    points : (n, dim) ndarray
        About their centroid, with the longest axis first.
    edm : (n, n) ndarray
        The squared distances of `points`: completed and denoised.
    stress : float
        Their `stress` against the known distances, with the weights if there were any.
    converged : bool
        Whether the iteration came to rest. It may have done so in a local minimum.
    determined : bool
        False if other points, and not merely these moved or mirrored, may fit as well.
    warnings : tuple of str
        Why the points should not be trusted, if there is a reason.
    """

    points: Floats
    edm: Floats
    stress: float
    converged: bool
    determined: bool
    warnings: tuple[str, ...]


def complete(
    squared: ArrayLike,
    dim: int,
    *,
    method: Method = "auto",
    weights: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    max_iterations: int | None = None,
    seed: int = 0,
) -> Completion:
    """Fill the gaps of a distance matrix, denoise it, and find its points.

    Parameters
    ----------
    squared : (n, n) array_like
        Squared distances in any unit. NaN is a gap; zero is a distance. One triangle is enough.
    dim : int
        Coordinates per point.
    method : {"auto", "rank", "optspace", "descent", "sdr"}
        "auto" minimises the `stress` from several starts and keeps the best. The others are
        Algorithms 2 to 5 of Dokmanić, Parhizkar, Ranieri and Vetterli (2015), unpolished: rank
        alternation, OptSpace, alternating descent on the `s_stress`, and the semidefinite
        relaxation (up to 100 points).
    weights : (n, n) array_like, optional
        A factor for each pair's squared error, ideally one over its variance. Zero makes a gap.
        Not for "rank".
    lower, upper : float or (n, n) array_like, optional
        Bounds on the squared distances; NaN where there is none. For "auto" and "sdr".
    names : sequence of str, optional
        What messages call the points.
    max_iterations : int, optional
        The limit for each start. The default suits the method.
    seed : int
        For the random starts of "auto".

    Returns
    -------
    Completion

    Raises
    ------
    InputError
        If the matrix is asymmetric or negative, or no chain of distances links all the points.

    Examples
    --------
    >>> squared = edm_from_points([[0, 0], [4, 0], [0, 3], [4, 3], [1, 1]])
    >>> squared[0, 3] = squared[3, 0] = np.nan
    >>> result = complete(squared, 2)
    >>> round(float(result.edm[0, 3]), 6), result.converged, result.determined
    (25.0, True, True)
    """
    matrix, dim = as_edm(squared, gaps=True), as_dimension(dim)
    count = len(matrix)
    bounds = None if lower is None and upper is None else as_bounds(lower, upper, count)
    _check_options(method, weighted=weights is not None, bounded=bounds is not None)
    limit = MOST_ITERATIONS[method] if max_iterations is None else max_iterations
    if limit < 1:
        raise InputError(f"max_iterations must be 1 or more, not {limit}.")
    names = [f"point {index}" for index in range(count)] if names is None else list(map(str, names))
    if len(names) != count:
        raise InputError(f"There are {len(names)} names for {count} points.")
    factors = pair_weights(weights, matrix)
    known = factors > 0
    linked = known if bounds is None else known | np.isfinite(bounds[1])
    if (apart := hops_from(0, linked) < 0).any():
        raise InputError(
            f"The points are disconnected: no chain of known distances leads from {names[0]} to "
            f"{listing(names, apart)}. Measure between the groups, or treat each on its own."
        )

    # Every threshold further down takes distances and weights to be of order 1.
    unit = _typical(matrix[known] if known.any() or bounds is None else bounds[1][linked])
    typical_weight = _typical(factors[known])
    matrix /= unit
    factors /= typical_weight
    bounds = None if bounds is None else (bounds[0] / unit, bounds[1] / unit)
    pairs = measured_pairs(matrix, factors)

    if bounds is None and not matrix[known].any():
        fit = Fit(np.zeros((count, dim)), converged=True)
    elif method == "auto":
        fit = _search_within(pairs, bounds, dim, limit, seed)
    elif method == "sdr":
        fit = relax(matrix, factors, dim, limit, bounds)
    elif method == "descent":
        from roomgeom.edm.descent import descend  # imports numba

        fit = descend(matrix, factors, dim, limit)
    else:
        fit = (alternate_rank if method == "rank" else optspace)(matrix, factors, dim, limit)

    points = principal_axes(fit.points, dim)
    failures = _failures(fit, bounds, method, limit)
    refined = points
    if method != "auto" and bounds is None:
        refined, shortfall = check_convergence(points, pairs, method)
        failures = failures or shortfall
    undetermined = ambiguities(refined, pairs, names)
    return Completion(
        points=points * np.sqrt(unit),
        edm=edm_from_points(points) * unit,
        stress=pair_stress(points, pairs) * unit * typical_weight,
        converged=fit.converged,
        determined=not undetermined,
        warnings=(*undetermined, *(failures or poor_fit(points, pairs))),
    )


def _check_options(method: str, *, weighted: bool, bounded: bool) -> None:
    check_choice(method, tuple(MOST_ITERATIONS))
    if weighted and method == "rank":
        raise InputError('The method "rank" takes no weights. Every other method does.')
    if bounded and method not in ("auto", "sdr"):
        raise InputError(f'The method "{method}" takes no bounds. Use "auto" or "sdr".')


def _typical(values: Floats) -> float:
    return float(values.mean()) if values.any() else 1.0


def _search_within(
    pairs: Pairs, bounds: tuple[Floats, Floats] | None, dim: int, limit: int, seed: int
) -> Fit:
    """Search with soft bounds, which points can slip past on their way, and then stiffen them."""
    if bounds is None:
        return search(pairs, dim, most_steps=limit, seed=seed)
    fit = search(with_bounds(pairs, *bounds, weight=1.0), dim, most_steps=limit, seed=seed)
    for weight in BOUND_WEIGHTS:
        fit = polish(fit.points, with_bounds(pairs, *bounds, weight=weight), most_steps=limit)
    return fit


def _failures(fit: Fit, bounds: tuple[Floats, Floats] | None, method: str, limit: int) -> list[str]:
    messages = []
    if not fit.converged:
        messages.append(f'The method "{method}" had not converged after {limit} iterations.')
    if bounds is not None:
        fitted = edm_from_points(fit.points)
        excess = np.abs(np.sqrt(fitted) - np.sqrt(np.clip(fitted, *bounds)))
        if missed := np.count_nonzero(np.triu(excess > BOUND_SLACK)):
            messages.append(
                f"The points miss {missed} of the bounds, which may need more dimensions."
            )
    return messages
