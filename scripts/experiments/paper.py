"""Rerun the experiments of Dokmanić, Parhizkar, Ranieri and Vetterli (2015), on simulated points.

Draws the four comparisons of methods and the map of Swiss cities, and prints their numbers.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from warnings import catch_warnings

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from roomgeom import edm
from roomgeom.arrays import Booleans, Floats
from roomgeom.errors import InputError

POINTS = 20
SOLVED = 0.01  # relative Frobenius error of the EDM
JITTERS = (0.0, 0.05, 0.15)  # half-widths of the uniform noise on the plain distances
NOISY_SHARE = 3  # one trial in this many is rerun with noise; a mean needs fewer than a rate
METHODS = {  # name, colour, marker
    "auto": ("auto", "#1d2733", "o"),
    "sdr": ("relaxation", "#1f6fc4", "s"),
    "descent": ("alternating descent", "#d9730d", "^"),
    "rank": ("rank alternation", "#1a936f", "v"),
    "optspace": ("OptSpace", "#a24bb5", "x"),
    "closed_form": ("closed form", "#c9457a", "+"),
}

CITIES = {  # degrees north and east
    "Lausanne": (46.52, 6.63),
    "Geneva": (46.21, 6.14),
    "Zürich": (47.38, 8.54),
    "Neuchâtel": (47.00, 6.94),
    "Bern": (46.95, 7.44),
}
TRAIN_MINUTES = (33, 128, 40, 66, 158, 64, 101, 88, 56, 34)  # the paper's, by pairs in that order
KILOMETRES_PER_DEGREE = 111.2


def deletions(rng: np.random.Generator, deleted: int) -> tuple[Floats, Booleans]:
    """Return points in the unit square, and gaps at random in the upper triangle."""
    points, gaps = rng.random((POINTS, 2)), np.zeros((POINTS, POINTS), dtype=bool)
    gaps[np.triu_indices(POINTS, 1)] = rng.permutation(POINTS * (POINTS - 1) // 2) < deleted
    return points, gaps | gaps.T


def unfolding(rng: np.random.Generator, sources: int) -> tuple[Floats, Booleans]:
    """Return microphones and sources in the unit cube, and the gaps within each kind."""
    is_source = np.arange(POINTS + sources) >= POINTS
    return rng.random((POINTS + sources, 3)), np.equal.outer(is_source, is_source)


@dataclass(frozen=True)
class Experiment:
    draw: Callable[[np.random.Generator, int], tuple[Floats, Booleans]]
    label: str
    levels: tuple[int, ...]
    methods: tuple[str, ...]

    def error(self, level: int, method: str, seed: int, jitter: float = 0.0) -> float:
        """Return the relative error of one case. A refusal counts as an answer of all zeros."""
        rng = np.random.default_rng([seed, level])
        points, gaps = self.draw(rng, level)
        truth = edm.edm_from_points(points)
        noise = np.triu(rng.uniform(-jitter, jitter, truth.shape), 1)
        squared = np.where(gaps, np.nan, (np.sqrt(truth) + noise + noise.T) ** 2)
        try:
            if self.draw is unfolding:
                with catch_warnings(action="ignore", category=edm.UndeterminedWarning):
                    found = np.vstack(edm.unfold(squared[:POINTS, POINTS:], method=method))
            else:
                found = edm.complete(squared, 2, method=method).points
        except InputError:  # the deletions cut the points in two
            return 1.0
        return float(np.linalg.norm(edm.edm_from_points(found) - truth) / np.linalg.norm(truth))

    def errors(self, method: str, trials: int, jitter: float) -> Floats:
        """Return the errors of every case, with a row for each level."""
        return np.array(
            [[self.error(at, method, seed, jitter) for seed in range(trials)] for at in self.levels]
        )


DELETIONS = Experiment(
    deletions,
    "distances deleted, of 190",
    (20, 60, 80, 100, 110, 120, 130, 140, 150),
    ("auto", "sdr", "descent", "rank", "optspace"),
)
UNFOLDING = Experiment(
    unfolding, "sources", (5, 10, 15, 20, 25, 30), ("auto", "closed_form", "sdr", "descent", "rank")
)


def compare(experiment: Experiment, trials: int, folder: Path) -> None:
    """Draw one experiment's success rates without noise, and its mean errors with."""
    name, levels = experiment.draw.__name__, experiment.levels
    rates = Figure(figsize=(6.4, 3.8), layout="constrained")
    noisy = Figure(figsize=(10, 3.2), layout="constrained")
    axes, panels = rates.subplots(), noisy.subplots(1, len(JITTERS), sharey=True)
    print(f"\n{experiment.label}: {levels}")
    for method in experiment.methods:
        label, colour, marker = METHODS[method]
        style = {"label": label, "color": colour, "marker": marker, "markersize": 5}
        exact = experiment.errors(method, trials, 0.0)
        solved = 100 * np.mean(exact < SOLVED, axis=1)
        axes.plot(levels, solved, **style)
        print(f"{method:12} solved, %   ", *(f"{rate:6.0f}" for rate in solved), flush=True)
        for panel, jitter in zip(panels, JITTERS, strict=True):
            errors = exact
            if jitter:
                errors = experiment.errors(method, max(1, trials // NOISY_SHARE), jitter)
            panel.plot(levels, errors.mean(axis=1), **style)
            panel.set(title=f"jitter ±{jitter:g}", xlabel=experiment.label)
            print(f"{'':12} error ±{jitter:<5g}", *(f"{mean:6.3f}" for mean in errors.mean(axis=1)))
    axes.set(xlabel=experiment.label, ylabel="solved, %", ylim=(-3, 103))
    panels[0].set_yscale("symlog", linthresh=SOLVED, linscale=0.3)
    panels[0].set(ylabel="mean relative error", ylim=(-SOLVED / 4, None))
    for figure, columns, suffix in ((rates, 3, ""), (noisy, 5, "-noise")):
        legend = axes.get_legend_handles_labels()
        figure.legend(*legend, loc="outside upper center", ncols=columns, frameon=False)
        save(figure, folder / f"paper-{name}{suffix}.png")


def swiss_map(folder: Path) -> None:
    """Scale the train times, and lay the result over the real map."""
    north, east = np.array(list(CITIES.values())).T
    truth = np.column_stack([east * np.cos(np.radians(north.mean())), north])
    truth = (truth - truth.mean(axis=0)) * KILOMETRES_PER_DEGREE
    minutes = np.zeros((len(CITIES), len(CITIES)))
    minutes[np.triu_indices(len(CITIES), 1)] = TRAIN_MINUTES
    found = edm.align(edm.classical_mds((minutes + minutes.T) ** 2, 2), truth, rescale=True)
    print(f"Swiss cities: {np.sqrt(np.mean(np.sum((found - truth) ** 2, axis=1))):.1f} km RMS")

    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes = figure.subplots()
    axes.plot(*np.stack([truth, found]).transpose(2, 0, 1), color="0.7", zorder=0)
    axes.scatter(*truth.T, color=METHODS["auto"][1], label="on the map")
    axes.scatter(*found.T, color=METHODS["descent"][1], marker="^", label="from train times")
    for name, place in zip(CITIES, truth, strict=True):
        axes.annotate(name, place, xytext=(4, 6), textcoords="offset points")
    axes.set(xlabel="km east", ylabel="km north", aspect="equal", xmargin=0.15, ymargin=0.1)
    axes.legend(frameon=False)
    save(figure, folder / "paper-swiss.png")


def table(cases: int, first_seed: int, methods: list[str]) -> None:
    """Print the success rate and CPU time in four hard settings."""
    for experiment, level in ((DELETIONS, 100), (DELETIONS, 120), (UNFOLDING, 5), (UNFOLDING, 10)):
        for method in methods:
            experiment.error(level, method, first_seed)  # imports are not timed
            start = time.process_time()
            errors = [experiment.error(level, method, first_seed + case) for case in range(cases)]
            milliseconds = 1e3 * (time.process_time() - start) / cases
            solved = sum(error < SOLVED for error in errors)
            print(
                f"{level:3} {experiment.label:26} {method:9} {solved:4} of {cases} solved, "
                f"{milliseconds:6.1f} ms each"
            )


def save(figure: Figure, path: Path) -> None:
    """Write a PNG, with a palette to keep it small."""
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
    Image.open(path).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, help="cases per point (24), or per table row (100)")
    parser.add_argument("-o", "--output", type=Path, default=Path("docs/images"), metavar="FOLDER")
    parser.add_argument("--table", action="store_true", help="print four hard settings instead")
    parser.add_argument("--first-seed", type=int, default=0, help="of the table's cases")
    parser.add_argument(
        "--methods", nargs="+", choices=DELETIONS.methods, default=["auto", "sdr"], help="to table"
    )
    arguments = parser.parse_args()
    if arguments.trials is not None and arguments.trials < 1:
        parser.error("--trials must be 1 or more")
    if arguments.table:
        table(arguments.trials or 100, arguments.first_seed, arguments.methods)
        return
    swiss_map(arguments.output)
    for experiment in (DELETIONS, UNFOLDING):
        compare(experiment, arguments.trials or 24, arguments.output)
    print(f"\n{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
