"""What is known of the distances, as a list of pairs of points."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers


@dataclass(frozen=True)
class Pairs:
    """Pairs among `count` points, each with the range in which its plain distance should lie.

    The range of a measured distance has no width; that of a bound may reach to infinity.
    """

    count: int
    first: Integers
    second: Integers
    shortest: Floats
    longest: Floats
    weights: Floats

    def differences(self, points: Floats) -> Floats:
        """Return the vector that joins each pair."""
        return points.take(self.first, axis=0) - points.take(self.second, axis=0)

    def errors(self, lengths: Floats) -> Floats:
        """Return how far each length lies beyond its range."""
        return lengths - np.minimum(np.maximum(lengths, self.shortest), self.longest)

    def degrees(self, weights: Floats | None = None) -> Floats:
        """Count each point's pairs, or sum a value over them."""
        return np.add(
            np.bincount(self.first, weights, self.count),
            np.bincount(self.second, weights, self.count),
            dtype=float,
        )

    def net_forces(self, forces: Floats) -> Floats:
        """Sum, for each coordinate, forces that push a pair's first point and pull its second."""
        sums = [
            np.bincount(self.first, axis, self.count) - np.bincount(self.second, axis, self.count)
            for axis in forces.T
        ]
        return np.array(sums).T.ravel()

    def adjacency(self) -> Booleans:
        """Return a symmetric matrix that is true at each pair."""
        linked = np.zeros((self.count, self.count), dtype=bool)
        linked[self.first, self.second] = True
        return linked | linked.T


def measured_pairs(squared: Floats, weights: Floats) -> Pairs:
    """List the entries of an EDM that carry weight."""
    first, second = np.nonzero(np.triu(weights > 0, 1))
    lengths = np.sqrt(squared[first, second])
    return Pairs(len(squared), first, second, lengths, lengths, weights[first, second])


def with_bounds(pairs: Pairs, lower: Floats, upper: Floats, weight: float) -> Pairs:
    """Append a pair for each squared bound that says anything."""
    first, second = np.nonzero(np.triu((lower > 0) | np.isfinite(upper), 1))
    return Pairs(
        pairs.count,
        np.append(pairs.first, first),
        np.append(pairs.second, second),
        np.append(pairs.shortest, np.sqrt(lower[first, second])),
        np.append(pairs.longest, np.sqrt(upper[first, second])),
        np.append(pairs.weights, np.full(len(first), weight)),
    )


def hops_from(origin: int, linked: Booleans) -> Integers:
    """Count the links from `origin` to each point, or give -1 where no chain reaches."""
    hops = np.full(len(linked), -1)
    frontier = np.arange(len(linked)) == origin
    while frontier.any():
        hops[frontier] = hops.max() + 1
        frontier = linked[frontier].any(axis=0) & (hops < 0)
    return hops
