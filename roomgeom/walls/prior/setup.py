"""The prior of every unknown: normal for the equipment and the air, and structural for the room."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.geometry.layout import Layout
from roomgeom.walls.model import Model, Noise
from roomgeom.walls.prior import structure
from roomgeom.walls.prior.plan import KnownWalls
from roomgeom.walls.prior.taped import Taped

# Standard deviations.
UNKNOWN_SOURCE_SIGMAS = (3.0, 3.0, 1.0)  # m from the array: sideways twice, and up or down
STATED_SOURCE_SIGMA = 0.1  # m
STATED_SPEED_SIGMA = 0.003  # relative: humidity, or a thermometer 2 degrees off
UNKNOWN_SPEED_SIGMA = 0.007  # relative: 4 degrees, so indoor air is known to about 1%
STATED_LATENCY_SIGMA = 0.04  # m: a stated latency leaves out the loudspeaker's own delay
UNKNOWN_LATENCY_SIGMA = 5.0  # m
OWN_LATENCY_SIGMA = 0.015  # m: a loudspeaker's acoustic centre moves as it turns
DISTANCE_SIGMA = 1.5  # m: between sources, worth one observation
UNKNOWN_START_SIGMA = 3.0  # m: of each channel, where they share no clock
CREEP = (0.03, 0.05)  # m, with its mean: none round a point source, and 0.1 round a studio monitor
TYPICAL_RANGE = 3.0  # m from a source to the array
BEND_LENGTH = 1.5  # m over which the errors of a tape or a tracked path stay alike
# A microphone hears the same pulse from sources so many metres apart, but for this share of the
# variance of its delay.
SAME_PULSE, OWN_DELAY_SHARE = 0.7, 0.3


@dataclass(frozen=True, eq=False)
class Prior:
    """What is known beforehand, with the array's centre as origin. None is not stated.

    Attributes
    ----------
    microphones : (microphones, 3) array
    epochs : (sources,) array
        The range that each source's times are counted from.
    sources : (sources, 3) array or None
    departures : (sources,) array or None
        The stated latency, as each source's range of departure.
    microphone_sigma : float or None
        None if it is to be learnt, as `Noise`. Zero holds the microphones where they are.
    source_sigma, departure_sigma, slowness_sigma : float
    creep : (mean, sigma)
    separate_timing : bool
        Whether each channel has its own unknown start, which `Model.delays` then holds.
    shape : str
        "auto" prefers level floors and right angles, "free" does not, "box" insists on them.
    taped : Taped
    plan : KnownWalls or None
    facing : bool
        Whether the loudspeakers are known to face the microphones.
    """

    microphones: Floats
    epochs: Floats
    sources: Floats | None = None
    departures: Floats | None = None
    microphone_sigma: float | None = None
    source_sigma: float = STATED_SOURCE_SIGMA
    departure_sigma: float = STATED_LATENCY_SIGMA
    slowness_sigma: float = UNKNOWN_SPEED_SIGMA
    creep: tuple[float, float] = CREEP
    separate_timing: bool = False
    shape: str = "auto"
    taped: Taped = field(default_factory=Taped)
    plan: KnownWalls | None = None
    facing: bool = False

    @property
    def learns_places(self) -> bool:
        """Whether the error of the microphones' places is learnt from the echoes."""
        return self.microphone_sigma is None

    def room_penalty(self, model: Model) -> float:
        """The log odds against a room, from what rooms are like and what is known of this one."""
        layout = model.layout
        if self.plan is None:
            return structure.penalty(model, self.shape) + self.stated_penalty(layout)
        unknown = structure.wall_penalties(layout, self.shape)[~self.stated_walls(layout)]
        return float(unknown.sum()) + self.stated_penalty(layout)

    def stated_penalty(self, layout: Layout) -> float:
        """The part of `room_penalty` that comes from a tape or a plan."""
        return self.taped.penalty(layout) + (self.plan.penalty(layout) if self.plan else 0.0)

    def stated_walls(self, layout: Layout) -> Booleans:
        """Which walls of a layout are in the plan."""
        return self.plan.identify(layout) >= 0 if self.plan else np.zeros(len(layout), bool)

    def stated_planes(self, layout: Layout) -> Floats:
        """(n, 4): the places for a wall that a tape or a plan suggests, given a layout's others."""
        planes = self.taped.planes(layout)
        if self.plan is None:
            return planes
        return np.vstack([planes, self.plan.layout.planes[self.plan.missing(layout)]])

    def deviation(self, model: Model) -> Floats:
        """How far `Model.setup` lies from its mean."""
        departures = self.departures
        if departures is None:
            departures = model.one_latency * (self.epochs.mean() - self.epochs) - TYPICAL_RANGE
        parts = [
            model.sources if self.sources is None else model.sources - self.sources,
            model.departures - departures,
            np.array([model.creep - self.creep[0], model.slowness - 1]),
        ]
        if not model.holds_places:
            parts += [model.microphones - self.microphones, model.delays]
        return np.concatenate([np.ravel(part) for part in parts])

    def precision(self, model: Model, noise: Noise) -> Floats:
        """The inverse of the covariance of `Model.setup`."""
        at = model.columns
        sigmas = np.ones(at.walls)
        anywhere = np.tile(UNKNOWN_SOURCE_SIGMAS, len(model.sources))
        sigmas[: at.departures] = anywhere if self.sources is None else self.source_sigma
        sigmas[at.creep], sigmas[at.slowness] = self.creep[1], self.slowness_sigma
        sigmas[at.microphones : at.delays] = self.microphone_sigma or 1.0
        sigmas[at.delays :] = UNKNOWN_START_SIGMA
        precision = np.diag(sigmas**-2.0)
        departures, places = slice(at.departures, at.creep), slice(at.microphones, at.delays)
        precision[departures, departures] = self._departure_precision(model, noise)
        if self.learns_places:
            precision[places, places] = np.linalg.inv(self.place_covariance(noise))
        if not self.separate_timing and not model.holds_places:
            by_source = np.linalg.inv(delay_correlation(model)) / noise.delay**2
            precision[at.delays :, at.delays :] = np.kron(by_source, np.eye(len(self.microphones)))
        return precision

    def place_covariance(self, noise: Noise) -> Floats:
        """Of the microphones' coordinates: each one's own error, a smooth bend, and a scale."""
        own, bend = self.place_errors(noise)
        coordinates = self.microphones.ravel()
        return own + bend + noise.scale**2 * np.outer(coordinates, coordinates)

    def place_errors(self, noise: Noise) -> tuple[Floats, Floats]:
        """The parts of that covariance which come from the own errors, and from the bend."""
        axes = np.tile([1.0, 1.0, noise.vertical**2], len(self.microphones))
        return np.diag(noise.position**2 * axes), noise.bend**2 * axes * self._bend_correlation

    @cached_property
    def _bend_correlation(self) -> Floats:
        """That of a smooth error of the coordinates, which leaves the array's centre in place."""
        squared = np.sum((self.microphones[:, None] - self.microphones) ** 2, axis=-1)
        centring = np.eye(len(squared)) - 1 / len(squared)
        return np.kron(centring @ np.exp(-0.5 * squared / BEND_LENGTH**2) @ centring, np.eye(3))

    def _departure_precision(self, model: Model, noise: Noise) -> Floats:
        """The sources share one unknown, and each has another of its own."""
        count = len(model.sources)
        shared = (UNKNOWN_LATENCY_SIGMA if self.departures is None else self.departure_sigma) ** 2
        if model.one_latency:
            own = min(OWN_LATENCY_SIGMA, 4 * noise.common) ** 2
        else:  # the sources' distances are as alike as they seem to be
            own = float(np.var(model.departures)) + DISTANCE_SIGMA**2 / count
        return (np.eye(count) - shared / (own + count * shared)) / own


def delay_correlation(model: Model) -> Floats:
    """(sources, sources): how alike one microphone's delays are."""
    squared = np.sum((model.sources[:, None] - model.sources) ** 2, axis=-1)
    alike = np.exp(-0.5 * squared / SAME_PULSE**2)
    return np.asarray(OWN_DELAY_SHARE * np.eye(len(alike)) + (1 - OWN_DELAY_SHARE) * alike)
