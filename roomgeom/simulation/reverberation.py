"""Absorption and scattering with which a ray-traced model of a room decays as the room did.

A wall's measured strength counts what it scatters as lost: strength² = (1 - absorption) (1 -
scattering). The decay time gives the absorption alone, and the two together give the scattering.
Eyring's formula makes the first guess. It takes every path to be the mean free path, which makes a
dry or a long room decay too fast, so rays are then followed through the room's own shape.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from roomgeom.acoustics.enclosure import absorption_area
from roomgeom.acoustics.figures import Acoustics
from roomgeom.arrays import Floats, Integers, unit
from roomgeom.errors import InputError
from roomgeom.geometry.extent import on_outline
from roomgeom.result import Room

# Furniture stirs a real room's sound. With less than this, sound that runs between two hard walls
# would outlive the rest, and bend the model's decay.
SCATTERING = (0.5, 0.9)
LEAST_LOSS = 0.3  # the strengths tell a soft surface from a hard one, but do not rank the hard ones
MOST_ABSORPTION = 0.99
RAYS = 600
FOLLOWED_DB = 50.0  # of the slowest band's decay
SETTLING = 5  # bounces after which the rays fill the room
MOST_BOUNCES = 2000
SEAM = 1e-3  # m
CORRECTIONS = (0.8, 4.0)  # the factors on Eyring's loss between which the fitted one is sought
T20_RANGE_DB = (-25.0, -5.0)
TIME_STEPS = 200


@dataclass(frozen=True, eq=False)
class Rays:
    """The (rays, bounces) `walls` that rays meet, and the `seconds` after their start."""

    walls: Integers
    seconds: Floats

    def decay_time(self, absorption: Floats, duration: float) -> float:
        """T20 of the energy in the room, if each wall absorbs so much."""
        after = np.cumprod(1 - absorption[self.walls], axis=1)
        lost = -np.diff(after, axis=1, prepend=1)
        steps, edges = np.histogram(self.seconds, TIME_STEPS, (0, duration), weights=lost)
        energy = np.maximum(1 - np.cumsum(steps) / len(after), 1e-12)
        curve = 10 * np.log10(np.cumsum(energy[::-1])[::-1] / energy.sum())
        first, last = np.interp(-np.array(T20_RANGE_DB[::-1]), -curve, edges[:-1])
        return float(60 * (last - first) / np.ptp(T20_RANGE_DB))


def fit_surfaces(
    room: Room, acoustics: Acoustics, centres: Floats, losses: Floats
) -> tuple[Floats, Floats]:
    """The (walls, bands) absorption and scattering, in the bands of these `centres`.

    `losses` are the shares of the energy that each wall does not return as a mirror would. The
    absorption is shared out in proportion to them, and includes the air's.
    """
    if not room.closed:
        raise InputError(
            "The room is open, so no absorption makes it decay as measured. Close it with `amend`."
        )
    areas, times = np.array([wall.area for wall in room.walls]), decay_times(acoustics, centres)
    losses = np.broadcast_to(losses, (len(areas), len(centres)))
    weights = np.maximum(losses, LEAST_LOSS)
    weights = weights / np.average(weights, axis=0, weights=areas)
    eyring = 1 - np.exp([-absorption_area(room, seconds) / areas.sum() for seconds in times])
    first_guess = np.minimum(eyring * weights, MOST_ABSORPTION)
    # pyroomacoustics scatters all bands by their mean.
    scattering = np.clip(1 - (1 - losses) / (1 - first_guess), *SCATTERING).mean(axis=1)
    rays = follow_rays(room, scattering, times.max() * FOLLOWED_DB / 60)
    absorption = np.column_stack(
        [_fitted(rays, own, seconds) for own, seconds in zip(first_guess.T, times, strict=True)]
    )
    return absorption, np.broadcast_to(scattering[:, None], absorption.shape)


def follow_rays(room: Room, scattering: Floats, duration: float) -> Rays:
    """Rays from all over the walls. Each wall scatters its share of them by Lambert's law."""
    random = np.random.default_rng(0)
    normals = np.array([wall.normal for wall in room.walls])
    offsets = np.array([wall.offset for wall in room.walls])
    met = random.integers(len(normals), size=RAYS)
    points = np.array([room.walls[wall].vertices.mean(axis=0) for wall in met])
    ways, walls, lengths = -normals[met], [], []
    mean_free_path = 4 * (room.volume or 0.0) / sum(wall.area for wall in room.walls)
    bounces = math.ceil(1.5 * duration * room.speed_of_sound / mean_free_path)
    for _ in range(SETTLING + min(bounces, MOST_BOUNCES)):
        diffuse = unit(unit(random.normal(size=(RAYS, 3))) - normals[met])
        ways = np.where((random.random(RAYS) < scattering[met])[:, None], diffuse, ways)
        closing = ways @ normals.T
        ranges = (offsets - points @ normals.T) / np.where(closing > 0, closing, np.nan)
        for index, wall in enumerate(room.walls):
            hits = points + ranges[:, index, None] * ways
            ranges[~((ranges[:, index] > 0) & on_outline(wall, hits, SEAM)), index] = np.inf
        # A ray that slips through a seam stays where it is, and is scattered again.
        is_lost = np.isinf(ranges.min(axis=1))
        met = np.where(is_lost, met, ranges.argmin(axis=1))
        length = np.where(is_lost, 0.0, ranges.min(axis=1))
        points = points + length[:, None] * ways
        ways = ways - 2 * np.maximum(np.sum(ways * normals[met], axis=1), 0)[:, None] * normals[met]
        walls.append(met)
        lengths.append(length)
    seconds = np.cumsum(lengths[SETTLING:], axis=0) / room.speed_of_sound
    return Rays(np.transpose(walls[SETTLING:]), seconds.T)


def _fitted(rays: Rays, guess: Floats, seconds: float) -> Floats:
    """The guess, with each wall's loss in decibels scaled until the rays decay in this time."""

    def scaled(factor: float) -> Floats:
        return np.minimum(1 - (1 - guess) ** factor, MOST_ABSORPTION)

    def excess(factor: float) -> float:
        return rays.decay_time(scaled(factor), seconds * FOLLOWED_DB / 60) - seconds

    low, high = CORRECTIONS
    if excess(low) * excess(high) > 0:
        return scaled(high if excess(high) > 0 else 1.0)
    return scaled(brentq(excess, low, high, xtol=0.005))


def decay_times(acoustics: Acoustics, centres: Floats) -> Floats:
    """The measured T20 in the octave around each centre. One that has none takes the nearest."""
    pairs = zip(acoustics.bands, acoustics.t20, strict=True)
    known = np.reshape([pair for pair in pairs if pair[1]], (-1, 2))
    if not len(known):
        raise InputError("The acoustics have no decay time in any band. Their `reasons` say why.")
    octaves, seconds = np.log2(known[:, 0]), known[:, 1]
    thirds = np.log2(centres)[:, None] + np.array([-1, 0, 1]) / 3
    is_finer = np.diff(np.log2(acoustics.bands)).max() < 0.5
    return np.asarray(np.interp(thirds if is_finer else thirds[:, 1:2], octaves, seconds).mean(1))
