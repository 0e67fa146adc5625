"""A result in the formats of modelling and drawing programs."""

from collections.abc import Callable
from pathlib import Path

from roomgeom.errors import InputError
from roomgeom.geometry.extent import in_own_frame
from roomgeom.io.atomic import PathLike, replacing
from roomgeom.io.export.dxf import dxf_bytes
from roomgeom.io.export.meshes import glb_bytes, gltf_bytes, obj_bytes, stl_bytes
from roomgeom.result import Room

WRITERS: dict[str, Callable[[Room], bytes]] = {
    ".obj": obj_bytes,
    ".stl": stl_bytes,
    ".gltf": gltf_bytes,
    ".glb": glb_bytes,
    ".dxf": dxf_bytes,
}


def export(room: Room, path: PathLike, *, keep_frame: bool = False) -> None:
    """Write a room's walls as a 3-D model or a floor plan, in metres.

    A closed room makes a watertight mesh whose faces point outwards. Of an open room only the
    heard walls are written, and the plan draws the other sides dashed. A wall that was stated and
    not heard is written too, with "stated" in its name.

    Parameters
    ----------
    room : Room
    path : path
        Its suffix chooses the format: .obj, .gltf or .glb (y up), .stl (z up), or .dxf (a plan
        in x and y, which needs the 'cad' extra).
    keep_frame : bool
        Keep the origin and axes of the microphone positions, taking their z for up. Otherwise
        the room is levelled and squared to the axes, with a bottom corner at the origin.

    Raises
    ------
    InputError
        If the suffix is none of those, or the room has no wall.
    """
    writer = WRITERS.get(Path(path).suffix.lower())
    if writer is None:
        raise InputError(
            f"Cannot tell the format from the name {path}. End it in one of {', '.join(WRITERS)}."
        )
    if not room.walls:
        raise InputError(
            f"Cannot write {path}: the result has no wall. Its warnings say why none was found."
        )
    content = writer(room if keep_frame else in_own_frame(room))
    with replacing(path) as temporary:
        temporary.write_bytes(content)
