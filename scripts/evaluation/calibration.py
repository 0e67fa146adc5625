"""Whether the sigmas of `calibrate` cover its errors, under simulated faults of several kinds.

None of the faults is drawn from the model of errors that `calibrate` itself assumes.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed

from roomgeom.api.calibration import calibrate
from roomgeom.arrays import Floats, unit
from roomgeom.calibration import Calibration
from roomgeom.edm import align
from roomgeom.simulation import LIVED_IN, simulate
from scripts.evaluation.families import home_box
from scripts.evaluation.tables import header, row

Fault = Callable[[Floats, Floats, np.random.Generator], Floats]

NOISE = 0.003  # m, in every table
SIZES = ((10, 12), (12, 60))  # microphones and sources
FAULT_SIZE = 0.02  # m: about the most that each fault adds to a range


def no_fault(microphones: Floats, sources: Floats, rng: np.random.Generator) -> Floats:
    """The noise alone."""
    return np.zeros((len(microphones), len(sources)))


def channel_delays(microphones: Floats, sources: Floats, rng: np.random.Generator) -> Floats:
    """Each channel is late by its own amount."""
    return rng.uniform(0, FAULT_SIZE, (len(microphones), 1)) + np.zeros(len(sources))


def microphone_bodies(microphones: Floats, sources: Floats, rng: np.random.Generator) -> Floats:
    """Sound from behind a microphone goes round its body."""
    axes = unit(rng.normal(size=(len(microphones), 1, 3)))
    return _detour(unit(sources - microphones[:, None]), axes)


def loudspeaker_cabinet(microphones: Floats, sources: Floats, rng: np.random.Generator) -> Floats:
    """Sound goes round the cabinet of a loudspeaker, which is turned anew at each position."""
    axes = unit(rng.normal(size=sources.shape) * [1, 1, 0])
    return _detour(unit(microphones[:, None] - sources), axes)


def floor_echo(microphones: Floats, sources: Floats, rng: np.random.Generator) -> Floats:
    """The floor's echo pulls the peak of a narrow-band pulse to and fro, if it follows closely."""
    direct, echo = (
        np.linalg.norm(microphones[:, None] - points, axis=-1)
        for points in (sources, sources * [1, 1, -1])
    )
    wavelengths = (echo - direct) / rng.uniform(0.4, 0.8)
    return FAULT_SIZE * np.exp(-wavelengths / 2) * np.sin(2 * np.pi * wavelengths)


def all_faults(microphones: Floats, sources: Floats, rng: np.random.Generator) -> Floats:
    """Those four together."""
    faults = channel_delays, microphone_bodies, loudspeaker_cabinet, floor_echo
    return np.sum([fault(microphones, sources, rng) for fault in faults], axis=0)


FAULTS: dict[str, Fault] = {
    "Noise alone": no_fault,
    "A delay in each channel": channel_delays,
    "Detours round the microphones": microphone_bodies,
    "Detours round the loudspeaker": loudspeaker_cabinet,
    "A close echo from the floor": floor_echo,
    "All four faults": all_faults,
}


def table_trial(fault: Fault, size: tuple[int, int], seed: int) -> tuple[Floats, Floats]:
    """Errors and sigmas from a table of ranges with that fault, and one unknown offset."""
    rng = np.random.default_rng([seed, *size, *fault.__name__.encode()])
    low, high = home_box(rng).bounds
    microphones, sources = (rng.uniform(low + 0.2, high - 0.2, (count, 3)) for count in size)
    ranges = rng.normal(np.linalg.norm(microphones[:, None] - sources, axis=-1), NOISE)
    ranges += fault(microphones, sources, rng) + rng.uniform(0, 3)
    return _errors(calibrate(distances=ranges, offsets="common"), microphones)


def recording_trial(seed: int) -> tuple[Floats, Floats]:
    """The same from the responses of a lived-in room, with the temperature given to a degree."""
    rng = np.random.default_rng(seed)
    celsius = rng.uniform(16, 27)
    scene = simulate(
        home_box(rng), *SIZES[0], layout="scattered", order=2, duration=0.04, latency=0.005,
        temperature=celsius, realism=replace(LIVED_IN, usual_heights=False), seed=seed,
    )  # fmt: skip
    return _errors(calibrate(scene.responses, temperature=round(celsius)), scene.true_microphones)


def coverage_table(seeds: range, jobs: int) -> Iterator[str]:
    """The lines of a Markdown table, with a row for each fault and size."""
    yield from header(
        ["Ranges", "Microphones x sources", "Median error", "Median sigma", "Within 2 sigma"]
    )
    for name, fault in FAULTS.items():
        for size in SIZES:
            trials = Parallel(jobs)(delayed(table_trial)(fault, size, seed) for seed in seeds)
            yield _row(name, size, trials)
    trials = Parallel(jobs)(delayed(recording_trial)(seed) for seed in seeds)
    yield _row("Responses of a lived-in room", SIZES[0], trials)


def _detour(directions: Floats, axes: Floats) -> Floats:
    """The extra path round a sphere, which grows with the angle beyond its horizon."""
    beyond = np.arccos(np.sum(directions * axes, axis=-1)) / (np.pi / 2) - 1
    return FAULT_SIZE * np.maximum(beyond, 0)


def _errors(found: Calibration, truth: Floats) -> tuple[Floats, Floats]:
    return align(found.microphones, truth) - truth, found.microphone_sigmas


def _row(name: str, size: tuple[int, int], trials: list[tuple[Floats, Floats]]) -> str:
    errors, sigmas = map(np.concatenate, zip(*trials, strict=True))
    typical = np.median(np.sqrt(np.mean(errors**2, axis=1))), np.median(sigmas)
    covered = np.mean(np.abs(errors) <= 2 * sigmas[:, None])
    lengths = [f"{1000 * metres:.1f} mm" for metres in typical]
    return row([name, f"{size[0]} x {size[1]}", *lengths, f"{covered:.0%}"])
