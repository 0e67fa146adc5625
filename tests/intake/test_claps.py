"""One long recording of claps, among other sounds."""

from dataclasses import replace

import numpy as np
import pytest

from roomgeom import InputError, Responses, reconstruct
from roomgeom.intake.claps import split_claps
from roomgeom.intake.decays import whole_responses
from roomgeom.intake.statement import Statement
from roomgeom.intake.takes import open_takes
from roomgeom.simulation import Realism, record_claps, simulate
from roomgeom.simulation.scoring import score
from tests.rooms import SAMPLES
from tests.scenes import detected, warning_with

RATE = 48_000
TIMES = (0.5, 2.6, 4.4)


@pytest.fixture(scope="module")
def scene():
    return simulate(microphones=6, sources=3, order=3, seed=1)


@pytest.fixture(scope="module")
def walk(scene):
    """Three claps, a double clap, a syllable and a footstep."""
    claps = [take.samples / np.abs(take.samples).max() for take in scene.responses]
    time = np.arange(RATE // 4) / RATE
    syllable = 0.2 * np.sign(np.sin(2 * np.pi * 140 * time))[None]
    step = (np.sin(2 * np.pi * 120 * time) * np.exp(-time / 0.02))[None]
    sounds = [*zip(TIMES, claps, strict=True), (1.3, claps[0]), (1.42, claps[0])]
    samples = np.random.default_rng(0).normal(0, 3e-4, (6, 6 * RATE))
    for seconds, sound in [*sounds, (2.0, step), (3.5, syllable)]:
        first = round(seconds * RATE)
        samples[:, first : first + sound.shape[1]] += sound
    return Responses(samples, RATE, name="walk")


def test_only_the_clean_claps_are_kept(walk):
    takes, (remark,) = split_claps(walk, rate=None, channels=None)
    np.testing.assert_allclose([take.start for take in takes], TIMES, atol=0.05)
    assert remark.startswith("Used 3 claps of walk, and left out")


def test_the_claps_give_the_room(scene, walk):
    clicked = Responses(walk.samples.copy(), RATE, name="walk")
    clicked.samples[:, round(5.4 * RATE)] = 1  # by wire, so it is at one sample in every channel
    room = reconstruct(clicked, scene.microphones, claps=True, speed_of_sound=scene.speed_of_sound)
    assert score(room, scene).exact
    assert len(room.sources) == 3
    assert warning_with(room, "Of the 4 claps that were found, 3 were usable")
    again = whole_responses(open_takes(clicked, Statement.of_result(room)), room)
    np.testing.assert_allclose([take.start for take in again], TIMES, atol=0.05)


def test_a_recording_without_claps_does_not_end_the_others(walk):
    noise = Responses(np.random.default_rng(0).normal(size=(6, RATE)), RATE, name="hiss")
    takes, remarks = split_claps([noise, walk], rate=None, channels=None)
    assert len(takes) == 3 and remarks[0] == "Used 0 claps of hiss."


def test_a_report_drops_the_idle_tracks_that_the_search_did(scene):
    room = replace(SAMPLES["box"](), microphones=scene.microphones, sources=scene.sources[:1])
    samples = np.pad(scene.responses[0].samples, [(1, 1), (0, 0)])
    (take,) = whole_responses(open_takes(samples, Statement(rate=RATE)), room)
    np.testing.assert_array_equal(take.samples, scene.responses[0].samples)


def test_without_the_option_a_warning_names_it(walk):
    assert any("--claps" in warning for warning in detected(walk).takes[0].warnings)


def test_a_recording_without_claps_is_refused(scene):
    noise = Responses(np.random.default_rng(0).normal(size=(6, RATE)), RATE)
    with pytest.raises(InputError, match="No clean clap"):
        reconstruct(noise, scene.microphones, claps=True)


def test_a_clap_just_before_the_recording_stops_is_kept(walk):
    cut = Responses(walk.samples[:, : round((TIMES[-1] + 0.15) * RATE)], RATE)
    assert len(split_claps(cut, rate=None, channels=None)[0]) == len(TIMES)


def test_claps_are_found_in_loud_hiss():
    hands = simulate(microphones=4, sources=3, realism=Realism(claps=True), order=2, snr=None)
    assert len(split_claps(record_claps(hands.responses, snr=35), rate=None, channels=None)[0]) == 3
