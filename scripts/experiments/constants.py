"""Estimate the constants in roomgeom/walls/constants.py from scenes whose walls are known.

    python -m scripts.experiments.constants echoes --folders rooms --subsets 5 --write
    python -m scripts.experiments.constants calibration --folders rooms --subsets 5 --write

Each measured room is also left out in turn, and scored with the constants from the others. The
calibration depends on the echoes' constants, so estimate those first.
"""

import argparse
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from roomgeom.io.atomic import write_text
from roomgeom.simulation.truth import truth_of
from roomgeom.walls import constants
from roomgeom.walls.decide.belief import AGREEMENT, believe
from roomgeom.walls.fit.result import Fit
from scripts.evaluation import estimation
from scripts.evaluation.families import FAMILIES, make_scene, seed_range
from scripts.evaluation.folders import can_be_cut, read_scene, scene_folders, subset
from scripts.evaluation.labelled import (
    KnownScene,
    LabelledPlane,
    known_scene,
    labelled_planes,
    true_fit,
)

SIMULATED = "simulated"


def scenes(options: argparse.Namespace) -> Iterator[KnownScene]:
    """Folders whose names differ only by a number at the end are scenes of one room."""
    for name in options.families:
        for seed in options.seeds:
            scene = make_scene(name, seed)
            arguments = {"inputs": scene.responses, **FAMILIES[name].stated(scene)}
            yield known_scene(SIMULATED, arguments, truth_of(scene), scene.sources)
    for folder in (one for top in options.folders for one in scene_folders(top)):
        whole, room = read_scene(folder), re.sub(r"-?\d+$", "", folder.name) or SIMULATED
        cuts = [subset(whole, seed) for seed in range(options.subsets) if can_be_cut(whole)]
        for stored in (whole, *cuts):
            yield known_scene(room, stored.arguments, stored.truth, whole.sources)


def report_echoes(fits: Sequence[Fit], rooms: Sequence[str]) -> None:
    """Print what each room gains from constants that were estimated without it."""
    for left_out in sorted(set(rooms) - {SIMULATED}):
        own = [fit for fit, room in zip(fits, rooms, strict=True) if room == left_out]
        rest = [(fit, room) for fit, room in zip(fits, rooms, strict=True) if room != left_out]
        estimated = estimation.estimate_echoes(*zip(*rest, strict=True))
        before, after = (
            estimation.echo_scores(own, one).mean()
            for one in (estimation.GUESSED_ECHOES, estimated)
        )
        print(f"{left_out:24} left out: {after - before:+.1f} nats a scene")


def report_calibration(planes: Sequence[LabelledPlane]) -> None:
    """Print how each room's walls fare under a calibration that was estimated without it."""
    for left_out in sorted({plane.room for plane in planes} - {SIMULATED}):
        estimated = estimation.estimate_calibration([p for p in planes if p.room != left_out])
        own = [(believe(p.readings, estimated), p.error) for p in planes if p.room == left_out]
        walls = [(belief, error) for belief, error in own if belief.is_wall]
        false = sum(e > max(2 * b.sigma, AGREEMENT, estimation.RIGHT) for b, e in walls)
        foretold = sum(1 - belief.probability for belief, _ in walls)
        print(f"{left_out:24} left out: {len(walls)} walls, {false} false, {foretold:.1f} foretold")


def with_values(source: str, values: constants.EchoConstants | constants.Calibration) -> str:
    """The text of constants.py, with other values and the same words."""
    for name, value in values._asdict().items():
        rounded = np.round(value, 2).tolist()
        text = repr(tuple(rounded) if isinstance(value, tuple) else rounded)
        source = re.sub(rf"(?m)^(    {name}: [^=]+= )(\(.*?\)|\S+)", rf"\g<1>{text}", source)
    return source


def main() -> None:
    """Estimate one kind of constants, and check it on the rooms that are left out."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("kind", choices=["echoes", "calibration"])
    parser.add_argument("--families", nargs="*", default=["lived-in", "ring", "carried"])
    parser.add_argument("--seeds", type=seed_range, default=range(10), metavar="FIRST:END")
    parser.add_argument("--folders", nargs="*", type=Path, default=[], help="of measured scenes")
    parser.add_argument("--subsets", type=int, default=0, help="of eight microphones, from each")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--write", action="store_true", help="replace the values in the source")
    options = parser.parse_args()

    known, run = list(scenes(options)), Parallel(options.jobs)
    if options.kind == "echoes":
        fits, rooms = run(map(delayed(true_fit), known)), [scene.room for scene in known]
        report_echoes(fits, rooms)
        estimated = estimation.estimate_echoes(fits, rooms)
    else:
        planes = [plane for own in run(map(delayed(labelled_planes), known)) for plane in own]
        report_calibration(planes)
        estimated = estimation.estimate_calibration(planes)
    print(estimated)
    if options.write:
        path = Path(constants.__file__)
        write_text(path, with_values(path.read_text("utf-8"), estimated))


if __name__ == "__main__":
    main()
