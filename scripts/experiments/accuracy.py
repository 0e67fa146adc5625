"""Reconstruct rooms whose walls are known, and print a Markdown table of how well it went.

python -m scripts.experiments.accuracy  # every family, seeds 0 to 19
python -m scripts.experiments.accuracy clean ring --seeds 20:40 --jobs 2 --verbose
python -m scripts.experiments.accuracy --folders rooms --subsets 6  # scenes on disk
python -m scripts.experiments.accuracy lived-in --save new.json --reliability curve.png
python -m scripts.experiments.accuracy --compare old.json new.json
python -m scripts.experiments.accuracy --calibration  # the error bars of calibrate
"""

import argparse
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import groupby
from pathlib import Path

from joblib import Parallel, delayed

from roomgeom.errors import RoomgeomError
from scripts.evaluation.calibration import coverage_table
from scripts.evaluation.families import FAMILIES, seed_range
from scripts.evaluation.folders import can_be_cut, carried, read_scene, scene_folders, subset
from scripts.evaluation.reliability import draw_curve, false_walls
from scripts.evaluation.tables import COLUMNS, comparison, header, print_row, summary
from scripts.evaluation.trials import (
    Trial,
    by_group,
    load_run,
    save_run,
    simulated_trial,
    stored_trial,
)


def parse(words: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("families", nargs="*", metavar="FAMILY", help=", ".join(FAMILIES))
    add("--seeds", type=seed_range, default=range(20), metavar="FIRST:END")
    add("--folders", type=Path, nargs="+", default=[], help="scenes on disk, or folders of them")
    add("--subsets", type=int, default=0, metavar="N",
        help="also N random eights of each one's microphones, from the first seed on")  # fmt: skip
    add("--jobs", type=int, default=1, help="processes")
    add("--verbose", action="store_true", help="a line for each scene, on stderr")
    add("--save", type=Path, metavar="JSON", help="keep every scene's score")
    add("--reliability", type=Path, metavar="PNG", help="draw the curve of the probabilities")
    add("--load", type=Path, nargs="+", default=[], metavar="JSON", help="report saved runs")
    add("--compare", type=Path, nargs=2, metavar=("OLD", "NEW"), help="two saved runs")
    add("--calibration", action="store_true", help="score the sigmas of calibrate instead")
    arguments = parser.parse_args(words)
    if unknown := set(arguments.families) - set(FAMILIES):
        parser.error(f"no family {min(unknown)}; choose from {', '.join(FAMILIES)}")
    if arguments.subsets and not arguments.folders:
        parser.error("--subsets needs --folders")
    if not (arguments.families or arguments.folders or arguments.load):
        arguments.families = list(FAMILIES)
    return arguments


def planned(arguments: argparse.Namespace) -> Iterator[Callable[[], Trial]]:
    """The trials to run, with those of one row together."""
    for name in arguments.families:
        yield from (partial(simulated_trial, name, seed) for seed in arguments.seeds)
    folders = [scene for folder in arguments.folders for scene in scene_folders(folder)]
    scenes = {folder: read_scene(folder) for folder in folders}
    names = [folder.resolve().name for folder in scenes]
    for name, (folder, scene) in zip(names, scenes.items(), strict=True):
        group = name if names.count(name) == 1 else str(folder)
        yield partial(stored_trial, group, "whole", scene)
        first = arguments.seeds[0]
        seeds = range(first, first + arguments.subsets * can_be_cut(scene))
        for seed in seeds:
            yield partial(stored_trial, f"{group}, eight", str(seed), subset(scene, seed))
        for seed in seeds if scene.sources is not None else ():
            yield partial(stored_trial, f"{group}, carried", str(seed), carried(scene, seed))


def print_group(group: str, trials: Sequence[Trial], *, verbose: bool) -> None:
    for trial in trials if verbose else ():
        print(f"{group} {trial.scene}: {trial.remark}, {trial.seconds:.1f} s", file=sys.stderr)
    label = f"{group}: {FAMILIES[group].description}" if group in FAMILIES else group
    print_row(summary(label, [trial.score for trial in trials]))


def run(arguments: argparse.Namespace) -> None:
    trials = [trial for path in arguments.load for trial in load_run(path)]
    tasks = [delayed(task)() for task in planned(arguments)]
    print(*header(COLUMNS), sep="\n")
    for group, members in by_group(trials).items():
        print_group(group, members, verbose=arguments.verbose)
    finished = Parallel(arguments.jobs, return_as="generator")(tasks)
    for group, fresh in groupby(finished, lambda trial: trial.group):
        members = list(fresh)
        print_group(group, members, verbose=arguments.verbose)
        trials += members
        if arguments.save:  # after each row, so that a run which is stopped keeps them
            save_run(trials, arguments.save)
    if arguments.save and not tasks:
        save_run(trials, arguments.save)
    forecasts = [forecast for trial in trials for forecast in trial.score.forecasts]
    if forecasts:
        print(f"\n{false_walls(forecasts)}")
    if arguments.reliability:
        draw_curve(forecasts, arguments.reliability)


def main(words: Sequence[str] | None = None) -> None:
    arguments = parse(words)
    try:
        if arguments.compare:
            print(*comparison(*map(load_run, arguments.compare)), sep="\n")
        elif arguments.calibration:
            for line in coverage_table(arguments.seeds, arguments.jobs):
                print(line, flush=True)
        else:
            run(arguments)
    except RoomgeomError as error:
        print(error, file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
