"""A player that keeps time by dropping or repeating single samples, as network players do.

Each slip is too small to show as a dropout, but it clicks. Where the clicks are regular, they say
which samples those were, and the sweep can be made to slip as the player did.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roomgeom.echoes.excitation import Excitation

FEWEST_CLICKS = 6  # fewer are someone's knocks
ECHO_SECONDS = 0.09  # within which another click may be the echo of one
JITTER = 160  # samples by which the clicks are timed
REGULAR_SHARE = 0.5  # of the gaps between them


@dataclass(frozen=True)
class Slips:
    """So many clicks. If regular, they are a `period` apart, and one is at that `sample`."""

    count: int
    sample: float = 0.0
    period: float | None = None

    def versions(self, played: Excitation) -> list[Excitation]:
        """The sweep with a sample dropped at each click, and with one repeated."""
        if self.period is None:
            return []
        samples = played.samples
        clicks = np.arange(self.sample % self.period, len(samples), self.period).astype(int)
        slipped = np.searchsorted(clicks, np.arange(len(samples)), "right")
        rows = (np.arange(len(samples)) + sign * slipped for sign in (1, -1))
        return [replace(played, samples=samples[row.clip(0, len(samples) - 1)]) for row in rows]

    def warning(self, name: str, *, undone: bool) -> str:
        """What to tell the user of the recording `name`."""
        outcome = "That was undone, but may" if undone else "They"
        return (
            f"{name} has {self.count} clicks during the sweep, as when a player drops or repeats "
            f"single samples to keep time. {outcome} blur the echoes: play through a cable."
        )


def find_slips(clicks: Sequence[int], rate: float) -> Slips | None:
    """The slips that clicks at these samples of the sweep show, if they are too many for chance."""
    if len(clicks) < FEWEST_CLICKS:
        return None
    times = np.sort(clicks)
    gaps = np.diff(times)
    usual = np.abs(gaps - np.quantile(gaps, 0.5, method="lower")) <= JITTER
    if usual.mean() >= REGULAR_SHARE and usual.sum() >= FEWEST_CLICKS - 1:
        regular = times[np.r_[usual, False] | np.r_[False, usual]]
        numbers = np.r_[0, np.round(np.diff(regular) / gaps[usual].mean()).cumsum()]
        period, sample = np.polyfit(numbers, regular, 1)
        return Slips(len(clicks), float(sample), float(period))
    count = 1 + int(np.count_nonzero(gaps > ECHO_SECONDS * rate))
    return Slips(count) if count >= FEWEST_CLICKS else None
