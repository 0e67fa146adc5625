"""A room as the user knows it: from a tape, a drawing or an earlier result."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.geometry.extent import is_upright
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.partitions import with_partitions
from roomgeom.geometry.polyhedron import area_vector, face_area
from roomgeom.geometry.solids import layout_from_outlines, layout_from_planes
from roomgeom.result import Wall

# One standard deviation of a taped wall: of its distance in metres, and its direction in degrees.
TAPE_SIGMAS = (0.03, 0.5)
MOST_WALLS = 24  # for a search: the paths of third order grow with the cube of this
CUT_OFF = 0.2  # m: a stated corner this deep in a solid is no error of measurement
ELBOW_ROOM = 1.0  # m from every wall: where a point in the room is first sought


@dataclass(frozen=True, eq=False)
class Plan:
    """The geometry of a room alone, which is all that a file written by hand needs to state.

    Attributes
    ----------
    names : tuple of str
    planes : (walls, 4) array
        Each wall's normal, then its offset.
    outlines : tuple of (n, 3) arrays, or None unless every wall has one
    sigmas : (walls, 2) array
        Each wall's `distance_sigma` and `angle_sigma_degrees`; NaN where none is stated.
    up : (3,) array
    microphones : (n, 3) array
        Those that measured the room, if any.
    speed_of_sound : float or None
    """

    names: tuple[str, ...]
    planes: Floats
    outlines: tuple[Floats, ...] | None
    sigmas: Floats
    up: Floats = field(default_factory=lambda: np.array([0.0, 0.0, 1.0]))
    microphones: Floats = field(default_factory=lambda: np.empty((0, 3)))
    speed_of_sound: float | None = None

    @property
    def taped_sigmas(self) -> Floats:
        """The `sigmas`, with those of a tape where none is stated."""
        return np.where(self.sigmas > 0, self.sigmas, TAPE_SIGMAS)

    @property
    def inside(self) -> Floats:
        """A point that is in the room, if the walls make one of a usual shape."""
        return np.linalg.lstsq(self.planes[:, :3], self.planes[:, 3] - ELBOW_ROOM)[0]

    @cached_property
    def layout(self) -> Layout:
        """The planes, with what juts into the room, and after them any partitions."""
        if self.outlines is None:
            return layout_from_planes(self.planes, self.inside)
        return with_partitions(layout_from_outlines(self.planes, self.outlines), self.outlines)


def box_plan(length: float, width: float, height: float) -> Plan:
    """A box with a corner at the origin. Wall 1 is at x = `length`, and wall 2 at y = `width`."""
    return prism_plan(np.array([[length, 0], [length, width], [0, width], [0, 0]], float), height)


def prism_plan(corners: Floats, height: float) -> Plan:
    """Upright walls on the floor z = 0. Wall 1 runs from the first of (n, 2) corners to the next.

    The corners may go either way round.
    """
    low, high = (np.column_stack([corners, np.full(len(corners), z)]) for z in (0.0, height))
    sides = np.stack([low, np.roll(low, -1, axis=0), np.roll(high, -1, axis=0), high], axis=1)
    faces = [low[::-1], high, *sides]
    if area_vector(high)[2] < 0:
        faces = [face[::-1] for face in faces]
    normals = unit(np.array([area_vector(face) for face in faces])) + 0.0  # no negative zeros
    offsets = np.sum(normals * [face[0] for face in faces], axis=1)
    names = ("floor", "ceiling", *(f"wall {number + 1}" for number in range(len(sides))))
    planes = np.column_stack([normals, offsets])
    return Plan(names, planes, tuple(faces), np.full((len(faces), 2), np.nan))


def stated_wall(name: str, plane: Floats, sigmas: Sequence[float], vertices: Floats) -> Wall:
    """A wall on which no echo bears. `sigmas` are those of its distance and its direction."""
    return Wall(
        name=name, normal=plane[:3], offset=float(plane[3]), distance_sigma=float(sigmas[0]),
        angle_sigma_degrees=float(sigmas[1]), vertices=vertices, open_edges=(),
        area=face_area(vertices), s_stress=0.0, echo_count=0,
        evidence=0.0, chance=0.0, heard=False,
    )  # fmt: skip


def free_name(normal: Floats, up: Floats, taken: Sequence[str]) -> str:
    """What to call a wall that faces this way: "floor", "ceiling", or the first free "wall 3"."""
    if is_upright(normal, up):
        return numbered("wall", taken)
    kind = "ceiling" if normal @ up > 0 else "floor"
    return numbered(kind, [*taken, f"{kind} 1"]) if kind in taken else kind


def numbered(kind: str, taken: Sequence[str]) -> str:
    """The name with the lowest number that is free.

    >>> numbered("wall", ["wall 1", "wall 3"])
    'wall 2'
    """
    names = (f"{kind} {number + 1}" for number in range(len(taken) + 1))
    return next(name for name in names if name not in taken)
