"""What a recorder would hold after a sweep, or a walk with claps, in a simulated room."""

from collections.abc import Sequence

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.excitation import resampled
from roomgeom.echoes.raw import loudest_first
from roomgeom.errors import InputError
from roomgeom.measurement import Responses
from roomgeom.simulation.rendering import PEAK, RECORDING_SNR, RESPONSE_SNR, add_noise

HEADROOM = 3  # times the rate at which the loudspeaker distorts, so its harmonics do not alias
PAUSE_SECONDS = (1.0, 2.0)  # before each clap, to walk on


def record(
    responses: Responses,
    sweep: Responses,
    *,
    distortion: float = 0.03,
    snr: float | None = RECORDING_SNR,
    seed: int = 0,
) -> Responses:
    """Play a sweep through a distorting loudspeaker and a room.

    Parameters
    ----------
    responses : Responses
        One position of a scene, best simulated with ``snr=None``. Its latency carries over.
    sweep : Responses
        Any signal, at any rate.
    distortion : float
        The second and the third harmonic at the sweep's peak level, each against the tone.
    snr : float or None
        Decibels from the recording's RMS down to that of white noise. None for none.
    seed : int
    """
    from scipy.signal import oaconvolve

    channels = loudest_first(sweep.samples)
    if not len(channels):
        raise InputError(f"{sweep.name} is silent. Make a sweep with `roomgeom sweep`.")
    fine_rate = HEADROOM * max(sweep.rate, responses.rate)
    played = resampled(np.asarray(sweep.samples[channels[0]], float), sweep.rate, fine_rate)
    emitted = resampled(_distorted(played, distortion), fine_rate, responses.rate)
    heard = oaconvolve(responses.samples, emitted[None], axes=1)
    heard = add_noise(heard, float(heard.std()), snr, np.random.default_rng(seed))
    return Responses(heard * PEAK / np.abs(heard).max(), responses.rate, name=responses.name)


def record_claps(
    claps: Sequence[Responses], *, snr: float | None = RESPONSE_SNR, seed: int = 0
) -> Responses:
    """Join the responses of a scene into one recording, with a pause before and after each.

    Parameters
    ----------
    claps : sequence of Responses
        Best simulated with ``snr=None``, so that the noise is the same throughout.
    snr : float or None
        Decibels from the median peak down to the RMS of white noise. None for none.
    seed : int
    """
    rng, rate = np.random.default_rng(seed), claps[0].rate
    *pauses, last = np.round(rng.uniform(*PAUSE_SECONDS, len(claps) + 1) * rate).astype(int)
    parts = [
        np.pad(clap.samples, ((0, 0), (pause, 0)))
        for clap, pause in zip(claps, pauses, strict=True)
    ]
    samples = np.pad(np.hstack(parts), ((0, 0), (0, last)))
    peak = np.median([np.abs(clap.samples).max(axis=1) for clap in claps])
    return Responses(add_noise(samples, float(peak), snr, rng), rate, name="the claps")


def _distorted(samples: Floats, distortion: float) -> Floats:
    # The square of a sine holds a second harmonic of 1/2, and its cube a third of 1/4.
    drive = samples / np.abs(samples).max()
    return drive + distortion * (2 * drive**2 - 4 * drive**3)
