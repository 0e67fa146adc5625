"""Walls as OBJ, STL and glTF. Each function takes a room whose z is up, and gives the bytes."""

import base64
import json
import re
import struct
from typing import Any

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.extent import named_microphones, named_sources, wall_label, wall_mark
from roomgeom.geometry.triangles import triangulate
from roomgeom.result import Room

STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])
STL_HEADER_BYTES = 80
GLTF_FLOAT = 5126  # the specification's codes for a component type and a buffer's use
GLTF_VERTEX_BUFFER = 34962
# A room is seen from inside as well as outside, and glTF's default material is a metal.
GLTF_PLASTER = {
    "doubleSided": True,
    "pbrMetallicRoughness": {"baseColorFactor": [0.8, 0.8, 0.78, 1.0], "metallicFactor": 0.0},
}


def obj_bytes(room: Room) -> bytes:
    """Wavefront OBJ with y up, and a group for each wall."""
    mesh = triangulate(room.walls)
    lines = ["# roomgeom: metres, y up", "o room"]
    lines += [f"v {x:z.6f} {y:z.6f} {z:z.6f}" for x, y, z in _y_up(mesh.vertices)]
    for wall, triangles in zip(room.walls, mesh.triangles, strict=True):
        lines.append(
            "g " + re.sub(r"\W", "_", f"{wall.name} {wall_mark(wall)}".strip(), flags=re.ASCII)
        )
        lines += [f"f {a} {b} {c}" for a, b, c in triangles + 1]
    return "".join(f"{line}\n" for line in lines).encode()


def stl_bytes(room: Room) -> bytes:
    """Binary STL with z up."""
    mesh = triangulate(room.walls)
    counts = [len(triangles) for triangles in mesh.triangles]
    facets = np.zeros(sum(counts), dtype=STL_FACET)
    facets["normal"] = np.repeat([wall.normal for wall in room.walls], counts, axis=0)
    facets["corners"] = mesh.vertices[np.concatenate(mesh.triangles)]
    # The format has no names, so only its header can say that a face was not measured.
    stated = sum(not wall.heard for wall in room.walls)
    remark = f"; sides stated, not heard: {stated}" if stated else ""
    remark += "; amended" if any(one.decision for one in (*room.walls, *room.reflectors)) else ""
    header = f"roomgeom: metres, z up{remark}".encode().ljust(STL_HEADER_BYTES)
    return header + struct.pack("<I", len(facets)) + facets.tobytes()


def gltf_bytes(room: Room) -> bytes:
    """glTF 2.0 as one text file, with y up."""
    document, buffer = _gltf(room)
    encoded = base64.b64encode(buffer).decode()
    document["buffers"][0]["uri"] = f"data:application/octet-stream;base64,{encoded}"
    return json.dumps(document, indent=1).encode()


def glb_bytes(room: Room) -> bytes:
    """glTF 2.0 in its binary container, with y up."""
    document, buffer = _gltf(room)
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)  # chunks end on four bytes, as the floats already do
    chunks = struct.pack("<I4s", len(text), b"JSON") + text
    chunks += struct.pack("<I4s", len(buffer), b"BIN\0") + buffer
    header = struct.Struct("<4sII")
    return header.pack(b"glTF", 2, header.size + len(chunks)) + chunks


def _gltf(room: Room) -> tuple[dict[str, Any], bytes]:
    """A mesh for each wall, and an empty node for each microphone and source."""
    mesh = triangulate(room.walls)
    buffer = b""
    nodes: list[dict[str, Any]] = []
    meshes, views, accessors = [], [], []
    pieces = zip(room.walls, mesh.triangles, strict=True)
    for index, (wall, triangles) in enumerate(piece for piece in pieces if len(piece[1])):
        corners = _y_up(mesh.vertices[triangles.ravel()]).astype("<f4")
        nodes.append({"name": wall_label(wall), "mesh": index})
        primitive = {"attributes": {"POSITION": index}, "material": 0}
        meshes.append({"name": wall_label(wall), "primitives": [primitive]})
        place = {"byteOffset": len(buffer), "byteLength": corners.nbytes}
        views.append({"buffer": 0, "target": GLTF_VERTEX_BUFFER, **place})
        accessors.append(
            {
                "bufferView": index,
                "componentType": GLTF_FLOAT,
                "type": "VEC3",
                "count": len(corners),
                "min": corners.min(axis=0).tolist(),
                "max": corners.max(axis=0).tolist(),
            }
        )
        buffer += corners.tobytes()
    nodes += [
        {"name": name, "translation": _y_up(point).tolist()}
        for name, point in (*named_microphones(room), *named_sources(room))
    ]
    document = {
        "asset": {"version": "2.0", "generator": "roomgeom"},
        "scene": 0,
        "scenes": [{"nodes": list(range(len(nodes)))}],
        "nodes": nodes,
        "meshes": meshes,
        "materials": [GLTF_PLASTER],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": len(buffer)}],
    }
    return document, buffer


def _y_up(points: Floats) -> Floats:
    """Turn about x so that z becomes y. Swapping the two would mirror the room."""
    return points[..., [0, 2, 1]] * [1, 1, -1]
