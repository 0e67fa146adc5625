import numpy as np
import pytest
from scipy.signal import hilbert

from roomgeom.echoes.sweep import exponential_sweep
from roomgeom.errors import InputError


def test_the_sweep_takes_the_same_time_over_each_octave():
    sweep = exponential_sweep(duration=6, rate=16_000, low=100, high=6400)
    hertz = np.diff(np.unwrap(np.angle(hilbert(sweep.samples[0])))) * 16_000 / (2 * np.pi)
    np.testing.assert_allclose(hertz[16_000:96_000:16_000], [200, 400, 800, 1600, 3200], rtol=1e-3)


def test_the_sweep_has_headroom_no_click_and_a_second_of_silence():
    (samples,) = exponential_sweep().samples
    assert np.abs(samples).max() == pytest.approx(0.5)
    assert np.abs(samples[[0, 1, 239_998, 239_999]]).max() < 1e-3
    assert len(samples) == 288_000
    assert not samples[240_000:].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duration": 0.1}, "must last from 0.5 to 600"),
        ({"rate": 48}, "rate must be from 8000"),
        ({"low": 0}, "Start above 0"),
        ({"low": 1000, "high": 2000}, "three octaves"),
        ({"high": 30_000}, "end by 24000 Hz"),
    ],
)
def test_unusable_sweeps_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        exponential_sweep(**options)
