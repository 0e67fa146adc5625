"""A result as JSON, and back. docs/reference/room-json.md describes the format."""

import json
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.geometry.extent import dimensions
from roomgeom.io.atomic import PathLike, write_text
from roomgeom.io.json_fields import (
    boolean,
    direction,
    index,
    list_of,
    number,
    number_or_gap,
    optional,
    or_none,
    percentage,
    point,
    points,
    positive,
    probability,
    required,
    row_of,
    sigma,
    text,
)
from roomgeom.io.json_text import format_json, plain
from roomgeom.result import (
    Dimensions,
    Echo,
    NextPosition,
    Opening,
    Peak,
    Reflectance,
    Room,
    Stated,
    Wall,
)

FILE_NAME = "room.json"
FORMAT = "roomgeom.room"
VERSION = 1
MAX_BYTES = 2**29  # millions of echoes; a larger file is something else, and is not read

T = TypeVar("T")
ThreeLengths = tuple[float | None, float | None, float | None]
UNKNOWN_SIZE: ThreeLengths = (None, None, None)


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
    microphones : (n, 3) array
        Those that measured the room, if any.
    speed_of_sound : float or None
    """

    names: tuple[str, ...]
    planes: Floats
    outlines: tuple[Floats, ...] | None
    sigmas: Floats
    microphones: Floats
    speed_of_sound: float | None


def room_to_json(room: Room) -> str:
    """The text of room.json: strict JSON, in which a number that is not finite is null."""
    document = {
        "format": FORMAT,
        "version": VERSION,
        "closed": room.closed,
        "volume": room.volume,
        "volume_sigma": room.volume_sigma,
        "dimensions": dimensions(room)._asdict(),
        "dimension_sigmas": Dimensions(*room.dimension_sigmas)._asdict(),
        "up": room.up,
        "walls": [asdict(wall) for wall in room.walls],
        "reflectors": [asdict(reflector) for reflector in room.reflectors],
        "openings": [asdict(opening) for opening in room.openings],
        "microphones": room.microphones,
        "microphone_names": room.microphone_names,
        "unused_microphones": room.unused_microphones,
        "position_error": room.position_error,
        "sources": room.sources,
        "speed_of_sound": room.speed_of_sound,
        "latency": room.latency,
        "latencies": room.latencies,
        "stated": room.stated and asdict(room.stated),
        "clock_offsets": room.clock_offsets,
        "next_position": room.next_position and asdict(room.next_position),
        "warnings": room.warnings,
        "echoes": [
            (echo.source, echo.microphone, echo.walls, echo.seconds, echo.amplitude)
            for echo in room.echoes
        ],
        "peaks": [
            (peak.source, peak.microphone, peak.walls, peak.seconds, peak.level_db)
            for peak in room.peaks
        ],
    }
    return format_json(document)


def save_room(room: Room, path: PathLike) -> None:
    """Write a result as JSON. An earlier file stays whole if the writing fails."""
    write_text(path, room_to_json(room) + "\n")


def load_room(path: PathLike) -> Room:
    """Read a result that `save_room` or ``roomgeom reconstruct`` wrote.

    Parameters
    ----------
    path : path
        A room.json, or the folder that holds one.

    Raises
    ------
    InputError
        If the file is of another kind, is damaged, or has a newer version of the format.
    """
    path = room_file(path)
    document = _read_document(path)
    try:
        return _room(document)
    except ValueError as error:
        raise InputError(
            f"{path} is damaged: {error}. Run `roomgeom reconstruct` again to replace it."
        ) from None


def load_plan(room: Room | Mapping[str, Any] | PathLike) -> Plan:
    """The geometry of a result, a room.json, or a mapping with the same fields.

    Only "walls" is required, and of each wall only "normal" and "offset".
    """
    if isinstance(room, Room):
        walls = [asdict(wall) for wall in room.walls]
        room = {**vars(room), "walls": walls, "peaks": ()}
    if isinstance(room, Mapping):
        name, document = "The room", plain(dict(room))
    elif isinstance(room, str | os.PathLike):
        name, document = str(room_file(room)), _read_document(room_file(room))
    else:
        raise InputError(f"The room must be a Room, a path or a mapping, not {room!r:.40}.")
    try:
        return _plan(document)
    except ValueError as error:
        raise InputError(
            f'{name} cannot be used: {error}. It needs "walls", each with a "normal" of length 1 '
            'that points out of the room and an "offset" in metres.'
        ) from None


def room_file(path: PathLike) -> Path:
    """The room.json in a folder, or else the path itself."""
    # Path.is_dir would raise on a name that is too long.
    return Path(path, FILE_NAME) if os.path.isdir(path) else Path(path)  # noqa: PTH112


def _read_document(path: Path) -> dict[str, Any]:
    advice = "Give the room.json that `roomgeom reconstruct -o FOLDER` wrote."
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is too large to be a roomgeom result. {advice}")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. {advice}") from None
    try:
        document = json.loads(content)  # from bytes, it accepts a shell's UTF-16 and a BOM too
    except (ValueError, RecursionError) as error:
        if FORMAT.encode() in content:
            raise InputError(f"{path} is damaged or cut short ({error}). {advice}") from None
        raise InputError(f"{path} is not JSON. {advice}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(
            f'{path} is not a roomgeom result: it lacks "format": "{FORMAT}". {advice}'
        )
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f'{path} is damaged: "version" is not a version number. {advice}')
    if version > VERSION:
        raise InputError(
            f"{path} has version {version} of the format, and this roomgeom reads up to "
            f"version {VERSION}. Upgrade roomgeom."
        )
    return document


def _room(data: dict[str, Any]) -> Room:
    walls = required(data, "walls", list_of(_wall))
    microphones = required(data, "microphones", points(least=1, gaps=True))
    sources = required(data, "sources", points(least=1, gaps=True))
    room = Room(
        walls=walls,
        reflectors=required(data, "reflectors", list_of(_wall)),
        openings=required(data, "openings", list_of(_opening)),
        volume=required(data, "volume", or_none(positive)),
        up=required(data, "up", direction),
        microphones=microphones,
        sources=sources,
        microphone_names=required(data, "microphone_names", list_of(text, len(microphones))),
        unused_microphones=required(data, "unused_microphones", list_of(index(len(microphones)))),
        position_error=required(data, "position_error", number_or_gap),
        speed_of_sound=required(data, "speed_of_sound", positive),
        latencies=np.array(required(data, "latencies", list_of(number_or_gap, len(sources)))),
        echoes=required(data, "echoes", list_of(_echo(len(sources), len(microphones), len(walls)))),
        warnings=required(data, "warnings", list_of(text)),
        volume_sigma=optional(data, "volume_sigma", sigma, None),
        dimension_sigmas=optional(data, "dimension_sigmas", _dimension_sigmas, UNKNOWN_SIZE),
        peaks=optional(
            data, "peaks", list_of(_peak(len(sources), len(microphones), len(walls))), ()
        ),
        stated=optional(data, "stated", _stated, None),
        clock_offsets=optional(
            data, "clock_offsets", _offsets(len(sources), len(microphones)), None
        ),
        next_position=optional(data, "next_position", _next_position, None),
    )
    if room.closed and (room.openings or not room.walls):
        raise ValueError("it has a volume, but its walls do not enclose one")
    return room


def _plan(data: dict[str, Any]) -> Plan:
    def each_wall(read: Callable[[Any], T]) -> tuple[T, ...]:
        return required(data, "walls", list_of(read))

    def sigmas(wall: Any) -> list[float]:
        keys = "distance_sigma", "angle_sigma_degrees"
        return [abs(optional(wall, key, number, math.nan)) for key in keys]

    planes = each_wall(
        lambda wall: np.r_[required(wall, "normal", direction), required(wall, "offset", number)]
    )
    names = each_wall(lambda wall: optional(wall, "name", text, ""))
    nowhere: Floats = np.empty((0, 3))
    outlines = each_wall(lambda wall: optional(wall, "vertices", points(least=3), nowhere))
    microphones = optional(data, "microphones", points(least=1, gaps=True), nowhere)
    return Plan(
        names=tuple(name or f"surface {place}" for place, name in enumerate(names, 1)),
        planes=np.reshape([plane / np.linalg.norm(plane[:3]) for plane in planes], (-1, 4)),
        outlines=outlines if all(map(len, outlines)) else None,
        sigmas=np.reshape(each_wall(sigmas), (-1, 2)),
        microphones=microphones[np.isfinite(microphones).all(axis=1)],
        speed_of_sound=optional(data, "speed_of_sound", positive, 0.0) or None,
    )


def _wall(data: Any) -> Wall:
    vertices = required(data, "vertices", points(least=3))
    return Wall(
        name=required(data, "name", text),
        normal=required(data, "normal", direction),
        offset=required(data, "offset", number),
        vertices=vertices,
        open_edges=required(data, "open_edges", list_of(index(len(vertices)))),
        echo_count=required(data, "echo_count", index(math.inf)),
        area=required(data, "area", number),
        distance_sigma=required(data, "distance_sigma", number_or_gap),
        angle_sigma_degrees=required(data, "angle_sigma_degrees", number_or_gap),
        s_stress=required(data, "s_stress", number_or_gap),
        evidence=required(data, "evidence", number_or_gap),
        chance=required(data, "chance", number_or_gap),
        probability=optional(data, "probability", probability, None),
        reason=optional(data, "reason", text, ""),
        reflectance=optional(data, "reflectance", _reflectance, None),
        heard=optional(data, "heard", boolean, True),
    )


def _reflectance(data: Any) -> Reflectance:
    bands = required(data, "bands", list_of(positive))
    return Reflectance(
        bands=tuple(map(int, bands)),
        factors=required(data, "factors", list_of(or_none(positive), len(bands))),
        sigmas_db=required(data, "sigmas_db", list_of(or_none(sigma), len(bands))),
        spread_db=required(data, "spread_db", or_none(sigma)),
        echo_count=required(data, "echo_count", index(math.inf)),
    )


def _stated(data: Any) -> Stated:
    return Stated(
        temperature=required(data, "temperature", or_none(number)),
        speed_of_sound=required(data, "speed_of_sound", or_none(positive)),
        latency=required(data, "latency", or_none(number)),
        humidity=optional(data, "humidity", percentage, None),
        array=optional(data, "array", text, None),
        separate_timing=optional(data, "separate_timing", boolean, False),
        claps=optional(data, "claps", boolean, False),
    )


def _offsets(sources: int, microphones: int) -> Callable[[Any], Floats]:
    def read(value: Any) -> Floats:
        rows = list_of(list_of(number))(value)
        if [len(row) for row in rows] != [microphones] * sources:
            raise ValueError("it needs a number for each source and microphone")
        return np.array(rows)

    return read


def _dimension_sigmas(data: Any) -> ThreeLengths:
    if not isinstance(data, dict):
        raise ValueError('expected "length", "width" and "height"')
    length, width, height = (optional(data, key, sigma, None) for key in Dimensions._fields)
    return length, width, height


def _next_position(data: Any) -> NextPosition:
    return NextPosition(
        position=required(data, "position", point),
        aim=required(data, "aim", direction),
        reason=optional(data, "reason", text, ""),
    )


def _opening(data: Any) -> Opening:
    return Opening(required(data, "normal", direction), required(data, "vertices", points(least=3)))


def _echo(sources: int, microphones: int, walls: int) -> Callable[[Any], Echo]:
    readers = index(sources), index(microphones), list_of(index(walls)), number, number_or_gap
    return row_of(Echo, readers, "source, microphone, walls, seconds, amplitude")


def _peak(sources: int, microphones: int, walls: int) -> Callable[[Any], Peak]:
    path, level = or_none(list_of(index(walls))), or_none(number)
    readers = index(sources), index(microphones), path, number, level
    return row_of(Peak, readers, "source, microphone, walls, seconds, level_db")
