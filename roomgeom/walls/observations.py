"""What was heard, and how much of it is independent."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.peaks import CROWDED, Peaks, independence

# m: microphones and sources closer than this hear the same stray echoes, and count as one.
SAME_MICROPHONE, SAME_SOURCE = 0.004, 0.05
# An array tells apart about (1 + this * spread / timing error) directions along each of two axes.
RESOLVING_POWER = 1.5
WIDE_ARRAY_POWER = 3.0  # few stray images reach all of an array that is metres wide


@dataclass(frozen=True, eq=False)
class Observations:
    """The peaks of every channel, and roughly where they were played and heard.

    Attributes
    ----------
    peaks : Peaks
    microphones, sources : (n, 3) arrays
        These only weigh the evidence. Neighbouring microphones should follow each other.
    crowded : float
        The path length, in metres, at which unmodelled late bounces halve an image's evidence.
    """

    peaks: Peaks
    microphones: Floats
    sources: Floats
    crowded: float = CROWDED

    @cached_property
    def microphone_share(self) -> float:
        """The share of an independent observation that the average microphone gives."""
        return float(independence(self.microphones, SAME_MICROPHONE).mean())

    @cached_property
    def source_shares(self) -> Floats:
        """The share of an independent observation that each source gives."""
        return independence(self.sources, SAME_SOURCE)

    @cached_property
    def spacings(self) -> Floats:
        """(microphones, microphones) distances."""
        return np.linalg.norm(self.microphones[:, None] - self.microphones, axis=-1)

    @cached_property
    def spreads(self) -> Floats:
        """The array's standard deviation along each of its principal axes, widest first."""
        centred = self.microphones - self.microphones.mean(axis=0)
        return np.sqrt(np.abs(np.linalg.eigvalsh(centred.T @ centred / len(centred))))[::-1]

    @cached_property
    def radius(self) -> float:
        """The RMS distance of the microphones from their centre."""
        return float(np.linalg.norm(self.spreads))

    def log_directions(self, sigma: Floats | float) -> Floats:
        """The log odds against a stray image from the very direction of a predicted one.

        That is the most that agreement between microphones can say, at a timing error of `sigma`.
        """
        resolved = sum(np.log1p(RESOLVING_POWER * spread / sigma) for spread in self.spreads[:2])
        return np.asarray(resolved + WIDE_ARRAY_POWER * np.log1p(self.radius**2))
