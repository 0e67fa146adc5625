"""Compare a reconstructed room with the scene that it was heard in."""

from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.edm.alignment import align
from roomgeom.result import Room
from roomgeom.simulation.scene import Scene

DISTANCE_TOLERANCE = 0.05  # m, seen from the array's centre
ANGLE_TOLERANCE_DEGREES = 3.0


@dataclass(frozen=True, eq=False)
class Score:
    """How a reconstruction's walls match the true ones.

    Attributes
    ----------
    found, missed : tuple of str
        The scene's names for the audible surfaces that were and were not reported.
    false : tuple of str
        The result's names for the walls that match no reflecting surface.
    errors, sigmas : (matched walls,) arrays
        Reported less true distance from the array's centre, and its stated deviation, in metres.
    angles, angle_sigmas : (matched walls,) arrays
        The error of the normal and its stated deviation, in degrees.
    """

    found: tuple[str, ...]
    missed: tuple[str, ...]
    false: tuple[str, ...]
    errors: Floats
    sigmas: Floats
    angles: Floats
    angle_sigmas: Floats

    @property
    def exact(self) -> bool:
        """Whether every audible surface was reported, and nothing false."""
        return not self.missed and not self.false


def score(room: Room, scene: Scene, *, self_calibrated: bool = False) -> Score:
    """Pair reported walls with true ones that lie within 5 cm and 3 degrees, one to one.

    A surface is audible if, from some loudspeaker position, its first echo reaches four
    microphones. One that reflects but is hidden may be reported or not. One that reflects nothing
    is false if reported. `Room.reflectors` are not judged.

    Parameters
    ----------
    room : Room
    scene : Scene
    self_calibrated : bool
        The result has a frame of its own. It is first moved rigidly, and mirrored if need be, to
        put its microphones on the true ones.
    """
    from scipy.optimize import linear_sum_assignment

    normals, offsets = _planes(room, scene, self_calibrated)
    centre = scene.true_microphones.mean(axis=0)
    errors = np.subtract.outer(offsets - normals @ centre, scene.offsets - scene.normals @ centre)
    angles = np.degrees(np.arccos(np.clip(normals @ scene.normals.T, -1, 1)))
    fits = (
        (np.abs(errors) <= DISTANCE_TOLERANCE)
        & (angles <= ANGLE_TOLERANCE_DEGREES)
        & (scene.absorption < 1)
    )
    audible = scene.audible
    # Of two true walls in one plane, the audible one is paired first; then the nearest wins.
    rows, columns = linear_sum_assignment(fits * (1 + audible - np.abs(errors)), maximize=True)
    paired = fits[rows, columns]
    rows, columns = rows[paired], columns[paired]
    expected = np.flatnonzero(audible)
    return Score(
        found=tuple(scene.room.names[index] for index in expected if index in columns),
        missed=tuple(scene.room.names[index] for index in expected if index not in columns),
        false=tuple(wall.name for index, wall in enumerate(room.walls) if index not in rows),
        errors=errors[rows, columns],
        sigmas=np.array([room.walls[row].distance_sigma for row in rows]),
        angles=angles[rows, columns],
        angle_sigmas=np.array([room.walls[row].angle_sigma_degrees for row in rows]),
    )


def _planes(room: Room, scene: Scene, self_calibrated: bool) -> tuple[Floats, Floats]:
    """The reported normals and offsets, in the scene's frame."""
    normals = np.reshape([wall.normal for wall in room.walls], (-1, 3))
    offsets = np.array([wall.offset for wall in room.walls])
    if not self_calibrated:
        return normals, offsets
    placed = np.isfinite(room.microphones).all(axis=1)
    frame = np.vstack([np.zeros(3), np.eye(3)])
    moved = align(np.vstack([room.microphones[placed], frame]), scene.true_microphones[placed])
    origin = moved[-4]
    normals = normals @ (moved[-3:] - origin)
    return normals, offsets + normals @ origin
