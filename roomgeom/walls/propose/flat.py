"""What a flat array cannot tell: on which side of its plane a sound is.

That leaves two ambiguities. The whole room may be mirrored in the plane. And the echoes of a floor
and a ceiling may be exchanged, which swaps the heights of array and loudspeaker and changes no
arrival of any order.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from roomgeom.arrays import Booleans, Floats, Integers, norms
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.planes import bisector, mirror, offsets_for_range
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.model import Model
from roomgeom.walls.prior.structure import UP, carries_array
from roomgeom.walls.propose.moves import with_wall_at
from roomgeom.walls.score.posterior import Posterior

FLAT_THICKNESS = 0.004  # m RMS: within taping error of a plane
NEARLY_FLAT = 0.03  # m RMS: so near to one that its twin may fit too
FLAT_SHARE = 0.05  # of its width, so that a very small array is not flat for being small
PARALLEL = np.cos(np.radians(25.0))  # a wall within this of the array's plane has a twin
NEARLY_LEVEL = 0.3  # m from the plane, within which the direct sound hardly gives a height
SAME_HEIGHT = 0.06  # m: loudspeakers whose heights differ by more tell the twins apart
CAPSULE_GAP = 0.005  # m from a microphone to the surface that it lies on
DEEPEST_LAYER = 0.17  # m: of a surface that echoes twice, as slats, shelves or a thick rug do


def flat_normal(microphones: Floats, thickness: float = FLAT_THICKNESS) -> Floats | None:
    """The upward normal of a centred array's plane, or None if it is not flat."""
    if len(microphones) < 3:
        return None
    _, spreads, axes = np.linalg.svd(microphones, full_matrices=False)
    if spreads[2] > min(thickness * np.sqrt(len(microphones)), FLAT_SHARE * spreads[1]):
        return None
    return np.asarray(axes[2] if axes[2, 2] >= 0 else -axes[2])


def mirror_plane(posterior: Posterior) -> Floats | None:
    """The normal of the plane in which the whole room could be mirrored unnoticed, or None."""
    return flat_normal(posterior.prior.microphones) if posterior.prior.sources is None else None


def mirrored(model: Model, normal: Floats) -> Model:
    """The model's mirror image in a plane through the array's centre."""
    return replace(
        model,
        layout=replace(model.layout, normals=mirror(model.layout.normals, normal, 0.0)),
        sources=mirror(model.sources, normal, 0.0),
        microphones=mirror(model.microphones, normal, 0.0),
    )


def parallel_walls(model: Model, normal: Floats) -> Integers:
    """Those that lie along the array's plane, and so have a twin."""
    return np.flatnonzero(np.abs(model.layout.normals @ normal) > PARALLEL)


def has_one_height(fit: Fit, normal: Floats) -> bool:
    """Whether the sources may be equally far from the plane, so that twins sound exactly alike."""
    sources = fit.model.sources
    along = np.kron(np.eye(len(sources)), normal)
    covariance = along @ fit.covariance[: sources.size, : sources.size] @ along.T
    unsure = np.sqrt(max(np.diag(covariance).mean() - covariance.mean(), 0))
    return bool(np.std(sources @ normal) < SAME_HEIGHT + 2 * unsure)


def twin(model: Model, normal: Floats, offset: float = 0.0) -> Model:
    """The model in which the echoes from above and below the array's plane change sides."""
    layout, walls = model.layout, parallel_walls(model, normal)
    source = np.median(model.sources, axis=0)
    images = mirror(mirror(source, layout.normals[walls], layout.offsets[walls]), normal, offset)
    normals, offsets = layout.normals.copy(), layout.offsets.copy()
    normals[walls], offsets[walls] = bisector(source, images)
    return replace(model, layout=Layout(normals, offsets, layout.solids))


def _unmounted(model: Model) -> Model:
    return replace(model, layout=model.layout.without(np.flatnonzero(carries_array(model))))


def same_first_echoes(
    posterior: Posterior, model: Model, normal: Floats, *, with_twin: bool = True
) -> list[Model]:
    """The rooms in which a flat array hears the first echoes of this one, itself among them.

    Besides the twins and the mirror images, these are the rooms in which it lies on a surface.
    """
    models = [_unmounted(model)]
    if with_twin and len(parallel_walls(models[0], normal)):
        models.append(twin(models[0], normal))
    if posterior.prior.sources is None:
        models += [mirrored(one, normal) for one in models]
    return models + [
        replace(one, layout=one.layout.with_wall(plane))
        for one in models
        for plane in mounting_planes(posterior, one)
        if not len(one.layout.rivals(plane[:3]))
    ]


def at_usual_height(microphones: Floats) -> Booleans:
    """Which microphones are level with the median one."""
    return np.asarray(np.abs(microphones[:, 2] - np.median(microphones[:, 2])) < NEARLY_FLAT)


def level_twins(posterior: Posterior, model: Model) -> list[Model]:
    """The twin, if most microphones are at one height and so hear it as they do this room."""
    microphones = posterior.prior.microphones
    level = at_usual_height(microphones)
    if level.sum() < max(len(level) / 2, 3) or not len(parallel_walls(model, UP)):
        return []
    return [twin(model, UP, float(np.median(microphones[:, 2])))]


def rivals_in_height(posterior: Posterior, model: Model) -> list[Model]:
    """Rooms with other floors and ceilings, which most of the microphones may hardly tell apart."""
    normal = flat_normal(posterior.prior.microphones, NEARLY_FLAT)
    if normal is None:
        return level_twins(posterior, model)
    rivals = same_first_echoes(posterior, model, normal)[1:]
    if len(parallel_walls(model, normal)) == 2:
        rivals += _level_with_array(model, normal)
    return [replace(rival, microphones=model.microphones) for rival in rivals]


def _level_with_array(model: Model, normal: Floats) -> Iterator[Model]:
    """Rooms with the sources in the array's plane, and the first echoes as late as in this one.

    The joint echo of floor and ceiling may then be the first echo of either.
    """
    layout, walls = model.layout, parallel_walls(model, normal)
    flattened = model.sources - np.outer(model.sources @ normal, normal)
    sources = flattened * (norms(model.sources) / (norms(flattened) + 1e-9))[:, None]
    old, new = model.sources.mean(axis=0), sources.mean(axis=0)
    images = mirror(old, layout.normals, layout.offsets)
    joint = mirror(images[walls], layout.normals[walls[::-1]], layout.offsets[walls[::-1]])
    for wall, image in product(walls, joint):
        distances = norms(images)
        distances[wall] = norms(image)
        offsets = offsets_for_range(layout.normals, new, distances)
        yield replace(model, layout=replace(layout, offsets=offsets), sources=sources)


def mounting_planes(posterior: Posterior, model: Model) -> Floats:
    """(0 or 1, 4): the surface on which a flat array could lie, with the sources before it."""
    normal = flat_normal(posterior.prior.microphones, NEARLY_FLAT)
    if normal is None:
        return np.empty((0, 4))
    behind = -np.copysign(1, np.mean(model.sources @ normal)) * normal
    return np.r_[behind, (model.microphones @ behind).max() + CAPSULE_GAP][None]


def folded_rooms(posterior: Posterior, model: Model, normal: Floats) -> list[Model]:
    """The lower rooms that have all of this one's images, some of them by more bounces.

    An array on the ceiling sounds as if half-way up a room of twice the height. One that is level
    with the sources at half height hears floor and ceiling as one, and their joint echo as another.
    """
    walls, folded = parallel_walls(model, normal), []
    if len(walls) != 2 or carries_array(model).any():
        return []
    for room in (model, twin(model, normal)):
        near, far = walls[np.argsort(room.layout.offsets[walls])]
        nearest, farthest = room.layout.offsets[[near, far]]
        if farthest - nearest < SAME_HEIGHT:
            for plane in mounting_planes(posterior, room):
                folded += [
                    with_wall_at(room, wall, plane) for wall in room.layout.rivals(plane[:3])
                ]
        is_level = np.abs(room.sources @ normal).max() < SAME_HEIGHT
        if is_level and abs(farthest - 2 * nearest) < SAME_HEIGHT:
            folded.append(with_wall_at(room, far, np.r_[room.layout.normals[far], nearest]))
    return folded


def layered_walls(model: Model, normal: Floats) -> Integers:
    """The two walls, if any, whose echoes could both come from one side, from a layered surface."""
    walls = parallel_walls(model, normal)
    if len(walls) != 2 or carries_array(model).any():
        return walls[:0]
    gap = twin(model, normal).layout.offsets[walls[0]] - model.layout.offsets[walls[1]]
    return walls if abs(gap) < DEEPEST_LAYER else walls[:0]


def other_heights(posterior: Posterior, model: Model) -> Iterator[Model]:
    """The same first echoes, from sources that stand higher or lower.

    The direct sound hardly gives their height close to a flat array's plane, and one microphone's
    directions give it to a few degrees only.
    """
    normal = UP if posterior.peaks.has_directions else mirror_plane(posterior)
    if normal is None:
        return
    height = 0.0 if normal is UP else float(np.mean(model.sources @ normal))
    if abs(height) < 2 * NEARLY_LEVEL:
        for rise in np.linspace(-NEARLY_LEVEL, NEARLY_LEVEL, 7) - height:
            yield raised(model, rise * normal)


def raised(model: Model, rise: Floats) -> Model:
    """The sources moved by a vector, and the walls across it so that their first echoes stay."""
    layout, shifts = model.layout, model.layout.normals @ rise / 2
    across = 2 * np.abs(shifts) > PARALLEL * np.linalg.norm(rise)
    layout = replace(layout, offsets=layout.offsets + across * shifts)
    return replace(model, layout=layout, sources=model.sources + rise)
