"""Time the direct sound by the same feature of its pulse in every channel.

A clap, or a loudspeaker with two drivers, gives a pulse of several lobes, and channels may differ
in which of them peaks first. Where the pulses are alike, their correlation puts that right.
"""

import numpy as np

from roomgeom.arrays import Floats
from roomgeom.echoes.equalisation import PULSE_LEAD, PULSE_TRAIL, Whitened

ALIKE = 0.75  # the correlation above which two pulses are the same one
OTHER_LOBE = 3.0  # samples of the whitened signal
REFERENCES = 8  # channels that are tried as the typical one


def direct_pulse(
    whitened: Whitened, analytic: np.ndarray, direct: float
) -> tuple[np.ndarray, float]:
    """The analytic signal around the sample `direct`, and how far that lies after a whole one."""
    lead, trail = (round(2 * seconds * whitened.rate) for seconds in (PULSE_LEAD, PULSE_TRAIL / 2))
    around = np.arange(-lead, trail)
    taper = np.clip(np.minimum(around + lead, trail - around) / (lead / 2), 0, 1)
    pulse = analytic[around + round(direct)] * taper
    return pulse / np.linalg.norm(pulse), direct - round(direct)


def lags_between(pulses: list[tuple[np.ndarray, float]]) -> Floats:
    """How many samples later each direct sound must be timed, to agree with the most of them."""
    if len(pulses) < 3:
        return np.zeros(len(pulses))
    size = 2 * len(pulses[0][0])
    spectra = np.fft.fft([pulse for pulse, _ in pulses], size)
    references = spectra[:: -(-len(spectra) // REFERENCES), None]
    correlations = np.fft.fftshift(np.abs(np.fft.ifft(spectra * references.conj())), axes=-1)
    correlations = correlations[correlations.max(axis=2).sum(axis=1).argmax()]
    best = correlations[:, 1:-1].argmax(axis=1) + 1
    before, at, after = (correlations[np.arange(len(best)), best + k] for k in (-1, 0, 1))
    lags = best - size // 2 + 0.5 * (before - after) / (before - 2 * at + after - 1e-12)
    lags -= [fraction for _, fraction in pulses]
    alike = at > ALIKE
    lags -= np.quantile(lags[alike], 0.5, method="lower")
    # Within a lobe, a channel's own peak is as good, and owes nothing to an echo close behind it.
    return np.where(alike & (np.abs(lags) > OTHER_LOBE), lags, 0.0)
