"""Where a reflector stands, in words and as a patch that stays within the room."""

import numpy as np
import shapely

from roomgeom.arrays import Floats
from roomgeom.geometry.extent import is_upright
from roomgeom.geometry.planes import tangents
from roomgeom.report.lengths import Units
from roomgeom.result import Room, Wall

PARALLEL = 0.985  # cosine of 10 degrees
LEAST_INSIDE = 0.2  # of a patch's area; with less in the room, the reflector is outside it
JUTTING = 0.1  # m of room beyond a wall's plane; less may be a corner that is a little off square
FAR = 1e3  # m
NOTE = (
    "A reflector is a plane that echoed but is not taken for a wall: often furniture or a window. "
    "Its dotted outline surrounds the places where sound bounced, and is not its size."
)


def patch_inside(room: Room, reflector: Wall) -> Floats | None:
    """The (n, 3) part of a reflector's outline that is in the room. None if it lies outside."""
    frame, origin = tangents(reflector.normal), reflector.offset * reflector.normal
    patch = whole = shapely.MultiPoint(reflector.vertices @ frame.T).convex_hull
    for wall in room.walls:
        if any(
            (other.vertices @ wall.normal).max() > wall.offset + JUTTING for other in room.walls
        ):
            continue  # the room goes on beyond this wall's plane
        slope, limit = frame @ wall.normal, wall.offset - origin @ wall.normal
        steepness = float(np.linalg.norm(slope))
        outwards = slope / steepness if steepness else np.array([1.0, 0.0])
        edge = np.clip(limit / max(steepness, 1e-9), -FAR / 2, FAR / 2)
        box = np.array([[edge, -FAR], [edge, FAR], [-FAR, FAR], [-FAR, -FAR]])
        patch &= shapely.Polygon(box @ np.array([outwards, [-outwards[1], outwards[0]]]))
    if patch.area <= LEAST_INSIDE * whole.area:
        return None
    return np.asarray(origin + np.array(patch.convex_hull.exterior.coords)[:-1] @ frame)


def is_beyond_opening(room: Room, reflector: Wall) -> bool:
    """Whether a reflector faces an unheard side, further out than the drawing of the room goes."""
    return reflector.decision != "rejected" and any(
        side.normal @ reflector.normal > PARALLEL
        and (reflector.vertices - side.vertices[0]).mean(axis=0) @ side.normal > 0
        for side in room.openings
    )


def whereabouts(room: Room, reflector: Wall, units: Units) -> str:
    """A phrase that places a reflector against the floor, or against a wall that it runs along."""
    patch = patch_inside(room, reflector)
    middle = (reflector.vertices if patch is None else patch).mean(axis=0)
    gaps = {wall: float(wall.offset - wall.normal @ middle) for wall in room.walls}
    upright = is_upright(reflector.normal, room.up)
    floors = [wall for wall in gaps if wall.normal @ room.up < -PARALLEL]
    parallel = [wall for wall in gaps if abs(wall.normal @ reflector.normal) > PARALLEL]
    if patch is None:
        beyond = min(gaps, key=gaps.__getitem__, default=None)
        if beyond is None or gaps[beyond] >= 0:
            return "at the edge of the room"
        return f"outside the room, {units.length(-gaps[beyond])} behind {beyond.name}"
    if is_beyond_opening(room, reflector):
        return "perhaps the wall that was not heard"
    if upright and parallel:
        nearest = min(parallel, key=lambda wall: abs(gaps[wall]))
        return f"upright, {units.length(abs(gaps[nearest]))} from {nearest.name}"
    lie = (
        "upright"
        if upright
        else "level"
        if abs(reflector.normal @ room.up) > PARALLEL
        else "sloping"
    )
    return f"{lie}, {units.length(gaps[floors[0]])} high" if floors else lie
