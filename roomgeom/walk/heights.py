"""The phone's height, from the echoes of floor and ceiling, by dynamic programming.

At a distance r from the loudspeaker and a height z above it, an image source that lies a above
the loudspeaker is at the distance sqrt(r² + a (a - 2 z)). That needs no other wall, and no x or y.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from roomgeom.arrays import Booleans, Floats
from roomgeom.echoes.curves import Curves
from roomgeom.numerics.compiled import kernel
from roomgeom.walk.clock import HOME_SIGMA

STEP = 0.03  # m: of every height that is tried
# In steps above the floor: the loudspeakers, the phone and the ceiling.
SPEAKER_STEPS, PHONE_STEPS, CEILING_STEPS = (5, 66), (10, 76), (66, 170)
# nats: for climbing by one and by two steps between two frames. Two steps are 0.5 m/s.
CLIMB_COSTS = (0.25, 1.0)
SECOND_ORDER_SHARE = 0.7  # of their evidence, since these echoes are timed less well
LEAST_HEADROOM = 0.3  # m: a plane nearer to the loudspeakers only repeats the echoes of others
USUAL_DEPTH = 1.3  # m: of the floor below the loudspeakers, at most
NO_CEILING = 50.0  # m: a ceiling this high is never heard, and stands for one that slopes
DISTINCT_STEPS = 4  # between two rivals
HEIGHTS = STEP * np.arange(PHONE_STEPS[0] - SPEAKER_STEPS[1], PHONE_STEPS[1] - SPEAKER_STEPS[0])


@dataclass(frozen=True)
class Section:
    """A floor so far below the loudspeakers, a ceiling so far above, and the clock that suits."""

    below: float
    above: float
    clock: int

    def resembles(self, other: "Section") -> bool:
        """Whether it has the same echoes, as a room upside down does."""
        own, others = (np.sort([one.below, one.above]) for one in (self, other))
        return bool(np.abs(own - others).max() <= DISTINCT_STEPS * STEP)


def height_costs(distances: Floats, home: Booleans) -> Floats:
    """(frames, HEIGHTS) nats against a height beyond the distance, or far from zero at home."""
    beyond = np.abs(HEIGHTS) > distances[:, None] + STEP
    return np.asarray(beyond + np.outer(home, np.minimum((HEIGHTS / HOME_SIGMA) ** 2, 10)))


def section_evidence(curves: Curves, distances: Floats, home: Booleans) -> Floats:
    """For each height of the loudspeakers and of the room, the evidence along its best track.

    The last column is that of the floor alone.
    """
    return _scan(curves.values, curves.first, curves.step, distances, height_costs(distances, home))


def rival_sections(evidence: Floats, count: int) -> list[Section]:
    """The best distinct sections, from the `section_evidence` of each clock."""
    totals = evidence[..., :-1].max(axis=0)
    is_peak = totals == ndimage.maximum_filter(totals, 2 * DISTINCT_STEPS + 1)
    sections: list[Section] = []
    for speaker, ceiling in np.argwhere(is_peak)[np.argsort(-totals[is_peak], kind="stable")]:
        below = STEP * (speaker + SPEAKER_STEPS[0])
        above = STEP * (ceiling + CEILING_STEPS[0]) - below
        section = Section(below, above, int(evidence[:, speaker, ceiling].argmax()))
        is_new = above > LEAST_HEADROOM and not any(map(section.resembles, sections))
        if is_new and len(sections) < count:
            sections.append(section)
    return sections


def rival_floors(evidence: Floats) -> list[Section]:
    """The best floor without a ceiling at a usual depth, and the best that may be a ceiling."""
    alone, depths = evidence[..., -1], STEP * np.arange(*SPEAKER_STEPS)
    floors = []
    for allowed in (depths < USUAL_DEPTH, depths >= USUAL_DEPTH):
        clock, speaker = np.unravel_index(np.where(allowed, alone, -np.inf).argmax(), alone.shape)
        floors.append(Section(float(depths[speaker]), NO_CEILING, int(clock)))
    return floors


def section_heights(curves: Curves, distances: Floats, home: Booleans, section: Section) -> Floats:
    """The likeliest height above the loudspeakers in each frame."""
    height, ranges = section.below + section.above, distances[:, None]
    images = 2 * np.array([-section.below, section.above, -height, height])
    scores = -height_costs(distances, home)
    for image, share in zip(images, (1, 1, SECOND_ORDER_SHARE, SECOND_ORDER_SHARE), strict=True):
        lengths = np.sqrt(np.maximum(ranges**2 + image * (image - 2 * HEIGHTS), 0))
        scores += share * evidence_at(curves, lengths - ranges)
    over_floor = HEIGHTS + section.below
    lowest, highest = STEP * PHONE_STEPS[0], min(STEP * PHONE_STEPS[1], height)
    scores[:, (over_floor < lowest) | (over_floor > highest)] = -np.inf
    return best_heights(scores)


def evidence_at(curves: Curves, excess: Floats) -> Floats:
    """The log likelihood ratios of echoes with (frames, n) paths beyond the direct one."""
    columns = np.round((np.maximum(excess, 0) - curves.first) / curves.step).astype(int)
    values = np.take_along_axis(curves.values, np.minimum(columns, curves.values.shape[1] - 1), 1)
    return np.asarray(values)


def best_heights(scores: Floats) -> Floats:
    """The smooth track through (frames, HEIGHTS) scores that gathers the most, by Viterbi."""
    costs = np.array([*CLIMB_COSTS[::-1], 0, *CLIMB_COSTS])
    sources = np.clip(np.arange(len(HEIGHTS))[:, None] + np.arange(-2, 3), 0, len(HEIGHTS) - 1)
    totals, choices = scores[0], np.zeros(scores.shape, np.int8)
    for frame in range(1, len(scores)):
        options = totals[sources] - costs
        choices[frame] = options.argmax(axis=1)
        totals = options.max(axis=1) + scores[frame]
    track = [int(totals.argmax())]
    for frame in range(len(scores) - 1, 0, -1):
        track.append(sources[track[-1], choices[frame, track[-1]]])
    return np.asarray(ndimage.gaussian_filter1d(HEIGHTS[track[::-1]], 1.5, mode="nearest"))


@kernel
def _scan(
    values: np.ndarray, first: float, step: float, distances: Floats, costs: Floats
) -> np.ndarray:
    """(speaker heights, ceiling heights): the evidence along the best track of each pair."""
    speakers, phones = SPEAKER_STEPS[1] - SPEAKER_STEPS[0], PHONE_STEPS[1] - PHONE_STEPS[0]
    ceilings, farthest = CEILING_STEPS[1] - CEILING_STEPS[0], CEILING_STEPS[1]
    # The rows of the phone's height have a margin of two, which no track enters.
    totals = np.full((speakers, phones + 4, ceilings), -np.inf, np.float32)
    totals[:, 2:-2] = 0
    updated, has_ceiling = totals.copy(), np.ones(ceilings, np.float32)
    has_ceiling[-1] = 0
    one, two = np.float32(CLIMB_COSTS[0]), np.float32(CLIMB_COSTS[1])
    # The evidence at each height of the phone, for a mirror so many steps above or below.
    up = np.empty((len(HEIGHTS), farthest), np.float32)
    down, twice = np.empty_like(up), np.empty_like(up)
    for frame in range(len(distances)):
        curve, distance = values[frame], distances[frame]
        for row, height in enumerate(HEIGHTS):
            for mirror in range(farthest):
                image = 2 * STEP * mirror
                up[row, mirror] = _echo(curve, first, step, distance, image, height)
                down[row, mirror] = _echo(curve, first, step, distance, -image, height)
                twice[row, mirror] = SECOND_ORDER_SHARE * (up[row, mirror] + down[row, mirror])
        for speaker in range(speakers):
            below, before = speaker + SPEAKER_STEPS[0], totals[speaker]
            for phone in range(phones):
                row = phone + speakers - speaker
                floor = down[row, below] - np.float32(costs[frame, row])
                ceiling = up[row, CEILING_STEPS[0] - below :]
                both = twice[row, CEILING_STEPS[0] :]
                after = updated[speaker, phone + 2]
                for top in range(ceilings):
                    near = max(before[phone + 1, top], before[phone + 3, top]) - one
                    far = max(before[phone, top], before[phone + 4, top]) - two
                    best = max(before[phone + 2, top], max(near, far))
                    after[top] = best + floor + has_ceiling[top] * (ceiling[top] + both[top])
        totals, updated = updated, totals
    best_totals = np.empty((speakers, ceilings))
    for speaker in range(speakers):
        for top in range(ceilings):
            best_totals[speaker, top] = totals[speaker, :, top].max()
    return best_totals


@kernel
def _echo(
    curve: np.ndarray, first: float, step: float, distance: float, image: float, height: float
) -> float:
    excess = np.sqrt(max(distance**2 + image * (image - 2 * height), distance**2)) - abs(distance)
    return float(curve[min(int((excess - first) / step + 0.5), len(curve) - 1)])
