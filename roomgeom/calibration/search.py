"""Find the layout, and the model of offsets, that explain a table of ranges best.

Outliers and unknown offsets defeat the closed form, and the fit has many local minima. So many
starts descend side by side, and the best are perturbed and descend again until they agree. A large
table is solved on a small core, from which the other points are placed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roomgeom.arrays import Floats, Integers
from roomgeom.calibration.fit import refine
from roomgeom.calibration.model import EXACT, Layouts, Problem, assess, join
from roomgeom.calibration.placing import replace_points
from roomgeom.edm.closed_form import unfold_closed_form

# Lengths here are in units of the problem's spread.
SEED_SIZE = 0.1  # points that start in a tight cloud unfold with fewer tangles
NEAREST_GUESSES = (0.5, 1.0, 2.0, 5.0)  # a source's distance from its nearest microphone
PERTURBATIONS = (0.2, 1.0)  # the least and the most that a good layout is perturbed
DESCENT_NOISES = (0.03, 0.02, 0.02, 0.01, 0.005)  # wider, and outliers bend the whole layout
NARROW_NOISES = (0.01, 0.01, 0.01, 0.01, 0.005)  # slower to converge, but bears more outliers

DESCENT_STEPS, POLISH_STEPS = 7, 40
FRESH_STARTS, PERTURBED_STARTS, KEPT = 12, 8, 5  # layouts per round and model
MOST_ROUNDS, PATIENCE = 24, 4  # rounds in all, and since the last gain
PERSISTENCE = 5  # times the patience, while no layout fits closely
CLOSE_NOISE, CLOSE_EVIDENCE = 0.02, 2.0  # spreads, nats per unknown; wrong layouts reach neither
CONFIRMATIONS = 2  # fresh starts that must reach the best layout to end the search early
SAME_EVIDENCE = 3.0  # nats; layouts closer than this count as the same answer
DISTINCT_EVIDENCE = 0.05  # nats; layouts closer than this are copies, of which one is kept
CORE_SIDE = 15  # ranges per point; ample to outvote outliers, and still quick
WIDEST_CORE = 32  # points a side, however many gaps there are
MOST_CORES = 5
OVERWHELMING = 40.0  # nats per unknown; so many ranges agree that no second core is needed
HOPELESS = 3.0  # times the least noise; a model of offsets that starts so badly is not polished


@dataclass(frozen=True, eq=False)
class Solution:
    """The best layouts for one problem, in falling order of their evidence in nats."""

    problem: Problem
    layouts: Layouts
    evidence: Floats


def search(problems: Sequence[Problem], rng: np.random.Generator) -> Solution:
    """Solve the same ranges under each model of offsets, and return the best solution."""
    best = None
    for attempt in range(MOST_CORES):
        rows, columns = _core(problems[0], rng)
        if (len(rows), len(columns)) == problems[0].ranges.shape:
            return _evolve(problems, rng, patience=PATIENCE)
        cores = [replace(problem, ranges=problem.ranges[rows][:, columns]) for problem in problems]
        core = _evolve(cores, rng, patience=max(attempt, 1))
        found = _grow(core, rows, columns, problems, rng)
        confirmed = best is not None and _same_answer(best, found)
        best = found if best is None else _strongest([best, found])
        if confirmed or best.evidence[0] > OVERWHELMING * best.problem.unknowns:
            break
    assert best is not None
    return best


def polish(problem: Problem, layouts: Layouts) -> Solution:
    """Settle layouts at the noise that they show themselves, and rank them."""
    # A layout that is only partly right shows much noise, and so wide a loss would undo that part.
    noise = np.minimum(assess(problem, layouts).noise, DESCENT_NOISES[0] * problem.spread)
    return _ranked(problem, refine(problem, layouts, noise, steps=POLISH_STEPS))


def _ranked(problem: Problem, layouts: Layouts) -> Solution:
    evidence = assess(problem, layouts).evidence
    order = np.argsort(-evidence, kind="stable")
    order = order[np.r_[True, -np.diff(evidence[order]) > DISTINCT_EVIDENCE]][:KEPT]
    return Solution(problem, layouts[order], evidence[order])


def _strongest(solutions: Sequence[Solution]) -> Solution:
    return max(solutions, key=lambda solution: solution.evidence[0])


def _same_answer(first: Solution, second: Solution) -> bool:
    margin = SAME_EVIDENCE * max(1.0, first.problem.ranges.size / CORE_SIDE**2)
    return bool(abs(first.evidence[0] - second.evidence[0]) < margin)


def _outclassed(solution: Solution, leader: Solution) -> bool:
    """Whether a simpler model is so far behind that it needs no starts of its own."""
    simpler = solution.problem.unknowns < leader.problem.unknowns
    return simpler and bool(solution.evidence[0] < leader.evidence[0] / 2)


def _fits_closely(solution: Solution) -> bool:
    problem = solution.problem
    return bool(
        solution.evidence[0] > CLOSE_EVIDENCE * problem.unknowns
        or assess(problem, solution.layouts[:1]).noise[0] < CLOSE_NOISE * problem.spread
    )


def _evolve(problems: Sequence[Problem], rng: np.random.Generator, *, patience: int) -> Solution:
    """Run rounds of fresh and perturbed starts. Each model also starts from the best of all."""
    solutions: dict[Problem, Solution] = {}
    reached: list[float] = []
    record, idle = -np.inf, 0
    for turn in range(MOST_ROUNDS):
        noises = NARROW_NOISES if turn % 3 else DESCENT_NOISES
        for problem in problems:
            own = [solutions[problem].layouts] if problem in solutions else []
            leader = _strongest([*solutions.values()]) if solutions else None
            starts = [] if leader is None else [_with_offsets(problem, leader.layouts[:1])]
            inherited = len(starts)
            if not (own and leader and _outclassed(solutions[problem], leader)):
                starts.append(_fresh(problem, rng))
                starts.append(_perturbed(problem, own[0], rng) if own else _unfolded(problem))
            landed = _descend(problem, join(starts), noises, rng)
            polished = polish(problem, _ranked(problem, landed).layouts)
            solutions[problem] = _ranked(problem, join([polished.layouts, *own]))
            reached.extend(assess(problem, landed).evidence[inherited:][:FRESH_STARTS])
        best = _strongest([*solutions.values()])
        idle = 0 if best.evidence[0] > record + SAME_EVIDENCE else idle + 1
        record = best.evidence[0]
        agreed = sum(evidence > record - SAME_EVIDENCE for evidence in reached) >= CONFIRMATIONS
        close = _fits_closely(best)
        if (agreed and close and idle) or idle >= patience * (1 if close else PERSISTENCE):
            break
    return best


def _descend(
    problem: Problem, layouts: Layouts, noises: Sequence[float], rng: np.random.Generator
) -> Layouts:
    """Narrow the robust loss by stages, and let points jump between them."""
    for stage, fraction in enumerate(noises):
        noise = np.full(len(layouts), fraction * problem.spread)
        if stage:
            layouts = replace_points(problem, layouts, noise, rng)
        layouts = refine(problem, layouts, noise, steps=DESCENT_STEPS)
    return layouts


def _with_offsets(problem: Problem, layouts: Layouts) -> Layouts:
    """The same points, with the offsets that suit them under the problem's model."""
    excess = problem.ranges - layouts.distances()
    offsets = np.zeros(layouts.sources.shape[:2])
    if problem.model.scatter > EXACT:
        offsets += np.nanmedian(excess, axis=1)
    elif np.isinf(problem.model.mean_sigma):
        offsets += np.nanmedian(excess, axis=(1, 2))[:, None]
    return replace(layouts, offsets=offsets)


def _scattered(problem: Problem, layouts: Layouts, by: Floats, rng: np.random.Generator) -> Layouts:
    microphones, sources = (
        rng.normal(points, problem.spread * by[:, None, None])
        for points in (layouts.microphones, layouts.sources)
    )
    return _with_offsets(problem, Layouts(microphones, sources, layouts.offsets))


def _fresh(problem: Problem, rng: np.random.Generator) -> Layouts:
    microphones, sources = (np.zeros((FRESH_STARTS, count, 3)) for count in problem.ranges.shape)
    origin = Layouts(microphones, sources, sources[..., 0])
    return _scattered(problem, origin, np.full(FRESH_STARTS, SEED_SIZE), rng)


def _perturbed(problem: Problem, layouts: Layouts, rng: np.random.Generator) -> Layouts:
    parents = layouts[np.arange(PERTURBED_STARTS) % len(layouts)]
    return _scattered(problem, parents, rng.uniform(*PERTURBATIONS, PERTURBED_STARTS), rng)


def _unfolded(problem: Problem) -> Layouts:
    """Starts from the closed form, with gaps filled and offsets guessed."""
    ranges = np.where(problem.measured, problem.ranges, np.nanmedian(problem.ranges, axis=0))
    nearest = ranges.min(axis=0) if problem.model.scatter > EXACT else np.median(ranges.min(axis=0))
    tables = [ranges - nearest + guess * problem.spread for guess in NEAREST_GUESSES]
    if np.isfinite(problem.model.mean_sigma):
        tables = [ranges]
    unfolded = [unfold_closed_form(table**2, 3) for table in tables]
    microphones, sources = (np.array(side) for side in zip(*unfolded, strict=True))
    return _with_offsets(problem, Layouts(microphones, sources, sources[..., 0]))


def _core(problem: Problem, rng: np.random.Generator) -> tuple[Integers, Integers]:
    """Random rows and columns that have few gaps between them; all of a small table's."""
    measured = problem.measured
    side = min(CORE_SIDE / measured.mean(), WIDEST_CORE)
    # A short side is made up for on the other, whose points then bring few spare ranges each.
    height, width = (int(side**2 / min(side, other)) for other in measured.shape[::-1])
    columns = rng.integers(measured.shape[1], size=1)
    for _ in range(3):
        fill = measured[:, columns].sum(axis=1) + rng.random(len(measured))
        rows = np.sort(np.argsort(-fill)[:height])
        fill = measured[rows].sum(axis=0) + rng.random(measured.shape[1])
        columns = np.sort(np.argsort(-fill)[:width])
    rows = rows[measured[rows][:, columns].any(axis=1)]
    return rows, columns[measured[rows][:, columns].any(axis=0)]


def _grow(
    core: Solution,
    rows: Integers,
    columns: Integers,
    problems: Sequence[Problem],
    rng: np.random.Generator,
) -> Solution:
    """Place the other points from a solved core, and settle the whole under each model."""
    problem = next(whole for whole in problems if whole.model == core.problem.model)
    microphones, sources = (np.full((1, count, 3), np.nan) for count in problem.ranges.shape)
    offsets = np.full(sources.shape[:2], np.median(core.layouts.offsets[0]))
    microphones[0, rows] = core.layouts.microphones[0]
    sources[0, columns], offsets[0, columns] = core.layouts.sources[0], core.layouts.offsets[0]
    layout = Layouts(microphones, sources, offsets)

    noise = np.array([DESCENT_NOISES[0] * problem.spread])
    unplaced = np.inf
    while (left := np.isnan(layout.microphones).sum() + np.isnan(layout.sources).sum()) < unplaced:
        layout, unplaced = replace_points(problem, layout, noise, rng), left
    layout = Layouts(
        np.nan_to_num(layout.microphones), np.nan_to_num(layout.sources), layout.offsets
    )
    layout = _descend(problem, layout, DESCENT_NOISES, rng)
    starts = {whole: _with_offsets(whole, layout) for whole in problems}
    noises = {whole: assess(whole, start).noise[0] for whole, start in starts.items()}
    hopeful = [whole for whole in problems if noises[whole] <= HOPELESS * min(noises.values())]
    return _strongest([polish(whole, starts[whole]) for whole in hopeful])
