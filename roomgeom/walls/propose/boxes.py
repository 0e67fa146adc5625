"""Propose whole rooms: a latency, the sources' places and the six sides of a box, all together.

Floor and ceiling echo whichever way the room is turned, so they are scanned first, and choose among
the sources' places. For each good choice, every heading is scanned for four walls.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.geometry.layout import Layout
from roomgeom.numerics.compiled import kernel
from roomgeom.walls.model import Model
from roomgeom.walls.propose.moves import MOUNTED
from roomgeom.walls.propose.scan import COARSE_STEP, PLANE_SPACING, Screen
from roomgeom.walls.propose.sources import Places, cone_places, placed, shared_latencies
from roomgeom.walls.score import structure

BIN = PLANE_SPACING * COARSE_STEP
FLOORS, CEILINGS = BIN * np.arange(110), BIN * np.arange(170)  # m below and above the array
LOWEST_ROOM = 1.7  # m: no lower one is scanned
FARTHEST_WALL = 9.0  # m from the array
HEADINGS = 90  # in a quarter turn
SECTION_CHANNELS = 800  # so many sections are scanned for walls, over the number of channels
FEWEST_SECTIONS, MOST_SECTIONS = 8, 40
HEADINGS_PER_SECTION = 3
OWN_LATENCY_PRICE = 3.0  # nats for each source that has a latency of its own
RING, RING_DISTANCES = 0.15, (0.8, 5.0)  # m: the width and the radii of rings of loudspeakers
FAINTEST = 3.0  # nats: a side with less evidence is left open


@dataclass(frozen=True, eq=False)
class Proposal:
    """A rough model, and its score in the scan. A section has floor and ceiling only."""

    model: Model
    score: float


def propose_boxes(screen: Screen, sections: list[Proposal]) -> list[Proposal]:
    """Complete some sections to boxes, best first. Some of their sides may be open."""
    boxes = [box for section in sections for box in _boxes(screen, section)]
    return sorted(boxes, key=lambda box: -box.score)


def propose_sections(screen: Screen, places: list[Places]) -> list[Proposal]:
    """The best choices of floor, ceiling and places. The walls are still to be found."""
    problem = screen.problem
    directed = problem.peaks.has_directions
    if directed:
        places = [cone_places(problem, source, upright=True) for source in range(len(places))]
    count = SECTION_CHANNELS // problem.peaks.heard.size
    count = int(np.clip(count, FEWEST_SECTIONS, MOST_SECTIONS))
    base = placed(problem, places, [0] * len(places), True)
    tables = [_vertical_gains(screen, base, source, own) for source, own in enumerate(places)]
    prior = _height_prior(problem.microphones[:, 2])
    prior -= problem.taped.vertical_price(FLOORS[:, None], CEILINGS)

    def sections(choices: Sequence[Sequence[Integers]], each: int, price: float) -> list[Proposal]:
        """The best of some choices, each of which allows every source some of its places."""
        found = []
        for rows in choices:
            scores = sum(map(_best_of_places, *zip(*tables, strict=True), rows), prior - price)
            found += [(score, rows, at) for score, at in _summits(scores, each)]
        return [section(*row, price == 0) for row in sorted(found, key=lambda row: -row[0])[:count]]

    def section(
        score: float, rows: Sequence[Integers], at: tuple[int, int], shared: bool
    ) -> Proposal:
        floor, ceiling = at
        chosen = [
            own[np.argmax(below[own, floor] + above[own, ceiling] + both[own, floor + ceiling])]
            for (below, above, both, _), own in zip(tables, rows, strict=True)
        ]
        normals = np.array([[0.0, 0, -1], [0, 0, 1]])
        layout = Layout(normals, np.array([FLOORS[floor], CEILINGS[ceiling]]), np.arange(2))
        return Proposal(replace(placed(problem, places, chosen, shared), layout=layout), score)

    latencies = shared_latencies(places)
    shared = [[np.flatnonzero(own.latencies == latency) for own in places] for latency in latencies]
    is_free = not shared or (problem.departures is None and len(places) > 1)
    free = [[np.arange(len(own.costs)) for own in places]] * is_free
    price = max(OWN_LATENCY_PRICE * (len(places) - 1), 1e-9)
    if directed and is_free:
        # Neither the direct sound nor floor and ceiling show which of these holds, so each starts
        # level: one latency, one distance, or neither.
        rings = [
            [np.flatnonzero(np.abs(own.departures + distance) < RING / 2) for own in places]
            for distance in np.arange(*RING_DISTANCES, RING)
        ]
        kinds = sections(shared[::2], 1, 0), sections(rings, 1, price), sections(free, count, price)
        found = [
            replace(one, score=one.score - kind[0].score + kinds[2][0].score + price)
            for kind in kinds
            for one in kind[: count // 2]
        ]
        return sorted(found, key=lambda one: -one.score)
    each = 2 * count // (len(shared) + is_free)
    found = sections(shared, max(each, 2), 0) + sections(free, max(each, count), price)
    return sorted(found, key=lambda one: -one.score)[:count]


def _height_prior(heights: Floats) -> Floats:
    """(floors, ceilings): their log prior, with microphones at these heights between them."""
    floors = FLOORS[:, None]
    inside = (floors > -heights.min() - MOUNTED) & (heights.max() - MOUNTED < CEILINGS)
    possible = inside & (floors + CEILINGS > LOWEST_ROOM)
    return np.where(possible, -structure.height_price(floors, CEILINGS), -np.inf)


def _vertical_gains(
    screen: Screen, model: Model, source: int, places: Places
) -> tuple[np.ndarray, np.ndarray, np.ndarray, Integers]:
    """For each place: the evidence of each floor, each ceiling, and each height between them.

    The floor's includes the place's own cost. Last comes the number of bins by which a ceiling
    lies further off than the floor whose echo a level array cannot tell from its own.
    """
    heights, zeros = places.points[:, 2:], places.zeros

    def gains(image_heights: Floats, order: int) -> np.ndarray:
        images = np.empty((*image_heights.shape, 3))
        images[..., :2], images[..., 2] = places.points[:, None, :2], image_heights
        return screen.image_gains(model, source, zeros, images, np.full(images.shape[1], order))

    below, above = gains(-2 * FLOORS - heights, 1), gains(2 * CEILINGS - heights, 1)
    rooms = BIN * np.arange(len(FLOORS) + len(CEILINGS))
    both = np.zeros((len(heights), len(rooms)), np.float32)
    tall = rooms > LOWEST_ROOM - BIN
    both[:, tall] = gains(heights + 2 * rooms[tall], 2) + gains(heights - 2 * rooms[tall], 2)
    standing = structure.standing_price(FLOORS, heights) / len(model.sources)
    below = np.where(FLOORS + heights > 0, below - standing - places.costs[:, None], -np.inf)
    above = np.where(heights < CEILINGS, above, -np.inf)
    twins = np.round(heights[:, 0] / BIN).astype(np.int64)
    if np.ptp(model.microphones[:, 2]) > screen.curves.sigma or screen.problem.peaks.has_directions:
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


def level_normals(turns: Floats) -> Floats:
    """The normals of upright planes with these headings."""
    return np.stack([np.cos(turns), np.sin(turns), np.zeros_like(turns)], axis=-1)


def _boxes(screen: Screen, section: Proposal) -> Iterator[Proposal]:
    """Complete a section at the headings whose first echoes are the best."""
    model = section.model
    normals = level_normals(np.arange(4 * HEADINGS) * np.pi / 2 / HEADINGS)
    _, gains = _along(screen, model, np.empty((0, 4)), normals)
    scores = np.maximum(gains.max(axis=1), FAINTEST).reshape(4, HEADINGS).sum(axis=0)
    for _ in range(HEADINGS_PER_SECTION):
        heading = int(scores.argmax())
        sides = normals[heading::HEADINGS][np.argsort(-gains.max(axis=1)[heading::HEADINGS])]
        yield _best_box(screen, section, sides)
        scores[(heading + np.arange(-1, 2)) % HEADINGS] = -np.inf


def _along(screen: Screen, model: Model, known: Floats, normals: Floats) -> tuple[Floats, Floats]:
    """Offsets and evidence of the planes with these normals that leave all inside the room."""
    firsts = np.maximum(
        (model.microphones @ normals.T).max(axis=0) - BIN,
        (model.sources @ normals.T).max(axis=0) + BIN,
    )
    firsts = BIN * np.round(firsts / BIN)
    count = max(round((FARTHEST_WALL - firsts.min()) / BIN), 60)
    offsets = firsts[:, None] + BIN * np.arange(count)
    gains = screen.plane_gains(model, known, normals, firsts, count)
    return offsets, gains - structure.remoteness(offsets)


def _best_box(screen: Screen, section: Proposal, sides: Floats) -> Proposal:
    """Move one side at a time to its best offset, counting second echoes with the others."""
    model, score = section.model, section.score
    planes = np.vstack([model.layout.planes, np.c_[sides, np.full(4, np.nan)]])
    for side in (2, 3, 4, 5, 2, 3, 4, 0, 1):
        known = np.isfinite(planes[:, 3]) & (np.arange(6) != side)
        offsets, gains = (a[0] for a in _along(screen, model, planes[known], planes[[side], :3]))
        if side == 0:
            gains -= structure.height_price(offsets, planes[1, 3]) + structure.standing_price(
                offsets, model.sources[:, 2].mean()
            )
        elif side == 1:
            gains -= structure.height_price(planes[0, 3], offsets)
        if np.isfinite(planes[side, 3]):
            score -= gains[np.abs(offsets - planes[side, 3]).argmin()] - FAINTEST * (side > 1)
        heard = gains.max() > FAINTEST
        planes[side, 3] = offsets[gains.argmax()] if heard else np.nan
        score += max(gains.max(), FAINTEST) - FAINTEST * (side > 1)
    planes = planes[np.isfinite(planes[:, 3])]
    layout = Layout(planes[:, :3], planes[:, 3], np.arange(len(planes)))
    return Proposal(replace(model, layout=layout), float(score))
