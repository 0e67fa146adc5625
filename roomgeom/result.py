"""A reconstructed room. Lengths are metres and times seconds, in the microphones' frame."""

from dataclasses import dataclass
from typing import NamedTuple

from roomgeom.arrays import Floats
from roomgeom.views import VIEWS


class Dimensions(NamedTuple):
    """A room's size in metres. Each is None if a side that bounds it was not heard."""

    length: float | None
    width: float | None
    height: float | None


@dataclass(frozen=True)
class Reflectance:
    """How much of the sound a wall returns as a mirror would, by octave band.

    Attributes
    ----------
    bands : tuple of int
        Centre frequencies in Hz.
    factors, sigmas_db : tuple of float or None
        The share of the pressure, and its standard deviation. None where it is not known.
    spread_db : float or None
        The interquartile range of what single echoes give. None for fewer than two echoes.
    echo_count : int
        The single-bounce echoes that it rests on.
    """

    bands: tuple[int, ...]
    factors: tuple[float | None, ...]
    sigmas_db: tuple[float | None, ...]
    spread_db: float | None
    echo_count: int


@dataclass(frozen=True, eq=False)
class Wall:
    """A flat surface in the plane ``normal @ x == offset``.

    Attributes
    ----------
    name : str
        "floor", "ceiling", "wall 1", and so on.
    normal : (3,) array
        Unit vector that points out of the room.
    offset : float
    distance_sigma, angle_sigma_degrees : float
        One standard deviation of its distance from the array's centre, and of its direction.
    vertices : (n, 3) array
        Its outline, counter-clockwise seen from outside. It need not be convex.
    open_edges : tuple of int
        Edges, each from that vertex to the next, where no heard wall ends the outline.
    area : float
    s_stress : float
        Mean squared misfit of its echoes' squared path lengths, in m^4.
    echo_count : int
        Arrivals whose path touches it.
    evidence, chance : float
        How much of the response it explains, and the bar that chance sets for it, in nats.
    probability : float or None
        That the room has a wall within these error bars. None in a result that was stored
        without one.
    reason : str
        Of a reflector, why it is not asserted as a wall.
    reflectance : Reflectance or None
        None for a reflector, and where the input had no samples.
    heard : bool
        False for a wall that stands only because the user stated it, by a plan, a size or the
        floor's height. No echo bears on it.
    decision : {"", "accepted", "rejected", "taped", "moved"}
        What the user decided with `amend`, or by moving the wall in room.json.
    """

    name: str
    normal: Floats
    offset: float
    distance_sigma: float
    angle_sigma_degrees: float
    vertices: Floats
    open_edges: tuple[int, ...]
    area: float
    s_stress: float
    echo_count: int
    evidence: float
    chance: float
    probability: float | None = None
    reason: str = ""
    reflectance: Reflectance | None = None
    heard: bool = True
    decision: str = ""

    def __repr__(self) -> str:
        normal = ", ".join(f"{value:z.3f}" for value in self.normal)
        place = f"{self.offset:z.3f} ± {self.distance_sigma:.3f} m"
        origin = ("" if self.heard else ", stated") + (self.decision and f", {self.decision}")
        return f"<Wall {self.name!r}: normal ({normal}), offset {place}{origin}>"


@dataclass(frozen=True, eq=False)
class Opening:
    """A side of the room from which nothing was heard.

    Attributes
    ----------
    normal : (3,) array
        Unit vector that points out of the room.
    vertices : (n, 3) array
        Where the drawing of the room stops, counter-clockwise seen from outside. With the
        walls, the openings enclose a volume. Their distance is not a measurement.
    """

    normal: Floats
    vertices: Floats


@dataclass(frozen=True)
class Echo:
    """An arrival, and the path that explains it.

    Attributes
    ----------
    source, microphone : int
        Rows of `Room.sources` and `Room.microphones`.
    walls : tuple of int
        Indices into `Room.walls`, in the order in which the sound met them. Empty for the
        direct sound.
    seconds : float
        The measured time of arrival, on the clock of the input.
    amplitude : float
        The measured height, comparable along one channel only.
    """

    source: int
    microphone: int
    walls: tuple[int, ...]
    seconds: float
    amplitude: float


@dataclass(frozen=True)
class Peak:
    """A point on the energy-time curve of one response.

    Attributes
    ----------
    source, microphone : int
    walls : tuple of int, or None
        As in `Echo`. None for a loud peak that no path between the walls explains.
    seconds : float
        On the clock of the input.
    level_db : float or None
        The curve's height against that of the direct sound.
    """

    source: int
    microphone: int
    walls: tuple[int, ...] | None
    seconds: float
    level_db: float | None


@dataclass(frozen=True)
class Stated:
    """What the user stated of the conditions, in °C, m/s, s and percent, or else None.

    With an `array`, the room has one microphone, at its centre. `separate_timing` is also true
    where the files showed it.
    """

    temperature: float | None = None
    speed_of_sound: float | None = None
    latency: float | None = None
    humidity: float | None = None
    array: str | None = None
    separate_timing: bool = False
    claps: bool = False


@dataclass(frozen=True, eq=False)
class NextPosition:
    """Where to stand the loudspeaker so that one more take best settles what is in doubt.

    Attributes
    ----------
    position : (3,) array
        A point in the room.
    aim : (3,) array
        The direction in which the loudspeaker should face, as a unit vector. It is not a point:
        the loudspeaker's axis runs from `position` through ``position + aim``.
    reason : str
        What the take should settle, as a phrase such as "to hear the side opposite wall 2".
    """

    position: Floats
    aim: Floats
    reason: str = ""


@dataclass(frozen=True, eq=False)
class Room:
    """Everything that a measurement establishes about a room.

    Attributes
    ----------
    walls : tuple of Wall
        The surfaces that the evidence establishes.
    reflectors : tuple of Wall
        Other planes worth showing: a table, or a wall too faint to assert. Their outline is a
        patch around the places where sound bounced.
    openings : tuple of Opening
        The sides that were not heard. Empty if the room is closed, or if there is no wall.
    volume : float or None
        Cubic metres; None unless the room is closed.
    up : (3,) array
        The direction that names floor and ceiling, and that pictures draw upwards.
    microphones, sources : (n, 3) arrays
        Positions, as refined by the echoes.
    microphone_names : tuple of str
    unused_microphones : tuple of int
        Those that were left out. A warning says why.
    position_error : float
        Estimated error of the stated microphone positions, RMS per coordinate.
    speed_of_sound : float
    latencies : (sources,) array
        For each loudspeaker position, the time in its input at which the sound left.
    echoes : tuple of Echo
    warnings : tuple of str
    volume_sigma : float or None
        One standard deviation of the volume.
    dimension_sigmas : tuple of three floats or None
        The same of length, width and height. None for each that is not known.
    peaks : tuple of Peak
        The direct sound, the reflections and the other loud peaks of each response. Empty if
        the input had no samples.
    stated : Stated or None
        `speed_of_sound` and `latencies` are fitted, starting from this. None in a result that
        was stored without it.
    clock_offsets : (sources, microphones) array or None
        Seconds to add to the times here, to get those in each channel of the input. None unless
        the channels had separate timing, or some were late.
    next_position : NextPosition or None
        None when nothing is in doubt.
    source_names : tuple of str
        Empty unless the user named the loudspeaker positions.
    path : (n, 4) array or None
        Of a walk: seconds in its recording, x, y and z. The `microphones` are then places on it.
    listening_places : tuple of int
        Of a walk: the microphones that have `peaks`. They are its seats or, if it marked none,
        where it passed nearest to a listener's usual place.
    """

    walls: tuple[Wall, ...]
    reflectors: tuple[Wall, ...]
    openings: tuple[Opening, ...]
    volume: float | None
    up: Floats
    microphones: Floats
    sources: Floats
    microphone_names: tuple[str, ...]
    unused_microphones: tuple[int, ...]
    position_error: float
    speed_of_sound: float
    latencies: Floats
    echoes: tuple[Echo, ...]
    warnings: tuple[str, ...]
    volume_sigma: float | None = None
    dimension_sigmas: tuple[float | None, float | None, float | None] = (None, None, None)
    peaks: tuple[Peak, ...] = ()
    stated: Stated | None = None
    clock_offsets: Floats | None = None
    next_position: NextPosition | None = None
    source_names: tuple[str, ...] = ()
    path: Floats | None = None
    listening_places: tuple[int, ...] = ()

    def __repr__(self) -> str:
        return str(VIEWS["Room.text"](self))

    def _repr_html_(self) -> str:
        return str(VIEWS["Room.html"](self))

    @property
    def dimensions(self) -> Dimensions:
        """Length, width and height along the room's own axes."""
        return Dimensions(*VIEWS["Room.dimensions"](self))

    @property
    def closed(self) -> bool:
        """Whether the walls enclose a volume."""
        return self.volume is not None

    @property
    def latency(self) -> float:
        """The latency of the first loudspeaker position. NaN for a plan, which has none."""
        return float(self.latencies[0]) if len(self.latencies) else float("nan")
