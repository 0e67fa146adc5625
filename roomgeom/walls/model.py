"""The unknowns of a measurement, and what is believed of them before and after the echoes.

All times are held as ranges: metres at a nominal speed of sound. A path of some length, from
source s to microphone m, arrives at the range

    departures[s] + slowness * length + delays[s, m] + creep * backwardness

where the backwardness is one for sound that leaves the loudspeaker straight away from the array.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roomgeom.arrays import Floats, norms, unit
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.paths import Paths
from roomgeom.sorting.images import Receivers

NEAR_ARRAY = 0.3  # m: a loudspeaker this near to the centre does not face it
EXACT_TIMING = 0.0015  # m
# By a path's order: each bounce adds a wall's unevenness to the errors of its timing.
OWN_BY_ORDER = np.array([0.7, 1.0, 1.2, 1.4])
COMMON_BY_ORDER = np.array([0.3, 1.0, 1.4, 1.8])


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
    one_latency : bool
        Whether all sources share a latency, as on one sound card. Claps do not.
    creep : float
        How much later sound leaves the back of the loudspeaker, since it goes round the cabinet.
    holds_places : bool
        Whether `microphones` and `delays` are known, and so are no part of the fit.
    """

    layout: Layout
    sources: Floats
    microphones: Floats
    departures: Floats
    slowness: float
    delays: Floats
    one_latency: bool = True
    holds_places: bool = False
    creep: float = 0.0

    @property
    def zeros(self) -> Floats:
        """(sources, microphones) ranges at which a path of no length would arrive."""
        return self.departures[:, None] + self.delays

    @property
    def occupied(self) -> Floats:
        """The points that must be in the room: sources, then microphones."""
        return np.vstack([self.sources, self.microphones])

    @cached_property
    def columns(self) -> "Columns":
        """Where each unknown stands in the vector of all of them."""
        places = [0, 0] if self.holds_places else [self.microphones.size, self.delays.size]
        sizes = [self.sources.size, len(self.sources), 1, 1, *places, 3 * len(self.layout)]
        return Columns(*np.cumsum([0, *sizes]).tolist())

    def backwardness(self, paths: Paths) -> Floats:
        """From zero for a path that leaves forwards or sideways, to one for straight backwards."""
        distances = norms(self.sources)[:, None]
        away = self.sources / np.hypot(distances, NEAR_ARRAY)
        return np.maximum(np.einsum("px,px->p", paths.leaving, away[paths.sources]), 0.0)

    def ranges(self, paths: Paths) -> Floats:
        """When each path is due."""
        zeros = self.zeros[paths.sources, paths.microphones]
        return zeros + self.slowness * paths.lengths + self.creep * self.backwardness(paths)

    def receivers(self, source: int) -> Receivers:
        """The microphones as one source finds them."""
        return Receivers(source, self.microphones, self.zeros[source], self.slowness)

    def setup(self) -> Floats:
        """All unknowns but the walls, as one vector."""
        parts = (
            self.sources,
            self.departures,
            self.creep,
            self.slowness,
            self.microphones,
            self.delays,
        )
        return np.concatenate([np.ravel(part) for part in parts])[: self.columns.walls]

    def moved(self, step: Floats) -> "Model":
        """Add a step. A wall's three numbers are two tilts and a shift."""
        at = self.columns
        setup, walls = self.setup() + step[: at.walls], step[at.walls :].reshape(-1, 3)
        tilts = np.einsum("wk,wkx->wx", walls[:, :2], self.layout.tangents)
        normals, offsets = unit(self.layout.normals + tilts), self.layout.offsets + walls[:, 2]
        microphones, delays = self.microphones, self.delays
        if not self.holds_places:
            microphones = setup[at.microphones : at.delays].reshape(-1, 3)
            delays = setup[at.delays :].reshape(delays.shape)
        return replace(
            self,
            layout=Layout(normals, offsets, self.layout.solids),
            sources=setup[: at.departures].reshape(-1, 3),
            microphones=microphones,
            departures=setup[at.departures : at.creep],
            creep=float(setup[at.creep]),
            slowness=float(setup[at.slowness]),
            delays=delays,
        )


@dataclass(frozen=True)
class Columns:
    """The first index of each kind of unknown."""

    sources: int
    departures: int
    creep: int
    slowness: int
    microphones: int
    delays: int
    walls: int
    end: int


@dataclass(frozen=True)
class Noise:
    """How closely the data follow the model: standard deviations in metres, learnt from the data.

    Attributes
    ----------
    own, common : float
        Of a first echo's range: the error at each microphone, and the one that all share. An
        uneven wall, or a pulse that changes with direction, shifts a whole image.
    position : float
        Of a stated microphone coordinate.
    delay : float
        Of `Model.delays`.
    bend : float
        Of a smooth error of the coordinates, which neighbouring microphones share.
    scale : float
        Of the array's size, as a share of it.
    vertical : float
        The errors of the heights, as a share of those across. One stand makes all heights alike.
    """

    own: float
    common: float
    position: float
    delay: float
    bend: float = 0.0
    scale: float = 0.0
    vertical: float = 1.0

    @property
    def is_exact(self) -> bool:
        """Whether echoes land where they are predicted, to within a fraction of their width."""
        return max(self.own, self.common) < EXACT_TIMING
