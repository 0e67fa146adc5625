from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from roomgeom import load_room, simulate
from roomgeom.live import measuring, session
from roomgeom.result import NextPosition
from tests.live.cards import RATE, Card

collect_ignore = ["fake", "jack_room.py"]


@pytest.fixture(scope="session")
def scene():
    return simulate((5.2, 4.1, 2.6), 6, 4, rate=RATE, snr=None, order=8, seed=2)


@pytest.fixture
def card(scene, monkeypatch):
    """The simulated card, which `measure` takes for the computer's."""
    responses = np.array([take.samples for take in scene.responses])
    card = Card(0.3 * responses / np.abs(responses).max())
    monkeypatch.setattr(measuring, "open_card", lambda device, player: card)
    return card


@pytest.fixture
def solver(monkeypatch):
    """Stands in for `reconstruct`, and is in doubt until it has `solver.enough` positions."""
    room = load_room(
        Path(__file__).parents[1] / "compatibility" / "v0.1.0" / "results" / "box" / "room.json"
    )
    advice = NextPosition(room.sources[0], np.array([1.0, 0, 0]), "to hear the far side")

    def solve(inputs, microphones=None, **keywords):
        solve.calls.append({"inputs": inputs, "microphones": microphones, **keywords})
        return replace(room, next_position=None if len(inputs) >= solve.enough else advice)

    solve.calls, solve.enough = [], 1
    monkeypatch.setattr(session, "reconstruct", solve)
    return solve
