"""The unknowns of a measurement, and what is believed of them before and after the echoes.

All times are held as ranges: metres at a nominal speed of sound. A path of some length, from
source s to microphone m, arrives at the range

    departures[s] + slowness * length + delays[s, m]
"""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.peaks import Peaks
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.planes import tangents, unit
from roomgeom.walls.structure import ALIGNED_SIGMA

EXACT_TIMING = 0.0015  # m


@dataclass(frozen=True, eq=False)
class Model:
    """One hypothesis, in a frame whose origin is the array's centre.

    Attributes
    ----------
    layout : Layout
    sources, microphones : (n, 3) arrays
    departures : (sources,) array
        The range at which the sound left each source: its latency.
    slowness : float
        The nominal speed of sound over the true one.
    delays : (sources, microphones) array
        A shift of a whole channel. Echoes are timed against the channel's own direct pulse,
        whose shape, and so whose apparent time, changes with direction.
    """

    layout: Layout
    sources: Floats
    microphones: Floats
    departures: Floats
    slowness: float
    delays: Floats

    @property
    def zeros(self) -> Floats:
        """(sources, microphones) ranges at which a path of no length would arrive."""
        return self.departures[:, None] + self.delays

    @property
    def occupied(self) -> Floats:
        """The points that must be in the room: sources, then microphones."""
        return np.vstack([self.sources, self.microphones])

    @property
    def columns(self) -> "Columns":
        """Where each unknown stands in the vector of all of them."""
        sizes = [self.sources.size, len(self.sources), 1, self.microphones.size, self.delays.size]
        return Columns(*np.cumsum([0, *sizes, 3 * len(self.layout)]).tolist())

    def setup(self) -> Floats:
        """All unknowns but the walls, as one vector."""
        parts = self.sources, self.departures, self.slowness, self.microphones, self.delays
        return np.concatenate([np.ravel(part) for part in parts])

    def moved(self, step: Floats) -> "Model":
        """Add a step. A wall's three numbers are two tilts and a shift."""
        at = self.columns
        setup, walls = self.setup() + step[: at.walls], step[at.walls :].reshape(-1, 3)
        tilts = np.einsum("wk,wkx->wx", walls[:, :2], tangents(self.layout.normals))
        return Model(
            Layout(
                unit(self.layout.normals + tilts),
                self.layout.offsets + walls[:, 2],
                self.layout.solids,
            ),
            setup[: at.departures].reshape(-1, 3),
            setup[at.microphones : at.delays].reshape(-1, 3),
            setup[at.departures : at.slowness],
            float(setup[at.slowness]),
            setup[at.delays :].reshape(self.delays.shape),
        )


@dataclass(frozen=True)
class Columns:
    """The first index of each kind of unknown."""

    sources: int
    departures: int
    slowness: int
    microphones: int
    delays: int
    walls: int
    end: int


@dataclass(frozen=True, eq=False)
class Noise:
    """How closely the data follow the model. All of it is learnt from the data.

    Attributes
    ----------
    timing : (MAX_ORDER + 1,) array
        Standard deviation of an arrival's range, by its path's order.
    position : float
        Standard deviation of a stated microphone coordinate.
    delay : float
        Standard deviation of `Model.delays`.
    source_shares, microphone_shares : arrays
        What each is worth as a witness. Close neighbours share their chance peaks.
    """

    timing: Floats
    position: float
    delay: float
    source_shares: Floats
    microphone_shares: Floats

    @property
    def is_exact(self) -> bool:
        """Whether echoes land where they are predicted, to within a fraction of their width."""
        return bool(self.timing[1] < EXACT_TIMING)


@dataclass(frozen=True, eq=False)
class Problem:
    """The peaks, and what was stated about the measurement.

    Attributes
    ----------
    peaks : Peaks
    stated : Model
        The centre of the prior. Its layout is empty.
    source_sigma, slowness_sigma : float
        Standard deviations about `stated`.
    common_departure_sigma, own_departure_sigma : float
        Of the latency that the sources share, and of each one's departure from it.
    shape : str
        "auto" prefers level floors and right angles, "free" does not, "box" insists on them.
    latency_is_stated : bool
    capture : float
        Walls within about this many radians of square are drawn to it.
    """

    peaks: Peaks
    stated: Model
    source_sigma: float
    slowness_sigma: float
    common_departure_sigma: float
    own_departure_sigma: float
    shape: str
    latency_is_stated: bool
    capture: float = ALIGNED_SIGMA

    def precision(self, noise: Noise) -> Floats:
        """The inverse of the prior covariance of `Model.setup`."""
        at = self.stated.columns
        sigmas = np.ones(at.walls)
        sigmas[: at.departures] = self.source_sigma
        sigmas[at.slowness] = self.slowness_sigma
        sigmas[at.microphones : at.delays] = noise.position
        sigmas[at.delays :] = noise.delay
        precision = np.diag(sigmas**-2.0)
        own, common = self.own_departure_sigma**2, self.common_departure_sigma**2
        count, block = len(self.stated.sources), slice(at.departures, at.slowness)
        precision[block, block] = (np.eye(count) - common / (own + count * common)) / own
        return precision
