"""Panels that cover the loud first reflections, sized by the Fresnel zone.

A surface reflects not at a point, but over the zone in which the path is at most half a wavelength
longer. That zone is where an ellipsoid, whose foci are the image source and the microphone, cuts
the surface. It grows with the wavelength, the distances and the angle of incidence.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from roomgeom.acoustics.channels import peak_path
from roomgeom.acoustics.treatment import Sheet, sheets
from roomgeom.arrays import Floats
from roomgeom.geometry.planes import mirror
from roomgeom.result import Peak, Room, Wall

# A usual aim in a room for listening: nothing within 10 dB of the direct sound for 20 ms.
TREAT_ABOVE_DB = -10.0
TREAT_WITHIN = 0.02  # s; a single bounce off a wall counts however late it is
# The first zone at this frequency is also its inner half, which returns most, an octave lower.
ZONE_HZ = 1000.0


@dataclass(frozen=True, eq=False)
class Panel:
    """A rectangle of absorber on one surface.

    Attributes
    ----------
    surface : str
    centre : (3,) array
    width, height : float
        On a wall, level and upright. On a floor or a ceiling, along the room's length and width.
    corners : (4, 3) array
    edges : tuple of (str, float)
        Up to two neighbouring surfaces, and the metres from each to the centre.
    level_db : float
        That of the loudest reflection that it covers.
    sources : tuple of int
        The loudspeakers whose reflections it covers, as rows of `Room.sources`.
    """

    surface: str
    centre: Floats
    width: float
    height: float
    corners: Floats
    edges: tuple[tuple[str, float], ...]
    level_db: float
    sources: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class _Patch:
    """A rectangle on a sheet, as its (2, 2) lowest and highest corner, and what it covers."""

    bounds: Floats
    level_db: float
    sources: frozenset[int]

    def overlaps(self, other: "_Patch") -> bool:
        return bool(np.all((self.bounds[0] < other.bounds[1]) & (other.bounds[0] < self.bounds[1])))

    def merged(self, other: "_Patch") -> "_Patch":
        corners = np.vstack([self.bounds, other.bounds])
        bounds = np.array([corners.min(axis=0), corners.max(axis=0)])
        return _Patch(bounds, max(self.level_db, other.level_db), self.sources | other.sources)


def plan_panels(room: Room, peaks: Iterable[Peak], flat: Sequence[Sheet] = ()) -> list[Panel]:
    """The panels for the loud single bounces among some peaks, the loudest first.

    `flat` are the room's sheets, if they are at hand.
    """
    flat = flat or sheets(room)
    patches: dict[int, list[_Patch]] = {}
    for peak in peaks:
        if peak.walls and len(peak.walls) == 1 and needs_treatment(peak.level_db):
            (wall,) = peak.walls
            zone = _on_sheet(_fresnel_zone(room, peak, flat[wall]), flat[wall])
            patch = _Patch(zone, peak.level_db or 0.0, frozenset([peak.source]))
            patches.setdefault(wall, []).append(patch)
    panels = [
        _panel(room.walls[wall], flat[wall], patch)
        for wall, own in patches.items()
        for patch in _merged(own)
        if np.ptp(patch.bounds, axis=0).all()
    ]
    return sorted(panels, key=lambda panel: -panel.level_db)


def needs_treatment(level_db: float | None) -> bool:
    """Whether a reflection is known to be loud."""
    return level_db is not None and level_db >= TREAT_ABOVE_DB


def _fresnel_zone(room: Room, peak: Peak, sheet: Sheet) -> Floats:
    """The lowest and highest corner of the rectangle around the zone, on the sheet."""
    wall = room.walls[(peak.walls or ())[0]]
    source, bounce, microphone = peak_path(room, peak)
    image = mirror(source, wall.normal, wall.offset)
    length = math.dist(image, microphone)
    major = (length + room.speed_of_sound / ZONE_HZ / 2) / 2
    minor_squared = major**2 - length**2 / 4
    # The ellipsoid is x' Q x <= 1 about its centre. With x = start + u @ axes it gives an ellipse.
    along = (microphone - image) / length
    quadric = np.eye(3) / minor_squared + np.outer(along, along) * (major**-2 - 1 / minor_squared)
    start = bounce - (image + microphone) / 2
    spread = np.linalg.inv(sheet.axes @ quadric @ sheet.axes.T)
    slope = sheet.axes @ quadric @ start
    size = max(1 - start @ quadric @ start + slope @ spread @ slope, 0.0)
    middle, reach = sheet.flat(bounce) - spread @ slope, np.sqrt(size * np.diag(spread))
    return np.array([middle - reach, middle + reach])


def _on_sheet(bounds: Floats, sheet: Sheet) -> Floats:
    """The rectangle around the part of another that lies on a surface."""
    import shapely

    part = shapely.make_valid(shapely.Polygon(sheet.corners)) & shapely.box(*bounds.ravel())
    return np.reshape(part.bounds, (2, 2)) if part.area else np.array([bounds[0], bounds[0]])


def _merged(patches: Sequence[_Patch]) -> list[_Patch]:
    apart: list[_Patch] = []
    for patch in patches:
        while touched := next((one for one in apart if one.overlaps(patch)), None):
            apart.remove(touched)
            patch = patch.merged(touched)
        apart.append(patch)
    return apart


def _panel(wall: Wall, sheet: Sheet, patch: _Patch) -> Panel:
    (left, bottom), (right, top) = patch.bounds.tolist()
    flat = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    corners = flat @ sheet.axes + wall.offset * wall.normal
    centre = corners.mean(axis=0)
    edges = tuple((rule.surface, rule.length) for rule in sheet.rules(centre))
    sources = tuple(sorted(patch.sources))
    return Panel(
        wall.name, centre, right - left, top - bottom, corners, edges, patch.level_db, sources
    )
