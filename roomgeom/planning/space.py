"""What is known of the space in a room, and where in it a loudspeaker can stand."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from roomgeom.arrays import Booleans, Floats, norms
from roomgeom.geometry.extent import is_upright, named_microphones, named_sources
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.paths import trace_paths
from roomgeom.geometry.polyhedron import MARGIN, outline
from roomgeom.geometry.solids import layout_from_outlines
from roomgeom.result import Opening, Room, Wall

# The distances that docs/how-to/placement.md asks for, in metres.
FROM_SURFACES, FROM_MICROPHONES, FROM_EARLIER = 0.5, 1.0, 1.0
NEARLY = 0.15  # m: where no place keeps a distance, those this near to the best one will do
STAND_HEIGHTS = np.array([0.9, 1.2, 1.5, 1.8])  # m
STAND_RADIUS = 0.25  # m
USUAL_HEIGHT = 1.2  # m from the earlier positions down to a floor that was not heard
BEYOND_OPENING = 1.0  # m from where the drawing of a room stops to the likely place of its wall
FURNITURE_DEPTH = 0.6  # m behind a reflector
FURNITURE_HEIGHTS = 0.3, 2.0  # m: a reflector wholly below or above these is not in a stand's way
GRID_STEPS = 28  # along the length and the width


@dataclass(frozen=True, eq=False)
class Space:
    """A room in a frame whose z is up.

    Attributes
    ----------
    layout : Layout
        Its walls, and then its openings.
    unheard : (planes,) array of bool
        Which are openings.
    corners : (n, 3) array
        Of all their outlines.
    microphones, sources : (n, 3) arrays
        Those that were used.
    floor : float
        Its height, as heard or as guessed.
    reflectors : tuple of Wall
    """

    layout: Layout
    unheard: Booleans
    corners: Floats
    microphones: Floats
    sources: Floats
    floor: float
    reflectors: tuple[Wall, ...]

    @property
    def listener(self) -> Floats:
        """The microphone that stands for all: the most central, since their mean may be solid."""
        gaps = np.linalg.norm(self.microphones - self.microphones.mean(axis=0), axis=1)
        return np.asarray(self.microphones[gaps.argmin()])

    @property
    def lids(self) -> Booleans:
        """The openings beyond which the room may go on: all but the faces of jutting corners."""
        return self.unheard & ~self.layout.jutting

    @property
    def likely_layout(self) -> Layout:
        """The layout with a wall some way beyond each lid."""
        return replace(self.layout, offsets=self.layout.offsets + BEYOND_OPENING * self.lids)


def space_of(room: Room) -> Space:
    """The space of a room whose z is up. Without a wall, it is a box around the equipment."""
    microphones, sources = (
        np.reshape([point for _, point in named], (-1, 3))
        for named in (named_microphones(room), named_sources(room))
    )
    equipment, openings = np.vstack([microphones, sources]), room.openings
    if not room.walls:
        box = outline(Layout(), equipment, np.eye(3), np.zeros(0, bool))
        openings = tuple(Opening(*lid) for lid in box.lids)
    outlines = [face.vertices for face in room.walls] + [face.vertices for face in openings]
    normals = [face.normal for face in room.walls] + [face.normal for face in openings]
    planes = np.array([[*n, n @ face[0]] for n, face in zip(normals, outlines, strict=True)])
    floors = [
        wall.vertices[:, 2].mean()
        for wall in room.walls
        if wall.normal[2] < 0 and not is_upright(wall.normal, room.up)
    ]
    guess = np.median((sources if len(sources) else microphones)[:, 2]) - USUAL_HEIGHT
    return Space(
        layout=layout_from_outlines(planes, outlines),
        unheard=np.arange(len(planes)) >= len(room.walls),
        corners=np.vstack(outlines),
        microphones=microphones,
        sources=sources,
        floor=float(min(floors, default=guess)),
        reflectors=room.reflectors,
    )


def free_places(space: Space) -> Floats:
    """(n, 3) places for a stand. There is always one.

    They keep the distances that a good take needs. In a room too small for all of those, the later
    ones below give way first.
    """
    places, layout = _grid(space), space.layout
    walls, lids = layout.without(np.flatnonzero(space.lids)), layout.planes[space.lids]
    within_lids = lids[:, 3] - places @ lids[:, :3].T
    upright = [is_upright(lid[:3], np.eye(3)[2]) for lid in lids]
    kept = np.ones(len(places), bool)
    for spare in (
        -walls.depth(places) - FROM_SURFACES,
        within_lids.min(axis=1, initial=np.inf) - STAND_RADIUS,
        nearest_gaps(places, space.microphones) - FROM_MICROPHONES,
        np.where(_in_sight(places, space), 0.0, -1.0),
        nearest_gaps(places, space.sources) - FROM_EARLIER,
        # A lid is drawn MARGIN beyond the last known point, and the wall may be right at that.
        within_lids[:, upright].min(axis=1, initial=np.inf) - MARGIN - FROM_SURFACES,
        _from_furniture(places, space) - FROM_SURFACES,
    ):
        most = spare[kept].max()
        kept &= spare >= (0.0 if most >= 0 else most - NEARLY)
    return places[kept]


def _grid(space: Space) -> Floats:
    low, high = space.corners.min(axis=0), space.corners.max(axis=0)
    lengths, widths = np.linspace(low[:2], high[:2], GRID_STEPS).T
    headroom = (high[2] - space.floor) / (STAND_HEIGHTS.max() + FROM_SURFACES)
    grid = np.meshgrid(lengths, widths, space.floor + STAND_HEIGHTS * min(headroom, 1))
    return np.stack(grid, axis=-1).reshape(-1, 3)


def nearest_gaps(places: Floats, points: Floats) -> Floats:
    """From each place to the nearest of some points. Infinite if there are none."""
    return np.asarray(norms(places[:, None] - points).min(axis=1, initial=np.inf))


def _in_sight(places: Floats, space: Space) -> Booleans:
    direct = trace_paths(space.likely_layout, places, space.listener[None], 0)
    return np.isin(np.arange(len(places)), direct.sources)


def _from_furniture(places: Floats, space: Space) -> Floats:
    """From each place to the nearest reflector and what may be behind it, as seen from above."""
    gaps, points = np.full(len(places), np.inf), shapely.points(places[:, :2])
    low, high = FURNITURE_HEIGHTS
    for reflector in space.reflectors:
        front = reflector.vertices - [0, 0, space.floor]
        if front[:, 2].max() > low and front[:, 2].min() < high:
            corners = np.vstack([front, front + FURNITURE_DEPTH * reflector.normal])
            footprint = shapely.MultiPoint(corners[:, :2]).convex_hull
            gaps = np.minimum(gaps, shapely.distance(footprint, points))
    return gaps
