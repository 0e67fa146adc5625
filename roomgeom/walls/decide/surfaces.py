"""Turn fitted planes into the walls, reflectors and openings of a result."""

from math import degrees, hypot

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.extent import square_axes
from roomgeom.geometry.planes import tangents
from roomgeom.geometry.polyhedron import Polyhedron, face_area, outline
from roomgeom.result import Wall
from roomgeom.walls.decide.verdict import Surface, Verdict

PATCH_MARGIN = 0.25  # m around a reflector's bounces: about the zone that reflects at 3 kHz
PATCH_CORNERS = 12


def enclose(verdict: Verdict, up: Floats) -> Polyhedron:
    """The room's outline, drawn on its open sides as far as sound is known to have gone."""
    layout = verdict.fit.model.layout
    return outline(layout, verdict.fit.visited, square_axes(layout.normals, up), verdict.inferred)


def volume_and_sigma(
    verdict: Verdict, shell: Polyhedron, scale_sigma: float
) -> tuple[float, float] | tuple[None, None]:
    """The volume, and its error, if the walls enclose one and no likely plane cuts into it."""
    if shell.volume is None or verdict.cut_off:
        return None, None
    areas = np.array([face_area(face) for face in shell.faces])
    sigma = hypot(np.sqrt(areas @ verdict.covariance @ areas), 3 * scale_sigma * shell.volume)
    return shell.volume, sigma


def span_sigma(verdict: Verdict, shell: Polyhedron, axis: Floats, scale_sigma: float) -> float:
    """The standard deviation of the room's extent along an axis, from the walls at its two ends."""
    layout, ends = verdict.fit.model.layout, np.zeros(len(shell.faces))
    for direction in (axis, -axis):
        reach = np.array([(face @ direction).max(initial=-np.inf) for face in shell.faces])
        outermost = reach > reach.max() - PATCH_MARGIN
        ends[np.argmax(np.where(outermost, layout.normals @ direction, -np.inf))] += 1
    return hypot(np.sqrt(ends @ verdict.covariance @ ends), scale_sigma * (ends @ layout.offsets))


def describe_reflector(surface: Surface, name: str, centre: Floats, scale_sigma: float) -> Wall:
    """One reflector, outlined by a patch around the bounces that were heard."""
    match, plane = surface.fit.match, surface.fit.model.layout.planes[surface.wall]
    rows, steps = np.nonzero(match.paths.walls == surface.wall)
    # First echoes mark it best. Failing those, any that were heard, or else any at all.
    ranks = match.confident[rows] * (1 + (match.paths.orders[rows] == 1))
    chosen, axes = ranks == ranks.max(), tangents(plane[:3])
    bounces = match.paths.points[rows[chosen], steps[chosen] + 1] @ axes.T
    turns = np.linspace(0, 2 * np.pi, PATCH_CORNERS, endpoint=False)
    spokes = np.c_[np.cos(turns), np.sin(turns)]
    patch = (bounces[(spokes @ bounces.T).argmax(axis=1)] + PATCH_MARGIN * spokes) @ axes
    edges = tuple(range(PATCH_CORNERS))
    return describe_wall(surface, name, patch + plane[:3] * plane[3], edges, centre, scale_sigma)


def describe_wall(
    surface: Surface, name: str, face: Floats, open_edges: tuple[int, ...], centre: Floats,
    scale_sigma: float,
) -> Wall:  # fmt: skip
    """One surface, in the frame in which the array is at `centre`."""
    match, plane = surface.fit.match, surface.fit.model.layout.planes[surface.wall]
    heard = match.confident & match.paths.touching(surface.wall)
    lengths, errors = match.paths.lengths[heard], match.errors[heard]
    return Wall(
        name=name,
        normal=plane[:3],
        offset=float(plane[3] + plane[:3] @ centre),
        distance_sigma=hypot(surface.distance_sigma, scale_sigma * plane[3]),
        angle_sigma_degrees=degrees(surface.angle_sigma),
        vertices=face + centre,
        open_edges=open_edges,
        area=face_area(face),
        s_stress=float(np.sum(((lengths + errors) ** 2 - lengths**2) ** 2) / max(heard.sum(), 1)),
        echo_count=int(heard.sum()),
        evidence=float(surface.evidence),
        chance=float(surface.chance),
        probability=float(surface.probability),
        reason=surface.reason,
        heard=surface.heard,
    )
