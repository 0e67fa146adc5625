"""The whole way from a raw recording to walls."""

from dataclasses import replace

import numpy as np
import pytest

from roomgeom.api.reconstruction import reconstruct
from roomgeom.echoes.sweep import exponential_sweep
from roomgeom.errors import InputError
from roomgeom.io.audio.channels import write_audio
from roomgeom.simulation import record, simulate
from roomgeom.simulation.scoring import score

SWEEP = exponential_sweep(duration=2, rate=24_000)


@pytest.fixture(scope="module")
def scene():
    return simulate(microphones=6, latency=0.2, snr=None, seed=4, rate=24_000, order=4)


@pytest.fixture(scope="module")
def recording(scene):
    return record(scene.responses[0], SWEEP, distortion=0.05, snr=20)


def test_a_noisy_distorted_late_sweep_gives_the_walls_of_its_responses(scene, recording):
    direct = reconstruct(scene.responses, scene.microphones)
    swept = reconstruct(recording, scene.microphones, sweep=SWEEP)
    assert score(direct, scene).exact
    assert score(swept, scene).exact
    assert swept.latency == pytest.approx(0.2, abs=5e-5)
    for wall in direct.walls:
        twin = max(swept.walls, key=lambda other: other.normal @ wall.normal)
        assert np.abs(wall.vertices @ twin.normal - twin.offset).max() < 0.01


def test_a_loopback_among_other_tracks_fixes_the_latency(scene, recording, tmp_path):
    cable = np.zeros(recording.samples.shape[1])
    cable[4800:][: SWEEP.samples.shape[1]] = SWEEP.samples[0]
    tracks = np.vstack([cable, 0 * cable, recording.samples])
    write_audio(tmp_path / "take.wav", tracks, recording.rate)
    room = reconstruct(
        tmp_path / "take.wav", scene.microphones, sweep=SWEEP, channels="3-8", loopback=1
    )
    assert room.latency == pytest.approx(0, abs=5e-5)
    assert score(room, scene).exact


def test_a_raw_recording_is_not_taken_for_a_response(scene, recording):
    with pytest.raises(InputError, match=r"take\.wav is a sweep or a recording of one"):
        reconstruct(replace(recording, name="take.wav"), scene.microphones)
