"""Results built by hand, whose true shape and echoes are known without the solver."""

from dataclasses import replace
from itertools import product

import numpy as np
import shapely
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from roomgeom.acoustics.levels import with_levels
from roomgeom.measurement import Responses
from roomgeom.result import Echo, Opening, Room, Wall

SPEED = 343.0
LATENCY = 0.0035
HEIGHT = 2.8
BOX = [(0, 0), (6, 0), (6, 4), (0, 4)]
ELL = [(0, 0), (7, 0), (7, 3), (4, 3), (4, 5.5), (0, 5.5)]
TEE = [(0, 0), (8, 0), (8, 3), (5.5, 3), (5.5, 6), (2.5, 6), (2.5, 3), (0, 3)]
HORSESHOE = [(0, 0), (7, 0), (7, 6), (4.6, 6), (4.6, 3.2), (2.5, 3.2), (2.5, 4.7), (0, 4.7)]
SKEWED = [(0, 0), (6, -0.5), (7, 3), (3.5, 5.2), (-0.6, 3.8)]
MICROPHONES = np.array(
    [[2.0, 1.5, 1.2], [2.7, 1.3, 1.6], [2.4, 2.2, 0.9], [1.8, 2.0, 1.8], [2.9, 1.9, 1.3]]
)
SOURCES = np.array([[4.6, 1.1, 1.45], [1.1, 2.7, 1.05]])


def reflection_factor(index):
    """The share of the pressure that wall `index` returns."""
    return 0.9 - 0.06 * index


def surface(name, vertices):
    vertices = np.array(vertices, dtype=float)
    vector_area = np.cross(vertices, np.roll(vertices, -1, axis=0)).sum(axis=0) / 2
    area = float(np.linalg.norm(vector_area))
    normal = vector_area / area
    return Wall(
        name=name,
        normal=normal,
        offset=float(normal @ vertices[0]),
        distance_sigma=0.01 / area**0.5,
        angle_sigma_degrees=0.12,
        vertices=vertices,
        open_edges=(),
        area=area,
        s_stress=1e-4,
        echo_count=0,
        evidence=80.0,
        chance=12.0,
    )


def prism(plan, *, height=HEIGHT, unheard=(), microphones=MICROPHONES, sources=SOURCES):
    """A room on a counter-clockwise floor plan, with the named surfaces left open."""
    faces = [
        surface("floor", [(*corner, 0) for corner in plan[::-1]]),
        surface("ceiling", [(*corner, height) for corner in plan]),
    ]
    for number, (start, end) in enumerate(zip(plan, [*plan[1:], plan[0]], strict=True), 1):
        corners = [(*start, 0), (*end, 0), (*end, height), (*start, height)]
        faces.append(surface(f"wall {number}", corners))
    openings = [Opening(face.normal, face.vertices) for face in faces if face.name in unheard]
    walls = [face for face in faces if face.name not in unheard]
    echoes = tuple(_echoes(shapely.Polygon(plan), height, walls, sources, microphones))
    walls = [
        replace(
            wall,
            open_edges=_open_edges(wall, openings),
            echo_count=sum(index in echo.walls for echo in echoes),
        )
        for index, wall in enumerate(walls)
    ]
    return Room(
        walls=tuple(walls),
        reflectors=(),
        openings=tuple(openings) if walls else (),
        volume=None if unheard else shapely.Polygon(plan).area * height,
        up=np.array([0.0, 0.0, 1.0]),
        microphones=microphones,
        sources=sources,
        microphone_names=tuple(f"mic {index}" for index in range(len(microphones))),
        unused_microphones=(),
        position_error=0.002,
        speed_of_sound=SPEED,
        latencies=np.full(len(sources), LATENCY),
        echoes=echoes,
        warnings=(f"Nothing was heard from {', '.join(unheard)}.",) if unheard else (),
    )


def bare_prism(plan):
    """A room around the origin with one microphone, which is quick to build."""
    return prism(plan, microphones=np.array([[0.1, 0, 1]]), sources=np.array([[0, 0.1, 2]]))


@st.composite
def star_plans(draw):
    """Floor plans around the origin, most of them not convex."""
    radii = np.array(draw(st.lists(st.floats(1, 12), min_size=3, max_size=9)))
    angles = 2 * np.pi * np.arange(len(radii)) / len(radii)
    return list(zip(radii * np.cos(angles), radii * np.sin(angles), strict=True))


def no_walls():
    return prism(BOX, unheard=("floor", "ceiling", "wall 1", "wall 2", "wall 3", "wall 4"))


def with_table(room):
    corners = [(3.2, 1.0, 0.75), (3.2, 1.9, 0.75), (4.1, 1.9, 0.75), (4.1, 1.0, 0.75)]
    return replace(room, reflectors=(surface("reflector 1", corners),))


def with_stated_side(name="wall 2"):
    """The box, closed by a wall that was not heard."""
    heard, box = prism(BOX, unheard=(name,)), prism(BOX)
    whole = {wall.name: wall for wall in box.walls}
    stated = replace(whole[name], heard=False, echo_count=0, evidence=0.0, s_stress=0.0)
    walls = (*(replace(wall, open_edges=()) for wall in heard.walls), stated)
    return replace(heard, walls=walls, openings=(), volume=box.volume, warnings=())


def with_doubts(room):
    return replace(
        room,
        walls=tuple(replace(wall, probability=0.97) for wall in room.walls),
        reflectors=tuple(
            replace(plane, probability=0.0, reason="Sound passes it.") for plane in room.reflectors
        ),
        volume_sigma=0.4,
        dimension_sigmas=(0.02, 0.01, None),
    )


def with_peaks(room):
    """The room as a reconstruction from `responses_of` it would leave it."""
    return with_levels(room, responses_of(room))


def turned(room, rotation_vector=(0.9, -0.5, 0.4), shift=(-3.0, 1.0, 2.0)):
    """The same room in another frame, whose z is not up."""
    turn = Rotation.from_rotvec(rotation_vector).as_matrix().T

    def moved(face):
        face = replace(face, normal=face.normal @ turn, vertices=face.vertices @ turn + shift)
        if isinstance(face, Wall):
            face = replace(face, offset=float(face.normal @ face.vertices[0]))
        return face

    return replace(
        room,
        walls=tuple(map(moved, room.walls)),
        reflectors=tuple(map(moved, room.reflectors)),
        openings=tuple(map(moved, room.openings)),
        up=room.up @ turn,
        microphones=room.microphones @ turn + shift,
        sources=room.sources @ turn + shift,
    )


def responses_of(room, rate=16000):
    """A short pulse for each echo, over faint noise."""
    times = np.arange(int(0.08 * rate)) / rate
    shape = (len(room.sources), len(room.microphones), len(times))
    samples = np.random.default_rng(0).normal(0, 1e-3, shape)
    for echo in room.echoes:
        delay = (times - echo.seconds) * rate
        pulse = np.sinc(0.7 * delay) * np.exp(-((delay / 4) ** 2))
        samples[echo.source, echo.microphone] += echo.amplitude * pulse
    return [Responses(channels, rate) for channels in samples]


SAMPLES = {
    "box": lambda: with_table(prism(BOX)),
    "ell": lambda: prism(ELL),
    "tee": lambda: prism(TEE),
    "skewed": lambda: prism(SKEWED),
    "turned": lambda: turned(with_table(prism(ELL))),
    "open side": lambda: prism(BOX, unheard=("wall 2",)),
    "stated side": with_stated_side,
    "open top": lambda: prism(BOX, unheard=("ceiling",)),
    "floor only": lambda: prism(BOX, unheard=("ceiling", "wall 1", "wall 2", "wall 3", "wall 4")),
    "no walls": no_walls,
}


def _open_edges(wall, openings):
    def on(opening, corner):
        return (opening.vertices == corner).all(axis=1).any()

    edges = zip(wall.vertices, np.roll(wall.vertices, -1, axis=0), strict=True)
    return tuple(
        index
        for index, (start, end) in enumerate(edges)
        if any(on(opening, start) and on(opening, end) for opening in openings)
    )


def _echoes(plan, height, walls, sources, microphones):
    """The paths of up to two bounces that stay inside the room."""
    floor = plan.buffer(1e-6)
    indices = range(len(walls))
    paths = [(), *product(indices), *(p for p in product(indices, repeat=2) if p[0] != p[1])]
    for (s, source), (m, microphone) in product(enumerate(sources), enumerate(microphones)):
        for path in paths:
            points = _trace(source, microphone, [walls[index] for index in path])
            if points is None or not floor.contains(shapely.LineString(points[:, :2])):
                continue
            if np.abs(points[:, 2] - height / 2).max() < height / 2 + 1e-6:
                length = float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())
                gain = float(np.prod([reflection_factor(index) for index in path]))
                yield Echo(s, m, path, LATENCY + length / SPEED, gain / length)


def _trace(source, end, walls):
    """The corners of a path, or None if it misses a wall."""
    if not walls:
        return np.array([source, end])
    image = source
    for wall in walls:
        image = image + 2 * (wall.offset - wall.normal @ image) * wall.normal
    before, behind = wall.offset - wall.normal @ end, wall.normal @ image - wall.offset
    if before <= 0 or behind <= 0:
        return None
    bounce = end + (image - end) * before / (before + behind)
    if (bounce < wall.vertices.min(0) - 1e-9).any() or (bounce > wall.vertices.max(0) + 1e-9).any():
        return None
    earlier = _trace(source, bounce, walls[:-1])
    return None if earlier is None else np.array([*earlier, end])
