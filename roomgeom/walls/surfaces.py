"""Turn fitted planes into the walls, reflectors and openings of a result."""

from math import degrees, hypot

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.planes import tangents
from roomgeom.geometry.polyhedron import Polyhedron, area_vector, outline
from roomgeom.result import Wall
from roomgeom.walls import structure
from roomgeom.walls.fit import Fit, student_factor, wall_sigmas
from roomgeom.walls.naming import room_axes
from roomgeom.walls.reflectors import reflector_evidence
from roomgeom.walls.sliding import wall_doubts
from roomgeom.walls.solve import Solution

PATCH_MARGIN = 0.25  # m around a reflector's bounces: about the zone that reflects at 3 kHz
PATCH_CORNERS = 12
HEARD_WIDTH = 1.0  # m: about how much of a wall its first echoes cover, and so fix its tilt


def enclose(solution: Solution, up: Floats) -> Polyhedron:
    """The room's outline, drawn on its open sides as far as sound is known to have gone."""
    layout = solution.fit.model.layout
    return outline(layout, solution.fit.visited, room_axes(layout, up), solution.inferred)


def describe_wall(
    solution: Solution, shell: Polyhedron, wall: int, name: str, centre: Floats, scale_sigma: float
) -> Wall:
    """One asserted wall, in the frame in which the array is at `centre`."""
    doubt, twins = 0.0, solution.twins
    if twins is not None and wall in twins.walls:  # two sigmas reach the other reading
        layout = solution.fit.model.layout
        facing = twins.other.normals[twins.walls] @ layout.normals[wall]
        doubt = abs(twins.other.offsets[twins.walls][facing.argmax()] - layout.offsets[wall]) / 2
    model = solution.fit.model
    doubt = hypot(doubt, scale_sigma * model.layout.offsets[wall])
    doubt = hypot(doubt, wall_doubts(model, solution.shift)[wall])
    verdict = solution.verdict.evidence[wall], solution.verdict.bars[wall]
    face, edges = shell.faces[wall], shell.open_edges[wall]
    return _surface(solution.fit, wall, name, face, edges, verdict, centre, doubt, solution.fit)


def describe_reflector(solution: Solution, alone: Fit, name: str, centre: Floats) -> Wall:
    """One reflector, outlined by a patch around its bounces."""
    match, layout = alone.match, alone.model.layout
    axes = tangents(layout.normals[0])
    bounces = match.paths.points[match.confident & (match.paths.orders == 1), 1] @ axes.T
    turns = np.linspace(0, 2 * np.pi, PATCH_CORNERS, endpoint=False)
    spokes = np.c_[np.cos(turns), np.sin(turns)]
    patch = (bounces[(spokes @ bounces.T).argmax(axis=1)] + PATCH_MARGIN * spokes) @ axes
    patch += layout.normals[0] * layout.offsets[0]
    bar = structure.prices(layout, alone.problem.shape)[0] + solution.luck
    # Its own fit held the sources still, so it lacks their share of the error.
    doubt = float(
        np.sqrt(np.diag(solution.fit.covariance)[: solution.fit.model.sources.size].mean())
    )
    doubt = hypot(doubt, wall_doubts(alone.model, solution.shift)[0])
    verdict = reflector_evidence(alone), bar
    edges = tuple(range(PATCH_CORNERS))
    return _surface(alone, 0, name, patch, edges, verdict, centre, doubt, solution.fit)


def _surface(
    fit: Fit, wall: int, name: str, face: Floats, open_edges: tuple[int, ...],
    verdict: tuple[float, float], centre: Floats, doubt: float, room: Fit,
) -> Wall:  # fmt: skip
    """A surface of `fit`, with the errors that were learnt for the whole `room`."""
    match, layout, noise = fit.match, fit.model.layout, room.noise
    heard = match.confident & match.paths.touching(wall)
    lengths, errors = match.paths.lengths[heard], match.errors[heard]
    distances, angles = student_factor(room) * np.array(wall_sigmas(fit))
    # No wall is flatter than the timing error, and a pulse's time changes with its direction as
    # the channels' delays do. All microphones share these errors, so no fit averages them away.
    systematic = hypot(noise.timing[1], noise.delay)
    return Wall(
        name=name,
        normal=layout.normals[wall],
        offset=float(layout.offsets[wall] + layout.normals[wall] @ centre),
        distance_sigma=float(np.linalg.norm([distances[wall], systematic, doubt])),
        angle_sigma_degrees=degrees(hypot(angles[wall], systematic / HEARD_WIDTH)),
        vertices=face + centre,
        open_edges=open_edges,
        area=float(np.linalg.norm(area_vector(face))),
        s_stress=float(np.sum(((lengths + errors) ** 2 - lengths**2) ** 2) / max(heard.sum(), 1)),
        echo_count=int(heard.sum()),
        evidence=float(verdict[0]),
        chance=float(verdict[1]),
    )
