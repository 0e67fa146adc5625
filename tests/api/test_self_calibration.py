import numpy as np
import pytest

from roomgeom.api.calibration import calibrate
from tests.layouts import SPEED, ranges_between, rms_error, says, scatter

RATE = 48_000


def test_sampled_responses_with_a_dead_channel_give_the_other_microphones():
    microphones, sources = scatter(4, 10, 9)
    ranges = ranges_between(microphones, sources, noise=0).T[..., None]
    lags = np.arange(4000) - 500 - ranges / SPEED * RATE
    samples = np.sinc(0.8 * lags) * np.exp(-((lags / 8) ** 2)) / ranges
    samples += np.random.default_rng(0).normal(0, 1e-4, samples.shape)
    samples[:, 9] = 0
    stages = set()
    found = calibrate(
        samples,
        rate=RATE,
        latency="500samples",
        offsets="common",
        speed_of_sound=SPEED,
        progress=lambda stage, done, total: stages.add(stage),
    )
    assert rms_error(found.microphones[:9], microphones[:9]) < 0.003
    assert found.offsets / SPEED * RATE == pytest.approx(500, abs=5)
    assert says(found.warnings, "Too few ranges reach microphone 10")
    assert found.microphone_names[9] == "mic 10"
    assert "calibrating" in stages
