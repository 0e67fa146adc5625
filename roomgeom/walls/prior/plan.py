"""Walls that are known beforehand, from a tape, a drawing or an earlier result."""

from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers, norms
from roomgeom.geometry.layout import Layout

CONTRADICTION_PENALTY = 9.0  # nats for each wall that is not as stated
BLUNDER = 0.4  # m for each nat more: a tape is misread by decimetres far more often than by metres
# A wall is the stated one within so many of its sigmas, and so many metres and radians more.
AGREEMENT_SIGMAS, AGREEMENT = 3.0, np.array([0.07, np.radians(3.0)])


@dataclass(frozen=True, eq=False)
class KnownWalls:
    """A normal prior on each of some planes, which clear echoes can overrule.

    Attributes
    ----------
    layout : Layout
    sigmas : (walls, 2) array
        Of each wall's distance in metres, and of its direction in radians.
    names : tuple of str
    """

    layout: Layout
    sigmas: Floats
    names: tuple[str, ...] = ()

    def in_frame(self, axes: Floats, origin: Floats) -> "KnownWalls":
        """As `Layout.in_frame`."""
        return replace(self, layout=self.layout.in_frame(axes, origin))

    def identify(self, layout: Layout) -> Integers:
        """For each wall of a layout, which of these it is, or -1."""
        from scipy.optimize import linear_sum_assignment

        gaps = np.abs(layout.offsets[:, None] - self.layout.offsets)
        most_gap, most_angle = (AGREEMENT_SIGMAS * self.sigmas + AGREEMENT).T
        agree = (gaps < most_gap) & (layout.normals @ self.layout.normals.T > np.cos(most_angle))
        # Walls in one plane are told apart by the corners that they bound, or else by their order.
        corners = norms(_solid_places(layout)[:, None] - _solid_places(self.layout))
        order = np.subtract.outer(np.arange(len(layout)), np.arange(len(self.layout))) ** 2
        costs = np.where(agree, gaps + corners + 1e-6 * order, 1e3)
        walls, stated = linear_sum_assignment(costs)
        known = np.full(len(layout), -1)
        known[walls] = np.where(agree[walls, stated], stated, -1)
        return known

    def missing(self, layout: Layout) -> Integers:
        """Those of these walls that a layout lacks."""
        return self._absent_from(self.identify(layout))

    def _absent_from(self, known: Integers) -> Integers:
        return np.setdiff1d(np.arange(len(self.layout)), known)

    def penalty(self, layout: Layout) -> float:
        """The log odds against a layout, from how it agrees with these walls."""
        known = self.identify(layout)
        missing, is_new = self._absent_from(known), known < 0
        misfits, precisions = self._misfits(layout, known)
        blunders = CONTRADICTION_PENALTY * max(len(missing), int(is_new.sum()))
        blunders += self._moved_by(layout, missing, is_new) / BLUNDER
        return float(precisions @ misfits**2 / 2 + blunders)

    def _moved_by(self, layout: Layout, missing: Integers, is_new: Booleans) -> float:
        """The metres, in all, by which other walls stand in for those that a layout lacks."""
        total = 0.0
        for lost in missing:
            others = [wall for wall in layout.rivals(self.layout.normals[lost]) if is_new[wall]]
            total += min(np.abs(layout.offsets[others] - self.layout.offsets[lost]), default=0.0)
        return total

    def normal_equations(self, layout: Layout) -> tuple[Floats, Floats]:
        """The Hessian and the downhill gradient, over each wall's two tilts and its shift."""
        misfits, precisions = self._misfits(layout, self.identify(layout))
        return np.diag(precisions), precisions * misfits

    def _misfits(self, layout: Layout, known: Integers) -> tuple[Floats, Floats]:
        """The step that would put each wall where it was stated, and the precision of that."""
        tilts = np.einsum("wkx,wx->wk", layout.tangents, self.layout.normals[known])
        misfits = np.column_stack([tilts, self.layout.offsets[known] - layout.offsets])
        variances = self.sigmas[known][:, [1, 1, 0]] ** 2 * [0.5, 0.5, 1.0]
        return misfits.ravel(), ((known >= 0)[:, None] / variances).ravel()


def _solid_places(layout: Layout) -> Floats:
    """For each wall, a point that stands for its solid: the corner of two square faces."""
    same_solid = layout.solids[:, None] == layout.solids
    return np.asarray(same_solid @ (layout.offsets[:, None] * layout.normals))
