"""A result whose walls were edited by hand in its file."""

from collections import Counter
from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.geometry.amendment import EDITED, shut_out
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.planes import mirror
from roomgeom.geometry.polyhedron import area_vector
from roomgeom.geometry.reshaping import (
    WATERTIGHT,
    enclosed_volume,
    is_off_plane,
    planes_of,
    reshaped,
    room_layout,
    with_size_errors,
)
from roomgeom.result import Echo, Opening, Peak, Room, Wall

SAME_VOLUME = 1e-3  # the share by which a stored volume may differ from that of its outlines
OWN_ECHOES, OTHER_ECHOES = 0.1, 0.5  # m of path by which a wall's first echoes fit it, or miss it
FEWEST_ECHOES = 2  # one may fit another wall by chance


def with_edited_walls(room: Room) -> Room:
    """The room whose outlines and volume follow its planes. The same object if they did already.

    Raises `ValueError` for an edit that nothing can follow.
    """
    as_drawn = replace(room, walls=tuple(map(_in_plane_of_outline, room.walls)))
    _check_names(room)
    _check_order(as_drawn)
    moved = [wall for wall in room.walls if is_off_plane(wall)]
    if not moved and _is_whole(room):
        return room
    walls = [_moved(wall) if wall in moved else wall for wall in room.walls]
    layout = room_layout(as_drawn)
    planes = np.vstack([planes_of(walls), layout.planes[len(walls) :]])
    shaped = reshaped(room, walls, Layout(planes[:, :3], planes[:, 3], layout.solids))
    if not (moved or room.closed or shaped.closed) and len(shaped.openings) == len(room.openings):
        return room  # the outlines of an open room need not meet
    if hidden := [wall.name for wall in shaped.walls if not len(wall.vertices)]:
        cause = f"with {moved[0].name} where it is now, " if moved else ""
        raise ValueError(f"{cause}no part of {hidden[0]} faces the room")
    if moved and (fault := shut_out(shaped, as_drawn, moved)):
        raise ValueError(f"with {fault}")
    shaped = replace(shaped, warnings=(*room.warnings, EDITED), next_position=None)
    return with_size_errors(shaped, room)


def _in_plane_of_outline(wall: Wall) -> Wall:
    area = area_vector(wall.vertices)
    if not is_off_plane(wall) or not area.any():
        return wall
    return replace(wall, normal=unit(area), offset=float(unit(area) @ wall.vertices[0]))


def _moved(wall: Wall) -> Wall:
    length = float(np.linalg.norm(wall.normal))  # near 1, if it was typed with two decimals
    return replace(
        wall, normal=wall.normal / length, offset=wall.offset / length, heard=False,
        decision="moved", reflectance=None,
    )  # fmt: skip


def _is_whole(room: Room) -> bool:
    """Whether the outlines leave no gap, and hold the volume that is stated."""
    if room.volume is not None:
        return abs((enclosed_volume(room.walls) or 0) - room.volume) <= SAME_VOLUME * room.volume
    faces: list[Wall | Opening] = [*room.walls, *room.openings]
    return bool(np.abs(sum(area_vector(face.vertices) for face in faces)).max() <= WATERTIGHT)


def _check_names(room: Room) -> None:
    """Decisions and panels go by name."""
    for name, count in Counter(one.name for one in (*room.walls, *room.reflectors)).items():
        if not name.strip():
            raise ValueError('a surface has an empty "name"')
        if count > 1:
            raise ValueError(f"{count} surfaces are named {name!r}")


def _check_order(room: Room) -> None:
    """An echo names its walls by their places in the list, which must not have changed."""
    arrivals: list[Echo | Peak] = [*room.echoes, *room.peaks]  # a stated wall has only peaks
    first = [
        (one.source, one.microphone, one.walls[0], one.seconds)
        for one in arrivals
        if one.walls and len(one.walls) == 1
    ]
    if not first:
        return
    sources, microphones, own, seconds = map(np.array, zip(*first, strict=True))
    lengths = (seconds - room.latencies[sources]) * room.speed_of_sound

    def misses(wall: Wall) -> Floats:
        images = mirror(room.sources[sources], wall.normal, wall.offset)
        return np.abs(np.linalg.norm(images - room.microphones[microphones], axis=1) - lengths)

    table = np.array([misses(wall) for wall in room.walls])
    for row in np.flatnonzero(np.bincount(own) >= FEWEST_ECHOES):
        typical = np.median(table[:, own == row], axis=1)
        if typical[row] > OTHER_ECHOES and typical.min() < OWN_ECHOES:
            raise ValueError(
                f"{room.walls[row].name} has the echoes of {room.walls[typical.argmin()].name}, as "
                'when one of the "walls" was removed, or put in another place in the list'
            )
