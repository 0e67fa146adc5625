"""The specular paths from a loudspeaker to microphones, by pyroomacoustics' image sources."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.errors import InputError
from roomgeom.geometry.planes import mirror
from roomgeom.simulation.enclosure import Enclosure

BOX_ORDER = 20  # reflections followed in a box, whose images lie on a cheap lattice
PLAN_ORDER = 7  # and on another plan, where each order multiplies the work
MOST_PLAN_ORDER = 10  # beyond it, minutes become hours
SAME_IMAGE = 1e-3  # m: the engine works in single precision


@dataclass(frozen=True, eq=False)
class Paths:
    """Ways by which sound gets from one loudspeaker to each microphone.

    Attributes
    ----------
    lengths : (microphones, paths) array
        Metres.
    gains : (microphones, paths) array
        Pressure, against that of the direct sound at one metre. Zero where a path is blocked.
    departures, arrivals : (microphones, paths, 3) arrays
        Unit vectors along which they leave the loudspeaker, and towards where they come from.
    """

    lengths: Floats
    gains: Floats
    departures: Floats
    arrivals: Floats

    def joined(self, other: "Paths") -> "Paths":
        """These and the others, to the same microphones."""
        return Paths(*map(np.hstack, zip(vars(self).values(), vars(other).values(), strict=True)))


def specular_paths(
    room: Enclosure, absorption: Floats, source: Floats, microphones: Floats, order: int | None
) -> Paths:
    """The direct sound and up to `order` reflections. `absorption` is of energy, per surface."""
    model = _model(room, absorption, order)
    model.add_microphone_array(microphones.T)
    model.add_source(source)
    model.image_source_model()
    images, visible = model.sources[0], model.visibility[0].astype(bool)
    spokes = images.images.T - microphones[:, None]
    lengths = np.linalg.norm(spokes, axis=-1)
    departures = np.where(visible[..., None], images.directions.transpose(0, 2, 1), 0.0)
    gains = visible * images.damping[0] / lengths
    return Paths(lengths, gains, departures, spokes / lengths[..., None])


def first_echo_counts(
    room: Enclosure, source: Floats, microphones: Floats, paths: Paths
) -> list[int]:
    """For each surface, how many microphones hear the echo that has met it alone."""
    counts = []
    for image in mirror(source, room.normals, room.offsets):
        length = np.linalg.norm(microphones - image, axis=1, keepdims=True)
        is_image = np.all(np.abs(paths.lengths - length) < SAME_IMAGE, axis=0)
        counts.append(int(np.any(paths.gains[:, is_image] > 0, axis=1).sum()))
    return counts


def _model(room: Enclosure, absorption: Floats, order: int | None) -> Any:
    import pyroomacoustics as pra

    length, width, height = room.bounds[1]
    box_corners = [[0, 0], [length, 0], [length, width], [0, width]]
    if room.corners.tolist() == box_corners and np.ptp(room.outlines[1][:, 2]) == 0:
        sides = ("floor", "ceiling", "south", "east", "north", "west")
        materials = dict(zip(sides, map(pra.Material, absorption.tolist()), strict=True))
        return pra.ShoeBox(
            [length, width, height],
            materials=materials,
            max_order=BOX_ORDER if order is None else order,
        )
    if order is not None and order > MOST_PLAN_ORDER:
        raise InputError(f"Except in a shoebox, order must be from 0 to {MOST_PLAN_ORDER}.")
    walls = [
        pra.wall_factory(outline.T, [share], [0.0], name)
        for outline, share, name in zip(room.outlines, absorption, room.names, strict=True)
    ]
    return pra.Room(walls, max_order=PLAN_ORDER if order is None else order)
