"""A simulated scene as files. docs/reference/simulator.md describes them."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from roomgeom.io.atomic import replacing_together, write_text
from roomgeom.io.audio.channels import write_audio
from roomgeom.io.json_text import format_json
from roomgeom.io.ownership import file_digest, foreign_file, is_replaceable, refuse_replacing
from roomgeom.io.tables.positions import write_positions
from roomgeom.measurement import Responses
from roomgeom.simulation import Scene
from roomgeom.simulation.materials import BANDS

if TYPE_CHECKING:
    from roomgeom.simulation.walk import WalkScene

MICROPHONES, SOURCES, TRUTH, WALK = "mics.csv", "sources.csv", "truth.json", "walk.wav"
FACE_KEYS = ("name", "kind", "material", "normal", "offset", "vertices")
TABLES = {"microphones": MICROPHONES, "sources": SOURCES}  # by the keyword of `reconstruct`


def position_paths(folder: Path, count: int) -> list[Path]:
    """Names for the audio of so many loudspeaker positions, which sort in order."""
    return [folder / f"position{index + 1:0{len(str(count))}}.wav" for index in range(count)]


def write_scene(
    scene: Scene, folder: Path, *, recordings: Sequence[Responses] | None = None
) -> list[Path]:
    """Write the audio, the stated positions and the truth. Returns the audio's paths.

    `recordings` take the place of the scene's responses.
    """
    takes = recordings or scene.responses
    paths = position_paths(folder, len(takes))
    tables = {
        folder / name: scene.options[key] for key, name in TABLES.items() if key in scene.options
    }
    _write_files(folder, dict(zip(paths, takes, strict=True)), tables, _truth(scene))
    return paths


def write_walk(scene: "WalkScene", folder: Path) -> None:
    """Write the recording of a walk and its truth."""
    room = scene.room
    surfaces = zip(room.names, room.normals, room.offsets, room.outlines, strict=True)
    keys = ("name", "normal", "offset", "vertices")
    truth = {
        "simulated": True,
        "volume": room.volume,
        "speed_of_sound": scene.speed_of_sound,
        "walls": [dict(zip(keys, surface, strict=True)) for surface in surfaces],
        "sources": scene.sources,
        "faces": [{key: getattr(face, key) for key in FACE_KEYS} for face in scene.faces],
        "path": scene.path.round(4),
    }
    _write_files(folder, {folder / WALK: scene.recording}, {}, truth)


def _write_files(
    folder: Path, audio: Mapping[Path, Responses], tables: Mapping[Path, Any], truth: dict[str, Any]
) -> None:
    digests = _earlier_files(folder, [*audio, *tables])
    with replacing_together() as stage:
        for path, take in audio.items():
            with stage(path) as temporary:
                write_audio(temporary, take.samples, take.rate)
                digests[path.name] = file_digest(temporary)
        for path, points in tables.items():
            with stage(path) as temporary:
                write_positions(temporary, points)
                digests[path.name] = file_digest(temporary)
        with stage(folder / TRUTH) as temporary:
            write_text(temporary, format_json(truth | {"files": digests}) + "\n")


def _earlier_files(folder: Path, wanted: Sequence[Path]) -> dict[str, str | None]:
    """The digest of each file that earlier scenes left. Any other that is `wanted` is an error.

    That roomgeom wrote a file is not enough: the takes of `measure` have the same names.
    """
    refuse_replacing([folder / TRUTH])
    try:
        listed = json.loads((folder / TRUTH).read_bytes()).get("files")
    except (OSError, ValueError):
        listed = {}
    named = (folder / name for name in (*TABLES.values(), WALK))
    present = sorted([*folder.glob("position*.wav"), *named])
    digests = {path.name: file_digest(path) for path in present if path.is_file()}
    if isinstance(listed, dict):
        own = {name: digest for name, digest in digests.items() if listed.get(name) == digest}
    else:  # the first releases kept no list
        own = {name: digest for name, digest in digests.items() if is_replaceable(folder / name)}
    for path in wanted:
        if path.is_file() and path.name not in own:
            raise foreign_file(path)
    return own


def flags(scene: Scene, folder: Path) -> list[str]:
    """The options that tell `roomgeom reconstruct` of the equipment of a scene in a folder."""
    words = []
    for keyword, value in scene.options.items():
        flag = "--mics" if keyword == "microphones" else f"--{keyword}"
        words += [flag, str(folder / TABLES[keyword]) if keyword in TABLES else value]
    return words


def _truth(scene: Scene) -> dict[str, Any]:
    room = scene.room
    surfaces = zip(
        room.names, room.normals, room.offsets, scene.absorption, room.outlines, strict=True
    )
    keys = ("name", "normal", "offset", "absorption", "vertices")
    truth: dict[str, Any] = {
        "simulated": True,
        "volume": scene.volume,
        "latency": scene.latency,
        "speed_of_sound": scene.speed_of_sound,
        "walls": [dict(zip(keys, surface, strict=True)) for surface in surfaces],
        "microphones": scene.true_microphones,
        "sources": scene.sources,
    }
    if options := [word for word in flags(scene, Path()) if word not in ("--mics", MICROPHONES)]:
        truth["options"] = options
    if scene.reflection is None:
        return truth
    for wall, finish, reflection, audible in zip(
        truth["walls"], scene.finishes, scene.reflection, scene.audible, strict=True
    ):
        material = finish if isinstance(finish, str) else None
        wall.update(material=material, reflection=reflection, audible=audible)
    return truth | {
        "latencies": scene.latencies,
        "aims": scene.aims,
        "bands": BANDS,
        "faces": [{key: getattr(face, key) for key in FACE_KEYS} for face in scene.faces],
    }
