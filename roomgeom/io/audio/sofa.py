"""Impulse responses and positions from SOFA (AES69), one loudspeaker position at a time."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError, MissingExtraError, ResourceError
from roomgeom.io.audio.samples import (
    Channels,
    channel_labels,
    check_samples,
    pick_channels,
    stack_channels,
)
from roomgeom.io.limits import MOST_POSITIONS, check_position_count, check_size
from roomgeom.measurement import Responses
from roomgeom.quantities.units import METRES_PER, MOST_CHANNELS, unit_symbol

SIGNATURE = b"\x89HDF\r\n\x1a\n"
SAME_PLACE = 1e-4  # m; stated positions this close are one
MOST_RESPONSES = MOST_CHANNELS * MOST_POSITIONS

# Source positions, in a file's own numbers, that the conventions fill in when none is given.
_PLACEHOLDERS = ([0, 0, 0], [0, 0, 1], [0, 1, 0])
_FORWARD, _LEFT, _UP = np.eye(3)  # the conventions' default orientation
_NETCDF_NO_MEMORY = "Memory allocation"  # how netCDF's message for it starts
_NETCDF = threading.RLock()  # the library is not thread-safe, even on different files


@dataclass(frozen=True, eq=False)
class Listener:
    """One position as the listener finds it, which is how an ambisonic microphone does.

    Attributes
    ----------
    poses : (tracks, 4, 3) array
        Where it stood for each track, and its directions ahead, to the left and up.
    receivers : (tracks, 3) array
    source : (3,) array or None
        In its own frame.
    has_harmonics : bool
        Whether the receivers are spherical harmonics.
    """

    poses: Floats
    receivers: Floats
    source: Floats | None
    has_harmonics: bool


@dataclass(frozen=True, eq=False)
class SofaPosition:
    """One loudspeaker position in a SOFA file.

    Attributes
    ----------
    tracks : list of (measurement, receiver, emitter)
        Where each microphone's response is in the file.
    delays : (microphones,) array
        `Data.Delay`, in samples.
    microphones : (microphones, 3) array or None
    source : (3,) array or None
        In the room's frame, in metres. None where the file holds only placeholders.
    places : (tracks, 3) array
        Where the receivers are, before any were picked.
    warnings : tuple of str
    listener : Listener
    """

    path: Path
    name: str
    tracks: list[tuple[int, int, int]]
    delays: Floats
    rate: float
    microphones: Floats | None
    source: Floats | None
    places: Floats
    warnings: tuple[str, ...]
    listener: Listener

    def read(self) -> Responses:
        """Read the samples."""
        with _opened(self.path) as file:
            data = _variable(file, "Data_IR")
            take = stack_channels(
                self.name,
                self._channels(data),
                lengths=[data.shape[data.dimensions.index("N")]] * len(self.tracks),
                starts=list(self.delays / self.rate),
                rate=self.rate,
                dtype=np.result_type(data.dtype, np.float32),
            )
        take = replace(take, warnings=self.warnings)
        return check_samples(take, channel_labels(self.name, (r for _, r, _ in self.tracks)))

    def _channels(self, data: Any) -> Iterator[Floats]:
        for track in self.tracks:
            place: dict[str, int | slice] = {
                "N": slice(None),
                **dict(zip("MRE", track, strict=True)),
            }
            yield data[tuple(place[dimension] for dimension in data.dimensions)]


@dataclass(frozen=True)
class _Orientation:
    """Whether the file says which way a listener or source faces, and what had to be assumed."""

    known: bool = True
    warnings: tuple[str, ...] = ()


def open_sofa(path: Path, channels: Channels, places: Floats | None = None) -> list[SofaPosition]:
    """Read and check all of a SOFA file but its samples.

    With a fixed array, each measurement of each emitter is a position. With a moving one, the
    measurements that share a source make one position, with all their receivers as microphones.
    Those come in the order of `places`, or else of the first position, if they are the same ones.
    """
    with _opened(path) as file:
        sizes = _sizes(path, file)
        rates = np.unique(_values(file, "Data_SamplingRate", "M", sizes))
        if len(rates) != 1:
            raise InputError(f"{path} mixes sample rates. Resample its responses to one.")
        receivers, listener = _in_room(path, file, sizes, "Listener", "Receiver")
        emitters, speaker = _in_room(path, file, sizes, "Source", "Emitter")
        delays = _values(file, "Data_Delay", "MRE", sizes)
        stated = _values(file, "SourcePosition", "MC", sizes)
        origins = _points(path, file, "ListenerPosition", "MC", sizes)
        axes, facing = _axes(path, file, sizes, "Listener")
        has_harmonics = "harmonic" in _system(file, "ReceiverPosition")[0]
    poses = np.concatenate([origins[:, None], axes], axis=1)
    if not np.isfinite(delays).all():
        raise InputError(f"{path}: Data.Delay holds NaN. Give delays in samples, or zeros.")
    groups = _group(receivers, emitters)
    check_position_count(str(path), len(groups))
    if len(groups) == 1:
        has_sources = not any((stated == blank).all() for blank in _PLACEHOLDERS)
    else:
        has_sources = not _coincide(emitters.reshape(-1, 3))
    oriented = listener.known and speaker.known
    positions = []
    for number, group in enumerate(groups, start=1):
        name = str(path) if len(groups) == 1 else f"{path} (position {number})"
        every = [(m, r, e) for m, e in group for r in range(sizes["R"])]
        visited = np.concatenate([receivers[m] for m, _ in group])
        places = visited if places is None else places
        order = _order_like(places, visited)
        every = [every[index] for index in order]
        tracks = [every[index] for index in pick_channels(name, len(every), channels)]
        check_size(name, channels=len(tracks), frames=sizes["N"], rate=rates[0], itemsize=8)
        m, r, e = np.transpose(tracks)
        microphones, source = receivers[m, r], emitters[m[0], e[0]]
        placed = np.isfinite(microphones).all() and not _coincide(microphones)
        apart = np.linalg.norm(source - microphones.mean(axis=0)) > SAME_PLACE
        own = (np.vstack([microphones, source]) - origins[m[0]]) @ axes[m[0]].T
        is_located = has_sources and apart and facing.known and speaker.known
        positions.append(
            SofaPosition(
                path,
                name,
                tracks,
                delays[m, r, e],
                float(rates[0]),
                microphones if placed else None,
                source if placed and has_sources and apart and oriented else None,
                visited[order],
                (*listener.warnings, *speaker.warnings) if number == 1 else (),
                Listener(poses[m], own[:-1], own[-1] if is_located else None, has_harmonics),
            )
        )
    return positions


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with _NETCDF:
            from sofar import SofaStream
    except ImportError:
        raise MissingExtraError(f"Reading {path}", "sofa") from None
    try:
        with _NETCDF, SofaStream(str(path)) as file:
            yield file
    except InputError:
        raise
    except (OSError, RuntimeError, AttributeError, ValueError, TypeError) as error:
        # netCDF's own error numbers are negative, and the system's positive.
        if (getattr(error, "errno", None) or 0) > 0 or _NETCDF_NO_MEMORY in str(error):
            raise ResourceError(f"Cannot read {path}: {error}.") from error
        raise InputError(
            f"{path} is truncated, damaged or not SOFA ({error}). Copy or export it again."
        ) from error


def _variable(file: Any, name: str) -> Any:
    variable = getattr(file, name)
    variable.set_auto_mask(False)  # some writers declare 0 as the fill value, which would hide it
    return variable


def _sizes(path: Path, file: Any) -> dict[str, int]:
    if not str(file.GLOBAL_DataType).startswith("FIR"):
        raise InputError(
            f"{path} holds {file.GLOBAL_DataType} data, not impulse responses. "
            "Export it with the data type FIR."
        )
    data = file.Data_IR
    if not set("MRN") <= set(data.dimensions) <= set("MRNE"):
        raise ValueError(f"Data.IR has the dimensions {', '.join(data.dimensions)}")
    sizes = {"E": 1, "C": 3} | dict(zip(data.dimensions, data.shape, strict=True))
    count = sizes["M"] * sizes["R"] * sizes["E"]
    if not 0 < count <= MOST_RESPONSES:
        raise InputError(
            f"{path} holds {count:,} responses. Give from 1 to the limit of {MOST_RESPONSES:,}."
        )
    return sizes


def _values(file: Any, name: str, order: str, sizes: dict[str, int]) -> Floats:
    """A variable with its axes in `order`, spread over those it does not vary along.

    One that the file lacks is all zeros.
    """
    shape = [sizes[dimension] for dimension in order]
    if not hasattr(file, name):
        return np.zeros(shape)
    variable = _variable(file, name)
    if np.prod(variable.shape, dtype=float) > np.prod(shape):
        raise ValueError(f"{name} is larger than the responses allow")
    kept = [axis for axis in variable.dimensions if axis in order]
    values = np.asarray(variable[:], dtype=float).squeeze(
        tuple(i for i, axis in enumerate(variable.dimensions) if axis not in order)
    )
    values = values.transpose([kept.index(axis) for axis in order if axis in kept])
    missing = tuple(i for i, axis in enumerate(order) if axis not in kept)
    return np.broadcast_to(np.expand_dims(values, missing), shape)


def _system(file: Any, name: str) -> tuple[str, list[str]]:
    """The type of a variable's coordinates, and the words of its units."""
    # An up vector shares the view's type and units, unless it states its own.
    described = name if hasattr(file, f"{name}_Type") else name.replace("Up", "View")
    kind = str(getattr(file, f"{described}_Type", "cartesian")).lower().strip()
    return kind, re.findall(r"[a-z]+", str(getattr(file, f"{described}_Units", "")).lower())


def _points(path: Path, file: Any, name: str, order: str, sizes: dict[str, int]) -> Floats:
    """Positions as Cartesian metres."""
    values = _values(file, name, order, sizes)
    kind, units = _system(file, name)
    if "harmonic" in kind and name == "ReceiverPosition":
        return np.zeros_like(values)  # they all belong to the listener's own place
    if "harmonic" in kind:
        raise InputError(
            f"{path} has spherical harmonics in {name}, not the sound of single points. Export "
            "the response of each loudspeaker."
        )
    lengths = [symbol for symbol in map(unit_symbol, units) if symbol and symbol in METRES_PER]
    scale = METRES_PER[lengths[-1] if lengths else "m"]
    if kind != "spherical":
        return values * scale
    return _from_angles(values, units) * values[..., 2:] * scale


def _from_angles(values: Floats, units: list[str]) -> Floats:
    """Unit vectors from azimuths and elevations. The radius plays no part."""
    angles = (
        values[..., :2] if units and units[0].startswith("rad") else np.radians(values[..., :2])
    )
    azimuth, elevation = np.moveaxis(angles, -1, 0)
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], -1)


def _in_room(
    path: Path, file: Any, sizes: dict[str, int], body: str, part: str
) -> tuple[Floats, _Orientation]:
    """The listener's receivers, or the source's emitters, as (M, parts, 3) in the room."""
    origin = _points(path, file, f"{body}Position", "MC", sizes)[:, None]
    if part == "Emitter" and "E" not in file.Data_IR.dimensions and file.get_dimension("E") > 1:
        return origin, _Orientation()  # the drivers of one loudspeaker, which sounded together
    local = _points(path, file, f"{part}Position", f"M{part[0]}C", sizes)
    if not local.any():  # turning it would move nothing
        return origin + local, _Orientation()
    axes, orientation = _axes(path, file, sizes, body)
    return origin + local @ axes, orientation


def _axes(path: Path, file: Any, sizes: dict[str, int], body: str) -> tuple[Floats, _Orientation]:
    """The (M, 3, 3) directions ahead, to the left and up, of the listener or the source."""
    view, up = (_values(file, body + name, "MC", sizes) for name in ("View", "Up"))
    warnings, fault = [], None
    if not (np.isfinite(view).all() and np.isfinite(up).all()):
        fault = f"{body}View or {body}Up holds NaN"
        view, up = (np.where(np.isfinite(v).all(-1, keepdims=True), v, 0) for v in (view, up))
    kind, units = _system(file, f"{body}View")
    forward = _from_angles(view, units) if kind == "spherical" else _unit_or(view, _FORWARD)
    kind, units = _system(file, f"{body}Up")
    if kind == "spherical":
        untouched = (up == _UP).all(axis=-1, keepdims=True)
        unset = ~up.any(axis=-1, keepdims=True)
        up = np.where(untouched | unset, _UP, _from_angles(up, units))
        if untouched.any():
            warnings.append(
                f"{path}: {body}Up is (0, 0, 1) in spherical coordinates, which would point along "
                "x. It was taken for the Cartesian default, with z up."
            )
    across = np.cross(_unit_or(up, _UP), forward)
    if (np.linalg.norm(across, axis=-1) <= SAME_PLACE).any():
        fault = fault or f"{body}View is parallel to {body}Up"
    if fault:
        warnings.append(
            f"{path}: {fault}, so the way that the {body.lower()} faces is unknown. The room may "
            "come out turned, and the file's source positions were not used. Correct the file."
        )
    # Any left will do for a view that is parallel to up, if it is square to the view.
    spare = _unit_or(np.cross(_UP, forward), _LEFT)
    left = _unit_or(across, spare)
    axes = np.stack([forward, left, np.cross(forward, left)], axis=1)
    return axes, _Orientation(fault is None, tuple(warnings))


def _unit_or(vectors: Floats, default: Floats) -> Floats:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.where(lengths > SAME_PLACE, vectors / np.maximum(lengths, SAME_PLACE), default)


def _order_like(places: Floats, visited: Floats) -> list[int]:
    """Indices that put `visited` in the order of `places`, if the two are the same points."""
    unchanged = list(range(len(visited)))
    if places.shape != visited.shape or not np.isfinite([places, visited]).all():
        return unchanged
    if np.abs(places - visited).max() <= SAME_PLACE:
        return unchanged
    from scipy.spatial import KDTree

    misses, order = KDTree(visited).query(places, p=np.inf)
    return (
        order.tolist() if misses.max() <= SAME_PLACE and sorted(order) == unchanged else unchanged
    )


def _coincide(points: Floats) -> bool:
    return not (np.ptp(points, axis=0) > SAME_PLACE).any()


def _group(receivers: Floats, emitters: Floats) -> list[list[tuple[int, int]]]:
    """The (measurement, emitter) pairs of each loudspeaker position."""
    pairs = [(m, e) for m in range(emitters.shape[0]) for e in range(emitters.shape[1])]
    if _coincide(receivers):
        return [[pair] for pair in pairs]
    groups: dict[tuple[float, ...], list[tuple[int, int]]] = {}
    for pair in pairs:
        groups.setdefault(tuple(np.round(emitters[pair] / SAME_PLACE)), []).append(pair)
    return list(groups.values())
