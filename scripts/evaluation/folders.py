"""Scenes on disk: WAV files or arrivals.csv, with mics.csv and truth.json beside them."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from roomgeom.errors import InputError
from roomgeom.io.scene import MICROPHONES, TRUTH
from roomgeom.io.tables.positions import read_positions
from roomgeom.simulation.truth import (
    BARE_TOLERANCE,
    LIVED_IN_TOLERANCE,
    Tolerance,
    Truth,
    volumes_within,
)

SUBSET_SIZE = 8
AIR = ("temperature", "speed_of_sound")
WORDS = ("latency", "shape", "array", "timing", "size", "floor", "up")  # options taken as typed
THINNEST = 0.05  # of an array's length: a narrower one is a line, which cannot place walls
SUBSET_DRAWS = 100
SOURCE_TAPE_ERROR = 0.03  # m


@dataclass(frozen=True, eq=False)
class StoredScene:
    """The arguments for `reconstruct`, the truth to score against, and any true sources."""

    arguments: dict[str, Any]
    truth: Truth
    sources: np.ndarray | None = None


def scene_folders(folder: Path) -> list[Path]:
    """The folder if it is a scene, or else the scenes anywhere below it."""
    if (folder / TRUTH).is_file():
        return [folder]
    if not (found := sorted(path.parent for path in folder.rglob(TRUTH))):
        raise InputError(f"There is no {TRUTH} in or below {folder}.")
    return found


def read_scene(folder: Path) -> StoredScene:
    """A scene with all its microphones, and all that its truth says may be stated."""
    inputs = sorted(path for path in folder.iterdir() if path.suffix.lower() == ".wav")
    if not (inputs := inputs or list(folder.glob("arrivals.csv"))):
        raise InputError(f"{folder} has neither WAV files nor arrivals.csv.")
    is_taped = (folder / MICROPHONES).exists()  # an ambisonic microphone is its own origin
    microphones = read_positions(folder / MICROPHONES).points if is_taped else np.zeros((1, 3))
    try:
        document = json.loads((folder / TRUTH).read_text("utf-8"))
        truth, stated = _truth(document, microphones), _stated(document, folder)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"Cannot read {folder / TRUTH}: {error!r}.") from None
    if not is_taped and "array" not in stated:
        raise InputError(f"{folder} has no {MICROPHONES}, and its {TRUTH} names no --array.")
    taped = {"microphones": microphones} if is_taped else {}
    sources = np.array(document["source_positions"]) if "source_positions" in document else None
    return StoredScene({"inputs": inputs, **taped, **stated}, truth, sources)


def can_be_cut(scene: StoredScene) -> bool:
    """Whether it has microphones to spare, and audio from which to pick channels."""
    is_audio = scene.arguments["inputs"][0].suffix != ".csv"
    is_plain = not {"array", "timing"} & scene.arguments.keys()
    return is_audio and is_plain and len(scene.truth.microphones) > SUBSET_SIZE


def subset(scene: StoredScene, seed: int) -> StoredScene:
    """Eight of its microphones at random, not on a line, with nothing stated but the air."""
    rng, microphones = np.random.default_rng(seed), scene.arguments["microphones"]
    for _ in range(SUBSET_DRAWS):
        rows = np.sort(rng.choice(len(microphones), SUBSET_SIZE, replace=False))
        length, width, _ = np.linalg.svd(microphones[rows] - microphones[rows].mean(axis=0))[1]
        if width > THINNEST * length:
            break
    kept = {key: value for key, value in scene.arguments.items() if key in ("inputs", *AIR)}
    return StoredScene(
        kept | {"microphones": microphones[rows], "channels": (rows + 1).tolist()},
        replace(scene.truth, microphones=scene.truth.microphones[rows]),
    )


def carried(scene: StoredScene, seed: int) -> StoredScene:
    """The same eight as the places of one microphone: no shared clock, and taped loudspeakers."""
    assert scene.sources is not None
    eight = subset(scene, seed)
    taped = np.random.default_rng(seed).normal(scene.sources, SOURCE_TAPE_ERROR)
    return replace(eight, arguments=eight.arguments | {"timing": "separate", "sources": taped})


def _truth(document: dict[str, Any], microphones: np.ndarray) -> Truth:
    walls, faces = document["walls"], document.get("faces", [])
    planes, complete = _planes(walls), document.get("complete", True)
    reflecting = np.array([wall.get("absorption", 0) < 1 for wall in walls], bool)
    is_bare = document.get("simulated", False) and not faces
    tolerance = BARE_TOLERANCE if is_bare else LIVED_IN_TOLERANCE
    if volume := document.get("volume"):
        volumes = volume, volume
    else:
        volumes = volumes_within(planes, microphones.mean(axis=0)) if complete else None
    return Truth(
        names=tuple(wall["name"] for wall in walls),
        planes=planes,
        audible=reflecting & np.array([wall.get("audible", True) for wall in walls], bool),
        reflecting=reflecting,
        microphones=np.array(document.get("microphones", microphones), float),
        tolerance=Tolerance(**document["tolerance"]) if "tolerance" in document else tolerance,
        volumes=volumes,
        furniture=_planes(faces),
        complete=complete,
    )


def _planes(surfaces: list[dict[str, Any]]) -> np.ndarray:
    return np.reshape([[*one["normal"], one["offset"]] for one in surfaces], (-1, 4))


def _stated(document: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The command-line options that the truth lists, as keywords, or else its speed of sound."""
    if "options" not in document:
        return {key: document[key] for key in AIR if key in document}
    readers = dict.fromkeys(WORDS, str) | dict.fromkeys(AIR, float) | {"sources": folder.joinpath}
    stated, options = {}, document["options"]
    for flag, value in zip(options[::2], options[1::2], strict=True):
        keyword = flag.removeprefix("--").replace("-", "_")
        if keyword not in readers:
            raise ValueError(f"{flag} is not one of the options that a scene may state")
        stated[keyword] = readers[keyword](value)
    return stated
