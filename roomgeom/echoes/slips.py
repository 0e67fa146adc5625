"""A player that keeps time by dropping or repeating single samples, as network players do.

Each slip is too small to show as a dropout, but it clicks. Together they are a drift of one sample
from each click to the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

FEWEST_REGULAR, FEWEST_IRREGULAR = 6, 8  # clicks; fewer are someone's knocks
ECHO_SECONDS = 0.09  # within which another click may be the echo of one
JITTER = 160  # samples by which the clicks are timed
REGULAR_SHARE = 0.6  # of the gaps between them


@dataclass(frozen=True)
class Slips:
    """So many clicks, and the samples from each to the next if they are regular."""

    count: int
    period: float | None

    def warning(self, name: str, *, undone: bool) -> str:
        """What to tell the user of the recording `name`."""
        outcome = "Their drift was undone, but they" if undone else "They"
        return (
            f"{name} has {self.count} clicks during the sweep, as when a player drops or repeats "
            f"single samples to keep time. {outcome} blur faint echoes: play through a cable."
        )


def find_slips(clicks: Sequence[int], rate: float) -> Slips | None:
    """The slips that these samples show, if they are too many for chance."""
    if len(clicks) < FEWEST_REGULAR:
        return None
    gaps = np.diff(np.sort(clicks))
    usual = np.abs(gaps - np.quantile(gaps, 0.5, method="lower")) <= JITTER
    if usual.mean() >= REGULAR_SHARE and usual.sum() >= FEWEST_REGULAR - 1:
        return Slips(len(clicks), float(gaps[usual].mean()))
    count = 1 + np.count_nonzero(gaps > ECHO_SECONDS * rate)
    return Slips(int(count), None) if count >= FEWEST_IRREGULAR else None
