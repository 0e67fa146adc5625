"""The kinds of microphone: separate ones, an ambisonic one, or several on a rigid sphere."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Floats, sphere_directions, unit
from roomgeom.errors import InputError
from roomgeom.simulation.capsules import Capsule, SphereCapsule
from roomgeom.simulation.enclosure import Enclosure
from roomgeom.simulation.faces import Face

Array = Literal["ambix", "fuma", "tetrahedral", "sphere"]

CAPSULE_RADIUS = 0.015  # m from the centre of a tetrahedral microphone
TETRAHEDRON = unit(np.array([[1.0, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]))  # FLU to BRU
CARDIOID, FIGURE_OF_EIGHT = (0.5, 0.5), (0.0, 1.0)
SPHERE_SIZE, LARGEST_SPHERE = 0.084, 0.5  # m across: the first is an Eigenmike's
MOST_ON_SPHERE = 128
PEAK_SECONDS = 0.01  # where a response that is timed from its own peak has that peak


@dataclass(frozen=True, eq=False)
class Frame:
    """An origin, and (3, 3) axes as rows, of which the third is up."""

    origin: Floats
    axes: Floats

    def points(self, points: Floats) -> Floats:
        """The room's points in this frame."""
        return (points - self.origin) @ self.axes.T

    def room(self, room: Enclosure) -> Enclosure:
        """The room in this frame."""
        return replace(
            room,
            corners=(room.corners - self.origin[:2]) @ self.axes[:2, :2].T,
            outlines=tuple(map(self.points, room.outlines)),
            normals=room.normals @ self.axes.T,
            offsets=room.offsets - room.normals @ self.origin,
        )

    def face(self, face: Face) -> Face:
        """A face in this frame."""
        return replace(face, vertices=self.points(face.vertices))


@dataclass(frozen=True, eq=False)
class Receivers:
    """What records the channels.

    Attributes
    ----------
    microphones : (microphones, 3) array
        What a user would call their positions. An ambisonic microphone has one.
    points : (channels, 3) array
        Where the paths of each channel end. On a sphere, that is its centre.
    capsules : one Capsule for each channel
    compact : bool
        Whether they are in one housing, and so hear the same diffuse sound.
    frame : Frame or None
        The microphone's own, if results are in that.
    """

    microphones: Floats
    points: Floats
    capsules: tuple[Capsule, ...]
    compact: bool = False
    frame: Frame | None = None


def stands(array: Array | None, microphones: int | ArrayLike) -> int | ArrayLike:
    """What to place in the room: every microphone, or the centre of a compact array."""
    if array is None:
        return microphones
    if array not in get_args(Array):
        raise InputError(f"The array must be one of {', '.join(get_args(Array))}, not {array}.")
    if isinstance(microphones, int | np.integer):
        return 1
    if np.size(microphones) != 3:
        raise InputError(f"The array {array} stands in one place. Give one position: its centre.")
    return microphones


def receivers(
    array: Array | None,
    placed: Floats,
    microphones: int | ArrayLike,
    size: float | None,
    rng: np.random.Generator,
) -> Receivers:
    """The equipment on the `placed` stands. A compact array is turned at random about z."""
    if array is None:
        return Receivers(placed, placed, (Capsule(),) * len(placed))
    turn = rng.uniform(0, 2 * np.pi)
    axes = np.array([[np.cos(turn), np.sin(turn), 0], [-np.sin(turn), np.cos(turn), 0], [0, 0, 1]])
    if array == "sphere":
        count = int(microphones) if isinstance(microphones, int | np.integer) else 32
        return _sphere(placed, count, size or SPHERE_SIZE, axes)
    points = np.repeat(placed, 4, axis=0)
    x, y, z = (Capsule(axis, FIGURE_OF_EIGHT) for axis in axes)
    if array == "tetrahedral":
        points = points + CAPSULE_RADIUS * TETRAHEDRON @ axes
    capsules = {
        "ambix": (Capsule(), y, z, x),
        "fuma": (Capsule(series=(np.sqrt(0.5),)), x, y, z),
        "tetrahedral": tuple(Capsule(axis, CARDIOID) for axis in TETRAHEDRON @ axes),
    }
    return Receivers(placed, points, capsules[array], compact=True, frame=Frame(placed[0], axes))


def at_own_peaks(samples: Floats, rate: float) -> Floats:
    """(channels, time) samples, each moved to have its peak at `PEAK_SECONDS`, as REW's are."""
    lead, length = round(PEAK_SECONDS * rate), samples.shape[1]
    padded = np.pad(samples, ((0, 0), (lead, length)))
    peaks = np.abs(samples).argmax(axis=1)
    return np.take_along_axis(padded, peaks[:, None] + np.arange(lead + length), axis=1)


def _sphere(centre: Floats, count: int, size: float, axes: Floats) -> Receivers:
    if not (1 <= count <= MOST_ON_SPHERE and size <= LARGEST_SPHERE):
        raise InputError(
            f"A sphere has 1 to {MOST_ON_SPHERE} microphones, and is at most {LARGEST_SPHERE} m "
            f"across. {count} microphones and {size:g} m were asked for."
        )
    outwards = sphere_directions(count) @ axes
    capsules = tuple(SphereCapsule(axis, radius=size / 2) for axis in outwards)
    return Receivers(
        centre + size / 2 * outwards, np.repeat(centre, count, axis=0), capsules, compact=True
    )
