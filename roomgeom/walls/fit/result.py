"""A fitted room, and what follows from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.geometry.paths import MAX_ORDER
from roomgeom.walls.model import Model, Noise
from roomgeom.walls.prior import structure
from roomgeom.walls.prior.setup import Prior
from roomgeom.walls.score.matching import Match
from roomgeom.walls.score.posterior import Posterior

CONFIRMING = 3  # microphones that must hear an image, since fewer may do so by chance


@dataclass(frozen=True, eq=False)
class Fit:
    """A model at a summit of the posterior.

    Attributes
    ----------
    posterior, model, noise, match
    evidence : (images,) array
        Each image's log likelihood ratio against chance.
    covariance : (unknowns, unknowns) array
    conditional_score : float
        That of `log_posterior`, which compares rooms that share this one's microphones and sources.
    score : float
        The log of the posterior probability, against that of no echo at all. It compares any two.
    """

    posterior: Posterior
    model: Model
    noise: Noise
    match: Match
    evidence: Floats
    covariance: Floats
    conditional_score: float
    score: float

    @property
    def prior(self) -> Prior:
        """That of the posterior."""
        return self.posterior.prior

    def explained(self, without: list[int] | None = None) -> Booleans:
        """Which peaks have their path, leaving out the paths that touch some walls."""
        heard = self.match.confident
        if without:
            heard = heard & ~np.isin(self.match.paths.walls, without).any(axis=1)
        explained = np.zeros(len(self.posterior.peaks.ranges), bool)
        explained[self.match.peaks[heard]] = True
        return explained

    @cached_property
    def touches(self) -> Booleans:
        """(images, walls): which images are made by which walls."""
        return self.match.touches(len(self.model.layout))

    @property
    def penalty(self) -> float:
        """The part of the score that is the log odds against such a room."""
        return self.posterior.prior.room_penalty(self.model)

    @property
    def tolerance(self) -> float:
        """How far from its prediction a microphone may hear an echo of a new wall, in metres."""
        at = self.model.columns
        unsure = np.diag(self.covariance)[at.microphones : at.delays]
        return float(np.sqrt(self.noise.own**2 + (np.median(unsure) if len(unsure) else 0.0)))

    @property
    def wall_evidence(self) -> Floats:
        """(walls,): the evidence of the images that each wall takes part in."""
        return self.evidence @ self.touches

    @property
    def typical_evidence(self) -> float:
        """That of the median wall."""
        return float(np.median(self.wall_evidence)) if len(self.model.layout) else 0.0

    @cached_property
    def unexplained_share(self) -> float:
        """Of the energy of the early echoes, which come before most of those of second order."""
        peaks, paths = self.posterior.peaks, self.match.paths
        direct = np.median(paths.lengths[paths.orders == 0]) if np.any(paths.orders == 0) else 0.0
        latest = np.median(paths.lengths[paths.orders == min(paths.orders.max(initial=0), 2)])
        energy = peaks.amplitudes**2 * (peaks.ranges < latest - direct)
        energy[peaks.starts[:-1][peaks.heard.ravel()]] = 0
        return float(energy[~self.explained()].sum() / (energy.sum() + 1e-12))

    @cached_property
    def explains_all(self) -> bool:
        """Whether this is a bare box with exact timing, whose first echoes are all heard."""
        layout, match = self.model.layout, self.match
        first = match.confident[match.paths.orders == 1]
        is_box = len(layout) == 6 and structure.fits_a_box(layout.normals)
        return bool(self.noise.is_exact and is_box and first.mean() > 0.9)

    @property
    def visited(self) -> Floats:
        """(n, 3) points that sound is known to have reached: sources, microphones and bounces."""
        match, paths = self.match, self.match.paths
        confirmed = match.per_image(1 * match.confident) >= np.minimum(match.counts, CONFIRMING)
        heard = match.confident & match.per_path(confirmed)
        bounced = (np.arange(MAX_ORDER) < paths.orders[:, None]) & heard[:, None]
        return np.vstack([self.model.occupied, paths.points[:, 1:-1][bounced]])


def wall_sigmas(fit: Fit) -> tuple[Floats, Floats]:
    """Standard deviations of each wall's distance from the origin, and of its angle in radians."""
    variances = np.diag(fit.covariance)[fit.model.columns.walls :].reshape(-1, 3)
    return np.sqrt(variances[:, 2]), np.sqrt(variances[:, :2].sum(axis=1))
