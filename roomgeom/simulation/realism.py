"""What sets a measurement apart from the image-source model: loudspeaker, furniture, diffusion."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.simulation.enclosure import Enclosure
from roomgeom.simulation.furniture import Piece, Window
from roomgeom.simulation.paths import Paths
from roomgeom.simulation.placement import SOURCE_CLEARANCE, random_points

# A small two-way monitor.
BASS_CUTOFF = 70.0  # Hz
CROSSOVER = 2400.0  # Hz
RESONANCES = 4  # of cone and cabinet
RESONANCE_HERTZ = (600.0, 7000.0)
RESONANCE_QUALITY = (4.0, 12.0)
RESONANCE_GAIN = (0.5, 1.2)  # added at the peak, so 3.5 to 7 dB
BEAM_EDGES = (900.0, 4000.0)  # Hz: it radiates all round, then mostly forwards, then in a beam
AIM_SCATTER_DEGREES = 60.0  # it is turned up to this far from the microphones

# A piece of furniture is a few scattering points, each as strong as a rigid sphere.
POINTS_PER_PIECE = 3
PIECE_SIZE = 0.2  # m: standard deviation of its points
SPHERE_RADIUS = (0.1, 0.35)  # m


@dataclass(frozen=True, kw_only=True)
class Realism:
    """Departures from the ideal measurement. Each is off by default.

    Attributes
    ----------
    ringing : bool
        The loudspeaker has a bass cut-off, a crossover and resonances.
    beaming : bool
        It sends high frequencies forwards, and faces the microphones only roughly.
    furniture : int
        Pieces that scatter the direct sound. They cast no shadows.
    scattering : float
        The share of each reflection's energy that goes to a diffuse tail, from 0 to 1.
    taping_error : float
        Standard deviation of each stated microphone coordinate, in metres.
    skew_degrees : float
        The corners are moved, so that the walls are about this far out of square.
    usual_heights : bool
        Random microphones and sources are at the heights of stands, not anywhere.
    two_way : bool
        The loudspeaker has a woofer below its tweeter, and each beams by its size.
    claps : bool
        Hand claps take the loudspeaker's place. Each has its own pulse and latency.
    materials : bool
        Each surface whose absorption is not stated gets a usual material, at random.
    inverted_share : float
        The chance that a surface's echoes have the opposite sign.
    solid_furniture : int or sequence of Piece
        Wardrobes, tables and sofas, whose flat faces reflect and cast shadows.
    windows : int or sequence of Window
        Panes that are set back into the walls.
    coherent : bool
        Scattered sound comes from points on the surfaces, so nearby microphones hear it alike.
    """

    ringing: bool = False
    beaming: bool = False
    furniture: int = 0
    scattering: float = 0.0
    taping_error: float = 0.0
    skew_degrees: float = 0.0
    usual_heights: bool = False
    two_way: bool = False
    claps: bool = False
    materials: bool = False
    inverted_share: float = 0.0
    solid_furniture: int | Sequence[Piece] = 0
    windows: int | Sequence[Window] = 0
    coherent: bool = False

    @property
    def needs_tracing(self) -> bool:
        """Whether it takes the traced model, which is always coherent and beams as `two_way`."""
        sound = self.two_way, self.claps, self.coherent
        surfaces = self.materials, self.inverted_share, self.solid_furniture, self.windows
        return any((*sound, *surfaces))


IDEAL = Realism()
FURNISHED = Realism(ringing=True, beaming=True, furniture=8, scattering=0.15, taping_error=0.003)
LIVED_IN = Realism(
    ringing=True,
    furniture=4,
    scattering=0.2,
    taping_error=0.005,
    skew_degrees=0.7,
    usual_heights=True,
    two_way=True,
    materials=True,
    inverted_share=0.15,
    solid_furniture=3,
    windows=2,
    coherent=True,
)


def ringing_filter(rate: float, rng: np.random.Generator, *, crossover: bool = True) -> Floats:
    """A loudspeaker's causal response on its axis, as second-order sections."""
    from scipy import signal

    sections = [signal.butter(2, BASS_CUTOFF, "highpass", fs=rate, output="sos")[0]]
    if crossover and rate > 2 * CROSSOVER:
        # The halves of a Linkwitz-Riley crossover add up to this all-pass.
        poles = signal.butter(2, CROSSOVER, fs=rate)[1]
        sections.append(np.concatenate([poles[::-1], poles]))
    for _ in range(RESONANCES):
        hertz = np.exp(rng.uniform(*np.log(RESONANCE_HERTZ)))
        quality, gain = rng.uniform(*RESONANCE_QUALITY), rng.uniform(*RESONANCE_GAIN)
        if rate > 2 * hertz:
            zeros, poles = signal.iirpeak(hertz, quality, fs=rate)
            sections.append(np.concatenate([poles + gain * zeros, poles]))
    return np.array(sections)


def aim(source: Floats, microphones: Floats, rng: np.random.Generator) -> Floats:
    """The level unit vector along which a loudspeaker faces."""
    east, north, _ = microphones.mean(axis=0) - source
    azimuth = np.arctan2(north, east) + np.radians(AIM_SCATTER_DEGREES) * rng.uniform(-1, 1)
    return np.array([np.cos(azimuth), np.sin(azimuth), 0.0])


def beam_gains(cosines: Floats) -> Floats:
    """(3, ...) gains of the bands that `BEAM_EDGES` divide, at angles from the axis."""
    cardioid = (1 + cosines) / 2
    return np.array([np.ones_like(cardioid), 0.3 + 0.7 * cardioid, 0.08 + 0.92 * cardioid**2])


def join_bands(bands: Floats, rate: float) -> Floats:
    """Take each band from its own row of (3, ..., time). Equal rows come back unchanged."""
    from scipy.signal import lfilter

    joined = bands[-1]
    for band, edge in zip(bands[-2::-1], BEAM_EDGES[::-1], strict=True):
        pole = np.exp(-2 * np.pi * edge / rate)
        joined = joined + lfilter([1 - pole], [1, -pole], band - joined)
    return joined


def furnish(
    room: Enclosure, pieces: int, stands: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Scattering points in the lower half of the room, away from `stands`, and their radii."""
    places = random_points(room, pieces, rng)
    gaps = np.linalg.norm(places[:, None] - stands, axis=-1).min(axis=1)
    places = places[(gaps >= SOURCE_CLEARANCE) & (places[:, 2] < room.bounds[1][2] / 2)][:pieces]
    points = rng.normal(np.repeat(places, POINTS_PER_PIECE, axis=0), PIECE_SIZE)
    points = points[room.clearance(points) > 0]
    return points, rng.uniform(*SPHERE_RADIUS, size=len(points))


def scattered_paths(
    room: Enclosure, points: Floats, radii: Floats, source: Floats, microphones: Floats
) -> Paths:
    """The paths by way of each scattering point."""
    there = np.linalg.norm(points - source, axis=1)
    back = np.linalg.norm(microphones[:, None] - points, axis=-1)
    stands = np.vstack([source, microphones])
    in_sight = np.array([room.in_sight(point, stands) for point in points], dtype=bool)
    departures = np.broadcast_to(unit(points - source), (*back.shape, 3))
    arrivals = unit(points - microphones[:, None])
    return Paths(there + back, in_sight * radii / 2 / (there * back), departures, arrivals)


def diffuse_power(room: Enclosure, absorption: Floats, scattering: float, metres: Floats) -> Floats:
    """Diffuse energy that arrives per metre of path, where the direct sound at 1 m has 1.

    Eyring's decay gives all that is left after so many metres. The diffuse part is that, less
    what was reflected specularly every time.
    """
    reflections = metres * room.areas.sum() / (4 * room.volume)
    reflected = np.average(1 - absorption, weights=room.areas)
    return 4 * np.pi / room.volume * reflected**reflections * (1 - (1 - scattering) ** reflections)
