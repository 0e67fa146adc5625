"""Second thoughts about walls that line up with no other.

Such a wall is often a wrong reading of real echoes, which adding and removing walls cannot
undo, because it holds the very peaks that the right reading needs.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.planes import bisector, mirror, offsets_for_range, unit
from roomgeom.walls import structure
from roomgeom.walls.fit import Fit, judge, settle
from roomgeom.walls.flat import flat_normal
from roomgeom.walls.model import Model
from roomgeom.walls.moves import Move, doubles, is_allowed
from roomgeom.walls.proposals import are_echoes_of, tolerance

NEARLY_SQUARE = np.radians(15.0)  # a coarse array may tilt a wall by this much
# A slight tilt lets one plane collect the echoes of a wall and of what stands against it. It must
# explain this much more than the straight wall, as a share of its own.
TILT_SHARE = 0.3
SQUARE_CORNER = np.radians(5.0)
# A plane across a square corner mirrors the source as the corner's two walls do together, so it
# inherits their echoes. It must explain this much more than they do, as a share of its own.
BEVEL_SHARE = 0.5
# A bevel with less than this share of the best wall's evidence goes even if the corner's second
# wall cannot be placed, as round the bend of an L.
MINOR_WALL = 0.1


def revised(fit: Fit) -> Fit:
    """Straighten slightly tilted walls and unfold bevelled corners, where the echoes allow it."""
    for plane in fit.model.layout.planes:
        layout = fit.model.layout
        wall = int(np.linalg.norm(layout.planes - plane, axis=1).argmin())
        if layout.jutting[wall] or structure.free_angles(layout.normals, "auto")[wall] < 0.5:
            continue
        own = max(fit.match.evidence_of(wall).sum(), 0)
        best, to_beat = fit, fit.score
        for move, share in _readings(fit, wall):
            if is_allowed(move.model, fit.problem.shape):
                slack = 2 * tolerance(fit)
                trial = settle(
                    fit.problem, move.model, fit.noise, new_walls=move.new_walls, slack=slack
                )
                score = trial.score + share * own
                if score > to_beat and is_allowed(trial.model, fit.problem.shape):
                    best, to_beat = trial, score
        fit = best
        if not len(fit.model.layout):
            break
    return fit


def _readings(fit: Fit, wall: int) -> Iterator[tuple[Move, float]]:
    """What else may be behind a wall's echoes, and the benefit of the doubt for each reading."""
    layout, source = fit.model.layout, fit.model.sources.mean(axis=0)
    others = layout.without(wall)
    without = replace(fit.model, layout=others)
    image = mirror(source, layout.normals[wall], layout.offsets[wall])

    def instead(plane: Floats) -> Move:
        swapped = others.without(doubles(others, plane)).with_wall(plane)
        return Move(replace(without, layout=swapped), 1, plane[3])

    # It is an image of the others, and scores by standing in for more bounces than are modelled.
    if are_echoes_of(without, layout.planes[[wall]]).all():
        yield Move(without, 0, 0.0), 1.0

    tilted = [layout.normals[wall]]
    if (flat := flat_normal(fit.problem.stated.microphones)) is not None:
        twin = np.r_[bisector(source, mirror(image, flat, 0.0))]
        tilted.append(twin[:3])
        yield instead(twin), TILT_SHARE * (abs(twin[:3] @ flat) < structure.ALIGNED_SIGMA)
    for normal in (_straightened(direction, others.normals) for direction in tilted):
        if normal is None or fit.problem.shape == "free":
            continue
        # The image keeps its distance from the array, which is what the echoes fix best.
        offset = offsets_for_range(normal, source, float(np.linalg.norm(image)))
        yield instead(np.r_[normal, offset]), TILT_SHARE

    # It is the second bounce of a nearer wall, whose first is faint or misses the microphones.
    moves = [instead(plane) for plane in _unfolded(source, image, others)]
    moves = [move for move in moves if is_allowed(move.model, fit.problem.shape)]
    scores = [_rough_score(fit, move.model) for move in moves]
    if moves and max(scores) > _rough_score(fit, fit.model):
        yield moves[int(np.argmax(scores))], 0.0

    evidence = [fit.match.evidence_of(index).sum() for index in range(len(layout))]
    for point in fit.model.sources if evidence[wall] < MINOR_WALL * max(evidence) else [source]:
        image = mirror(point, layout.normals[wall], layout.offsets[wall])
        for normal, offset in zip(others.normals, others.offsets, strict=True):
            unfolded = np.r_[bisector(point, mirror(image, normal, offset))]
            skew = np.arcsin(min(abs(unfolded[:3] @ normal), 1))
            if image @ normal < offset or skew > SQUARE_CORNER:
                continue
            yield instead(unfolded), BEVEL_SHARE
            if skew < structure.ALIGNED_SIGMA and evidence[wall] < MINOR_WALL * max(evidence):
                yield Move(without, 0, 0.0), 1.0


def _unfolded(source: Floats, image: Floats, walls: Layout) -> Floats:
    """The planes that give an image together with one of the walls, after it or before it."""
    sources, images = (mirror(point, walls.normals, walls.offsets) for point in (source, image))
    beyond = walls.normals @ image > walls.offsets
    return np.vstack(
        [
            np.column_stack(bisector(sources, image)),
            np.column_stack(bisector(source, images[beyond])),
        ]
    )


def _rough_score(fit: Fit, model: Model) -> float:
    return judge(fit.problem, model, fit.noise, slack=tolerance(fit))[1]


def _straightened(normal: Floats, others: Floats) -> Floats | None:
    """The nearest direction that lines up with other walls, if it is near but not the same."""
    axes = structure.aligned_directions(others)
    upright = unit(normal - (normal @ structure.UP) * structure.UP + 1e-12)
    for candidate in (axes[np.argmax(axes @ normal)], upright):
        if np.cos(NEARLY_SQUARE) < candidate @ normal < np.cos(structure.ALIGNED_SIGMA):
            return np.asarray(candidate)
    return None
