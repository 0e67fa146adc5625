"""Time and peak memory of whole runs, how they scale, and the speed of echo sorting.

python -m scripts.benchmarks.pipeline  # simulated scenes; about ten minutes
python -m scripts.benchmarks.pipeline --only runs -- take*.wav --mics mics.csv  # and your own

U is the time that Python takes to import numpy, scipy.signal and soundfile. Needs Linux.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from roomgeom.echoes.peaks import weigh_peaks
from roomgeom.geometry.layout import Layout
from roomgeom.geometry.paths import trace_paths
from roomgeom.io.audio.channels import write_audio
from roomgeom.io.scene import WALK, flags, write_scene, write_walk
from roomgeom.measurement import Arrivals
from roomgeom.simulation import LIVED_IN, Scene, record_claps, simulate
from roomgeom.simulation.walk import simulate_walk
from roomgeom.sorting.exhaustive import sort_exhaustively
from roomgeom.sorting.images import Receivers, sort_echoes
from roomgeom.walk.signal import DEFAULT_SECONDS, walk_signal
from scripts.evaluation.families import FAMILIES, make_scene
from scripts.evaluation.tables import print_row

ROOMGEOM = (sys.executable, "-m", "roomgeom")
UNIT = (sys.executable, "-c", "import numpy, scipy.signal, soundfile")
REPEATS = 3  # runs of one command, of which the median counts
EQUIPMENT = ("lived-in", "ring", "carried", "ambisonic", "sphere", "claps")
ROOMS = 5  # for each kind of equipment
BATCH_ROOMS = 24
SORTED_ECHOES = 16  # at each of five microphones: a million combinations
TIMING_ERROR = 0.0005  # m
# A child's peak memory starts from its parent's, so a small process in between does the counting.
METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True, order=True)
class Cost:
    """What one process took."""

    seconds: float
    megabytes: float


Rows = Iterator[tuple[str, Cost, str]]  # the work, its cost and a remark


def measure(command: Sequence[str | Path], repeats: int = REPEATS, **environment: str) -> Cost:
    """The median run of a command."""
    costs = []
    for _ in range(repeats):
        done = subprocess.run(
            [sys.executable, "-c", METER, *command],
            env=os.environ | environment,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            sys.exit(done.stderr)
        seconds, kibibytes = map(float, done.stdout.split())
        costs.append(Cost(seconds, kibibytes * 1024 / 1e6))
    return sorted(costs)[repeats // 2]


def reconstruction(scene: Scene, folder: Path, *, latency_known: bool = True) -> list[str | Path]:
    """Write a scene, and return the command that reconstructs it."""
    latency = ["--latency", f"{scene.latency}s"] if latency_known else []
    inputs = write_scene(scene, folder)
    return [*ROOMGEOM, "reconstruct", *inputs, *flags(scene, folder), *latency, "--json"]


def runs(work: Path) -> Rows:
    """The help, four kinds of scene, and a run with nothing compiled yet."""
    yield "--help", measure([*ROOMGEOM, "--help"]), ""
    commands = {}
    for name in ("clean", "many", "furnished-odd", "lived-in"):
        known = "latency" not in FAMILIES[name].withheld
        commands[name] = reconstruction(make_scene(name, 0), work / name, latency_known=known)
        yield f"{name}: {FAMILIES[name].description}", measure(commands[name]), ""
    yield "clean, first run", measure(commands["clean"], 1, NUMBA_CACHE_DIR=str(work / "numba")), ""


def equipment(work: Path) -> Rows:
    """Each kind of equipment in a lived-in room: the median of several rooms, and the slowest."""
    for name in EQUIPMENT:
        commands = [_equipped(name, seed, work / f"{name}{seed}") for seed in range(ROOMS)]
        measure(commands[0], 1)  # compiles whatever this equipment alone needs
        costs = sorted(measure(command, 1) for command in commands)
        slowest = f"the slowest of {ROOMS} rooms took {costs[-1].seconds:.1f} s"
        yield f"{name}: {FAMILIES[name].description}", costs[ROOMS // 2], slowest


def _equipped(name: str, seed: int, folder: Path) -> list[str | Path]:
    scene = make_scene(name, seed)
    is_walk = name == "claps"  # one long recording, in which the claps must first be found
    walk = [record_claps(scene.responses, seed=seed)] if is_walk else None
    inputs = write_scene(scene, folder, recordings=walk)
    stated = [*flags(scene, folder), "--speed-of-sound", f"{scene.speed_of_sound:.1f}"]
    return [*ROOMGEOM, "reconstruct", *inputs, *stated, *["--claps"] * is_walk, "--json"]


def walks(work: Path) -> Rows:
    """A walk of the usual length in a lived-in room, and one ten times as long."""
    costs = []
    for seconds in (DEFAULT_SECONDS, 10 * DEFAULT_SECONDS):
        folder, signal = work / f"walk{seconds:.0f}", walk_signal(seconds)
        write_walk(simulate_walk(signal, realism=LIVED_IN), folder)
        write_audio(folder / "signal.wav", signal.samples, signal.rate)
        command = [
            *ROOMGEOM,
            "reconstruct",
            folder / WALK,
            "--walk",
            folder / "signal.wav",
            "--json",
        ]
        costs.append(measure(command, 1 if costs else REPEATS))
    usual, long = costs
    yield f"a walk of {DEFAULT_SECONDS:.0f} s", usual, ""
    remark = (
        f"{long.seconds / usual.seconds:.1f} x the time and "
        f"{long.megabytes / usual.megabytes:.1f} x the memory"
    )
    yield "a walk ten times as long", long, remark


def scaling(work: Path) -> Rows:
    """Ten times the microphones, and ten times the sources."""
    for sizes in ([(8, 1), (80, 1)], [(25, 1), (250, 1)], [(8, 2), (8, 20)], [(8, 20), (8, 200)]):
        costs = []
        for microphones, sources in sizes:
            scene = simulate(microphones=microphones, sources=sources, order=6, rate=24_000)
            costs.append(measure(reconstruction(scene, work / f"{microphones}-{sources}"), 1))
        small, large = costs
        yield (
            "{} microphones, {} sources".format(*sizes[1]),
            large,
            f"{large.seconds / small.seconds:.1f} x the time and "
            f"{large.megabytes / small.megabytes:.1f} x the memory of a tenth",
        )


def batches(work: Path) -> Rows:
    """One job against two, in turns, since a machine's speed drifts."""
    for seed in range(BATCH_ROOMS):
        write_scene(make_scene("furnished", seed), work / "rooms" / str(seed))
    command = [*ROOMGEOM, "batch", work / "rooms"]
    costs = [
        measure([*command, "-o", work / f"results{turn}", "--jobs", jobs], 1)
        for turn, jobs in enumerate("12" * REPEATS)
    ]
    one, two = (sorted(costs[first::2])[REPEATS // 2] for first in (0, 1))
    yield f"batch of {BATCH_ROOMS} rooms, 1 job", one, ""
    yield f"batch of {BATCH_ROOMS} rooms, 2 jobs", two, f"{one.seconds / two.seconds:.2f} x as fast"


def sorting(work: Path) -> Rows:
    """Both sorters, in this process, on the echoes of the nearest images."""
    scene = simulate(microphones=5, order=0)
    centre = scene.microphones.mean(axis=0)
    microphones, source = scene.microphones - centre, scene.sources - centre
    room = Layout(scene.normals, scene.offsets - scene.normals @ centre, np.arange(6))
    paths = trace_paths(room, source, np.zeros((1, 3)), 2)
    nearest = np.argsort(paths.lengths)[: SORTED_ECHOES + 1]
    last_bounces = paths.points[nearest, paths.orders[nearest]]
    images = last_bounces * (paths.lengths[nearest] / np.linalg.norm(last_bounces, axis=1))[:, None]
    distances = np.sort(np.linalg.norm(microphones[:, None] - images, axis=-1))
    distances += np.random.default_rng(0).normal(0, TIMING_ERROR, distances.shape)

    def fast() -> np.ndarray:
        peaks = weigh_peaks([Arrivals(tuple(distances), tuple(np.ones_like(distances)))], speed=1)
        receivers = Receivers(0, microphones, np.full(5, -peaks.epochs[0]))
        direct = np.isin(np.arange(len(peaks.ranges)), peaks.starts)
        return sort_echoes(peaks, receivers, TIMING_ERROR, direct).points

    def exhaustive() -> np.ndarray:
        return sort_exhaustively(microphones, distances[:, 1:])[0]

    fast()  # loads the kernels
    (quick, found), (slow, reference) = timed(fast), timed(exhaustive)
    same = np.sum(np.linalg.norm(reference[:, None] - found, axis=-1).min(axis=1) < 0.01)
    yield f"exhaustive sorting of {SORTED_ECHOES} echoes", Cost(slow, np.nan), ""
    remark = f"{slow / quick:.0f} x as fast, with {same} of its {len(reference)} images"
    yield "echo sorting of the same", Cost(quick, np.nan), remark


def timed(work: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    """Seconds, and the result."""
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


PARTS = {part.__name__: part for part in (runs, equipment, walks, scaling, batches, sorting)}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", choices=PARTS)
    parser.add_argument("own", nargs="*", metavar="ARGUMENT", help="for one more `reconstruct`")
    arguments = parser.parse_args()
    unit = measure(UNIT, 5).seconds

    def show(work: str, cost: Cost, remark: str) -> None:
        memory = f"{cost.megabytes:.0f} MB" if cost.megabytes > 0 else ""
        print_row([work, f"{cost.seconds:.2f} s", f"{cost.seconds / unit:.2f} U", memory, remark])

    print(f"U = {unit:.2f} s\n")
    print_row(["Work", "Time", "In U", "Memory", ""])
    print_row(["---"] * 5)
    with tempfile.TemporaryDirectory() as folder:
        for part in [arguments.only] if arguments.only else PARTS:
            for row in PARTS[part](Path(folder)):
                show(*row)
    if arguments.own:
        show("your run", measure([*ROOMGEOM, "reconstruct", *arguments.own, "--json"]), "")


if __name__ == "__main__":
    main()
