"""The data, and the prior of all that is not a wall."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.peaks import Peaks, independence
from roomgeom.walls.model import Model, Noise
from roomgeom.walls.score import structure
from roomgeom.walls.score.taped import Taped

# Standard deviations of the prior.
UNKNOWN_SOURCE_SIGMA, STATED_SOURCE_SIGMA = 3.0, 0.1  # m
SOURCE_HEIGHT_SIGMA = 1.0  # m above or below the array
STATED_SPEED_SIGMA = 0.003  # relative: humidity, or a thermometer 2 degrees off
UNKNOWN_SPEED_SIGMA = 0.012  # relative: 7 degrees
STATED_LATENCY_SIGMA = 0.04  # m: a stated latency leaves out the loudspeaker's own delay
UNKNOWN_LATENCY_SIGMA = 5.0  # m
OWN_LATENCY_SIGMA = 0.015  # m: a loudspeaker's acoustic centre moves as it turns
DISTANCE_SIGMA = 1.5  # m: between sources, worth one observation
UNKNOWN_START_SIGMA = 3.0  # m: of each channel, where they share no clock
# m: microphones and sources closer than this hear the same stray echoes, and count as one.
SAME_MICROPHONE, SAME_SOURCE = 0.004, 0.05


@dataclass(frozen=True, eq=False)
class Problem:
    """The peaks, and what was stated about the measurement, with the array's centre as origin.

    Attributes
    ----------
    peaks : Peaks
    microphones : (microphones, 3) array
    sources : (sources, 3) array or None
    departures : (sources,) array or None
        The stated latency, as each source's range of departure.
    slowness_sigma : float
    shape : str
        "auto" prefers level floors and right angles, "free" does not, "box" insists on them.
    rough_sources : (sources, 3) array
        Where the direct sound alone puts the sources.
    separate_timing : bool
        Whether each channel has its own unknown start, which `Model.delays` then holds.
    taped : Taped
    """

    peaks: Peaks
    microphones: Floats
    sources: Floats | None
    departures: Floats | None
    slowness_sigma: float
    shape: str
    rough_sources: Floats
    separate_timing: bool = False
    taped: Taped = field(default_factory=Taped)

    @cached_property
    def microphone_share(self) -> float:
        """The share of an independent observation that the average microphone gives."""
        return float(independence(self.microphones, SAME_MICROPHONE).mean())

    @cached_property
    def source_shares(self) -> Floats:
        """The share of an independent observation that each source gives."""
        return independence(self.rough_sources, SAME_SOURCE)

    @cached_property
    def spreads(self) -> Floats:
        """The array's standard deviation along each of its principal axes, widest first."""
        centred = self.microphones - self.microphones.mean(axis=0)
        return np.sqrt(np.abs(np.linalg.eigvalsh(centred.T @ centred / len(centred))))[::-1]

    def penalty(self, model: Model) -> float:
        """The log odds against a room, from what rooms are like and what was taped of this one."""
        layout = model.layout
        return structure.penalty(layout, model.sources, self.shape) + self.taped.penalty(layout)

    def strain(self, model: Model) -> Floats:
        """How far `Model.setup` lies from the mean of its prior."""
        departures = self.departures
        if departures is None:
            epochs = self.peaks.speed * self.peaks.epochs
            departures = model.one_latency * (epochs.mean() - epochs) - UNKNOWN_SOURCE_SIGMA
        parts = (
            model.sources if self.sources is None else model.sources - self.sources,
            model.departures - departures,
            model.slowness - 1,
            model.microphones - self.microphones,
            model.delays,
        )
        return np.concatenate([np.ravel(part) for part in parts])

    def precision(self, model: Model, noise: Noise) -> Floats:
        """The inverse of the prior covariance of `Model.setup`."""
        at = model.columns
        sigmas = np.ones(at.walls)
        anywhere = np.tile([UNKNOWN_SOURCE_SIGMA] * 2 + [SOURCE_HEIGHT_SIGMA], len(model.sources))
        sigmas[: at.departures] = anywhere if self.sources is None else STATED_SOURCE_SIGMA
        sigmas[at.slowness] = self.slowness_sigma
        sigmas[at.microphones : at.delays] = noise.position
        sigmas[at.delays :] = UNKNOWN_START_SIGMA if self.separate_timing else noise.delay
        precision = np.diag(sigmas**-2.0)
        shared = (UNKNOWN_LATENCY_SIGMA if self.departures is None else STATED_LATENCY_SIGMA) ** 2
        own = min(OWN_LATENCY_SIGMA, 4 * noise.common) ** 2
        if not model.one_latency:  # the sources' distances are then as alike as they seem to be
            own = (np.var(model.departures) * len(model.sources) + DISTANCE_SIGMA**2) / len(
                model.sources
            )
        count, block = len(model.sources), slice(at.departures, at.slowness)
        precision[block, block] = (np.eye(count) - shared / (own + count * shared)) / own
        return precision
