import json
from dataclasses import dataclass, field

import numpy as np
import pytest
import soundfile

from roomgeom import Device, Guide, InputError, measure, simulate_walk
from roomgeom.batch.discovery import find_measurements
from roomgeom.io.soundcard.portaudio import Transfer
from roomgeom.live import measuring, walking
from roomgeom.measurement import Responses
from roomgeom.simulation import Walker
from roomgeom.walk.finding import has_walk_rhythm
from tests.walk.walks import RATE


@dataclass
class StereoCard:
    """Its microphone hears the left output with this gain, and the right one more faintly."""

    gain: float
    levels: list = field(default_factory=list)
    recorder = player = Device(0, "Simulated", "none", 2, 2, 16_000)

    def play_and_record(self, samples, rate, outputs, inputs):
        assert (tuple(outputs), tuple(inputs)) == ((1, 2), (1,))
        self.levels.append(20 * np.log10(np.abs(samples).max()))
        noise = np.random.default_rng(0).normal(0, 1e-4, len(samples))
        return np.clip(self.gain * samples @ [1, 0.2] + noise, -1, 1)[None], False


def measure_with(card, folder, monkeypatch):
    """The files that are handed to `reconstruct`, which has its own tests."""
    monkeypatch.setattr(measuring, "open_card", lambda device, player: card)
    monkeypatch.setattr(walking, "reconstruct", lambda path, walk, **_: (path, walk))
    return measure(folder, walk=20, guide=Guide(0))


def test_measure_starts_quietly_avoids_clipping_and_keeps_earlier_walks(tmp_path, monkeypatch):
    (tmp_path / "walk.wav").write_text("earlier")
    card = StereoCard(gain=10.0)
    recording, signal = measure_with(card, tmp_path, monkeypatch)
    samples, rate = soundfile.read(recording)
    assert (recording.name, signal.name) == ("walk2.wav", "signal2.wav")
    assert (tmp_path / "walk.wav").read_text() == "earlier"
    assert card.levels[0] <= -42
    assert 0.1 < np.abs(samples).max() < 0.7
    assert has_walk_rhythm(samples, rate)


def test_measure_stays_quiet_for_a_deaf_microphone(tmp_path, monkeypatch):
    card = StereoCard(gain=0.0)
    with pytest.raises(InputError, match="did not hear the sweeps"):
        measure_with(card, tmp_path, monkeypatch)
    assert max(card.levels) <= -18
    assert not list(tmp_path.iterdir())


def test_each_output_plays_its_own_channel():
    transfer, buffer = Transfer(np.array([[1, 2], [3, 4]]), [2, 0], 1, RATE), np.ones((3, 3))
    transfer.play(buffer, 3, None, None)
    assert buffer.tolist() == [[2, 0, 1], [4, 0, 3], [0, 0, 0]]


def test_in_a_batch_each_recording_is_a_walk_and_no_signal_is(tmp_path):
    for name in ("hall/walk.wav", "hall/signal.wav", "flat/bed.m4a", "flat/kitchen.m4a"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    found = {one.name: one.inputs[0].name for one in find_measurements(tmp_path, walks=True)}
    assert found == {
        "flat/bed.m4a": "bed.m4a",
        "flat/kitchen.m4a": "kitchen.m4a",
        "hall": "walk.wav",
    }


def test_the_simulated_direct_sound_comes_when_the_path_says():
    clicks = np.zeros((2, 10 * 8000))
    clicks[1, 4000::8000] = 1
    walker = Walker(pace=1.5, seats=0, drift=1e-4)
    scene = simulate_walk(Responses(clicks, 8000), walker=walker, absorption=1.0, snr=None)
    arrivals = (
        2 + np.arange(10) + scene.recording.samples[0, 16_000:].reshape(10, -1).argmax(1) / 8000
    )
    places = np.transpose([np.interp(arrivals, scene.path[:, 0], x) for x in scene.path[:, 1:].T])
    flights = np.linalg.norm(places - scene.sources[1], axis=1) / scene.speed_of_sound
    assert np.ptp(flights) > 0.002
    np.testing.assert_allclose(arrivals / (1 + 1e-4), 2 + np.arange(10) + flights, atol=1.3e-4)


def test_the_commands_write_a_signal_and_a_walk(cli, tmp_path, signal):
    cli("sweep", "--walk", "--duration", "20", "-o", tmp_path / "signal.wav")
    written = soundfile.info(tmp_path / "signal.wav")
    assert (written.channels, written.samplerate, written.duration) == (2, 48_000, 20)

    soundfile.write(tmp_path / "short.wav", signal.samples.T[: 12 * RATE : 2], RATE // 2)
    cli("simulate", "--walk", tmp_path / "short.wav", "--room", "5x4x3", "-o", tmp_path / "walk")
    truth = json.loads((tmp_path / "walk" / "truth.json").read_text())
    assert truth["volume"] == pytest.approx(60)
    assert truth["path"][0][1:] == pytest.approx([0, -0.3, 0], abs=1e-3)
    assert soundfile.info(tmp_path / "walk" / "walk.wav").duration == 14
