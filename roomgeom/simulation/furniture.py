"""Wardrobes, tables, sofas and windows: their faces, and where they usually are."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Literal

import numpy as np
import shapely

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.simulation.enclosure import Enclosure
from roomgeom.simulation.faces import Face, scenery_of
from roomgeom.simulation.materials import BANDS

Kind = Literal["wardrobe", "table", "sofa"]

# Metres: the least and the most width, depth and height.
SIZES: dict[Kind, tuple[tuple[float, float, float], tuple[float, float, float]]] = {
    "wardrobe": ((0.9, 0.45, 1.8), (2.2, 0.65, 2.2)),
    "table": ((1.0, 0.7, 0.7), (1.9, 1.0, 0.78)),
    "sofa": ((1.6, 0.85, 0.75), (2.4, 1.0, 0.95)),
}
TABLE_TOP = 0.04  # m thick
SEAT_HEIGHT, BACKREST_DEPTH = 0.5, 0.25  # shares of a sofa's height and depth
WALL_GAP = 0.03  # m behind a piece: the skirting board
STAND_GAP = 0.25  # m from a piece to any microphone or loudspeaker
WINDOW_SIZES = ((0.9, 1.0, 0.1), (2.2, 1.4, 0.25))  # m: least and most width, height and depth
SILL_HEIGHTS = (0.75, 1.0)  # m
WINDOW_MARGIN = 0.15  # m of wall around a window
ATTEMPTS = 40  # places tried for each thing, before it is left out

# Each side of a box: the axis that it is square to, and whether it is at that axis' high end.
_SIDES = {
    "left": (0, 0), "right": (0, 1), "back": (1, 0), "front": (1, 1),
    "underside": (2, 0), "top": (2, 1),
}  # fmt: skip
_RECESS = {"pane": "back", "left": "left", "right": "right", "sill": "underside", "head": "top"}


@dataclass(frozen=True)
class Piece:
    """A piece of furniture that stands on the floor.

    Attributes
    ----------
    kind : {"wardrobe", "table", "sofa"}
    centre : (x, y)
    facing_degrees : float
        Where its front looks, counter-clockwise from +x.
    size : (width, depth, height)
    """

    kind: Kind
    centre: tuple[float, float]
    facing_degrees: float
    size: tuple[float, float, float]

    @property
    def frame(self) -> Floats:
        """Its own axes as rows: sideways, forwards and up."""
        angle = np.radians(self.facing_degrees)
        cosine, sine = np.cos(angle), np.sin(angle)
        return np.array([[sine, -cosine, 0], [cosine, sine, 0], [0, 0, 1]])

    @property
    def footprint(self) -> shapely.Polygon:
        """The floor that it covers."""
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * self.size[:2] / 2
        return shapely.Polygon(corners @ self.frame[:2, :2] + self.centre)

    def faces(self, name: str) -> Iterator[Face]:
        """Its sides, but for those on the floor and a table's legs and rim."""
        width, depth, height = self.size
        low, high = np.array([-width / 2, -depth / 2, 0]), np.array([width / 2, depth / 2, height])
        outside = ("front", "back", "left", "right", "top")
        parts: list[tuple[str, Floats, Floats, Sequence[str]]]
        if self.kind == "wardrobe":
            parts = [(name, low, high, outside)]
        elif self.kind == "table":
            parts = [(name, np.r_[low[:2], height - TABLE_TOP], high, ("top", "underside"))]
        else:
            join = low[1] + BACKREST_DEPTH * depth
            seat = np.r_[low[0], join, 0], np.r_[high[:2], SEAT_HEIGHT * height]
            parts = [
                (f"{name} seat", *seat, ("front", "left", "right", "top")),
                (f"{name} backrest", low, np.r_[high[0], join, height], outside),
            ]
        material = "upholstery" if self.kind == "sofa" else "wood"
        for part, lowest, highest, sides in parts:
            for side in sides:
                vertices = _box_side(lowest, highest, side)[::-1] @ self.frame + (*self.centre, 0)
                yield Face(f"{part} {side}", "furniture", material, vertices)


@dataclass(frozen=True)
class Window:
    """A pane that is set back into a wall.

    Attributes
    ----------
    wall : str
        Such as "wall 2". A wall has one window at most.
    along : float
        Metres from the wall's first corner to the window's middle.
    sill : float
        The height of its lower edge.
    size : (width, height, depth)
    """

    wall: str
    along: float
    sill: float
    size: tuple[float, float, float]

    def faces(self, name: str, room: Enclosure) -> Iterator[Face]:
        """The pane, and the four sides of its recess."""
        wall, (width, height, depth) = room.names.index(self.wall), self.size
        up, inwards = np.array([0.0, 0, 1]), -room.normals[wall]
        frame = np.array([np.cross(inwards, up), inwards, up])
        low = np.array([self.along - width / 2, -depth, self.sill])
        for part, side in _RECESS.items():
            vertices = _box_side(low, low + np.array([width, depth, height]), side) @ frame
            vertices += room.outlines[wall][0]
            if part == "pane":
                yield Face(f"{name} pane", "window", "glass", vertices, opens=wall)
            else:
                yield Face(f"{name} {part}", "window", "plaster", vertices)


def furnished_faces(
    room: Enclosure,
    pieces: int | Sequence[Piece],
    windows: int | Sequence[Window],
    microphones: Floats,
    sources: Floats,
    rng: np.random.Generator,
) -> tuple[Face, ...]:
    """The faces of these pieces and windows, or of as many random ones as there is space for."""
    for_windows, for_pieces = rng.spawn(2)
    if not isinstance(windows, Sequence):
        windows = _random_windows(room, windows, for_windows)
    for index, window in enumerate(windows):
        if not _window_fits(window, room, windows[:index]):
            raise InputError(
                f"{window} does not fit. A wall takes one window, at least {WINDOW_MARGIN} m "
                "from its edges."
            )
    glazing = [
        face for n, window in enumerate(windows, 1) for face in window.faces(f"window {n}", room)
    ]
    if not isinstance(pieces, Sequence):
        pieces = _random_pieces(room, pieces, glazing, microphones, sources, for_pieces)
    faces: list[Face] = []
    numbers: Counter[str] = Counter()
    for piece in pieces:
        if not _stands_inside(piece, room):
            raise InputError(f"{piece} is no wardrobe, table or sofa that fits inside the room.")
        numbers[piece.kind] += 1
        faces += piece.faces(f"{piece.kind} {numbers[piece.kind]}")
    return (*faces, *glazing)


def _box_side(low: Floats, high: Floats, side: str) -> Floats:
    """(4, 3) vertices of one side of a box, counter-clockwise seen from outside it."""
    axis, is_high = _SIDES[side]
    corners = np.roll([[is_high, 0, 0], [is_high, 1, 0], [is_high, 1, 1], [is_high, 0, 1]], axis, 1)
    return np.where(corners if is_high else corners[::-1], high, low)


def _wall_lengths(room: Enclosure) -> Floats:
    return np.linalg.norm(np.roll(room.corners, -1, axis=0) - room.corners, axis=1)


def _random_wall(room: Enclosure, rng: np.random.Generator) -> tuple[int, float]:
    """A surface's index and a distance along it, uniform over the room's perimeter."""
    lengths = _wall_lengths(room)
    edge = int(rng.choice(len(lengths), p=lengths / lengths.sum()))
    return edge + 2, rng.uniform(0, lengths[edge])


def _headroom(room: Enclosure, points: Floats) -> float:
    return float((room.offsets[1] - points @ room.normals[1]).min())


def _random_windows(room: Enclosure, count: int, rng: np.random.Generator) -> list[Window]:
    windows: list[Window] = []
    for _ in range(count * ATTEMPTS):
        wall, along = _random_wall(room, rng)
        size = tuple(rng.uniform(*WINDOW_SIZES).tolist())
        window = Window(room.names[wall], along, rng.uniform(*SILL_HEIGHTS), size)
        if len(windows) < count and _window_fits(window, room, windows):
            windows.append(window)
    return windows


def _window_fits(window: Window, room: Enclosure, others: Sequence[Window]) -> bool:
    free = set(room.names[2:]) - {other.wall for other in others}
    if window.wall not in free or not all(side > 0 for side in window.size):
        return False
    length = _wall_lengths(room)[room.names.index(window.wall) - 2]
    beside = min(window.along, length - window.along) - window.size[0] / 2
    pane = next(window.faces("", room)).vertices
    # Behind an inner corner's wall there may be more of the room.
    is_outdoors = bool(np.all(room.clearance(pane) < 0))
    gaps = beside, window.sill, _headroom(room, pane)
    return is_outdoors and all(gap >= WINDOW_MARGIN for gap in gaps)


def _random_pieces(
    room: Enclosure,
    count: int,
    glazing: Sequence[Face],
    microphones: Floats,
    sources: Floats,
    rng: np.random.Generator,
) -> list[Piece]:
    """The kinds take turns. No piece blocks a direct sound, and no wardrobe a window."""
    panes = [shapely.MultiPoint(face.vertices[:, :2]).convex_hull for face in glazing]
    stands = np.vstack([microphones, sources])
    pieces: list[Piece] = []
    for kind in islice(cycle(SIZES), count):
        for _ in range(ATTEMPTS):
            piece = _random_piece(room, kind, rng)
            low_stands = stands[stands[:, 2] < piece.size[2] + STAND_GAP, :2]
            obstacles = [*shapely.points(low_stands), *(other.footprint for other in pieces)]
            obstacles += panes if kind == "wardrobe" else []
            if (
                _stands_inside(piece, room)
                and not shapely.dwithin(piece.footprint, obstacles, STAND_GAP).any()
                and not _blocks(piece, room, microphones, sources)
            ):
                pieces.append(piece)
                break
    return pieces


def _random_piece(room: Enclosure, kind: Kind, rng: np.random.Generator) -> Piece:
    """Square to a wall, and with its back to it unless it is a table."""
    size = tuple(rng.uniform(*SIZES[kind]).tolist())
    wall, along = _random_wall(room, rng)
    east, north, _ = -room.normals[wall]
    gap = rng.uniform(WALL_GAP, np.sqrt(room.areas[0]) / 2) if kind == "table" else WALL_GAP
    centre = room.corners[wall - 2] + along * np.array([north, -east])
    centre += (gap + size[1] / 2) * np.array([east, north])
    return Piece(kind, tuple(centre.tolist()), float(np.degrees(np.arctan2(north, east))), size)


def _stands_inside(piece: Piece, room: Enclosure) -> bool:
    is_finite = np.isfinite([*piece.centre, piece.facing_degrees, *piece.size]).all()
    if piece.kind not in SIZES or not is_finite or min(piece.size) <= 0:
        return False
    top = np.insert(shapely.get_coordinates(piece.footprint), 2, piece.size[2], axis=1)
    return shapely.Polygon(room.corners).covers(piece.footprint) and _headroom(room, top) > 0


def _blocks(piece: Piece, room: Enclosure, microphones: Floats, sources: Floats) -> bool:
    scenery = scenery_of(room, np.ones((len(room.names), len(BANDS))), list(piece.faces("")))
    starts = np.repeat(sources, len(microphones), axis=0)
    _, faces = scenery.crossings(starts, np.tile(microphones, (len(sources), 1)))
    return bool(scenery.is_furniture[faces].any())
