"""A result as JSON, and back. docs/room-json.md describes the format."""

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
from roomgeom.io.json_text import format_json, plain
from roomgeom.result import Dimensions, Echo, Opening, Peak, Reflectance, Room, Stated, Wall

FILE_NAME = "room.json"
FORMAT = "roomgeom.room"
VERSION = 1
MAX_BYTES = 2**29  # millions of echoes; a larger file is something else, and is not read
UNIT_TOLERANCE = 0.01  # lets through a direction that was typed with two decimals
LARGEST_NUMBER = 1e30  # beyond any measurement, yet safe to square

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
    walls = _field(data, "walls", _each(_wall))
    microphones = _field(data, "microphones", _points(least=1, gaps=True))
    sources = _field(data, "sources", _points(least=1, gaps=True))
    room = Room(
        walls=walls,
        reflectors=_field(data, "reflectors", _each(_wall)),
        openings=_field(data, "openings", _each(_opening)),
        volume=_field(data, "volume", _or_none(_positive)),
        up=_field(data, "up", _direction),
        microphones=microphones,
        sources=sources,
        microphone_names=_field(data, "microphone_names", _each(_text, len(microphones))),
        unused_microphones=_field(data, "unused_microphones", _each(_index(len(microphones)))),
        position_error=_field(data, "position_error", _number_or_gap),
        speed_of_sound=_field(data, "speed_of_sound", _positive),
        latencies=np.array(_field(data, "latencies", _each(_number_or_gap, len(sources)))),
        echoes=_field(data, "echoes", _each(_echo(len(sources), len(microphones), len(walls)))),
        warnings=_field(data, "warnings", _each(_text)),
        volume_sigma=_optional(data, "volume_sigma", _sigma, None),
        dimension_sigmas=_optional(data, "dimension_sigmas", _dimension_sigmas, UNKNOWN_SIZE),
        peaks=_optional(
            data, "peaks", _each(_peak(len(sources), len(microphones), len(walls))), ()
        ),
        stated=_optional(data, "stated", _stated, None),
        clock_offsets=_optional(
            data, "clock_offsets", _offsets(len(sources), len(microphones)), None
        ),
    )
    if room.closed and (room.openings or not room.walls):
        raise ValueError("it has a volume, but its walls do not enclose one")
    return room


def _plan(data: dict[str, Any]) -> Plan:
    def each_wall(read: Callable[[Any], T]) -> tuple[T, ...]:
        return _field(data, "walls", _each(read))

    def sigmas(wall: Any) -> list[float]:
        keys = "distance_sigma", "angle_sigma_degrees"
        return [abs(_optional(wall, key, _number, math.nan)) for key in keys]

    planes = each_wall(
        lambda wall: np.r_[_field(wall, "normal", _direction), _field(wall, "offset", _number)]
    )
    names = each_wall(lambda wall: _optional(wall, "name", _text, ""))
    nowhere: Floats = np.empty((0, 3))
    outlines = each_wall(lambda wall: _optional(wall, "vertices", _points(least=3), nowhere))
    microphones = _optional(data, "microphones", _points(least=1, gaps=True), nowhere)
    return Plan(
        names=tuple(name or f"surface {number}" for number, name in enumerate(names, 1)),
        planes=np.reshape([plane / np.linalg.norm(plane[:3]) for plane in planes], (-1, 4)),
        outlines=outlines if all(map(len, outlines)) else None,
        sigmas=np.reshape(each_wall(sigmas), (-1, 2)),
        microphones=microphones[np.isfinite(microphones).all(axis=1)],
        speed_of_sound=_optional(data, "speed_of_sound", _positive, 0.0) or None,
    )


def _wall(data: Any) -> Wall:
    vertices = _field(data, "vertices", _points(least=3))
    return Wall(
        name=_field(data, "name", _text),
        normal=_field(data, "normal", _direction),
        offset=_field(data, "offset", _number),
        vertices=vertices,
        open_edges=_field(data, "open_edges", _each(_index(len(vertices)))),
        echo_count=_field(data, "echo_count", _index(math.inf)),
        area=_field(data, "area", _number),
        distance_sigma=_field(data, "distance_sigma", _number_or_gap),
        angle_sigma_degrees=_field(data, "angle_sigma_degrees", _number_or_gap),
        s_stress=_field(data, "s_stress", _number_or_gap),
        evidence=_field(data, "evidence", _number_or_gap),
        chance=_field(data, "chance", _number_or_gap),
        probability=_optional(data, "probability", _probability, None),
        reason=_optional(data, "reason", _text, ""),
        reflectance=_optional(data, "reflectance", _reflectance, None),
    )


def _reflectance(data: Any) -> Reflectance:
    bands = _field(data, "bands", _each(_positive))
    return Reflectance(
        bands=tuple(map(int, bands)),
        factors=_field(data, "factors", _each(_or_none(_positive), len(bands))),
        sigmas_db=_field(data, "sigmas_db", _each(_or_none(_sigma), len(bands))),
        spread_db=_field(data, "spread_db", _or_none(_sigma)),
        echo_count=_field(data, "echo_count", _index(math.inf)),
    )


def _stated(data: Any) -> Stated:
    return Stated(
        temperature=_field(data, "temperature", _or_none(_number)),
        speed_of_sound=_field(data, "speed_of_sound", _or_none(_positive)),
        latency=_field(data, "latency", _or_none(_number)),
        humidity=_optional(data, "humidity", _humidity, None),
    )


def _humidity(value: Any) -> float:
    if not 0 <= _number(value) <= 100:
        raise ValueError("it is not a percentage")
    return float(value)


def _offsets(sources: int, microphones: int) -> Callable[[Any], Floats]:
    def read(value: Any) -> Floats:
        rows = _each(_each(_number))(value)
        if [len(row) for row in rows] != [microphones] * sources:
            raise ValueError("it needs a number for each source and microphone")
        return np.array(rows)

    return read


def _dimension_sigmas(data: Any) -> ThreeLengths:
    if not isinstance(data, dict):
        raise ValueError('expected "length", "width" and "height"')
    length, width, height = (_optional(data, key, _sigma, None) for key in Dimensions._fields)
    return length, width, height


def _opening(data: Any) -> Opening:
    return Opening(_field(data, "normal", _direction), _field(data, "vertices", _points(least=3)))


def _echo(sources: int, microphones: int, walls: int) -> Callable[[Any], Echo]:
    readers = _index(sources), _index(microphones), _each(_index(walls)), _number, _number_or_gap
    return _row(Echo, readers, "source, microphone, walls, seconds, amplitude")


def _peak(sources: int, microphones: int, walls: int) -> Callable[[Any], Peak]:
    path, level = _or_none(_each(_index(walls))), _or_none(_number)
    readers = _index(sources), _index(microphones), path, _number, level
    return _row(Peak, readers, "source, microphone, walls, seconds, level_db")


def _row(
    make: Callable[..., T], readers: tuple[Callable[[Any], Any], ...], columns: str
) -> Callable[[Any], T]:
    def read(row: Any) -> T:
        if not isinstance(row, list) or len(row) != len(readers):
            raise ValueError(f"expected [{columns}]")
        return make(*(reader(item) for reader, item in zip(readers, row, strict=True)))

    return read


def _or_none(read: Callable[[Any], T]) -> Callable[[Any], T | None]:
    return lambda value: None if value is None else read(value)


def _field(data: Any, key: str, read: Callable[[Any], T]) -> T:
    """Read one field. Its name joins any error, which so comes to say where it arose."""
    if not isinstance(data, dict) or key not in data:
        raise ValueError(f'"{key}" is missing')
    try:
        return read(data[key])
    except ValueError as error:
        raise ValueError(f'in "{key}", {error}') from None


def _optional(data: dict[str, Any], key: str, read: Callable[[Any], T], default: T) -> T:
    return default if data.get(key) in (None, []) else _field(data, key, read)


def _each(read: Callable[[Any], T], count: int | None = None) -> Callable[[Any], tuple[T, ...]]:
    def read_list(items: Any) -> tuple[T, ...]:
        if not isinstance(items, list) or count not in (None, len(items)):
            raise ValueError("expected a list" + ("" if count is None else f" of {count}"))
        return tuple(read(item) for item in items)

    return read_list


def _points(*, least: int, gaps: bool = False) -> Callable[[Any], Floats]:
    def read(rows: Any) -> Floats:
        points = _each(_each(_number_or_gap if gaps else _number, 3))(rows)
        if len(points) < least:
            raise ValueError(f"expected {least} or more points")
        return np.array(points)

    return read


def _index(count: float) -> Callable[[Any], int]:
    def read(value: Any) -> int:
        if type(value) is not int or not 0 <= value < count:
            raise ValueError(f"{value!r:.40} is not a whole number in range")
        return value

    return read


def _direction(value: Any) -> Floats:
    vector = np.array(_each(_number, 3)(value))
    if abs(np.linalg.norm(vector) - 1) > UNIT_TOLERANCE:
        raise ValueError("expected a vector of length 1")
    return vector


def _number(value: Any) -> float:
    if type(value) not in (int, float) or not abs(value) < LARGEST_NUMBER:
        raise ValueError(f"{value!r:.40} is not a usable number")
    return float(value)


def _number_or_gap(value: Any) -> float:
    return math.nan if value is None else _number(value)


def _positive(value: Any) -> float:
    if _number(value) <= 0:
        raise ValueError(f"{value} is not positive")
    return float(value)


def _sigma(value: Any) -> float:
    if _number(value) < 0:
        raise ValueError(f"{value} is negative")
    return float(value)


def _probability(value: Any) -> float:
    if not 0 <= _number(value) <= 1:
        raise ValueError(f"{value} is not between 0 and 1")
    return float(value)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{value!r:.40} is not text")
    return value
