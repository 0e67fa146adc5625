"""What goes wrong with an ambisonic microphone: its files' order, its capsules and its mounting."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.ambisonics import CAPSULES, TO_WXYZ, format_evidence, from_capsules
from roomgeom.echoes.capsules import capsule_levels, silent_channels, unequal_gains
from roomgeom.intake.repairs import Geometry
from roomgeom.intake.statement import AXES
from roomgeom.measurement import Arrivals, DirectedArrivals, Responses
from roomgeom.quantities.units import listed
from roomgeom.result import Room

FORMATS = {
    "ambix": "AmbiX (W, Y, Z, X)",
    "fuma": "FuMa (W, X, Y, Z)",
    "tetrahedral": "A-format (the four capsules)",
}
LABELS = {
    "ambix": ("W", "Y", "Z", "X"),
    "fuma": ("W", "X", "Y", "Z"),
    "tetrahedral": ("FLU", "FRD", "BLD", "BRU"),
}
MIRRORED = ("FLD", "FRU", "BLU", "BRD")  # the other tetrahedron, which some makers use
CLEAR_FORMAT = 2.0  # nats by which another format must fit better, to be named
RARELY_ON_ITS_SIDE = 2.0  # nats
ALIKE = 0.2  # of the loudest channel's energy, which plain microphones share with each other
DEAD_DB = 15.0  # under the other capsules
LEVEL = 0.95  # the cosine between up and the normal of a floor or a ceiling
SAME_HEIGHT = 0.15  # m


def in_format_order(take: Responses, names: Sequence[str], kind: str) -> Responses:
    """The take, with mono files that are named for their channels put in the format's order."""
    if len(take.samples) != len(names) or kind not in LABELS:
        return take
    order = _named_order(names, LABELS[kind])
    mirrored = _named_order(names, MIRRORED) if kind == "tetrahedral" else None
    if order is None and mirrored is None and kind == "tetrahedral":  # the height goes unsaid
        order = _named_order(names, [label[:2] for label in LABELS[kind]])
    if (tracks := order or mirrored) is None:
        return take
    samples = take.samples[tracks + list(range(4, len(names)))]
    if order is None:
        samples = np.linalg.solve(TO_WXYZ[kind], from_capsules(CAPSULES * [1, 1, -1])) @ samples
    clipped = tuple(tracks.index(track) for track in take.clipped if track in tracks)
    return replace(take, samples=samples, clipped=clipped)


def _named_order(names: Sequence[str], labels: Sequence[str]) -> list[int] | None:
    """The file of each label, whose letters may be in any order: as a word, or else at the end."""
    words = [re.findall("[A-Z]+", name.upper()) for name in names]
    endings = [[word[-len(labels[0]) :] for word in own[-1:]] for own in words]
    for candidates in (words, endings):
        spelt = [[sorted(word) for word in own] for own in candidates]
        order = [[row for row, own in enumerate(spelt) if sorted(one) in own] for one in labels]
        if sorted(order) == [[0], [1], [2], [3]]:
            return [row for (row,) in order]
    return None


def missing_channels(take: Responses, kind: str) -> str:
    """What is wrong with a take whose first four channels do not all sound, to follow its name."""
    silent = [LABELS[kind][row] for row in silent_channels(take)]
    if silent == ["Z"]:
        return (
            "has a silent height channel, Z, as a recording in the horizontal plane does. Without "
            "it, the echoes of floor and ceiling cannot be told from those of walls"
        )
    if silent:
        return (
            f"is silent in {listed(silent)}, and directions take all four channels. Check the "
            "cables and the phantom power"
        )
    return ""


def with_equal_capsules(takes: list[Responses], kind: str) -> tuple[list[Responses], str]:
    """Takes of four channels with their capsules' gains made equal, and any warning of that."""
    to_capsules = np.linalg.solve(TO_WXYZ["tetrahedral"], TO_WXYZ[kind])
    whole = [take for take in takes if not silent_channels(take)]
    gains = unequal_gains([capsule_levels(to_capsules @ one.samples, one.rate) for one in whole])
    if gains is None:
        return takes, ""
    if np.ptp(gains) > DEAD_DB:
        return takes, (
            f"The capsule {LABELS['tetrahedral'][gains.argmin()]} seems dead, so all directions "
            "are wrong, and so may the walls be. Check the cables and the phantom power."
        )
    levelling = np.linalg.solve(to_capsules, 10 ** (-gains[:, None] / 20) * to_capsules)
    return [replace(take, samples=levelling @ take.samples) for take in takes], (
        f"The reverberation shows unequal gains of {listed([f'{gain:+.1f}' for gain in gains])} dB "
        "in the capsules FLU, FRD, BLD and BRU. They were evened out: link the four gains."
    )


def likelier_format(
    covariances: Iterable[Floats | None], stated: str, up: str | None = None
) -> str:
    """A warning if the direct sounds suit another format or mounting than is stated, or nothing."""
    coherent = [one for one in covariances if one is not None]
    if not coherent:
        return (
            "The channels do not hear the direct sound together, as those of an ambisonic "
            "microphone do. Check --array and --channels."
        )
    evidence = format_evidence(coherent, AXES.index(up or "z"))
    best = max(evidence, key=evidence.__getitem__)
    lying = {axis: format_evidence(coherent, AXES.index(axis))[stated] for axis in AXES[:2]}
    axis = max(lying, key=lying.__getitem__)
    remarks = []
    if up is None and lying[axis] - RARELY_ON_ITS_SIDE > evidence[stated] + CLEAR_FORMAT:
        remarks.append(
            "The loudspeakers seem to be above and below the microphone. If it lay end-on or on "
            f"its side, floor and ceiling are taken for walls: give --up {axis}."
        )
    if evidence[best] >= evidence[stated] + CLEAR_FORMAT:
        remarks.append(
            f"The channels were read as {FORMATS[stated]}, but their levels and the loudspeakers' "
            f"directions look like {FORMATS[best]}. If so the room is turned or bent: "
            f"give --array {best}."
        )
    return " ".join(remarks)


def hint_of_ambisonics(covariances: list[Floats | None], geometry: Geometry | None) -> str:
    """What to tell a user whose channels look ambisonic, or else nothing."""
    coherent = [one for one in covariances if one is not None]
    if geometry is not None:  # plain microphones can hear a sound together too, but all alike
        coherent = [one for one in coherent if one.min() < ALIKE * one.max()]
    if 2 * len(coherent) <= len(covariances):
        return ""
    evidence = format_evidence(coherent)
    best = max(evidence, key=evidence.__getitem__)
    others = " or ".join(f"--array {name}" for name in FORMATS if name != best)
    return (
        "The channels hear the direct sound at one point, as those of an ambisonic microphone "
        f"(B-format or A-format) do. They look most like {FORMATS[best]}: give --array {best}, or "
        f"else {others}. Spaced microphones need their own positions in --mics."
    )


def is_upside_down(room: Room, floor: float, up: Floats) -> bool:
    """Whether the stated `floor` echoes from above the microphone, and another from below it."""

    def distances(side: int) -> list[float]:
        return [w.offset for w in room.walls if w.heard and side * (w.normal @ up) > LEVEL]

    above, below = (np.abs(np.add(distances(side), floor)) < SAME_HEIGHT for side in (1, -1))
    return bool(above.any() and below.size and not below.any())


def turned_over(takes: Sequence[Arrivals], up: Floats) -> tuple[list[Arrivals], str]:
    """The arrivals of a microphone that is turned half round its front, and what to say of that."""
    kept = 1 if up[0] else 0  # the front, unless that is up
    signs = np.where(np.arange(3) == kept, 1, -1)
    turned = [
        replace(take, directions=take.directions * signs)
        if isinstance(take, DirectedArrivals)
        else take
        for take in takes
    ]
    return turned, (
        "The stated floor echoes from above, so the microphone was taken to hang upside down, and "
        "the room was turned over. If only the height channel was inverted, left and right are now "
        "swapped."
    )
