"""What is known of a room, simulated or surveyed, in the form that a result is scored against."""

from dataclasses import dataclass, field

import numpy as np

from roomgeom.arrays import Booleans, Floats
from roomgeom.simulation.scene import Scene

PARALLEL = np.cos(np.radians(10))  # two planes that face so alike are a wall and its recess
WORLD = 1000.0  # m: planes that have not met by there leave a room open


@dataclass(frozen=True)
class Tolerance:
    """How far a wall may be out: in its distance from the array's centre, and in its direction."""

    metres: float
    degrees: float


BARE_TOLERANCE = Tolerance(0.05, 3.0)
LIVED_IN_TOLERANCE = Tolerance(0.1, 5.0)


@dataclass(frozen=True, eq=False)
class Truth:
    """The true surfaces, in the frame of the microphones.

    Attributes
    ----------
    names : tuple of str
    planes : (surfaces, 4) array
        Each normal, and then its offset.
    audible : (surfaces,) boolean array
        Those that should be found. The others may be reported or not.
    reflecting : (surfaces,) boolean array
        The others are false if reported.
    microphones : (microphones, 3) array
    tolerance : Tolerance
    volumes : (least, most) or None
        What the volume may be. A survey of planes alone may not say how wide a recess is.
    furniture : (faces, 4) array
        The planes of furniture and windows.
    complete : bool
        If not, the room has other surfaces too, and no wall can be called false.
    """

    names: tuple[str, ...]
    planes: Floats
    audible: Booleans
    reflecting: Booleans
    microphones: Floats
    tolerance: Tolerance
    volumes: tuple[float, float] | None = None
    furniture: Floats = field(default_factory=lambda: np.empty((0, 4)))
    complete: bool = True


def truth_of(scene: Scene) -> Truth:
    """The truth of a simulated scene. One with furniture or windows has the wider tolerance."""
    return Truth(
        names=scene.room.names,
        planes=np.column_stack([scene.normals, scene.offsets]),
        audible=scene.audible,
        reflecting=scene.absorption < 1,
        microphones=scene.true_microphones,
        tolerance=LIVED_IN_TOLERANCE if scene.faces else BARE_TOLERANCE,
        volumes=(scene.volume, scene.volume),
        furniture=np.reshape([[*face.normal, face.offset] for face in scene.faces], (-1, 4)),
    )


def volumes_within(planes: Floats, inside: Floats) -> tuple[float, float] | None:
    """The volume within all planes, and within the outermost of those that face alike.

    None unless they enclose the point `inside`.

    >>> cube = np.column_stack([np.vstack([np.eye(3), -np.eye(3)]), np.ones(6)])
    >>> np.round(volumes_within(np.vstack([cube, [1, 0, 0, 1.5]]), np.zeros(3)), 6).tolist()
    [8.0, 10.0]
    """
    from scipy.spatial import ConvexHull, HalfspaceIntersection

    normals, distances = planes[:, :3], planes[:, 3] - planes[:, :3] @ inside
    if np.any(distances <= 0):
        return None
    is_inner = np.any((normals @ normals.T > PARALLEL) & (distances[:, None] < distances), axis=1)
    world = np.column_stack([np.vstack([np.eye(3), -np.eye(3)]), np.full(6, -WORLD)])
    halfspaces, volumes = np.column_stack([normals, -distances]), []
    for kept in (halfspaces, halfspaces[~is_inner]):
        corners = HalfspaceIntersection(np.vstack([kept, world]), np.zeros(3)).intersections
        if np.abs(corners).max() > WORLD / 2:
            return None
        volumes.append(float(ConvexHull(corners).volume))
    return volumes[0], volumes[1]
