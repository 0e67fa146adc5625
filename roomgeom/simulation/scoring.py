"""Compare a reconstructed room with the truth."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.edm.alignment import align
from roomgeom.result import Room, Wall
from roomgeom.simulation.scene import Scene
from roomgeom.simulation.truth import Tolerance, Truth, truth_of

LOOSEST = Tolerance(0.5, 15.0)  # no error bar excuses more: it would be another surface
VOLUME_TOLERANCE = 0.1  # of the true volume
LEVEL = 0.01  # m: microphones whose heights differ by less cannot tell above from below


@dataclass(frozen=True)
class Forecast:
    """The probability stated for a wall or a reflector, and whether the room has that surface."""

    probability: float
    is_true: bool
    is_asserted: bool


@dataclass(frozen=True, eq=False)
class Score:
    """How a reconstruction's walls match the true ones. The defaults are those of no result.

    Attributes
    ----------
    found, missed : tuple of str
        The true names of the audible surfaces that were and were not reported within tolerance.
    false : tuple of str
        The result's names for the walls that match no reflecting surface.
    errors, sigmas : (matched walls,) arrays
        Reported less true distance from the array's centre, and its stated deviation, in metres.
    angles, angle_sigmas : (matched walls,) arrays
        The error of the normal and its stated deviation, in degrees.
    loose : tuple of str
        The result's names for walls that are out of tolerance, but within two of their own
        sigmas. They are neither found nor false.
    furniture : tuple of str
        Those of `false` that lie in a face of a piece of furniture or a window.
    closed, misclosed : bool
        Whether the result has a volume, and whether that is over 10% out.
    mirrored : bool
        Whether it was the result's mirror image that was scored.
    forecasts : tuple of Forecast
        One for each wall and reflector that has a probability.
    """

    found: tuple[str, ...] = ()
    missed: tuple[str, ...] = ()
    false: tuple[str, ...] = ()
    errors: Floats = field(default_factory=lambda: np.empty(0))
    sigmas: Floats = field(default_factory=lambda: np.empty(0))
    angles: Floats = field(default_factory=lambda: np.empty(0))
    angle_sigmas: Floats = field(default_factory=lambda: np.empty(0))
    loose: tuple[str, ...] = ()
    furniture: tuple[str, ...] = ()
    closed: bool = False
    misclosed: bool = False
    mirrored: bool = False
    forecasts: tuple[Forecast, ...] = ()

    @property
    def exact(self) -> bool:
        """Whether every audible surface was found, and nothing false."""
        return not self.missed and not self.false


def score(
    room: Room, truth: Scene | Truth, *, self_calibrated: bool = False, sources_given: bool = True
) -> Score:
    """Pair reported walls with true ones that lie within the truth's tolerance, one to one.

    That is 5 cm and 3 degrees, or 10 cm and 5 degrees in a scene with furniture or windows. A
    surface is audible if, from some loudspeaker position, its first echo reaches four
    microphones. One that reflects but is hidden may be reported or not. One that reflects nothing
    is false if reported. `Room.reflectors` count only in the forecasts.

    Parameters
    ----------
    room : Room
    truth : Scene or Truth
    self_calibrated : bool
        The result has a frame of its own. It is first moved rigidly, and mirrored if need be, to
        put its microphones on the true ones.
    sources_given : bool
        If they were not, a level flat array hears a room and its mirror image alike, and the
        better of the two is scored.
    """
    truth = truth_of(truth) if isinstance(truth, Scene) else truth
    planes = np.reshape([[*w.normal, w.offset] for w in (*room.walls, *room.reflectors)], (-1, 4))
    if self_calibrated:
        planes = _aligned(planes, room.microphones, truth.microphones)
    planes = _about(planes, truth.microphones.mean(axis=0))
    scores = [_score(room, planes, truth)]
    is_flat = len(truth.microphones) > 1 and np.ptp(truth.microphones[:, 2]) < LEVEL
    if is_flat and not sources_given:
        scores.append(replace(_score(room, planes * [1, 1, -1, 1], truth), mirrored=True))
    return max(scores, key=lambda one: (len(one.found) - len(one.false), len(one.found)))


def refusal(truth: Truth) -> Score:
    """The score of input that was refused: every audible surface is missed."""
    return Score(missed=tuple(truth.names[index] for index in np.flatnonzero(truth.audible)))


def _score(room: Room, planes: Floats, truth: Truth) -> Score:
    """`planes` are those of the walls and then the reflectors, about the array's centre."""
    reported, centre = (*room.walls, *room.reflectors), truth.microphones.mean(axis=0)
    is_wall = np.arange(len(reported)) < len(room.walls)
    errors, angles = _differences(planes, _about(truth.planes, centre))
    close = _within(errors, angles, truth.tolerance) & truth.reflecting
    excused = _within_error_bars(errors, angles, reported, truth.tolerance) & truth.reflecting

    # Of two true walls in one plane, the audible one is paired first; then the nearest wins.
    merits = 1 + truth.audible - np.abs(errors)
    found = _pairs(close & is_wall[:, None], merits, {})
    loose = _pairs(excused & is_wall[:, None], merits, found)
    true = found | loose | _pairs(excused & ~is_wall[:, None], merits, found | loose)
    false = [row for row in range(len(room.walls)) if row not in true and truth.complete]

    faces = _about(truth.furniture, centre)
    faces = faces[faces[:, 3] > 0]  # the others turn their backs on the array
    on_furniture = _within(*_differences(planes, faces), truth.tolerance)
    rows, columns = list(found), list(found.values())
    expected = np.flatnonzero(truth.audible)
    return Score(
        found=tuple(truth.names[index] for index in expected if index in columns),
        missed=tuple(truth.names[index] for index in expected if index not in columns),
        false=tuple(reported[row].name for row in false),
        errors=errors[rows, columns],
        sigmas=np.array([reported[row].distance_sigma for row in rows]),
        angles=angles[rows, columns],
        angle_sigmas=np.array([reported[row].angle_sigma_degrees for row in rows]),
        loose=tuple(reported[row].name for row in loose),
        furniture=tuple(reported[row].name for row in false if on_furniture[row].any()),
        closed=room.closed,
        misclosed=_is_misclosed(room.volume, truth.volumes),
        forecasts=tuple(
            Forecast(float(wall.probability), row in true, bool(is_wall[row]))
            for row, wall in enumerate(reported)
            if wall.probability is not None and truth.complete
        ),
    )


def _about(planes: Floats, centre: Floats) -> Floats:
    """The same planes, with the origin moved to `centre`."""
    return np.column_stack([planes[:, :3], planes[:, 3] - planes[:, :3] @ centre])


def _differences(planes: Floats, others: Floats) -> tuple[Floats, Floats]:
    """The metres and the degrees between each plane and each other."""
    angles = np.degrees(np.arccos(np.clip(planes[:, :3] @ others[:, :3].T, -1, 1)))
    return np.subtract.outer(planes[:, 3], others[:, 3]), angles


def _within(errors: Floats, angles: Floats, tolerance: Tolerance) -> Booleans:
    return (np.abs(errors) <= tolerance.metres) & (angles <= tolerance.degrees)


def _within_error_bars(
    errors: Floats, angles: Floats, walls: Sequence[Wall], tolerance: Tolerance
) -> Booleans:
    bars = 2 * np.reshape([[w.distance_sigma, w.angle_sigma_degrees] for w in walls], (-1, 2))
    bars = np.minimum(bars, [LOOSEST.metres, LOOSEST.degrees])
    bars = np.fmax(bars, [tolerance.metres, tolerance.degrees])
    return (np.abs(errors) <= bars[:, :1]) & (angles <= bars[:, 1:])


def _pairs(fits: Booleans, merits: Floats, taken: dict[int, int]) -> dict[int, int]:
    """The best one-to-one pairing of rows with columns that fit, apart from those `taken`."""
    from scipy.optimize import linear_sum_assignment

    fits = fits.copy()
    fits[list(taken)] = fits[:, list(taken.values())] = False
    pairs = zip(*linear_sum_assignment(fits * merits, maximize=True), strict=True)
    return {int(row): int(column) for row, column in pairs if fits[row, column]}


def _is_misclosed(volume: float | None, volumes: tuple[float, float] | None) -> bool:
    if volume is None or volumes is None:
        return False
    return not (1 - VOLUME_TOLERANCE) * volumes[0] <= volume <= (1 + VOLUME_TOLERANCE) * volumes[1]


def _aligned(planes: Floats, microphones: Floats, true_microphones: Floats) -> Floats:
    """The planes, moved with their microphones onto the true ones."""
    placed = np.isfinite(microphones).all(axis=1)
    frame = np.vstack([np.zeros(3), np.eye(3)])
    moved = align(np.vstack([microphones[placed], frame]), true_microphones[placed])
    origin = moved[-4]
    normals = planes[:, :3] @ (moved[-3:] - origin)
    return np.column_stack([normals, planes[:, 3] + normals @ origin])
