"""Seeded texts that a parser could crash on or take too long over, for tests and the benchmark."""

import random
from contextlib import suppress

from roomgeom.errors import InputError
from roomgeom.io.inputs import open_inputs
from roomgeom.io.tables.distances import read_distances
from roomgeom.io.tables.positions import read_positions
from tests.io.forms import rew_text

SOUND = {
    "table": "Positions in cm\nname,x,y,z\na,1.5,2,3\nb,4,5 ft 2 in,6\nc,7,8,9\n",
    "spaces": "name x (ft) x (in) y z\na 1 5 2 3\nb 4 5 6 1\n",
    "pairs": "from;to;distance\na;b;1,5\na;c;2\nb;c;2,25\n",
    "arrivals": "source,microphone,seconds\n0,0,0.01\n0,1,0.02\n",
    "json": '{"unit": "m", // taped\n"mics": [{"name": "a", "x": 1, "y": 2, "z": 3},]}',
    "json lists": "[[0, 1.5, 2], [1.5, 0, null], [2, null, 0]]",
    "xml": '<?xml version="1.1"?><MicArray><pos Name="a" x="1" y="2" z="3"/></MicArray>',
    "rew": rew_text([0, 0.5, -0.25], 8000, -0.5),
}
PIECES = [
    *"\"'\\/,;|\t\n []{}:#*%<>().-+eE019xa`\0",
    *('\\"', "//", "1,", "1 ", "in ", "ft", "mm", "x,", "3/4", "nan", "1e308", "1e-320", "null"),
    *("<?xml", "```", "\N{PRIME}", "¾", "é", "\N{SUPERSCRIPT TWO}", "\udce9", "\udce9\udcf0\udce8"),
]


def mutated(seed, length):
    """A sound text with a few pieces put in or taken out, and one repeated to about `length`."""
    rng = random.Random(seed)
    text = rng.choice(list(SOUND.values()))
    for last in [False] * rng.randrange(3) + [True]:
        at, piece = rng.randrange(len(text) + 1), "".join(rng.choices(PIECES, k=rng.randint(1, 3)))
        piece *= max(length // len(piece), 1) if last else 1
        text = text[:at] + piece + text[at + rng.choice([0, 0, 1, 5, len(text)]) :]
    return text.encode(errors="surrogateescape")


READERS = {
    "positions": read_positions,
    "distances": lambda path: read_distances(path, square=True),
    "responses": lambda path: list(open_inputs(path)),
}


def read_or_refuse(reader, path):
    with suppress(InputError):
        READERS[reader](path)
