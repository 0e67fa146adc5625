"""The command through real PortAudio, on a JACK server of its own that has no hardware."""

import secrets
import shutil
import subprocess
import sys
from contextlib import contextmanager
from ctypes.util import find_library
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from roomgeom import load_room, sound_devices
from roomgeom.io.tables.positions import write_positions
from roomgeom.simulation.scoring import score
from tests.live.cards import RATE

pytestmark = pytest.mark.skipif(
    not all([shutil.which("jackd"), shutil.which("jack_wait"), find_library("portaudio")])
    or not all(map(find_spec, ["jack", "sounddevice"])),
    reason="JACK or PortAudio is not installed",
)


@contextmanager
def running(*command, **pipes):
    with subprocess.Popen(list(map(str, command)), **pipes) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()


@pytest.fixture
def server(monkeypatch):
    """With long periods, and waiting for each client, so that a busy machine only slows it."""
    name = f"roomgeom-{secrets.token_hex(4)}"
    monkeypatch.setenv("JACK_DEFAULT_SERVER", name)
    monkeypatch.setenv("JACK_NO_AUDIO_RESERVATION", "1")
    options = ["--no-realtime", "--sync", "--timeout", 10_000, "--port-max", 64, "--name", name]
    driver = ["-d", "dummy", "--rate", RATE, "--period", 2048]
    with running("jackd", *options, *driver, stdout=subprocess.DEVNULL):
        if subprocess.run(["jack_wait", "--wait", "--timeout", "30"]).returncode:
            pytest.skip("a JACK server cannot start here")
        if not any("JACK" in device.host for device in sound_devices()):
            pytest.skip("this PortAudio was built without JACK")
        yield


def test_the_command_finds_the_room_that_a_jack_client_plays(server, scene, cli, tmp_path):
    responses = np.array([take.samples for take in scene.responses])
    np.save(tmp_path / "room.npy", 0.3 * responses / np.abs(responses).max())
    write_positions(tmp_path / "mics.csv", scene.microphones)
    client, folder = Path(__file__).with_name("jack_room.py"), tmp_path / "study"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with running(sys.executable, client, "Study", tmp_path / "room.npy", folder, **pipes) as room:
        assert room.stdout.readline().strip() == b"ready"
        outcome = cli(
            "measure", "--device", "Study", "--mics", tmp_path / "mics.csv", "--positions", 2,
            "--wait", "1s", "--duration", 2, "-o", folder,
        )  # fmt: skip
        room.communicate()  # the server would wait for a client that was killed
    assert outcome.status == 0, outcome.err
    assert score(load_room(folder), scene).exact
    assert "Closed room" in outcome.out
    assert (folder / "report.html").exists()
