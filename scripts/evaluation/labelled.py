"""Echoes and planes with labels, from scenes whose walls are known."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.geometry.layout import Layout
from roomgeom.intake.statement import Statement
from roomgeom.intake.survey import stated_positions, survey_takes
from roomgeom.intake.takes import open_takes
from roomgeom.measurement import Arrivals
from roomgeom.progress import quiet
from roomgeom.simulation.truth import Truth
from roomgeom.walls.decide.belief import Readings
from roomgeom.walls.decide.verdict import Verdict
from roomgeom.walls.fit.result import Fit
from roomgeom.walls.prior.plan import KnownWalls
from roomgeom.walls.propose.flat import mirror_plane
from roomgeom.walls.room import in_own_frame, solve_subset
from roomgeom.walls.survey import Survey

SURVEY_SIGMAS = (0.03, np.radians(0.5))  # of a true wall's distance and direction
SAME_DIRECTION = np.cos(np.radians(5.0))


@dataclass(frozen=True, eq=False)
class KnownScene:
    """A measurement and its truth. `room` is shared by all the scenes of one measured room."""

    room: str
    takes: list[Arrivals]
    survey: Survey
    truth: Truth
    sources: Floats | None = None


@dataclass(frozen=True, eq=False)
class LabelledPlane:
    """A plane that the search found, and how many metres it is from a true wall, if any."""

    room: str
    readings: Readings
    error: float


def known_scene(
    room: str, arguments: dict[str, Any], truth: Truth, sources: Floats | None
) -> KnownScene:
    """Find the arrivals, given the `arguments` of `reconstruct`."""
    takes = open_takes(arguments["inputs"], Statement.among(arguments))
    positions = stated_positions(arguments.get("microphones"), None, None)
    measurement = survey_takes(
        takes, positions, arguments.get("sources"), from_distances=False, progress=quiet
    )
    return KnownScene(room, measurement.arrivals, measurement.survey, truth, sources)


def true_fit(scene: KnownScene) -> Fit:
    """The fit of the audible walls, which labels each echo. Of walls alike, the nearest counts."""
    planes = scene.truth.planes[scene.truth.audible]
    alike = planes[:, :3] @ planes[:, :3].T > SAME_DIRECTION
    planes = planes[~np.any(alike & (planes[:, 3] < planes[:, 3:]), axis=1)]
    layout = Layout(planes[:, :3], planes[:, 3], np.arange(len(planes)))
    plan = KnownWalls(layout, np.tile(SURVEY_SIGMAS, (len(planes), 1)))
    sources = scene.survey.sources if scene.sources is None else scene.sources
    return _verdict(scene, replace(scene.survey, plan=plan, sources=sources))[0].rivals.chosen


def labelled_planes(scene: KnownScene) -> list[LabelledPlane]:
    """Each plane that the verdict weighs. A mirror image that nothing could tell counts as true.

    Where the truth is incomplete, a plane that matches nothing has no label, and is left out.
    """
    verdict, truth = _verdict(scene, scene.survey)
    found = np.reshape([plane for plane, _ in verdict.readings], (-1, 4))
    errors = _errors(found, truth)
    if (normal := mirror_plane(verdict.fit.posterior)) is not None:
        mirrored = truth - 2 * np.outer(truth[:, :3] @ normal, np.r_[normal, 0])
        errors = min(errors, _errors(found, mirrored), key=lambda own: np.minimum(own, 0.5).sum())
    return [
        LabelledPlane(scene.room, readings, float(error))
        for (_, readings), error in zip(verdict.readings, errors, strict=True)
        if scene.truth.complete or error < scene.truth.tolerance.metres
    ]


def _verdict(scene: KnownScene, survey: Survey) -> tuple[Verdict, Floats]:
    """The verdict, and the true planes in its frame."""
    takes, survey, axes, _ = in_own_frame(scene.takes, survey)
    solution = solve_subset(takes, survey, np.arange(len(survey.microphones)), quiet)
    planes = scene.truth.planes[scene.truth.reflecting]
    normals = planes[:, :3] @ axes.T
    return solution.verdict, np.column_stack([normals, planes[:, 3] - normals @ solution.centre])


def _errors(found: Floats, truth: Floats) -> Floats:
    gaps = np.abs(found[:, 3:] - truth[:, 3])
    gaps[found[:, :3] @ truth[:, :3].T < SAME_DIRECTION] = np.inf
    return np.asarray(gaps.min(axis=1, initial=np.inf))
