"""Recordings of one microphone that hears directions: an ambisonic one, or a rigid sphere."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.echoes import ambisonics
from roomgeom.echoes.sphere import beamformed_arrivals, fit_sphere
from roomgeom.errors import InputError
from roomgeom.intake.ambisonic import FORMATS
from roomgeom.io.audio.sofa import Listener
from roomgeom.io.inputs import Inputs, Take
from roomgeom.measurement import Arrivals, Responses
from roomgeom.quantities.units import counted

FEWEST_ON_SPHERE, LARGEST_SPHERE, ROUNDNESS = 6, 0.3, 0.1  # metres of radius, and a share of it
SAME_POSE = 0.01  # m, and radians


@dataclass(frozen=True, eq=False)
class Directional:
    """How to read such a microphone.

    Attributes
    ----------
    kind : str
        As `--array` names it.
    centre : (3,) array
    sources : (positions, 3) array or None
        Where the input states them.
    channel_count : int
    detect : callable
        From a take to its arrivals.
    """

    kind: str
    centre: Floats
    sources: Floats | None
    channel_count: int
    detect: Callable[[Responses], Arrivals]


def check_channels(take: Take, kind: str) -> Responses:
    """The take, if it has the channels of such a microphone."""
    if not isinstance(take, Responses):
        raise InputError(f"{take.name} holds arrival times. --array needs the audio.")
    count = len(take.samples)
    if kind != "sphere" and (count < 4 or (kind == "tetrahedral" and count > 4)):
        advice = " Pick them with --channels." if count > 4 else ""
        raise InputError(
            f"{take.name} has {counted(count, 'channel')}, but {FORMATS[kind]} has four.{advice}"
        )
    return take


def pressure(take: Responses, kind: str) -> Responses:
    """The one channel that a plain microphone at the centre would give."""
    count = len(take.samples)
    weights = np.full(count, 1 / count) if kind == "sphere" else ambisonics.TO_WXYZ[kind][0]
    samples = weights @ take.samples[: len(weights)]
    clipped = any(row < len(weights) and weights[row] for row in take.clipped)
    return replace(take, samples=samples[None], clipped=(0,) if clipped else (), untimed="")


def directional(kind: str, opened: Inputs, microphones: Floats | None, speed: float) -> Directional:
    """The microphone that `--array` names, with its capsules' positions if those are given."""
    if kind == "sphere":
        return _sphere(opened, microphones, speed)
    listeners = _unmoved(opened.listeners)
    matrix = ambisonics.TO_WXYZ[kind]
    if microphones is not None and (kind != "tetrahedral" or len(microphones) != 4):
        raise InputError(
            f"With --array {kind} the result is in the microphone's own frame. Leave out --mics."
        )
    if kind == "tetrahedral":
        capsules = listeners[0].receivers if microphones is None and listeners else microphones
        if capsules is not None and np.linalg.matrix_rank(capsules[1:] - capsules[0], 1e-4) == 3:
            matrix = ambisonics.from_capsules(unit(capsules[:4] - capsules[:4].mean(axis=0)))
    sources = [one.source for one in listeners if one.source is not None]
    stated = np.array(sources) if len(sources) == len(opened) else None
    detect = partial(ambisonics.directed_arrivals, to_wxyz=matrix)
    return Directional(kind, np.zeros(3), stated, len(matrix), detect)


def _sphere(opened: Inputs, microphones: Floats | None, speed: float) -> Directional:
    points = opened.microphones if microphones is None else microphones
    if points is None:
        raise InputError("--array sphere needs the microphones' positions. Give them with --mics.")
    centre, radius = fit_sphere(points)
    capsules = points - centre
    unevenness = np.abs(np.linalg.norm(capsules, axis=1) - radius).max()
    is_round = unevenness < ROUNDNESS * radius and np.linalg.svd(capsules)[1][-1] > radius / 2
    if len(points) < FEWEST_ON_SPHERE or radius > LARGEST_SPHERE or not is_round:
        raise InputError(
            f"--array sphere needs {FEWEST_ON_SPHERE} or more microphones all round a ball of up "
            f"to {LARGEST_SPHERE:g} m radius. These {len(points)} lie up to {unevenness:.2g} m off "
            f"one of {radius:.2g} m radius. Check their unit, or leave out --array."
        )
    detect = partial(beamformed_arrivals, capsules=capsules, speed=speed)
    sources = opened.sources if microphones is None else None
    return Directional("sphere", centre, sources, len(points), detect)


def _unmoved(listeners: list[Listener]) -> list[Listener]:
    poses = np.concatenate([one.poses for one in listeners] or [np.zeros((1, 4, 3))])
    if np.ptp(poses, axis=0).max() > SAME_POSE:
        raise InputError(
            "The microphone was moved or turned between the measurements of this file, and each "
            "placement has a frame of its own. Pick the channels of one with --channels, or save "
            "its measurements by themselves."
        )
    return listeners
