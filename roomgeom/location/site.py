"""What is known before a point is sought."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.geometry.layout import CLEARANCE, Layout
from roomgeom.geometry.plan import CUT_OFF, MOST_WALLS
from roomgeom.geometry.solids import (
    FLAT_ANGLE,
    layout_from_outlines,
    layout_from_planes,
    shell_within,
)
from roomgeom.walls.propose.moves import MOUNTED

LARGEST_ROOM = 100.0  # m from the known end to a wall: more is a room in centimetres or inches
OPEN_REACH = 8.0  # m from the known end: the search goes at least this far on an open side


@dataclass(frozen=True, eq=False)
class Site:
    """A room, and the anchor: the loudspeaker or the microphone whose position is known.

    Sound takes the same paths in both directions, so it does not matter which end that is.

    Attributes
    ----------
    origin : (3,) array
        The point about which the walls' errors are stated. All else is relative to it.
    layout : Layout
    names : tuple of str
    wall_sigmas : (walls, 2) array
        The stated errors of each wall's offset, and of its direction in radians. Zero if none.
    anchor : (3,) array
        The end that is known.
    anchor_is_source : bool
    bounds : (2, 3) array
        The lowest and the highest corner of a box that holds the other end.
    warnings : tuple of str
    audibility : array or None
        For each image of the anchor, if the room's own measurement says which are heard.
    """

    origin: Floats
    layout: Layout
    names: tuple[str, ...]
    wall_sigmas: Floats
    anchor: Floats
    anchor_is_source: bool
    bounds: Floats
    warnings: tuple[str, ...]
    audibility: Floats | None = None

    @property
    def size(self) -> float:
        """The side of a cube as large as the box."""
        return float(np.cbrt(np.prod(self.bounds[1] - self.bounds[0])))

    @property
    def has_scale(self) -> bool:
        """False for walls that all meet in one point, which look the same at any size."""
        ranks = [
            np.linalg.matrix_rank(rows, tol=np.sin(FLAT_ANGLE))
            for rows in (self.layout.normals, self.layout.planes)
        ]
        return bool(ranks[0] < ranks[1])


def survey_site(
    planes: Floats,
    anchor: Floats,
    *,
    names: Sequence[str],
    outlines: Sequence[Floats] | None,
    sigmas: Floats,
    anchor_is_source: bool,
    origin: Floats,
) -> Site:
    """Check that (walls, 4) planes make a room around `anchor`, and find its shape.

    `sigmas` is (walls, 2): the error of each wall's distance from `origin` and of its angle in
    degrees, or NaN.
    """
    _check_planes(planes, anchor)
    planes = np.column_stack([planes[:, :3], planes[:, 3] - planes[:, :3] @ origin])
    anchor, warnings = anchor - origin, []
    if outlines is not None:
        layout = layout_from_outlines(planes, [corners - origin for corners in outlines])
        if layout.depth(np.vstack(outlines) - origin).max() > CUT_OFF:
            warnings.append(
                "Part of the room lies behind the plane of a wall that ends no jutting corner, as "
                "the longer arm of a U does. That part was not searched, and its echoes not used."
            )
    else:
        layout = layout_from_planes(planes, anchor)
        if layout.jutting.sum() > 2:
            warnings.append(
                "Several corners jut into the room, and the shape that was guessed from its "
                'planes may be wrong. Give each wall its "vertices".'
            )
    anchor = _in_front(layout, anchor, names)
    bounds = _bounds(layout, anchor)
    wall_sigmas = np.nan_to_num(np.column_stack([sigmas[:, 0], np.radians(sigmas[:, 1])]))
    return Site(
        origin, layout, tuple(names), wall_sigmas, anchor, anchor_is_source, bounds, tuple(warnings)
    )


def _bounds(layout: Layout, anchor: Floats) -> Floats:
    """The box around the room. An open side is taken to end as far off as the furthest wall."""
    furthest = np.abs(layout.normals @ anchor - layout.offsets).max()
    for reach in (2 * LARGEST_ROOM, max(furthest, OPEN_REACH)):
        shell = shell_within(layout, anchor, reach)
        if not shell.lids:
            break
    corners = np.vstack([anchor, *shell.faces, *(lid for _, lid in shell.lids)])
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def _check_planes(planes: Floats, anchor: Floats) -> None:
    if not len(planes):
        raise InputError("The room has no wall, so there is no echo to go by. Give its walls.")
    if len(planes) > MOST_WALLS:
        raise InputError(
            f"The room has {len(planes)} walls, and locating takes at most {MOST_WALLS}. "
            "Leave out the smallest."
        )
    if np.abs(planes[:, :3] @ planes[0, :3]).min() > np.cos(FLAT_ANGLE):
        raise InputError(
            "No two of the room's walls are at an angle, so their echoes are the same all along "
            "a circle. Add a wall that faces another way."
        )
    if (furthest := np.abs(planes[:, :3] @ anchor - planes[:, 3]).max()) > LARGEST_ROOM:
        raise InputError(
            f"A wall is {furthest:.0f} m from the known position, too far to be heard. "
            "Give both in metres, and in the same frame."
        )


def _in_front(layout: Layout, anchor: Floats, names: Sequence[str]) -> Floats:
    """The anchor, moved off any wall that it is mounted on."""
    for _ in range(len(layout)):
        depth = layout.depth(anchor[None])[0]
        if depth < -CLEARANCE / 2:
            break
        wall = np.abs(layout.normals @ anchor - layout.offsets - depth).argmin()
        if depth > MOUNTED:
            raise InputError(
                f"The known position is outside the room, {depth:.2f} m behind {names[wall]}. "
                "Give it in metres in the room's frame, and check that each wall's normal "
                "points out of the room."
            )
        anchor = anchor - (depth + CLEARANCE) * layout.normals[wall]
    return anchor
