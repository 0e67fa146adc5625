"""What the user states about a measurement, checked against the direct sound."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.echoes.peaks import Peaks
from roomgeom.errors import InputError
from roomgeom.geometry.layout import Layout
from roomgeom.measurement import Arrivals, DirectedArrivals
from roomgeom.quantities.air import ROOM_CELSIUS, speed_at
from roomgeom.quantities.units import named_channels
from roomgeom.walls.prior.plan import KnownWalls
from roomgeom.walls.prior.setup import STATED_SOURCE_SIGMA
from roomgeom.walls.prior.taped import Taped
from roomgeom.walls.propose.direct import FARTHEST, MISFIT, NEAREST, Location, locate_source

SHAPES = ("auto", "free", "box")
FEWEST_MICROPHONES = 4
LINE_WIDTH = 0.02  # an array narrower than this share of its length is a line
SMALLEST_ARRAY = 1e-5  # m: below this the positions are all the same
LARGEST_ARRAY = 150.0  # m
WRONG = 3 * MISFIT  # m: a direct sound this far from its prediction is not explained
FAR_FROM_STATED = 1.5  # m: a loudspeaker position that is this far off is no rough one
OFF_BEARING = 20.0  # degrees, likewise
CHECKED_SOURCES = 3  # enough to tell a wrong unit
CLEAR_REPAIR = 4.0  # nats a source by which a correction must fit better, besides twice as well
UNITS = {"mm": 0.001, "cm": 0.01, "in": 0.0254, "ft": 0.3048}
WRONG_LATENCY = "The stated latency contradicts the direct sound. It was estimated instead."


@dataclass(frozen=True, eq=False)
class Earlier:
    """A result from which the search starts. It is no prior. Sources that it lacks are NaN."""

    layout: Layout
    sources: Floats

    def in_frame(self, axes: Floats, origin: Floats) -> "Earlier":
        """As `Layout.in_frame`."""
        return Earlier(self.layout.in_frame(axes, origin), (self.sources - origin) @ axes.T)


@dataclass(frozen=True, eq=False)
class Survey:
    """The stated facts, in metres and seconds. None is unknown.

    Attributes
    ----------
    microphones : (microphones, 3) array
    names : tuple of str
    sources : (sources, 3) array or None
        Rough positions.
    latency, speed_of_sound : float or None
    shape : "auto", "free" or "box"
    position_sigma : float or None
        The error of the microphones' coordinates, where a calibration has estimated it. Zero
        holds them where they are, which makes hundreds of places affordable.
    scaled_by_sound : bool
        Whether the positions came from the recordings, and so share the speed of sound's error.
    up : (3,) array or None
    separate_timing : bool
        Whether each channel has its own unknown start. The sources must then be stated.
    tracks : tuple of int
        The recorder's number for each channel, if they do not simply count from 1.
    taped : Taped
    plan : KnownWalls or None
    earlier : Earlier or None
    source_sigma : float
        The error of the stated sources' coordinates.
    facing : bool
        Whether the loudspeakers are known to face the microphones, as a stereo pair does.
    """

    microphones: Floats
    names: tuple[str, ...]
    sources: Floats | None = None
    latency: float | None = None
    speed_of_sound: float | None = None
    shape: str = "auto"
    position_sigma: float | None = None
    scaled_by_sound: bool = False
    up: Floats | None = None
    separate_timing: bool = False
    tracks: tuple[int, ...] = ()
    taped: Taped = field(default_factory=Taped)
    plan: KnownWalls | None = None
    earlier: Earlier | None = None
    source_sigma: float = STATED_SOURCE_SIGMA
    facing: bool = False

    @property
    def nominal_speed(self) -> float:
        """The speed of sound as stated, or else that of a usual room."""
        return self.speed_of_sound or speed_at(ROOM_CELSIUS)

    def track(self, channel: int) -> int:
        """The recorder's number for a channel."""
        return self.tracks[channel] if self.tracks else int(channel) + 1

    def channels(self, channels: Sequence[int]) -> str:
        """Some channels as a message names them."""
        return named_channels([self.track(channel) for channel in channels])


def check_array(microphones: Floats, name: str) -> None:
    """Raise `InputError` if these positions, which `name` stands for, cannot place a wall."""
    if len(microphones) < FEWEST_MICROPHONES:
        raise InputError(
            f"{name} has {len(microphones)} usable microphones. Placing walls in 3-D takes at "
            "least four, and six or more work much better."
        )
    spreads = np.linalg.svd(microphones - microphones.mean(axis=0), compute_uv=False)
    if spreads[0] < SMALLEST_ARRAY:
        raise InputError(f"{name} puts all microphones at one point. Give each its own position.")
    if spreads[1] < LINE_WIDTH * spreads[0]:
        raise InputError(
            f"The microphones of {name} lie on a line, which cannot place walls in 3-D: a room "
            "turned about the line sounds the same. Move at least two of them off the line, one "
            "sideways and one up or down, by 30 cm or more."
        )


def check_takes(
    arrivals: Sequence[Arrivals], microphones: Floats, *, needs_array: bool = True
) -> tuple[list[int], list[str]]:
    """The takes that have enough working channels, and warnings about the others.

    One channel is enough where the room and the sources are stated, and so no array is needed.
    """
    usable, faults = [], []
    for index, take in enumerate(arrivals):
        live = np.array([len(seconds) > 0 for seconds in take.seconds])
        try:
            is_lone = len(microphones) == 1 and not isinstance(take, DirectedArrivals)
            if (not live.any() and not needs_array) or (is_lone and needs_array):
                raise InputError("No recording can be used.")
            if len(microphones) > 1 and needs_array:
                check_array(microphones[live], take.name)
            usable.append(index)
        except InputError as error:
            if index == len(arrivals) - 1 and not usable:
                raise InputError(" ".join([str(error), *take.warnings[:3]])) from None
            faults.append(f"{take.name} has too few working channels, and was left out.")
            faults += take.warnings[: len(microphones) == 1]
    return usable, faults


def departures_of(survey: Survey, peaks: Peaks) -> Floats | None:
    """The stated latency, as each source's range of departure."""
    return None if survey.latency is None else peaks.speed * (survey.latency - peaks.epochs)


def locate_sources(survey: Survey, peaks: Peaks, count: int | None = None) -> list[Location]:
    """Locate the first `count` sources, relative to the array's centre."""
    centre, departures = survey.microphones.mean(axis=0), departures_of(survey, peaks)
    return [
        locate_source(
            survey.microphones - centre,
            ranges,
            None if departures is None else departures[source],
            None if survey.sources is None else survey.sources[source] - centre,
        )
        for source, ranges in enumerate(peaks.direct[:count])
    ]


def reconcile(survey: Survey, peaks: Peaks) -> tuple[Survey, list[str]]:
    """Look for the usual mistakes if the direct sound contradicts the survey.

    A wrong latency and wrong sources are put right, with a warning. Microphones in another unit
    are an error.
    """
    if survey.separate_timing:  # the direct sounds were moved to agree with the survey
        if (size := float(np.ptp(survey.microphones, axis=0).max())) >= LARGEST_ARRAY / 3:
            raise _too_large(size)
        return survey, []
    if peaks.has_directions:
        return _reconcile_directions(survey, peaks)
    survey, warnings = _reconcile_array(survey, peaks)
    if survey.sources is None:
        return survey, warnings
    stated = survey.sources - survey.microphones.mean(axis=0)
    heard = np.array([location.point for location in locate_sources(survey, peaks)])
    if (miss := np.median(np.linalg.norm(heard - stated, axis=1))) < FAR_FROM_STATED:
        return survey, warnings
    return replace(survey, sources=None), [*warnings, _misplaced_sources(f"{miss:.1f} m")]


def _reconcile_directions(survey: Survey, peaks: Peaks) -> tuple[Survey, list[str]]:
    """One microphone can check only the sources' directions, and that they are at some distance."""
    warnings, departures = [], departures_of(survey, peaks)
    if departures is not None and not np.all((departures < -NEAREST) & (departures > -FARTHEST)):
        survey, warnings = replace(survey, latency=None), [WRONG_LATENCY]
    if survey.sources is None:
        return survey, warnings
    stated = unit(survey.sources - survey.microphones + 1e-12)
    cosines = np.sum(stated * peaks.directions[peaks.starts[:-1]], axis=1)
    if (miss := np.degrees(np.arccos(np.clip(np.median(cosines), -1, 1)))) < OFF_BEARING:
        return survey, warnings
    return replace(survey, sources=None), [*warnings, _misplaced_sources(f"{miss:.0f} degrees")]


def _misplaced_sources(miss: str) -> str:
    return (
        f"The stated loudspeaker positions are about {miss} from where the direct sound puts "
        "them, and were not used. Check their unit, frame and order."
    )


def _reconcile_array(survey: Survey, peaks: Peaks) -> tuple[Survey, list[str]]:
    def cost(candidate: Survey) -> float:
        located = locate_sources(candidate, peaks, CHECKED_SOURCES)
        return float(np.mean([location.cost for location in located]))

    errors = np.array([found.errors for found in locate_sources(survey, peaks, CHECKED_SOURCES)])
    wrong = np.sum(np.abs(errors) > WRONG, axis=0)
    size = float(np.ptp(survey.microphones, axis=0).max())
    if not wrong.any() and size < LARGEST_ARRAY:
        return survey, []

    # Each repair comes with a penalty, the log of the number of its kind that could have fitted.
    repairs: list[tuple[float, Survey, str]] = [
        (min((as_stated := cost(survey)) - CLEAR_REPAIR, as_stated / 2), survey, "")
    ]
    for symbol, scale in [*UNITS.items(), ("m", 100.0), ("m", 1000.0)]:
        scaled = replace(survey, microphones=survey.microphones * scale, sources=None)
        if 0.02 < size * scale < LARGEST_ARRAY:
            repairs.append((cost(scaled) + 1, scaled, symbol))
    if survey.latency is not None:
        repairs.append((cost(blind := replace(survey, latency=None)) + 2, blind, "latency"))

    _, repaired, repair = min(repairs, key=lambda entry: entry[0])
    if repair in (*UNITS, "m"):
        name = "inches" if repair == "in" else repair
        raise InputError(
            f"The microphone positions look to be in {name}: as given, they span {size:.3g} m, "
            f"which the delays of the direct sound contradict. Give --unit {repair}, or correct "
            "the positions. If one microphone was carried about, give --timing separate."
        )
    if size >= LARGEST_ARRAY:
        raise _too_large(size)
    if repair == "latency":
        return repaired, [WRONG_LATENCY]
    return survey, []


def _too_large(size: float) -> InputError:
    return InputError(
        f"The microphone positions span {size:.0f} m, so they look to be in another unit. "
        "Give --unit mm or --unit cm."
    )
