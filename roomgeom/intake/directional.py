"""Recordings of one microphone that hears directions: an ambisonic one, or a rigid sphere."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from roomgeom.arrays import Floats, unit
from roomgeom.echoes import ambisonics
from roomgeom.echoes.sphere import beamformed_arrivals, fit_sphere
from roomgeom.errors import InputError
from roomgeom.intake.repairs import Geometry
from roomgeom.io.audio.sofa import Listener
from roomgeom.io.inputs import Inputs, Take
from roomgeom.measurement import Arrivals, Responses
from roomgeom.quantities.units import counted

FORMATS = {
    "ambix": "AmbiX (W, Y, Z, X)",
    "fuma": "FuMa (W, X, Y, Z)",
    "tetrahedral": "A-format (the four capsules)",
}
LABELS = {"ambix": "W Y Z X", "fuma": "W X Y Z", "tetrahedral": "FLU FRD BLD BRU"}
CLEAR_FORMAT = 2.0  # nats by which another format must fit better, to be named
FEWEST_ON_SPHERE, LARGEST_SPHERE, ROUNDNESS = 6, 0.3, 0.1  # metres of radius, and a share of it
ALIKE = 0.2  # of the loudest channel's energy, which plain microphones share with each other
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


def in_format_order(take: Responses, names: Sequence[str], kind: str) -> Responses:
    """The take, with mono files that are named for their channels put in the format's order."""
    words = [set(re.findall("[A-Z]+", name.upper())) for name in names]
    order = [
        [track for track, own in enumerate(words) if label in own]
        for label in LABELS.get(kind, "").split()
    ]
    if len(take.samples) != len(names) or sorted(order) != [[0], [1], [2], [3]]:
        return take
    tracks = np.ravel(order).tolist()
    clipped = tuple(tracks.index(track) for track in take.clipped if track in tracks)
    return replace(take, samples=take.samples[tracks + list(range(4, len(names)))], clipped=clipped)


def likelier_format(covariances: Iterable[Floats | None], stated: str) -> str:
    """A warning if the direct sounds suit another format than the stated one, or else nothing."""
    coherent = [one for one in covariances if one is not None]
    if not coherent:
        return (
            "The channels do not hear the direct sound together, as those of an ambisonic "
            "microphone do. Check --array and --channels."
        )
    evidence = ambisonics.format_evidence(coherent)
    best = max(evidence, key=evidence.__getitem__)
    if evidence[best] < evidence[stated] + CLEAR_FORMAT:
        return ""
    return (
        f"The channels were read as {FORMATS[stated]}, but their levels and the loudspeakers' "
        f"directions look like {FORMATS[best]}. If so the room is turned or bent: "
        f"give --array {best}."
    )


def hint_of_ambisonics(covariances: list[Floats | None], geometry: Geometry | None) -> str:
    """What to tell a user whose channels look ambisonic, or else nothing."""
    coherent = [one for one in covariances if one is not None]
    if geometry is not None:  # plain microphones can hear a sound together too, but all alike
        coherent = [one for one in coherent if one.min() < ALIKE * one.max()]
    if 2 * len(coherent) <= len(covariances):
        return ""
    evidence = ambisonics.format_evidence(coherent)
    best = max(evidence, key=evidence.__getitem__)
    others = " or ".join(f"--array {name}" for name in FORMATS if name != best)
    return (
        "The channels hear the direct sound at one point, as those of an ambisonic microphone "
        f"(B-format or A-format) do. They look most like {FORMATS[best]}: give --array {best}, or "
        f"else {others}."
    )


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
