"""A result as JSON, and back. docs/reference/room-json.md describes the format."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.geometry.amendment import DECISIONS
from roomgeom.geometry.edits import with_edited_walls
from roomgeom.geometry.extent import dimensions, is_plan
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
from roomgeom.io.json_text import format_json
from roomgeom.io.plans import is_box_text, load_plan, plan_of_document, room_of_plan, with_equipment
from roomgeom.io.room_documents import FORMAT, VERSION, read_document, room_file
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

# A file with none of these is a plan. One with only some is a damaged result.
RESULT_FIELDS = {"reflectors", "openings", "echoes", "latencies"}
REPAIR = (
    'In this file a wall\'s "name", "normal" and "offset" may be edited. To remove a wall or add '
    "one, undo the edit and use `roomgeom amend`. If nothing was edited, run `roomgeom "
    "reconstruct` again."
)

ThreeLengths = tuple[float | None, float | None, float | None]
UNKNOWN_SIZE: ThreeLengths = (None, None, None)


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
        "source_names": room.source_names,
        "speed_of_sound": room.speed_of_sound,
        "latency": room.latency,
        "latencies": room.latencies,
        "stated": room.stated and asdict(room.stated),
        "clock_offsets": room.clock_offsets,
        "next_position": room.next_position and asdict(room.next_position),
        "warnings": room.warnings,
        "listening_places": room.listening_places,
        "path": room.path,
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


def load_room(
    path: PathLike, *, microphones: PathLike | ArrayLike | None = None,
    sources: PathLike | ArrayLike | None = None,
) -> Room:  # fmt: skip
    """Read a result that `save_room` or ``roomgeom reconstruct`` wrote, or a plan.

    If a wall's plane was edited in the file, the outlines, the volume and the echoes follow it.

    Parameters
    ----------
    path : path
        A room.json, or the folder that holds one. Or a plan: a box such as "5.2x4.1x2.6", or a
        file of planes or of an outline. A plan gives a room of stated walls.
    microphones, sources : path or (n, 3) array_like, optional
        Seats and loudspeakers to put into a plan. Its first reflections are then predicted.

    Raises
    ------
    InputError
        If the file is of another kind, is damaged, or has a newer version of the format.
    """
    room = _load(path)
    if microphones is None and sources is None:
        return room
    if not is_plan(room) or microphones is None or sources is None:
        raise InputError(
            "To predict reflections, give a plan with both --mics and --sources. A result has "
            "its own positions, so leave both out."
        )
    return with_equipment(room, microphones, sources)


def is_result(path: PathLike) -> bool:
    """Whether a room is one that roomgeom wrote, and not a plan."""
    return not is_box_text(path) and bool(RESULT_FIELDS & read_document(room_file(path)).keys())


def _load(path: PathLike) -> Room:
    if is_box_text(path):
        return room_of_plan(load_plan(path), f"The room {path}")
    path = room_file(path)
    document = read_document(path)
    if not RESULT_FIELDS & document.keys():
        return room_of_plan(plan_of_document(document, str(path)), str(path))
    try:
        return _with_edits(_room(document))
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}. {REPAIR}") from None


def _with_edits(room: Room) -> Room:
    amended = with_edited_walls(room)
    if amended is room:
        return room
    from roomgeom.acoustics.retracing import retraced

    return retraced(amended, room)


def _room(data: dict[str, Any]) -> Room:
    walls = required(data, "walls", list_of(_wall))
    is_plan = bool(walls) and data.get("microphones") == data.get("sources") == []
    places = points(least=0 if is_plan else 1, gaps=True)
    microphones, sources = (required(data, key, places) for key in ("microphones", "sources"))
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
        source_names=optional(data, "source_names", list_of(text, len(sources)), ()),
        path=optional(data, "path", _path, None),
        listening_places=optional(data, "listening_places", list_of(index(len(microphones))), ()),
    )
    if room.closed and (room.openings or not room.walls):
        raise ValueError("it has a volume, but its walls do not enclose one")
    return room


def _wall(data: Any) -> Wall:
    try:
        return _wall_fields(data)
    except ValueError as error:
        name = data.get("name") if isinstance(data, dict) else None
        raise ValueError(f"at {name!r:.40}, {error}" if name else error) from None


def _wall_fields(data: Any) -> Wall:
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
        decision=optional(data, "decision", _decision, ""),
    )


def _decision(value: Any) -> str:
    if value not in ("", *DECISIONS):
        raise ValueError(f"{value!r:.40} is none of {', '.join(DECISIONS)}")
    return str(value)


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


def _path(value: Any) -> Floats:
    rows = list_of(list_of(number))(value)
    if not rows or any(len(row) != 4 for row in rows):
        raise ValueError("it needs rows of seconds, x, y and z")
    return np.array(rows)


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


def _route(walls: int) -> Callable[[Any], tuple[int, ...]]:
    def read(value: Any) -> int:
        try:
            return index(walls)(value)
        except ValueError as error:
            if type(value) is not int or value < walls:
                raise
            raise ValueError(f'{error}, as when one of the "walls" was removed') from None

    return list_of(read)


def _echo(sources: int, microphones: int, walls: int) -> Callable[[Any], Echo]:
    readers = index(sources), index(microphones), _route(walls), number, number_or_gap
    return row_of(Echo, readers, "source, microphone, walls, seconds, amplitude")


def _peak(sources: int, microphones: int, walls: int) -> Callable[[Any], Peak]:
    path, level = or_none(_route(walls)), or_none(number)
    readers = index(sources), index(microphones), path, number, level
    return row_of(Peak, readers, "source, microphone, walls, seconds, level_db")
