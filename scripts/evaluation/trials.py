"""Reconstruct one scene and score it, and keep runs of such trials in files."""

import json
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from roomgeom.api.reconstruction import reconstruct
from roomgeom.errors import InputError, RoomgeomError
from roomgeom.io.atomic import write_text
from roomgeom.io.json_text import format_json
from roomgeom.simulation.scoring import Forecast, Score, refusal, score
from roomgeom.simulation.truth import Truth, truth_of
from scripts.evaluation.families import FAMILIES, make_scene
from scripts.evaluation.folders import StoredScene

MEASUREMENTS = ("errors", "sigmas", "angles", "angle_sigmas")
NAMES = ("found", "missed", "false", "loose", "furniture")


@dataclass(frozen=True)
class Trial:
    """One scene of a row of the table, and how it went. `seconds` is the solver's wall time."""

    group: str
    scene: str
    score: Score
    seconds: float
    refusal: str = ""

    @property
    def remark(self) -> str:
        """What was wrong, in a line."""
        if self.refusal:
            return f"refused: {self.refusal}"
        lists = {name: getattr(self.score, name) for name in NAMES[1:]}
        faults = [f"{name} {list(walls)}" for name, walls in lists.items() if walls]
        faults += ["misclosed"] * self.score.misclosed
        return (", ".join(faults) or "exact") + " (as its mirror image)" * self.score.mirrored


def simulated_trial(name: str, seed: int) -> Trial:
    """The scene of that family and seed, with default options."""
    scene = make_scene(name, seed)
    arguments = {"inputs": scene.responses, **FAMILIES[name].stated(scene)}
    return _trial(name, str(seed), arguments, truth_of(scene))


def stored_trial(group: str, name: str, scene: StoredScene) -> Trial:
    """A scene from a folder."""
    return _trial(group, name, scene.arguments, scene.truth)


def _trial(group: str, name: str, arguments: dict[str, Any], truth: Truth) -> Trial:
    started = time.perf_counter()
    try:
        room = reconstruct(**arguments)
    except RoomgeomError as error:
        return Trial(group, name, refusal(truth), time.perf_counter() - started, str(error))
    seconds = time.perf_counter() - started
    result = score(
        room,
        truth,
        self_calibrated=not {"microphones", "array"} & arguments.keys(),
        sources_given="sources" in arguments,
    )
    return Trial(group, name, result, seconds)


def by_group(trials: Sequence[Trial]) -> dict[str, list[Trial]]:
    """The trials of each row, in order."""
    groups: dict[str, list[Trial]] = {}
    for trial in trials:
        groups.setdefault(trial.group, []).append(trial)
    return groups


def save_run(trials: Sequence[Trial], path: Path) -> None:
    """Write trials as JSON."""
    write_text(path, format_json({"trials": [asdict(trial) for trial in trials]}) + "\n")


def load_run(path: Path) -> list[Trial]:
    """The trials that `save_run` wrote."""
    try:
        rows = json.loads(path.read_text("utf-8"))["trials"]
        return [Trial(**row | {"score": _score_from(row["score"])}) for row in rows]
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a run that --save wrote: {error}") from None


def _score_from(fields: dict[str, Any]) -> Score:
    return Score(
        **fields
        | {key: np.array(fields[key], float) for key in MEASUREMENTS}
        | {key: tuple(fields[key]) for key in NAMES}
        | {"forecasts": tuple(Forecast(**one) for one in fields["forecasts"])}
    )
