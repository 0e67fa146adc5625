"""Calibration from a table of ranges, or from the first arrivals that give one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from roomgeom.arrays import Booleans, Floats
from roomgeom.calibration import diagnosis
from roomgeom.calibration.fit import reach, refine
from roomgeom.calibration.frame import (
    Anchors,
    anchor_table,
    anchored,
    folded,
    standard_frame,
)
from roomgeom.calibration.model import (
    COMMON_OFFSET,
    LOUDSPEAKER_DELAY,
    NO_OFFSET,
    PER_SOURCE_OFFSETS,
    STATED_OFFSET,
    OffsetModel,
    Problem,
    assess,
    spread_of,
)
from roomgeom.calibration.result import Calibration
from roomgeom.calibration.search import POLISH_STEPS, Solution, search
from roomgeom.calibration.uncertainty import microphone_covariances, sigmas_of
from roomgeom.errors import InputError
from roomgeom.measurement import Arrivals
from roomgeom.quantities.air import ROOM_CELSIUS, speed_at

OFFSET_MODELS = (NO_OFFSET, COMMON_OFFSET, PER_SOURCE_OFFSETS)  # simplest first
STATED_AIR_SIGMA, ASSUMED_AIR_SIGMA = 0.001, 0.005  # of the speed of sound: 0.6 and 3 degrees
WRONG_LATENCY = 4 * LOUDSPEAKER_DELAY  # m; more than a loudspeaker adds


def calibrate_ranges(
    ranges: ArrayLike, *, offsets: str = "auto", anchors: Anchors | None = None, seed: int = 0
) -> Calibration:
    """Find microphones and sources from the ranges between them.

    Parameters
    ----------
    ranges : (microphones, sources) array_like
        Distances plus offsets, in metres, with NaN for gaps. Some may be outliers.
    offsets : {"auto", "none", "common", "per-source"}
        Whether the ranges hold no unknown offset, one for all, or one in each column.
        "auto" takes whichever the data support.
    anchors : mapping of int to (3,) array_like, optional
        Known positions of three or more microphones, by row. They set the frame.
    seed : int
        For the random starts.

    Raises
    ------
    InputError
        If there are no more ranges than unknowns, or the microphones fall into separate groups.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> microphones, sources = rng.uniform(0, 4, (8, 3)), rng.uniform(0, 4, (9, 3))
    >>> ranges = np.linalg.norm(microphones[:, None] - sources, axis=2) + 1.5
    >>> found = calibrate_ranges(ranges)
    >>> found.offset_model, round(float(found.offsets[0]), 3)
    ('common', 1.5)
    """
    try:
        table = np.array(ranges, dtype=float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 2 or np.isinf(table).any():
        raise InputError(
            "The ranges must be a table of numbers, with a row for each microphone, a column for "
            "each source, and NaN for a gap."
        )
    return _calibrate(table, _models(offsets), anchors, seed)


def calibrate_arrivals(
    arrivals: Sequence[Arrivals],
    *,
    speed_of_sound: float | None = None,
    latency: float | None = None,
    offsets: str = "auto",
    anchors: Anchors | None = None,
    seed: int = 0,
) -> Calibration:
    """Find microphones and sources from the first arrival in each channel.

    Parameters
    ----------
    arrivals : sequence of Arrivals
        One for each loudspeaker position.
    speed_of_sound : float, optional
        In m/s. It alone sets the scale, so leaving it out brings a warning.
    latency : float, optional
        When the sound left, in seconds. The loudspeaker adds a delay of its own, so this is
        trusted to a few centimetres, unless `offsets` is "none".
    offsets, anchors, seed
        As for `calibrate_ranges`. An offset is a latency, which may be of any length.
    """
    speed = speed_at(ROOM_CELSIUS) if speed_of_sound is None else speed_of_sound
    models = _models(offsets)
    if offsets == "auto":
        models.remove(NO_OFFSET)
    if latency is not None and COMMON_OFFSET in models:
        models.insert(0, STATED_OFFSET)
    found = _calibrate(
        speed * (_first_arrivals(arrivals) - (latency or 0.0)), models, anchors, seed
    )

    warnings = list(found.warnings)
    excess = found.offsets[np.abs(found.offsets).argmax()]
    if latency is not None and abs(excess) > WRONG_LATENCY:
        warnings.append(
            f"The arrivals give a latency of {1000 * (latency + excess / speed):.2f} ms where "
            f"{1000 * latency:.2f} ms was stated. The stated one was overruled."
        )
    if speed_of_sound is None:
        warnings.append(
            f"The air was assumed to be at {ROOM_CELSIUS:.0f} degrees Celsius. Each degree changes "
            "all lengths by 0.17%, so give the temperature."
        )
    scale_sigma = ASSUMED_AIR_SIGMA if speed_of_sound is None else STATED_AIR_SIGMA
    from_scale = scale_sigma * np.sqrt(
        np.mean((found.microphones - found.microphones.mean(0)) ** 2, 1)
    )
    return replace(
        found,
        microphone_sigmas=np.hypot(found.microphone_sigmas, from_scale),
        offsets=found.offsets + speed * (latency or 0.0),
        warnings=tuple(warnings),
        speed_of_sound=speed,
    )


def _first_arrivals(arrivals: Sequence[Arrivals]) -> Floats:
    """(microphones, sources) seconds, with NaN for an empty channel."""
    if not arrivals:
        raise InputError("There is nothing to calibrate from. Give several loudspeaker positions.")
    for position in arrivals:
        if len(position.seconds) != len(arrivals[0].seconds):
            raise InputError(
                f"{position.name} has {len(position.seconds)} channels, but {arrivals[0].name} has "
                f"{len(arrivals[0].seconds)}. Record every position with the same microphones."
            )
    return np.array([position.direct_seconds for position in arrivals]).T


def _models(offsets: str) -> list[OffsetModel]:
    models = [model for model in OFFSET_MODELS if offsets in (model.name, "auto")]
    if not models:
        raise InputError(f"offsets cannot be {offsets!r}. Use auto, none, common or per-source.")
    return models


def _calibrate(
    ranges: Floats, models: Sequence[OffsetModel], anchors: Anchors | None, seed: int
) -> Calibration:
    """Search among the points that can be placed, fix the frame, and report on all of them."""
    measured = ~np.isnan(ranges)
    diagnosis.require_enough(measured, models[0])
    rows, columns = diagnosis.placeable(measured)
    known = None if anchors is None else anchor_table(anchors, rows)
    usable, rng = ranges[rows][:, columns], np.random.default_rng(seed)
    problems = [Problem(usable, model, spread_of(usable)) for model in models]

    solution = search([problem for problem in problems if problem.spare > 0], rng)
    outliers = assess(solution.problem, solution.layouts[:1]).outliers[0]
    solution = folded(solution, _reliable_sources(solution.problem, outliers))
    warnings: list[str] = []
    if known is not None:
        solution, warnings = anchored(solution, known)
    found = _settle(solution, rng, reframe=known is None)

    outliers = np.zeros(ranges.shape, bool)
    outliers[np.ix_(rows, columns)] = found.outliers
    centre = found.microphones.mean(axis=0)
    sigmas = _filled(found.microphone_sigmas, rows, reach(solution.problem))
    return replace(
        found,
        microphones=_filled(found.microphones, rows, centre),
        sources=_filled(found.sources, columns, centre),
        microphone_sigmas=sigmas,
        offsets=_filled(found.offsets, columns, float(np.median(found.offsets))),
        outliers=outliers,
        warnings=(
            *found.warnings,
            *warnings,
            *diagnosis.point_warnings("microphone", rows, measured, outliers),
            *diagnosis.point_warnings("source", columns, measured.T, outliers.T),
            *diagnosis.sigma_warnings(sigmas, rows),
        ),
    )


def _reliable_sources(problem: Problem, outliers: Booleans) -> Booleans:
    """The sources whose positions can be believed; all of them, if too few can."""
    reliable = diagnosis.well_fitted(problem.measured.T, outliers.T)
    return reliable if reliable.sum() > diagnosis.FEWEST_RANGES else np.ones_like(reliable)


def _settle(solution: Solution, rng: np.random.Generator, *, reframe: bool) -> Calibration:
    """Fit the best layout to its inliers alone, and assess it."""
    problem, best = solution.problem, solution.layouts[:1]
    assessment = assess(problem, best)
    outliers, noise = assessment.outliers[0], float(assessment.noise[0])
    inliers, reliable = problem.without(outliers), _reliable_sources(problem, outliers)
    best = refine(inliers, best, noise, steps=POLISH_STEPS)
    if reframe:
        frame = best.microphones[0], np.vstack([best.microphones[0], best.sources[0, reliable]])
        best = replace(
            best,
            microphones=standard_frame(best.microphones, *frame),
            sources=standard_frame(best.sources, *frame),
        )
    covariances = microphone_covariances(solution, inliers, best, rng)
    microphones, sources = best.microphones[0], best.sources[0]
    # Among many wrong ranges, a few agree by chance on a place that looks precise.
    least_sigmas = np.where(diagnosis.well_fitted(problem.measured, outliers), 0.0, problem.spread)
    return Calibration(
        microphones=microphones,
        sources=sources,
        microphone_sigmas=np.maximum(sigmas_of(covariances), least_sigmas),
        offsets=best.offsets[0] * (problem.model != NO_OFFSET),
        offset_model=problem.model.name,
        residual_rms=float(np.sqrt(np.mean(inliers.residuals(best)[0, inliers.measured] ** 2))),
        outliers=outliers,
        warnings=(
            *diagnosis.fit_warnings(problem, outliers, noise),
            *diagnosis.layout_warnings(microphones, sources[reliable], covariances),
        ),
    )


def _filled(values: Floats, placed: Booleans, filler: Floats | float) -> Floats:
    """The values of the placed points, with `filler` for the others."""
    whole = np.full((len(placed), *values.shape[1:]), filler)
    whole[placed] = values
    return whole
