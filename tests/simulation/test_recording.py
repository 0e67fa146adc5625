import numpy as np
import pytest

from roomgeom.errors import InputError
from roomgeom.measurement import Responses
from roomgeom.simulation import record

WIRE = Responses(np.ones((1, 1)), 16_000)


def sine(hertz, rate):
    return Responses(np.sin(2 * np.pi * hertz * np.arange(rate) / rate)[None], rate)


def spectrum(recording):
    return np.abs(np.fft.rfft(recording.samples[0], 16_000))


def test_the_loudspeaker_adds_the_stated_harmonics_at_the_rate_of_the_responses():
    heights = spectrum(record(WIRE, sine(1000, 44_100), distortion=0.02, snr=None))
    np.testing.assert_allclose(heights[[2000, 3000]] / heights[1000], 0.02, rtol=0.1)


def test_harmonics_above_the_band_do_not_fold_back():
    heights = spectrum(record(WIRE, sine(7000, 16_000), distortion=0.05, snr=None))
    assert heights[[2000, 5000]].max() < 1e-3 * heights[7000]


def test_a_silent_sweep_is_refused():
    with pytest.raises(InputError, match="is silent"):
        record(WIRE, sine(0, 16_000))
