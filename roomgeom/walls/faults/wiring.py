"""Channels that are in the wrong order, or late by a constant: repairs that fit the direct sound.

With few microphones several repairs fit, and so may a blocked path. The echoes choose among them.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from roomgeom.arrays import Floats, Integers, unit
from roomgeom.measurement import Arrivals
from roomgeom.quantities.units import listed
from roomgeom.walls.faults.fitting import AGREES, first_ranges, fit_direct, misfit_costs
from roomgeom.walls.propose.direct import locate_source
from roomgeom.walls.survey import FEWEST_MICROPHONES, Survey

CHECKED_TAKES = 6
FEW_MICROPHONES = 8  # up to this many, every group of channels is tried
MOST_SUSPECTS = 12  # channels whose pairs are tried as swapped
BLOCKED_SHARE = 0.1  # of the direct sounds: so many may stay unexplained by a repair
LEAST_DELAY = 0.06  # m: a shorter one is within what the fit absorbs
# A tape can be off by this much, so a shorter delay must show from several directions.
TAPE_ERROR, OTHER_DIRECTION = 0.14, np.cos(np.radians(60.0))
DELAY_PENALTY = 3.0  # nats for a delay that is free to fit
CLEAR_REPAIR = 5.0  # nats by which a clear repair beats the stated wiring, after its penalty


@dataclass(frozen=True, eq=False)
class Repair:
    """Another wiring than the stated one.

    Attributes
    ----------
    order : (microphones,) array of int
        For each channel, the row of the stated positions at which its microphone stands.
    delays : (microphones,) array
        Seconds by which each channel is late.
    penalty : float
        The log odds against it, from the number of its kind.
    gain : float
        Nats by which the direct sound prefers it, less that.
    warning : str
    """

    order: Integers
    delays: Floats
    penalty: float
    gain: float
    warning: str

    @property
    def is_clear(self) -> bool:
        """Whether no blocked path or sloppy tape is a likely cause instead."""
        return self.gain > CLEAR_REPAIR


def propose_repairs(takes: Sequence[Arrivals], survey: Survey) -> list[Repair]:
    """The repairs that fit the direct sound, best first. None if the stated wiring fits it."""
    microphones = survey.microphones - survey.microphones.mean(axis=0)
    ranges = first_ranges(takes[:CHECKED_TAKES], survey.nominal_speed)
    heard = np.isfinite(ranges)
    if survey.separate_timing or heard.sum(axis=1).max() <= FEWEST_MICROPHONES:
        return []
    errors = np.nan_to_num([locate_source(microphones, own, None).errors for own in ranges])
    if np.abs(errors).max() < AGREES:
        return []
    stated = min(misfit_costs(errors).sum(), fit_direct(microphones, ranges[None]).costs[0])
    allowed = int(BLOCKED_SHARE * heard.sum())
    repairs = [
        Repair(order, delays / survey.nominal_speed, penalty, stated - cost - penalty, warning)
        for kind in (_reorderings, _delays)
        for order, delays, left, penalty, warning in kind(microphones, ranges, errors, survey)
        if np.sum(np.abs(left) > AGREES) <= allowed
        and (cost := float(misfit_costs(left).sum())) < stated / 2
    ]
    return sorted(repairs, key=lambda repair: -repair.gain)


def exchange(channels: Integers, survey: Survey) -> Repair:
    """The repair of two swapped channels, which only the echoes have shown."""
    order = np.arange(len(survey.microphones))
    order[channels] = channels[::-1]
    penalty, warning = math.log(math.comb(len(order), 2)), _reordered(tuple(order), survey)
    return Repair(order, np.zeros(len(order)), penalty, 0.0, warning)


Trial = tuple[Integers, Floats, Floats, float, str]  # order, delays, errors, penalty, warning


def _reorderings(
    microphones: Floats, ranges: Floats, errors: Floats, survey: Survey
) -> Iterator[Trial]:
    suspects = np.argsort(-misfit_costs(errors).sum(axis=0), kind="stable")[:MOST_SUSPECTS]
    orders = dict(reversed(list(_orders(len(microphones), sorted(suspects.tolist())))))
    fits = fit_direct(microphones, np.array([ranges[:, np.argsort(order)] for order in orders]))
    for (order, penalty), left in zip(orders.items(), fits.errors, strict=True):
        yield np.array(order), np.zeros(len(order)), left, penalty, _reordered(order, survey)


def _orders(count: int, suspects: list[int]) -> Iterator[tuple[tuple[int, ...], float]]:
    """The usual ways to plug cables wrongly, each with the log odds against it."""
    stated = tuple(range(count))

    def cycled(*cycles: Sequence[int]) -> tuple[int, ...]:
        moves = {a: b for cycle in cycles for a, b in zip(cycle, np.roll(cycle, -1), strict=True)}
        return tuple(int(moves.get(channel, channel)) for channel in stated)

    pairs = list(combinations(suspects, 2))
    yield from ((cycled(pair), math.log(math.comb(count, 2))) for pair in pairs)
    yield from ((stated[k:] + stated[:k], math.log(2 * count)) for k in stated[1:])
    yield stated[::-1], math.log(count)
    yield cycled(*zip(stated[::2], stated[1::2], strict=False)), math.log(2 * count)
    for three in combinations(suspects, 3):
        yield from ((cycled(cycle), 3 * math.log(count)) for cycle in (three, three[::-1]))
    for first, second in combinations(pairs if count <= FEW_MICROPHONES else [], 2):
        if not set(first) & set(second):
            yield cycled(first, second), 4 * math.log(count)


def _reordered(order: tuple[int, ...], survey: Survey) -> str:
    moved = [channel for channel, row in enumerate(order) if row != channel]
    if len(moved) == 2:
        return (
            f"The channels of {listed([survey.names[m] for m in moved])} look swapped "
            f"({survey.channels(moved)}), so their positions were exchanged: check the cables."
        )
    is_swap = all(order[row] == channel for channel, row in enumerate(order))
    kind = "swapped in pairs" if is_swap else "rotated"
    tracks = ",".join(str(survey.track(channel)) for channel in np.argsort(order))
    return (
        f"The order of {survey.channels(moved)} looks {kind}, so each was given the position "
        f"that it fits, as with --channels {tracks}: check the cables."
    )


def _delays(microphones: Floats, ranges: Floats, errors: Floats, survey: Survey) -> Iterator[Trial]:
    count = len(microphones)
    typical = np.median(errors, axis=0)
    wrong = tuple(np.flatnonzero(np.abs(typical) > AGREES).tolist())
    groups = dict(reversed(list(_groups(count, wrong))))
    shares = np.array([np.isin(np.arange(count), group) for group in groups], float)

    # Two first guesses: that of plane waves, and what the fit of the stated wiring left over.
    design = np.c_[np.ones(count), microphones]
    bent = shares - shares @ design @ np.linalg.pinv(design)
    planar = bent @ np.nan_to_num(ranges).mean(axis=0) / (np.sum(bent**2, axis=1) + 1e-3)
    every = np.broadcast_to(ranges, (len(shares), *ranges.shape))
    fits = [
        fit_direct(microphones, every, shares[:, None], guess)
        for guess in (planar, shares @ typical / shares.sum(axis=1))
    ]
    best = np.argmin([fit.costs for fit in fits], axis=0)
    for row, penalty in enumerate(groups.values()):
        fit = fits[best[row]]
        delays = shares[row] * fit.common[row]
        if 2 * shares[row].sum() == count:  # either half may be called the wrong one
            delays -= delays.min()
        bearings = unit(fit.points[row])
        surrounded = len(bearings) > 2 and np.min(bearings @ bearings.T) < OTHER_DIRECTION
        if abs(fit.common[row]) > (LEAST_DELAY if surrounded else TAPE_ERROR):
            warning = _delayed(delays, survey)
            yield np.arange(count), delays, fit.errors[row], penalty + DELAY_PENALTY, warning
    # Several channels, each late by a delay of its own.
    if 1 < len(wrong) <= count / 3 and np.abs(typical[list(wrong)]).min() > TAPE_ERROR:
        delays = np.where(np.abs(typical) > AGREES, typical, 0.0)
        penalty = len(wrong) * (math.log(count) + DELAY_PENALTY)
        yield np.arange(count), delays, errors - delays, penalty, _delayed(delays, survey)


def _groups(count: int, wrong: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], float]]:
    """Up to half of the channels that may share a converter, with the log odds against them."""
    for size in range(1, count // 2 + 1):
        whole_converters = range(0, count - size + 1, size) if size in (1, 2, 4, 8, 16) else [0]
        for first in {*whole_converters, count - size}:
            if 2 * size < count or first:
                yield tuple(range(first, first + size)), math.log(count)
    for size in range(2, count // 2 + 1) if count <= FEW_MICROPHONES else ():
        for group in combinations(range(count), size):
            if 2 * size < count or group[0]:
                yield group, 1 + math.log(math.comb(count, size))
    if 0 < len(wrong) < count / 2:
        yield wrong, 1 + math.log(math.comb(count, len(wrong)))


def _delayed(delays: Floats, survey: Survey) -> str:
    channels = np.flatnonzero(delays).tolist()
    times = [f"{1000 * abs(delay) / survey.nominal_speed:.2f}" for delay in delays[channels]]
    sense = "late" if delays.min() >= 0 else "early" if delays.max() <= 0 else "late or early"
    return (
        f"Every sound on {survey.channels(channels)} comes {sense} by "
        f"{listed(times if len(set(times)) > 1 else times[:1])} ms, as through another converter, "
        "and that delay was removed."
    )
