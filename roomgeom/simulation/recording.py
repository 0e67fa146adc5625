"""What a recorder would hold after a sweep was played in a simulated room."""

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.excitation import resampled
from roomgeom.echoes.raw import loudest_first
from roomgeom.errors import InputError
from roomgeom.measurement import Responses
from roomgeom.simulation.rendering import PEAK, RECORDING_SNR, add_noise

HEADROOM = 3  # times the rate at which the loudspeaker distorts, so its harmonics do not alias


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


def _distorted(samples: Floats, distortion: float) -> Floats:
    # The square of a sine holds a second harmonic of 1/2, and its cube a third of 1/4.
    drive = samples / np.abs(samples).max()
    return drive + distortion * (2 * drive**2 - 4 * drive**3)
