from dataclasses import replace

import pytest
from scipy.signal import resample_poly

from roomgeom import reconstruct, walk_signal
from roomgeom.walk.finding import read_schedule
from tests.walk.walks import RATE, SECONDS, walked


@pytest.fixture(scope="session")
def signal():
    """At a low rate, which is quick, and is also what a converted copy may have."""
    whole = walk_signal(SECONDS)
    return replace(whole, samples=resample_poly(whole.samples, RATE, 48_000, axis=1), rate=RATE)


@pytest.fixture(scope="session")
def schedule(signal):
    return read_schedule(signal)


@pytest.fixture(scope="session")
def scene(signal):
    return walked(signal)


@pytest.fixture(scope="session")
def report(tmp_path_factory):
    return tmp_path_factory.mktemp("walk")


@pytest.fixture(scope="session")
def room(scene, signal, report):
    return reconstruct(scene.recording, walk=signal, temperature=20, output=report)
