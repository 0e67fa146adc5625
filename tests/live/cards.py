"""A simulated sound card in a simulated room, and a guide that moves things about in it."""

from dataclasses import dataclass, field

import numpy as np
from scipy.signal import oaconvolve

from roomgeom import Device, Guide

RATE = 16_000


@dataclass
class Card:
    """Plays into `responses`, which are (loudspeakers, microphones, time).

    `faults` maps the number of a take to a function that spoils its recording, or raises. The
    sweeps of the sound check are shorter, and are not counted.
    """

    responses: np.ndarray
    inputs: int = 8
    gain: float = 1.0
    noise: float = 1e-5
    loopback: tuple[int, int] | None = None  # from an output to an input
    faults: dict = field(default_factory=dict)
    flagged: set = field(default_factory=set)  # takes in which the driver reports a dropout
    position: int = 0
    place: int | None = None
    levels: list = field(default_factory=list)  # of all that was played, in decibels
    takes: int = 0

    def __post_init__(self):
        self.recorder = self.player = Device(0, "Simulated", "none", self.inputs, 4, RATE)
        self.rng = np.random.default_rng(0)

    def play_and_record(self, samples, rate, outputs, inputs):
        self.levels.append(round(20 * np.log10(np.abs(samples).max())))
        room = self.responses[min(self.position + outputs[0] - 1, len(self.responses) - 1)]
        room = room if self.place is None else room[[self.place]]
        latency = self.rng.integers(100, 2000)  # each stream has its own
        late = np.pad(samples, (latency, 0))[: len(samples)]
        heard = np.zeros((self.inputs, len(samples)))
        heard[: len(room)] = self.gain * oaconvolve(room, late[None], axes=1)[:, : len(samples)]
        if self.loopback and self.loopback[0] in outputs:
            heard[self.loopback[1] - 1] = late
        heard += self.rng.normal(0, self.noise, heard.shape)
        is_take = len(samples) > 3.5 * rate
        self.takes += is_take
        if is_take and self.takes in self.faults:
            heard = self.faults[self.takes](heard)
        recording = np.clip(heard[np.array(inputs) - 1], -1, 1).astype(np.float32)
        return recording, is_take and self.takes in self.flagged


class Helper(Guide):
    """Does as it is told at once, and remembers what it was told."""

    def __init__(self, card, *, moves=True, patience=99):
        super().__init__(wait=0)
        self.card, self.moves, self.patience = card, moves, patience
        self.instructions, self.faults, self.notes, self.warnings = [], [], [], []
        self.levels, self.paths, self.rooms = [], [], []

    def ready(self, instruction):
        self.instructions.append(instruction)
        if "at place " in instruction:
            self.card.place = int(instruction.split("at place ")[1].split()[0]) - 1
        elif self.moves:
            self.card.position += 1
        return len(self.instructions) <= self.patience

    def again(self, fault):
        self.faults.append(fault)
        return len(self.faults) <= self.patience

    def checked(self, levels):
        self.levels.append(levels)

    def saved(self, path):
        assert path.exists()
        self.paths.append(path)

    def found(self, room):
        self.rooms.append(room)

    def note(self, text):
        self.notes.append(text)

    def warn(self, text):
        self.warnings.append(text)
