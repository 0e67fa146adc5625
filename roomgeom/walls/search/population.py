"""All the rooms that a search has fitted, and which of them are the same room."""

from dataclasses import replace

import numpy as np

from roomgeom.arrays import Booleans
from roomgeom.walls.fit.furniture import DEEPEST_WARDROBE, step_depths
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.model import Model
from roomgeom.walls.propose.moves import is_allowed

# Within these, two models have the same wall, or the same source.
SAME_OFFSET, SAME_ANGLE, SAME_PLACE = 0.07, np.radians(3.0), 0.1
# A room is no rival once it trails the best by this many nats, and by this share of its score.
HOPELESS, HOPELESS_SHARE = 25.0, 0.35
BARE = 0.15  # of the early echoes' energy: a room without furniture leaves less unexplained


class Population:
    """Rival rooms. The losers are kept too, since the verdict weighs them."""

    def __init__(self, empty: Fit) -> None:
        self.empty, self._fits = empty, [empty]

    @property
    def best(self) -> Fit:
        """The room with the highest score."""
        return max(self._fits, key=lambda fit: fit.score)

    def add(self, fit: Fit) -> Fit:
        """Keep a room and return it. One that cannot exist comes back with no score."""
        # In a real room a shallow step is a wardrobe or a window, and would block the true walls.
        is_bare = fit.noise.is_exact and fit.unexplained_share < BARE
        shallow = np.any(step_depths(fit.model.layout) < DEEPEST_WARDROBE)
        if (shallow and not is_bare) or not is_allowed(fit.model, fit.prior.shape):
            return replace(fit, score=-np.inf)
        self._fits.append(fit)
        best = self.best.score
        # Matches are large, so the hopeless go.
        self._fits = [one for one in self._fits if one.score > _least(best)]
        return fit

    def leaders(self, count: int) -> list[Fit]:
        """The best rooms that are distinct, best first."""
        kept: list[Fit] = []
        for fit in sorted(self._fits, key=lambda fit: -fit.score):
            if len(kept) < count and not any(same_room(fit.model, o.model) for o in kept):
                kept.append(fit)
        return kept


def _least(best: float) -> float:
    return best - max(HOPELESS, HOPELESS_SHARE * best)


def matching_walls(one: Model, other: Model, strictness: float = 1.0) -> Booleans:
    """(walls, other walls): which are the same wall. A `strictness` below one asks for more."""
    a, b = one.layout, other.layout
    parallel = a.normals @ b.normals.T > np.cos(SAME_ANGLE * strictness)
    return np.asarray(
        parallel & (np.abs(a.offsets[:, None] - b.offsets) < SAME_OFFSET * strictness)
    )


def same_room(one: Model, other: Model, strictness: float = 1.0) -> bool:
    """Whether two models have the same sources and the same walls."""
    if len(one.layout) != len(other.layout) or one.one_latency != other.one_latency:
        return False
    if np.abs(one.sources - other.sources).max() > SAME_PLACE * strictness:
        return False
    same_kind = one.layout.jutting[:, None] == other.layout.jutting
    return bool((matching_walls(one, other, strictness) & same_kind).any(axis=1).all())


def are_neighbours(one: Model, other: Model) -> bool:
    """Whether most sources stand alike, and all walls but one are shared."""
    near = np.linalg.norm(one.sources - other.sources, axis=1) < SAME_PLACE
    shared = matching_walls(one, other).any(axis=1).sum()
    return bool(near.mean() > 0.5 and shared >= min(len(one.layout), len(other.layout)) - 1)
