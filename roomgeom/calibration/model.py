"""The model ``range = |microphone - source| + offset``, and how well a layout explains ranges."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers

RIGID_MOTIONS = 6  # three shifts and three turns, which change no range
EXACT = 1e-5  # m; the standard deviation of an offset that the model holds fixed
LOUDSPEAKER_DELAY = 0.05  # m; what a loudspeaker's own filters may add to a stated latency
BEST_NOISE = 0.003  # m; counts as one residual, so that no fit can claim to be perfect
SMALLEST_SPREAD = 0.02  # m; keeps the scale of the search above the noise
OUTLIER_SPREADS = 8.0  # an outlier may fall anywhere in a band of this many spreads
FEWEST_KEPT = 1 / 3  # of the spare ranges; fewer could agree by chance


@dataclass(frozen=True)
class OffsetModel:
    """What is known of the offsets.

    Attributes
    ----------
    name : str
    mean_sigma, scatter : float
        How far their mean may be from zero, and each of them from the mean, in metres.
    """

    name: str
    mean_sigma: float
    scatter: float

    def unknowns(self, microphones: int, sources: int) -> int:
        """How many numbers the ranges have to determine."""
        offsets = sources if self.scatter > EXACT else int(self.mean_sigma > EXACT)
        return 3 * (microphones + sources) - RIGID_MOTIONS + offsets


NO_OFFSET = OffsetModel("none", EXACT, EXACT)
STATED_OFFSET = OffsetModel("common", LOUDSPEAKER_DELAY, EXACT)
COMMON_OFFSET = OffsetModel("common", np.inf, EXACT)
PER_SOURCE_OFFSETS = OffsetModel("per-source", np.inf, np.inf)


@dataclass(frozen=True, eq=False)
class Layouts:
    """Several candidate solutions, which are refined side by side.

    Attributes
    ----------
    microphones : (layouts, microphones, 3) array
    sources : (layouts, sources, 3) array
    offsets : (layouts, sources) array
    """

    microphones: Floats
    sources: Floats
    offsets: Floats

    def __len__(self) -> int:
        return len(self.offsets)

    def __getitem__(self, which: slice | Integers | Booleans) -> "Layouts":
        return Layouts(self.microphones[which], self.sources[which], self.offsets[which])

    def distances(self) -> Floats:
        """(layouts, microphones, sources) distances."""
        spokes = self.microphones[:, :, None] - self.sources[:, None]
        return np.sqrt(np.einsum("...i,...i", spokes, spokes))


def join(groups: Sequence[Layouts]) -> Layouts:
    """The layouts of all groups, in order."""
    return Layouts(
        np.concatenate([group.microphones for group in groups]),
        np.concatenate([group.sources for group in groups]),
        np.concatenate([group.offsets for group in groups]),
    )


@dataclass(frozen=True, eq=False)
class Problem:
    """Ranges to explain.

    Attributes
    ----------
    ranges : (microphones, sources) array
        Metres, with NaN for gaps.
    model : OffsetModel
    spread : float
        The typical difference between one source's ranges: the scale of the problem.
    anchors : (microphones, 3) array or None
        Known positions, with NaN in the other rows.
    """

    ranges: Floats
    model: OffsetModel
    spread: float
    anchors: Floats | None = None

    @cached_property
    def measured(self) -> Booleans:
        """Where there is a range."""
        return ~np.isnan(self.ranges)

    @property
    def unknowns(self) -> int:
        """How many numbers the ranges have to determine."""
        return self.model.unknowns(*self.ranges.shape)

    @property
    def spare(self) -> int:
        """How many more ranges there are than unknowns."""
        return int(self.measured.sum()) - self.unknowns

    def residuals(self, layouts: Layouts) -> Floats:
        """(layouts, microphones, sources) measured less predicted ranges; zero in the gaps."""
        predicted = layouts.distances() + layouts.offsets[:, None]
        return np.where(self.measured, self.ranges - predicted, 0.0)

    def without(self, unwanted: Booleans) -> "Problem":
        """The same problem with more gaps."""
        return replace(self, ranges=np.where(unwanted, np.nan, self.ranges))


def spread_of(ranges: Floats) -> float:
    """The scale of a table of ranges, whatever its offsets and outliers."""
    deviations = np.abs(ranges - np.nanmedian(ranges, axis=0))
    return max(float(np.nanquantile(deviations, 2 / 3)), SMALLEST_SPREAD)


@dataclass(frozen=True, eq=False)
class Assessment:
    """How well each of several layouts explains the ranges.

    Attributes
    ----------
    evidence : (layouts,) array
        Nats saved in describing the ranges by the layout. Comparable between offset models.
    noise : (layouts,) array
        Standard deviation of the ranges that fit, in metres.
    outliers : (layouts, microphones, sources) boolean array
    """

    evidence: Floats
    noise: Floats
    outliers: Booleans


def assess(problem: Problem, layouts: Layouts) -> Assessment:
    """Split each layout's residuals into noise and outliers, so as to describe them most briefly.

    Any layout can fit as many ranges as it has unknowns, so only the spare ones count. Each
    that fits saves the logarithm of an outlier's band over the noise's, and naming the outliers
    costs the logarithm of the number of ways to choose them. No threshold is left to tune.
    """
    squares = np.where(problem.measured, problem.residuals(layouts) ** 2, np.inf)
    count = int(problem.measured.sum())
    ordered = np.sort(squares.reshape(len(layouts), -1), axis=1)

    dropped = np.arange(int(max(problem.spare, 0) * (1 - FEWEST_KEPT)) + 1)
    spare = max(problem.spare, 0) - dropped
    last = count - 1 - dropped
    noise = np.sqrt((np.cumsum(ordered, axis=1)[:, last] + BEST_NOISE**2) / (spare + 1))
    band = OUTLIER_SPREADS * problem.spread
    saving = np.log(band / (noise * np.sqrt(2 * np.pi * np.e)))
    naming = np.r_[0.0, np.cumsum(np.log((count - dropped[:-1]) / dropped[1:]))]
    evidence = spare * saving - naming

    rows, best = np.arange(len(layouts)), evidence.argmax(axis=1)
    sigma = problem.model.mean_sigma
    if EXACT < sigma < np.inf:  # a stated offset is one more measurement
        surprise = (layouts.offsets.mean(axis=1, keepdims=True) / sigma) ** 2 / 2
        evidence += max(np.log(band / (sigma * np.sqrt(2 * np.pi))), 1.0) - surprise
    return Assessment(
        evidence[rows, best],
        noise[rows, best],
        problem.measured & (squares > ordered[rows, last[best], None, None]),
    )
