"""What a flat array cannot tell: on which side of its plane a sound is.

That leaves two ambiguities. The whole room may be mirrored in the plane. And the echoes of a floor
and a ceiling may be exchanged, which swaps the heights of array and loudspeaker and changes no
arrival of any order.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.planes import bisector, mirror
from roomgeom.walls.model import Model
from roomgeom.walls.prior.structure import UP
from roomgeom.walls.score.posterior import Posterior

FLAT_THICKNESS = 0.004  # m RMS: within taping error of a plane
FLAT_SHARE = 0.05  # of its width, so that a very small array is not flat for being small
PARALLEL = np.cos(np.radians(25.0))  # a wall within this of the array's plane has a twin
NEARLY_LEVEL = 0.3  # m from the plane, within which the direct sound hardly gives a height
SAME_HEIGHT = 0.06  # m: loudspeakers whose heights differ by more tell the twins apart


def flat_normal(microphones: Floats) -> Floats | None:
    """The upward normal of a centred array's plane, or None if it is not flat."""
    if len(microphones) == 1:
        return None
    _, spreads, axes = np.linalg.svd(microphones, full_matrices=False)
    if spreads[2] > min(FLAT_THICKNESS * np.sqrt(len(microphones)), FLAT_SHARE * spreads[1]):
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


def twin(model: Model, normal: Floats) -> Model | None:
    """The model in which the echoes from above and below the array's plane change sides."""
    layout = model.layout
    walls = np.flatnonzero(np.abs(layout.normals @ normal) > PARALLEL)
    if not len(walls) or np.std(model.sources @ normal) > SAME_HEIGHT:
        return None
    source = model.sources.mean(axis=0)
    images = mirror(mirror(source, layout.normals[walls], layout.offsets[walls]), normal, 0.0)
    normals, offsets = layout.normals.copy(), layout.offsets.copy()
    normals[walls], offsets[walls] = bisector(source, images)
    return replace(model, layout=Layout(normals, offsets, layout.solids))


def same_arrivals(posterior: Posterior, model: Model) -> list[Model]:
    """The other models that give a flat array the very same arrival times, the twin first."""
    if (normal := flat_normal(posterior.prior.microphones)) is None:
        return []
    twins = [other for other in [twin(model, normal)] if other is not None]
    return twins + [
        mirrored(one, normal) for one in (model, *twins) if posterior.prior.sources is None
    ]


def other_heights(posterior: Posterior, model: Model) -> Iterator[Model]:
    """The same first echoes, from sources that stand higher or lower.

    The direct sound hardly gives their height close to a flat array's plane, and one microphone's
    directions give it to a few degrees only.
    """
    normal = UP if posterior.peaks.has_directions else mirror_plane(posterior)
    if normal is None:
        return
    height = 0.0 if normal is UP else float(np.mean(model.sources @ normal))
    layout, facing = model.layout, model.layout.normals @ normal
    for rise in np.linspace(-NEARLY_LEVEL, NEARLY_LEVEL, 7) - height:
        if abs(height) < 2 * NEARLY_LEVEL:
            offsets = layout.offsets + (np.abs(facing) > PARALLEL) * facing * rise / 2
            sources = model.sources + rise * normal
            yield replace(model, layout=replace(layout, offsets=offsets), sources=sources)
