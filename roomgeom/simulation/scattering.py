"""Scattered sound, as faint echoes from the points where rays meet the surfaces.

All microphones hear the same points, each at its own distance. Neighbours therefore hear much
the same, as they do in a room, and averaging a small array does not remove the clutter.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.geometry.planes import mirror
from roomgeom.simulation.faces import Scenery

RAYS = 600  # about two points for each sample at 48 kHz, in a living room
NEAREST = 0.4  # m: a point stands for a patch, which grows no louder from closer than this
SPENT = 1e-12  # of a ray's energy: 120 dB down


@dataclass(frozen=True, eq=False)
class Scatterers:
    """Points on the surfaces that radiate by Lambert's law.

    Attributes
    ----------
    points, normals : (n, 3) arrays
    travelled : (n,) array
        Metres that the sound has come.
    amplitudes : (n, bands) array
        Pressure at one metre along the normal, with a random sign in each band.
    """

    points: Floats
    normals: Floats
    travelled: Floats
    amplitudes: Floats

    def heard_at(self, microphone: Floats, scenery: Scenery) -> tuple[Floats, Floats, Floats]:
        """The path lengths, (paths, bands) gains and directions of those that a microphone sees."""
        spokes = self.points - microphone
        metres = np.linalg.norm(spokes, axis=1)
        cosines = np.einsum("ki,ki->k", spokes, self.normals) / metres
        seen = (cosines > 0) & scenery.in_sight(microphone, self.points)
        spreading = np.sqrt(cosines[seen]) / np.maximum(metres[seen], NEAREST)
        gains = self.amplitudes[seen] * spreading[:, None]
        return (self.travelled + metres)[seen], gains, unit(spokes[seen])


def scatterers(
    scenery: Scenery,
    source: Floats,
    directivity: Callable[[Floats], Floats],
    *,
    scattering: float,
    order: int,
    reach: float,
    rng: np.random.Generator,
) -> Scatterers:
    """Follow rays for `reach` metres, and keep all the energy that the image sources leave out.

    That is the share `scattering` of each specular reflection, and the whole of a reflection
    once its ray has been scattered or has made more than `order` bounces. `directivity` gives
    (n, bands) gains for (n, 3) directions.
    """
    directions = unit(rng.normal(size=(RAYS, 3)))
    origins, travelled = np.tile(source, (RAYS, 1)), np.zeros(RAYS)
    energies, is_specular = directivity(directions) ** 2, np.ones(RAYS, bool)
    found: list[tuple[Floats, Floats, Floats, Floats]] = []
    while len(origins):
        faces, metres = scenery.first_hits(origins, directions)
        alive = (travelled + metres < reach) & (energies.max(axis=1) > SPENT)
        faces, metres, directions = faces[alive], metres[alive], directions[alive]
        origins, normals = origins[alive] + metres[:, None] * directions, scenery.normals[faces]
        travelled = travelled[alive] + metres
        energies = energies[alive] * scenery.reflection[faces] ** 2
        is_specular = is_specular[alive] & (len(found) < order)
        shares = np.where(is_specular, scattering, 1.0)
        found.append((origins, normals, travelled, energies * shares[:, None]))

        turns_aside = rng.random(len(faces)) < scattering
        lambertian = unit(unit(rng.normal(size=normals.shape)) - normals)
        directions = np.where(turns_aside[:, None], lambertian, mirror(directions, normals, 0.0))
        is_specular &= ~turns_aside
    points, normals, travelled, energies = map(np.concatenate, zip(*found, strict=True))
    # A ray carries 4 pi / RAYS steradians, and Lambert's law sends 1 / pi of it along the normal.
    amplitudes = np.sqrt(4 / RAYS * energies) * rng.choice([-1.0, 1.0], energies.shape)
    return Scatterers(points, normals, travelled, amplitudes)
