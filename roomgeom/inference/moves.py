"""The layouts that are one step away from the current one, given some proposed planes."""

from collections.abc import Iterator

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.layout import Layout
from roomgeom.inference import structure
from roomgeom.inference.fit import Fit

MOUNTED = 0.08  # m: a microphone on a wall may seem to lie this far behind it


def moves(fit: Fit, planes: Floats) -> Iterator[tuple[Layout, int]]:
    """Layouts one step away, each with the number of its walls that are new. They come last."""
    layout = fit.model.layout
    for plane in planes:
        normal, offset = plane[:3], plane[3]
        options = [layout.with_wall(normal, offset)]
        options += [layout.without(r).with_wall(normal, offset) for r in layout.rivals(normal)]
        yield from ((option, 1) for option in options if is_allowed(option, fit))


def is_allowed(layout: Layout, fit: Fit) -> bool:
    """Whether a layout holds all microphones and sources, and has the shape asked for."""
    if fit.problem.shape == "box" and not structure.fits_a_box(layout.normals):
        return False
    inside = np.vstack([fit.model.microphones, fit.model.sources])
    return bool(layout.depth(inside).max() < MOUNTED)
