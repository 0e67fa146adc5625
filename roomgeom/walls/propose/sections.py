"""Propose sections of a room: a floor, a ceiling, a latency and the sources' places together.

Floor and ceiling echo whichever way the room is turned, so they are scanned before the walls.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.geometry.layout import Layout
from roomgeom.numerics.compiled import kernel
from roomgeom.numerics.parallel import parallel_map
from roomgeom.walls.model import Model
from roomgeom.walls.prior.heights import height_penalty, standing_penalty
from roomgeom.walls.propose.moves import MOUNTED
from roomgeom.walls.propose.placing import placed
from roomgeom.walls.propose.scan import COARSE_STEP, PLANE_SPACING, Scanner
from roomgeom.walls.propose.sources import Places, cone_places, shared_latencies

BIN = PLANE_SPACING * COARSE_STEP
FLOORS, CEILINGS = BIN * np.arange(110), BIN * np.arange(170)  # m below and above the array
LOWEST_ROOM = 1.7  # m: no lower one is scanned
SECTION_CHANNELS = 800  # so many sections are scanned for walls, over the number of channels
FEWEST_SECTIONS, MOST_SECTIONS = 8, 40
OWN_LATENCY_PENALTY = 3.0  # nats for each source that has a latency of its own
RING, RING_DISTANCES = 0.15, (0.8, 5.0)  # m: the width and the radii of rings of loudspeakers

# For each source, the rows of its `Places` among which it may choose.
Choice = Sequence[Integers]


@dataclass(frozen=True, eq=False)
class Proposal:
    """A rough model, and its score in the scan. A section has floor and ceiling only."""

    model: Model
    score: float


def propose_sections(scanner: Scanner, places: list[Places]) -> list[Proposal]:
    """The best choices of floor, ceiling and places. The walls are still to be found."""
    posterior = scanner.posterior
    if posterior.peaks.has_directions:
        places = [cone_places(posterior, source, upright=True) for source in range(len(places))]
    scan = _VerticalScan(scanner, places)
    count, penalty = scan.count, OWN_LATENCY_PENALTY * (len(places) - 1)
    by_latency = [
        [np.flatnonzero(own.latencies == latency) for own in places]
        for latency in shared_latencies(places)
    ]
    is_free = not by_latency or (posterior.prior.departures is None and len(places) > 1)
    anywhere = [[np.arange(len(own.costs)) for own in places]] * is_free

    if posterior.peaks.has_directions and is_free:
        by_distance = [
            [np.flatnonzero(np.abs(own.departures + distance) < RING / 2) for own in places]
            for distance in np.arange(*RING_DISTANCES, RING)
        ]
        kinds = (
            scan.best(by_latency[::2], 1, one_latency=True),
            scan.best(by_distance, 1, one_latency=False),
            scan.best(anywhere, count, one_latency=False),
        )
        # Neither the direct sound nor floor and ceiling show which kind holds, so they start level.
        found = [
            replace(one, score=one.score - kind[0].score + kinds[-1][0].score)
            for kind in kinds
            for one in kind[: count // 2]
        ]
        return sorted(found, key=lambda one: -one.score)
    each = 2 * count // (len(by_latency) + is_free)
    found = scan.best(by_latency, max(each, 2), one_latency=True) + [
        replace(one, score=one.score - penalty)
        for one in scan.best(anywhere, max(each, count), one_latency=False)
    ]
    return sorted(found, key=lambda one: -one.score)[:count]


class _VerticalScan:
    """The evidence of every floor and ceiling, at every place of every source."""

    def __init__(self, scanner: Scanner, places: list[Places]) -> None:
        self.posterior, self.places = scanner.posterior, places
        count = SECTION_CHANNELS // self.posterior.peaks.heard.size
        self.count = int(np.clip(count, FEWEST_SECTIONS, MOST_SECTIONS))
        base = placed(self.posterior, places, [0] * len(places), True)
        self.tables = parallel_map(
            lambda entry: _vertical_gains(scanner, base, *entry), enumerate(places)
        )
        self.prior = _height_prior(self.posterior.prior.microphones[:, 2])
        self.prior -= self.posterior.prior.taped.vertical_penalty(FLOORS[:, None], CEILINGS)

    def best(self, choices: Sequence[Choice], each: int, *, one_latency: bool) -> list[Proposal]:
        """The best sections, of which no more than `each` come from one choice."""
        summits = []
        for choice in choices:
            pairs = zip(self.tables, choice, strict=True)
            scores = sum((_best_of_places(*table, rows) for table, rows in pairs), self.prior)
            summits += [(score, choice, bins) for score, bins in _summits(scores, each)]
        summits.sort(key=lambda summit: -summit[0])
        return [
            Proposal(self._section(choice, *bins, one_latency), score)
            for score, choice, bins in summits[: self.count]
        ]

    def _section(self, choice: Choice, floor: int, ceiling: int, one_latency: bool) -> Model:
        chosen = [
            own[np.argmax(below[own, floor] + above[own, ceiling] + both[own, floor + ceiling])]
            for (below, above, both, _), own in zip(self.tables, choice, strict=True)
        ]
        normals = np.array([[0.0, 0, -1], [0, 0, 1]])
        layout = Layout(normals, np.array([FLOORS[floor], CEILINGS[ceiling]]), np.arange(2))
        return replace(placed(self.posterior, self.places, chosen, one_latency), layout=layout)


def _height_prior(heights: Floats) -> Floats:
    """(floors, ceilings): their log prior, with microphones at these heights between them."""
    floors = FLOORS[:, None]
    inside = (floors > -heights.min() - MOUNTED) & (heights.max() - MOUNTED < CEILINGS)
    possible = inside & (floors + CEILINGS > LOWEST_ROOM)
    return np.where(possible, -height_penalty(floors, CEILINGS), -np.inf)


def _vertical_gains(
    scanner: Scanner, model: Model, source: int, places: Places
) -> tuple[np.ndarray, np.ndarray, np.ndarray, Integers]:
    """For each place: the evidence of each floor, each ceiling, and each height between them.

    The floor's includes the place's own cost. Last comes the number of bins by which a ceiling
    lies further off than the floor whose echo a level array cannot tell from its own.
    """
    heights, zeros = places.points[:, 2:], places.zeros
    if not scanner.posterior.prior.separate_timing:  # time each echo from its own direct sound
        zeros = zeros + places.delays

    def gains(image_heights: Floats, order: int) -> np.ndarray:
        images = np.empty((*image_heights.shape, 3))
        images[..., :2], images[..., 2] = places.points[:, None, :2], image_heights
        return scanner.image_gains(model, source, zeros, images, np.full(images.shape[1], order))

    below, above = gains(-2 * FLOORS - heights, 1), gains(2 * CEILINGS - heights, 1)
    rooms = BIN * np.arange(len(FLOORS) + len(CEILINGS))
    both = np.zeros((len(heights), len(rooms)), np.float32)
    tall = rooms > LOWEST_ROOM - BIN
    both[:, tall] = gains(heights + 2 * rooms[tall], 2) + gains(heights - 2 * rooms[tall], 2)
    standing = standing_penalty(FLOORS, heights) / len(model.sources)
    below = np.where(FLOORS + heights > 0, below - standing - places.costs[:, None], -np.inf)
    above = np.where(heights < CEILINGS, above, -np.inf)
    twins = np.round(heights[:, 0] / BIN).astype(np.int64)
    if (
        np.ptp(model.microphones[:, 2]) > scanner.curves.sigma
        or scanner.posterior.peaks.has_directions
    ):
        twins[:] = len(rooms)
    # Level with such an array, the two images between floor and ceiling are one as well.
    both[np.abs(twins) <= 1] /= 2
    return below.astype(np.float32), above.astype(np.float32), both, twins


@kernel
def _best_of_places(
    below: np.ndarray, above: np.ndarray, both: np.ndarray, twins: Integers, rows: Integers
) -> np.ndarray:
    """(floors, ceilings): the evidence at the best of some places of one source."""
    floors, ceilings = below.shape[1], above.shape[1]
    best, sums = np.full((floors, ceilings), -np.inf, np.float32), np.empty(ceilings, np.float32)
    for row in rows:
        for floor in range(floors):
            own, upper, between, out = below[row, floor], above[row], both[row, floor:], best[floor]
            for ceiling in range(ceilings):
                sums[ceiling] = own + upper[ceiling] + between[ceiling]
            twin = floor + twins[row]
            for ceiling in range(max(twin - 2, 0), min(twin + 3, ceilings)):
                sums[ceiling] -= max(min(own, upper[ceiling]), 0)  # one echo counts once
            for ceiling in range(ceilings):
                out[ceiling] = max(out[ceiling], sums[ceiling])
    return best


def _summits(scores: Floats, count: int) -> Iterator[tuple[float, tuple[int, int]]]:
    """The highest places of a table, a few bins apart. The table is used up."""
    for _ in range(count):
        row, column = divmod(int(scores.argmax()), scores.shape[1])
        if not np.isfinite(scores[row, column]):
            return
        yield float(scores[row, column]), (row, column)
        scores[max(row - 2, 0) : row + 3, max(column - 2, 0) : column + 3] = -np.inf
