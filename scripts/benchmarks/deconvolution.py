"""Print the CPU time and the working memory of deconvolving ten-minute recordings."""

import time
import tracemalloc

import numpy as np

from roomgeom.echoes.deconvolution import deconvolve
from roomgeom.echoes.sweep import exponential_sweep
from roomgeom.measurement import Responses

RATE, SECONDS = 48_000, 600


def measure(channels: int, duration: float) -> None:
    """A sweep of that `duration` at the end of a noisy recording."""
    sweep = exponential_sweep(duration=duration, rate=RATE)
    samples = np.random.default_rng(0).standard_normal((channels, SECONDS * RATE), np.float32)
    samples[:, -sweep.samples.shape[1] :] += 100 * sweep.samples
    tracemalloc.start()
    started = time.process_time()
    deconvolve(Responses(samples, RATE), sweep)
    seconds, (_, most) = time.process_time() - started, tracemalloc.get_traced_memory()
    tracemalloc.stop()
    print(
        f"{channels} x {SECONDS} s, sweep of {duration} s: {seconds:.1f} s of CPU, "
        f"{most / 1e6:.0f} MB of arrays beyond the recording's {samples.nbytes / 1e6:.0f} MB"
    )


if __name__ == "__main__":
    import scipy.signal  # noqa: F401 - so that loading it is not measured

    measure(8, 5)
    measure(1, 590)
